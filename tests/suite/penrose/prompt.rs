//! Penrose at the prompt and on the command line.

use crate::harness::Folder;

const START: &str = "\
:lang substance
Set s
Item a, b
In(a, s)
:lang style
collect Item i into items where In(i, g)
foreach Set g {
  g.size = numberof items
}
";

#[track_caller]
fn check(script: &str, status: i32, out: &str, messages: &[&str]) {
    Folder::with(&[]).script("", &format!("{START}{script}")).check(status, out, messages);
}

#[test]
fn edits_and_typed_lines_reach_groups_and_fields() {
    let script = ":watch field\n+In(\"b\", \"s\")\n-In(\"a\", \"s\")\n:lang substance\nItem c\nIn(c, s)\nmatch_1";
    let change =
        |from, to| format!("-field(\"s\", \"size\", {from})\n+field(\"s\", \"size\", {to})\n");
    let changes = [change(1, 2), change(2, 1), change(1, 2)].concat();
    check(script, 0, &format!("{changes}match_1: {{(\"s\", [\"b\", \"c\"])}}\n"), &[]);
}

#[test]
fn an_edit_that_breaks_a_body_is_taken_back() {
    let script = "forall Set g { g.half = g.size / 2 }\n-In(\"a\", \"s\")\nIn\n:undo\nfield";
    let out = "In: {(\"a\", \"s\")}\nfield: {(\"s\", \"size\", 1)}\n";
    check(script, 1, out, &["`s.size` has no value", "g.half = g.size / 2"]);
}

#[test]
fn a_typed_domain_governs_only_the_lines_after_it() {
    check(
        ":lang domain\ntype Tool\n:lang substance\nTool t\nToy u\nTool",
        1,
        "Tool: {(\"t\")}\n",
        &["unknown type `Toy`"],
    );
}

#[test]
fn a_match_is_explained_by_its_conditions() {
    let script = "forall Item x, y { }\nforall Item x; Set g where In(g, x); Old(x) { }\n\
        :why match_2(\"a\", \"b\")\n:whynot match_2(\"b\", \"a\")\n:whynot match_3\n:why field(\"s\", \"size\", 1)";
    let ran = Folder::with(&[]).script("", &format!("{START}{script}"));
    let parts = [
        "Item(\"a\")  [fact]",
        "\"a\" != \"b\"",
        "fails at being the first",
        "fails at In(\"s\", ",
        "g.size = numberof items",
        "row \"a\"\n",
        "In(\"a\", \"s\")  [fact]",
    ];
    let rest = parts.iter().try_fold(ran.out.as_str(), |rest, part| Some(rest.split_once(part)?.1));
    assert!(
        rest.is_some() && ran.status == Some(0) && !ran.out.contains("min ="),
        "{}{}",
        ran.out,
        ran.err
    );
}

#[test]
fn a_dropped_block_leaves_the_others_their_numbers_and_a_saved_session_keeps_that() {
    let script = "forall Set g { }\n:drop 1\n+Set(\"t\")\n:save w.tidelog\n-Set(_)\n:open w.tidelog\nmatch_2\nfield";
    check(script, 0, "match_2: {(\"s\"), (\"t\")}\nfield: {}\n", &[]);
}

#[test]
fn a_type_may_have_a_name_that_scallop_reserves_for_its_own() {
    let script = ":lang substance\nEntity e\n+Entity(\"f\")\nEntity\n:lang scallop\nrel all(x) = Entity(x)\nquery all";
    check(script, 0, "Entity: {(\"e\"), (\"f\")}\nall: {(\"e\"), (\"f\")}\n", &[]);
}

#[test]
fn expand_writes_out_indexed_statements_in_order() {
    let text = "Node n_i, m_i for i in [9, 10] -- two\nLabel n_9 \"n_i\"\nCost(n_j, i) for i in [0, 1], j in [9, 10] where i + j != 10";
    let out = "Node n_9, m_9\nNode n_10, m_10\nLabel n_9 \"n_i\"\nCost(n_9, 0)\nCost(n_10, 1)\n";
    Folder::with(&[("a.SUB", text)]).run("expand --statements a.SUB").check(0, out, &[]);
}

#[test]
fn an_error_in_a_body_fails_a_run_that_asks_for_something_else() {
    let folder = Folder::with(&[("a.sub", "Node a"), ("a.sty", "forall Node n { k = n.k }")]);
    folder.run("run a.sub a.sty -q Node").check(1, "", &["`a.k` has no value", "a.sty:1:21"]);
}
