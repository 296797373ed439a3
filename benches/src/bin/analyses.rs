//! What Soufflé's records, equivalences and long loops cost, and a program as large as a real analysis.
//!
//! `cargo build --release && target/release/analyses`. It makes its own programs and data.

use std::fs;
use std::path::Path;

use itertools::Itertools;
use tidelog_benches::{Cost, Fallible, in_turn, tidelog, timed};

const RUNS: usize = 5;
const NODES: u32 = 3000;

fn main() -> Fallible {
    let folder = tempfile::tempdir()?;
    let compare = |title: &str, programs: [String; 2]| -> Fallible {
        let costs = in_turn(&programs, RUNS, |text| run(text, folder.path()))?;
        let (first, second) = (costs[0].time, costs[1].time);
        println!(
            "{title}: {first:.2?} and {second:.2?}, {:.2} times",
            second.div_duration_f64(first)
        );
        Ok(())
    };
    let mut random = fastrand::Rng::with_seed(1);
    let edges =
        (0..2 * NODES).map(|_| format!("{}\t{}\n", random.u32(..NODES), random.u32(..NODES)));
    fs::write(folder.path().join("link.facts"), String::from_iter(edges))?;
    compare("a closure over numbers, and over records", [false, true].map(closure))?;
    compare("a flow through contexts as columns, and as records", [false, true].map(contexts))?;
    compare("one join of 2 million new numbers, and of new records", [false, true].map(fresh))?;
    compare("a list of 100,000 and of a million", [100_000, 1_000_000].map(list))?;
    compare("a class of 100,000 and of a million", [100_000, 1_000_000].map(class))?;
    compare("the same in a recursion", [100_000, 1_000_000].map(recursive_class))?;
    compare("counting to 100,000 and to a million", [100_000, 1_000_000].map(counting))?;

    for input in 0..200 {
        fs::write(folder.path().join(format!("in{input}.facts")), format!("1\t2\n2\t{input}\n"))?;
    }
    let cost = in_turn(&[analysis()], RUNS, |text| run(text, folder.path()))?[0];
    println!("1,000 relations, 3,040 rules and 200 files: {:.2?}", cost.time);
    Ok(())
}

fn run(text: &str, folder: &Path) -> Fallible<Cost> {
    fs::write(folder.join("program.dl"), text)?;
    let mut command = tidelog()?;
    command.args(["souffle", "-j2", "program.dl"]).current_dir(folder);
    let (output, time) = timed(|| command.output())?;
    output.status.success().then_some(Cost { time, megabytes: 0 }).ok_or("tidelog failed".into())
}

/// The type `Node`, and how a value of it is made of a number.
fn node(is_record: bool) -> &'static str {
    match is_record {
        true => "#define NODE(n) [n % 7, n]\n.type Node = [kind: number, id: number]",
        false => "#define NODE(n) n\n.type Node = number",
    }
}

fn closure(is_record: bool) -> String {
    format!(
        "{}
        .decl link(a: number, b: number) .input link
        .decl edge, path(a: Node, b: Node) .printsize path
        edge(NODE(a), NODE(b)) :- link(a, b).
        path(a, b) :- edge(a, b).
        path(a, c) :- path(a, b), edge(b, c).",
        node(is_record)
    )
}

/// Each derivation takes a context apart and builds another, as a context-sensitive analysis does.
fn contexts(is_record: bool) -> String {
    let (columns, context) = match is_record {
        true => ("c: Context", "[a, b]"),
        false => ("last: number, before: number", "a, b"),
    };
    format!(
        "#define CONTEXT(a, b) {context}
        .type Context = [last: number, before: number]
        .decl link(a: number, b: number) .input link
        .decl flows(origin: number, {columns}) .printsize flows
        flows(a, CONTEXT(b, a)) :- link(a, b), a % 3 = 0.
        flows(origin, CONTEXT(next, last)) :- flows(origin, CONTEXT(last, _)), link(last, next)."
    )
}

fn fresh(is_record: bool) -> String {
    format!(
        "{}
        .decl step, hop(a: Node, b: Node) .printsize hop
        step(NODE(n), NODE(m)) :- n = range(0, 1000000), m = n + 1.
        hop(a, c) :- step(a, b), step(b, c).",
        node(is_record)
    )
}

fn list(length: u32) -> String {
    format!(
        ".type List = [head: number, tail: List]
        .decl built, rest(l: List, n: number) .printsize rest
        built(nil, 0).
        built([n, l], n + 1) :- built(l, n), n < {length}.
        rest(l, 0) :- built(l, {length}).
        rest(l, total + n) :- rest([n, l], total)."
    )
}

fn class(size: u32) -> String {
    format!(
        ".decl same(a: number, b: number) eqrel .printsize same
        same(n, n + 1) :- n = range(1, {size})."
    )
}

/// A class whose links come in no order, and which one of its rules reads.
fn recursive_class(size: u32) -> String {
    format!(
        ".decl same(a: number, b: number) eqrel .printsize same
        same(n * 1999 % {size}, (n + 1) * 1999 % {size}) :- n = range(1, {size}).
        same(n, -1) :- same(5, n), n % 1000 = 0."
    )
}

fn counting(last: u32) -> String {
    format!(".decl n(x: number) .printsize n  n(0). n(x + 1) :- n(x), x < {last}.")
}

/// Forty instances of a component, each of which has four instances of five relations, and five inputs.
fn analysis() -> String {
    let relations = (1..5).map(|it| {
        let below = it - 1;
        format!(
            ".decl r{it}(a: T, b: T)
            r{it}(a, b) :- r{below}(a, b), a < b.
            r{it}(a, c) :- r{below}(a, b), r0(b, c).
            r{it}(a, b) :- r0(b, a), !r{below}(a, b).
            r{it}(a, c) :- r{it}(a, b), r{below}(b, c)."
        )
    });
    let stages = (0..4).map(|it| format!(".init s{it} = Stage<T>"));
    let instances = (0..40).map(|it| {
        let inputs = (5 * it..5 * it + 5)
            .map(|it| format!(".decl in{it}(a: number, b: number) .input in{it}"));
        let feeds = (0..4).map(|stage| {
            let (head, own) = (format!("p{it}.s{stage}.r0(a, b)"), 5 * it + stage);
            let before =
                if stage > 0 { format!("p{it}.s{}.r4", stage - 1) } else { format!("in{own}") };
            format!(
                "{head} :- in{own}(b, a). {head} :- {before}(a, b). {head} :- in{}(a, b).",
                5 * it + 4
            )
        });
        format!(
            ".init p{it} = Phase<number> .printsize p{it}.s3.r4\n{}",
            inputs.chain(feeds).join("\n")
        )
    });
    format!(
        ".comp Stage<T> {{ .decl r0(a: T, b: T) {} }}\n.comp Phase<T> {{ {} }}\n{}",
        relations.format("\n"),
        stages.format("\n"),
        instances.format("\n")
    )
}
