//! The flags, the formats, the prompt and saved files.

use std::fs;

use crate::cluster::same_on_a_cluster;
use crate::harness::{Folder, repository};

const ROADS: &str = "\
@file(\"road.csv\", has_probability = true)
type road(from: String, to: String)
rel trip(a, c) = road(a, c) or trip(a, b) and road(b, c)
query trip
";

fn roads() -> Folder {
    Folder::with(&[("p.scl", ROADS), ("road.csv", "0.5,a,b\n0.4,b,c\n")])
}

#[test]
fn every_format_shows_the_probabilities() {
    for (format, out) in [
        ("text", "trip: {0.5::(\"a\", \"b\"), 0.2::(\"a\", \"c\"), 0.4::(\"b\", \"c\")}\n"),
        ("json", "{\"trip\": [[0.5, \"a\", \"b\"], [0.2, \"a\", \"c\"], [0.4, \"b\", \"c\"]]}\n"),
        ("csv", "0.5,a,b\n0.2,a,c\n0.4,b,c\n"),
        ("sizes", "trip\t3\n"),
    ] {
        roads().run(&format!("run p.scl -p diffaddmultprob --format {format}")).check(0, out, &[]);
    }
    assert!(roads().run("run p.scl -p probproofs --format table").out.contains("  p    a    c\n"));
}

#[test]
fn a_wrong_provenance_or_k_is_a_wrong_command_line() {
    roads().run("run p.scl -p maxprob").check(2, "", &["minmaxprob"]);
    roads().run("run p.scl -p topkproofs -k 0").check(2, "", &["--top-k"]);
    let ran =
        roads().run("run p.scl -p difftopbottomkclauses --wmc-with-disjunctions --format sizes");
    ran.check(0, "trip\t3\n", &["is taken as `topkproofs`"]);
}

#[test]
fn what_is_exported_is_read_back_in_every_format() {
    for extension in super::files::extensions() {
        let script = format!(
            ":export trip t.{extension}\ntype back(a: String, c: String)\n:import back t.{extension} has_probability = true\nback(\"a\", _)"
        );
        roads().script("p.scl -p probproofs", &script).check(
            0,
            "back(\"a\", _): {0.5::(\"a\", \"b\"), 0.2::(\"a\", \"c\")}\n",
            &[],
        );
    }
}

#[test]
fn a_file_with_tags_may_have_a_header_and_repeats_but_no_bad_tag() {
    let folder = roads();
    folder.write("road.csv", "chance,to,from\n0.5,b,a\n0.5,b,a\ntrue,d,c\n0.2,b,a\n");
    folder.run("run p.scl -p probproofs --format csv").check(0, "0.8,a,b\n1,c,d\n", &["header"]);
    for tag in ["1.5", "-0.1", "NaN", "", "often"] {
        folder.write("road.csv", format!("0.5,a,b\n{tag},b,c\n"));
        folder.run("run p.scl -p minmaxprob").check(
            1,
            "",
            &["road.csv:2", "expected a probability"],
        );
    }
}

#[test]
fn probabilities_do_not_replace_a_data_file() {
    let folder = Folder::with(&[("p.scl", "@file(\"n.csv\") type n(i32)"), ("n.csv", "1\n")]);
    folder.script("p.scl -p minmaxprob", ":export n n.csv").check(
        1,
        "",
        &["n.csv was not written"],
    );
    roads().script("p.scl -p minmaxprob", ":export road road.csv").check(
        1,
        "",
        &["data file of `road`, and would lose the rows of `road`"],
    );
}

#[test]
fn a_reload_applies_the_tags_that_changed_and_keeps_the_edits() {
    let folder = roads();
    folder.script("p.scl -p probproofs", "+0.1::road(\"b\", \"c\")\n:save saved").check(0, "", &[]);
    folder.write("road.csv", "0.4,b,c\n0.8,a,b\n");
    let ran = folder.script("", ":open saved\n:reload\ntrip(\"a\", _)");
    ran.check(0, "trip(\"a\", _): {0.8::(\"a\", \"b\"), 0.08::(\"a\", \"c\")}\n", &[]);
}

#[test]
fn statements_follow_a_column_whose_type_changes() {
    let script = "rel n = {0.5::1, 0.5::2}\n+0.25::n(3)\n-n(2)\nrel m(1)\n+0.5::m(2)\nrel n(0.5)\nrel m(0.5)\nn\nm";
    let out = "n: {1::(0.5), 0.5::(1), 0.25::(3)}\nm: {1::(0.5), 1::(1), 0.5::(2)}\n";
    Folder::with(&[]).script("-p probproofs", script).check(0, out, &[]);
}

#[test]
fn a_failed_step_keeps_the_state() {
    let script = "rel d = {0.5::1; 0.5::2}\n+0.6::d(1)\n+2::d(1)\nrel 0.5::e(x, y) = x in 0..9 and y in 0..9\nrel p(x, y) = e(x, y) or p(x, z) and e(z, y)\nd";
    let said =
        ["add up to 1.1", "not between 0 and 1", "limit of 5000", "--max-nodes", "topkproofs"];
    let ran = Folder::with(&[]).script("-p probproofs --max-nodes 5000", script);
    assert!(!ran.err.contains("new relation"), "{}", ran.err);
    ran.check(1, "d: {0.5::(1), 0.5::(2)}\n", &said[..4]);
    assert!(ran.err.contains(said[4]));
}

#[test]
fn without_a_provenance_a_typed_tag_is_ignored() {
    Folder::with(&[]).script("", "rel a(1)\n+0.5::a(2)\na").check(
        0,
        "a: {(1), (2)}\n",
        &["tags are ignored"],
    );
}

#[test]
fn another_language_may_feed_uncertain_rules_but_not_read_them() {
    let souffle = ".decl a(x: number)  .decl b(x: number)  a(1).  b(x) :- a(x).";
    let folder = Folder::with(&[
        ("p.dl", souffle),
        ("q.scl", "rel 0.5::c(x) = b(x)"),
        ("r.scl", "rel 0.5::a(2)"),
    ]);
    folder.run("run p.dl q.scl -p probproofs -q c").check(0, "c: {0.5::(1)}\n", &[]);
    folder.run("run p.dl r.scl -p probproofs").check(1, "", &["`a` is uncertain", "p.dl:1:"]);
    folder.script("p.dl -p probproofs", "+0.5::a(2)\nb").check(
        1,
        "b: {1::(1)}\n",
        &["`a` is uncertain"],
    );
}

const SAVING: &str = r#"
rel sky = {0.5::"sun"; 0.3::"cloud"; 0.2::"rain"}
rel 0.5::wind()
rel 0.5::wind()
rel 0.9::dull() = sky("cloud") or sky("rain")
+0.1::sky("rain")
-road("b", "c")
type gust(i32)
+0.25::gust(7)
:save saved
"#;

#[test]
fn a_saved_session_keeps_its_tags_its_sets_and_its_provenance() {
    let folder = roads();
    folder.script("p.scl -p topkproofs -k 2", SAVING).check(0, "", &[]);
    let fixture = fs::read_to_string(repository("tests/fixtures/version-3.tidelog")).unwrap();
    for contents in [folder.read("saved"), fixture] {
        let script = "rel a(1)\n:open saved\ndull\nwind\ntrip\n?- gust(_) or wind()\n?- sky(\"sun\") and dull()\n:undo\na";
        let out = "dull: {0.36::()}\nwind: {0.75::()}\ntrip: {0.5::(\"a\", \"b\")}\ngust(_) or wind(): {0.75::()}\nsky(\"sun\") and dull(): {}\na: {(1)}\n";
        Folder::with(&[("saved", &contents)]).script("", script).check(0, out, &[]);
    }
}

#[test]
fn an_older_session_opens_as_it_was_saved() {
    let fixture = fs::read_to_string(repository("tests/fixtures/version-1.tidelog")).unwrap();
    let ran = Folder::with(&[("saved", &fixture)])
        .script("-p minmaxprob", "rel 0.5::a(1)\n:open saved\nloop\n:undo\na");
    ran.check(0, "loop: {(2), (3)}\na: {0.5::(1)}\n", &["the provenance is now unit"]);
}

#[test]
fn each_provenance_has_its_own_best_proof() {
    let text = "rel a = {0.6::1, 0.6::2, 0.5::3}\nrel q() = a(1) and a(2)\nrel q() = a(3) and a(3)\nrel q() = a(4)\n+0.4::a(4)\n:why q()";
    for (provenance, root, leaf) in [
        ("minmaxprob", "0.6::q()  [rule 1", "0.6::a(2)  [fact]"),
        ("addmultprob", "1::q()  [rule 3", "0.4::a(4)  [fact]"),
        ("topkproofs -k 1", "0.5::q()  [rule 2", "0.5::a(3)  [fact]"),
        ("probproofs", "0.808::q()  [rule 2", "0.5::a(3)  [fact]"),
    ] {
        let out = Folder::with(&[]).script(&format!("-p {provenance}"), text).out;
        assert!(out.starts_with(root) && out.contains(leaf), "{provenance}: {out}");
    }
}

#[test]
fn a_picture_of_a_proof_has_the_probabilities() {
    let folder = roads();
    folder.script("p.scl -p probproofs", ":draw p.svg :why trip(\"a\", \"c\")").check(0, "", &[]);
    assert!(["0.2::trip", "0.4::road"].iter().all(|it| folder.read("p.svg").contains(it)));
}

#[test]
fn a_picture_of_rows_has_the_probabilities() {
    let folder = roads();
    let script = ":draw a.dot trip\nrel 0.3::toll(1, 2, 7)\n:draw b.dot toll";
    folder.script("p.scl -p probproofs", script).check(0, "", &[]);
    assert!(folder.read("a.dot").contains("\"0.2\""), "{}", folder.read("a.dot"));
    assert!(folder.read("b.dot").contains("\"0.3::7\""));
}

#[test]
fn answers_are_ordered_by_probability() {
    let script = "rel a = {0.2::1, 0.9::2, 0.5::3, 0.5::4}\nrel c = {1, 2}\ntype n(p: i32)\nrel n(x) = a(x)
        a order by p desc limit 3\na(p) order by p desc limit 1\nc order by p, 1 desc\nn order by p_ desc limit 1";
    let out = "a order by p desc limit 3: {0.9::(2), 0.5::(3), 0.5::(4)}
a(p) order by p desc limit 1: {0.5::(4)}
c order by p, 1 desc: {1::(2), 1::(1)}
n order by p_ desc limit 1: {0.9::(2)}\n";
    Folder::with(&[]).script("-p probproofs", script).check(0, out, &[]);
    Folder::with(&[]).script("", "rel a(1)\na order by p").check(1, "", &["no column `p`"]);
}

#[test]
fn explanations_show_the_tag_of_the_row_itself() {
    let script = "rel d = {0::1; 0.5::2}\n:whynot d(1)\nrel 0.2::d(2) = d(2) or 1 < 2\n:why d(2)\n+0::d(3)\n:whynot d(3)";
    let out = "d(1) is stated, but has the probability 0:
  <input 1>:1: 0::d(1)
    fails at its tag, which is 0
0.6::d(2)  [fact, with the tag 0.5]
d(3) is stated, but has the probability 0:
  an edit or a data file: 0::d(3)
    fails at its tag, which is 0\n";
    Folder::with(&[]).script("-p probproofs", script).check(0, out, &[]);
}

#[test]
fn a_check_finds_a_set_above_1_where_sets_are_heeded() {
    let folder = Folder::with(&[
        ("full.scl", "rel a = {0.7::1; 0.7::2}"),
        ("good.scl", "@file(\"none.csv\") type a(i32)  rel a = {0.7::1; 0.3::2, 0.7::3}"),
    ]);
    for provenance in ["probproofs", "topkproofs"] {
        let check = |file| folder.run(&format!("check {file} -p {provenance}"));
        check("full.scl").check(1, "", &["add up to 1.4", "full.scl:1:"]);
        check("good.scl").check(0, "", &[]);
    }
    folder.run("check full.scl -p minmaxprob").check(0, "", &[]);
}

#[test]
fn a_cluster_gives_what_one_process_gives() {
    let script = r#"
        rel 0.5::road("c", x as String) = x in 0..3
        rel ways(a, n) = n := count(c: trip(a, c))
        :watch ways
        +0.9::road("a", "b")
        ?- trip(a, _) and not road(_, a)
        :why trip("a", "1")
        +2::road("a", "b")
        :undo"#;
    assert!(
        same_on_a_cluster(&roads(), "repl p.scl -p topkproofs", script).out.contains("+0.54::ways")
    );
    assert_eq!(same_on_a_cluster(&roads(), "run p.scl -p probproofs", "").status, Some(0));
}
