//! What a line asks for.

use std::path::PathBuf;

use itertools::Itertools;
use tidelog::Language;

use super::help::{self, COMMANDS};
use crate::failure::{Failure, Fallible};

pub enum Command<'a> {
    Edit(Edit<'a>),
    Ask(Request<'a>),
    Set(Setting),
    Begin,
    Commit,
    Abort,
    Undo,
    Watch(String),
    Unwatch(String),
    Quit,
}

/// What can be part of a transaction.
pub enum Edit<'a> {
    Add(&'a str),
    /// One more line of the text that was added last.
    Extend(&'a str),
    Insert(&'a str),
    Retract(&'a str),
    Send(&'a str),
    Drop(usize),
    Load(Vec<PathBuf>),
    Reload,
    /// A relation, a file and its options.
    Import(String, PathBuf, &'a str),
    Open(PathBuf),
}

/// What reads the session and leaves it as it is.
pub enum Request<'a> {
    Query(&'a str),
    Size(String),
    Rules,
    Relations,
    Why(&'a str),
    WhyNot(&'a str),
    Plan(String),
    Profile,
    Export(String, Written),
    Spreadsheet(String, Written),
    Save(Written),
    Help,
}

/// A file to write.
pub struct Written {
    pub path: PathBuf,
    /// Whether `--overwrite` was given.
    pub insists: bool,
}

const OVERWRITE: &str = "--overwrite";

pub enum Setting {
    Language(Language),
    Timing(bool),
}

impl<'a> Command<'a> {
    pub fn parse(entry: &'a str, language: Language) -> Fallible<Self> {
        Ok(match entry.split_at_checked(1) {
            Some((":", command)) => return Self::parse_command(command),
            Some(("+", atom)) => Self::Edit(Edit::Insert(atom)),
            Some(("-", atom)) => Self::Edit(Edit::Retract(atom)),
            _ if language.starts_statement(entry) => Self::Edit(Edit::Add(entry)),
            _ => Self::Ask(Request::Query(entry)),
        })
    }

    fn parse_command(command: &'a str) -> Fallible<Self> {
        use {Command::*, Request::*};
        let (name, rest) = command.split_once(char::is_whitespace).unwrap_or((command, ""));
        let rest = rest.trim();
        let mut words = shlex::split(rest).unwrap_or_else(|| vec![rest.to_owned()]);
        let writes = matches!(name, "export" | "spreadsheet" | "save");
        let insists = writes && words.extract_if(.., |word| word == OVERWRITE).count() > 0;
        let written = |file| Written { path: path(file), insists };
        Ok(match (name, &*words.iter().map(String::as_str).collect_vec()) {
            ("begin", []) => Begin,
            ("commit", []) => Commit,
            ("abort", []) => Abort,
            ("undo", []) => Undo,
            ("watch", &[name]) => Watch(name.into()),
            ("unwatch", &[name]) => Unwatch(name.into()),
            ("quit" | "q" | "exit", []) => Quit,
            ("drop", [number]) if let Ok(number) = number.parse() => Edit(self::Edit::Drop(number)),
            ("load", paths @ [_, ..]) => Edit(self::Edit::Load(paths.iter().map(path).collect())),
            ("send", _) if !rest.is_empty() => Edit(self::Edit::Send(rest)),
            ("reload", []) => Edit(self::Edit::Reload),
            ("import", [name, file]) => Edit(self::Edit::Import(name.to_string(), path(file), "")),
            ("import", _) if let Some(([name, file], options)) = before_options(rest) => {
                Edit(self::Edit::Import(name, path(&file.as_str()), options))
            }
            ("open", [file]) => Edit(self::Edit::Open(path(file))),
            ("size", &[name]) => Ask(Size(name.into())),
            ("rules", []) => Ask(Rules),
            ("relations", []) => Ask(Relations),
            ("why", [_, ..]) => Ask(Why(rest)),
            ("whynot", [_, ..]) => Ask(WhyNot(rest)),
            ("plan", &[name]) => Ask(Plan(name.into())),
            ("profile", []) => Ask(Profile),
            ("export", [name, file]) => Ask(Export(name.to_string(), written(file))),
            ("spreadsheet", [name, file]) => Ask(Spreadsheet(name.to_string(), written(file))),
            ("save", [file]) => Ask(Save(written(file))),
            ("help" | "h" | "?", _) => Ask(Help),
            ("lang", [name]) => Set(Setting::Language(language(name)?)),
            ("time", ["on"]) => Set(Setting::Timing(true)),
            ("time", ["off"]) => Set(Setting::Timing(false)),
            _ => return Err(Failure::Input(misuse(name))),
        })
    }
}

/// The two words with which `text` begins, read as a shell would, and the rest as it stands.
pub fn before_options(text: &str) -> Option<([String; 2], &str)> {
    text.match_indices([' ', '\t']).find_map(|(end, _)| {
        Some((shlex::split(&text[..end])?.try_into().ok()?, text[end..].trim()))
    })
}

/// A path as typed, with a leading `~` for the home folder.
fn path(word: &&str) -> PathBuf {
    let in_home = word.strip_prefix("~/").and_then(|rest| Some(dirs::home_dir()?.join(rest)));
    in_home.unwrap_or_else(|| word.into())
}

fn language(name: &str) -> Fallible<Language> {
    Language::named(name).ok_or_else(|| {
        let known = Language::ALL.iter().map(|language| language.name()).join(", ");
        Failure::Input(format!("unknown language `{name}`; the languages are: {known}"))
    })
}

fn misuse(name: &str) -> String {
    if let Some(command) = help::find(name) {
        return format!("usage: {}", command.usage());
    }
    let distances = COMMANDS.iter().map(|it| (strsim::osa_distance(name, it.name), it.name));
    match distances.min().filter(|&(distance, _)| distance <= 2) {
        Some((_, close)) => format!("unknown command `:{name}`; did you mean `:{close}`?"),
        None => format!("unknown command `:{name}`; `:help` lists the commands"),
    }
}
