//! Columns that are inferred from a file.

use super::infers;
use crate::harness::Folder;

const CITIES: &str = "name,Population (2020)\nOslo,709037\nBergen,291940\n";
const DECLARED: &str = "type city(name: String, Population_2020: i64)";
const ROWS: &str = "city: {(\"Bergen\", 291940), (\"Oslo\", 709037)}\n";

#[test]
fn a_column_gets_a_type_that_changes_none_of_its_values() {
    let lost = &["holds text"][..];
    for (cells, ty, rows, said) in [
        ("1\n-20", "i64", "(-20), (1)", &[][..]),
        ("9007199254740993\n1", "i64", "(1), (9007199254740993)", &[]),
        ("18446744073709551615\n-1", "i128", "(-1), (18446744073709551615)", &[]),
        ("1\n2.5\n1e3\n+4\n-inf", "f64", "(-inf), (1), (2.5), (4), (1000)", &[]),
        ("0.10000000000000001\n1e-05", "f64", "(0.00001), (0.1)", &[]),
        ("TRUE\nfalse", "bool", "(false), (true)", &[]),
        ("2020-01-31", "DateTime", r#"(t"2020-01-31 00:00:00 UTC")"#, &[]),
        ("1\n007", "String", r#"("007"), ("1")"#, lost),
        ("1\n+1", "String", r#"("+1"), ("1")"#, lost),
        ("12\n1e5", "String", r#"("12"), ("1e5")"#, lost),
        ("0.5\n9007199254740993", "String", r#"("0.5"), ("9007199254740993")"#, lost),
        ("0.1234567890123456789012", "String", r#"("0.1234567890123456789012")"#, lost),
        ("0.5\n1.0e999", "String", r#"("0.5"), ("1.0e999")"#, lost),
        ("NO\nNA", "String", r#"("NA"), ("NO")"#, &[]),
        ("2020-01-31\n2020-02-30", "String", r#"("2020-01-31"), ("2020-02-30")"#, &[]),
    ] {
        infers("r.csv", "", format!("id\n{cells}\n"), &format!("id: {ty}"), rows, said);
    }
}

#[test]
fn a_space_after_each_comma_is_kept_in_text_and_told() {
    let (columns, said) = ("n: i64, m: i64, name: String", [r#"keeps the space in " Oslo""#]);
    infers("r.csv", "", "n, m, name\n1, 2, Oslo\n", columns, r#"(1, 2, " Oslo")"#, &said);
}

#[test]
fn the_last_row_of_a_large_file_decides_too() {
    let contents = format!("a,b\n{}007,0.5\n", "1,2\n".repeat(300_000));
    infers("r.csv", "", contents, "a: String, b: f64", r#"("007", 0.5), ("1", 2)"#, &["\"007\""]);
}

#[test]
fn what_has_two_readings_stays_text_unless_the_file_shows_which() {
    let days = r#"(t"2020-01-31 00:00:00 UTC", t"2020-02-01 00:00:00 UTC")"#;
    infers(
        "r.csv",
        "",
        "a,b\n31/01/2020,1.2.2020",
        "a: DateTime, b: DateTime",
        days,
        &["day first"],
    );
    infers(
        "r.csv",
        "",
        "a,b\n1/31/2020,2020/02/01",
        "a: DateTime, b: DateTime",
        days,
        &["month first"],
    );
    infers("r.csv", "", "a\n01/02/2020", "a: String", r#"("01/02/2020")"#, &[]);
    infers(
        "r.csv",
        "",
        "a;b\n46.260;0,5",
        "a: String, b: f64",
        r#"("46.260", 0.5)"#,
        &["\"46.260\"", "decimal commas"],
    );
    infers("r.csv", "", "a;b\n46.260;1\n0.5;1", "a: f64, b: i64", "(0.5, 1), (46.26, 1)", &[]);
    let stray = format!("n\n{}?\n-", "1\n".repeat(300_000));
    infers("r.csv", "", stray, "n: String", r#"("-"), ("1"), ("?")"#, &["`null = \"?\"`"]);
}

#[test]
fn a_header_is_told_from_a_first_row() {
    let (unnamed, texts) = ("column1: String, column2: i64", "column1: String, column2: String");
    infers("r.csv", "", "a,1\nb,2", unnamed, r#"("a", 1), ("b", 2)"#, &[]);
    infers("r.csv", "", "A12,1\n13,2", unnamed, r#"("13", 2), ("A12", 1)"#, &["loaded as a fact"]);
    infers("r.csv", "", "from,to\na,b", "from: String, to: String", r#"("a", "b")"#, &[]);
    infers(
        "r.csv",
        "",
        "ann,bob\nbob,cy",
        texts,
        r#"("ann", "bob"), ("bob", "cy")"#,
        &["`header = true`"],
    );
    infers(
        "r.csv",
        "",
        "OSL,BGO\nCPH,ARN",
        texts,
        r#"("CPH", "ARN"), ("OSL", "BGO")"#,
        &["`header = true`"],
    );
    let (films, film) = ("Star,Film\nAnn,Up", r#"("Ann", "Up")"#);
    infers("r.csv", "", films, "Star: String, Film: String", film, &["`header = false`"]);
    infers("r.csv", "header = false", films, texts, &format!(r#"{film}, ("Star", "Film")"#), &[]);
    let years = "land: String, column_2019: f64, column_2020: i64";
    infers(
        "r.csv",
        "",
        "land,2019,2020\nx,0.5,3",
        years,
        r#"("x", 0.5, 3)"#,
        &["`header = false`"],
    );
}

#[test]
fn names_are_made_valid_and_distinct() {
    let columns = "column1: i64, type_: i64, Grosse: i64, a: i64, A_3: i64, a_2: i64";
    infers("r.csv", "", ",type,Größe,a,A,a_2\n1,2,3,4,5,6", columns, "(1, 2, 3, 4, 5, 6)", &[]);
    let folder = Folder::with(&[("2020 sales-q1.csv", "n\n1"), ("query.tsv", "n\n2")]);
    let ran = folder.command("run query.tsv").arg("2020 sales-q1.csv").output().unwrap();
    let out = "data_2020_sales_q1: {(1)}\nquery_: {(2)}\n";
    crate::harness::Ran::from(ran).check(0, out, &["type data_2020_sales_q1(n: i64)"]);
    folder.script("", ":import my-r query.tsv").check(1, "", &["cannot be the name", "`my_r` can"]);
}

#[test]
fn the_layout_is_found_too() {
    let (columns, rows) = ("town: String, area: f64", r#"("Ayr", 0.5), ("New Ross", 7)"#);
    for (name, contents, said) in [
        ("r.csv", "town;area\nAyr;0,5\nNew Ross;7", &["decimal commas"][..]),
        ("r.csv", "town|area\nAyr|0.5\nNew Ross|7", &[]),
        ("r.txt", "town,area\r\nAyr,0.5\r\n\r\nNew Ross,7", &[]),
        ("r.csv", "Towns\n\ntown,area\nAyr,0.5\nNew Ross,7", &["above line 3"]),
        ("r.csv", "Towns,\ntown,area\nAyr,0.5\nNew Ross,7", &["above line 2"]),
        (
            "r.csv",
            "# \"Towns, all\n% of them\ntown,area\nAyr,0.5\n# more\nNew Ross,7",
            &["`#` were skipped"],
        ),
        ("r.txt", "# Towns: 2\n# town\tarea\nAyr\t0.5\nNew Ross\t7", &[]),
        ("r.txt", "town      area\n--------  ----\nAyr        0.5\nNew Ross     7  ", &[]),
        ("r.dat", "town area\nAyr 0.5\n\"New Ross\" 7", &[]),
    ] {
        infers(name, "", contents, columns, rows, said);
    }
    infers(
        "r.csv",
        "",
        "city\nNew Ross\nLos Altos",
        "city: String",
        r#"("Los Altos"), ("New Ross")"#,
        &[],
    );
    infers(
        "r.csv",
        "",
        "a,b\n1,2,\n2,3,",
        "a: i64, b: i64, column3: String",
        r#"(1, 2, ""), (2, 3, "")"#,
        &[],
    );
    infers(
        "r.txt",
        "",
        "a b\n1 5 6\n2 7 8",
        "column1: i64, a: i64, b: i64",
        "(1, 5, 6), (2, 7, 8)",
        &[],
    );
    infers(
        "r.txt",
        "header = false",
        "a b\nc d 3",
        "column1: String",
        r#"("a b"), ("c d 3")"#,
        &[],
    );
    infers("r.csv", "", b"name\nMalm\xf6", "name: String", r#"("Malmö")"#, &["Windows-1252"]);
    infers("r.tsv", "", "1\t\"a\" b", "column1: i64, column2: String", r#"(1, "\"a\" b")"#, &[]);
    infers(
        "r.csv",
        r#"fields = ["c", "a"]"#,
        "a,b,c\n1,,x",
        "c: String, a: i64",
        r#"("x", 1)"#,
        &[],
    );
}

#[test]
fn a_file_that_is_no_table_is_refused_and_declares_nothing() {
    for (contents, said) in [
        ("", "holds no rows"),
        ("#a,\"b", "r.csv:1:4: this quote is never closed"),
        ("a,b\n1,2\n3\n4,5", "r.csv:3:1: expected 2 fields, found 1"),
        ("7\n1,2\n3,4", "the option `skip`"),
        ("a,b\n1,\"2\n3,4", "r.csv:2:3: this quote is never closed"),
        ("\"a,b\n1,2", "r.csv:1:1: this quote is never closed"),
        ("a,b\n1,2\n3,NA", "`missing = \"skip\"`"),
    ] {
        let folder = Folder::with(&[("r.csv", contents)]);
        folder.script("", ":import r r.csv\nr").check(1, "", &[said, "unknown relation"]);
        folder.run("run r.csv").check(1, "", &[said]);
    }
}

#[test]
fn files_with_ids_of_any_size_join_with_each_other_and_with_literals() {
    let rules = "rel big(n, w + 1) = node(i, n) and edge(i, 5000000000, w) and w > 1\nquery big";
    let files = [
        ("node.csv", "id,name\n1,a"),
        ("edge.txt", "1 5000000000 2\n6000000000 1 2"),
        ("r.scl", rules),
    ];
    let said =
        ["type edge(column1: i64, column2: i64, column3: i64)", "type node(id: i64, name: String)"];
    Folder::with(&files).run("run node.csv edge.txt r.scl").check(0, "big: {(\"a\", 3)}\n", &said);
}

#[test]
fn an_import_is_one_step_with_its_declaration() {
    let folder = Folder::with(&[("c.csv", CITIES)]);
    let script = ":import city c.csv\n:undo\ncity\n:begin\n:import city c.csv\n:abort\ncity";
    folder.script("", script).check(1, "", &[DECLARED, "unknown relation", "unknown relation"]);
    let script = ":begin\n:import city c.csv\nrel big(n) = city(n, p) and p > 500000\n:commit\nbig";
    folder.script("", script).check(0, "big: {(\"Oslo\")}\n", &[DECLARED]);
    let script = "rel big(n) = city(n, p) and p > 500000\n:import city c.csv\nbig";
    folder.script("", script).check(0, "big: {(\"Oslo\")}\n", &[DECLARED]);
}

#[test]
fn a_later_import_is_matched_by_its_header_and_changes_no_value() {
    let folder = Folder::with(&[
        ("a.csv", "Film Star,Top Film\nBo,Up\nAl,It"),
        ("b.csv", "Top Film;Film Star\nJaws;Roy"),
        ("n.csv", "n\n1"),
        ("padded.csv", "n\n007"),
    ]);
    let rows = "r: {(\"Al\", \"It\"), (\"Bo\", \"Up\"), (\"Roy\", \"Jaws\")}\n";
    folder.script("", ":import r a.csv\n:import r a.csv\n:import r b.csv\nr").check(
        0,
        rows,
        &["type r"],
    );
    folder.script("", ":import n n.csv\n:import n padded.csv\nn").check(
        1,
        "n: {(1)}\n",
        &["\"007\" would change"],
    );
}

#[test]
fn a_saved_session_opens_without_the_file() {
    for (arguments, script) in [
        ("", ":import city city.csv"),
        ("city.csv", ""),
        ("", ":load city.csv"),
        ("", "@file(\"city.csv\") type city"),
    ] {
        let folder = Folder::with(&[("city.csv", CITIES)]);
        folder.script(arguments, &format!("{script}\n:save s.tidelog")).check(0, "", &[DECLARED]);
        std::fs::remove_file(folder.path("city.csv")).unwrap();
        let script = ":open s.tidelog\nconst N = 1\nrel n(N)\n:undo\ncity";
        folder.script("", script).check(0, ROWS, &[DECLARED]);
    }
}

#[test]
fn a_reload_infers_again_and_can_be_undone() {
    use tidelog::{Options, Program, Session};
    let folder = Folder::with(&[("r.csv", "n\n1")]);
    let program = Program::from_files(&[folder.path("r.csv")]).unwrap();
    assert_eq!(program.inferred()[0].to_string(), "r(n: i64)");
    let (mut session, _) = Session::start(&program, &Options::default()).unwrap();
    assert!(session.files().contains(&folder.path("r.csv")));
    assert!(session.files().iter().all(|it| it.ends_with("r.csv")));

    folder.write("r.csv", "n\n2");
    assert!(session.edit(|it| it.reload()).unwrap().inferred.is_empty());
    folder.write("r.csv", "n,m\n007,1");
    let outcome = session.edit(|it| it.reload()).unwrap();
    assert_eq!(outcome.inferred[0].to_string(), "r(n: String, m: i64)");
    assert_eq!(session.rows("r").unwrap().to_string(), "r: {(\"007\", 1)}");
    session.undo().unwrap();
    assert_eq!(session.rows("r").unwrap().to_string(), "r: {(2)}");
}

#[test]
fn a_program_finds_its_file_where_it_finds_any_other() {
    let program = "@file(\"c.csv\")\ntype city\nquery city";
    let folder =
        Folder::with(&[("lib/p.scl", program), ("lib/c.csv", CITIES), ("in/c.csv", "n\n1")]);
    folder.run("run lib/p.scl").check(0, ROWS, &[DECLARED]);
    folder.run("run lib/p.scl -F in").check(0, "city: {(1)}\n", &["type city(n: i64)"]);
    folder.write("c.csv", "n\n2");
    folder.run("run c.csv -F in").check(0, "c: {(2)}\n", &["type c(n: i64)"]);
    folder.run("run c.csv -D .").check(1, "", &["would lose its header"]);
}

#[test]
fn empty_parentheses_still_mean_no_columns_if_the_file_has_none() {
    let folder = Folder::with(&[("p.scl", "@file(\"r.csv\") type r()")]);
    for (contents, out, said) in [
        ("()\n", "r: {()}\n", &[][..]),
        ("", "r: {}\n", &[]),
        ("n\n1", "r: {(1)}\n", &["type r(n: i64)"]),
    ] {
        folder.write("r.csv", contents);
        folder.run("run p.scl").check(0, out, said);
    }
    folder.script("", "type r").check(1, "", &["expected `(`"]);
}
