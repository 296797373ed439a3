//! The transcripts in the manual are what the prompt really prints.

use std::fs;

use crate::harness::{Folder, repository};

/// The lines of the `tidelog` blocks are one script, whose answers are all on standard output.
fn check_transcript(page: &str, arguments: &str) {
    let page = fs::read_to_string(repository(page)).unwrap();
    let blocks = page.split("```tidelog\n").skip(1).filter_map(|rest| rest.split("```").next());
    let (mut input, mut expected) = (String::new(), String::new());
    for line in blocks.flat_map(str::lines) {
        match ["tidelog> ", "tidelog*> ", "         "].iter().find_map(|it| line.strip_prefix(it)) {
            Some(typed) if !typed.contains('─') => input += &format!("{typed}\n"),
            _ => expected += &format!("{line}\n"),
        }
    }
    assert!(input.lines().count() > 5);
    Folder::with(&[]).script(arguments, &input).check(0, &expected, &[]);
}

#[test]
fn the_walk_through_of_the_prompt_is_true() {
    check_transcript("docs/prompt.md", "");
}

#[test]
fn the_walk_through_of_probabilities_is_true() {
    check_transcript("docs/probability.md", "--provenance probproofs");
}

#[test]
fn the_reference_lists_every_command() {
    let page = fs::read_to_string(repository("docs/prompt.md")).unwrap();
    let help = Folder::with(&[]).script("", ":help").out;
    let commands = help.lines().filter(|line| line.starts_with(':'));
    let usages: Vec<_> = commands.filter_map(|line| line.split("  ").next()).collect();
    assert!(usages.len() > 20);
    for usage in usages {
        assert!(page.contains(&format!("`{}`", usage.replace('|', "\\|"))), "{usage}");
    }
}
