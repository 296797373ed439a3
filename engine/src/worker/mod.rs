//! The worker threads.
//!
//! All workers run the same job on the same description, each on its share of the rows. They run
//! one stratum at a time, and after each they share its sizes and whether it failed. So they plan
//! alike, from the real sizes of the strata below, and an edit runs only the strata that it reaches.

mod batch;
mod edit;
mod inspect;
mod install;
mod pool;
mod post;

use std::rc::Rc;

use foldhash::HashMap;

pub(crate) use edit::{Edit, FactEdit, Report};
pub(crate) use inspect::Fixed;
pub(crate) use pool::Pool;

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
    hazards: Vec<(Origin, Hazard)>,
}

/// The step has failed on some worker, which has raised the fault. All workers learn it together.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Halted;
