//! Components whose links may be retracted.
//!
//! A union-find cannot take a link back, and in a loop an edit may also move a link to another round. So no
//! forest outlives its epoch: only the links and the labels do, each with its round. When an edit touches an
//! element, its component is *recalled*. The component's links go through a new forest round by round, along with
//! the edit's, and its old labels are withdrawn, each in its own round. Equal links give equal labels, so all that
//! the edit does not affect cancels. An edit thus costs as much as the components that it touches are large.

use std::rc::Rc;

use super::forest::Forest;
use crate::dataflow::Arrangement;
use crate::dataflow::numbering::Numbering;
use crate::dataflow::reduce::reducer::{ReduceError, Reducer};
use crate::plan::Sink;
use crate::row::Word;
use crate::trace::{ByRound, Index, Layout, Records, Round, Run, Verdict, View};
use crate::{Hazards, memory};

pub(super) struct Replaying {
    /// Of links and of labels alike.
    layout: Layout,
    /// Each link in both directions.
    links: Index,
    labels: Rc<Arrangement>,
    epoch: Epoch,
    /// See [`Reducer::take_work`].
    work: usize,
}

struct Epoch {
    arrivals: ByRound,
    /// Every element whose labels may change in this epoch, also one that has lost all its links.
    recalled: Numbering,
    /// The updates of links, old and new, that the forest has yet to see. Each has its lesser end first.
    due_links: ByRound,
    /// The opposites of the updates of recalled labels.
    withdrawals: ByRound,
    forest: Forest,
}

impl Epoch {
    fn new(layout: Layout) -> Self {
        let [arrivals, due_links, withdrawals] = [(); 3].map(|()| ByRound::new(layout));
        let (recalled, forest) = Default::default();
        Self { arrivals, recalled, due_links, withdrawals, forest }
    }
}

impl Replaying {
    pub fn new(labels: &Rc<Arrangement>) -> Self {
        let layout = labels.index.borrow().layout();
        let (links, labels) = (Index::new(layout), Rc::clone(labels));
        Self { layout, links, labels, epoch: Epoch::new(layout), work: 0 }
    }

    /// Takes in the updates of links that have arrived for `round`.
    fn absorb(&mut self, round: Round) {
        let Layout { width, mode } = self.layout;
        let mut updates = self.epoch.arrivals.take(round);
        let turned = Vec::from_iter((width / 2..width).chain(0..width / 2));
        updates.append(Records::reshaped(&updates.words, self.layout, &turned, mode));
        updates.consolidate();
        self.recall(&updates);
        self.schedule(&updates);
        self.links.seal_consolidated(updates, round);
    }

    /// Hands one direction of each of the `links` on to the forest.
    fn schedule(&mut self, links: &Records) {
        let (layout, mut due) = (self.layout, Records::new(self.layout));
        for link in links.iter() {
            let row = &link[..layout.width];
            if row[..layout.width / 2] <= row[layout.width / 2..] {
                due.push(row, layout.round(link), layout.diff(link));
            }
        }
        self.epoch.due_links.push(due);
    }

    /// Recalls all that earlier epochs have connected with the first ends of `updates`, in whichever round.
    fn recall(&mut self, updates: &Records) -> Option<()> {
        let (layout, half) = (self.layout, self.layout.width / 2);
        let link_runs = self.links.runs(View::BeforeEpoch);
        let label_runs = self.labels.index.borrow().runs(View::BeforeEpoch);
        let recalled = &mut self.epoch.recalled;
        let mut next = recalled.len();
        for update in updates.iter() {
            recalled.number(update[..half].iter().copied())?;
        }
        let (mut links, mut labels) = (Records::new(layout), Records::new(layout));
        while next < recalled.len() {
            let known = links.words.len();
            gather(&link_runs, recalled.key(next), &mut links);
            gather(&label_runs, recalled.key(next), &mut labels);
            for link in links.words[known..].chunks_exact(layout.stride()) {
                recalled.number(link[half..layout.width].iter().copied())?;
            }
            next += 1;
        }
        self.work += links.len() + labels.len();
        self.schedule(&links);
        labels.negate();
        self.epoch.withdrawals.push(labels);
        Some(())
    }

    /// Brings the forest up to `round`, and gives the changes of the labels. It gives none if a link has gone from
    /// one round to the next, which a forest cannot follow.
    fn advance(&mut self, round: Round) -> Option<Records> {
        let (layout, Epoch { due_links, withdrawals, forest, .. }) = (self.layout, &mut self.epoch);
        let (mut changes, mut only_grows) = (Records::new(layout), true);
        while let Some(due) = due_links.first_round().filter(|&it| it <= round) {
            for link in due_links.take(due).iter() {
                only_grows &= layout.diff(link) > 0;
                forest.link(&link[..layout.width]);
            }
            forest.label(round, &mut changes);
        }
        while let Some(due) = withdrawals.first_round().filter(|&it| it <= round) {
            for label in withdrawals.take(due).iter() {
                changes.push(&label[..layout.width], round, layout.diff(label));
            }
        }
        only_grows.then_some(changes)
    }

    /// Makes a new forest of the links that hold in `round`, and gives the changes of the labels. Only a loop with
    /// another group-by in it needs this.
    fn start_afresh(&mut self, round: Round) -> Records {
        self.epoch.forest = Forest::default();
        let (layout, recalled) = (self.layout, &self.epoch.recalled);
        let label_runs = self.labels.index.borrow().runs(View::Current);
        let [links, mut changes] = [self.links.runs(View::Current), label_runs].map(|runs| {
            let (mut history, mut holding) = (Records::new(layout), Records::new(layout));
            (0..recalled.len()).for_each(|it| gather(&runs, recalled.key(it), &mut history));
            self.work += history.len();
            for update in history.iter().filter(|it| layout.round(it) <= round) {
                holding.push(&update[..layout.width], round, layout.diff(update));
            }
            holding.consolidate();
            holding
        });
        changes.negate();
        links.iter().for_each(|link| _ = self.epoch.forest.link(&link[..layout.width]));
        self.epoch.forest.label(round, &mut changes);
        changes
    }
}

/// Adds the updates that begin with `element` to `found`.
fn gather(runs: &[Rc<Run>], element: &[Word], found: &mut Records) {
    for run in runs {
        memory::extend(&mut found.words, run.slice(run.find(element)));
    }
}

impl Reducer for Replaying {
    fn accept(&mut self, _: Sink, _: Round, links: Records) -> Option<Records> {
        self.epoch.arrivals.push(links);
        None
    }

    fn next_round(&self) -> Option<Round> {
        let Epoch { arrivals, due_links, withdrawals, .. } = &self.epoch;
        [arrivals, due_links, withdrawals].into_iter().filter_map(ByRound::first_round).min()
    }

    fn reduce(
        &mut self,
        round: Round,
        _: &mut Hazards,
        _: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        self.absorb(round);
        let mut changes = self.advance(round).unwrap_or_else(|| self.start_afresh(round));
        changes.consolidate();
        self.labels.index.borrow_mut().seal_consolidated(changes.copied(), round);
        Ok(changes)
    }

    fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    fn end_epoch(&mut self, verdict: Verdict) {
        self.links.end_epoch(verdict);
        self.epoch = Epoch::new(self.layout);
    }

    fn bytes(&self) -> usize {
        self.links.bytes()
    }
}
