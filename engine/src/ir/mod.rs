//! The one intermediate representation that every frontend produces.
//!
//! A [`Program`] is relations, rules and facts. Relations are known by name, and a live session
//! keeps the state of whatever is defined as it was before. So a frontend must give its internal
//! relations names that depend on what they mean, never on a counter or a position.

mod blocks;
mod expr;
mod file;
mod fold_law;
mod print;
mod program;
mod registered;
mod rule;
mod span;
mod uncertainty;

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub use blocks::{AboutRelation, Blocks, ListDifference, Place};
pub use expr::{BinaryOp, Expr, UnaryOp};
pub use file::{
    CellConverter, FactFile, FieldSelection, FileFormat, FileKind, FilePart, Fill, GapPolicy, Gaps,
    LeadingTag, Misreading,
};
pub use fold_law::{FoldLaw, Ranking};
pub(crate) use print::Speller;
pub use program::{Difference, Program, RelationChange, Relations};
pub(crate) use registered::Signature;
pub use registered::{Emit, Fold, Function, Generator, Group, Hazard, Hazards, Law};
pub use rule::{Aggregator, Atom, GroupBy, Head, Literal, LiteralKind, Rule, Term, Var, Variable};
pub use span::{SourceId, Span};
pub use uncertainty::{ChoiceKey, Mark, Meaning, MeaningKind, Statement, Summary, SummaryKind};

use crate::{Table, Text, Type, Value};

/// Stated rows, by relation.
pub type Facts = BTreeMap<RelationName, Table>;

/// The identity of a relation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RelationName(Text);

impl RelationName {
    /// The relation called `name`.
    pub fn new(name: &str) -> Self {
        Self(Text::new(name))
    }

    /// The name as text.
    pub fn as_str(self) -> &'static str {
        self.0.as_str()
    }
}

impl From<&str> for RelationName {
    fn from(name: &str) -> Self {
        Self::new(name)
    }
}

impl From<Text> for RelationName {
    fn from(name: Text) -> Self {
        Self(name)
    }
}

impl fmt::Display for RelationName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for RelationName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A set of rows: its stated facts and whatever its rules derive.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relation {
    /// The columns, of which there may be none.
    pub columns: Vec<Column>,
    /// Who sees it.
    pub visibility: Visibility,
    /// Its declaration or first mention.
    pub span: Span,
}

impl Relation {
    /// The types of the columns.
    pub fn types(&self) -> impl Iterator<Item = Type> + '_ {
        self.columns.iter().map(|column| column.ty)
    }
}

/// One column of a relation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    /// A name for headings and hints.
    pub name: Option<String>,
    /// What it holds.
    pub ty: Type,
}

impl From<Type> for Column {
    fn from(ty: Type) -> Self {
        Self { name: None, ty }
    }
}

/// Who sees a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    /// The user's, and part of the default output.
    Shown,
    /// The user's, but printed only on request.
    Hidden,
    /// As `Hidden`, but a live session evaluates it only as far as other relations need it, until it is
    /// [requested](crate::Session::request).
    OnRequest,
    /// A frontend's own, evaluated only as far as other relations or a query need it.
    Internal,
}

impl Visibility {
    /// Whether a live session keeps such a relation up to date even if nothing reads it.
    pub fn is_kept(self) -> bool {
        matches!(self, Self::Shown | Self::Hidden)
    }
}

/// A row stated in the source text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    /// Where it belongs.
    pub relation: RelationName,
    /// One value for each column.
    pub row: Vec<Value>,
    /// Where it is stated.
    pub span: Span,
}

/// A request to see a relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    /// The heading of the answer.
    pub label: String,
    /// The relation whose rows are the answer.
    pub relation: RelationName,
    /// Where the rows go instead of being printed.
    pub file: Option<OutputFile>,
    /// Where it is asked.
    pub span: Span,
}

/// A file that receives a query's rows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutputFile {
    /// The path as written.
    pub path: PathBuf,
    /// The byte between fields, if one is declared.
    pub delimiter: Option<u8>,
    /// The table that receives them, if one is declared. The file is then a database.
    pub table: Option<String>,
}
