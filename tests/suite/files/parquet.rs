//! Parquet files. Those that are read here were written by DuckDB, pyarrow and Polars.

use super::binary::{damaged, fixture, round_trip, with_fixture};
use super::{infers, loads, refuses};
use crate::harness::Folder;

#[test]
fn every_usual_writer_and_codec_gives_the_same_rows() {
    let rows = r#"(1, "Ayr", 0.5), (2, "Malmö", 156.9), (3, "Ayr", 7)"#;
    for writer in ["duckdb", "polars", "snappy", "gzip", "lz4", "none"] {
        let contents = fixture(&format!("towns_{writer}.parquet"));
        infers("r.parquet", "", contents, "id: i64, Town_Name: String, area: f64", rows, &[]);
    }
    refuses("r.parquet", "id: u8", "", fixture("towns_brotli.parquet"), &["Brotli"]);
}

#[test]
fn every_type_keeps_its_value() {
    let columns = "truth: bool, tiny: i64, u32_: i64, u64_: i128, single: f32, double: f64, price: f64, \
        exact: String, day: DateTime, moment: DateTime, time: String, length: Duration, uuid: String, \
        bytes: String, list: String, address_city: String";
    let row = concat!(
        r#"(true, -1, 4294967295, 18446744073709551615, 0.1, 0.1, -12.5, "1234567890123456789012.5", "#,
        r#"t"2020-01-31 00:00:00 UTC", t"2020-01-31 10:11:12.500 UTC", "10:11:00", d"R1MO PT172800S", "#,
        r#""00112233-4455-6677-8899-aabbccddeeff", "\\x00A", "[1,null]", "Ayr")"#
    );
    infers("r.parquet", "", fixture("every_type.parquet"), columns, row, &[]);
    infers(
        "r.pq",
        "",
        fixture("spark.parquet"),
        "at: DateTime, id: i64",
        r#"(t"1500-01-02 03:04:05 UTC", 7)"#,
        &[],
    );
}

#[test]
fn a_declared_relation_takes_fields_by_name_or_in_order() {
    let towns = &fixture("towns_snappy.parquet");
    loads(
        "r.bin",
        "area: f32, id: String",
        "",
        towns,
        r#"(0.5, "1"), (7, "3"), (156.9, "2")"#,
        &[],
    );
    loads(
        "r.parquet",
        "u8, Symbol, f64",
        "",
        towns,
        r#"(1, s"Ayr", 0.5), (2, s"Malmö", 156.9), (3, s"Ayr", 7)"#,
        &[],
    );
    refuses("r.parquet", "area: i32", "", towns, &["row 1: expected i32"]);
    refuses("r.parquet", "u8, u8", "", towns, &["`fields`"]);
}

#[test]
fn a_null_is_a_gap() {
    let (gaps, fields) = (&fixture("gaps.parquet"), r#"fields = ["n", "s"]"#);
    refuses("r.parquet", "n: u8, s: String", "", gaps, &["row 2", "`missing = \"skip\"`"]);
    loads("r.parquet", "n: u8, s: String", "missing = \"skip\"", gaps, r#"(1, "a")"#, &["2 rows"]);
    let filled = r#"(0, "b"), (1, "a"), (3, "?")"#;
    infers(
        "r.parquet",
        &format!(r#"{fields}, fill = [0, "?"]"#),
        gaps,
        "n: i64, s: String",
        filled,
        &["2 gaps"],
    );
    refuses("r.parquet", "deep: String", "", gaps, &["lists within lists"]);
}

#[test]
fn what_is_written_reads_back() {
    assert_eq!(round_trip("r.parquet", "unit.parquet").names(), ["r.parquet", "unit.parquet"]);
}

#[test]
fn threads_share_row_groups_and_parts_of_one() {
    let rule = "rel r(n, (n % 7) as String) = n in 0..300000";
    let folder = Folder::with(&[("w.scl", &format!("{rule}\n@file(\"r.parquet\") query r"))]);
    folder.run("run w.scl").check(0, "", &["wrote 300000 rows"]);
    let check = "rel wrong(n) = r(n, s) and s != (n % 7) as String\n:size r\nwrong";
    for workers in ["-w 1", "-w 3"] {
        folder.script(&format!("r.parquet {workers}"), check).check(
            0,
            "r\t300000\nwrong: {}\n",
            &["type r(n: i64"],
        );
    }
}

#[test]
fn a_file_in_use_is_replaced_only_if_nothing_is_lost() {
    let folder = with_fixture("towns_none.parquet");
    let export = |first: &str| {
        folder.script(
            "",
            &format!("{first}\n:import r towns_none.parquet\n:export r towns_none.parquet"),
        )
    };
    export("type r(id: i32)").check(1, "", &["would lose the fields that were not loaded"]);
    export("").check(1, "", &["would lose the names of its fields"]);
    folder.script("", "rel n(x) = x in 0..2\n:export n n.parquet").check(0, "", &[]);
    folder.script("n.parquet", "+n(2)\n:export n n.parquet").check(0, "", &["type n"]);
    folder.run("run n.parquet").check(0, "n: {(0), (1), (2)}\n", &["type n"]);
}

#[test]
fn a_damaged_file_gives_rows_or_an_error() {
    for name in ["every_type.parquet", "towns_none.parquet", "towns_polars.parquet"] {
        damaged(name, "");
    }
}
