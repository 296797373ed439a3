//! Nesting is refused above its limit, and overflows no stack below it.

use itertools::Itertools;
use tidelog::{Language, Limits, Program, Session};

use super::{capped, capped_as, check_text};
use crate::harness::{Folder, nested, workers};

/// A text is the first part, the second so many times, the third, the fourth as often, and the last.
type Shape = [&'static str; 5];

const SCALLOP: &str = "type L = N() | C(L)  rel n = {1}";
const SHAPES: [(&str, &str, &[Shape]); 5] = [
    (
        "p.scl",
        SCALLOP,
        &[
            ["rel r(", "$abs(", "x", ")", ") = n(x)"],
            ["rel r(", "", "x", " + x", ") = n(x)"],
            ["rel r(", "if x == 0 then 0 else ", "x", "", ") = n(x)"],
            ["rel r(x) = n(x) and n(", "", "x", " * 1", ")"],
            ["rel r(x) = ", "(", "n(x)", ")", ""],
            ["const K = ", "C(", "N()", ")", "  rel r(K)"],
            ["@storage(", "[", "1", "]", ") rel r(1)"],
        ],
    ),
    (
        "p.substance",
        "",
        &[
            ["Node n_i for i in [0, 1] where ", "(", "i", ")", " > 0"],
            ["Node n_i for i in [0, 1] where ", "", "i", " + i", " > 0"],
            ["Node n_i for i in [0, 1] where ", "!", "i", "", " > 0"],
            ["Node n_i for i in [0, 1] where ", "(i > 0 || i < 5 && ", "i > 1", ")", ""],
        ],
    ),
    (
        "p.style",
        "",
        &[
            ["n { x = ", "(1 + 1 * -", "1", " ^ 1)", " }"],
            ["n { y = 1\nx = ", "abs(", "y", ")", " }"],
            ["n { x = ", "1 ^ ", "1", "", " }"],
        ],
    ),
    (
        "p.geo",
        "",
        &[
            ["", "re(", "1", ")", " < 2;"],
            ["", "", "1", " + 1", " < 2;"],
            ["", "@a: {", "", "}", ""],
        ],
    ),
    (
        "P.col",
        "",
        &[
            ["msg _any ", "[", "1", "]", ""],
            ["msg _any ", "{1: ", "1", "}", ""],
            ["msg _any ", "", "1", " + 1", ""],
            ["msg _any ", "&(x) {", "x", "}", ""],
            ["F(", "[", "x", "]", ") x"],
        ],
    ),
];

fn texts(depth: usize) -> impl Iterator<Item = (&'static str, String)> {
    SHAPES.into_iter().flat_map(move |(name, first_line, shapes)| {
        shapes.iter().map(move |[before, open, middle, close, after]| {
            (name, format!("{first_line}\n{before}{}{after}", nested(open, middle, close, depth)))
        })
    })
}

#[test]
fn nesting_is_refused_above_its_limit_which_a_flag_moves() {
    for (name, text) in texts(300).unique_by(|(name, _)| *name) {
        check_text(name, &text, "--max-depth", 310);
    }
}

#[test]
fn the_highest_limit_still_stops_any_depth() {
    for (name, text) in texts(100_000) {
        let ran = capped_as(name, &format!("run {name} --max-depth 2000"), &text);
        ran.check(1, "", &["limit of 2000", name, "--max-depth"]);
    }
    capped("run p.scl --max-depth 2001", "").check(2, "", &["2000"]);
}

/// Each bracket is within the limit, and so is each chain, but the tree is as deep as their product.
#[test]
fn chains_within_chains_count_together() {
    let sum = nested("(", "1", &format!("{})", " + 1".repeat(40)), 40);
    for (name, text) in [
        ("p.scl", format!("rel r({sum})")),
        ("p.substance", format!("Node n_i for i in [0, 1] where {sum} > 0")),
        ("p.geo", format!("{sum} < 2;")),
        ("P.col", format!("F() {sum}")),
    ] {
        capped_as(name, &format!("check {name}"), &text).check(1, "", &["limit", "--max-depth"]);
    }
}

/// This runs on a test thread's small stack.
#[test]
fn whatever_the_highest_limit_lets_through_can_be_run_shown_saved_and_dropped() {
    let limits = Limits::default().max_depth(usize::MAX).max_conjuncts(usize::MAX);
    for (name, text) in texts(Limits::DEEPEST - 5) {
        let folder = Folder::with(&[(name, &text)]);
        let program = Program::from_files_within(&[folder.path(name)], limits).unwrap();
        assert!(!program.to_string().is_empty());
        program.statements(&workers(1)).unwrap();
        let results = program.run(&[], &workers(1)).unwrap().results;
        let (mut session, _) = Session::start(&program, &workers(2)).unwrap();
        session.edit(|edit| edit.add(Language::Scallop, "type extra(i32)")).unwrap();
        session.save(folder.path("saved")).unwrap();
        session.edit(|edit| edit.open(folder.path("saved"))).unwrap();
        for rows in results {
            let name = &rows.relation().name;
            assert_eq!(session.rows(name).unwrap().to_string(), rows.to_string());
            assert_eq!(session.why(name).unwrap().is_none(), rows.is_empty());
            session.plan(name).unwrap();
            rows.export(folder.path("rows.jsonl")).unwrap();
            if name == "collins_state" {
                session.edit(|edit| edit.import(name, folder.path("rows.jsonl"))).unwrap();
                assert_eq!(session.size(name).unwrap(), rows.len());
            }
        }
    }
}

#[test]
fn a_parsed_term_is_held_to_the_same_limit() {
    let term = nested("C(", "N()", ")", 1990);
    let text = format!("{SCALLOP}  rel t({term:?})\nrel r() = t(s) and e == $parse_entity(s)");
    check_text("p.scl", &text, "--max-depth", 2000);
}
