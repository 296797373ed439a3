//! A program that keeps running while its facts and rules change.
//!
//! A [`Session`] holds the program and its graph, and the workers hold the rows. A [`Step`] is the
//! only way to change either. If it has a new program, the session checks and lowers the part that
//! differs. It then sends the workers one job with that patch and the changed facts. The
//! [`Outcome`] tells which relations have changed, and can hold the step that undoes this one.
//!
//! For example, a step that inserts `edge(3, 4)` beside `edge(2, 3)` has the outcome that `edge`
//! has gained one row and `path` two. Its inverse retracts `edge(3, 4)`. Had that fact been stated
//! before, the inverse would be empty.

mod apply;
mod fact_edits;
mod new_program;
mod read;
mod request;
mod step;

use std::sync::{Arc, OnceLock};

use foldhash::HashSet;

pub use step::{Answer, Change, ChangedRows, Outcome, RuleProfile, Step};

use crate::lower::{Graph, LiveGraph, Origin, StatedFacts, lower};
use crate::worker::Pool;
use crate::{Error, Hazard, Options, Program, RelationName, Warning};

/// A live program. A step that fails or is cancelled leaves the state from before it.
///
/// ```
/// use std::sync::Arc;
/// use tidelog_engine::*;
///
/// let mut program = Program::default();
/// let columns = vec![Type::I32.into()];
/// let relation = Relation { columns, visibility: Visibility::Shown, span: Span::default() };
/// program.relations.insert("n".into(), relation);
/// let mut table = Table::new([Type::I32]);
/// table.push(&[7.into()])?;
///
/// let mut session = Session::new(&Options::default())?;
/// let insert = Facts::from([("n".into(), table)]);
/// session.apply(Step { program: Some(Arc::new(program)), insert, ..Step::default() })?;
/// assert_eq!(session.size("n".into())?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Session {
    pub(crate) pool: Pool,
    pub(crate) program: Arc<Program>,
    live: LiveGraph,
    /// See [`graph`](Self::graph).
    whole_graph: OnceLock<Graph>,
    /// The relations for which the program lists facts.
    pub(crate) listed: Arc<HashSet<RelationName>>,
    subscribed: Arc<HashSet<RelationName>>,
    warned: HashSet<(Origin, Hazard)>,
    /// How many relations of the program wait for a request.
    waiting: usize,
    /// The relations that are kept up to date because they have been [requested](Self::request).
    requested: Vec<RelationName>,
    /// The warnings that those requests have drawn, until someone takes them.
    untold: Vec<Warning>,
    max_memory: Option<usize>,
}

impl Session {
    /// Starts the workers, with an empty program.
    pub fn new(options: &Options) -> Result<Self, Error> {
        let (program, live, whole_graph, listed, subscribed, warned) = Default::default();
        let (requested, untold) = Default::default();
        let (pool, max_memory) = (Pool::start(options)?, options.max_memory);
        Ok(Self {
            pool,
            program,
            live,
            whole_graph,
            listed,
            subscribed,
            warned,
            waiting: 0,
            requested,
            untold,
            max_memory,
        })
    }

    /// The running program.
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// The running strata as one graph, with the places of their rules in the text. Only explanations and
    /// messages need that, so it is lowered when one of them first asks.
    pub(crate) fn graph(&self) -> &Graph {
        self.whole_graph.get_or_init(|| {
            let mut graph = lower_whole(&self.program, &self.listed);
            self.live.lend_keys(&mut graph);
            graph
        })
    }

    /// Makes later outcomes carry the changed rows of `relation`, or stop carrying them.
    pub fn subscribe(&mut self, relation: RelationName, subscribed: bool) {
        let relations = Arc::make_mut(&mut self.subscribed);
        if subscribed {
            relations.insert(relation);
        } else {
            relations.remove(&relation);
        }
    }
}

/// The graph that keeps the user's relations and the queried ones up to date.
fn lower_whole(program: &Program, listed: &HashSet<RelationName>) -> Graph {
    lower(program, &Vec::from_iter(program.live_relations()), StatedFacts::Editable(listed))
}
