//! Errors that depend on the data, and so are found by rules.
//!
//! A frontend registers a diagnostic, and writes a rule that derives its [`CheckId`] and a detail
//! into one relation. Whoever evaluates the program then reads that relation: a run in which it has
//! a row fails, and a live step that gives it one is taken back.

use foldhash::HashMap;
use itertools::Itertools;
use tidelog_engine::{
    Expr, Head, Program, Relation, RelationName, Span, Table, Type, Value, Visibility,
};

use crate::Diagnostic;
use crate::common::diagnostic::Diagnostics;
use crate::common::hash::StableHash;
use crate::common::names;

/// Stands in a registered message for the detail of the row.
pub(crate) const DETAIL: &str = "{}";

/// Names a check by what it is about, so that its rules stay the same when its text moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CheckId(pub u64);

impl From<CheckId> for Value {
    fn from(id: CheckId) -> Self {
        id.0.into()
    }
}

/// The errors that a program's rules may find.
#[derive(Clone, Debug, Default)]
pub struct Checks(HashMap<CheckId, Check>);

#[derive(Clone, Debug)]
struct Check {
    diagnostic: Diagnostic,
    is_last_resort: bool,
}

impl Checks {
    /// The relation that must stay empty, unless nothing can go wrong.
    pub fn relation(&self) -> Option<RelationName> {
        (!self.0.is_empty()).then(errors)
    }

    /// Whether `relation` is that one, which is none of the user's.
    pub fn owns(relation: RelationName) -> bool {
        relation == errors()
    }

    /// What the `rows` of that relation mean, with one example of each error.
    pub fn diagnostics(&self, rows: &Table) -> Vec<Diagnostic> {
        let mut found = Vec::new();
        for (id, mut rows) in &rows.rows().chunk_by(|row| row[0].clone()) {
            let (Value::U64(id), Some(first)) = (id, rows.next()) else { continue };
            let Some(Check { diagnostic, is_last_resort }) = self.0.get(&CheckId(id)) else {
                continue;
            };
            let mut diagnostic = diagnostic.clone();
            diagnostic.message = diagnostic.message.replacen(DETAIL, &first[1].plain_text(), 1);
            if let others @ 1.. = rows.count() {
                diagnostic = diagnostic.note(format!("and {others} more like this"));
            }
            found.push((*is_last_resort, diagnostic));
        }
        let has_cause = found.iter().any(|(is_last_resort, _)| !is_last_resort);
        found.retain(|(is_last_resort, _)| !(has_cause && *is_last_resort));
        let mut report = Diagnostics::default();
        found
            .into_iter()
            .map(|it| it.1)
            .sorted_by_key(Diagnostic::span)
            .for_each(|it| report.add(it));
        report.finish().err().unwrap_or_default()
    }

    /// Registers an error. Checks with equal `content` are told apart by their order.
    pub(crate) fn add(&mut self, mut content: StableHash, diagnostic: Diagnostic) -> CheckId {
        while self.0.contains_key(&CheckId(content.finish())) {
            content = content.number(self.0.len());
        }
        let id = CheckId(content.finish());
        self.0.insert(id, Check { diagnostic, is_last_resort: false });
        id
    }

    /// Shows the error only if no other is found, since any other may cause it.
    pub(crate) fn make_last_resort(&mut self, id: CheckId) {
        self.0.entry(id).and_modify(|check| check.is_last_resort = true);
    }

    /// The head of a rule that raises the error `check`, a `u64`, with `detail`, a string.
    pub(crate) fn head(check: Expr, detail: Expr) -> Head {
        Head { relation: errors(), args: vec![check, detail] }
    }

    pub(crate) fn extend(&mut self, other: &Self) {
        self.0.extend(other.0.iter().map(|(&id, check)| (id, check.clone())));
    }

    /// Gives `program` the relation of errors if there are any checks, and takes it away if not. It is
    /// hidden rather than internal, so that a live session keeps it up to date.
    pub(crate) fn declare(&self, program: &mut Program) {
        match (self.relation(), program.relations.contains_key(&errors())) {
            (Some(name), false) => {
                let (columns, span) =
                    (vec![Type::U64.into(), Type::String.into()], Span::default());
                program
                    .relations
                    .insert(name, Relation { columns, visibility: Visibility::Hidden, span });
            }
            (None, true) => _ = program.relations.remove(&errors()),
            _ => {}
        }
    }
}

fn errors() -> RelationName {
    names::shared("program", "errors")
}
