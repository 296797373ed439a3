//! Running the small rounds of a long loop outside the dataflow.
//!
//! For each round, timely has to prove several times that no worker can send anything more. That takes ten
//! times as long as deriving a row or two. So when a loop has had many such rounds ([`pace`]), it pauses, and the
//! workers go on in a *relay*. Only the one that holds the [`Baton`] works. With the baton come all parcels
//! that are on their way ([`course`]), so its holder sees at a glance what is left of the round.
//!
//! Take `n(x + 1) = n(x)`. The worker that has `n(7)` joins it, and finds that `n(8)` belongs to another. It passes
//! the baton. The other reduces and arranges `n(8)`, sees that nothing else is left, and joins it in the next round.
//!
//! The stages are the code that the operators run, so the rounds and their rows are the same either way. The
//! dataflow takes over again when the rounds grow, or when the plan is to be revised.

mod baton;
mod course;
mod pace;

use std::time::Instant;

pub(crate) use self::baton::Baton;
use self::course::{Course, Need, Task};
pub(super) use self::pace::Pace;
use super::arrange::{Arrivals, Changes, Paused, trigger};
use super::join::Join;
use super::reduce::Agenda;
use super::{Parcel, Time, Wiring};

/// One worker's part in a relay.
pub(crate) struct Relay<'a> {
    wiring: &'a Wiring,
    worker: usize,
    joins: Vec<Join>,
    agenda: Agenda,
    arrivals: Arrivals,
    /// Its changes in the last round of the relay.
    left_over: Changes,
}

impl<'a> Relay<'a> {
    /// Gets ready to go on from where a loop has `paused`. All workers must have done so before any runs.
    pub fn enter(wiring: &'a Wiring, paused: Paused) -> Self {
        let (worker, mut agenda) = (wiring.context.router.worker, Agenda::default());
        agenda.resume(wiring);
        let joins = Vec::from_iter((0..=wiring.plan.exchanges).map(|_| Join::default()));
        wiring.context.baton.enter(worker, |course| {
            course.prepare(paused.round, joins.len());
            course.note_due(worker, agenda.next_round());
            trigger(wiring, paused.changes, |parcel| course.post_for_next_round(parcel));
        });
        let (arrivals, left_over) = Default::default();
        Self { wiring, worker, joins, agenda, arrivals, left_over }
    }

    /// Gives the place at which the dataflow is to take over. The loop may have ended there.
    pub fn run(mut self) -> Paused {
        let Wiring { context, watch, pace, .. } = self.wiring;
        let ending = context.baton.race(self.worker, |course| self.hold(course));
        watch.has_overshot.update(|it| it || ending.has_overshot);
        pace.note_relay(ending.rounds);
        Paused { round: ending.round, changes: self.left_over, revises_plan: ending.revises_plan }
    }

    /// Works for as long as it can. Gives the worker that is to go on, unless the relay is over.
    fn hold(&mut self, course: &mut Course) -> Option<usize> {
        let (wiring, mut clock) = (self.wiring, Instant::now());
        let is_alone = wiring.context.router.peers == 1;
        let mut charge = |course: &mut Course| {
            if !is_alone {
                let before = std::mem::replace(&mut clock, Instant::now());
                course.charge(clock - before);
            }
        };
        while !wiring.is_stopped() {
            match course.next_task(self.worker) {
                Some(task) if task.worker != self.worker => {
                    charge(course);
                    return Some(task.worker);
                }
                Some(task) => {
                    // The end of a round is where its time decides whether the relay goes on.
                    if task.stage > self.joins.len() {
                        charge(course);
                    }
                    self.perform(task, course);
                }
                None => course.begin_next_round()?,
            }
        }
        course.ending.has_overshot = wiring.watch.has_overshot();
        None
    }

    fn perform(&mut self, Task { stage, has_all, .. }: Task, course: &mut Course) {
        let (wiring, round) = (self.wiring, course.ending.round);
        let (reduce, arrange) = (self.joins.len(), self.joins.len() + 1);
        let mail = course.take_mail(stage, self.worker);
        let need = if let Some(join) = self.joins.get_mut(stage) {
            mail.into_iter().for_each(|mut parcel| join.accept(wiring, &mut parcel));
            join.work(wiring, Time::from(round), has_all);
            join.onward().for_each(|parcel| course.post(stage + 1, parcel));
            join.sunk().for_each(|parcel| course.post(reduce, parcel));
            match join.is_busy() {
                true => Need::AnotherTurn,
                false if join.is_idle() => Need::Nothing,
                false => Need::AllMail,
            }
        } else if stage == reduce {
            let mut send = |parcel: Parcel| course.post(arrange, parcel);
            mail.into_iter()
                .for_each(|mut parcel| self.agenda.accept(wiring, round, &mut parcel, &mut send));
            while has_all && self.agenda.next_round() == Some(round) && !wiring.is_stopped() {
                self.agenda.reduce_next(wiring, &mut send);
            }
            let next = self.agenda.next_round();
            course.note_due(self.worker, next.filter(|&it| it > round));
            if next == Some(round) { Need::AllMail } else { Need::Nothing }
        } else {
            mail.into_iter()
                .for_each(|mut parcel| self.arrivals.accept(wiring, round, &mut parcel));
            if has_all {
                let changes = std::mem::take(&mut self.arrivals).seal(wiring, round);
                match course.is_last_round() {
                    true => self.left_over = changes,
                    false => trigger(wiring, changes, |parcel| course.post_for_next_round(parcel)),
                }
            }
            if has_all { Need::Nothing } else { Need::AllMail }
        };
        course.note_need(stage, self.worker, need);
    }
}
