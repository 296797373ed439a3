//! Fact files.

use super::utf16;
use crate::harness::Folder;

const TOWNS: &str = "name: String, floor: i32, area: f64";
const TOWN_ROWS: &str = r#"("Ayr, N.", -2, 0.5), ("Malmö", 7, 156.9)"#;
const CLEAN: &str = "Malmö,7,156.9\n\"Ayr, N.\",-2,0.5\n";
const TEXTS: &str = "a: String, b: String";

/// Loads `contents` with these `options`, by `@file` and by `:import`. There must
/// be these `rows`, and one message for each of `said`; or, without rows, an error.
#[track_caller]
fn check(
    columns: &str,
    options: &str,
    contents: impl AsRef<[u8]>,
    rows: Option<&str>,
    said: &[&str],
) {
    let program = format!("@file(\"r.csv\"{options}) type r({columns})");
    let folder = Folder::with(&[("r.scl", &program)]);
    folder.write("r.csv", contents);
    let (status, out) = rows.map_or((1, String::new()), |rows| (0, format!("r: {{{rows}}}\n")));
    let ran = folder.run("run r.scl -w 2");
    ran.check(status, &out, said);
    assert_eq!(ran.err.matches("r.csv:").count(), said.len(), "{}", ran.err);
    let script =
        format!("type r({columns})\n:import r r.csv {}\nr", options.trim_start_matches(','));
    folder.script("-w 1", &script).check(
        status,
        if rows.is_some() { &out } else { "r: {}\n" },
        said,
    );
}

#[test]
fn every_encoding_gives_the_rows_of_the_clean_file() {
    let marked = format!("\u{feff}{CLEAN}");
    for (contents, said) in [
        (marked.clone().into_bytes(), &[][..]),
        (utf16(&marked, u16::to_le_bytes), &[]),
        (utf16(&marked, u16::to_be_bytes), &[]),
        (utf16(CLEAN, u16::to_le_bytes), &["UTF-16"]),
        (CLEAN.chars().map(|it| it as u8).collect(), &["Windows-1252"]),
    ] {
        check(TOWNS, "", contents, Some(TOWN_ROWS), said);
    }
}

#[test]
fn bytes_that_would_be_garbled_are_refused() {
    for (contents, said) in [
        (&b"\xc3\xa9\ncaf\xe9\n"[..], "r.csv:2:4: the file is not UTF-8"),
        (b"\xff\xfea\0b", "damaged UTF-16"),
        (b"\xff\xfe\0\0a\0\0\0", "UTF-32"),
        (b"\x1f\x8b\x08\0", "gzip data is damaged"),
        (b"PK\x03\x04", "spreadsheet"),
    ] {
        check("String", "", contents, None, &[said]);
    }
}

#[test]
fn every_layout_gives_the_rows_of_the_clean_file() {
    let (header, fields) = (", header = true", r#", fields = ["name", "floor", "area"]"#);
    for (options, contents, said) in [
        ("", format!(",,\n \n{CLEAN}\"\",\"\",\"\"\n,,"), &[][..]),
        ("", "Malmö, 7 ,\u{a0}156.9\r\"Ayr, N.\",−2, 0.5 ".into(), &[]),
        ("", "Malmö\t7\t156.9\nAyr, N.\t-2\t0.5".into(), &["'\\t' was taken"]),
        ("", "Malmö;7;156,9\n;;\n\"Ayr, N.\";-2;0,5".into(), &["';' was taken", "decimal commas"]),
        ("", format!("Town,Level,km2\n{CLEAN}"), &["skipped as a header"]),
        (
            "",
            "area,name,floor\n156.9,Malmö,7\n0.5,\"Ayr, N.\",-2".into(),
            &["header", "by their names"],
        ),
        (header, format!("name,floor,area\n{CLEAN}").replace('\n', ",\n"), &["by their names"]),
        (header, format!("towns\n{CLEAN}"), &[]),
        (
            header,
            format!("Towns, 2020\n\nTown,Level,km2\n{CLEAN}"),
            &["line 3 was skipped as a title"],
        ),
        (header, format!("Towns,,\nNAME,Floor,area\n{CLEAN}"), &["title"]),
        (fields, format!("Towns\nNAME, Floor ,area\n{CLEAN}"), &["title"]),
    ] {
        check(TOWNS, options, contents, Some(TOWN_ROWS), said);
    }
}

#[test]
fn a_bad_row_is_never_guessed_away() {
    for (options, contents, said) in [
        ("", "Ayr,two,0.5\nBath,1,2", "r.csv:1:5: expected i32"),
        ("", "Ayr,NA,NA\nBath,1,2", "r.csv:1:5: expected i32"),
        ("", "Bath,1,2\nTown,Level,km2", "r.csv:2:6: expected i32"),
        ("", "Bath;1;2\nAyr;x;2", "r.csv:2:5: expected i32"),
        ("", "Bath;1;2,5\nAyr;1;1.200", "could mark thousands"),
        ("", "Bath,1,\"1,200\"", "expected f64"),
        (", header = false", "name,floor,area\nBath,1,2", "r.csv:1:6: expected i32"),
        (", deliminator = \",\"", "Bath;1;2", "holds ';'"),
    ] {
        check(TOWNS, options, contents, None, &[said]);
    }
}

#[test]
fn what_has_two_readings_names_the_option_that_settles_it() {
    let (both, priced) = (r#"("a", "b"), ("x", "y")"#, "String, f64");
    let program = format!("@file(\"r.csv\") type r({TEXTS})");
    let named = Folder::with(&[("r.scl", &program), ("r.csv", "a,b\nx,y")]);
    named.run("run r.scl").check(0, &format!("r: {{{both}}}\n"), &["`header = false` keeps it"]);
    check(TEXTS, ", header = true", "b,a\nx,y", Some(r#"("x", "y")"#), &["another order"]);
    check(TEXTS, ", header = false", "a,b\nx,y", Some(both), &[]);
    check(TEXTS, ", header = true", "Pairs\nk,v", Some(r#"("k", "v")"#), &["`fields`"]);
    check(TEXTS, "", "x;y\tz", None, &["`deliminator`"]);
    check(TEXTS, "", ",\n\"\",", Some(r#"("", "")"#), &["nothing but delimiters"]);
    check(priced, "", "x;1,5", Some(r#"("x;1", 5)"#), &["';' fits too"]);
    check(priced, "", "k;v\nx;1,5", Some(r#"("x", 1.5)"#), &["';'", "header", "decimal"]);
    check("String", "", "x;y", Some(r#"("x;y")"#), &[]);
}

#[test]
fn dates_and_booleans_are_read_in_their_common_spellings() {
    let days = r#"(t"2021-03-04 00:00:00 UTC"), (t"2021-03-25 00:00:00 UTC")"#;
    for (options, contents, said) in [
        ("", "4-Mar-2021\n 2021/03/25", &[][..]),
        ("", "4.3.2021\n25.03.2021 00:00", &["day first"]),
        ("", "03/04/2021\n03/25/2021", &["month first"]),
        (", day_first = true", "04/03/2021\n2021-03-25", &[]),
        (", day_first = false", "03-04-2021\n2021-03-25", &[]),
    ] {
        check("DateTime", options, contents, Some(days), said);
    }
    check("DateTime", "", "2021-03-25\n03/04/2021", None, &["`day_first = true`"]);
    check("DateTime", ", day_first = true", "03/25/2021", None, &["expected DateTime"]);
    let truths = "(1, true), (2, false), (3, true), (4, false)";
    check("u8, bool", "", "1,TRUE\n2, no\n3,Y\n4,0", Some(truths), &[]);
}

#[test]
fn what_shows_only_at_the_end_of_a_large_file_holds_for_all_of_it() {
    let contents = ["a;1\n".repeat(200_000).as_bytes(), b"\xe9;0,5"].concat();
    let said = ["Windows-1252", "';'", "decimal commas"];
    check("String, f64", "", contents, Some(r#"("a", 1), ("é", 0.5)"#), &said);
}

#[test]
fn a_code_page_is_read_by_the_option_that_the_warning_names() {
    let (cyrillic, rows) = (b"\xcc\xe8\xf0,a\n", Some(r#"("Мир", "a")"#));
    check(TEXTS, "", cyrillic, Some(r#"("Ìèð", "a")"#), &["the option `encoding`"]);
    check(TEXTS, r#", encoding = "Windows-1251""#, cyrillic, rows, &[]);
    check(TEXTS, r#", encoding = "windows-1251""#, "\u{feff}Мир,a", rows, &[]);
    check(TEXTS, r#", encoding = "utf-8""#, cyrillic, None, &["not UTF-8"]);
    check(TEXTS, r#", encoding = "shift_jis""#, b"\x93\xfa,a", Some(r#"("日", "a")"#), &[]);
    check(TEXTS, r#", encoding = "shift_jis""#, b"a,\x93", None, &["not all Shift_JIS"]);
}

#[test]
fn an_import_reads_its_path_as_a_shell_does_and_its_options_as_a_program_does() {
    let folder = Folder::with(&[("a b.csv", "b;a\nx;y\n")]);
    let import = |rest: &str| folder.script("", &format!("type r({TEXTS})\n:import r {rest}\nr"));
    for rest in [
        r#""a b.csv" deliminator = ";", fields = ["a", "b"]"#,
        r#"a\ b.csv  deliminator=';' fields=("a", "b") header"#,
    ] {
        import(rest).check(0, "r: {(\"y\", \"x\")}\n", &[]);
    }
    import("'a b.csv' # as it comes").check(0, "r: {(\"y\", \"x\")}\n", &["deliminator"]);
    for (rest, said) in [
        ("'a b.csv' sep = ';'", "did you mean `deliminator`?"),
        ("'a b.csv' header = 1", "`header` must be `true` or `false`"),
        ("'a b.csv' encoding = \"klingon\"", "a name such as"),
        ("'a b.csv' fields = \"a\"", "do not fit"),
        ("'a b.csv' \"c.csv\"", "expected an option"),
        ("", "usage: :import NAME FILE [OPTIONS]"),
    ] {
        import(rest).check(1, "r: {}\n", &[said]);
    }
}

#[test]
fn a_year_of_two_digits_needs_its_century() {
    let short = [
        "01/02/20 10:11 +0200",
        "31.01.20",
        "31-Jan-20",
        "\"Jan 31, 20\"",
        "99-01-31 10:11:12.1234",
    ];
    for date in short.into_iter().chain(["\"Fri, 31 Jan 20 10:11:12 +0200\""]) {
        check("DateTime", "", date, None, &["so its century is unknown"]);
    }
    let days = r#"(t"1920-01-31 00:00:00 UTC"), (t"1920-02-01 08:11:00 UTC")"#;
    let dates = "01/02/20 10:11 +0200\n31-Jan-20\n1920-01-31";
    check("DateTime", ", century = 1900, day_first = true", dates, Some(days), &[]);
    check("DateTime", ", century = 2000", "01/02/20", None, &["could be swapped"]);
    let moment = r#"(t"2020-01-31 10:11:12 UTC")"#;
    check("DateTime", "", "2020-01-31 10:11:12+00\n2020-01-31 02:11:12-08", Some(moment), &[]);
}

#[test]
fn quotes_between_tabs_are_text_if_they_are_declared_so_or_can_be_nothing_else() {
    let (track, tabs) = ("u32, String", r#", delimiter = "\t""#);
    let (phrase, live) = ("1\tNeap\n2\t\"Tide\" (live)", r#"(1, "Neap"), (2, "\"Tide\" (live)")"#);
    check(track, tabs, phrase, Some(live), &["`quote = false` declares it"]);
    check(track, "", phrase, Some(live), &["'\\t' was taken", "`quote = false`"]);
    check(track, &format!("{tabs}, quote = false"), phrase, Some(live), &[]);
    check(track, &format!("{tabs}, quote = true"), phrase, None, &["closing quote"]);
    check(
        track,
        tabs,
        "1\t\"Tide\n2\tNeap",
        Some(r#"(1, "\"Tide"), (2, "Neap")"#),
        &["plain text"],
    );
    check(track, "", "1,\"Tide\n2,Neap", None, &["`quote = false`"]);

    let unpaired = "0\tEbb\n1\t\"Tide\n2\tLow 12\"";
    let (merged, apart) =
        (r#"(0, "Ebb"), (1, "Tide\n2\tLow 12")"#, r#"(0, "Ebb"), (1, "\"Tide"), (2, "Low 12\"")"#);
    check(
        track,
        tabs,
        unpaired,
        Some(merged),
        &["on line 2 holds lines that are rows in themselves"],
    );
    check(track, &format!("{tabs}, quote = true"), unpaired, Some(merged), &[]);
    check(track, &format!("{tabs}, quote = \"\""), unpaired, Some(apart), &[]);
    check(track, tabs, "1\t\"two\nlines\"", Some(r#"(1, "two\nlines")"#), &[]);
}

#[test]
fn comments_at_the_top_are_skipped_and_data_that_starts_like_one_is_not() {
    let (pair, header) = (Some(r#"("0", "1")"#), ", header = true");
    check(TEXTS, "", "# From,To\n0,1", pair, &["down to line 1, were skipped as comments"]);
    check("u8, u8", "", "# A \"graph,\"\n#\n\n#From,To\n0,1", Some("(0, 1)"), &["down to line 4"]);
    check(TEXTS, header, "# From,To\n0,1", pair, &[]);
    check(TEXTS, header, "# Ferries\n# From,To\n0,1", pair, &["down to line 1"]);
    check(TEXTS, header, "# Ferries\nFrom,To\n0,1", pair, &["down to line 1"]);
    check(TEXTS, r#", comment = "%""#, "%a,b\n0,1\n% \"end", pair, &[]);
    check(TEXTS, ", comment = false", "# a,b", Some(r##"("# a", "b")"##), &[]);
    check(TEXTS, "", "#f00,red\n#fff,white", Some(r##"("#f00", "red"), ("#fff", "white")"##), &[]);
    check(TEXTS, "", "#a,b\n0,1", Some(r##"("#a", "b"), ("0", "1")"##), &["was loaded as a fact"]);
    check("String, u8", "", "# of cats,3\nb,1", Some(r##"("# of cats", 3), ("b", 1)"##), &[]);
    check("String, u8", "", "#a;1\n#b;2", Some(r##"("#a", 1), ("#b", 2)"##), &["';' was taken"]);
}

#[test]
fn a_gzipped_file_may_be_padded_with_zeros_but_not_with_anything_else() {
    let folder = Folder::with(&[]);
    folder.script("", "rel n = {1, 2}\n:export n n.csv.gz").check(0, "", &[]);
    let packed = std::fs::read(folder.path("n.csv.gz")).unwrap();
    check("u8", "", [&packed[..], &packed, &[0; 10_000]].concat(), Some("(1), (2)"), &[]);
    check("u8", "", [&packed[..], b"\0\0more text here"].concat(), None, &["damaged"]);
}
