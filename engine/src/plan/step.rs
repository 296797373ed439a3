//! The steps of a plan.

use std::ops::Range;

use super::{Route, Seek, Sink};
use crate::row::Word;
use crate::{BinaryOp, Expr, Generator, Type};

/// A position in [`Plan::steps`](super::Plan::steps).
pub(crate) type StepId = usize;

/// Pairs each incoming record with any number of *right* rows, and makes a record of each pair.
#[derive(Debug)]
pub(crate) struct Step {
    pub id: StepId,
    pub op: Op,
    /// Words that must agree for a pair to count.
    pub equal: Vec<(Pick, Pick)>,
    /// The words of the outgoing row.
    pub output: Vec<Pick>,
    /// Where the records go on to: one step, several for `Branch`, and none for `Emit`.
    pub next: Vec<StepId>,
    /// A position in [`Plan::clauses`](super::Plan::clauses).
    pub clause: usize,
}

/// Where a word comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pick {
    Left(usize),
    Right(usize),
    Fixed(Word),
}

impl Pick {
    #[inline]
    pub fn of(self, left: &[Word], right: &[Word]) -> Word {
        match self {
            Self::Left(word) => left[word],
            Self::Right(word) => right[word],
            Self::Fixed(word) => word,
        }
    }
}

/// For each variable of a clause, its type and its first word in the incoming row, if it is there.
pub(crate) type Slots = Vec<Option<(Type, usize)>>;

#[derive(Debug)]
pub(crate) enum Op {
    /// Keeps every record.
    Project,
    /// Keeps records whose words compare so, without unpacking them.
    Compare(BinaryOp, Vec<(Pick, Pick)>),
    /// Keeps records for which the expression is true.
    Test(Expr, Slots),
    /// The right row is the expression's value.
    Compute(Expr, Type, Slots),
    /// The right rows are the integers between two bounds.
    Range(Enumeration),
    /// The right rows are what the generator yields.
    Generate(Generator, Vec<Expr>, Slots),
    /// The right rows are the matches in an index.
    Join(Lookup),
    /// Keeps records with no match in an index.
    Absent(Lookup),
    /// The right row is the least number of matches so far, and the branch that has it. The same two
    /// words end the incoming row, unless `branch` is the first.
    Count { lookup: Lookup, branch: Word },
    /// Sends each record to the step that its last word names.
    Branch,
    /// Sends each record to the worker that `route` picks. If `consolidate`, that worker
    /// merges repeats.
    Exchange { route: Route, consolidate: bool },
    /// Hands records to a sink, on the worker that `route` picks, or else on this one.
    Emit { sink: Sink, route: Option<Route> },
}

#[derive(Debug)]
pub(crate) struct Enumeration {
    pub bounds: [Expr; 2],
    pub inclusive: bool,
    pub ty: Type,
    pub slots: Slots,
    /// Whether every worker has the records, and enumerates only its part of the range.
    pub is_shared: bool,
    /// Narrows the range by the comparisons that follow.
    pub seek: Option<Box<Seek>>,
}

#[derive(Debug)]
pub(crate) struct Lookup {
    /// A position in [`Plan::indexes`](super::Plan::indexes).
    pub index: usize,
    pub key: Vec<Pick>,
    /// Narrows the matches of the key by inequalities.
    pub seek: Option<Box<Seek>>,
    pub stop: Option<Box<EarlyStop>>,
    pub age: Age,
    /// Whether the node is a member of the stratum, so that the rounds of its updates matter.
    pub recursive: bool,
}

/// Which of a record's matches are enough, where derivations are not counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sufficient {
    /// Nothing needs the match's values once it has passed its tests.
    Any,
    /// The results go to a `min` of one of its columns.
    Least,
    Greatest,
}

/// Lets a join stop at the matches that are enough.
#[derive(Debug)]
pub(crate) struct EarlyStop {
    pub sufficient: Sufficient,
    /// The words of that column in the index, which is sorted by it.
    pub compared: Range<usize>,
    /// What a match has to pass. The steps that follow test that again.
    pub tests: Vec<Expr>,
    /// For the row of the index followed by the record.
    pub slots: Slots,
}

/// Whether a lookup sees the changes that are being processed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Age {
    New,
    Old,
}
