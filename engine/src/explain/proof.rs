//! Explanations of why a row holds, or does not.

use crate::{RelationName, Span, Value};

/// Why a row holds: a tree whose leaves are stated facts, absences and conditions.
///
/// No row occurs below itself, and rows of internal relations are replaced by their premises.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// The relation.
    pub relation: RelationName,
    /// The row.
    pub row: Vec<Value>,
    /// Why it holds.
    pub reason: Reason,
}

/// The last step of a proof.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It is a stated fact.
    Stated,
    /// A rule derives it.
    Derived {
        /// The source rule.
        rule: Span,
        /// What the rule's body rests on, in the order written.
        premises: Vec<Premise>,
    },
    /// Its proof stands earlier in the same tree.
    Repeated,
    /// It is derived, but the tree is cut here to keep it readable. Ask about this row to go on.
    Elided,
    /// It was [offered](crate::Offers) and is kept, though the rows that it came from have gone.
    Outlived,
}

/// One literal of a rule, with the values that made it hold.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Premise {
    /// A row holds.
    Holds(Proof),
    /// No row matches.
    Absent {
        /// The relation.
        relation: RelationName,
        /// The pattern, in which `None` matches anything.
        pattern: Vec<Option<Value>>,
        /// Where it is written. For an internal relation, this says more than the name.
        span: Span,
    },
    /// A condition, binding or generator holds.
    Condition {
        /// The literal with values in place of its variables.
        text: String,
        /// Where it is written.
        span: Span,
    },
    /// A group yields a result.
    Group(GroupProof),
}

/// The rows from which an aggregate got its result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupProof {
    /// The aggregator's name.
    pub aggregator: String,
    /// The values of the key columns.
    pub key: Vec<Value>,
    /// The result row.
    pub result: Vec<Value>,
    /// Why the group exists, if there is a domain.
    pub domain: Vec<Premise>,
    /// The number of rows in the group.
    pub size: usize,
    /// The first few rows, each with what it rests on. For a minimum or maximum, the winning row.
    pub rows: Vec<(Vec<Value>, Vec<Premise>)>,
    /// Where the aggregate is written.
    pub span: Span,
}

/// Why one rule does not derive a row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Obstacle {
    /// The source rule.
    pub rule: Span,
    /// The first literal that no solution of the earlier ones satisfies, or the rule if its head
    /// cannot be that row.
    pub span: Span,
    /// That literal or head, with the values known by then in place of its variables.
    pub text: String,
    /// One solution of the earlier literals: the names and values of its variables.
    pub given: Vec<(String, Value)>,
    /// What else is known of it.
    pub cause: Cause,
}

/// What kind of [`Obstacle`] it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The literal is an atom of one of the user's relations, and needs a row that matches this pattern.
    Missing(RelationName, Vec<Option<Value>>),
    /// The row is [offered](crate::Offers), but not kept.
    Refused {
        /// The [name](crate::Selection::name) of the selection.
        by: &'static str,
        /// The row that is kept in its place, if that is known.
        rival: Option<Vec<Value>>,
    },
    /// Any other literal fails, or the head does not fit.
    Other,
}
