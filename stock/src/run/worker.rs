//! One thread's part of the dataflow.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use differential_dataflow::consolidation::consolidate;
use differential_dataflow::input::InputSession;
use tidelog_engine::{Detail, Program, RelationName};
use timely::dataflow::ProbeHandle;
use timely::worker::Worker;

use super::Update;
use crate::{Row, Supervisor, render};

/// How long a worker that waits for the others sleeps before it looks for an interruption.
const PATIENCE: Duration = Duration::from_millis(10);

/// The number of steps that have been taken.
type Epoch = u64;

/// The relations whose changes are reported. Where only the size is wanted, every row is reported as empty.
pub(super) type Wanted = BTreeMap<RelationName, Detail>;

/// How each wanted relation changed in one step.
pub(super) type Changes = BTreeMap<RelationName, Vec<Update>>;

pub(super) enum Command {
    /// Changes stated facts.
    Update(Vec<(RelationName, Update)>),
    /// Ends the step, and asks for its changes.
    Commit(Afterwards),
}

/// What follows a step.
#[derive(Clone, Copy)]
pub(super) enum Afterwards {
    MoreSteps,
    /// Nothing does, so the operators may free their arrangements as they finish.
    Close,
}

/// Builds the dataflow and obeys `commands`, until they end or the supervisor interrupts.
pub(super) fn serve(
    worker: &mut Worker,
    program: &Program,
    wanted: &Wanted,
    supervisor: &Arc<Supervisor>,
    commands: &mpsc::Receiver<Command>,
    replies: &mpsc::Sender<Changes>,
) {
    let mut inputs = BTreeMap::<RelationName, InputSession<Epoch, Row, isize>>::new();
    let mut outputs = BTreeMap::<RelationName, Rc<RefCell<Vec<Update>>>>::new();
    let probe = ProbeHandle::new();
    worker.dataflow(|scope| {
        let names = Vec::from_iter(wanted.keys().copied());
        let stated =
            &mut |name| inputs.entry(name).or_insert_with(InputSession::new).to_collection(scope);
        let relations = render(scope, program, &names, stated, supervisor);
        for (&name, &detail) in wanted {
            let output = Rc::clone(outputs.entry(name).or_default());
            let note = move |(row, _, diff): &(Row, Epoch, isize)| {
                let row = if detail == Detail::Rows { row.clone() } else { Row::default() };
                output.borrow_mut().push((row, *diff));
            };
            relations[&name].clone().inspect(note).probe_with(&probe);
        }
    });

    let mut epoch = 0;
    for command in commands {
        epoch += Epoch::from(matches!(command, Command::Commit(_)));
        match command {
            Command::Update(updates) => {
                for (name, (row, diff)) in updates {
                    // A relation that nothing wanted depends on has no input.
                    if let Some(input) = inputs.get_mut(&name) {
                        input.update(row, diff);
                    }
                }
                continue;
            }
            Command::Commit(Afterwards::MoreSteps) => inputs.values_mut().for_each(|input| {
                input.advance_to(epoch);
                input.flush();
            }),
            Command::Commit(Afterwards::Close) => inputs.clear(),
        }
        while probe.less_than(&epoch) {
            if supervisor.is_interrupted() {
                return;
            }
            worker.step_or_park(Some(PATIENCE));
        }
        // All updates of one row come from one worker's `threshold`, so they cancel here if they do at all.
        let mut changes: Changes = outputs.iter().map(|(&name, it)| (name, it.take())).collect();
        changes.values_mut().for_each(consolidate);
        if replies.send(changes).is_err() {
            return;
        }
    }
}
