//! Lines that are read against a running program: queries, edits of facts, and messages.

use std::sync::Arc;

use tidelog_engine::{GroupProof, Program, RelationName, Span, Value};

use crate::common::functions::Functions;
use crate::common::translation::Translation;
use crate::language::frontends;
use crate::{Diagnostic, Language, Sources};

/// A typed line, and the program that it is about.
pub(crate) struct PromptLine<'a> {
    pub sources: &'a Sources,
    pub span: Span,
    pub program: &'a Program,
    pub functions: &'a Functions,
    /// What the frontend that reads the line gave for that program, in its later pass.
    pub own: Option<&'a Translation>,
}

/// What an edit or a request for an explanation is about.
#[derive(Clone, Debug, PartialEq)]
pub struct Patterns {
    /// A relation of the program.
    pub relation: RelationName,
    /// Rows that fit its columns, with `None` for `_`.
    pub rows: Vec<Vec<Option<Value>>>,
    /// The probability of each row, or nothing if none is written.
    pub tags: Vec<f64>,
}

/// A one-off query.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Question {
    /// The heading of the answer.
    pub label: String,
    /// The relation that holds the answer.
    pub relation: RelationName,
    /// Where that relation is found.
    pub lookup: Lookup,
    /// What is allowed but probably not meant.
    pub warnings: Vec<Diagnostic>,
    /// The warnings that depend on the answer.
    pub doubts: Vec<Doubt>,
}

impl Question {
    pub(crate) fn new(label: String, relation: RelationName, lookup: Lookup) -> Self {
        Self { label, relation, lookup, warnings: Vec::new(), doubts: Vec::new() }
    }
}

/// A variable of a query that may have been meant as a value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Doubt {
    /// That value.
    pub value: Value,
    /// What to say if the answer holds it.
    pub warning: Diagnostic,
}

/// What a line that is one atom and a full stop, such as `edge(1, 2).`, is meant as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intent {
    /// It cannot be a fact. So is any other line.
    Query,
    /// It cannot be a query, or the program has facts or rules in the same form.
    Fact,
    /// It could be either.
    Unclear,
}

/// How a question is answered.
#[derive(Clone, Debug)]
pub enum Lookup {
    /// By the rows of a running relation that match this pattern, in which `None` and missing
    /// columns match anything.
    Rows(Vec<Option<Value>>),
    /// By this program: the running one, with a few more relations and rules.
    Program(Arc<Program>),
}

/// A message for an actor, which lacks only its place in the log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Message {
    /// The log: a relation whose first column is an `i64`.
    pub log: RelationName,
    /// A relation that holds the greatest number in that column, if there is one.
    pub last_seq: RelationName,
    /// The other columns.
    pub row: [Value; 3],
}

/// How a proof shows a group-by that nobody wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Wording {
    /// Not at all: the result rests on what its row at this position does, if that is among those shown.
    Through(Option<usize>),
    /// In these words.
    Told {
        /// For the result.
        claim: String,
        /// For each row that is shown.
        rows: Vec<String>,
    },
}

impl Wording {
    /// `None` for a group whose values speak for themselves.
    pub fn of(group: &GroupProof) -> Option<Self> {
        frontends().find_map(|frontend| frontend.wording(group))
    }

    /// Whether `value`, in a group that is written in `language`, is bookkeeping that a proof should leave out.
    pub fn omits(language: Language, value: &Value) -> bool {
        language.frontend().is_bookkeeping(language, value)
    }
}
