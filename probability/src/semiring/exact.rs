//! `probproofs`: each row's value is the formula of the worlds in which it holds.

use foldhash::HashMap;
use tidelog_engine::Value;

use super::{Member, Semiring, Term, Whole, outcomes};
use crate::diagram::{Diagram, Diagrams, Operation, Variable};
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::ChoiceId;
use crate::tape::Real;

/// Garbage is collected when there are this many nodes more than twice those that were left the last time.
const TOLERATED_GARBAGE: usize = 1 << 16;

#[derive(Default)]
pub(crate) struct Exact {
    diagrams: Diagrams,
    /// The variable of each choice, and the rows of its members.
    variables: HashMap<ChoiceId, (Variable, Vec<Vec<Value>>)>,
    /// The nodes and the values that were left at the last collection, which is what the next one will cost.
    last_kept: usize,
}

impl Semiring for Exact {
    type Value = Diagram;

    const HEEDS_SETS: bool = true;
    const IS_SYMBOLIC: bool = true;

    fn one(&self) -> Diagram {
        Diagram::TRUE
    }

    fn choose(
        &mut self,
        choice: ChoiceId,
        members: Vec<Member>,
        effort: &mut Effort,
    ) -> Result<Vec<Diagram>> {
        let (count, weights) =
            (members.len() as u32, outcomes(members.iter().map(|it| it.tag).collect(), effort));
        let rows: Vec<_> = members.into_iter().filter_map(|it| Some(it.identity?.row)).collect();
        let variable = match self.variables.get(&choice) {
            Some((variable, known)) if *known == rows => {
                self.diagrams.reweigh(*variable, weights);
                *variable
            }
            _ => {
                self.forget(choice);
                let variable = self.diagrams.add_variable(weights);
                self.variables.insert(choice, (variable, rows));
                variable
            }
        };
        (0..count)
            .map(|outcome| self.diagrams.test(variable, &[outcome], Diagram::TRUE, effort))
            .collect()
    }

    fn forget(&mut self, choice: ChoiceId) {
        if let Some((variable, _)) = self.variables.remove(&choice) {
            self.diagrams.remove_variable(variable);
        }
    }

    fn combine<'a>(
        &mut self,
        terms: impl Iterator<Item = Term<'a, Diagram>>,
        _: Whole,
        effort: &mut Effort,
    ) -> Result<Diagram> {
        let (mut products, mut factors) = (Vec::new(), Vec::new());
        for term in terms.filter(|term| !term.contains(&&Diagram::FALSE)) {
            factors.extend(term);
            products.push(self.diagrams.reduce(Operation::And, &mut factors, effort)?);
        }
        self.diagrams.reduce(Operation::Or, &mut products, effort)
    }

    fn complement(&mut self, value: &Diagram, effort: &mut Effort) -> Result<Diagram> {
        self.diagrams.not(*value, effort)
    }

    fn probability(&mut self, value: &Diagram, effort: &mut Effort) -> Result<Real> {
        self.diagrams.count(*value, effort)
    }

    fn has_much_garbage(&self) -> bool {
        self.diagrams.size() > 2 * self.last_kept + TOLERATED_GARBAGE
    }

    fn size(&self) -> usize {
        self.diagrams.size()
    }

    fn collect(&mut self, kept: Vec<&mut Diagram>) {
        let values = kept.len();
        self.diagrams.collect(kept);
        self.last_kept = self.diagrams.size() + values;
    }
}
