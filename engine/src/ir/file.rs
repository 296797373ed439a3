//! Where a relation's facts are found on disk.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::{RelationName, Span};
use crate::Encoding;

/// A file whose rows are facts of a relation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FactFile {
    /// The relation that receives the rows.
    pub relation: RelationName,
    /// The path as written.
    pub path: PathBuf,
    /// The folder of the program that names the file: the last place to look for a relative path.
    pub program_folder: Option<PathBuf>,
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
    /// Whether the first field of each row is a tag, to be dropped.
    pub leading_tag: bool,
    /// Which fields become which columns.
    pub selection: FieldSelection,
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
            encoding: None,
            delimiter: None,
            quoting: None,
            comment_marks: None,
            header: None,
            day_first: None,
            century: None,
            keeps_whole_numbers: false,
            leading_tag: false,
            selection: FieldSelection::All,
            span,
        }
    }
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
