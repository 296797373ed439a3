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
    /// Whether the first row holds column names, if that is declared. Every selection but `All`
    /// implies it.
    pub header: Option<bool>,
    /// Whether `01/02/2020` is in February, if that is declared.
    pub day_first: Option<bool>,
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
        let (program_folder, encoding, delimiter, header, day_first, leading_tag) =
            Default::default();
        let (path, selection) = (path.into(), FieldSelection::All);
        Self {
            relation,
            path,
            program_folder,
            encoding,
            delimiter,
            header,
            day_first,
            leading_tag,
            selection,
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
