//! All the work that is left in a relay, on all workers.

use std::time::Duration;

use differential_dataflow::collection::containers::ResultsIn;
use smallvec::SmallVec;

use crate::dataflow::time::NEXT_ROUND;
use crate::dataflow::{Parcel, Port, Signal};
use crate::trace::Round;

/// A round that takes longer than this would be quicker on all workers at once.
const LONG_ROUND: Duration = Duration::from_micros(60);
/// The relay ends once rounds have been too long by this much. Less may be noise.
const MOST_LATENESS: Duration = Duration::from_millis(5);

#[derive(Default)]
pub(super) struct Course {
    /// The joins in order, then reduce, then arrange.
    stages: Vec<Stage>,
    next_round: Vec<Parcel>,
    /// Workers, each with the first later round in which it has something to reduce.
    due: Vec<(usize, Round)>,
    lateness: Duration,
    /// Whether this round is the last, once that has been decided.
    is_last: Option<bool>,
    pub ending: Ending,
}

#[derive(Default)]
struct Stage {
    mail: Vec<Parcel>,
    /// The workers that need more than [nothing](Need::Nothing).
    needs: Vec<(usize, Need)>,
}

/// What a stage on one worker needs in order to finish the round.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Nothing,
    /// To know that the stages before it are done.
    AllMail,
    /// It has stopped half way, so that the next stages can take its records before they pile up.
    AnotherTurn,
}

/// A stage that can run on a worker.
#[derive(Clone, Copy)]
pub(super) struct Task {
    pub worker: usize,
    pub stage: usize,
    /// Whether no more mail can come for it in this round.
    pub has_all: bool,
}

/// What every worker learns at the end of a relay.
#[derive(Clone, Copy, Default)]
pub(super) struct Ending {
    /// The latest round.
    pub round: Round,
    /// How many rounds it has run.
    pub rounds: u32,
    pub revises_plan: bool,
    pub has_overshot: bool,
}

impl Course {
    /// For a loop with so many `joins` that has finished `round`.
    pub fn prepare(&mut self, round: Round, joins: usize) {
        self.stages.resize_with(joins + 2, Stage::default);
        self.ending.round = round;
    }

    pub fn post(&mut self, stage: usize, parcel: Parcel) {
        match parcel.port {
            Port::Signal(signal) => self.ending.revises_plan |= signal == Signal::Pause,
            _ => self.stages[stage].mail.push(parcel),
        }
    }

    pub fn post_for_next_round(&mut self, parcel: Parcel) {
        self.next_round.push(parcel.results_in(&NEXT_ROUND));
    }

    pub fn take_mail(&mut self, stage: usize, worker: usize) -> SmallVec<[Parcel; 4]> {
        self.stages[stage].mail.extract_if(.., |it| it.worker() == worker).collect()
    }

    pub fn note_need(&mut self, stage: usize, worker: usize, need: Need) {
        let needs = &mut self.stages[stage].needs;
        needs.retain(|it| it.0 != worker);
        needs.extend((need != Need::Nothing).then_some((worker, need)));
    }

    pub fn note_due(&mut self, worker: usize, round: Option<Round>) {
        self.due.retain(|it| it.0 != worker);
        self.due.extend(round.map(|it| (worker, it)));
    }

    /// Notes that work has taken this much `time`.
    pub fn charge(&mut self, time: Duration) {
        self.lateness += time;
    }

    /// The first to ask in a round decides for all. That round must have been reduced.
    pub fn is_last_round(&mut self) -> bool {
        *self.is_last.get_or_insert(self.ending.revises_plan || self.lateness > MOST_LATENESS)
    }

    /// What to do next in this round, if anything. The `holder` goes first, which spares passing the baton.
    pub fn next_task(&self, holder: usize) -> Option<Task> {
        let first =
            self.stages.iter().position(|it| !it.mail.is_empty() || !it.needs.is_empty())?;
        let stages = || self.stages.iter().enumerate().skip(first);
        let task = |worker, stage| Task { worker, stage, has_all: stage == first };
        let ready = stages().flat_map(|(stage, Stage { mail, needs })| {
            let complete = needs.iter().filter(move |it| it.1 == Need::AllMail && stage == first);
            let workers = mail.iter().map(Parcel::worker).chain(complete.map(|it| it.0));
            workers.map(move |worker| task(worker, stage))
        });
        let interrupted = stages().rev().flat_map(|(stage, Stage { needs, .. })| {
            needs.iter().filter(|it| it.1 == Need::AnotherTurn).map(move |it| task(it.0, stage))
        });
        ready.clone().find(|it| it.worker == holder).or_else(|| ready.chain(interrupted).next())
    }

    /// Goes on to the next round that has any work, unless the relay is over.
    pub fn begin_next_round(&mut self) -> Option<()> {
        (!self.is_last_round()).then_some(())?;
        let round = match self.next_round.is_empty() {
            true => self.due.iter().map(|it| it.1).min()?,
            false => self.ending.round + 1,
        };
        self.lateness = self.lateness.saturating_sub(LONG_ROUND);
        self.is_last = None;
        (self.ending.round, self.ending.rounds) = (round, self.ending.rounds + 1);
        self.stages[0].mail.append(&mut self.next_round);
        let reduce = self.stages.len() - 2;
        let due = self.due.extract_if(.., |it| it.1 == round);
        self.stages[reduce].needs.extend(due.map(|it| (it.0, Need::AllMail)));
        Some(())
    }
}
