//! Program files.

use std::fs;

use super::utf16;
use crate::harness::{Folder, repository};

/// For each language, the files of a program, of which the last is in that language.
const PROGRAMS: [&[&str]; 6] = [
    &["shortest_paths.scl"],
    &["transit/transit.domain"],
    &["transit/transit.domain", "transit/transit.substance"],
    &["transit/transit.domain", "transit/transit.substance", "transit/transit.style"],
    &["kite/kite.geo"],
    &["bank/Account.col"],
];

/// Hands `check` a folder with each program, the command that runs it, and its last file's name and text.
fn for_each_language(check: impl Fn(&Folder, &str, &str, &str)) {
    for files in PROGRAMS {
        let read = |name| fs::read_to_string(repository(&format!("examples/{name}"))).unwrap();
        let folder = Folder::with(&[]);
        files.iter().for_each(|name| folder.write(name, read(name)));
        let last = &files[files.len() - 1];
        check(&folder, &format!("run -w 1 {}", files.join(" ")), last, &read(last));
    }
}

#[test]
fn marks_encodings_line_ends_and_tabs_do_not_change_a_program() {
    for_each_language(|folder, command, name, text| {
        let clean = folder.run(command);
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let old_mac = text.replace("\n  ", "\n\t").replace('\n', "\r");
        for bytes in [utf16(&windows, u16::to_le_bytes), windows.into(), old_mac.into()] {
            folder.write(name, bytes);
            folder.run(command).check(0, &clean.out, &[]);
        }
    });
}

#[test]
fn a_character_that_looks_like_another_is_named() {
    for_each_language(|folder, command, name, text| {
        folder.write(name, format!("{text}\n“a”\n"));
        folder.run(command).check(1, "", &["curly quote", "U+201C"]);
        let is_code = |line: &&str| line.starts_with(char::is_alphabetic);
        let statement = text.rfind(text.lines().rfind(is_code).unwrap()).unwrap();
        let inside = statement + text[statement..].find([' ', '(', '\n']).unwrap();
        for (at, space) in [(text.len(), '\u{a0}'), (statement, '\u{202f}'), (inside, '\u{a0}')] {
            folder.write(name, format!("{}{space}{}", &text[..at], &text[at..]));
            folder.run(command).check(1, "", &["non-breaking space"]);
        }
    });
    let folder =
        Folder::with(&[("open.scl", "rel a(\"b”)"), ("good.scl", "rel a(\"“b”\u{a0}\") //\u{a0}")]);
    folder.run("run open.scl").check(1, "", &["curly quote", "U+201D"]);
    folder.run("run good.scl").check(0, "a: {(\"“b”\\u{a0}\")}\n", &[]);
}
