//! Reading a typed line against a compiled program, without compiling that again.

use std::path::Path;
use std::sync::Arc;

use tidelog_engine::{FactFile, GroupProof, Program, RelationName, Span, Value};

use crate::common::diagnostic::Diagnostics;
use crate::{Compiled, Diagnostic, Language, Sources, collins, penrose, scallop};

/// What an edit or a request for an explanation is about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Patterns {
    /// A relation of the program.
    pub relation: RelationName,
    /// Rows that fit its columns, with `None` for `_`.
    pub rows: Vec<Vec<Option<Value>>>,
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

/// A message for a Collins instance, which lacks only its place in the log.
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
        collins::tell(group)
    }

    /// Whether `value`, in a group that is written in `language`, only keeps the frontend's books.
    pub fn omits(language: Language, value: &Value) -> bool {
        language == Language::Style && penrose::is_rank(value)
    }
}

impl Compiled {
    /// Reads and evaluates `Module:id EXPRESSION`, which is all of its source.
    ///
    /// # Errors
    /// They point only into `span`.
    pub fn message(&self, sources: &Sources, span: Span) -> Result<Message, Vec<Diagnostic>> {
        let mut report = Diagnostics::default();
        let row = sources.limits().with_stack(|| self.collins.message(sources, span, &mut report));
        let (log, last_seq) = (collins::SEND.into(), collins::LAST_SEQ.into());
        Ok(Message { log, last_seq, row: report.conclude(row)?.0 })
    }

    /// The file at `path` for one of the program's relations, with the options of `@file` at `span`.
    ///
    /// # Errors
    /// They point only into `span`.
    pub fn fact_file(
        &self,
        relation: RelationName,
        path: &Path,
        sources: &Sources,
        span: Span,
    ) -> Result<FactFile, Vec<Diagnostic>> {
        let columns: Vec<_> = self.program.relations[&relation].types().collect();
        let file = scallop::imported(path, relation, &columns, sources, span);
        let keeps_whole_numbers = self.has_inferred_types(relation);
        file.map(|file| FactFile { keeps_whole_numbers, ..file }).map_err(|error| vec![*error])
    }

    /// Reads the atom at `span`, such as `edge(1, _)`, whose arguments are `_` or have no variables.
    ///
    /// # Errors
    /// They point only into `span`, so `sources` need hold nothing but that line.
    pub fn patterns(&self, sources: &Sources, span: Span) -> Result<Patterns, Vec<Diagnostic>> {
        let mut report = Diagnostics::default();
        let patterns =
            sources.limits().with_stack(|| scallop::patterns(self, sources, span, &mut report));
        let (mut patterns, _) = report.conclude(patterns)?;
        if self.without_integers.contains(&patterns.relation) {
            for cell in patterns.rows.iter_mut().flatten() {
                *cell = cell.take().and_then(|it| it.as_f64().map_or(Some(it), Value::f64));
            }
        }
        Ok(patterns)
    }

    /// Reads the query at `span`: `path` or `path(1, x)`, with or without `query` before it, or `?-`
    /// and a rule body, whose answer has a named column for each variable that the body grounds.
    ///
    /// # Errors
    /// They may point into the program too, so `sources` must extend those it was compiled from.
    pub fn question(&self, sources: &Sources, span: Span) -> Result<Question, Vec<Diagnostic>> {
        let mut report = Diagnostics::default();
        let question =
            sources.limits().with_stack(|| scallop::question(self, sources, span, &mut report));
        let (question, warnings) = report.conclude(question)?;
        Ok(Question { warnings, ..question })
    }
}
