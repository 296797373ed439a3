//! The worker threads.
//!
//! All workers run the same job on the same description, each on its share of the rows. They run
//! one stratum at a time, and after each they share its sizes and whether it failed. So they plan
//! alike, from the real sizes of the strata below, and an edit runs only the strata that it reaches.

mod batch;
mod edit;
mod facts;
mod inspect;
mod install;
mod pool;
mod post;
mod report;

use std::rc::Rc;

use foldhash::HashMap;

pub(crate) use edit::Edit;
pub(crate) use facts::FactEdit;
pub(crate) use inspect::Fixed;
pub(crate) use pool::Pool;
pub(crate) use report::Report;

use self::post::Post;
use crate::Hazard;
use crate::dataflow::{Context, Flow, Store};
use crate::lower::{NodeKey, Origin};

/// All that one worker holds.
pub(crate) struct Worker {
    context: Rc<Context>,
    stores: HashMap<NodeKey, Rc<Store>>,
    /// The installed strata, by their keys.
    flows: HashMap<NodeKey, Flow>,
    post: Post,
    hazards: Met,
}

/// The hazards that rules have met.
pub(crate) type Met = Vec<(Origin, Hazard)>;

/// The step has failed on some worker, which has raised the fault. All workers learn it together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Halted;
