//! The probability that at least one of some proofs holds.

use foldhash::HashMap;
use itertools::Itertools;

use super::proof::{Proof, Prover};
use crate::diagram::{Diagram, Diagrams};
use crate::effort::Effort;
use crate::error::Result;
use crate::semiring::{Connective, Logic, Variable};
use crate::tape::Real;

/// Up to so many proofs, going through all their subsets is quicker than building a diagram.
const FEW_PROOFS: usize = 5;

impl Prover {
    pub fn probability_of_any(&mut self, proofs: &[&Proof], effort: &mut Effort) -> Result<Real> {
        effort.spend(proofs.iter().map(|it| 1 + it.literals.len() / 4).sum())?;
        if proofs.len() <= FEW_PROOFS && !effort.tape.has_inputs() {
            return Ok(self.include_and_exclude(&Proof::empty(), proofs).into());
        }
        let (mut diagrams, literals) = (Diagrams::default(), &self.literals);
        let choices = self.choices_in(proofs.iter().copied()).into_iter().rev();
        let mut variables = HashMap::default();
        for (literal, variable) in choices.zip((1..).map(Variable)) {
            diagrams.weigh(variable, literals.choice(literal).weights.clone());
            variables.insert(literals.measure(literal).choice, variable);
        }
        let mut conjunctions = Vec::new();
        for proof in proofs {
            let tests =
                proof.literals.iter().map(|&it| (variables[&literals.measure(it).choice], it));
            conjunctions.push(tests.sorted().try_fold(
                Diagram::TRUE,
                |rest, (variable, literal)| {
                    diagrams.test(variable, literals.allowed(literal), rest, effort)
                },
            )?);
        }
        let any = diagrams.join(Connective::Or, &mut conjunctions, effort)?;
        diagrams.count(any, effort)
    }

    /// The probability that `given` and one of the `proofs` hold.
    fn include_and_exclude(&mut self, given: &Proof, proofs: &[&Proof]) -> f64 {
        let only_last = |last: usize| match self.join(given, proofs[last], 0.0) {
            Some(joined) => joined.weight - self.include_and_exclude(&joined, &proofs[..last]),
            None => 0.0,
        };
        (0..proofs.len()).map(only_last).sum()
    }
}
