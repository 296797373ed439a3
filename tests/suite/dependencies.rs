//! Which part of the code may name which, held by reading the sources. Comments are not code, and may
//! name anything.

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;

/// No file under `folder` may have any of the `forbidden` words in its code. A word without
/// capitals is forbidden in any letter case.
struct Rule {
    reason: &'static str,
    folder: String,
    forbidden: Vec<String>,
}

/// The folders of the frontends crate that are no language.
const SHARED_FOLDERS: [&str; 2] = ["common", "compile"];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn rules() -> Vec<Rule> {
    let folders = fs::read_dir(root().join("frontends/src")).unwrap().map(|it| it.unwrap().path());
    let names = folders
        .filter(|it| it.is_dir())
        .map(|it| it.file_name().unwrap().to_str().unwrap().to_owned());
    let languages = names.filter(|it| !SHARED_FOLDERS.contains(&it.as_str())).collect_vec();
    assert!(languages.len() >= 4, "{languages:?}");
    let modules = |except: &str| languages.iter().filter(|it| *it != except).cloned().collect_vec();
    let variants = tidelog::Language::ALL.iter().map(|it| format!("Language::{it:?}"));
    let any_language = modules("").into_iter().chain(variants).collect_vec();
    let words = |words: &[&str]| words.iter().map(|&it| it.to_owned()).collect_vec();
    let rule =
        |reason, folder: &str, forbidden| Rule { reason, folder: folder.to_owned(), forbidden };

    let mut rules = vec![
        rule("the driver names no language", "frontends/src/compile", any_language.clone()),
        rule("what is shared names no language", "frontends/src/common", any_language.clone()),
        rule("the trait names no language", "frontends/src/frontend.rs", any_language.clone()),
        rule(
            "only the list names the languages",
            "frontends/src/language.rs",
            any_language.clone(),
        ),
        rule(
            "the frontends do not know how rules run",
            "frontends/src",
            words(&["timely", "differential_dataflow"]),
        ),
        rule(
            "the command uses the `tidelog` crate alone",
            "repl/src/bin",
            words(&[
                "tidelog_frontends",
                "tidelog_engine",
                "tidelog_formats",
                "tidelog_stock",
                "tidelog_probability",
            ]),
        ),
        rule(
            "the Python package uses the `tidelog` crate alone",
            "python/src",
            words(&["tidelog_frontends", "tidelog_engine", "tidelog_probability"]),
        ),
        rule(
            "the dataflow knows nothing of clusters",
            "engine/src/dataflow",
            words(&["crate::cluster", "cluster::", "Cluster"]),
        ),
        rule("the engine names no language", "engine/src", modules("tiny")),
        rule("the formats name no language", "formats/src", modules("tiny")),
        rule("the reasoning about tags names no language", "probability/src", modules("tiny")),
        rule("the stock operators name no language", "stock/src", modules("tiny")),
    ];
    for language in &languages {
        let folder = format!("frontends/src/{language}");
        rules.push(rule("no language names another", &folder, modules(language)));
        rules.push(rule(
            "no language knows the driver",
            &folder,
            words(&["crate::compile", "Compiled"]),
        ));
    }
    rules
}

/// The Rust files at or under `path`. Those that hold only tests may drive any part.
fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) if path.extension().is_some_and(|it| it == "rs") && !path.ends_with("tests.rs") => {
            vec![path.to_owned()]
        }
        Err(_) => Vec::new(),
    }
}

impl Rule {
    /// The number and the forbidden word of each line of `text` that breaks this rule.
    fn breaches(&self, text: &str) -> Vec<(usize, &str)> {
        let code = text.lines().map(|line| line.split("//").next().unwrap_or_default());
        let breaches = code.zip(1..).filter_map(|(line, number)| {
            Some((number, self.forbidden.iter().find(|word| has_word(line, word))?.as_str()))
        });
        breaches.collect()
    }
}

fn has_word(line: &str, word: &str) -> bool {
    let line =
        if word.contains(char::is_uppercase) { line.to_owned() } else { line.to_lowercase() };
    let in_word = |it: char| it.is_alphanumeric() || it == '_';
    line.match_indices(word).any(|(at, _)| {
        let runs_on = word.ends_with(in_word) && line[at + word.len()..].starts_with(in_word);
        !line[..at].ends_with(in_word) && !runs_on
    })
}

#[test]
fn no_part_names_what_it_must_not_know() {
    let mut found = Vec::new();
    for rule in rules() {
        let files = files(&root().join(&rule.folder));
        assert!(!files.is_empty(), "{} has no sources", rule.folder);
        for file in files {
            for (line, word) in rule.breaches(&fs::read_to_string(&file).unwrap()) {
                found.push(format!(
                    "{}:{line} names `{word}`, but {}",
                    file.display(),
                    rule.reason
                ));
            }
        }
    }
    assert!(found.is_empty(), "{}", found.join("\n"));
}

/// The engine takes longest to compile, and must not wait for these.
#[test]
fn only_the_library_depends_on_the_large_formats() {
    for folder in ["engine", "frontends", "stock"] {
        let manifest = fs::read_to_string(root().join(folder).join("Cargo.toml")).unwrap();
        for name in ["parquet", "rusqlite", "tidelog-formats"] {
            assert!(!manifest.contains(name), "{folder} depends on {name}");
        }
    }
}

#[test]
fn a_breach_of_each_kind_is_seen() {
    let rules = rules();
    let is_refused = |folder: &str, line: &str| {
        rules.iter().any(|rule| folder.starts_with(&rule.folder) && !rule.breaches(line).is_empty())
    };
    for (folder, line) in [
        ("frontends/src/scallop", "use crate::collins::Exports;"),
        ("frontends/src/collins", "use crate::{Diagnostic, scallop};"),
        ("frontends/src/collins", "if language == Language::Scallop {"),
        ("frontends/src/penrose", "use crate::Compiled;"),
        ("frontends/src/compile", "penrose::translate(context);"),
        ("frontends/src/common", "language == Language::Style"),
        ("repl/src/bin", "use tidelog_frontends::TokenKind;"),
        ("engine/src/dataflow", "use crate::cluster::Link;"),
        ("engine/src/dataflow", "use crate::{Error, cluster::Link};"),
        ("engine/src/plan", "Dialect::Scallop => 1,"),
    ] {
        assert!(is_refused(folder, line), "{line}");
        assert!(!is_refused(folder, &format!("// {line}")), "{line}");
    }
    assert!(!is_refused("frontends/src/scallop", "use crate::scallop::hir;"));
}
