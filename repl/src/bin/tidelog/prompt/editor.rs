//! Help while a line is typed: completion, hints and highlighting.

use std::borrow::Cow;

use anstyle::{AnsiColor, Style};
use itertools::Itertools;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::validate::Validator;
use rustyline::{Context, Helper};
use tidelog::{Language, Relation, TokenKind, Transaction};

use super::command::{before_options, has_colon};
use super::help::{self, COMMANDS, Parameter, TOPICS};
use crate::output::escape_controls;

pub struct Assistant {
    pub language: Language,
    pub relations: Vec<Relation>,
    files: FilenameCompleter,
}

impl Assistant {
    pub fn new() -> Self {
        Self { language: Language::Scallop, relations: Vec::new(), files: FilenameCompleter::new() }
    }

    /// The relation in whose brackets `text` ends, and the column that is being typed.
    fn open_atom(&self, text: &str) -> Option<(&Relation, usize)> {
        let (mut open, mut previous) = (Vec::new(), "");
        for token in self.language.for_queries().tokens(text) {
            match &text[token.range.clone()] {
                "(" | "[" | "{" => open.push((previous, 0)),
                ")" | "]" | "}" => drop(open.pop()),
                "," => open.last_mut().into_iter().for_each(|(_, column)| *column += 1),
                _ => {}
            }
            previous = &text[token.range];
        }
        let (name, column) = open.pop()?;
        Some((self.relations.iter().find(|relation| relation.name == name)?, column))
    }
}

/// What the word at the end of `text` is to its command, if `text` is past a command's name.
fn parameter(text: &str) -> Option<Parameter> {
    let (name, rest) = text.trim_start().strip_prefix(':')?.split_once(' ')?;
    let parameters = help::find(name)?.parameters;
    let position = rest.trim_start().split(' ').count() - 1;
    match parameters.get(position).or(parameters.last())? {
        // The spaces so far are within a path.
        Parameter::Options if before_options::<2>(rest).is_none() => Some(Parameter::File),
        &parameter => Some(parameter),
    }
}

impl Helper for Assistant {}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before =
            line[..at].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_' || c == '$');
        let typed = &line[before.len()..at];
        let relations = self.relations.iter().map(|relation| relation.name.clone());
        let commands = COMMANDS.iter().map(|it| it.name.to_owned());
        let words = match parameter(&line[..at]) {
            Some(Parameter::File | Parameter::Files) => {
                let (start, mut files) = self.files.complete_path(line, at)?;
                files.retain(|file| escape_controls(&file.replacement) == file.replacement);
                return Ok((start, files));
            }
            Some(Parameter::Subject | Parameter::OptionalSubject) if before.ends_with(':') => {
                commands.collect()
            }
            Some(
                Parameter::Name
                | Parameter::Atom
                | Parameter::Rule
                | Parameter::Subject
                | Parameter::OptionalSubject,
            ) => relations.collect(),
            Some(Parameter::Topic) => commands.chain(TOPICS.iter().map(|it| it.0.into())).collect(),
            Some(Parameter::Language) => Language::ALL.iter().map(|it| it.name().into()).collect(),
            Some(Parameter::Options) if before.trim_end().ends_with('=') => {
                vec!["true".into(), "false".into()]
            }
            Some(Parameter::Options) => {
                Transaction::IMPORT_OPTIONS.iter().map(|key| format!("{key} = ")).collect()
            }
            Some(Parameter::Switch) => vec!["on".into(), "off".into()],
            Some(Parameter::Message) => Language::Collins.words(),
            None if before.trim_start() == ":" => commands.collect(),
            // The user's own names are not crowded out by the many built-in ones.
            None if relations.clone().any(|name| name.starts_with(typed)) => relations.collect(),
            None => self.language.words(),
        };
        let matching = words.into_iter().filter(|word| word.starts_with(typed)).sorted().dedup();
        let pair = |word: String| Pair { display: word.clone(), replacement: word };
        Ok((before.len(), matching.map(pair).collect()))
    }
}

/// A hint that is only shown, and that the right arrow does not insert.
pub struct Reminder(String);

impl Hint for Reminder {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Assistant {
    type Hint = Reminder;

    fn hint(&self, line: &str, at: usize, _: &Context<'_>) -> Option<Reminder> {
        if at < line.len() {
            return None;
        }
        let name = line.strip_prefix(':').and_then(|rest| rest.strip_suffix(' '));
        if let Some(command) = name.and_then(help::find) {
            return Some(Reminder(command.parameter_names()));
        }
        let (relation, column) = self.open_atom(line)?;
        let is_started = !line.trim_end().ends_with(['(', ',']);
        let left = relation.columns.get(column + usize::from(is_started)..)?;
        let separator = if is_started && !left.is_empty() { ", " } else { "" };
        (!left.is_empty()).then(|| Reminder(format!("{separator}{})", left.iter().format(", "))))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let paint = |style: Style, text: &str| format!("{style}{text}{style:#}");
        let name_end = if has_colon(line) { line.find(' ').unwrap_or(line.len()) } else { 0 };
        let (name, rest) = line.split_at(name_end);
        let mut painted = paint(style(TokenKind::Keyword), name);
        let is_code = name.is_empty() || parameter(line) == Some(Parameter::Atom);
        let mut done = 0;
        for token in if is_code { self.language.tokens(rest) } else { Vec::new() } {
            painted += &rest[done..token.range.start];
            done = token.range.end;
            painted += &paint(style(token.kind), &rest[token.range]);
        }
        (painted + &rest[done..]).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        let dim = Style::new().dimmed();
        format!("{dim}{hint}{dim:#}").into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

fn style(kind: TokenKind) -> Style {
    match kind {
        TokenKind::Keyword => AnsiColor::Magenta.on_default(),
        TokenKind::Type => AnsiColor::Cyan.on_default(),
        TokenKind::Function => AnsiColor::Blue.on_default(),
        TokenKind::Number => AnsiColor::Yellow.on_default(),
        TokenKind::Text => AnsiColor::Green.on_default(),
        TokenKind::Comment => Style::new().dimmed(),
        _ => Style::new(),
    }
}

/// Each line is handed over as it is, so that the next can have a prompt of its own.
impl Validator for Assistant {}
