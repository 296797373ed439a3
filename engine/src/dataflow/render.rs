//! Building and driving the dataflow of a stratum.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use differential_dataflow::Collection;
use differential_dataflow::collection::containers::ResultsIn;
use differential_dataflow::operators::iterate::Variable;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::Input;
use timely::dataflow::operators::{Concat, Concatenate, Probe};
use timely::dataflow::{InputHandle, ProbeHandle};
use timely::worker::Worker;

use super::arrange::{Paused, Unsealed};
use super::reduce::{Reducer, Sieve};
use super::relay::Pace;
use super::time::{NEXT_EPOCH, NEXT_ROUND, in_round};
use super::{
    Arrangement, Context, Cost, Parcel, Port, Signal, Store, Time, Watch, arrange, join, reduce,
};
use crate::Hazard;
use crate::lower::{Graph, NodeId, Origin, Reduced, Stratum};
use crate::plan::{Account, Member, Plan, Sink, StepId, Trigger};
use crate::row::Word;
use crate::trace::{Records, Round, Verdict};
use crate::wire::buffer_size::expect_progress;

/// The number of operators in a dataflow whose plan has no exchange.
const OTHER_OPERATORS: usize = 8;

/// What the operators of one stratum share on one worker.
pub(crate) struct Wiring {
    pub context: Rc<Context>,
    pub plan: Plan,
    /// The semi-joins that the plan reads in the place of some inputs.
    pub reduced: Option<Rc<Reduced>>,
    pub watch: Watch,
    pub(super) pace: Pace,
    /// What the plans before this one have done.
    pub earlier: Vec<Account>,
    pub nodes: Vec<NodeId>,
    pub members: Vec<Rc<Store>>,
    /// One for each of the plan's indexes.
    pub indexes: Vec<Rc<Arrangement>>,
    pub clause_costs: Rc<[Cost]>,
    /// For each member, the cost of reducing it, and the rule to charge if it is a group-by.
    pub reduce_costs: Rc<[(Cost, Option<Origin>)]>,
    pub(super) unsealed: RefCell<Unsealed>,
    pub(super) reducers: Rc<RefCell<Vec<Box<dyn Reducer>>>>,
    /// For each member, the entries of the pipelines that start from its changes.
    pub(super) triggers: Vec<Vec<usize>>,
    /// By the step that follows them, the sieves that merge the repeats within pipelines.
    pub(super) sieves: RefCell<BTreeMap<StepId, Sieve>>,
    pub(super) paused: RefCell<Option<Paused>>,
    /// Whether this worker has come to the stratum in the running epoch. A quicker one may send it records while
    /// it is still bringing the indexes of the inputs up to date, and those records have to wait.
    pub(super) has_begun: Cell<bool>,
}

impl Wiring {
    pub fn new(
        context: Rc<Context>,
        graph: &Graph,
        stratum: &Stratum,
        plan: Plan,
        members: Vec<Rc<Store>>,
        indexes: Vec<Rc<Arrangement>>,
    ) -> Self {
        let definitions = stratum.members.iter().map(|&id| &graph.node(id).definition);
        let reducer = |(member, definition): (Member, _)| {
            reduce::reducer_for(definition, stratum, &plan, member, &members[member], &context)
        };
        Self {
            reducers: Rc::new(RefCell::new(definitions.clone().enumerate().map(reducer).collect())),
            reduce_costs: definitions.map(|it| (Cost::default(), it.own_origin())).collect(),
            clause_costs: plan.clauses.iter().map(|_| Cost::default()).collect(),
            watch: Watch::new(&plan, &stratum.members, &context),
            triggers: triggers(&plan),
            nodes: stratum.members.clone(),
            reduced: None,
            earlier: Vec::new(),
            unsealed: RefCell::default(),
            paused: RefCell::default(),
            pace: Pace::default(),
            has_begun: Cell::new(false),
            sieves: RefCell::default(),
            context,
            plan,
            members,
            indexes,
        }
    }

    /// The same members with the same state, under another plan.
    pub fn with_plan(
        &self,
        plan: Plan,
        indexes: Vec<Rc<Arrangement>>,
        reduced: Option<Rc<Reduced>>,
    ) -> Self {
        Self {
            context: Rc::clone(&self.context),
            reducers: Rc::clone(&self.reducers),
            reduce_costs: Rc::clone(&self.reduce_costs),
            clause_costs: Rc::clone(&self.clause_costs),
            watch: Watch::new(&plan, &self.nodes, &self.context),
            triggers: triggers(&plan),
            nodes: self.nodes.clone(),
            members: self.members.clone(),
            earlier: self.replaced_accounts(false),
            unsealed: RefCell::default(),
            paused: RefCell::default(),
            pace: Pace::default(),
            has_begun: Cell::new(false),
            sieves: self.sieves_for(&plan).into(),
            plan,
            indexes,
            reduced,
        }
    }

    /// Takes the sieves of the pipelines that `plan` has too.
    fn sieves_for(&self, plan: &Plan) -> BTreeMap<StepId, Sieve> {
        let moved = |(step, sieve)| Some((plan.counterpart(&self.plan, step)?, sieve));
        self.sieves.take().into_iter().filter_map(moved).collect()
    }

    /// Whether the rest of the epoch's work is in vain. Operators then drop their records.
    pub(super) fn is_stopped(&self) -> bool {
        self.watch.has_overshot() || self.context.halted()
    }

    /// As [`is_stopped`](Self::is_stopped), and charges a limit on time or memory to the rule at work.
    pub(super) fn is_stopped_in(&self, origin: Option<Origin>) -> bool {
        self.watch.has_overshot() || self.context.halted_in(origin)
    }

    /// Takes the hazards met since the last call.
    pub fn take_hazards(&self) -> impl Iterator<Item = (Origin, Hazard)> {
        let clauses = self.clause_costs.iter().zip(self.plan.clauses.iter().map(|it| it.1));
        let groups = self.reduce_costs.iter().filter_map(|(cost, origin)| Some((cost, (*origin)?)));
        let own =
            Vec::from_iter(self.reducers.borrow_mut().iter_mut().flat_map(|it| it.take_hazards()));
        (clauses.chain(groups))
            .flat_map(|(cost, origin)| cost.hazards.take().iter().map(move |it| (origin, it)))
            .chain(own)
    }

    /// See [`Reducer::depth`].
    pub fn depth(&self, member: Member, row: &[Word]) -> Option<Round> {
        self.reducers.borrow()[member].depth(row)
    }

    /// The memory of a member's own rows and of what its operator keeps beside them.
    pub fn bytes(&self, member: Member) -> usize {
        let primary = self.members[member].primary().map_or(0, |it| it.index.borrow().bytes());
        primary + self.reducers.borrow()[member].bytes()
    }

    pub fn end_epoch(&self, verdict: Verdict) {
        // A round that was stopped may have left references to arrangements here, which would count
        // as readers.
        self.unsealed.take();
        // Another worker may send work for the next epoch before this one has begun it.
        self.watch.begin_epoch();
        self.pace.end_epoch();
        self.has_begun.set(false);
        self.reducers.borrow_mut().iter_mut().for_each(|reducer| reducer.end_epoch(verdict));
        self.members.iter().for_each(|store| store.end_epoch(verdict));
    }
}

fn triggers(plan: &Plan) -> Vec<Vec<usize>> {
    let mut triggers = vec![Vec::new(); plan.partition_keys.len()];
    for (position, entry) in plan.entries.iter().enumerate() {
        if let Trigger::Member(member) = entry.source {
            triggers[member].push(position);
        }
    }
    triggers
}

/// A stratum's running dataflow, which ends when this is dropped.
pub(crate) struct Flow {
    pub wiring: Rc<Wiring>,
    input: InputHandle<Time, CapacityContainerBuilder<Parcel>>,
    probe: ProbeHandle<Time>,
    worker: Worker,
    dataflow: usize,
}

impl Flow {
    pub fn render(worker: &mut Worker, wiring: Rc<Wiring>, recursive: bool) -> Self {
        let (mut input, probe) = (InputHandle::new(), ProbeHandle::new());
        expect_progress(OTHER_OPERATORS + wiring.plan.exchanges);
        let dataflow = worker.next_dataflow_index();
        worker.dataflow::<Time, _, _>(|scope| {
            let mut onward = scope.input_from(&mut input);
            let next_round = recursive.then(|| {
                let (variable, changes) = Variable::new(scope, NEXT_ROUND);
                onward = onward.clone().concat(changes.inner);
                variable
            });
            let mut derived = Vec::new();
            for _ in 0..=wiring.plan.exchanges {
                let emitted;
                (onward, emitted) = join::join(onward, Rc::clone(&wiring));
                derived.push(emitted);
            }
            let changes = reduce::reduce(scope.concatenate(derived), Rc::clone(&wiring));
            let (changes, done) = arrange::arrange(changes, Rc::clone(&wiring));
            if let Some(variable) = next_round {
                variable.set(Collection::new(changes));
            }
            done.probe_with(&probe);
        });
        Self { wiring, input, probe, worker: worker.clone(), dataflow }
    }

    /// Starts a pipeline on `records`.
    pub fn feed(&mut self, step: StepId, records: Records) {
        self.send(Port::Step(step), records);
    }

    /// Hands `derivations` that belong on this worker straight to a reducer.
    pub fn feed_sink(&mut self, sink: Sink, derivations: Records) {
        self.send(Port::Sink(sink), derivations);
    }

    fn send(&mut self, port: Port, records: Records) {
        let worker = self.wiring.context.router.worker;
        self.wiring.has_begun.set(true);
        self.input.send_batch(&mut Parcel::new(port, worker, records));
    }

    /// Ends the epoch's input.
    pub fn close_epoch(&mut self) {
        self.wiring.has_begun.set(true);
        self.input.advance_to(in_round(*self.input.time(), 0) + NEXT_EPOCH);
    }

    /// Whether the loop has stopped between two rounds. It then does so on all workers, and never goes on.
    pub fn is_paused(&self) -> bool {
        self.wiring.paused.borrow().is_some()
    }

    pub fn take_paused(&self) -> Option<Paused> {
        self.wiring.paused.take()
    }

    /// Has this new dataflow go on with the round after the one at which another has `paused`.
    pub fn resume(&mut self, Paused { round, changes, .. }: Paused) {
        self.input.advance_to(in_round(*self.input.time(), round + 1));
        self.input
            .send_batch(&mut Parcel::signal(Signal::Resume, self.wiring.context.router.worker));
        arrange::trigger(&self.wiring, changes, |parcel| {
            self.input.send_batch(&mut parcel.results_in(&NEXT_ROUND));
        });
    }

    /// Whether all workers have finished the closed epochs.
    pub fn is_idle(&self) -> bool {
        !self.probe.less_than(self.input.time())
    }
}

impl Drop for Flow {
    fn drop(&mut self) {
        self.worker.drop_dataflow(self.dataflow);
    }
}
