//! Running a stratum for one epoch, and replacing its plan on the way if that proves to be poor.
//!
//! Each plan gets an *attempt*. If a loop only pauses between two rounds, the next plan goes on
//! from there. If a plan overshoots its budget within a round, its work is thrown away, and the
//! epoch starts again with a plan that knows which join was too large.

use std::rc::Rc;

use foldhash::HashMap;
use itertools::Itertools;

use super::survey::Stores;
use super::{Halted, Worker};
use crate::dataflow::{Flow, Paused, Relay, Store, Watch, Wiring};
use crate::lower::{ClauseNumber, Correction, Graph, NodeId, Reduced, Stratum};
use crate::plan::{Known, Lessons, Orders, Phase, Plan, Purpose, Request, plan};
use crate::trace::{Round, Verdict, View};

/// When a join is stopped half way, the planner assumes that it would have made this many times the
/// pairs that it had made so far.
const UNFINISHED: u64 = 4;

/// The task of running one stratum for one epoch, with all that is kept from one plan to the next.
pub(super) struct StratumTask<'a> {
    graph: &'a Graph,
    stratum: &'a Stratum,
    pub purpose: Purpose,
    /// Whether the stratum has no state from before this epoch.
    is_new: bool,
    is_semijoin: bool,
    /// The clauses to evaluate, unless all are wanted.
    only: Option<&'a [ClauseNumber]>,
    pub reduced: Option<Rc<Reduced>>,
    lessons: Lessons,
    /// The orders that the next plan is to keep.
    pub inherited: Orders,
    distrusts_guesses: bool,
    /// See [`Watch::leniency`].
    pub leniency: f64,
}

impl<'a> StratumTask<'a> {
    pub fn new(graph: &'a Graph, stratum: &'a Stratum, purpose: Purpose) -> Self {
        let (reduced, lessons, leniency) = Default::default();
        let (is_new, is_semijoin, distrusts_guesses) = (true, false, false);
        Self {
            graph,
            stratum,
            purpose,
            is_new,
            is_semijoin,
            only: None,
            reduced,
            lessons,
            inherited: Orders::default(),
            distrusts_guesses,
            leniency,
        }
    }

    /// For a stratum that has state from earlier epochs.
    pub fn of_running(graph: &'a Graph, stratum: &'a Stratum, is_semijoin: bool) -> Self {
        Self { is_new: false, is_semijoin, ..Self::new(graph, stratum, Purpose::Live) }
    }

    /// For the clauses of a `correction`, which read their inputs in `view`.
    pub fn of_correction(correction: &'a Correction, view: View) -> Self {
        let whole = Self::new(&correction.graph, correction.stratum(), Purpose::Live);
        Self { is_new: view == View::Current, only: Some(&correction.clauses), ..whole }
    }

    /// Goes on from the plan of `wiring`.
    pub fn continuing(self, wiring: &Wiring) -> Self {
        Self { reduced: wiring.reduced.clone(), leniency: wiring.watch.leniency.get(), ..self }
    }

    /// The graph and the stratum as lowering made them, before any semi-joins were added.
    pub fn unreduced(&self) -> (&'a Graph, &'a Stratum) {
        (self.graph, self.stratum)
    }

    pub fn graph(&self) -> &Graph {
        self.reduced.as_ref().map_or(self.graph, |it| &it.graph)
    }

    pub fn stratum(&self) -> &Stratum {
        self.reduced.as_ref().map_or(self.stratum, |it| it.stratum())
    }
}

/// How an attempt at an epoch has ended.
pub(super) enum Ending<T> {
    Finished(T),
    /// What it has done so far is incomplete, and must be thrown away.
    Overshot,
}

impl Worker {
    /// Runs `flow` until it is idle, and updates the sizes of its members. It then calls `measure`
    /// for each member, and gives the sums of those numbers over all workers.
    pub(super) fn run<const N: usize>(
        &mut self,
        task: &mut StratumTask<'_>,
        flow: &mut Flow,
        mut measure: impl FnMut(&Store) -> [i64; N],
    ) -> Result<Ending<Vec<[i64; N]>>, Halted> {
        loop {
            let (wiring, paused) = (Rc::clone(&flow.wiring), self.run_plan(flow));
            self.hazards.extend(wiring.take_hazards());
            let flags = [false, wiring.watch.has_overshot(), wiring.watch.close_accounts()];
            let mut numbers = flags.map(i64::from).to_vec();
            for store in wiring.members.iter().filter(|_| paused.is_none()) {
                numbers.push(store.growth.get());
                numbers.extend(measure(store));
            }
            // `measure` may itself be refused memory, so a failure is looked for only now.
            numbers[0] = self.context.halted().into();
            let (sums, _) = self.post.collect_with_sums(&numbers);
            let [has_halted, has_overshot, is_due] = std::array::from_fn(|flag| sums[flag] > 0);
            task.distrusts_guesses |= is_due || has_overshot || paused.is_some();
            if paused.is_some() {
                // A paused dataflow never goes on. Whatever happens next, another takes its place.
                *flow = Flow::render(&mut self.post.timely, Rc::clone(&wiring), true);
            }
            match paused {
                _ if has_halted => return Err(self.fail(&wiring)),
                _ if has_overshot => {
                    self.learn(task, &wiring);
                    return Ok(Ending::Overshot);
                }
                Some(paused) => {
                    self.revise(task, flow, paused.round).map_err(|Halted| self.fail(&wiring))?;
                    flow.wiring.watch.inherit(&wiring.watch);
                    drop(wiring);
                    self.drop_unread_arrangements_of(task);
                    flow.resume(paused);
                }
                None => {
                    wiring.watch.is_due.set(is_due);
                    let sums = wiring.members.iter().zip(sums[flags.len()..].chunks_exact(N + 1));
                    let measures = sums.map(|(store, sums)| {
                        store.growth.take();
                        store.size.update(|size| size.wrapping_add_signed(sums[0] as isize));
                        std::array::from_fn(|place| sums[place + 1])
                    });
                    return Ok(Ending::Finished(measures.collect()));
                }
            }
        }
    }

    /// Runs `flow` until it is idle, or has paused for another plan.
    fn run_plan(&mut self, flow: &mut Flow) -> Option<Paused> {
        loop {
            flow.close_epoch();
            self.post.work_until(|| flow.is_idle() || flow.is_paused());
            let (wiring, mut paused) = (Rc::clone(&flow.wiring), flow.take_paused()?);
            if !paused.revises_plan {
                let relay = Relay::enter(&wiring, paused);
                self.post.collect();
                paused = relay.run();
            }
            if paused.revises_plan {
                return Some(paused);
            }
            *flow = Flow::render(&mut self.post.timely, wiring, true);
            flow.resume(paused);
        }
    }

    pub(super) fn fail(&mut self, wiring: &Wiring) -> Halted {
        wiring.members.iter().for_each(|store| store.growth.set(0));
        self.failed_joins = wiring.join_sizes();
        Halted
    }

    /// Notes the sizes of the joins of a plan that has overshot its budget. The next plan gets a
    /// larger budget, so that some plan finishes in the end.
    fn learn(&mut self, task: &mut StratumTask<'_>, wiring: &Wiring) {
        let sites = &wiring.plan.sites;
        let pairs = sites.iter().map(|(step, _)| wiring.watch.pairs(*step) as i64).collect_vec();
        let (pairs, _) = self.post.collect_with_sums(&pairs);
        let most = pairs.iter().max().copied().unwrap_or(0);
        for ((_, site), pairs) in sites.iter().zip(pairs) {
            let lesson = task.lessons.entry(site.clone()).or_default();
            *lesson = (*lesson).max(pairs as u64 * if pairs == most { UNFINISHED } else { 1 });
        }
        task.leniency = UNFINISHED as f64 * task.leniency.max(most as f64);
    }

    /// Whether a running plan should be replaced before its next epoch.
    pub(super) fn is_due(&mut self, task: &mut StratumTask<'_>, wiring: &Wiring) -> bool {
        let (graph, stratum) = (task.graph(), task.stratum());
        let members = stratum.members.iter().filter(|_| wiring.watch.follows_members());
        let has_moved = |id: &NodeId| {
            Watch::has_moved(
                wiring.plan.sizes.get(id).copied().unwrap_or(0),
                self.size(graph.node(*id).key),
            )
        };
        let has_moved =
            !wiring.plan.indexes.is_empty() && stratum.inputs.iter().chain(members).any(has_moved);
        task.distrusts_guesses |= wiring.watch.is_due.get();
        task.leniency = if has_moved { 0.0 } else { task.leniency };
        has_moved || wiring.watch.is_due.get()
    }

    /// Gives `flow` a new plan for the changes to come. Its members have their rows up to `round`.
    pub(super) fn revise(
        &mut self,
        task: &mut StratumTask<'_>,
        flow: &mut Flow,
        round: Round,
    ) -> Result<(), Halted> {
        let plan = self.plan(task, Phase::Continue, Some(&flow.wiring))?;
        self.replace_plan(task, flow, plan, round)
    }

    /// If this fails, `flow` is as it was.
    pub(super) fn replace_plan(
        &mut self,
        task: &StratumTask<'_>,
        flow: &mut Flow,
        plan: Plan,
        round: Round,
    ) -> Result<(), Halted> {
        let indexes = self.arrangements(task, &plan, Some(round));
        // An index that was refused its memory lacks rows.
        if self.post.collect_with_sums(&[self.context.halted().into()]).0[0] > 0 {
            drop(indexes);
            self.drop_unread_arrangements_of(task);
            return Err(Halted);
        }
        let wiring = flow.wiring.with_plan(plan, indexes, task.reduced.clone());
        wiring.watch.leniency.set(task.leniency);
        *flow = Flow::render(&mut self.post.timely, Rc::new(wiring), task.stratum().recursive);
        Ok(())
    }

    pub(super) fn drop_unread_arrangements_of(&mut self, task: &StratumTask<'_>) {
        for (graph, stratum) in [task.unreduced(), (task.graph(), task.stratum())] {
            let nodes = stratum.inputs.iter().chain(&stratum.members);
            nodes.for_each(|&id| self.store(graph, id).drop_unread_arrangements());
        }
    }

    /// Plans the stratum. If its best plan is wasteful, it gets semi-joins first.
    pub(super) fn plan(
        &mut self,
        task: &mut StratumTask<'_>,
        phase: Phase,
        running: Option<&Wiring>,
    ) -> Result<Plan, Halted> {
        let plan = self.plan_as_it_is(task, phase, running);
        if plan.wasteful.is_empty() || task.is_semijoin {
            return Ok(plan);
        }
        let before =
            task.reduced.clone().unwrap_or_else(|| Reduced::new(task.graph, task.stratum).into());
        let Some(reduced) = before.further(&plan.wasteful) else { return Ok(plan) };
        for semijoin in &reduced.semijoins()[before.semijoins().len()..] {
            self.semijoins.insert(semijoin.key);
            // A running stratum will compare the rows before this epoch with those after it, so a
            // new semi-join must start from the earlier ones.
            let view = if task.is_new { View::Current } else { View::BeforeEpoch };
            let own = StratumTask {
                is_semijoin: true,
                ..StratumTask::new(&reduced.graph, semijoin, task.purpose)
            };
            let flow = self.install(own, view, &|_| true)?;
            if task.purpose == Purpose::Live {
                flow.wiring.end_epoch(Verdict::Commit);
                self.flows.insert(semijoin.key, flow);
            }
            if !task.is_new {
                // Wait for all workers, since changes must not reach one that has yet to commit.
                self.post.collect();
                self.follow_changes(&reduced.graph, semijoin)?;
            }
        }
        task.reduced = Some(Rc::new(reduced));
        Ok(self.plan_as_it_is(task, phase, running))
    }

    fn plan_as_it_is(
        &mut self,
        task: &StratumTask<'_>,
        phase: Phase,
        running: Option<&Wiring>,
    ) -> Plan {
        let (graph, stratum, purpose) = (task.graph(), task.stratum(), task.purpose);
        let has_store = |id: &&NodeId| self.stores.contains_key(&graph.node(**id).key);
        let members = stratum.members.iter().filter(has_store).collect_vec();
        let stores = stratum
            .inputs
            .iter()
            .chain(members.iter().copied())
            .map(|&id| (id, self.store(graph, id)))
            .collect_vec();
        let mut known: HashMap<NodeId, Known> = stores
            .iter()
            .map(|(id, store)| (*id, store.known(purpose != Purpose::Batch)))
            .collect();
        if let Some(wiring) = running {
            let own = stores
                .iter()
                .flat_map(|(id, it)| [it.growth.get(), wiring.watch.changes_seen(*id) as i64]);
            let (sums, _) = self.post.collect_with_sums(&own.collect_vec());
            for ((id, _), &[growth, changes]) in stores.iter().zip(sums.as_chunks().0) {
                let known = known.get_mut(id).expect("every store is known");
                (known.size, known.changes) =
                    (known.size.saturating_add_signed(growth as isize), changes as usize);
            }
        }
        for (id, store) in &stores[stratum.inputs.len()..] {
            let shapes = store.loop_arrangements().iter().map(|it| it.shape.clone()).collect();
            known.entry(*id).and_modify(|known| known.indexes = shapes);
        }
        let StratumTask { ref lessons, distrusts_guesses, only, .. } = *task;
        let (per_process, join_order) =
            (self.context.router.local.len(), self.context.options.join_order);
        let request = Request {
            graph,
            stratum,
            purpose,
            phase,
            only,
            known: &known,
            inherited: &task.inherited,
            lessons,
            distrusts_guesses,
            per_process,
            join_order,
            may_be_listed: purpose == Purpose::Live || self.context.options.records_plans,
        };
        let stores = stores.into_iter().collect();
        plan(
            &request,
            &mut Stores { stores, running, context: &self.context, post: &mut self.post },
        )
    }

    /// Drops the semi-joins that no running stratum reads.
    pub(super) fn drop_unread_semijoins(&mut self) {
        let reduced = self.flows.values().filter_map(|flow| flow.wiring.reduced.as_ref());
        let read = reduced.flat_map(|it| it.semijoins()).map(|it| it.key).collect();
        for key in std::mem::replace(&mut self.semijoins, read).difference(&self.semijoins) {
            self.flows.remove(key);
            self.stores.remove(key);
        }
    }
}
