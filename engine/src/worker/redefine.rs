//! Taking a running stratum over to its new clauses, without losing its state.
//!
//! The state lies in the members' stores and reducers, and not in the dataflow. So the stratum gets a new
//! dataflow over the same stores. The derivations that its [`Redefinition`] adds and subtracts are worked out
//! beforehand, each kind by a short-lived dataflow that only collects them. They then go to the reducers in
//! the first round of an ordinary epoch, which finds all that follows from them.
//!
//! Nothing is committed on the way. If the step fails, the stores forget the epoch and the previous dataflow,
//! which has been set aside, takes its place again.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::replanning::{Ending, StratumTask};
use super::{Halted, Worker};
use crate::dataflow::{Contents, Derivations, Flow, Store, Wiring};
use crate::lower::{
    ClauseNumber, Correction, Graph, NodeId, Redefinition, Replacement, Sign, Stratum,
};
use crate::plan::{Member, Orders, Phase, Plan, Sink};
use crate::trace::{Mode, Records, View};

/// What sets the first epoch of a redefined stratum apart from any other.
#[derive(Default)]
pub(super) struct Corrections<'a> {
    pub derivations: Vec<(Sink, Records)>,
    /// The clauses whose derivations already include this epoch's changes of the inputs, in
    /// ascending order.
    pub up_to_date: &'a [ClauseNumber],
}

impl Worker {
    /// Brings `stratum` of the graph `after` up to date, from the state of its previous version.
    pub(super) fn redefine(
        &mut self,
        after: &Graph,
        stratum: &Stratum,
        redefinition: &Redefinition,
    ) -> Result<(), Halted> {
        let running = self.live.stratum_of(redefinition.previous.members[0]);
        let before = &*Arc::clone(&running.expect("a redefined stratum is running").graph);
        let previous = self.flows.remove(&stratum.key).expect("the stratum is installed");
        let previous_wiring = Rc::clone(&previous.wiring);
        self.epoch.set_aside.push((stratum.key, previous));

        let mut task = StratumTask::of_running(after, stratum, false);
        let plan = self.plan_successor(&mut task, &previous_wiring, redefinition)?;
        let member = |(&id, partition_key): (&NodeId, &Vec<usize>)| {
            let kept = self.stores.get(&after.node(id).key).cloned();
            kept.unwrap_or_else(|| self.add_member(after.node(id), partition_key, plan.mode, true))
        };
        let members = stratum.members.iter().zip(&plan.partition_keys).map(member).collect();
        let indexes = self.arrangements(&task, &plan, Some(0));
        let context = Rc::clone(&self.context);
        let mut wiring = Wiring::new(context, after, stratum, plan, members, indexes);
        wiring.reduced = task.reduced.clone();
        wiring.succeed(&previous_wiring);

        redefinition.replacements().for_each(|it| self.add_differences(before, after, it));
        let of_previous = redefinition.corrections_of_previous(before, after);
        let views = of_previous.into_iter().map(|it| (it, View::BeforeEpoch));
        let views =
            views.chain(redefinition.addition(after, stratum).map(|it| (it, View::Current)));
        let positions: HashMap<NodeId, Member> = stratum.members.iter().copied().zip(0..).collect();
        let mut corrections =
            Corrections { derivations: Vec::new(), up_to_date: &redefinition.added };
        for (number, (mut correction, view)) in views.enumerate() {
            correction.set_apart(after.generation, number);
            for (sink, records) in self.derive(&mut correction, view, &mut wiring)? {
                let member = positions[&correction.stratum().members[sink.member()]];
                corrections.derivations.push((sink.of_member(member), records));
            }
        }
        let flow = Flow::render(&mut self.post.timely, Rc::new(wiring), stratum.recursive);
        self.run_and_install(task, flow, corrections)
    }

    /// Plans a redefined stratum. The clauses that stay keep their orders, and so their indexes.
    fn plan_successor(
        &mut self,
        task: &mut StratumTask<'_>,
        previous: &Wiring,
        redefinition: &Redefinition,
    ) -> Result<Plan, Halted> {
        // The orders of a plan with semi-joins are for other clauses than those that lowering has made.
        if previous.reduced.is_some() {
            return self.plan(task, Phase::Continue, None);
        }
        task.inherited = previous.plan.orders.of_kept(&redefinition.kept);
        let mut plan = self.plan(task, Phase::Continue, None)?;
        task.inherited = Orders::default();
        // Remember the sizes that those orders were chosen for, so that they are planned again once
        // the sizes differ enough.
        let renamed: HashMap<_, _> =
            redefinition.replacements().map(|it| (it.new, it.old)).collect();
        for (node, size) in &mut plan.sizes {
            *size = *previous.plan.sizes.get(renamed.get(node).unwrap_or(node)).unwrap_or(size);
        }
        Ok(plan)
    }

    /// The signed derivations of a `correction`, from the members' rows before the step and the inputs in
    /// `view`. Each is on the worker that reduces it. Their cost is charged to the `successor`.
    fn derive(
        &mut self,
        correction: &mut Correction,
        view: View,
        successor: &mut Wiring,
    ) -> Result<Vec<(Sink, Records)>, Halted> {
        correction.skip_idle_clauses(|key| self.size_in(view, key) == 0);
        if correction.clauses.is_empty() {
            return Ok(Vec::new());
        }
        let (mut task, hazards) =
            (StratumTask::of_correction(correction, view), self.hazards.len());
        loop {
            let plan = self.plan(&mut task, Phase::Once(view), None)?;
            let (graph, stratum) = (task.graph(), task.stratum());
            let members = stratum.members.iter().map(|&id| self.store(graph, id)).collect();
            let indexes = self.arrangements(&task, &plan, Some(0));
            let context = Rc::clone(&self.context);
            let mut wiring = Wiring::new(context, graph, stratum, plan, members, indexes);
            let derivations = Derivations::collect_from(&mut wiring);
            wiring.watch.leniency.set(task.leniency);
            let mut flow = Flow::render(&mut self.post.timely, Rc::new(wiring), false);
            self.feed_scans(graph, &mut flow, view);
            if let Ending::Finished(_) = self.run(&mut task, &mut flow, |_| [])? {
                let mut derivations = derivations.take();
                successor.add_costs_of(&flow.wiring);
                if view == View::Current {
                    successor.earlier.extend(flow.wiring.accounts());
                }
                if correction.sign == Sign::Minus {
                    derivations.iter_mut().for_each(|(_, records)| records.negate());
                    // These were reported when the derivations were made, and their rule may be gone.
                    self.hazards.truncate(hazards);
                }
                return Ok(derivations);
            }
        }
    }

    /// Makes stores for the rows that only the old or only the new node of a `replacement` has, unless another
    /// reader has. Both nodes are taken as they were before the step. One that it has built has no past, and
    /// counts as it is now.
    fn add_differences(&mut self, before: &Graph, after: &Graph, replacement: Replacement) {
        let keys = (before.node(replacement.old).key, after.node(replacement.new).key);
        if self.epoch.differences.contains_key(&keys) {
            return;
        }
        let (old, new) = (self.store(before, replacement.old), self.store(after, replacement.new));
        let delta = self.difference(Some(&old), (&new, View::BeforeEpoch), true);
        let rows = delta.rows(&new.schema);
        for (sign, rows, size) in
            [(Sign::Plus, rows.added, delta.added), (Sign::Minus, rows.removed, delta.removed)]
        {
            let records = Records { layout: new.layout(Mode::Present), words: rows.words };
            let store =
                Store::new(new.schema.clone(), None, Contents::Listed(vec![records].into()));
            store.size.set(size);
            self.stores.insert(replacement.difference_key(sign), store);
            self.epoch.temporary.push(replacement.difference_key(sign));
        }
        self.epoch.differences.insert(keys, delta);
    }
}
