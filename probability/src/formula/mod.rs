//! Formulas as they are written, which are counted from the top.
//!
//! A decision diagram needs one order of the choices that suits all rows, and there may be none. Here a formula is
//! cheap to build, and the work lies in counting it: `split` takes it apart into independent parts, into parts that
//! exclude each other, or else into cases. Formulas of the same shape are shared, and so is all that is known of them.

mod count;
mod exclusion;
mod split;
mod survey;
#[cfg(test)]
mod tests;

use foldhash::HashMap;
use indexmap::IndexSet;
use itertools::Itertools;
use smallvec::SmallVec;
use tidelog_engine::Limit;

use self::count::Weights;
use self::split::Split;
use crate::effort::Effort;
use crate::error::Result;
use crate::marks::{Marks, Numbered};
use crate::outcomes::Outcomes;
use crate::semiring::{Connective, Logic, Variable};
use crate::tape::Real;

/// A product of up to so many factors is looked at for two that exclude each other.
const FEW_FACTORS: usize = 4;

/// Its operands have smaller numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Formula(u32);

impl Formula {
    const FALSE: Self = Self(0);
    const TRUE: Self = Self(1);
}

impl Numbered for Formula {
    fn index(self) -> usize {
        self.0 as usize
    }
}

type Operands = SmallVec<[Formula; 4]>;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Shape {
    Constant(bool),
    /// No formula by itself, but the operand that all tests of a variable share. It has so many outcomes.
    Choice(Variable, u32),
    /// That a choice has one of some outcomes, which are neither all nor none.
    Test(Formula, Outcomes),
    /// Of something that is joined.
    Not(Formula),
    /// At least two operands, in ascending order, with at most one test of each choice.
    Joined(Connective, Operands),
}

impl Shape {
    fn operands(&self) -> &[Formula] {
        match self {
            Self::Constant(_) | Self::Choice(..) => &[],
            Self::Test(operand, _) | Self::Not(operand) => std::slice::from_ref(operand),
            Self::Joined(_, operands) => operands,
        }
    }

    fn operands_mut(&mut self) -> &mut [Formula] {
        match self {
            Self::Constant(_) | Self::Choice(..) => &mut [],
            Self::Test(operand, _) | Self::Not(operand) => std::slice::from_mut(operand),
            Self::Joined(_, operands) => operands,
        }
    }
}

/// What is known of a formula at a glance.
#[derive(Clone, Copy, Default)]
struct Outline {
    /// The least and the greatest that it tests. Those that are used together lie together.
    variables: (Variable, Variable),
    height: u32,
    /// Whether it has a negation or a member of a set. Two formulas without can always hold together.
    may_conflict: bool,
}

impl Outline {
    fn may_share_choices(self, other: Self) -> bool {
        self.variables.0 <= other.variables.1 && other.variables.0 <= self.variables.1
    }
}

pub(crate) struct Formulas {
    shapes: IndexSet<Shape, foldhash::fast::RandomState>,
    outlines: Vec<Outline>,
    /// These two do not depend on the weights.
    splits: HashMap<Formula, Split>,
    exclusions: HashMap<(Formula, Formula), bool>,
    weights: HashMap<Variable, Weights>,
    /// The count of each formula, which holds if it is of the present `epoch`.
    counts: Vec<(u64, Real)>,
    epoch: u64,
}

impl Default for Formulas {
    fn default() -> Self {
        let (splits, exclusions, weights, counts) = Default::default();
        let shapes = [false, true].into_iter().map(Shape::Constant).collect();
        let outlines = vec![Outline::default(); 2];
        Self { shapes, outlines, splits, exclusions, weights, counts, epoch: 1 }
    }
}

impl Formulas {
    fn shape(&self, formula: Formula) -> &Shape {
        &self.shapes[formula.index()]
    }

    fn outline(&self, formula: Formula) -> Outline {
        self.outlines[formula.index()]
    }

    fn intern(&mut self, shape: Shape, effort: &mut Effort) -> Result<Formula> {
        effort.spend(2 + shape.operands().len())?;
        if let Some(known) = self.shapes.get_index_of(&shape) {
            return Ok(Formula(known as u32));
        }
        let limit = effort.max_nodes.min(u32::MAX as usize);
        if self.size() >= limit {
            return Err(Limit::Nodes(limit).into());
        }
        let both = |a: Outline, b: Outline| Outline {
            variables: (a.variables.0.min(b.variables.0), a.variables.1.max(b.variables.1)),
            height: a.height.max(b.height),
            may_conflict: a.may_conflict || b.may_conflict,
        };
        let mut outline =
            shape.operands().iter().map(|&it| self.outline(it)).reduce(both).unwrap_or_default();
        outline.height += 1;
        match &shape {
            &Shape::Choice(variable, outcomes) => {
                (outline.variables, outline.may_conflict) = ((variable, variable), outcomes > 2);
            }
            Shape::Test(_, outcomes) => outline.may_conflict |= *outcomes != Outcomes::only(0),
            Shape::Not(_) => outline.may_conflict = true,
            _ => {}
        }
        self.outlines.push(outline);
        Ok(Formula(self.shapes.insert_full(shape).0 as u32))
    }

    /// The variable of a `choice`, and the number of its outcomes.
    fn choice(&self, choice: Formula) -> (Variable, u32) {
        let &Shape::Choice(variable, outcomes) = self.shape(choice) else {
            unreachable!("a test is of a choice")
        };
        (variable, outcomes)
    }

    fn test(&mut self, choice: Formula, allowed: Outcomes, effort: &mut Effort) -> Result<Formula> {
        effort.spend(allowed.ranges().len())?;
        match allowed.ranges() {
            [] => Ok(Formula::FALSE),
            [all] if *all == (0..self.choice(choice).1) => Ok(Formula::TRUE),
            _ => self.intern(Shape::Test(choice, allowed), effort),
        }
    }

    fn joined(
        &mut self,
        connective: Connective,
        operands: impl IntoIterator<Item = Formula>,
        effort: &mut Effort,
    ) -> Result<Formula> {
        let (neutral, absorbing) = match connective {
            Connective::And => (Formula::TRUE, Formula::FALSE),
            Connective::Or => (Formula::FALSE, Formula::TRUE),
        };
        let mut operands: Operands = operands.into_iter().collect();
        self.merge_tests(connective, &mut operands, effort)?;
        operands.retain(|it| *it != neutral);
        operands.sort_unstable();
        operands.dedup();
        let is_denied = |&it: &Formula| matches!(self.shape(it), Shape::Not(of) if operands.binary_search(of).is_ok());
        match operands[..] {
            [] => Ok(neutral),
            [only] => Ok(only),
            [first, ..] if first == absorbing || operands.iter().any(is_denied) => Ok(absorbing),
            _ => self.intern(Shape::Joined(connective, operands), effort),
        }
    }

    /// Makes one test of those among the `operands` that are of one choice.
    fn merge_tests(
        &mut self,
        connective: Connective,
        operands: &mut [Formula],
        effort: &mut Effort,
    ) -> Result<()> {
        let tested = |this: &Self, formula| match this.shape(formula) {
            Shape::Test(choice, _) => Some(*choice),
            _ => None,
        };
        let mut tests: SmallVec<[_; 8]> = (0..operands.len())
            .filter_map(|position| Some((tested(self, operands[position])?, position)))
            .collect();
        tests.sort_unstable();
        for alike in tests.chunk_by(|a, b| a.0 == b.0).filter(|it| it.len() > 1) {
            let (choice, count) = (alike[0].0, self.choice(alike[0].0).1);
            let allowed = alike.iter().filter_map(|it| match self.shape(operands[it.1]) {
                Shape::Test(_, allowed) => Some(allowed),
                _ => None,
            });
            let allowed = match connective {
                Connective::Or => Outcomes::union(allowed.cloned()),
                Connective::And => {
                    Outcomes::union(allowed.map(|it| it.others(count))).others(count)
                }
            };
            let merged = self.test(choice, allowed, effort)?;
            alike.iter().for_each(|it| operands[it.1] = merged);
        }
        Ok(())
    }
}

impl Logic for Formulas {
    type Value = Formula;

    const TRUE: Formula = Formula::TRUE;
    const IS_LAZY: bool = true;

    fn weigh(&mut self, variable: Variable, weights: Vec<Real>) {
        self.epoch += u64::from(self.weights.insert(variable, Weights::new(weights)).is_some());
    }

    fn remove_variable(&mut self, variable: Variable) {
        self.weights.remove(&variable);
    }

    fn member(&mut self, variable: Variable, outcome: u32, effort: &mut Effort) -> Result<Formula> {
        let choice = Shape::Choice(variable, self.weights[&variable].count());
        let choice = self.intern(choice, effort)?;
        self.test(choice, Outcomes::only(outcome), effort)
    }

    fn join(
        &mut self,
        connective: Connective,
        operands: &mut Vec<Formula>,
        effort: &mut Effort,
    ) -> Result<Formula> {
        // Otherwise a sum over the members of one set would go through all their subsets.
        if connective == Connective::And && operands.len() <= FEW_FACTORS {
            for [&a, &b] in operands.iter().array_combinations() {
                if self.exclude_each_other(a, b, effort)? {
                    operands.clear();
                    return Ok(Formula::FALSE);
                }
            }
        }
        self.joined(connective, operands.drain(..), effort)
    }

    fn not(&mut self, formula: Formula, effort: &mut Effort) -> Result<Formula> {
        match self.shape(formula) {
            &Shape::Constant(holds) => Ok(if holds { Formula::FALSE } else { Formula::TRUE }),
            &Shape::Not(operand) => Ok(operand),
            Shape::Test(choice, allowed) => {
                self.test(*choice, allowed.others(self.choice(*choice).1), effort)
            }
            _ => self.intern(Shape::Not(formula), effort),
        }
    }

    fn count(&mut self, formula: Formula, effort: &mut Effort) -> Result<Real> {
        self.probability(formula, effort)
    }

    fn size(&self) -> usize {
        self.shapes.len()
    }

    fn collect(&mut self, kept: Vec<&mut Formula>) {
        let (mut needed, mut next) = (Marks::default(), 0);
        let roots = kept.iter().map(|it| **it).chain([Formula::FALSE, Formula::TRUE]);
        roots.for_each(|it| _ = needed.insert(it));
        while let Some(&formula) = needed.items().get(next) {
            let parts = self.splits.get(&formula).map_or(&[][..], |it| &it.parts);
            self.shape(formula)
                .operands()
                .iter()
                .chain(parts)
                .for_each(|&it| _ = needed.insert(it));
            next += 1;
        }
        let (shapes, outlines) =
            (std::mem::take(&mut self.shapes), std::mem::take(&mut self.outlines));
        let mut renumbered = vec![Formula::FALSE; shapes.len()];
        for ((mut shape, outline), old) in shapes.into_iter().zip(outlines).zip((0..).map(Formula))
        {
            if needed.contains(old) {
                shape.operands_mut().iter_mut().for_each(|it| *it = renumbered[it.index()]);
                renumbered[old.index()] = Formula(self.shapes.insert_full(shape).0 as u32);
                self.outlines.push(outline);
            }
        }
        for (of, mut split) in std::mem::take(&mut self.splits) {
            if needed.contains(of) {
                split.parts.iter_mut().for_each(|it| *it = renumbered[it.index()]);
                self.splits.insert(renumbered[of.index()], split);
            }
        }
        kept.into_iter().for_each(|it| *it = renumbered[it.index()]);
        (self.exclusions, self.counts) = Default::default();
    }
}
