//! How far `:why` and `:whynot` go, and what they leave out.

use crate::harness::Folder;

const CHAIN: &str = "\
rel edge(x, x + 1) = x in 0..150
rel path(b) = edge(0, b)
rel path(c) = path(b) and edge(b, c)
";

const FAMILY: &str = "\
father(abe, bob). mother(cy, dee).
parent(X, Y) :- father(X, Y).
parent(X, Y) :- mother(X, Y).
grandparent(X, Z) :- parent(X, Y), parent(Y, Z).
";

const SELECTIONS: &str = "\
.decl edge(a: number, b: number)
edge(a, b) :- a = range(1, 60), (b = a + 1; b = a + 2).
.decl tree(p: number, c: number) choice-domain c
tree(0, 1).
tree(p, c) :- tree(_, p), edge(p, c).
.decl hops(n: number, d: number)
hops(1, 0).
hops(b, d + 1) :- hops(a, d), edge(a, b).
hops(n, d) <= hops(n, e) :- e < d.
.decl n(x: number)
.limitsize n(n = 3)
n(0).
n(x + 1) :- n(x).
.decl same(a: number, b: number) eqrel
same(1, 2). same(2, 3).
.decl last(x: number)
last(0).
last(x + 1) :- last(x), x < 2.
last(x) <= last(y) :- x < y.
.decl alike(a: number, b: number) eqrel
alike(1, 2).
alike(a + 1, b + 1) :- alike(a, b), a < b, b < 3.
";

fn answer(name: &str, program: &str, script: &str) -> String {
    let ran = Folder::with(&[(name, program)]).script(name, script);
    assert_eq!((ran.status, ran.err.as_str()), (Some(0), ""));
    ran.out
}

#[test]
fn a_long_chain_is_folded_down_to_its_start() {
    let out = answer("p.scl", CHAIN, ":why path(150)");
    let parts = [
        "path(149)  [rule 3",
        "path(148)  [145 steps by rule 3, folded]",
        "└─ path(3)  [rule 3",
        "path(1)  [rule 2",
    ];
    assert!(parts.iter().all(|it| out.contains(it)) && out.lines().count() < 30, "{out}");
    assert!(!answer("p.scl", CHAIN, ":why path(17)").contains("folded"));
}

#[test]
fn a_proof_goes_as_deep_as_it_is_told() {
    let expected = "\
path(150)  [rule 3, p.scl:3]
├─ path(149)  [derived; ask why to go on]
└─ edge(149, 150)  [derived; ask why to go on]
rule 3: rel path(c) = path(b) and edge(b, c)
";
    assert_eq!(answer("p.scl", CHAIN, ":why path(150) --depth 1"), expected);
    let deep = answer("p.scl", CHAIN, ":why --depth 120 path(150)");
    assert!(deep.contains("path(31)  [rule 3") && deep.contains("path(30)  [derived"));
    Folder::with(&[("p.scl", CHAIN)]).script("p.scl", ":why path(1) --depth 0").check(
        1,
        "",
        &["`--depth` takes a number"],
    );
}

#[test]
fn a_wide_proof_loses_its_deepest_levels() {
    let program = "rel all(x, 1) = x in 0..128\nrel all(x, 2 * n) = all(x, n) and all(x + n, n) and x % (2 * n) == 0";
    let out = answer("p.scl", program, ":why all(0, 128)");
    assert!(
        (100..=202).contains(&out.lines().count()) && out.contains("all(120, 8)  [rule 2"),
        "{out}"
    );
}

#[test]
fn an_aggregate_is_shown_once() {
    let program = "rel n = {1, 2}\nrel share(x, c) = n(x) and c := count(y: n(y))\nrel both() = share(1, _) and share(2, _)";
    let out = answer("p.scl", program, ":why both");
    assert!(
        out.contains("count = 2  [over 2 rows]") && out.contains("count = 2  [proved above]"),
        "{out}"
    );
}

#[test]
fn a_missing_premise_is_followed_to_the_facts() {
    let expected = r#"grandparent(abe, eve) is not stated, and no rule derives it:
  f.pl:4: grandparent(X, Z) :- parent(X, Y), parent(Y, Z).
    fails at parent("bob", "eve"), given X = "abe", Y = "bob", Z = "eve"
      f.pl:2: parent(X, Y) :- father(X, Y).
        fails at father("bob", "eve"), given X = "bob", Y = "eve"
      f.pl:3: parent(X, Y) :- mother(X, Y).
        fails at mother("bob", "eve"), given X = "bob", Y = "eve"
facts that are lacking: father("bob", "eve"), mother("bob", "eve")
"#;
    assert_eq!(answer("f.pl", FAMILY, ":whynot grandparent(abe, eve)"), expected);
    let shallow = answer("f.pl", FAMILY, ":whynot grandparent(abe, eve) --depth 1");
    assert!(shallow.ends_with("Z = \"eve\"  [ask whynot to go on]\n"), "{shallow}");
}

#[test]
fn following_a_cycle_ends() {
    let program =
        "edge(1, 2). edge(2, 1).\npath(X, Y) :- edge(X, Y).\npath(X, Z) :- edge(X, Y), path(Y, Z).";
    let out = answer("p.pl", program, ":whynot path(1, 9) --depth 99999");
    assert!(
        out.ends_with("[explained above]\nfacts that are lacking: edge(1, 9), edge(2, 9)\n"),
        "{out}"
    );
}

#[test]
fn whynot_shows_no_internal_name() {
    let program = "
        type fact(bound n: i32, v: i32)
        type Term = Leaf(i32) | Pair(Term, Term)
        const T = Leaf(1)
        rel n = {1, 2}
        rel fact(0, 1)
        rel fact(k, k * v) = k > 0 and fact(k - 1, v)
        rel demanded(k, v) = n(k) and fact(k, v)
        rel shifted(x) = n(x) and n(x + 5)
        rel counted(x, c) = c := count(y: n(y) and shifted(x))
        rel negated(x) = n(x) and not exists(y: n(y) and y >= x where x: n(x))
        rel paired(x) = n(x) and case e is Pair(Leaf(x), _)";
    let asked =
        ["demanded(2, 9)", "fact(7, _)", "shifted(1)", "counted(1, _)", "negated(1)", "paired(1)"];
    for atom in asked {
        let out = answer("p.scl", program, &format!(":whynot {atom}"));
        assert!(
            out.contains("fails at")
                && !["#", "_1", "_2", "at ,"].iter().any(|it| out.contains(it)),
            "{out}"
        );
    }
}

#[test]
fn a_choice_or_a_subsumption_is_proved_by_the_written_rules() {
    for (atom, parts) in [
        (
            "tree(_, 59)",
            &["tree(57, 59)  [rule 2, p.dl:5]", "25 steps by rule 2", "tree(0, 1)  [fact]"][..],
        ),
        (
            "hops(59, _)",
            &["hops(59, 29)  [rule 3, p.dl:8]", "25 steps by rule 3", "hops(1, 0)  [fact]"],
        ),
        ("n(2)", &["n(1)  [rule 5", "n(0)  [fact]"]),
        ("same(3, 1)", &["the declaration of `same`", "same(1, 2)  [fact]", "same(2, 3)  [fact]"]),
        ("alike(3, 1)", &["the declaration of `alike`", "alike(1, 2)  [fact]"]),
        ("last(2)", &["last(2)  [derived from rows that were removed later]"]),
    ] {
        let out = answer("p.dl", SELECTIONS, &format!(":why {atom}"));
        assert!(parts.iter().all(|it| out.contains(it)) && out.lines().count() < 40, "{out}");
        assert!(
            !["stated", "#", "row ", "choice =", "min ="].iter().any(|it| out.contains(it)),
            "{out}"
        );
    }
}

#[test]
fn a_row_that_a_selection_keeps_out_is_told_so() {
    for (atom, reason) in [
        ("tree(2, 3)", "fails at the choice-domain, which keeps tree(1, 3) instead"),
        ("hops(3, 2)", "fails at the subsumption, which keeps hops(3, 1) instead"),
        ("n(3)", "fails at the size limit, which does not keep that row"),
        ("last(0)", "the declaration of `last`\n    fails at the subsumption"),
        ("tree(70, 71)", "fails at tree(_, 70), given p = 70, c = 71\n      p.dl:5:"),
    ] {
        let out = answer("p.dl", SELECTIONS, &format!(":whynot {atom}"));
        assert!(out.contains(reason) && !out.contains('#') && !out.contains(".stated"), "{out}");
    }
}
