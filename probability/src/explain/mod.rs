//! Explanations of uncertain rows, read off the graph.

mod best;
mod blocked;
mod tree;

use std::num::NonZeroUsize;

use tidelog_engine::{Premise, RelationName, Span, Summary, Value};

use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{Graph, NodeId};
use crate::semiring::TopK;
use crate::values::{Evaluation, Values};

/// One step of the most probable proof of a row.
#[derive(Debug)]
pub enum Explained {
    /// A row holds.
    Row {
        /// Its relation.
        relation: RelationName,
        /// Its values.
        row: Vec<Value>,
        /// Why.
        reason: Reason,
    },
    /// No row matches a negated atom.
    Absent {
        /// The atom's relation.
        relation: RelationName,
        /// Its values, in which `None` matches anything.
        pattern: Vec<Option<Value>>,
        /// Where it is written.
        span: Span,
        /// How probable that is.
        probability: f64,
    },
    /// A tagged rule applies, with this probability.
    Applies(f64),
    /// An aggregate has a result.
    Result {
        /// What it works out.
        summary: Summary,
        /// The group.
        key: Vec<Value>,
        /// The result.
        result: Vec<Value>,
        /// How probable that is.
        probability: f64,
        /// The number of the group's rows that are not absent.
        size: usize,
        /// The first few of them, with their probabilities.
        rows: Vec<(Vec<Value>, f64)>,
    },
    /// Something holds that is certain.
    Certain(Premise),
}

/// Why an uncertain row holds.
#[derive(Debug)]
pub enum Reason {
    /// It is stated, with this tag if it has one.
    Stated(Option<f64>),
    /// The rule that is written here derives it from these premises.
    Derived(Span, Vec<Explained>),
    /// Its proof stands earlier in the same tree.
    Repeated,
    /// The tree is cut here.
    Elided,
}

/// A derivation that is there, but has the probability 0.
#[derive(Debug)]
pub struct Blocked {
    /// Where its rule is written. `None` is for a statement of the row itself.
    pub rule: Option<Span>,
    /// What is wrong with it.
    pub hindrance: Hindrance,
}

/// Why a derivation has the probability 0.
#[derive(Debug)]
pub enum Hindrance {
    /// Its own tag is 0.
    Tag,
    /// It needs this row, whose probability is 0.
    Premise(RelationName, Vec<Value>),
    /// It needs what is written here, whose probability is 0.
    Literal(Span),
    /// It needs the first row, and either the second, which excludes it, or else the absence of the first.
    Conflict((RelationName, Vec<Value>), Option<Vec<Value>>),
    /// Its premises have no proofs that hold together.
    Together,
}

/// The `k` best proofs of the `roots`, and of all beneath them.
fn best_proofs(
    graph: &Graph,
    roots: &[NodeId],
    k: NonZeroUsize,
    effort: &mut Effort,
) -> Result<Values<TopK>> {
    let (mut values, scope) =
        (Values::new(TopK::new(k)), graph.beneath(roots.iter().copied(), |_| true));
    values.absorb_all(graph);
    (&mut values as &mut dyn Evaluation).settle_fixed(graph, Some(&scope), effort)?;
    Ok(values)
}
