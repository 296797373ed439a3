//! An `eqrel` that reads itself gives what the rules of symmetry and transitivity give, in batch and live.

use std::collections::BTreeSet;

use itertools::Itertools;
use tidelog::{Language, Operators, Program, Session};
use tidelog_tests::seeds;

use crate::cluster::same_on_a_cluster;
use crate::harness::{Folder, workers};

const RULES: [&str; 7] = [
    "s(x, y) :- s(a, b), f(a, x), f(b, y).",
    "s(x, y) :- s(x, _), f(x, y), !e(y, _).",
    "s(x, y) :- s(0, x), f(x, y).",
    "s(x, z) :- s(x, y), x < y, f(y, z).",
    "s(x, y) :- s(a, b), s(b, x), f(a, b), e(y, y).",
    "t(x, y) :- s(a, b), f(x, a), f(y, b). s(x, y) :- t(a, b), e(a, x), e(b, y).",
    "p(x, y) :- f(x, y), s(x, x). p(x, z) :- p(x, y), s(y, z), z % 3 = 0. s(x, y) :- p(x, y), p(y, _).",
];
const READERS: &str = "apart(x, y) :- f(x, y), !s(x, y).
    sizes(x, n) :- f(x, _), n = count : { s(x, _) }.";
const CLOSURE: &str = "s(b, a) :- s(a, b). s(a, c) :- s(a, b), s(b, c).
    t(b, a) :- t(a, b). t(a, c) :- t(a, b), t(b, c).";
const OUTPUTS: [&str; 5] = ["apart", "p", "s", "sizes", "t"];

type Facts = BTreeSet<(&'static str, [i32; 2])>;

fn compile(qualifier: &str, rules: &str, facts: &Facts) -> Program {
    let facts = facts.iter().map(|(name, [a, b])| format!("{name}({a}, {b}).")).join(" ");
    let text = format!(
        ".decl e, f, p, apart, sizes(a: number, b: number) .decl s, t(a: number, b: number) {qualifier}
        .output {} s(a, b) :- e(a, b). {READERS} {rules} {facts}",
        OUTPUTS.join(", ")
    );
    Program::from_text(Language::Souffle, &text).unwrap_or_else(|it| panic!("{it}"))
}

#[test]
fn random_rules_and_edits() {
    for seed in seeds(12) {
        let mut random = fastrand::Rng::with_seed(seed);
        let rules = random.choose_multiple(RULES, 3).join("\n");
        let operators = if seed % 3 == 2 { Operators::Stock } else { Operators::default() };
        let options = workers(1 + 2 * (seed as usize % 2)).operators(operators);
        let mut facts = Facts::new();
        let (mut session, _) = Session::start(&compile("eqrel", &rules, &facts), &options).unwrap();
        for step in 0..40 {
            let old = random.choice(&facts).copied().filter(|_| step > 20 && random.bool());
            let new = (["e", "f", "f"][random.usize(..3)], [(); 2].map(|()| random.i32(0..20)));
            let fact @ (name, row) = old.unwrap_or(new);
            if facts.insert(fact) {
                session.edit(|it| it.insert(name, &row.map(Into::into))).unwrap();
            } else {
                facts.remove(&fact);
                session.edit(|it| it.retract(name, &row.map(Into::into))).unwrap();
            }
            if step < 20 || step % 2 == 0 {
                continue;
            }
            let closed = compile("", &format!("{rules} {CLOSURE}"), &facts);
            let expected = closed.run(&OUTPUTS, &workers(1)).unwrap().results;
            let batch = compile("eqrel", &rules, &facts).run(&OUTPUTS, &options).unwrap().results;
            for ((name, expected), batch) in OUTPUTS.iter().zip(expected).zip(batch) {
                let [expected, batch, live] = [expected, batch, session.rows(name).unwrap()]
                    .map(|it| it.iter().collect_vec());
                assert_eq!(batch, expected, "`{name}` in batch, with seed {seed}");
                assert_eq!(live, expected, "`{name}` live, with seed {seed}");
            }
        }
    }
}

#[test]
fn classes_of_symbols_merge_and_split_on_a_cluster() {
    let program = r#".decl s(a: symbol, b: symbol) eqrel .decl f(a: symbol, b: symbol) .printsize s
        f(to_string(n), to_string(n + 2)) :- n = range(0, 20).
        s("0", "1"). s("1", "2"). s(x, y) :- s(a, b), f(a, x), f(b, y)."#;
    let folder = Folder::with(&[("p.dl", program)]);
    same_on_a_cluster(&folder, "run p.dl", "").check(0, "", &["s\t484\n"]);
    same_on_a_cluster(&folder, "repl p.dl", ":size s\n-s(\"1\", \"2\")\n:size s").check(
        0,
        "s\t484\ns\t44\n",
        &[],
    );
}

#[test]
fn a_proof_follows_the_links_that_came_first() {
    let program = ".decl s(a: number, b: number) eqrel .decl f(a: number, b: number)
s(x, y) :- s(a, b), f(a, x), f(b, y), x < y.
s(1, 2). s(2, 3). f(1, 4). f(3, 5). s(5, 6). f(4, 1). f(6, 3).";
    let expected = "\
s(4, 6)  [p.dl:1: the declaration of `s`]
├─ s(4, 5)  [rule 1, p.dl:2]
│  ├─ s(1, 2)  [fact]
│  ├─ s(2, 3)  [fact]
│  ├─ f(1, 4)  [fact]
│  ├─ f(3, 5)  [fact]
│  └─ 4 < 5
└─ s(5, 6)  [fact]
rule 1: s(x, y) :- s(a, b), f(a, x), f(b, y), x < y.
";
    Folder::with(&[("p.dl", program)]).script("p.dl", ":why s(4, 6)").check(0, expected, &[]);
}

#[test]
fn a_proof_leaves_the_rest_of_a_long_path_for_another_question() {
    let program = ".decl s(a: number, b: number) eqrel
        s(x, x + 1) :- x = range(0, 100). s(x, -1) :- s(0, x), x = 100.";
    let out = Folder::with(&[("p.dl", program)]).script("p.dl", ":why s(3, 90)").out;
    assert!(
        out.contains("s(22, 23)  [rule 1") && out.contains("s(23, 90)  [derived; ask"),
        "{out}"
    );
}
