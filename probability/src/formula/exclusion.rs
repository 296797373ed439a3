//! Showing from their shapes that two formulas never hold together, as two states of a Markov chain do not.

use itertools::Itertools;

use super::{Formula, Formulas, Operands, Shape};
use crate::effort::Effort;
use crate::error::Result;
use crate::semiring::Connective;
use crate::stack::deeper;

/// Two conjunctions are compared in no more pairs of operands than this.
const MOST_PAIRS: usize = 256;

impl Formulas {
    /// `false` means only that it could not be shown.
    pub(super) fn exclude_each_other(
        &mut self,
        a: Formula,
        b: Formula,
        effort: &mut Effort,
    ) -> Result<bool> {
        effort.spend(1)?;
        let (own, other) = (self.outline(a), self.outline(b));
        if a == b || !own.may_share_choices(other) || !(own.may_conflict || other.may_conflict) {
            return Ok(false);
        }
        let (tall, short) = if (own.height, a) > (other.height, b) { (a, b) } else { (b, a) };
        match (self.shape(tall), self.shape(short)) {
            (Shape::Test(choice, allowed), Shape::Test(same, others)) => {
                Ok(choice == same && !others.ranges().iter().any(|it| allowed.meets(it)))
            }
            (Shape::Not(operand), _) => Ok(*operand == short),
            _ => match self.exclusions.get(&(tall, short)) {
                Some(&known) => Ok(known),
                None => {
                    let found = deeper(|| self.look_into(tall, short, effort))?;
                    self.exclusions.insert((tall, short), found);
                    Ok(found)
                }
            },
        }
    }

    fn look_into(&mut self, tall: Formula, short: Formula, effort: &mut Effort) -> Result<bool> {
        let Shape::Joined(connective, operands) = self.shape(tall).clone() else {
            return Ok(false);
        };
        let others = match self.shape(short) {
            Shape::Joined(same, others) if *same == connective => others.clone(),
            _ => Operands::from_elem(short, 1),
        };
        let pairs = operands.into_iter().cartesian_product(others);
        if connective == Connective::Or {
            return self.all_exclude_each_other(pairs, effort);
        }
        // One pair is enough. Those of like height are the likeliest, and the low ones are quick to try.
        let heights = |&(a, b): &(Formula, Formula)| {
            let (a, b) = (self.outline(a).height, self.outline(b).height);
            (a.abs_diff(b), a)
        };
        for (a, b) in pairs.take(MOST_PAIRS).sorted_by_key(heights) {
            if self.exclude_each_other(a, b, effort)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn all_exclude_each_other(
        &mut self,
        pairs: impl Iterator<Item = (Formula, Formula)>,
        effort: &mut Effort,
    ) -> Result<bool> {
        for (a, b) in pairs {
            if !self.exclude_each_other(a, b, effort)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
