//! Which field of a data file is the probability.

use crate::harness::{Folder, Ran};

const FORMATS: [(&str, bool); 5] = [
    ("csv", true),
    ("tsv", true),
    ("jsonl", true),
    ("db", cfg!(feature = "sqlite")),
    ("parquet", cfg!(feature = "parquet")),
];

/// The extensions of the formats that this build writes.
pub fn extensions() -> impl Iterator<Item = &'static str> {
    FORMATS.into_iter().filter(|it| it.1).map(|it| it.0)
}

fn run(file: (&str, &str), options: &str, columns: &str, provenance: &str) -> Ran {
    let program = format!("@file({:?}, has_probability = true{options}) type e{columns}", file.0);
    Folder::with(&[file, ("p.scl", &program)]).run(&format!("run p.scl -p {provenance}"))
}

#[test]
fn a_named_field_is_the_probability_or_else_the_first() {
    for file in [
        ("e.jsonl", r#"{"p": 0.5, "a": 1, "b": 2}"#),
        ("e.jsonl", r#"{"a": 1, "b": 2, "Probability": 0.5}"#),
        ("e.jsonl", "{\"w\": 0.5, \"a\": 1, \"b\": 2}\n{\"a\": 1, \"b\": 2, \"w\": 0}"),
        ("e.json", r#"[{"a": 1, "prob": 0.5, "b": 2}]"#),
        ("e.csv", "a,b,prob\n1,2,0.5\n"),
        ("e.csv", "a,P,b\n1,0.5,2\n"),
        ("e.csv", "w,a,b\n0.5,1,2\n"),
    ] {
        for columns in ["(a: i32, b: i32)", "(a: f64, b: f64)", ""] {
            for (provenance, out) in
                [("probproofs", "e: {0.5::(1, 2)}\n"), ("unit", "e: {(1, 2)}\n")]
            {
                let ran = run(file, "", columns, provenance);
                assert_eq!(ran.out, out, "{file:?} into e{columns}: {}", ran.err);
            }
        }
    }
    let file = ("e.csv", "a,b,prob\n1,2,0.5\n");
    for (options, columns, rows) in [
        (", header = true", "(f64, f64)", "0.5::(1, 2)"),
        (", fields = [\"b\"]", "(i32)", "0.5::(2)"),
        (", keys = \"a\"", "(i32, String, String)", "0.5::(1, \"b\", \"2\")"),
    ] {
        run(file, options, columns, "probproofs").check(0, &format!("e: {{{rows}}}\n"), &[]);
    }
}

#[test]
fn no_field_is_both_a_column_and_the_probability() {
    for file in [
        ("e.csv", "a,b,w\n1,1,0.5\n"),
        ("e.csv", "a,b\n1,1\n"),
        ("e.csv", "a,b,p,prob\n1,1,0.5,0.5\n"),
        ("e.jsonl", r#"{"a": 1, "b": 1}"#),
        ("e.jsonl", "{\"id\": 1, \"a\": 1, \"b\": 1}\n{\"id\": 1, \"a\": 1, \"b\": 1, \"p\": 0.5}"),
    ] {
        run(file, "", "(a: f64, b: f64)", "probproofs").check(1, "", &["holds the probability"]);
    }
    let matrix = ("e.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 0.5\n");
    for columns in ["(i32, f64)", ""] {
        run(matrix, "", columns, "probproofs").check(1, "", &["`has_probability` does not apply"]);
    }
}

#[test]
fn a_row_whose_probability_is_a_gap_can_be_skipped_but_not_filled() {
    for file in [
        ("e.csv", "NA,1\n0.5,2\n,3\n"),
        (
            "e.jsonl",
            "{\"a\": 1}\n{\"p\": 0.5, \"a\": 2}\n{\"id\": 1, \"a\": 3}\n{\"p\": null, \"a\": 4}",
        ),
    ] {
        let ran = run(file, ", missing = \"skip\"", "(a: i32)", "probproofs");
        assert_eq!(ran.out, "e: {0.5::(2)}\n", "{}", ran.err);
        run(file, ", fill = 1", "(a: i32)", "probproofs").check(1, "", &["expected a probability"]);
    }
}

#[test]
fn narrow_relations_are_read_back_in_every_format() {
    for extension in extensions() {
        for (stated, columns, rows) in [
            ("rel 0.5::z()", "()", "0.5::()"),
            ("rel 0.5::z(3)", "(p: i32)", "0.5::(3)"),
            ("type z(p: i32)\nrel 0.5::z(1)", "(p: i32)", "0.5::(1)"),
            ("type z(p: i32)\nrel 0.5::z(1)", "(x: f64)", "0.5::(1)"),
        ] {
            let script = format!(
                "{stated}\n:export z z.{extension}\n@file(\"z.{extension}\", has_probability = true) type s{columns}\ns"
            );
            let ran = Folder::with(&[]).script("-p probproofs", &script);
            ran.check(0, &format!("s: {{{rows}}}\n"), &[]);
        }
    }
}

#[test]
fn tagged_rows_are_found_under_the_name_of_their_relation() {
    let document = ("d.json", r#"{"other": [[0.1, 7]], "e": [[0.5, 1]]}"#);
    run(document, "", "(i32)", "probproofs").check(0, "e: {0.5::(1)}\n", &[]);
}
