//! Building and driving the dataflow of a stratum.

use std::cell::RefCell;
use std::rc::Rc;

use differential_dataflow::Collection;
use differential_dataflow::operators::iterate::Variable;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::core::Input;
use timely::dataflow::operators::{Concat, Concatenate, Probe};
use timely::dataflow::{InputHandle, ProbeHandle};
use timely::worker::Worker;

use super::arrange::Unsealed;
use super::settle::Settler;
use super::time::{NEXT_EPOCH, NEXT_ROUND};
use super::{Arrangement, Context, Cost, Parcel, Port, Store, Time, arrange, join, settle};
use crate::Hazard;
use crate::cluster::expect_progress;
use crate::lower::{Graph, Origin, Stratum};
use crate::plan::{Member, Plan, StepId};
use crate::trace::{Records, Verdict};

/// Those of a dataflow whose plan has no exchange.
const OTHER_OPERATORS: usize = 8;

/// What the operators of one stratum share on one worker.
pub(crate) struct Wiring {
    pub context: Rc<Context>,
    pub plan: Plan,
    pub members: Vec<Rc<Store>>,
    /// One for each of the plan's indexes.
    pub indexes: Vec<Rc<Arrangement>>,
    pub clause_costs: Vec<Cost>,
    /// For each member, the cost of settling it, and the rule to charge if it is a group-by.
    pub settle_costs: Vec<(Cost, Option<Origin>)>,
    pub(super) unsealed: RefCell<Unsealed>,
    pub(super) settlers: RefCell<Vec<Box<dyn Settler>>>,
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
        let settler = |(member, definition): (Member, _)| {
            settle::settler(definition, stratum, &plan, member, &members[member])
        };
        let settlers = RefCell::new(definitions.clone().enumerate().map(settler).collect());
        let settle_costs = definitions.map(|it| (Cost::default(), it.own_origin())).collect();
        let clause_costs = plan.clauses.iter().map(|_| Cost::default()).collect();
        let unsealed = RefCell::default();
        Self { context, plan, members, indexes, clause_costs, settle_costs, unsealed, settlers }
    }

    /// Takes the hazards met since the last call.
    pub fn take_hazards(&self) -> impl Iterator<Item = (Origin, Hazard)> {
        let clauses = self.clause_costs.iter().zip(self.plan.clauses.iter().map(|it| it.1));
        let groups = self.settle_costs.iter().filter_map(|(cost, origin)| Some((cost, (*origin)?)));
        (clauses.chain(groups))
            .flat_map(|(cost, origin)| cost.hazards.take().iter().map(move |it| (origin, it)))
    }

    /// The memory of a member's own rows and of what its operator keeps beside them.
    pub fn bytes(&self, member: Member) -> usize {
        let primary = self.members[member].primary().map_or(0, |it| it.index.borrow().bytes());
        primary + self.settlers.borrow()[member].bytes()
    }

    pub fn end_epoch(&self, verdict: Verdict) {
        self.settlers.borrow_mut().iter_mut().for_each(|settler| settler.end_epoch(verdict));
        self.members.iter().for_each(|store| store.end_epoch(verdict));
    }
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
    pub fn render(worker: &mut Worker, wiring: Wiring, recursive: bool) -> Self {
        let wiring = Rc::new(wiring);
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
            let settled = settle::settle(scope.concatenate(derived), Rc::clone(&wiring));
            let (changes, done) = arrange::arrange(settled, Rc::clone(&wiring));
            if let Some(variable) = next_round {
                variable.set(Collection::new(changes));
            }
            done.probe_with(&probe);
        });
        Self { wiring, input, probe, worker: worker.clone(), dataflow }
    }

    /// Starts a pipeline on `records`.
    pub fn feed(&mut self, step: StepId, records: Records) {
        let worker = self.wiring.context.router.worker;
        self.input.send_batch(&mut Parcel::new(Port::Step(step), worker, records));
    }

    /// Ends the epoch's input.
    pub fn close_epoch(&mut self) {
        self.input.advance_to(self.input.time() + NEXT_EPOCH);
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
