//! What a step did.

use std::collections::BTreeMap;

use tidelog_engine::{self as engine, RelationName, Visibility};

use tidelog_probability::Weighted;

use crate::definition::Definition;
use crate::{Relation, Rows, Session, Warning};

/// What a step did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether any fact or text changed. If not, there is nothing to undo.
    pub had_effect: bool,
    /// The relations whose rows changed, in the order of their names.
    pub changes: Vec<Change>,
    /// What the step drew, such as a retraction of something that was not stated.
    pub warnings: Vec<Warning>,
    /// The answers to the queries in texts given to [`Transaction::add`](crate::Transaction::add).
    pub answers: Vec<Rows>,
    /// The relations whose columns the step has inferred from data files, or has found to be other ones now.
    pub inferred: Vec<Relation>,
    #[doc(hidden)]
    pub work: Work,
}

/// What a transaction took, for tests that count work rather than time. It is no part of the stable API.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    /// About how many rules, facts and other items were compiled.
    pub items_compiled: usize,
    /// Whether the engine was given a new program, rather than only edits of facts.
    pub changes_rules: bool,
}

/// How one relation changed. A row whose probability is another counts as one that went and one that came.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Change {
    /// Its name.
    pub relation: String,
    /// The number of rows that came.
    pub added: usize,
    /// The number of rows that went.
    pub removed: usize,
    /// The rows that came, if the relation is [subscribed](Session::subscribe) to.
    pub added_rows: Option<Rows>,
    /// The rows that went, if the relation is subscribed to.
    pub removed_rows: Option<Rows>,
}

impl Session {
    /// The engine's changes under the names that callers know. `before` is the former definition.
    pub(super) fn changes(
        &self,
        changes: BTreeMap<RelationName, engine::Change>,
        mut probabilities: BTreeMap<RelationName, [Option<Vec<f64>>; 2]>,
        before: &Definition,
    ) -> Vec<Change> {
        let mut named = Vec::new();
        for (name, engine::Change { added, removed, rows }) in changes {
            let [new, old] =
                [self.program(), before.program()].map(|program| program.relations.get(&name));
            let (Some(new), Some(old)) = (new.or(old), old.or(new)) else { continue };
            let subscribed = self.subscriptions.iter().filter(|(_, it)| **it == name);
            let mut labels: Vec<&str> = subscribed.map(|(label, _)| label.as_str()).collect();
            if labels.is_empty()
                && new.visibility != Visibility::Internal
                && name.stating().is_none()
            {
                labels.push(name.as_str());
            }
            let [of_added, of_removed] = probabilities.remove(&name).unwrap_or_default();
            let rows = rows.map(|it| {
                (
                    Weighted { table: it.added, probabilities: of_added },
                    Weighted { table: it.removed, probabilities: of_removed },
                )
            });
            let copies = std::iter::repeat_n(rows, labels.len());
            for (label, rows) in labels.into_iter().zip(copies) {
                let (added_rows, removed_rows) = rows
                    .map(|it| {
                        (
                            Rows::weighted(label, new, it.0, self.provenance(), &self.guard),
                            Rows::weighted(label, old, it.1, before.recipe.provenance, &self.guard),
                        )
                    })
                    .unzip();
                let relation = label.to_owned();
                named.push(Change { relation, added, removed, added_rows, removed_rows });
            }
        }
        named.sort_by(|a, b| a.relation.cmp(&b.relation));
        named
    }
}
