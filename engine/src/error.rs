//! What can go wrong, with the places that a message should mark.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Hazard, RelationName, Span};

/// Why a program was refused or its evaluation stopped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// A relation depends on itself through a negation or a group-by.
    #[error("`{}` depends on itself through {}", .cycle[0].head, .cycle[0].through)]
    Unstratifiable {
        /// The offending dependency first; each `on` is the next `head`, and the last the first's.
        cycle: Vec<Dependency>,
    },
    /// The program breaks a rule of the IR, which its frontend should have ruled out.
    #[error("invalid program: {reason}")]
    Invalid {
        /// Which rule.
        reason: String,
        /// Where.
        span: Option<Span>,
    },
    /// Evaluation went past a limit.
    #[error("{limit}")]
    Limit {
        /// Which one.
        limit: Limit,
        /// The rule that was at work.
        span: Option<Span>,
        /// The join that had grown most, if one is likely to be the cause.
        join: Option<Box<GrownJoin>>,
    },
    /// There is no relation of this name.
    #[error("unknown relation `{0}`")]
    UnknownRelation(RelationName),
    /// Rows were given that do not fit a relation's columns.
    #[error("the rows do not fit the columns of `{0}`")]
    WrongColumns(RelationName),
    /// The stock operators were asked for something that only the engine's can do.
    #[error("the stock operators do not cover {0}")]
    Unsupported(Feature),
    /// The user asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// The workers or the other processes could not start, or have been lost.
    #[error("{0}")]
    Workers(String),
}

impl Error {
    /// For a limit that no rule is to blame for.
    pub fn beyond(limit: Limit) -> Self {
        Self::Limit { limit, span: None, join: None }
    }
}

/// A join that was at work when a limit was passed, in the words of its plan.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{step}`, after `{start}`, had grown to {pairs} rows")]
pub struct GrownJoin {
    /// The join.
    pub step: String,
    /// The first step of its pipeline.
    pub start: String,
    /// How many rows it had made.
    pub pairs: u64,
}

/// Something that only the engine's own operators can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the message of each variant says what it is")]
pub enum Feature {
    #[error("a cluster")]
    Cluster,
    #[error("rule edits and reloads")]
    RuleEdits,
    #[error("one-off queries with a body")]
    Queries,
    #[error("explanations")]
    Explanations,
    #[error("plans")]
    Plans,
    #[error("profiles")]
    Profiles,
    #[error("probabilities in a live session")]
    Probabilities,
}

/// A limit that was passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error, Serialize, Deserialize)]
pub enum Limit {
    /// [`Options::max_rounds`](crate::Options::max_rounds).
    #[error("the recursion did not settle within the limit of {0} rounds")]
    Rounds(u32),
    /// [`Options::max_range`](crate::Options::max_range).
    #[error("a range has more values than the limit of {0}")]
    Range(u64),
    /// [`Options::max_memory`](crate::Options::max_memory).
    #[error("the evaluation needs more memory than the limit of {} MB", .0 / 1_000_000)]
    Memory(usize),
    /// [`Options::max_time`](crate::Options::max_time).
    #[error("the evaluation takes longer than the limit of {0:?}")]
    Time(std::time::Duration),
    /// Counts of derivations are 32 bits wide.
    #[error("a row has more derivations than the limit of {}", Self::MAX_DERIVATIONS)]
    Derivations,
    /// The levels of what a registered function reads or makes.
    #[error("a value is nested deeper than the limit of {0} levels")]
    Depth(usize),
    /// The depth of recursion in a registered function.
    #[error("calls are nested deeper than the limit of {0}")]
    Calls(usize),
    /// The work of one call of a registered function.
    #[error("a call takes more steps than the limit of {0}")]
    Steps(usize),
    /// The size of what a registered function makes, each item of which costs a step to look at.
    #[error("a value is larger than the limit of {0} items")]
    Items(usize),
    /// The width of a hash that a registered function uses to number values.
    #[error("two different values have the same number in {0} bits")]
    HashBits(u32),
    /// The type that is declared for the results of a function which an embedding program has registered.
    #[error("a registered function has given a value that is no `{0}`")]
    ResultType(crate::Type),
    /// The nodes of the decision diagrams behind exact probabilities.
    #[error("exact probabilities need more nodes of decision diagrams than the limit of {0}")]
    Nodes(usize),
    /// The running results that an aggregate over uncertain rows tells apart.
    #[error("an aggregate has more states than the limit of {0}")]
    States(usize),
    /// The combinations of the proofs of one derivation's premises.
    #[error("a derivation joins more proofs than the limit of {0}")]
    Joins(usize),
}

impl Limit {
    /// Far enough below the edge of 32 bits that a sum which saturated on its way is still above it.
    pub(crate) const MAX_DERIVATIONS: i64 = 1_000_000_000;

    /// The option of the command that raises it, if one does.
    pub fn flag(self) -> Option<&'static str> {
        Some(match self {
            Self::Rounds(_) => "--max-rounds",
            Self::Range(_) => "--max-range",
            Self::Memory(_) => "--max-memory",
            Self::Time(_) => "--max-seconds",
            Self::Derivations => return None,
            Self::HashBits(32) => "--word-size",
            Self::HashBits(_) | Self::ResultType(_) => return None,
            Self::Depth(_) => "--max-depth",
            Self::Nodes(_) => "--max-nodes",
            Self::States(_) | Self::Joins(_) => "--max-states",
            Self::Calls(_) => "--max-calls",
            Self::Steps(_) | Self::Items(_) => "--max-steps",
        })
    }
}

/// One relation's use of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dependency {
    /// The relation that a rule derives.
    pub head: RelationName,
    /// The relation that the rule reads.
    pub on: RelationName,
    /// How it reads it.
    pub through: Through,
    /// The literal that reads it.
    pub span: Span,
}

/// How a rule reads a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Through {
    /// A positive atom.
    Atom,
    /// A negated atom.
    Negation,
    /// A group-by that may not be recursive.
    GroupBy,
    /// A group-by that may be recursive.
    RecursiveGroupBy,
}

impl fmt::Display for Through {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Atom => "an atom",
            Self::Negation => "a negation",
            Self::GroupBy | Self::RecursiveGroupBy => "an aggregate",
        })
    }
}

/// A hazard that a source rule met. Each is reported once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Warning {
    /// The rule.
    pub span: Span,
    /// What happened.
    pub hazard: Hazard,
}
