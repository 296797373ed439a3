//! Comparing what a plan costs with what the planner expected, to tell when it should be replaced.
//!
//! Cost is counted in the pairs of rows that joins make. The plan says how many pairs it expects
//! for each record that starts a pipeline. Those are *earned* when the record comes, and the pairs
//! that are really made are *spent*. If a plan expects 3 pairs for each record and 1,000 records
//! lead to 50,000, it has spent over sixteen times what it earned. There are three ways to a new
//! plan:
//!
//! - A loop *pauses* after a round, if its members have grown fourfold or it has spent four times
//!   its earnings.
//! - A live stratum is *due* for a new plan before its next epoch, for the same reasons.
//! - An epoch that *overshoots* by spending sixteen times its earnings is abandoned at once, and
//!   run again.
//!
//! None of these happens until about as much work has been wasted as planning again will cost.

use std::cell::{Cell, RefCell};

use foldhash::HashMap;

use super::Context;
use crate::JoinOrder;
use crate::lower::NodeId;
use crate::plan::{Entry, Plan, Reservoir, StepId, Trigger};
use crate::row::Word;
use crate::trace::Records;

/// A plan is revised when a size or a cost is off by the first of these factors, and abandoned at
/// the second.
const SEVERALFOLD: f64 = 4.0;
const FAR: f64 = 16.0;
/// Making this many pairs takes about as long as replacing the plan of a stratum that has no rows.
const LEAST_PATIENCE: f64 = 32_768.0;
/// Below this, a change of size makes no difference to a plan.
const TELLING_SIZE: usize = 1 << 10;
const SAMPLED_CHANGES: usize = 1 << 10;

/// What has gone through one step on this worker.
#[derive(Default)]
pub(super) struct Traffic {
    /// Counted only where records come into a pipeline, or leave it.
    pub received: Cell<u64>,
    pub passed: Cell<u64>,
    /// In this epoch.
    pub pairs: Cell<u64>,
    /// Whether it is a join that another order could avoid.
    is_avoidable: bool,
}

pub(crate) struct Watch {
    pub(super) steps: Vec<Traffic>,
    peers: usize,
    is_restless: bool,
    /// How many pairs may be wasted before any of the three happens. It grows with the inputs,
    /// since planning reads them.
    patience: f64,
    /// How many more may be wasted by a stratum that has been abandoned before, so that some plan
    /// finishes in the end.
    pub leniency: Cell<f64>,
    /// In this epoch: the pairs that were expected of the joins which another order could avoid,
    /// the pairs that those joins made, and all other work.
    earned: Cell<f64>,
    spent: Cell<f64>,
    other_work: Cell<f64>,
    /// The work of the plans that this one has replaced in this epoch.
    inherited: Cell<f64>,
    /// How much the epochs so far have spent beyond four times their earnings.
    debt: Cell<f64>,
    /// How many more changes the members may have in this epoch before the loop pauses, if it ever does.
    changes_until_pause: Cell<Option<usize>>,
    planned_members: Option<usize>,
    pub(super) has_overshot: Cell<bool>,
    /// Whether all workers have agreed that the plan is due.
    pub is_due: Cell<bool>,
    /// A sample of each node's changes, if the plan has any choice that they could inform.
    changes: Option<RefCell<HashMap<NodeId, Reservoir>>>,
}

impl Watch {
    pub fn new(plan: &Plan, members: &[NodeId], context: &Context) -> Self {
        let (peers, is_restless) =
            (context.router.peers, context.options.join_order == JoinOrder::Restless);
        let mut steps: Vec<Traffic> = plan.steps.iter().map(|_| Traffic::default()).collect();
        plan.sites.iter().for_each(|(step, _)| steps[*step].is_avoidable = true);
        let is_in_loop = |it: &Entry| {
            (it.pairs_for_each.is_some() || is_restless) && matches!(it.source, Trigger::Member(_))
        };
        let size = |member: &NodeId| plan.sizes.get(member).copied().unwrap_or(0);
        let planned_members =
            plan.entries.iter().any(is_in_loop).then(|| members.iter().map(size).sum());
        let patience = LEAST_PATIENCE + (plan.sizes.values().sum::<usize>() / peers) as f64;
        let (leniency, earned, spent, other_work, inherited, debt) = Default::default();
        let (changes_until_pause, has_overshot, is_due) = Default::default();
        let changes = (!plan.sites.is_empty()).then(RefCell::default);
        let watch = Self {
            steps,
            peers,
            is_restless,
            patience,
            leniency,
            earned,
            spent,
            other_work,
            inherited,
            debt,
            changes_until_pause,
            planned_members,
            has_overshot,
            is_due,
            changes,
        };
        watch.begin_epoch();
        watch
    }

    pub fn begin_epoch(&self) {
        [&self.earned, &self.spent, &self.other_work, &self.inherited]
            .iter()
            .for_each(|it| it.set(0.0));
        self.steps.iter().for_each(|step| step.pairs.set(0));
        self.has_overshot.set(false);
        let growth = |size: usize| {
            if self.is_restless { 2 } else { (3 * size).max(4 * TELLING_SIZE) / self.peers }
        };
        self.changes_until_pause.set(self.planned_members.map(growth));
    }

    /// Goes on with the epoch of a plan that has paused.
    pub fn inherit(&self, paused: &Self) {
        self.inherited.set(paused.inherited.get() + paused.spent.get() + paused.other_work.get());
    }

    /// Notes that this many `records` are going to start a pipeline, on all workers together.
    pub fn earn(&self, entry: &Entry, records: f64) {
        self.earned.update(|it| it + records * entry.pairs_for_each.unwrap_or(0.0));
    }

    /// Notes the `pairs` of a step, and tells whether the epoch should be abandoned.
    pub(super) fn spend(&self, step: StepId, pairs: usize) -> bool {
        let step = &self.steps[step];
        step.pairs.update(|it| it + pairs as u64);
        if !step.is_avoidable {
            self.other_work.update(|it| it + pairs as f64);
            return false;
        }
        self.spent.update(|it| it + pairs as f64);
        if self.is_restless {
            return self.spent.get() > 3.0 + self.leniency.get();
        }
        // Abandoning throws away all the work of the epoch, so it pays only if most of that was
        // wasted.
        let at_stake = self.other_work.get() / SEVERALFOLD + self.inherited.get();
        self.spent.get() > FAR * self.earned.get() + at_stake + self.patience + self.leniency.get()
    }

    fn excess(&self) -> f64 {
        self.spent.get() - SEVERALFOLD * self.earned.get()
    }

    /// Notes `changes` of a member, and tells whether this is the moment to ask for a pause after this round.
    pub(super) fn calls_for_pause(&self, changes: usize) -> bool {
        let Some(left) = self.changes_until_pause.get() else { return false };
        let is_time =
            changes >= left || self.excess() > self.inherited.get().max(self.patience / 2.0);
        self.changes_until_pause.set((!is_time).then(|| left - changes));
        is_time
    }

    /// Ends an epoch's accounts, and tells whether this worker finds the plan due.
    pub fn close_accounts(&self) -> bool {
        self.debt.update(|debt| (debt + self.excess()).max(-self.patience));
        self.debt.get() > self.patience || self.is_restless
    }

    pub fn has_overshot(&self) -> bool {
        self.has_overshot.get()
    }

    /// The pairs that `step` has made on this worker in this epoch.
    pub fn pairs(&self, step: StepId) -> u64 {
        self.steps[step].pairs.get()
    }

    /// Whether a plan that was made for the size `then` is too old for the size `now`.
    pub fn has_moved(then: usize, now: usize) -> bool {
        then.max(now) >= TELLING_SIZE && then.max(now) as f64 >= SEVERALFOLD * then.min(now) as f64
    }

    /// Whether the sizes of the members matter to the plan.
    pub fn follows_members(&self) -> bool {
        self.planned_members.is_some()
    }

    pub fn sample(&self, node: NodeId, changes: &Records) {
        let Some(mut samples) = self.changes.as_ref().map(RefCell::borrow_mut) else { return };
        let sample = samples
            .entry(node)
            .or_insert_with(|| Reservoir::new(changes.layout.width, SAMPLED_CHANGES, 0));
        sample.offer_rows(&changes.words, changes.layout.stride());
    }

    /// The number of changes of `node` that this worker has seen.
    pub fn changes_seen(&self, node: NodeId) -> usize {
        self.read_sample(node, Reservoir::offered).unwrap_or(0)
    }

    /// A sample of them, and how many each stands for.
    pub fn sampled_changes(&self, node: NodeId) -> (Vec<Word>, f64) {
        self.read_sample(node, |it| (it.words.clone(), it.weight())).unwrap_or((Vec::new(), 1.0))
    }

    fn read_sample<T>(&self, node: NodeId, read: impl FnOnce(&Reservoir) -> T) -> Option<T> {
        self.changes.as_ref()?.borrow().get(&node).map(read)
    }
}
