//! What a line asks for.

use std::num::NonZeroUsize;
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
    /// All the rules of this relation.
    DropRules(String),
    /// The same, in the editor.
    Rewrite(String),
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
    Relations(Headings),
    Why(Asked<'a>),
    WhyNot(Asked<'a>),
    Plan(String),
    Profile(Headings),
    Draw(Written, Subject<'a>),
    More,
    /// Without a request, it is about the last answer.
    Page(Option<Box<Request<'a>>>),
    Export(String, Written),
    Spreadsheet(String, Written),
    Save(Written),
    Help(Option<String>),
}

/// The row that an explanation is about, and what `--depth` says.
pub struct Asked<'a> {
    pub atom: &'a str,
    pub depth: Option<NonZeroUsize>,
}

/// What a picture shows.
pub enum Subject<'a> {
    Proof(Asked<'a>),
    Plan(String),
    /// Those of one relation, or of all.
    Dependencies(Option<String>),
    Rows(&'a str),
}

/// Where a list has its headings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Headings {
    AtTerminal,
    Always,
}

/// A file to write.
pub struct Written {
    pub path: PathBuf,
    /// Whether `--overwrite` was given.
    pub insists: bool,
}

const OVERWRITE: &str = "--overwrite";
const DEPTH: &str = "--depth";
const HEADINGS: &str = "--headings";

pub enum Setting {
    Language(Language),
    Timing(bool),
}

impl<'a> Command<'a> {
    pub fn parse(entry: &'a str, language: Language) -> Fallible<Self> {
        Ok(match entry.split_at_checked(1) {
            Some((":", command)) if has_colon(entry) => {
                return Self::parse_command(command, language);
            }
            Some(("+", atom)) => Self::Edit(Edit::Insert(atom)),
            Some(("-", atom)) => Self::Edit(Edit::Retract(atom)),
            _ if language.starts_statement(entry) => Self::Edit(Edit::Add(entry)),
            _ => Self::Ask(Request::Query(entry)),
        })
    }

    fn parse_command(command: &'a str, language: Language) -> Fallible<Self> {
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
            ("drop", &[name]) => Edit(self::Edit::DropRules(name.into())),
            ("edit", &[name]) => Edit(self::Edit::Rewrite(name.into())),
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
            ("relations", []) => Ask(Relations(Headings::AtTerminal)),
            ("relations", [HEADINGS]) => Ask(Relations(Headings::Always)),
            ("why", _) if let Some(asked) = Asked::parse(rest)? => Ask(Why(asked)),
            ("whynot", _) if let Some(asked) = Asked::parse(rest)? => Ask(WhyNot(asked)),
            ("plan", &[name]) => Ask(Plan(name.into())),
            ("profile", []) => Ask(Profile(Headings::AtTerminal)),
            ("profile", [HEADINGS]) => Ask(Profile(Headings::Always)),
            ("draw", _) if let Some(request) = drawing(rest, language)? => Ask(request),
            ("more", []) => Ask(More),
            ("page", []) => Ask(Page(None)),
            ("page", _)
                if !rest.starts_with(":page")
                    && let Ask(request) = Self::parse(rest, language)? =>
            {
                Ask(Page(Some(request.into())))
            }
            ("export", [name, file]) => Ask(Export(name.to_string(), written(file))),
            ("spreadsheet", [name, file]) => Ask(Spreadsheet(name.to_string(), written(file))),
            ("save", [file]) => Ask(Save(written(file))),
            ("help" | "h" | "?", topic) => Ask(Help(topic.first().map(|&it| it.into()))),
            ("lang", [name]) => Set(Setting::Language(language_named(name)?)),
            ("time", ["on"]) => Set(Setting::Timing(true)),
            ("time", ["off"]) => Set(Setting::Timing(false)),
            _ => return Err(Failure::Input(misuse(name))),
        })
    }
}

impl<'a> Asked<'a> {
    /// An atom with `--depth N` before or after it, or `None` if there is no atom.
    fn parse(text: &'a str) -> Fallible<Option<Self>> {
        let option = match text.strip_prefix(DEPTH) {
            Some(rest) => {
                let rest = rest.trim_start_matches(['=', ' ']);
                Some(rest.split_once(' ').unwrap_or((rest, "")))
            }
            None => text
                .rsplit_once(DEPTH)
                .filter(|(_, rest)| !rest.contains(')'))
                .map(|(atom, rest)| (rest.trim_start_matches(['=', ' ']), atom)),
        };
        let wrong = |_| Failure::Input(format!("`{DEPTH}` takes a number of levels, from 1"));
        let depth = option.map(|(number, _)| number.parse()).transpose().map_err(wrong)?;
        let atom = option.map_or(text, |(_, atom)| atom).trim();
        Ok((!atom.is_empty()).then_some(Self { atom, depth }))
    }
}

/// What `:draw` is followed by, or `None` if that is no file and subject.
fn drawing(text: &str, language: Language) -> Fallible<Option<Request<'_>>> {
    let without_flag = text.strip_suffix(OVERWRITE).or_else(|| text.strip_prefix(OVERWRITE));
    let Some(([file], what)) = before_options(without_flag.unwrap_or(text).trim()) else {
        return Ok(None);
    };
    let subject = match what.split_whitespace().collect_vec()[..] {
        [":relations" | ":dependencies"] => Subject::Dependencies(None),
        [":relations" | ":dependencies", name] => Subject::Dependencies(Some(name.into())),
        [":draw" | ":page", ..] => return Ok(None),
        _ => match Command::parse(what, language)? {
            Command::Ask(Request::Why(asked)) => Subject::Proof(asked),
            Command::Ask(Request::Plan(name)) => Subject::Plan(name),
            Command::Ask(Request::Query(query)) => Subject::Rows(query),
            _ => return Ok(None),
        },
    };
    let file = Written { path: path(&file.as_str()), insists: without_flag.is_some() };
    Ok(Some(Request::Draw(file, subject)))
}

/// Whether `entry` starts as a command does. The `:-` of a rule is no such start.
pub fn has_colon(entry: &str) -> bool {
    entry.starts_with(':') && !entry.starts_with(":-")
}

/// The `N` words with which `text` begins, read as a shell would, and the rest as it stands.
pub fn before_options<const N: usize>(text: &str) -> Option<([String; N], &str)> {
    text.match_indices([' ', '\t']).find_map(|(end, _)| {
        Some((shlex::split(&text[..end])?.try_into().ok()?, text[end..].trim()))
    })
}

/// A path as typed, with a leading `~` for the home folder.
fn path(word: &&str) -> PathBuf {
    let in_home = word.strip_prefix("~/").and_then(|rest| Some(dirs::home_dir()?.join(rest)));
    in_home.unwrap_or_else(|| word.into())
}

fn language_named(name: &str) -> Fallible<Language> {
    Language::named(name).ok_or_else(|| {
        let known = Language::ALL.iter().map(|language| language.name()).join(", ");
        Failure::Input(format!("unknown language `{name}`; the languages are: {known}"))
    })
}

fn misuse(name: &str) -> String {
    if let Some(command) = help::find(name) {
        return format!("usage: {}; `:help {name}` tells more", command.usage());
    }
    let distances = COMMANDS.iter().map(|it| (strsim::osa_distance(name, it.name), it.name));
    match distances.min().filter(|&(distance, _)| distance <= 2) {
        Some((_, close)) => format!("unknown command `:{name}`; did you mean `:{close}`?"),
        None => format!("unknown command `:{name}`; `:help` lists the commands"),
    }
}
