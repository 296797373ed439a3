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
//! The [order] of the lookups comes from the data, never from the text. A plan also says what it expects
//! each pipeline to cost, so that the dataflow can tell when it is due for a revision. Plans of one stratum
//! derive the same rows the same number of times, so one can replace another between any two rounds.

mod agenda;
mod band;
mod estimate;
mod indexes;
mod listing;
mod order;
mod pipeline;
mod route;
mod step;
mod stratum;

use foldhash::HashMap;

pub(crate) use agenda::Start;
pub(crate) use band::{LOOKS_PER_ROW, Seek};
pub(crate) use estimate::{Reservoir, Survey};
pub(crate) use listing::{Account, AccountLine, Line, Listing, Rows, Tap};
pub(crate) use order::Orders;
pub(crate) use route::Route;
pub(crate) use step::{
    Age, EarlyStop, Enumeration, Lookup, Op, Pick, Slots, Step, StepId, Sufficient,
};
pub(crate) use stratum::{Request, plan};

use crate::lower::{NodeId, Origin};
use crate::row::Word;
use crate::trace::{IndexShape, Mode, View};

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

/// What a plan has to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    /// Derive everything from the rows of the inputs in this view, and then follow changes.
    Start(View),
    /// Follow changes only, since the members have their rows.
    Continue,
    /// Derive what follows in one step from the rows of the inputs in this view and those that the members
    /// have, and follow no changes.
    Once(View),
}

impl Phase {
    /// The view of the inputs that scans read, if there are any.
    fn scanned(self) -> Option<View> {
        match self {
            Self::Start(view) | Self::Once(view) => Some(view),
            Self::Continue => None,
        }
    }
}

/// What the planner knows of a node.
#[derive(Clone, Debug)]
pub(crate) struct Known {
    pub size: usize,
    /// How many changes of it the stratum has seen since its last plan.
    pub changes: usize,
    /// The columns whose hash places its rows, if any do.
    pub partition_key: Option<Vec<usize>>,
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
    pub partition_keys: Vec<Vec<usize>>,
    /// For each clause, the member that it feeds and the rule that it comes from.
    pub clauses: Vec<(Member, Origin)>,
    /// The most exchanges on the way from an entry to a sink.
    pub exchanges: usize,
    /// The sizes for which it was made.
    pub sizes: HashMap<NodeId, usize>,
    /// The joins that another order could avoid.
    pub sites: Vec<(StepId, JoinSite)>,
    /// The clauses whose best order still makes far more pairs than they have rows and results.
    pub wasteful: Vec<usize>,
    pub orders: Orders,
}

/// A join, named so that the next plan can tell whether it has the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct JoinSite {
    clause: usize,
    start: Start,
    /// The positive goals that are still to do, among them `goal`.
    open: Vec<usize>,
    goal: usize,
}

/// The least number of pairs that some joins make, learnt from plans that were abandoned.
pub(crate) type Lessons = HashMap<JoinSite, u64>;

impl Plan {
    /// The pipelines that feed `member`.
    pub fn entries_of(&self, member: Member) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(move |it| self.clauses[self.steps[it.step].clause].0 == member)
    }

    /// The step of this plan that does what `step` of an `earlier` one did, if its pipeline is unchanged.
    pub fn counterpart(&self, earlier: &Self, step: StepId) -> Option<StepId> {
        let old = earlier.entries.iter().rfind(|it| it.step <= step)?;
        let clause = earlier.steps[step].clause;
        let new = self
            .entries
            .iter()
            .find(|it| (self.steps[it.step].clause, it.start) == (clause, old.start))?;
        let is_unchanged =
            old.lines.iter().map(|it| &it.text).eq(new.lines.iter().map(|it| &it.text));
        let length = |plan: &Self, entry: &Entry| {
            plan.steps[entry.step..].iter().position(|it| it.next.is_empty())
        };
        (is_unchanged && length(earlier, old) == length(self, new))
            .then(|| new.step + step - old.step)
    }

    /// Whether one of them scans rows that may repeat, as a batch run's stated facts may.
    pub fn scans_repeats(&self, member: Member) -> bool {
        let mut sources = self.entries_of(member).map(|entry| &entry.source);
        self.purpose == Purpose::Batch
            && sources.any(|source| matches!(source, Trigger::Scan(NodeId::Stated(_), _)))
    }
}

/// A position among the members of a stratum.
pub(crate) type Member = usize;

/// The start of a pipeline.
#[derive(Debug)]
pub(crate) struct Entry {
    pub source: Trigger,
    pub step: StepId,
    pub start: Start,
    /// Whether its estimates come from the rows, and not from their numbers alone.
    pub is_measured: bool,
    /// How many starting records the plan is made for.
    pub records: f64,
    /// How many pairs its joins may make for each of them, if another order could make fewer.
    pub pairs_for_each: Option<f64>,
    /// What the pipeline does, in words.
    pub lines: Vec<Line>,
}

/// Where a pipeline's records come from.
#[derive(Debug)]
pub(crate) enum Trigger {
    /// One empty row, at the start.
    Unit,
    /// The rows of a node that have these words, at the start.
    Scan(NodeId, Vec<(usize, Word)>),
    /// As a scan, from this one of the plan's indexes, whose columns are in their own order.
    Index(usize),
    /// The changes of a lower node in each later epoch.
    Input { node: NodeId, negated: bool },
    /// The changes of a member in each round.
    Member(Member),
}

/// Where a pipeline's records go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Sink {
    /// The derivations of a union, the rows of a group-by, or the seeds of a search.
    Rows(Member),
    /// The domain of a group-by.
    Domain(Member),
    /// The edges of a search that its clause with this position yields. Its seeds are its `Rows`.
    Edges(Member, usize),
    /// Rows of a group-by that have been added up on their way. No plan names this sink.
    Subtotals(Member),
}

impl Sink {
    pub fn member(mut self) -> Member {
        *self.member_mut()
    }

    /// The same input of another member.
    pub fn of_member(mut self, member: Member) -> Self {
        *self.member_mut() = member;
        self
    }

    fn member_mut(&mut self) -> &mut Member {
        let (Self::Rows(member)
        | Self::Domain(member)
        | Self::Edges(member, _)
        | Self::Subtotals(member)) = self;
        member
    }
}
