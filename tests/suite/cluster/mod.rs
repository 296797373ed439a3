//! Real processes on loopback give what one process gives.

mod failures;
mod files;
mod strangers;

use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use itertools::Itertools;

use crate::harness::{Folder, Ran, repository};

/// Strings from a file and from the text, and strings, entities and dates made in the dataflow, each
/// as the key of a join, a negation or a group.
const PROGRAM: &str = r#"
@file("depends.csv", header = true)
type depends(package: String, on: String)
@file("size.jsonl")
type size(package: String, kib: i64)
type Chain = End() | Link(String, Chain)
rel depends = {("shell", "p3"), ("shell", "p250")}
rel needs(a, b) = depends(a, b) or depends(a, m) and needs(m, b)
rel footprint(a, total) = total := sum[b](kib: needs(a, b) and size(b, kib))
rel leaf(a) = size(a, _) and not depends(_, a)
rel loud($string_upper(a), $string_length(a)) = needs(a, _)
rel roll(n, names) = names := string_join<" ">(a: loud(a, n) and loud(a + "0", _))
rel first(n, a) = a := min(a: loud(a, n))
@hidden
rel wrapped(new Link(a + "!", new End())) = leaf(a)
rel unwrapped(a) = wrapped(c) and case c is Link(a, End())
rel due(t"2020-01-31" + d"1 month" * (n as i32), s"day", 100 / (n - 2)) = loud(_, n)
"#;

const SCRIPT: &str = r#"
:watch leaf
+depends("new", "p299")
-depends("p7", _)
rel heavy(a, $format("{} KiB", t)) = footprint(a, t) and t > 500
heavy
?- needs("new", x) and y == $substring(x, 1)
:why needs("new", "p1")
:whynot leaf("p1")
:undo
:undo
rel endless(0)
rel endless(x + 1) = endless(x)
footprint
roll
"#;

fn packages() -> Folder {
    let depends = (1..300).flat_map(|n| [n / 2, n / 3].map(|on| format!("p{n},p{on}\n"))).join("");
    let sizes = (0..300).map(|n| format!("[\"p{n}\", {n}]\n")).join("");
    Folder::with(&[
        ("p.scl", PROGRAM),
        ("depends.csv", &format!("package,on\n{depends}")),
        ("size.jsonl", &sizes),
    ])
}

/// Writes a hosts file. The ports lie below those that the system hands out, and no two tests of one
/// run share any.
fn hosts(folder: &Folder, count: usize) -> Vec<String> {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let first = 10_000 + (std::process::id() % 100) as u16 * 200;
    let addresses =
        std::iter::repeat_with(|| format!("127.0.0.1:{}", first + NEXT.fetch_add(1, Relaxed)));
    let hosts = addresses.filter(|it| TcpListener::bind(it).is_ok()).take(count).collect_vec();
    folder.write("hosts", hosts.join("\n"));
    hosts
}

fn start(folder: &Folder, arguments: &str, process: usize) -> Child {
    let mut command = folder.command(&format!("{arguments} --hosts hosts --process {process}"));
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn finish(child: Child) -> Ran {
    child.wait_with_output().unwrap().into()
}

/// Checks that clusters of two and three print just what one process does, and gives that.
#[track_caller]
pub fn same_on_a_cluster(folder: &Folder, arguments: &str, input: &str) -> Ran {
    let alone = folder.script(arguments, input);
    for (count, workers) in [(2, 2), (3, 1)] {
        hosts(folder, count);
        let arguments = format!("{arguments} -w {workers}");
        let followers = (1..count).map(|process| start(folder, &arguments, process)).collect_vec();
        let together = folder.script(&format!("{arguments} --hosts hosts --process 0"), input);
        assert_eq!(
            (together.status, &together.err),
            (alone.status, &alone.err),
            "{count} processes"
        );
        assert_eq!(together.out, alone.out, "{count} processes");
        followers.into_iter().for_each(|follower| finish(follower).check(0, "", &[]));
    }
    alone
}

#[test]
fn a_batch_run_prints_what_one_process_prints() {
    let ran = same_on_a_cluster(&packages(), "run p.scl", "");
    assert_eq!(ran.status, Some(0));
    assert!(ran.out.contains(r#"("p299!")"#) && ran.err.contains("zero"), "{ran:?}");
}

#[test]
fn edits_rules_questions_and_a_failed_step_go_as_in_one_process() {
    let ran = same_on_a_cluster(&packages(), "repl p.scl --max-rounds 200", SCRIPT);
    assert!(
        ran.out.contains(r#"-leaf("p299")"#)
            && ran.out.contains(" KiB")
            && ran.out.contains("roll: {(")
    );
    assert!(ran.err.contains("limit of 200 rounds"), "{}", ran.err);
}

#[test]
fn searches_from_one_start_and_from_many_go_as_in_one_process() {
    let folder = packages();
    folder.write(
        "paths.scl",
        "rel hops(a, b, m) = m := min(n: depends(a, b) and n == 1 or hops(a, c, k) and depends(c, b) and n == k + 1)
         rel island(a, m) = m := max(name: depends(a, _) and name == a or island(b, name) and depends(a, on) and depends(b, on))",
    );
    let script = "-depends(\"p7\", _)\n+depends(\"p1\", \"p200\")\nhops\nisland\n:why hops(\"p200\", \"p25\", 3)\n";
    let ran = same_on_a_cluster(&folder, "repl p.scl paths.scl", script);
    assert!(ran.out.contains(r#"("p1", "p25", 4)"#) && ran.out.contains("min = 3"), "{}", ran.err);
}

#[test]
fn a_benchmark_uses_the_cluster_for_each_run_in_turn() {
    let folder = packages();
    folder.write("edits", "-depends(\"p9\", \"p4\")\n+depends(\"p9\", \"p4\")\n");
    hosts(&folder, 2);
    let arguments = "bench p.scl --runs 2 --edits edits --format json -w 1";
    let [first, second] = [0, 1].map(|process| start(&folder, arguments, process)).map(finish);
    second.check(0, "", &[]);
    let figures = |ran: &Ran| serde_json::from_str::<serde_json::Value>(&ran.out).unwrap();
    let (together, alone) = (figures(&first), figures(&folder.run(arguments)));
    assert_eq!(together["batch"]["sizes"], alone["batch"]["sizes"]);
    assert_eq!(together["live"]["sizes"], alone["batch"]["sizes"]);
}

#[test]
fn the_penrose_and_geoscript_examples_go_as_in_one_process() {
    let transit = ["domain", "substance", "style", "scl"].map(|it| format!("transit/transit.{it}"));
    let kite = ["geo", "scl"].map(|it| format!("kite/kite.{it}"));
    for names in [&transit[..], &kite] {
        let folder = Folder::with(&[]);
        for name in names {
            folder.write(name, std::fs::read(repository(&format!("examples/{name}"))).unwrap());
        }
        let ran = same_on_a_cluster(&folder, &format!("run {}", names.join(" ")), "");
        assert!(ran.status == Some(0) && ran.out.contains("{("), "{ran:?}");
    }
}

#[test]
fn the_limits_of_the_first_process_hold_in_all() {
    let deep = format!("rel n(x) = x in 0..20  rel r(x{}) = n(x)  query r", " + 1".repeat(1990));
    let ran =
        same_on_a_cluster(&Folder::with(&[("p.scl", &deep)]), "run p.scl --max-depth 2000", "");
    assert!(ran.out.contains("(2009)"), "{ran:?}");
}

#[test]
fn relations_of_many_blocks_and_sums_of_many_rows_are_those_of_one_process() {
    let program = r#"
        rel name(n, $format("n{}", n)) = n in 0..500
        rel edge(a, b) = name(n, a) and name(n + 1, b)
        rel path(a, c) = edge(a, c) or edge(a, b) and path(b, c)
        rel weight(a, t) = t := sum[b](n: path(a, b) and name(n, b))
        rel pairs(n) = n := count(a, b: path(a, b))
        query weight  query pairs"#;
    let folder = Folder::with(&[("p.scl", program)]);
    let batch = same_on_a_cluster(&folder, "run p.scl", "");
    assert!(batch.out.contains("{(124750)}") && batch.out.contains(r#"("n1", 124749)"#));
    let live = same_on_a_cluster(&folder, "repl p.scl", "+edge(\"n300\", \"n200\")\nweight\npairs");
    assert!(live.out.contains("{(129901)}"), "{live:?}");
}

#[test]
fn messages_larger_than_any_buffer_cross() {
    let long = "x".repeat(3 << 20);
    let joins = (0..150).map(|n| format!("e(x{n}, x{})", n + 1)).join(" and ");
    let program = format!(
        "@file(\"t.csv\") type t(String)
         rel longer(s + (n as String)) = t(s) and n in 0..4
         rel length($string_length(s)) = longer(s)
         rel e(n, n + 1) = n in 0..5000
         rel far(x0, x150) = {joins}
         rel ends(n) = n := count(a, b: far(a, b))
         query length  query ends"
    );
    let folder = Folder::with(&[("p.scl", &program), ("t.csv", &long)]);
    let expected = format!("ends: {{(4851)}}\nlength: {{({})}}\n", long.len() + 1);
    same_on_a_cluster(&folder, "run p.scl", "").check(0, &expected, &[]);
}
