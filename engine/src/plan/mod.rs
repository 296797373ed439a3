//! Planning a stratum.
//!
//! A plan is a graph of [`Step`]s, through which chunks of records flow from *entries* to *sinks*.
//! Each clause contributes several pipelines:
//!
//! - one that scans a goal and so derives all that follows from the strata below, and
//! - one for each goal whose node can change, which starts from those changes.
//!
//! A pipeline joins by looking its records up in indexes of the other goals' nodes. No intermediate
//! result is ever indexed, so the only state is that of nodes, which every reader shares. For a
//! change to be counted once when several goals change together, a pipeline sees the goals before
//! its own as they are now, and those after it as they were.
//!
//! The order of the lookups comes from sizes and bound columns, not from the order of the text.
//! Where several goals offer the same variable, as in a cycle, each record takes its values from the
//! goal with the fewest and checks them against the others.

mod listing;
mod order;
mod pipeline;
mod route;
mod step;
mod stratum;

pub(crate) use listing::listing;
pub(crate) use route::Route;
pub(crate) use step::{Age, Enumeration, Lookup, Op, Pick, Slots, Step, StepId};
pub(crate) use stratum::plan;

use crate::lower::{NodeId, Origin};
use crate::row::Word;
use crate::trace::{IndexShape, Mode};

/// What a stratum's dataflow is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A batch run: nothing is ever retracted from the inputs.
    Batch,
    /// A one-off query in a live session: the inputs are counted, but will not change.
    Query,
    /// A live stratum, which follows its inputs.
    Live,
}

/// What the planner knows of a node below the stratum.
#[derive(Clone, Debug)]
pub(crate) struct Known {
    pub size: usize,
    /// The columns whose hash places its rows, if any do.
    pub home: Option<Vec<usize>>,
    pub indexes: Vec<IndexShape>,
}

#[derive(Debug)]
pub(crate) struct Plan {
    pub purpose: Purpose,
    pub mode: Mode,
    pub steps: Vec<Step>,
    pub entries: Vec<Entry>,
    /// The indexes that lookups read.
    pub indexes: Vec<(NodeId, IndexShape)>,
    /// For each member, the columns whose hash places its rows.
    pub homes: Vec<Vec<usize>>,
    /// For each clause, the member that it feeds and the rule that it comes from.
    pub clauses: Vec<(Member, Origin)>,
    /// The most exchanges on the way from an entry to a sink.
    pub exchanges: usize,
}

impl Plan {
    /// The pipelines that feed `member`.
    pub fn entries_of(&self, member: Member) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(move |it| self.clauses[self.steps[it.step].clause].0 == member)
    }

    /// Whether one of them scans rows that may repeat, as a batch run's stated facts may.
    pub fn scans_repeats(&self, member: Member) -> bool {
        let mut sources = self.entries_of(member).map(|entry| &entry.source);
        self.purpose == Purpose::Batch
            && sources.any(|source| matches!(source, Source::Scan(NodeId::Stated(_), _)))
    }
}

/// A position among the members of a stratum.
pub(crate) type Member = usize;

/// The start of a pipeline.
#[derive(Debug)]
pub(crate) struct Entry {
    pub source: Source,
    pub step: StepId,
    /// What the pipeline does, in words.
    pub description: Vec<String>,
}

/// Where a pipeline's records come from.
#[derive(Debug)]
pub(crate) enum Source {
    /// One empty row, at the start.
    Unit,
    /// The rows of a lower node that have these words, at the start.
    Scan(NodeId, Vec<(usize, Word)>),
    /// As a scan, from this one of the plan's indexes, whose columns are in their own order.
    Index(usize),
    /// The changes of a lower node in each later epoch.
    Input { node: NodeId, negated: bool },
    /// The changes of a member in each round.
    Member(Member),
}

/// Where a pipeline's records go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Sink {
    /// The derivations of a union, or the rows of a group-by.
    Rows(Member),
    /// The domain of a group-by.
    Domain(Member),
    /// Rows of a group-by that have been added up on their way. No plan names this sink.
    Subtotals(Member),
}

impl Sink {
    pub fn member(self) -> Member {
        let (Self::Rows(member) | Self::Domain(member) | Self::Subtotals(member)) = self;
        member
    }
}
