//! What can be wrong with a fact file.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use itertools::Itertools;

use crate::{FileKind, Limit, Monitor, Type, Value, memory};

/// Why a fact file could not be read or written.
#[derive(Debug, thiserror::Error)]
pub struct FileError {
    /// The file.
    pub path: PathBuf,
    /// The line and the column in characters, both from 1.
    pub position: Option<(usize, usize)>,
    /// What is wrong there.
    pub problem: FileProblem,
}

impl FileError {
    /// A problem with the file as a whole.
    pub fn new(path: &Path, problem: impl Into<FileProblem>) -> Self {
        Self { path: path.to_owned(), position: None, problem: problem.into() }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some((line, column)) = self.position {
            write!(f, ":{line}:{column}")?;
        }
        write!(f, ": {}", self.problem)
    }
}

/// What is wrong with a fact file.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant and fields mean")]
pub enum FileProblem {
    #[error("no such file; looked for {}", .places.iter().map(|it| it.display()).format(", then "))]
    NotFound { places: Vec<PathBuf> },
    #[error("cannot be read: {0}")]
    Unreadable(#[from] io::Error),
    #[error("cannot be written: {0}")]
    Unwritable(io::Error),
    #[error("the file changed while it was being read; try again once it is written")]
    Changed,
    #[error("cancelled")]
    Cancelled,
    #[error("the file is {0}; save it as plain UTF-8 text")]
    Encoding(&'static str),
    #[error(
        "the file is not UTF-8 from here on; save it as UTF-8, or name its code page with the option `encoding`"
    )]
    NotUtf8,
    #[error("the file is not all {0}; check the option `encoding`")]
    NotInEncoding(&'static str),
    #[error("its gzip data is damaged: {0}")]
    Gzip(io::Error),
    #[error("{0}")]
    Limit(Limit),
    #[error(
        "{}; a gzipped file has a limit of {} MB, so unpack it first or raise `--max-memory`",
        Limit::Memory(*.0), .0 / 2_000_000
    )]
    TooLargeUnpacked(usize),
    #[error(
        "both {0:?} and {1:?} could stand between the fields; the option `deliminator` says which"
    )]
    TwoDelimiters(char, char),
    #[error(
        "the day and the month of {0:?} could be swapped; \
         give the option `day_first = true` or `day_first = false`, or write the year first"
    )]
    DayOrMonth(String),
    #[error(
        "{0:?} has a point, but other numbers have a comma, so either could mark thousands; \
         write all numbers with one decimal mark and no other"
    )]
    TwoDecimalMarks(String),
    #[error(
        "the year of {0:?} has fewer than four digits, so its century is unknown; \
         write it in full, or give an option such as `century = 2000` if the year stands last"
    )]
    ShortYear(String),
    #[error(
        "{found} would be rounded to {value}, since its column is taken to hold {}; \
         declare the type of the column, and cast with `as` where a float is needed",
        .value.ty()
    )]
    Rounded { found: String, value: Value },
    #[error(
        "this quote is never closed; if quotes are plain text here, give the option `quote = false`"
    )]
    OpenQuote,
    #[error(
        "text follows a closing quote; write a quote inside a field as \"\", or give the option `quote = false`"
    )]
    TextAfterQuote,
    #[error("expected {expected} {}, found {found}", if *.expected == 1 { "field" } else { "fields" })]
    FieldCount { expected: usize, found: usize },
    #[error(
        "this line has {}, but those below have {expected}; if it is no row, the option `skip` leaves out lines at the top",
        counted(*.found, "field")
    )]
    FirstFieldCount { expected: usize, found: usize },
    #[error(
        "expected {expected} fields, found one that holds {delimiter:?}; \
         if that stands between the fields, declare it with the option `deliminator`"
    )]
    OtherDelimiter { expected: usize, delimiter: char },
    #[error("expected {expected} for column {column}, found {found:?}")]
    BadValue { expected: Type, column: String, found: String },
    #[error("expected a probability from 0 to 1, found {0:?}")]
    BadTag(String),
    #[error(
        "cannot tell which of the fields {:?} holds the probability; {}",
        .names.iter().format(", "), "put it first, or let it alone be named `p`, `prob` or `probability`, and give it to no column"
    )]
    NoTagField { names: Vec<String> },
    #[error("no field is named {name:?}; there are {:?}", .names.iter().format(", "))]
    MissingField { name: String, names: Vec<String> },
    #[error(
        "no field is named {name:?}; there are {:?}. {}",
        .names.iter().format(", "), "If that is a gap, the option `missing = \"skip\"` leaves the row out, and `fill` gives a value"
    )]
    MissingKey { name: String, names: Vec<String> },
    #[error(
        "expected {expected} for column {column}, found {found:?}; for such a gap, \
         the option `missing = \"skip\"` leaves the row out, and `fill = {}` fills in a value",
        example_of(*.expected)
    )]
    Gap { expected: Type, column: String, found: String },
    #[error("the option `fill` names the column `{0}`, which the relation lacks")]
    FillColumn(String),
    #[error(
        "the file has the fields {:?}, but the relation has {}; the option `fields` says which to load",
        .names.iter().format(", "), counted(*.columns, "column")
    )]
    OtherFields { names: Vec<String>, columns: usize },
    #[error("{}", choice_of_table(.wanted.as_deref(), .names))]
    Table { wanted: Option<String>, names: Vec<String> },
    #[error("the option `{0}` does not apply to this kind of file")]
    Inapplicable(&'static str),
    #[error("row {row}: {problem}")]
    InRow { row: usize, problem: Box<FileProblem> },
    #[error("this build of tidelog lacks {0}; build it with the cargo feature `{name}`", name = .0.name())]
    NotBuilt(FileKind),
    #[error("the file holds no rows, so its columns cannot be inferred; declare them")]
    NothingToInfer,
    #[error(
        "columns can be inferred only from a file on disk, which can be read twice; declare them"
    )]
    NotOnDisk,
    #[error("the file cannot be read in parts")]
    Indivisible,
    #[error("more than one field is named {0:?}")]
    RepeatedField(String),
    #[error("the selected fields make {selected} columns, but the relation has {columns}")]
    Selection { selected: usize, columns: usize },
    #[error("expected a JSON array or object: {0}")]
    Json(String),
    #[error("column {0} has no name to look up in an object; name it, or use arrays")]
    UnnamedColumn(usize),
    #[error("{0}")]
    Misread(String),
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn example_of(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "false",
        Type::DateTime => "\"1970-01-01\"",
        Type::Duration => "\"0s\"",
        Type::Char => "\"?\"",
        _ if ty.is_number() => "0",
        _ => "\"\"",
    }
}

fn choice_of_table(wanted: Option<&str>, names: &[String]) -> String {
    let all = names.iter().format(", ");
    match (wanted, names.first()) {
        (_, None) => "the file has no table".into(),
        (Some(wanted), _) => format!("no table is named {wanted:?}; there are {all:?}"),
        (None, Some(first)) => {
            format!(
                "the file has the tables {all:?}; choose one with an option such as `table = {first:?}`"
            )
        }
    }
}

impl FileProblem {
    /// The same problem in the row that follows so many `others`.
    pub(super) fn in_row(self, others: usize) -> Self {
        Self::InRow { row: others + 1, problem: self.into() }
    }

    /// Whether it is a cell without a value, which an option could remedy.
    pub fn is_gap(&self) -> bool {
        match self {
            Self::InRow { problem, .. } => problem.is_gap(),
            _ => matches!(self, Self::Gap { .. } | Self::MissingKey { .. }),
        }
    }

    /// Fails if this thread has been refused memory.
    pub(super) fn unless_refused() -> Result<(), Self> {
        memory::refusal().map_or(Ok(()), |limit| Err(Self::Limit(limit)))
    }

    /// Also fails if the work has been cancelled.
    pub(super) fn unless_stopped(monitor: &Monitor) -> Result<(), Self> {
        if monitor.is_cancelled() { Err(Self::Cancelled) } else { Self::unless_refused() }
    }

    /// Asks for `bytes` that are about to be used.
    pub(super) fn charge(bytes: usize) -> Result<memory::Charge, Self> {
        let charge = memory::charge(bytes);
        Self::unless_refused().map(|()| charge.unwrap_or_default())
    }
}

/// A problem whose file is not yet named.
#[derive(Debug)]
pub(super) struct LocatedProblem {
    pub position: Option<(usize, usize)>,
    pub problem: FileProblem,
}

impl LocatedProblem {
    /// A problem at byte `offset` of `text`, which starts at the start of line `line`.
    pub fn at(text: &str, line: usize, offset: usize, problem: FileProblem) -> Self {
        let before = &text[..offset];
        let column = before.chars().rev().take_while(|c| !matches!(c, '\n' | '\r')).count();
        Self { position: Some((line + line_ends(before), column + 1)), problem }
    }

    pub fn is_about_encoding(&self) -> bool {
        matches!(self.problem, FileProblem::NotUtf8)
    }

    pub fn in_file(self, path: &Path) -> FileError {
        FileError { path: path.to_owned(), position: self.position, problem: self.problem }
    }
}

impl<Problem: Into<FileProblem>> From<Problem> for LocatedProblem {
    fn from(problem: Problem) -> Self {
        Self { position: None, problem: problem.into() }
    }
}

/// How many lines end in `text`, by LF, CRLF or CR.
pub(super) fn line_ends(text: &str) -> usize {
    let bytes = text.as_bytes();
    let lone_returns =
        memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    memchr::memchr_iter(b'\n', bytes).count() + lone_returns.count()
}
