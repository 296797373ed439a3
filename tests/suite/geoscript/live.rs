//! The command line and the prompt.

use std::fs;

use crate::harness::{Folder, repository};

#[test]
fn moving_a_point_flips_the_verdicts_that_depend_on_it() {
    let folder = Folder::with(&[
        ("a.geo", "let A, B, C = Point(); let M = mid(AB); let N = mid(MC); AN < 2; AB = 4;"),
        ("a.scl", r#"rel point = {("A", 0.0, 0.0), ("B", 4.0, 0.0), ("C", 0.0, 0.0)}"#),
    ]);
    let script = r#"
        :watch geo_holds
        :watch geo_violated
        :begin
        -point("C", _, _)
        +point("C", 6.0, 0.0)
        :commit
        geo_value("N", v)
        +point("C", 7.0, 0.0)
        -point("C", $1(6.0, 7.0), _)
        +point("C", 1.0, 0.0)
    "#;
    let expected = r#"-geo_holds("AN", "<", "2")
+geo_violated("AN", "<", "2")
geo_value("N", v): {("N", point(4, 0))}
-geo_violated("AN", "<", "2")
+geo_holds("AN", "<", "2")
"#;
    for workers in [1, 3] {
        folder.script(&format!("-w {workers} a.geo a.scl"), script).check(0, expected, &[]);
    }
}

#[test]
fn statements_are_typed_dropped_and_saved() {
    let script = r#":lang geo
        let A, B = Point();
        +point($1("A", "B"), $1(0.0, 3.0), 0.0)
        let d = dst(AB) * 2;
        d > 5,
            7;
        d > $1(5);
        geo_violated
        ?- geo_value("d", v)
        :save kept.tidelog
        :drop 3
        :size geo_rule
        :open kept.tidelog
        query geo_holds
    "#;
    let expected = r#"geo_violated: {("d", ">", "7")}
geo_value("d", v): {(6)}
geo_rule	0
geo_holds: {("d", ">", "5")}
"#;
    Folder::with(&[]).script("", script).check(1, expected, &["at least two variants"]);
}

#[test]
fn a_scallop_rule_with_iterators_is_listed_and_dropped_as_one() {
    let script = "rel edge($1(0, 1), $2(5, 6))
        rel link($1(a, b), $1(b, a)) = edge(a, b)
        rel link(a, a) = edge(a, _)
        -edge($1(0, 1), $1(5, 6))
        :size link
        :drop 1
        link";
    Folder::with(&[]).script("", script).check(0, "link\t6\nlink: {(0, 0), (1, 1)}\n", &[]);
}

#[test]
fn a_verdict_is_explained_by_the_points_that_it_rests_on() {
    let script = r#":lang geo
        let A, B, C = Point(); let M = mid(AB); AM = 2;
        +point($1("A", "B", "C"), $1(0.0, 4.0, 9.0), 0.0)
        :why geo_holds("AM", "=", "2")
        :whynot geo_violated("AM", "=", "2")
    "#;
    let out = Folder::with(&[]).script("", script).out;
    for part in [r#"point("A", 0, 0)  [fact]"#, r#"point("B", 4, 0)  [fact]"#, "false of them"] {
        assert!(out.contains(part), "{part} is missing from:\n{out}");
    }
    assert!(!out.contains(r#""C""#) && !out.contains("geo#"), "{out}");
}

#[test]
fn the_manual_lists_what_its_first_script_expands_to() {
    let page = fs::read_to_string(repository("docs/geoscript.md")).unwrap();
    let block = |fence| page.split(fence).nth(1).unwrap().split("```").next().unwrap();
    let folder = Folder::with(&[("a.geo", block("```geo\n"))]);
    folder.run("expand --statements a.geo").check(0, block("```text\n"), &[]);
}

#[test]
fn the_example_meets_its_constraints() {
    let read = |name| fs::read_to_string(repository(&format!("examples/kite/{name}"))).unwrap();
    let folder = Folder::with(&[("k.geo", &read("kite.geo")), ("k.scl", &read("kite.scl"))]);
    let ran = folder.run("run k.geo k.scl --format sizes -q geo_holds -q geo_rule -q geo_violated");
    ran.check(0, "geo_holds\t12\ngeo_rule\t12\ngeo_violated\t0\n", &[]);
}
