//! Files as people save them, and the files that are written.

#[cfg(any(feature = "parquet", feature = "sqlite"))]
mod binary;
mod exchange;
mod facts;
mod guard;
mod inference;
#[cfg(unix)]
mod interruptions;
mod layouts;
#[cfg(target_os = "linux")]
mod memory;
#[cfg(feature = "parquet")]
mod parquet;
mod programs;
#[cfg(feature = "sqlite")]
mod sqlite;
mod writing;

use crate::harness::{Folder, Ran};

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// What `@file` and what `:import` make of a file with this `name`, for a relation that has these
/// `columns` or is not declared.
fn load(name: &str, columns: Option<&str>, options: &str, contents: &[u8]) -> [Ran; 2] {
    let (columns, comma) =
        (columns.map(|it| format!("({it})")), if options.is_empty() { "" } else { "," });
    let program =
        format!("@file({name:?}{comma}{options}) type r{}", columns.as_deref().unwrap_or_default());
    let folder = Folder::with(&[("r.scl", &program)]);
    folder.write(name, contents);
    let declaration = columns.map(|it| format!("type r{it}")).unwrap_or_default();
    [
        folder.run("run r.scl -w 2"),
        folder.script("-w 1", &format!("{declaration}\n:import r {name} {options}\nr")),
    ]
}

/// There must be these `rows`, and one warning for each of `said`.
#[track_caller]
fn loads(
    name: &str,
    columns: &str,
    options: &str,
    contents: impl AsRef<[u8]>,
    rows: &str,
    said: &[&str],
) {
    for ran in load(name, Some(columns), options, contents.as_ref()) {
        ran.check(0, &format!("r: {{{rows}}}\n"), said);
        assert_eq!(ran.err.matches("warning:").count(), said.len(), "{}", ran.err);
    }
}

/// As [`loads`], but the `columns` must be inferred, and their declaration printed.
#[track_caller]
fn infers(
    name: &str,
    options: &str,
    contents: impl AsRef<[u8]>,
    columns: &str,
    rows: &str,
    said: &[&str],
) {
    for ran in load(name, None, options, contents.as_ref()) {
        ran.check(0, &format!("r: {{{rows}}}\n"), &[&format!("type r({columns})\n")]);
        assert!(said.iter().all(|it| ran.err.contains(it)), "{}", ran.err);
        assert_eq!(ran.err.matches("warning:").count(), said.len(), "{}", ran.err);
    }
}

#[track_caller]
fn refuses(name: &str, columns: &str, options: &str, contents: impl AsRef<[u8]>, said: &[&str]) {
    let [run, import] = load(name, Some(columns), options, contents.as_ref());
    run.check(1, "", said);
    import.check(1, "r: {}\n", said);
}
