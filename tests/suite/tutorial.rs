//! The tutorial and the README's first screen are what a terminal really shows.

use std::fs;

use itertools::Itertools;

use crate::harness::{Folder, repository};
use crate::terminal::Terminal;

const PROMPTS: [&str; 3] = ["$ tidelog ", "tidelog> ", "    ...> "];

fn blocks<'a>(page: &'a str, kind: &str) -> Vec<&'a str> {
    let parts = page.split("```").skip(1).step_by(2);
    parts.filter_map(|it| it.strip_prefix(kind)?.strip_prefix('\n')).collect()
}

/// `text` without the time at the end of each step's summary.
fn steady(text: &str) -> String {
    let without_time = |line: &str| match line.rsplit_once(" (") {
        Some((summary, time)) if time.ends_with("s)") && time.starts_with(char::is_numeric) => {
            summary.to_owned()
        }
        _ => line.trim_end().to_owned(),
    };
    text.lines().map(without_time).join("\n")
}

/// Types each line that follows a prompt, and waits for the screen to end as the page goes on.
fn follow(page: &str, folder: &Folder) -> usize {
    let mut lines = blocks(page, "console").into_iter().flat_map(str::lines).peekable();
    let (mut terminal, mut typed_lines) = (None, 0);
    while let Some(line) = lines.next() {
        let output = lines
            .peeking_take_while(|it| !PROMPTS.iter().any(|prompt| it.starts_with(prompt)))
            .collect_vec();
        let next_prompt = if lines.peek().is_some_and(|it| it.starts_with(PROMPTS[2])) {
            "    ...>"
        } else {
            "tidelog>"
        };
        let echo = match line.strip_prefix(PROMPTS[0]) {
            Some(arguments) => {
                terminal = Some(Terminal::open(folder, arguments, ""));
                None
            }
            None => {
                terminal.as_mut().unwrap().press(&format!("{}\r", &line[PROMPTS[1].len()..]));
                Some(line)
            }
        };
        let expected = steady(&echo.into_iter().chain(output).chain([next_prompt]).join("\n"));
        terminal.as_mut().unwrap().wait(&expected, |screen| steady(screen).ends_with(&expected));
        typed_lines += 1;
    }
    typed_lines
}

fn read(path: &str) -> String {
    fs::read_to_string(repository(path)).unwrap()
}

#[test]
fn the_tutorial_is_true() {
    let page = read("docs/tutorial.md");
    let data = blocks(&page, "csv")[0];
    assert_eq!(data, read("examples/data/ferry.csv"));
    let folder = Folder::with(&[("ferry.csv", data)]);
    assert!(follow(&page, &folder) > 12);
    assert_eq!(folder.read("why.svg"), read("docs/why.svg"));
}

#[test]
fn the_first_screen_of_the_readme_is_true() {
    let folder = Folder::with(&[("examples/data/ferry.csv", &read("examples/data/ferry.csv"))]);
    assert!(follow(&read("README.md"), &folder) > 5);
    assert_eq!(folder.read("why.svg"), read("docs/why.svg"));
}
