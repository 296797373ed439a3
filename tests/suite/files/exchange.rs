//! Matrix Market, DIMACS and N-Triples.

use super::{infers, loads, refuses};
use crate::harness::Folder;

fn matrix(kind: &str, rest: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n% a comment\n{rest}")
}

#[test]
fn a_matrix_gives_every_entry_that_it_stands_for() {
    let (integer, real) = (", value: i64", ", value: f64");
    for (kind, rest, values, rows) in [
        ("coordinate integer general", "3 3 2\n1 2 7\n2  3 9", integer, "(1, 2, 7), (2, 3, 9)"),
        ("coordinate pattern symmetric", "2 2 2\n1 1\n2 1", "", "(1, 1), (1, 2), (2, 1)"),
        ("coordinate real skew-symmetric", "2 2 1\n2 1 -5", real, "(1, 2, 5), (2, 1, -5)"),
        (
            "coordinate complex hermitian",
            "2 2 1\n2 1 3 4",
            ", real: f64, imaginary: f64",
            "(1, 2, 3, -4), (2, 1, 3, 4)",
        ),
        (
            "array real general",
            "2 2\n1\n2\n3\n4e0",
            real,
            "(1, 1, 1), (1, 2, 3), (2, 1, 2), (2, 2, 4)",
        ),
        (
            "array integer symmetric",
            "2 2\n1\n2\n3",
            integer,
            "(1, 1, 1), (1, 2, 2), (2, 1, 2), (2, 2, 3)",
        ),
        ("array integer skew-symmetric", "2 2\n5", integer, "(1, 2, -5), (2, 1, 5)"),
    ] {
        infers(
            "r.mtx",
            "",
            matrix(kind, rest),
            &format!("row: i64, column: i64{values}"),
            rows,
            &[],
        );
    }
}

#[test]
fn a_declared_relation_takes_the_fields_of_a_matrix_by_name_or_in_order() {
    let contents = matrix("coordinate integer general", "3 3 1\n1 2 7");
    loads("r.mtx", "u8, u8, f32", "", &contents, "(1, 2, 7)", &[]);
    loads("r.txt", "column: u8, row: u8", "", &contents, "(2, 1)", &[]);
    loads("r.mtx", "u8, u8, u8", "delimiter = \" \", header = true", &contents, "(1, 2, 7)", &[]);
    refuses("r.mtx", "u8, u8", "", &contents, &["\"row\", \"column\", \"value\"", "`fields`"]);
}

#[test]
fn a_matrix_that_breaks_its_own_sizes_is_refused() {
    for (rest, said) in [
        ("2 2 2\n1 1", "ends after 1 of the 2 entries"),
        ("2 2 1\n1 1\n2 2", "r.mtx:5:1: the line of sizes announces only 1"),
        ("2 2 1\n0 1", "(0, 1) is no place"),
        ("2 2 1\n1 1 1", "expected 2 fields, found 3"),
        ("2 2", "rows, columns and entries"),
    ] {
        refuses("r.mtx", "u8, u8", "", matrix("coordinate pattern general", rest), &[said]);
    }
    refuses("r.mtx", "u8, u8, u8", "", "2 2 1\n1 1 1", &["expected a banner"]);
}

#[test]
fn dimacs_gives_edges_or_the_literals_of_clauses() {
    let (edges, weights) = ("from: i64, to: i64", "from: i64, to: i64, weight: i64");
    infers(
        "r.gr",
        "",
        "c roads\np sp 3 2\nc\na 1 2 7\na 2 3 9",
        weights,
        "(1, 2, 7), (2, 3, 9)",
        &[],
    );
    infers("r.col", "", "p edge 3 2\ne 1 2\ne 2 3", edges, "(1, 2), (2, 3)", &[]);
    infers(
        "r.txt",
        "",
        "p edge 3 4\nn 1 5\ne 1 2",
        edges,
        "(1, 2)",
        &["announces 4", "1 line about nodes"],
    );
    let literals = "(1, -2), (1, 1), (2, 2), (2, 3), (3, 0)";
    infers(
        "r.cnf",
        "",
        "p cnf 3 3\n1 -2 0 2\n3 0\n0\n%\n0\n",
        "clause: i64, literal: i64",
        literals,
        &[],
    );
    loads("r.gr", "u8, u8", r#"fields = ["to", "from"]"#, "p sp 2 1\na 1 2 7", "(2, 1)", &[]);
    refuses("r.gr", "u8, u8, u8", "", "p sp 2 1\ne 1 2 7", &["r.gr:2:1", "starts with `a`"]);
}

#[test]
fn terms_of_rdf_are_equal_only_if_they_are_one_term() {
    let triples = r#"# a comment
<s> <p> "caf\u00E9 \"x\""@EN .
<s> <p> "café \"x\""@en. # again
<s> <p> "1"^^<http://www.w3.org/2001/XMLSchema#string> .
<s>	<p>	"1"^^<int> .
_:b.1<p>_:c.
"#;
    let rows = r#"("<s>", "<p>", "\"1\""), ("<s>", "<p>", "\"1\"^^<int>"), ("<s>", "<p>", "\"café \\\"x\\\"\"@en"), ("_:b.1", "<p>", "_:c")"#;
    infers("r.nt", "", triples, "subject: String, predicate: String, object: String", rows, &[]);
    loads("r.nt", "subject: String, value: u8", "", "<s> <p> \"1\"^^<int> .", r#"("<s>", 1)"#, &[]);
    let columns = "subject: String, predicate: String, object: String, graph: String";
    infers("r.nq", "", "<s> <p> <o> <g> .", columns, r#"("<s>", "<p>", "<o>", "<g>")"#, &[]);
    for (line, said) in [
        ("<s> <p> <o>", "a full stop"),
        ("<s> \"p\" <o> .", "an IRI"),
        ("<s> <p> \"\\é\" .", "escape"),
        ("<s> <p> \"a\\", "never closed"),
    ] {
        refuses("r.nt", "String, String, String", "", line, &["r.nt:1:1", said]);
    }
}

#[test]
fn no_export_replaces_such_a_file_while_it_is_in_use() {
    let folder = Folder::with(&[("r.txt", "p edge 2 1\ne 1 2")]);
    folder.script("", "type r(u8, u8)\n:import r r.txt\n:export r r.txt").check(
        1,
        "",
        &["would lose its format"],
    );
}
