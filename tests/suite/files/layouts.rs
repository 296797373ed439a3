//! Comments, spaces, gaps and JSON arrays, for relations whose columns are declared.

use super::{infers, loads, refuses};

const EDGE: &str = "a: u32, b: u32";
const EDGES: &str = "(0, 1), (1, 2)";
const BIRD: &str = "tag: String, grams: i32";
const BIRDS: &str = "tag,grams\na,3750\nb,NA\nc,\nNA,\\N\n,3250\n";

#[test]
fn spaces_and_comments_are_found_once_the_plain_reading_fails() {
    let spaces = "`format = \"spaces\"`";
    for (options, contents, said) in [
        ("", "0 1\n1 2\n", &[spaces][..]),
        ("", "   0   1 \t \r\n\n1\t2", &[spaces]),
        ("", "% sym\n% 2 3\n0 1\n# more here\n1 2", &[spaces, "above line 3", "`comment = \"#\"`"]),
        ("", "0\t1\n# and\tso\n1\t2\n#end", &["`comment = \"#\"`"]),
        ("", "0|1\n1|2", &["'|' was taken"]),
        ("header = true", "# From To\n0 1\n1 2", &[spaces, "above line 2"]),
        ("delimiter = \" \"", "0  1\n 1 2", &[spaces]),
        ("format = \"spaces\", comment = [\"#\", \"%\"]", "%\n0  1\n#\n1 2", &[]),
        ("skip = 2", "3\t2\r\n\"\r0\t1\n1\t2", &[]),
    ] {
        loads("r.txt", EDGE, options, contents, EDGES, said);
    }
    loads("r.txt", BIRD, "", "king penguin  3\n", r#"("king penguin", 3)"#, &["aligned"]);
    let long = format!("{}1  2", "0 1\n".repeat(200_000));
    loads("r.txt", EDGE, "", long, EDGES, &[spaces]);
}

#[test]
fn a_title_is_skipped_above_the_names_of_the_columns() {
    let said = ["above line 2", "skipped as a header"];
    for contents in ["Ferries,\na,b\n0,1\n1,2", "Ferries\na,b\n0,1\n1,2"] {
        loads("r.csv", EDGE, "", contents, EDGES, &said);
    }
    refuses("r.csv", EDGE, "", "Ferries\n0,1\n1,2", &["r.csv:1:1"]);
}

#[test]
fn a_bad_row_is_no_reason_to_cut_at_spaces() {
    refuses("r.txt", EDGE, "", "0 1\n1 x", &["r.txt:2:3: expected u32"]);
    refuses("r.txt", EDGE, "skip = 1", "a\n0\t1\n1\tx", &["r.txt:3:3: expected u32"]);
    refuses(
        "r.csv",
        "String, String",
        "",
        "Ann Lee,1,x\nBo Ek,2,y",
        &["expected 2 fields, found 3"],
    );
    refuses(
        "r.tsv",
        "String, String, u8",
        "",
        "Ann Lee\t1\nBo Ek\t2",
        &["expected 3 fields, found 2"],
    );
    refuses("r.csv", BIRD, "", "a,1\n#b,2,3", &["r.csv:2:6"]);
}

#[test]
fn a_whole_number_may_be_written_as_a_float() {
    loads(
        "r.csv",
        "i32",
        "",
        "3.0\n-12.000\n1e+05\n1.5E3\n7.",
        "(-12), (3), (7), (1500), (100000)",
        &[],
    );
    loads("r.jsonl", "u64", "", "[18446744073709551615.0]", "(18446744073709551615)", &[]);
    for cell in ["3.5", "1e5", "1.25e1", ".0", "1.2345678901234568e+18", "3.0.0"] {
        refuses("r.csv", "i64", "", format!("1\n{cell}"), &["r.csv:2:1: expected i64"]);
    }
    refuses("r.csv", EDGE, "", "1;2\n1;2.000", &["expected u32"]);
}

#[test]
fn a_gap_is_refused_left_out_or_filled() {
    let with = |options: &str| format!("header = true, {options}");
    refuses(
        "r.csv",
        BIRD,
        "header = true",
        BIRDS,
        &["r.csv:3:3", "`missing = \"skip\"`", "`fill = 0`"],
    );
    let kept = r#"("", 3250), ("a", 3750)"#;
    loads(
        "r.csv",
        BIRD,
        &with("missing = \"skip\""),
        BIRDS,
        kept,
        &["3 rows with a gap were left out"],
    );
    let filled = r#"("", 3250), ("NA", -1), ("a", 3750), ("b", -1), ("c", -1)"#;
    loads("r.csv", BIRD, &with("fill = -1"), BIRDS, filled, &["3 gaps were filled"]);
    let options = with(r#"null = ["", 3750], fill = [("tag", "?")], missing = "skip""#);
    loads("r.csv", BIRD, &options, BIRDS, r#"("?", 3250)"#, &["4 rows", "1 gap was filled"]);
    refuses("r.csv", BIRD, &with(r#"fill = [("gram", 0)]"#), BIRDS, &["`gram`"]);
    refuses("r.csv", BIRD, "missing = \"skip\"", "a,1\nb,x", &["expected i32"]);
    let many = "a,1\nb,\n".repeat(100_000);
    loads("r.csv", BIRD, "missing = \"skip\"", many, r#"("a", 1)"#, &["100000 rows"]);
}

#[test]
fn a_gap_does_not_decide_the_type_of_its_column_unless_it_is_kept() {
    infers("r.csv", "missing = \"skip\"", "n,m\n1,2\n3,NA", "n: i64, m: i64", "(1, 2)", &["1 row"]);
    infers(
        "r.csv",
        "missing = \"keep\"",
        "n,m\n1,2\n3,NA",
        "n: i64, m: String",
        r#"(1, "2"), (3, "NA")"#,
        &[],
    );
    infers(
        "r.csv",
        "null = \"?\", fill = 0",
        "n,m\n1,2\n3,?",
        "n: i64, m: i64",
        "(1, 2), (3, 0)",
        &["1 gap"],
    );
}

#[test]
fn null_and_an_absent_key_are_gaps() {
    let rows = "{\"tag\": null, \"grams\": 1}\n{\"tag\": \"b\"}\n{\"tag\": \"null\", \"grams\": 3}";
    refuses("r.jsonl", BIRD, "", rows, &["r.jsonl:1:9", "`fill = \"\"`"]);
    loads("r.jsonl", BIRD, "missing = \"skip\"", rows, r#"("null", 3)"#, &["2 rows"]);
    loads(
        "r.jsonl",
        BIRD,
        r#"fill = [0, "?"]"#,
        rows,
        r#"("?", 1), ("b", 0), ("null", 3)"#,
        &["2 gaps"],
    );
}

#[test]
fn a_json_document_holds_its_rows_in_an_array() {
    for (options, contents, said) in [
        ("", "[\n {\"b\": 1, \"a\": 0},\n {\"a\": 1,\n  \"b\": 2, \"c\": []}\n]\n", &[][..]),
        ("", "[[0, 1], [1, 2]]", &[]),
        ("", "[0, 1]\n[1, 2]", &[]),
        ("", "{\"a\": 0,\n\"b\": 1} {\"a\": 1, \"b\": 2}", &[]),
        ("", r#"{"n": 2, "links": [[0, 1], [1, 2]]}"#, &["`table = \"links\"`"]),
        ("table = \"links\"", r#"{"nodes": [[0]], "links": [[0, 1], [1, 2]]}"#, &[]),
        ("", "0,1\n1,2", &[]),
    ] {
        loads("r.json", EDGE, options, contents, EDGES, said);
    }
    loads("r.json", "String", "", r#"["a", "b"]"#, r#"("a"), ("b")"#, &[]);
    refuses("r.json", EDGE, "", "[[0, NaN]]", &["r.json:1:6: JSON has no `NaN`"]);
    loads("r.json", EDGE, "", " [ ] ", "", &[]);
    refuses("r.json", EDGE, "", "[\n[0, 1],\n[1, \"x\"]]", &["r.json:3:5: expected u32"]);
    refuses("r.json", EDGE, "", "[\n[0, 1],\n[1, 2]", &["r.json:3:6", "EOF"]);
    refuses("r.json", EDGE, "", r#"{"x": [[0]], "y": [[1]]}"#, &["`table = \"x\"`"]);
    refuses("r.csv", EDGE, "table = \"x\"", "0,1", &["`table` does not apply"]);
}

#[test]
fn the_columns_of_json_are_inferred_in_the_order_of_their_keys() {
    let rows =
        r#"[{"z z": 1, "id": "007", "at": {"x": [1, "a b"]}}, {"id": 8, "z z": 1e2, "at": true}]"#;
    let loaded = r#"(1, "007", "{\"x\":[1,\"a b\"]}"), (100, "8", "true")"#;
    infers("r.json", "", rows, "z_z: f64, id: String, at: String", loaded, &[]);
    infers("r.jsonl", "", "[\"a\", \"n\"]\n[\"x\", 1]", "a: String, n: i64", r#"("x", 1)"#, &[]);
    infers("r.jsonl", "", "[\"1\", 2]", "column1: String, column2: i64", r#"("1", 2)"#, &[]);
}
