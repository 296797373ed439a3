use std::fs;
use std::io::Write;

use super::*;
use crate::{DateTime, Duration, FieldSelection, Monitor, Span, Type, Value};

fn columns(schema: &str) -> Vec<Column> {
    let column = |text: &str| {
        let (name, ty) = text.split_once(':').unwrap();
        Column { name: Some(name.into()), ty: Type::named(ty).unwrap() }
    };
    schema.split_whitespace().map(column).collect()
}

fn reader(workers: usize) -> FactReader {
    FactReader { workers: workers.try_into().unwrap(), ..FactReader::default() }
}

fn fact_file(name: &str) -> FactFile {
    FactFile::new("r".into(), name, Span::default())
}

/// The rows in file order and the notes, or the error, at one worker and at three.
fn outcome(file: &FactFile, schema: &str, contents: impl AsRef<[u8]>) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(&file.path);
    fs::write(&path, contents).unwrap();
    let [alone, shared] = [1, 3].map(|workers| {
        let mut notes = Vec::new();
        match reader(workers).read(&path, file, &columns(schema), Reading::Declared, &mut notes) {
            Ok(table) => (table.rows().map(|row| format!("({})", row.iter().format(", "))))
                .chain(notes.iter().map(ToString::to_string))
                .join(" "),
            Err(error) => error.to_string(),
        }
    });
    assert!(alone == shared, "the number of workers changes the outcome");
    alone.replace(&*path.to_string_lossy(), "F")
}

fn check(name: &str, schema: &str, cases: &[(&str, &str)]) {
    for (contents, expected) in cases {
        assert_eq!(outcome(&fact_file(name), schema, contents), *expected, "{contents:?}");
    }
}

#[test]
fn marks_line_ends_and_blank_lines_do_not_change_the_rows() {
    let rows = r#"(1, "a") (-2, " b")"#;
    let files =
        ["1,a\n-2, b\n", "\u{feff}1,a\r\n-2, b\r\n", "1,a\r-2, b", "\n1,\"a\"\n\n\"-2\", b"];
    check("r.csv", "n:i32 s:String", &files.map(|contents| (contents, rows)));
    check("r.TSV", "n:i32 s:String", &[("1\ta\n-2\t b", rows), ("", "")]);
}

#[test]
fn a_bad_row_is_named_by_line_column_and_type() {
    check(
        "r.csv",
        "s:String n:u8",
        &[
            ("a,1\r\né,x\r\n", r#"F:2:3: expected u8 for column `n`, found "x""#),
            ("\"a\nb\",256", r#"F:2:4: expected u8 for column `n`, found "256""#),
            ("a,1\nb\n", "F:2:1: expected 2 fields, found 1"),
            ("a,1,2\n", "F:1:5: expected 2 fields, found 3"),
            (
                "a,1\n\"b,2\nc,3\n",
                "F:2:1: this quote is never closed; if quotes are plain text here, give the option `quote = false`",
            ),
            (
                "\"a\"b,1",
                "F:1:4: text follows a closing quote; write a quote inside a field as \"\", or give the option `quote = false`",
            ),
        ],
    );
}

#[test]
fn fields_are_selected_and_unpivoted_by_name() {
    let names = |names: &str| names.split(' ').map(String::from).collect::<Vec<_>>();
    let read = |selection, schema| {
        let file =
            FactFile { selection, leading_tag: crate::LeadingTag::Dropped, ..fact_file("r.csv") };
        outcome(&file, schema, "p,id,a,b\n0.5,1,x,y\n")
    };
    let unpivot = |fields| FieldSelection::Unpivot { keys: names("id"), fields };
    let triple = "k:i32 f:Symbol v:String";
    assert_eq!(read(FieldSelection::Named(names("b id")), "b:char k:i32"), "('y', 1)");
    assert_eq!(read(unpivot(None), triple), r#"(1, s"a", "x") (1, s"b", "y")"#);
    assert_eq!(read(unpivot(Some(names("b"))), triple), r#"(1, s"b", "y")"#);
    assert!(read(FieldSelection::Named(names("c")), "c:char").contains("no field is named \"c\""));
    assert!(read(unpivot(None), "k:i32").contains("make 3 columns"));
}

#[test]
fn json_lines_hold_arrays_or_objects() {
    check(
        "r.jsonl",
        "n:u8 s:String",
        &[
            ("[1, \"a\"]\n\n{\"s\": \"b\", \"n\": 2, \"other\": null}", r#"(1, "a") (2, "b")"#),
            ("[1, \"a\"]\n[true, 2]", r#"F:2:2: expected u8 for column `n`, found "true""#),
            (
                "{\"n\": 1}",
                r#"F:1:1: no field is named "s"; there are "n". If that is a gap, the option `missing = "skip"` leaves the row out, and `fill` gives a value"#,
            ),
            ("[]", "F:1:1: expected 2 fields, found 0"),
            ("[1, x]", "F:1:5: expected a JSON array or object: expected value"),
        ],
    );
}

#[test]
fn integers_of_every_length_read_as_the_standard_library_reads_them() {
    let mut random = fastrand::Rng::with_seed(1);
    let numbers: Vec<i64> = (0..60_000).map(|_| random.i64(..) >> random.u32(..64)).collect();
    let numbers = [&[i64::MIN, i64::MAX, 0], &numbers[..]].concat();
    let expected = numbers.iter().map(|number| format!("({number})")).join(" ");
    assert!(outcome(&fact_file("r.csv"), "n:i64", numbers.iter().join("\n")) == expected);
    let too_big = r#"F:1:1: expected u32 for column `n`, found "4294967296""#;
    check("r.csv", "n:u32", &[("4294967296\n0000000\n", too_big), ("+7\n0000008\n", "(7) (8)")]);
}

#[test]
fn quoted_fields_read_the_same_with_and_without_anything_special_in_them() {
    let rows = r#""1","a,b"
"2",""
" 3","a ""b"""
"4","a
b"
5,"c""#;
    let read = r#"(1, "a,b") (2, "") (3, "a \"b\"") (4, "a\nb") (5, "c")"#;
    check("r.csv", "n:u32 s:String", &[(rows, read), ("\"\",\"\"\n\"6\",d", r#"(6, "d")"#)]);
}

#[test]
fn a_large_file_may_be_cut_inside_quotes_and_fail_late() {
    let file = FactFile { header: Some(true), quoting: Some(true), ..fact_file("r.csv") };
    let field = "1,2\r\n".repeat(200_000);
    let read = outcome(&file, "n:u8 s:String", format!("n,s\n7,\"{field}\"\n"));
    assert!(read == format!("(7, {field:?})"));
    let read = outcome(&file, "n:u8 s:u8", format!("n,s\r\n{field}3,?"));
    assert_eq!(read, r#"F:200002:3: expected u8 for column `s`, found "?""#);
}

#[test]
fn shares_follow_the_head_of_the_file_and_fail_on_what_it_does_not_show() {
    let folder = tempfile::tempdir().unwrap();
    let (path, columns) = (folder.path().join("r.csv"), columns("s:String x:f64"));
    let file = FactFile { header: Some(true), ..fact_file("r.csv") };
    let read = |index, count| {
        reader(1).read_split(
            &path,
            &file,
            &columns,
            Reading::Declared,
            FileSplit { index, count },
            &mut Vec::new(),
        )
    };
    let rows = (0..1000).map(|n| format!("a;{n},5\n")).join("");
    fs::write(&path, format!("Title\ns;x\n{rows}")).unwrap();
    let shared = (0..3).flat_map(|index| read(index, 3).unwrap().rows().collect_vec());
    assert!(shared.eq(read(0, 1).unwrap().rows()));
    for late in [&b"a;0,5"[..], b"\xe9;1"] {
        fs::write(&path, ["a;1\n".repeat(50_000).as_bytes(), late].concat()).unwrap();
        assert!(read(1, 2).is_err());
        assert_eq!(read(0, 1).unwrap().len(), 50_000);
    }
}

#[test]
fn what_is_written_reads_back_as_the_same_rows() {
    let texts = ["\u{feff}", "", " ", "a,b\tc", "\"", "line\r\nbreak", "\0a", "()"];
    let mut tables: Vec<Vec<Vec<Value>>> = vec![
        texts.map(|text| vec![text.into()]).into(),
        texts.map(|text| vec![text.into(), "".into()]).into(),
        vec![vec![]],
    ];
    tables.push(vec![vec![
        u128::MAX.into(),
        i128::MIN.into(),
        Value::f32(0.1).unwrap(),
        Value::f64(f64::NEG_INFINITY).unwrap(),
        '\n'.into(),
        true.into(),
        Value::Symbol("s\"".into()),
        Value::Entity(7),
        Value::DateTime(DateTime::from_unix_nanos(1_500_000_000).unwrap()),
        Value::Duration(Duration::new(-14, -1_500_000_001).unwrap()),
    ]]);
    let folder = tempfile::tempdir().unwrap();
    for (rows, name) in itertools::iproduct!(&tables, ["r.csv", "r.tsv", "r.jsonl", "r.tsv.gz"]) {
        let mut table = Table::new(rows[0].iter().map(Value::ty));
        rows.iter().for_each(|row| table.push(row).unwrap());
        let columns: Vec<Column> = table.types().iter().map(|&ty| ty.into()).collect();
        let path = folder.path().join(name);
        write_table(&path, None, &table, &Monitor::default()).unwrap();
        assert_eq!(
            reader(1)
                .read(&path, &fact_file(name), &columns, Reading::Imported, &mut Vec::new())
                .unwrap(),
            table,
            "{name}"
        );
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("r.csv");
    fs::write(&path, "old").unwrap();
    let monitor = Monitor::default();
    assert!(write_atomically(&path, &monitor, |_| Err(std::io::Error::other("full"))).is_err());
    let cancelled = write_atomically(&path, &monitor, |out| {
        out.write_all(b"new").and_then(|()| out.flush()).map(|()| monitor.cancel())
    });
    assert!(matches!(cancelled.unwrap_err().problem, FileProblem::Cancelled));
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_file_is_sought_in_the_data_folder_then_here_then_beside_the_program() {
    let file = FactFile { program_folder: Some("lib".into()), ..fact_file("absent.csv") };
    let error = FactReader { folder: Some("data".into()), ..reader(1) }.locate(&file).unwrap_err();
    let places = "data/absent.csv, then absent.csv, then lib/absent.csv";
    assert_eq!(error.to_string(), format!("absent.csv: no such file; looked for {places}"));
}

#[test]
fn text_that_begins_like_another_kind_of_file_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let file = FactFile::new("r".into(), folder.path().join("r.csv"), Span::default());
    for text in ["\0a\0", "PK\x03\x04", "# note"] {
        let mut table = Table::new([Type::String]);
        table.push(&[text.into()]).unwrap();
        write_table(&file.path, None, &table, &Monitor::default()).unwrap();
        let read = reader(1).read(
            &file.path,
            &file,
            &columns("t:String"),
            Reading::Imported,
            &mut Vec::new(),
        );
        assert_eq!(read.unwrap(), table);
    }
}

#[test]
fn a_file_that_is_replaced_is_read_as_it_was_and_one_that_is_rewritten_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let (path, other) = (folder.path().join("r.csv"), folder.path().join("new.csv"));
    let (file, columns) = (fact_file("r.csv"), columns("n:u8"));
    let layout = Layout::of(&file, &columns, HeaderRow::Absent);
    fs::write(&path, "1\n".repeat(400_000)).unwrap();
    let handle = Handle::open(&path).unwrap();
    fs::write(&other, "2\n".repeat(400_000)).and_then(|()| fs::rename(&other, &path)).unwrap();
    let (table, _) = reader(3).read_guessing(&handle, &path, layout, FileSplit::WHOLE).unwrap();
    assert!(table.len() == 400_000 && table.rows().all(|row| row == [Value::U8(1)]));
    assert!(!handle.has_changed().unwrap());

    let handle = Handle::open(&path).unwrap();
    fs::write(&path, "3\n").unwrap();
    assert!(handle.has_changed().unwrap());
}

#[test]
fn rows_in_quotes_and_stray_quotes_are_found_far_down_a_large_file() {
    let read = |last: &str| {
        let read = outcome(&fact_file("r.tsv"), "n:u8 s:String", "1\ta\n".repeat(200_000) + last);
        read.replace("(1, \"a\") ", "")
    };
    assert!(read("2\t\"b\n3\tc\"\n").contains("F: a quoted field that starts on line 200001 "));
    assert!(read("2\t\"b\" c\n").starts_with(r#"(2, "\"b\" c") F: quotes were read as plain"#));
}

#[test]
fn a_load_can_be_cancelled() {
    let folder = tempfile::tempdir().unwrap();
    let (path, reader) = (folder.path().join("r.csv"), reader(3));
    fs::write(&path, "1\n".repeat(400_000)).unwrap();
    reader.monitor.cancel();
    let read = reader.read(
        &path,
        &fact_file("r.csv"),
        &columns("n:u8"),
        Reading::Declared,
        &mut Vec::new(),
    );
    assert!(matches!(read.unwrap_err().problem, FileProblem::Cancelled));
}

#[test]
fn a_format_that_the_build_lacks_names_its_feature() {
    let read = outcome(&fact_file("r.db"), "n:u8", "SQLite format 3\0");
    assert_eq!(
        read,
        "F: this build of tidelog lacks SQLite; build it with the cargo feature `sqlite`"
    );
}
