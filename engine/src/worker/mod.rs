//! The worker threads, and what each does with its partition of the rows.
//!
//! The thread that owns a run or a session never touches rows. It sends a [`Job`] to a [`Pool`],
//! and every worker in every process runs that same job on its own partition. The workers make the
//! same calls in the same order. Whenever one needs a number to decide by, such as the size of a
//! relation, they all exchange theirs and decide by the sum.
//!
//! Take the job of inserting `edge(3, 4)` in a live session. The worker that is responsible for
//! that row adds it to its store of `edge`. All workers learn that `edge` has changed, so each runs
//! its dataflow for the stratum of `path`, and those exchange records until all are idle. They then
//! tell each other whether anything has failed, and all commit or all forget the step.
//!
//! | Files | Job |
//! |---|---|
//! | `pool`, `threads`, `job` | starting workers, and sending them jobs |
//! | `batch` | a batch run |
//! | `edit`, `facts`, `follow`, `redefine`, `summary` | a step of a live session |
//! | `install`, `replanning`, `arrangements`, `survey` | planning one stratum, and running it |
//! | `inspect` | queries, plans and profiles |
//! | `post`, `idle` | messages outside any stratum, and waiting |
//! | `partitions`, `difference` | stated rows on a cluster |

mod arrangements;
mod batch;
mod difference;
mod edit;
mod facts;
mod follow;
mod idle;
mod inspect;
mod install;
pub(crate) mod job;
mod partitions;
mod pool;
mod post;
mod redefine;
mod replanning;
mod summary;
mod survey;
mod threads;

use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

pub(crate) use batch::Adopt;
pub(crate) use difference::Difference;
pub(crate) use edit::{Edit, NewProgram};
pub(crate) use facts::FactEdit;
pub(crate) use idle::Idling;
pub(crate) use inspect::Since;
pub(crate) use job::{Job, JobKind};
pub(crate) use partitions::{DatasetId, DatasetRef, Partitions};
pub(crate) use pool::Pool;
pub(crate) use summary::StepSummary;
pub(crate) use threads::{Loss, Reply, Threads};

use self::edit::Epoch;
use self::post::Post;
use crate::dataflow::{Budget, Context, Flow, JoinSize, Store};
use crate::lower::{Graph, LiveGraph, NodeKey, Origin};
use crate::plan::Listing;
use crate::{Hazard, Options, memory};

/// All that one worker holds.
pub(crate) struct Worker {
    context: Rc<Context>,
    /// The graph of a batch run.
    graph: Arc<Graph>,
    /// The graph of a live session.
    live: LiveGraph,
    stores: HashMap<NodeKey, Rc<Store>>,
    /// The installed strata, by their keys.
    flows: HashMap<NodeKey, Flow>,
    /// The strata that the planner has added for others.
    semijoins: HashSet<NodeKey>,
    /// What the running step of a live session has changed so far.
    epoch: Epoch,
    post: Post,
    partitions: Partitions,
    hazards: Met,
    /// The plans of a batch run, if they are recorded.
    listings: Vec<Listing>,
    /// The joins of the stratum that the last failure has stopped.
    failed_joins: Vec<JoinSize>,
}

/// The hazards that rules have met.
pub(crate) type Met = Vec<(Origin, Hazard)>;

/// The step has failed on some worker, which has raised the fault. All workers learn it together.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Halted;

/// After large work the workers tell each other whether it was refused memory. Work on no more rows
/// than this is not worth those messages.
const FEW_ROWS: usize = 1 << 12;

impl Worker {
    fn new(context: Rc<Context>, post: Post, partitions: Partitions) -> Self {
        let (graph, stores, flows, semijoins, epoch, hazards, listings, failed_joins) =
            Default::default();
        Self {
            context,
            graph,
            live: LiveGraph::default(),
            stores,
            flows,
            semijoins,
            epoch,
            post,
            partitions,
            hazards,
            listings,
            failed_joins,
        }
    }

    /// Does `work`, and fails on all workers if it fails on one. The number of `rows` must be the
    /// same on all.
    fn all_or_none<T>(
        &mut self,
        rows: usize,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Result<T, Halted> {
        if rows <= FEW_ROWS {
            return Ok(memory::unlimited(|| work(self)));
        }
        let result = work(self);
        let (sums, _) = self.post.collect_with_sums(&[self.context.halted().into()]);
        if sums[0] > 0 { Err(Halted) } else { Ok(result) }
    }

    fn reset(&mut self, options: &Options) {
        (self.graph, self.flows, self.stores, self.hazards) = Default::default();
        (self.live, self.semijoins, self.listings, self.failed_joins) = Default::default();
        let (router, halt) = (self.context.router.clone(), Arc::clone(&self.context.halt));
        let (baton, budget) = (Arc::clone(&self.context.baton), Budget::default());
        self.context = Rc::new(Context { router, options: options.clone(), halt, baton, budget });
    }
}
