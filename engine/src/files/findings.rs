//! What reading a file finds out beside its rows: guesses to warn of, and what else the file holds.

use std::path::PathBuf;

use super::error::counted;
use crate::FileKind;

/// Something about a file that loaded which its user should know.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{path}: {guess}")]
pub struct FileNote {
    pub(super) path: PathBuf,
    pub(super) guess: Guess,
}

/// What was taken for granted in reading a file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Guess {
    #[error(
        "the file is not UTF-8, and was read as {0}; the option `encoding` names another, as in `encoding = \"windows-1251\"`"
    )]
    Encoding(&'static str),
    #[error("there is no such file; no output depends on it, so it was taken to be empty")]
    Empty,
    #[error("{0:?} was taken to stand between the fields; the option `deliminator` declares it")]
    Delimiter(char),
    #[error(
        "{taken:?} was taken to stand between the fields, but {other:?} fits too; \
         the option `deliminator` settles it"
    )]
    UsualDelimiter { taken: char, other: char },
    #[error(
        "quotes were read as plain text, since they do not enclose fields; the option `quote = false` declares it"
    )]
    NoQuoting,
    #[error(
        "a quoted field that starts on line {0} holds lines that are rows in themselves; \
         the option `quote = false` loads them as rows, and `quote = true` keeps the field"
    )]
    RowsInQuotes(usize),
    #[error(
        "the lines with `#` at the top, down to line {0}, were skipped as comments; \
         the option `comment = \"#\"` skips such lines everywhere, and `comment = false` loads them"
    )]
    Comments(usize),
    #[error(
        "line {0} starts with `#`, but was loaded as a fact; \
         the option `comment = \"#\"` skips it, and `comment = false` keeps it"
    )]
    CommentAsFact(usize),
    #[error("commas in numbers were read as decimal commas")]
    DecimalComma,
    #[error(
        "dates were read with the {0} first, as some must be; the option `day_first` declares it"
    )]
    DateOrder(&'static str),
    #[error("what stands above the header on line {0} was skipped as a title")]
    Title(usize),
    #[error(
        "the first row was skipped as the header, but may be a title above it; \
         the option `fields` finds the header by its names"
    )]
    TitleAsHeader,
    #[error(
        "the first row cannot be data, and was skipped as a header; the option `header = true` declares it"
    )]
    Header,
    #[error(
        "the first row repeats the names of the columns, and was skipped as a header; \
         the option `header = false` loads it"
    )]
    NamesAsHeader,
    #[error(
        "the first row repeats the names of the columns, but was loaded as a fact; \
         the option `header = true` skips it, and `header = false` keeps it"
    )]
    NamesAsFact,
    #[error(
        "the fields were matched to the columns by their names; the option `fields` declares it"
    )]
    FieldsByName,
    #[error(
        "the header names the columns in another order, but the fields were loaded as they stand; \
         the option `fields` says which goes where"
    )]
    FieldsByPosition,
    #[error("rows of nothing but delimiters were skipped; a row of empty strings needs a \"\"")]
    EmptyRows,
    #[error(
        "a column of type `Any` got strings, though some look like other values; only JSON Lines tells them apart"
    )]
    AnyAsText,
    #[error(
        "spaces were taken to stand between the fields; the option `format = \"{0}\"` declares it"
    )]
    Spacing(FileKind),
    #[error("what stands above line {below} was skipped; the option `skip = {0}` declares it", below = .0 + 1)]
    Top(usize),
    #[error(
        "the lines that start with `{0}` were skipped as comments; the option `comment = \"{0}\"` declares it"
    )]
    CommentLines(char),
    #[error(
        "the first row was taken for the names of the columns; the option `header = false` loads it"
    )]
    TextAsHeader,
    #[error(
        "the first row was loaded as a fact; the option `header = true` takes it for the names of the columns"
    )]
    TextAsFact,
    #[error(
        "column {column} holds text, since {example:?} would not keep its form or its digits as a number"
    )]
    NumbersAsText { column: String, example: String },
    #[error(
        "column {column} holds text, since {word:?} stands among its numbers; if that is a gap, the option `null = {word:?}` declares it"
    )]
    WordAmongNumbers { column: String, word: String },
    #[error("column {column} keeps the space in {example:?}; `$string_trim` removes it in a rule")]
    SpaceBeforeText { column: String, example: String },
    #[error(
        "the fields were loaded in their order, though {0:?} is the name of another column; the option `fields` says which goes where"
    )]
    NameElsewhere(String),
    #[error("the rows were taken from the array {0:?}; the option `table = {0:?}` declares it")]
    Member(String),
    #[error("{} with a gap {} left out", counted(*.0, "row"), if *.0 == 1 { "was" } else { "were" })]
    SkippedGaps(usize),
    #[error("{} {} filled", counted(*.0, "gap"), if *.0 == 1 { "was" } else { "were" })]
    FilledGaps(usize),
    #[error("the line `p` announces {announced} edges, nodes or clauses, but the file has {found}")]
    Miscount { announced: usize, found: usize },
    #[error("{} about nodes, starting with `n`, {} not loaded", counted(*.0, "line"), if *.0 == 1 { "was" } else { "were" })]
    NodeLines(usize),
}

/// What a file holds beside its rows, and would lose if they were written over it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Surplus {
    #[error("its header")]
    Header,
    #[error("its comments")]
    Comments,
    #[error("the keys of its objects")]
    Keys,
    #[error("its comments, or the way in which it is laid out")]
    Layout,
    #[error("its format")]
    Format,
    #[error("the fields that were not loaded")]
    Fields,
    #[error("the names of its fields")]
    Names,
}

/// What reading a file finds out, beside its rows.
#[derive(Default)]
pub(super) struct Findings {
    pub guesses: Vec<Guess>,
    pub surplus: Option<Surplus>,
}
