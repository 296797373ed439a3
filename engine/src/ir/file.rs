//! Where a relation's facts are found on disk.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{RelationName, Span};
use crate::{Encoding, Table, Value};

/// A file whose rows are facts of a relation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FactFile {
    /// The relation that receives the rows.
    pub relation: RelationName,
    /// The path as written.
    pub path: PathBuf,
    /// The folder of the program that names the file: the last place to look for a relative path.
    pub program_folder: Option<PathBuf>,
    /// What kind of file it is, if that is declared.
    pub kind: Option<FileKind>,
    /// Which rows of a file that may hold several tables, if that is declared.
    pub part: Option<FilePart>,
    /// How many lines at the top are not read.
    pub skipped_lines: usize,
    /// What is done about cells without a value.
    pub gaps: Gaps,
    /// How its bytes stand for characters, if that is declared.
    pub encoding: Option<Encoding>,
    /// The byte between fields, if one is declared.
    pub delimiter: Option<u8>,
    /// Whether a field that starts with `"` is quoted, if that is declared.
    pub quoting: Option<bool>,
    /// The bytes with which a comment line may start, if that is declared. There may be none.
    pub comment_marks: Option<Vec<u8>>,
    /// Whether the first row holds column names, if that is declared. Every selection but `All`
    /// implies it.
    pub header: Option<bool>,
    /// Whether `01/02/2020` is in February, if that is declared.
    pub day_first: Option<bool>,
    /// What is added to a year of two digits. Without it, such a year is refused.
    pub century: Option<u16>,
    /// Whether to refuse a whole number that a float column would round.
    pub keeps_whole_numbers: bool,
    /// Whether a field of each row is a tag.
    pub leading_tag: LeadingTag,
    /// Which fields become which columns.
    pub selection: FieldSelection,
    /// A format of the frontend's own, which takes the place of all the options above but `kind` and `part`.
    /// It cannot be sent to another process.
    #[serde(skip)]
    pub format: Option<FileFormat>,
    /// Where the file is named.
    pub span: Span,
}

impl FactFile {
    /// A file about which nothing is declared.
    pub fn new(relation: RelationName, path: impl Into<PathBuf>, span: Span) -> Self {
        Self {
            relation,
            path: path.into(),
            program_folder: None,
            kind: None,
            part: None,
            skipped_lines: 0,
            gaps: Gaps::default(),
            encoding: None,
            delimiter: None,
            quoting: None,
            comment_marks: None,
            header: None,
            day_first: None,
            century: None,
            keeps_whole_numbers: false,
            leading_tag: LeadingTag::Absent,
            selection: FieldSelection::All,
            format: None,
            span,
        }
    }

    /// The relation whose rows it states, with tags or without.
    pub fn subject(&self) -> RelationName {
        self.relation.stating().unwrap_or(self.relation)
    }
}

/// Whether a field of each row of a file is its probability. That is the first, unless another's name says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum LeadingTag {
    /// It is not.
    Absent,
    /// It is, and is not read.
    Dropped,
    /// It is, and goes to the first column, which is an `f64`. The selection is for the other columns.
    Kept,
}

impl LeadingTag {
    /// How many fields at the start of a row go to no column.
    pub(crate) fn dropped_fields(self) -> usize {
        usize::from(self == Self::Dropped)
    }

    /// How many columns at the start of a row are not selected.
    pub(crate) fn kept_fields(self) -> usize {
        usize::from(self == Self::Kept)
    }
}

/// The kinds of files that are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FileKind {
    /// Fields between commas, or another delimiter that is declared.
    Csv,
    /// Fields between tabs.
    Tsv,
    /// Fields between any number of spaces and tabs.
    Spaces,
    /// As `Spaces`, but a single space is a part of its field.
    Aligned,
    /// A JSON array or object on each line.
    JsonLines,
    /// A JSON document with an array of rows.
    Json,
    /// The entries of a matrix.
    MatrixMarket,
    /// The edges of a graph, or the clauses of a formula.
    Dimacs,
    /// RDF statements.
    NTriples,
    /// A database.
    Sqlite,
    /// Typed columns.
    Parquet,
}

impl FileKind {
    /// Every kind.
    pub const ALL: [Self; 11] = {
        use FileKind::*;
        [
            Csv,
            Tsv,
            Spaces,
            Aligned,
            JsonLines,
            Json,
            MatrixMarket,
            Dimacs,
            NTriples,
            Sqlite,
            Parquet,
        ]
    };

    /// What an option calls it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Spaces => "spaces",
            Self::Aligned => "aligned",
            Self::JsonLines => "jsonl",
            Self::Json => "json",
            Self::MatrixMarket => "mtx",
            Self::Dimacs => "dimacs",
            Self::NTriples => "ntriples",
            Self::Sqlite => "sqlite",
            Self::Parquet => "parquet",
        }
    }

    /// Whether it is no text, and needs a [`BinaryFormat`](crate::BinaryFormat).
    pub fn is_binary(self) -> bool {
        matches!(self, Self::Sqlite | Self::Parquet)
    }
}

impl fmt::Display for FileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sqlite => "SQLite",
            Self::Parquet => "Parquet",
            other => other.name(),
        })
    }
}

/// Some of the rows of a file that may hold several tables.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FilePart {
    /// A table or view of a database, or an array in a JSON object.
    Table(String),
    /// The result of a query in SQL.
    Query(String),
}

/// What is declared about cells without a value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Gaps {
    /// What becomes of a gap that is not filled.
    pub policy: GapPolicy,
    /// The values that fill gaps.
    pub fills: Vec<Fill>,
    /// The texts that are gaps even in a column that could hold them.
    pub marks: Vec<String>,
}

/// What becomes of a gap that is not filled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum GapPolicy {
    /// The file is not loaded.
    #[default]
    Refuse,
    /// Its row is left out.
    SkipRow,
    /// Its column is inferred to hold text, in which a null is the empty string.
    KeepAsText,
}

/// A value that fills gaps.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fill {
    /// The column that it is for, unless it is for all that can hold it.
    pub column: Option<String>,
    /// Its plain text.
    pub text: String,
    /// Whether it is written as a string, and so is meant for text rather than for numbers.
    pub is_string: bool,
}

/// How the fields of a file become columns.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FieldSelection {
    /// Every field, in order.
    All,
    /// The fields with these names, in this order.
    Named(Vec<String>),
    /// One row (keys…, field name, cell) for each line and each field that is not a key.
    Unpivot {
        /// The names of the key fields.
        keys: Vec<String>,
        /// The fields to take, if not all the others.
        fields: Option<Vec<String>>,
    },
}

type Parse = dyn Fn(&str, &mut Table) -> Result<(), Misreading> + Send + Sync;

/// Adds a row of a binary file to a table, given a cell for each column. `None` is a null.
pub type CellConverter = dyn Fn(&[Option<Value>], &mut Table) -> Result<(), String> + Send + Sync;

/// A file format that a frontend brings. Nothing is guessed about such a file.
#[derive(Clone)]
pub struct FileFormat {
    /// Adds the rows of a text to a table.
    pub parse: Arc<Parse>,
    /// Takes the place of `parse` for a binary file.
    pub convert: Option<Arc<CellConverter>>,
    /// Tells this apart from formats that parse differently.
    pub version: u64,
    /// Whether the first line is left out.
    pub skips_line: bool,
    /// Whether any run of whole lines can be parsed alone. If not, the whole text is parsed at once.
    pub has_row_on_each_line: bool,
    /// Whether a live session goes on without the file, with a warning.
    pub is_optional: bool,
    /// The folder of a relative path, unless the user names another.
    pub usual_folder: Option<PathBuf>,
}

/// What a [`FileFormat`] finds wrong with a text.
#[derive(Debug)]
pub struct Misreading {
    /// Where, in bytes from the start of the text.
    pub offset: usize,
    /// What.
    pub message: String,
}

impl FileFormat {
    /// A format in which the whole text is parsed at once.
    pub fn new(
        version: u64,
        parse: impl Fn(&str, &mut Table) -> Result<(), Misreading> + Send + Sync + 'static,
    ) -> Self {
        let (skips_line, has_row_on_each_line, is_optional, usual_folder) = Default::default();
        Self {
            parse: Arc::new(parse),
            convert: None,
            version,
            skips_line,
            has_row_on_each_line,
            is_optional,
            usual_folder,
        }
    }
}

impl PartialEq for FileFormat {
    fn eq(&self, other: &Self) -> bool {
        (self.version, self.skips_line, self.is_optional, &self.usual_folder)
            == (other.version, other.skips_line, other.is_optional, &other.usual_folder)
    }
}

impl Eq for FileFormat {}

impl fmt::Debug for FileFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FileFormat").field("version", &self.version).finish_non_exhaustive()
    }
}
