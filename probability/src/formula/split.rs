//! Taking a formula apart, so that its probability follows from those of the parts.

use foldhash::HashSet;
use itertools::Itertools;

use super::survey::{Place, Survey};
use super::{Formula, Formulas, Operands, Shape};
use crate::effort::Effort;
use crate::error::Result;
use crate::outcomes::Outcomes;
use crate::semiring::{Connective, Logic};

#[derive(Clone)]
pub(super) struct Split {
    pub relation: Relation,
    pub parts: Operands,
}

/// What the parts are to each other and to the whole.
#[derive(Clone, Copy)]
pub(super) enum Relation {
    /// No two share a choice, and all must hold.
    AllIndependent,
    /// No two share a choice, and one must hold.
    AnyIndependent,
    /// No two hold together, and one must hold.
    Exclusive,
    /// They come in pairs: a case, and what is left of the formula in it.
    Cases,
}

impl Formulas {
    /// The split of a `formula` that is joined, or the negation of one.
    pub(super) fn split(&mut self, formula: Formula, effort: &mut Effort) -> Result<Split> {
        if let Some(known) = self.splits.get(&formula) {
            return Ok(known.clone());
        }
        let split = match *self.shape(formula) {
            Shape::Not(operand) => self.split_negation(operand, effort),
            _ => self.split_joined(formula, true, effort),
        }?;
        self.splits.insert(formula, split.clone());
        Ok(split)
    }

    fn split_negation(&mut self, operand: Formula, effort: &mut Effort) -> Result<Split> {
        let Split { relation, mut parts } = self.split_joined(operand, false, effort)?;
        let (relation, step) = match relation {
            Relation::AllIndependent => (Relation::AnyIndependent, 1),
            Relation::AnyIndependent => (Relation::AllIndependent, 1),
            _ => (Relation::Cases, 2),
        };
        for part in parts.iter_mut().rev().step_by(step) {
            *part = self.not(*part, effort)?;
        }
        Ok(Split { relation, parts })
    }

    fn split_joined(
        &mut self,
        formula: Formula,
        may_be_exclusive: bool,
        effort: &mut Effort,
    ) -> Result<Split> {
        let Shape::Joined(connective, parts) = self.shape(formula).clone() else {
            unreachable!("nothing else needs to be split")
        };
        let relation = match connective {
            Connective::And => Relation::AllIndependent,
            Connective::Or => Relation::AnyIndependent,
        };
        let outlines = parts.iter().map(|&it| self.outline(it)).sorted_by_key(|it| it.variables);
        if outlines.tuple_windows().all(|(a, b)| !a.may_share_choices(b)) {
            return Ok(Split { relation, parts });
        }
        let pairs = parts.iter().copied().array_combinations().map(|[a, b]| (a, b));
        if connective == Connective::Or
            && may_be_exclusive
            && self.all_exclude_each_other(pairs, effort)?
        {
            return Ok(Split { relation: Relation::Exclusive, parts });
        }
        let flat = self.flattened(connective, parts, effort)?;
        if flat != formula {
            return Ok(Split { relation, parts: Operands::from_elem(flat, 1) });
        }
        let survey = Survey::of(self, formula, effort)?;
        match survey.independent_groups() {
            [_] => self.split_into_cases(&survey, effort),
            groups => {
                let parts =
                    groups.iter().map(|it| self.joined(connective, it.iter().copied(), effort));
                Ok(Split { relation, parts: parts.collect::<Result<_>>()? })
            }
        }
    }

    /// The `operands` joined, where those with the same `connective` give way to their own.
    fn flattened(
        &mut self,
        connective: Connective,
        mut operands: Operands,
        effort: &mut Effort,
    ) -> Result<Formula> {
        let (mut flat, mut opened) = (Vec::new(), HashSet::default());
        while let Some(operand) = operands.pop() {
            effort.spend(1)?;
            match self.shape(operand) {
                Shape::Joined(same, inner) if *same == connective => {
                    operands.extend(
                        opened.insert(operand).then_some(inner).into_iter().flatten().copied(),
                    );
                }
                _ => flat.push(operand),
            }
        }
        self.joined(connective, flat, effort)
    }

    fn split_into_cases(&mut self, survey: &Survey, effort: &mut Effort) -> Result<Split> {
        let pivot = survey.pivot();
        let (formula, above, mut parts) =
            (survey.formula(pivot), survey.above(pivot), Operands::new());
        let Shape::Choice(_, count) = *self.shape(formula) else {
            for (case, holds) in [(formula, true), (self.not(formula, effort)?, false)] {
                parts.extend([
                    case,
                    self.residue(survey, &above, [(pivot, holds)].into_iter(), effort)?,
                ]);
            }
            return Ok(Split { relation: Relation::Cases, parts });
        };
        let tests = above.iter().filter_map(|&it| match self.shape(survey.formula(it)) {
            Shape::Test(_, allowed) => Some((it, allowed.clone())),
            _ => None,
        });
        let tests = tests.collect_vec();
        let cuts = tests.iter().flat_map(|it| it.1.ranges()).flat_map(|it| [it.start, it.end]);
        for (start, end) in cuts.chain([0, count]).sorted_unstable().dedup().tuple_windows() {
            let decided =
                tests.iter().map(|(place, allowed)| (*place, allowed.meets(&(start..end))));
            let residue = self.residue(survey, &above, decided, effort)?;
            parts.extend([self.test(formula, Outcomes::from(start..end), effort)?, residue]);
        }
        Ok(Split { relation: Relation::Cases, parts })
    }

    /// What is left of the surveyed formula once some places are `decided`. All that has them in it is `above`.
    fn residue(
        &mut self,
        survey: &Survey,
        above: &[Place],
        decided: impl Iterator<Item = (Place, bool)>,
        effort: &mut Effort,
    ) -> Result<Formula> {
        let mut left = survey.formulas().collect_vec();
        effort.spend(left.len() / 8 + above.len())?;
        for (place, holds) in decided {
            left[place] = if holds { Formula::TRUE } else { Formula::FALSE };
        }
        for &place in above {
            let mut operands = survey.operands(place).iter().map(|&it| left[it]);
            left[place] = match *self.shape(left[place]) {
                Shape::Joined(connective, _) => self.joined(connective, operands, effort)?,
                Shape::Not(_) => {
                    self.not(operands.next().expect("a negation has an operand"), effort)?
                }
                _ => continue,
            };
        }
        Ok(left[survey.root()])
    }
}
