//! Shortening a proof for people to read.

use std::collections::HashSet;

use itertools::Itertools;

use super::proof::with_deep_stack;
use super::{Basis, Proof, Rule};

/// A chain with more steps than this is folded, except for so many at its top and its bottom.
const LONGEST_CHAIN: usize = 16;
const STEPS_KEPT_ABOVE: usize = 2;
const STEPS_KEPT_BELOW: usize = 2;
/// A proof loses its deepest levels until it has no more lines than this.
const MOST_LINES: usize = 200;

impl Proof {
    /// The proof without the middle of each long chain of steps, with each aggregate shown once, and without as
    /// many of its deepest levels as it takes to fit 200 lines. A short proof stays as it is.
    pub fn folded(mut self) -> Self {
        with_deep_stack(|| {
            self.fold_chains();
            self.fold_repeated_aggregates(&mut HashSet::new());
            let mut lines_by_level = Vec::new();
            self.count_lines(0, &mut lines_by_level);
            let mut lines = 0;
            let fitting = lines_by_level.iter().take_while(|&&more| {
                lines += more;
                lines <= MOST_LINES
            });
            self.cut(fitting.count().saturating_sub(1).max(1), &mut HashSet::new());
        });
        self
    }

    fn rule(&self) -> Option<&Rule> {
        if let Basis::Rule(rule) = &self.basis { Some(rule) } else { None }
    }

    /// The position of each premise on the way to the deepest one, from the bottom up.
    fn longest_way_down(&self) -> Vec<usize> {
        let ways = self.premises.iter().map(Self::longest_way_down).enumerate();
        let Some((position, mut way)) = ways.rev().max_by_key(|(_, way)| way.len()) else {
            return Vec::new();
        };
        way.push(position);
        way
    }

    fn follow(&mut self, way: &[usize]) -> &mut Self {
        way.iter().fold(self, |step, &position| &mut step.premises[position])
    }

    /// A chain is a run of steps, each a premise of the one before, whose rules come up again and again.
    fn fold_chains(&mut self) {
        if self.rule().is_some() {
            self.fold_own_chain();
        }
        self.premises.iter_mut().for_each(Self::fold_chains);
    }

    fn fold_own_chain(&mut self) {
        let way = self.longest_way_down().into_iter().rev().collect_vec();
        let below = way.iter().scan(&*self, |step, &position| {
            *step = &step.premises[position];
            Some(*step)
        });
        let steps = std::iter::once(&*self).chain(below).enumerate();
        let steps =
            steps.filter_map(|(distance, step)| Some((distance, step.rule()?))).collect_vec();
        let identity = |rule: &Rule| (rule.location.clone(), rule.number);
        let uses = steps.iter().counts_by(|(_, rule)| identity(rule));
        let length = steps.iter().take_while(|(_, rule)| uses[&identity(rule)] > 1).count();
        if length <= LONGEST_CHAIN {
            return;
        }
        let (folded, resumed) = (
            &steps[STEPS_KEPT_ABOVE..length - STEPS_KEPT_BELOW],
            steps[length - STEPS_KEPT_BELOW].0,
        );
        let rules =
            folded.iter().map(|it| it.1).unique_by(|it| identity(it)).sorted_by_key(|it| it.number);
        let (start, basis) =
            (folded[0].0, Basis::Chain { steps: folded.len(), rules: rules.cloned().collect() });
        let rest = self.follow(&way[..resumed - 1]).premises.swap_remove(way[resumed - 1]);
        let first = self.follow(&way[..start]);
        (first.basis, first.premises) = (basis, vec![rest]);
    }

    /// Two aggregates are one if they have the same result for the same rows, which rest on the same claims.
    fn fold_repeated_aggregates(&mut self, seen: &mut HashSet<Vec<String>>) {
        if matches!(self.basis, Basis::Aggregate(_)) && !self.premises.is_empty() {
            let rows =
                self.premises.iter().flat_map(|row| std::iter::once(row).chain(&row.premises));
            if !seen
                .insert(std::iter::once(&*self).chain(rows).map(|it| it.claim.clone()).collect())
            {
                (self.basis, self.premises) = (Basis::Repeated, Vec::new());
            }
        }
        self.premises.iter_mut().for_each(|it| it.fold_repeated_aggregates(seen));
    }

    /// Whether its premises are a level deeper. Those of an aggregate belong to the same rule as it does.
    fn is_level(&self) -> bool {
        matches!(self.basis, Basis::Rule(_) | Basis::Chain { .. })
    }

    fn count_lines(&self, level: usize, lines_by_level: &mut Vec<usize>) {
        lines_by_level.resize(lines_by_level.len().max(level + 1), 0);
        lines_by_level[level] += 1;
        let next = level + usize::from(self.is_level());
        self.premises.iter().for_each(|it| it.count_lines(next, lines_by_level));
    }

    /// Keeps so many `levels`. What was proved only in a part that is gone is no longer proved above.
    fn cut(&mut self, levels: usize, proved: &mut HashSet<String>) {
        let is_gone = self.basis == Basis::Repeated && !proved.contains(&self.claim);
        if is_gone || levels == 0 && self.is_level() {
            (self.basis, self.premises) = (Basis::Elided, Vec::new());
        } else {
            proved.insert(self.claim.clone());
        }
        let levels = levels - usize::from(self.is_level());
        self.premises.iter_mut().for_each(|it| it.cut(levels, proved));
    }
}
