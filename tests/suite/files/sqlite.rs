//! SQLite databases. Those that are read here were written by Python's `sqlite3`.

use super::binary::{damaged, fixture, round_trip, with_fixture};
use super::{infers, loads, refuses};
use crate::harness::Folder;

const TOWN: &str = "id: i64, name: String, zip: String, area: f64, port: bool, founded: DateTime";
const TOWNS: &str = r#"(1, "Ayr", "007", 0.5, true, t"1205-05-21 00:00:00 UTC"), (9007199254740993, "Malmö", "12", 7, false, t"1275-06-23 00:00:00 UTC")"#;

/// What `query` gives on the database `name`.
fn ask(folder: &Folder, name: &str, query: &str) -> String {
    let ran = folder.script("", &format!(":import r {name} query = {query:?}\nr"));
    assert_eq!(ran.status, Some(0), "{}", ran.err);
    ran.out.trim_start_matches("r: {").trim_end_matches("}\n").to_owned()
}

#[test]
fn a_table_a_view_or_a_query_is_read() {
    let towns = &fixture("towns.db");
    infers("r.db", "table = \"TOWN\"", towns, TOWN, TOWNS, &[]);
    infers("any.name", "table = \"port\"", towns, "name: String", r#"("Ayr")"#, &[]);
    let query = r#"query = "SELECT count(*), max(a) AS a, min(b) AS a FROM road;""#;
    infers("r.db", query, towns, "count: i64, a: i64, a_2: i64", "(2, 9007199254740993, 1)", &[]);
    let (odd, rows) =
        (r#"table = "odd \"name\" ; --""#, r#"("2", 2.5, ""), ("a", 1, "\\x00\\xFF\\x5CA")"#);
    infers("r.db", odd, towns, "first_name: String, select: f64, bytes: String", rows, &[]);
    loads(
        "r.db",
        "zip: u8, name: Symbol",
        "table = \"town\"",
        towns,
        r#"(7, s"Ayr"), (12, s"Malmö")"#,
        &[],
    );
    refuses("r.db", "String", "", towns, &["\"port\", \"road\", \"town\"", "`table = "]);
    refuses("r.db", "id: i32", "table = \"town\"", towns, &["row 2: expected i32"]);
    refuses("r.db", "String", "query = \"SELECT x FROM town\"", towns, &["no such column: x"]);
}

#[test]
fn null_is_a_gap() {
    let folder = with_fixture("towns.db");
    folder.script("", ":import road towns.db").check(
        1,
        "",
        &["row 2", "`km`", "`missing = \"skip\"`"],
    );
    let script = ":import road towns.db missing = \"skip\"\nroad";
    folder.script("", script).check(
        0,
        "road: {(1, 9007199254740993, 1100)}\n",
        &["1 row with a gap"],
    );
}

#[test]
fn reading_changes_no_file_and_makes_none() {
    let folder = with_fixture("logged.db");
    folder.run("run logged.db").check(0, "logged: {(1), (2)}\n", &["type logged(n: i64)"]);
    for query in [
        "DELETE FROM only_one RETURNING n",
        "SELECT 1; DROP TABLE only_one",
        "ATTACH 'other.db' AS other",
        "VACUUM INTO 'copy.db'",
        "PRAGMA journal_mode = DELETE",
        "CREATE TEMP TABLE t(n)",
    ] {
        let script = format!(":import r logged.db query = {query:?}");
        folder.script("", &script).check(1, "", &["must be one `SELECT`"]);
    }
    assert_eq!(folder.names(), ["logged.db"]);
    assert_eq!(std::fs::read(folder.path("logged.db")).unwrap(), fixture("logged.db"));
}

#[test]
fn a_query_without_end_keeps_to_the_limits() {
    let endless =
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n";
    let script = format!(":import r logged.db query = {endless:?}");
    with_fixture("logged.db").script("--max-seconds 1", &script).check(
        1,
        "",
        &["longer than the limit"],
    );
}

#[test]
fn each_table_of_a_database_on_the_command_line_is_a_relation() {
    let folder = Folder::with(&[]);
    folder.script("", "rel a(1)\nrel b(\"x\")\n:export a g.db\n:export b g.db").check(0, "", &[]);
    folder.run("run g.db").check(
        0,
        "a: {(1)}\nb: {(\"x\")}\n",
        &["type a(column1: i64)", "type b("],
    );
}

#[test]
fn what_is_written_reads_back() {
    let folder = round_trip("r.db", "r.db");
    assert_eq!(
        ask(
            &folder,
            "r.db",
            "SELECT typeof(small), typeof(huge), single, strftime('%Y', at) FROM r"
        ),
        r#"("integer", "text", 0.1, "2020")"#
    );
    assert_eq!(folder.names(), ["r.db"]);
}

#[test]
fn writing_a_table_leaves_the_rest_of_its_database() {
    let folder = with_fixture("towns.db");
    let program = "rel town(\"new\")\n@file(\"towns.db\") query town\n@file(\"towns.db\", table = \"a\\\"; DROP TABLE road\") query town";
    folder.write("p.scl", program);
    folder.run("run p.scl").check(0, "", &["wrote 1 row", "wrote 1 row"]);
    let counts = r#"SELECT count(*), (SELECT * FROM town), (SELECT * FROM "a""; DROP TABLE road") FROM road"#;
    assert_eq!(ask(&folder, "towns.db", counts), r#"(2, "new", "new")"#);

    // The index is kept with its table, and refuses the second set of rows.
    folder.script("", "rel road(1, 2, 3)\n:export road towns.db").check(0, "", &[]);
    folder.script("", "rel road = {(4, 5, 6), (4, 5, 7)}\n:export road towns.db").check(
        1,
        "",
        &["UNIQUE"],
    );
    assert_eq!(ask(&folder, "towns.db", "SELECT * FROM road"), "(1, 2, 3)");
    folder.script("", "rel port(1)\n:export port towns.db").check(1, "", &["is a view"]);
    folder.write("other.db", "no database");
    folder.script("", "rel n(1)\n:export n other.db").check(1, "", &["no SQLite database"]);
    assert_eq!(folder.read("other.db"), "no database");
}

#[test]
fn a_table_in_use_is_replaced_only_if_nothing_is_lost() {
    for (script, loss) in [
        (":import port towns.db\nrel town(1)\n:export town towns.db", "the rows of `port`"),
        (
            ":import town towns.db fields = \"name\"\n:export town towns.db",
            "any field that was not loaded",
        ),
        (
            "type town(name: String)\n:import town towns.db\n:export town towns.db",
            "the fields that were not loaded",
        ),
        (":import road towns.db fill = 0\n:export road towns.db", "its gaps"),
        (
            ":import town towns.db query = \"SELECT * FROM town LIMIT 1\"\n:export town towns.db",
            "its query",
        ),
        (":import town towns.db\n:save towns.db", "its rows"),
    ] {
        let folder = with_fixture("towns.db");
        folder.script("", script).check(1, "", &["was not written", loss]);
        assert_eq!(std::fs::read(folder.path("towns.db")).unwrap(), fixture("towns.db"));
    }
    let folder = with_fixture("towns.db");
    let script = ":import town towns.db\nrel n(1)\n:export n towns.db\n-town(1, _, _, _, _, _)\n:export town towns.db\n:export town towns.db";
    folder.script("", script).check(0, "", &["type town"]);
    assert_eq!(
        ask(
            &folder,
            "towns.db",
            "SELECT name, founded || '.', (SELECT count(*) FROM road) FROM town"
        ),
        r#"("Malmö", "1275-06-23.", 2)"#
    );
}

#[test]
fn the_only_table_stays_in_use_when_another_comes() {
    let script = "type r(u8)\n:import r logged.db\nrel only_one(5)\nrel n(1)\n:export n logged.db\n:export only_one logged.db";
    with_fixture("logged.db").script("", script).check(1, "", &["would lose the rows of `r`"]);
}

#[test]
fn a_damaged_database_gives_rows_or_an_error() {
    damaged("towns.db", "table = \"town\"");
    let mut contents = fixture("towns.db");
    let name = contents.windows(4).position(|it| it == b"zip ").unwrap();
    contents[name] = 0xff;
    let folder = Folder::with(&[]);
    folder.write("r.db", contents);
    let ran = folder.script("", ":import town r.db");
    assert_eq!(ran.err, "error: r.db: the name or the type of a column is not UTF-8\n");
}

#[test]
fn souffle_writes_several_relations_to_one_database_and_reads_them_back() {
    let declarations = ".type List = [head: symbol, tail: List]\n.decl a(n: number, u: unsigned, x: float)\n.decl b(s: symbol, l: List)\n.decl c()\n";
    let facts = "a(-1, 4294967295, 0.1). b(\"007\", [\"x, ]\\t\\\"\", nil]). c().\n";
    let folder = Folder::with(&[
        (
            "w.dl",
            &format!(
                "{declarations}{facts}.output a, b, c(IO=sqlite, dbname=\"all.db\")\n.output a(IO=sqlite)"
            ),
        ),
        (
            "r.dl",
            &format!(
                "{declarations}.input a(IO=sqlite)\n.input b, c(IO=sqlite, filename=\"all.db\")\n.output a, b, c"
            ),
        ),
    ]);
    for _ in 0..2 {
        folder.run("run w.dl -D out").check(0, "", &[]);
    }
    assert_eq!(
        ask(&folder, "out/all.db", "SELECT u, x, s FROM a, b"),
        r#"(4294967295, 0.1, "007")"#
    );
    folder.run("run r.dl -F out -D again").check(0, "", &[]);
    let read = ["a", "b", "c"].map(|name| folder.read(&format!("again/{name}.csv")));
    assert_eq!(read, ["-1\t4294967295\t0.100000001\n", "007\t[x, ]\t\", nil]\n", "()\n"]);
}

#[test]
fn souffle_reads_its_own_views_and_may_write_beside_them() {
    let folder = with_fixture("souffle_views.db");
    let program = |size: &str, output: &str| {
        let database = "IO=sqlite, dbname=\"souffle_views.db\"";
        folder.write("p.dl", format!(".decl size({size})\n.input size({database})\n.decl big(s: symbol)\nbig(s) :- size(s, n), n > 9.\n.output {output}({database})"));
        folder.run("run p.dl -D .")
    };
    program("s: symbol, n: unsigned", "big").check(0, "", &[]);
    assert_eq!(ask(&folder, "souffle_views.db", "SELECT s FROM big"), r#"("007")"#);
    program("s: symbol, n: unsigned", "size").check(0, "", &[]);
    assert_eq!(
        ask(&folder, "souffle_views.db", "SELECT * FROM size"),
        r#"("007", 4294967295), ("a b", 5)"#
    );
    program("s: symbol, n: number", "big").check(
        1,
        "",
        &["row 1: the column `n` needs a `number`"],
    );
}
