//! Whether each record should choose its own next goal, as it should where different records meet different hubs.

use itertools::Itertools;
use ordered_float::OrderedFloat;

use super::{LOOKUP_COST, Offer, Path, Position, Search, Wanted};
use crate::plan::agenda::{Agenda, Task};
use crate::plan::order::{Branch, MOST_OFFERS, Move};

const MOST_NESTED_CHOICES: usize = 2;

impl<'a> Search<'_, '_, 'a> {
    /// Letting each record choose among `offers`, if that costs less than `bound`.
    pub(super) fn choice(
        &mut self,
        at: &Position<'a>,
        offers: &[Offer<'a>],
        bound: f64,
    ) -> Option<Path> {
        let agenda = &at.walk.agenda;
        let can_count = |it: &&Offer<'a>| {
            agenda.is_connected(it.goal)
                && it.outcome.band.is_none()
                && !it.outcome.matches.is_empty()
        };
        let mut offers = offers.iter().filter(can_count).take(MOST_OFFERS).collect_vec();
        let records = offers.iter().map(|it| it.outcome.matches.len()).all_equal_value().ok()?;
        let winners = |offers: &[&Offer<'a>]| {
            let winner = |at: usize| {
                offers.iter().position_min_by_key(|it| OrderedFloat(it.outcome.matches[at]))
            };
            (0..records).filter_map(winner).collect_vec()
        };
        // A second offer stays even if it never wins, for the hubs that the sample has missed.
        let (wins, mut numbers) = (winners(&offers), 0..);
        offers.retain(|_| numbers.next().is_some_and(|it| it < 2 || wins.contains(&it)));
        let counting = LOOKUP_COST * at.rows * offers.len() as f64;
        if offers.len() < 2 || at.choices == MOST_NESTED_CHOICES || counting >= bound {
            return None;
        }

        // For each offer, the records that choose it and their matches. Those without any are dropped.
        let mut shares = vec![(0.5, 0.5); offers.len()];
        for (record, winner) in winners(&offers).into_iter().enumerate() {
            let matches = offers[winner].outcome.matches[record];
            shares[winner] = (shares[winner].0 + matches.min(1.0), shares[winner].1 + matches);
        }
        let pairs = at.rows * shares.iter().map(|it| it.1).sum::<f64>() / records as f64;
        let cheapest = offers.iter().map(|it| it.path.cost).fold(f64::INFINITY, f64::min);
        if counting + pairs >= cheapest {
            return None;
        }
        let (mut whole, mut branches) = (Path { cost: counting, ..Path::default() }, Vec::new());
        let mut indexes = at.indexes.clone();
        for (offer, (choosers, matches)) in offers.into_iter().zip(shares) {
            let (rows, choices) = (at.rows * choosers / records as f64, at.choices + 1);
            let from = Position { rows, choices, indexes, ..at.clone() };
            let (path, next) = self.take(&from, &offer.outcome, Some(matches / choosers));
            let (path, next) = self.take_forced(path, next);
            let rest = self.finish(&next, f64::INFINITY, f64::INFINITY)?;
            let Path { cost, pairs, moves } = path.then(rest);
            whole = whole.then(Path { cost, pairs, moves: Vec::new() });
            indexes = next.indexes;
            self.note_indexes(agenda.clone(), &moves, &mut indexes);
            branches.push(Branch { goal: offer.goal, moves });
        }
        whole.moves.push(Move::Choose(branches));
        (whole.cost < bound).then_some(whole)
    }

    /// Adds the indexes that `moves` use to those that are `paid` for.
    fn note_indexes(&self, mut agenda: Agenda<'a>, moves: &[Move], paid: &mut Vec<Wanted>) {
        for step in moves {
            match step {
                Move::Do(action) => {
                    if let Task::Join(goal) | Task::Exclude(goal) = action.task {
                        self.index_cost(paid, &agenda, goal, action);
                    }
                    agenda.complete(action.task);
                }
                Move::Choose(branches) => branches
                    .iter()
                    .for_each(|it| self.note_indexes(agenda.clone(), &it.moves, paid)),
            }
        }
    }
}
