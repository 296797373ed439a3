//! `probproofs`: each row's value is the formula of the worlds in which it holds.

use foldhash::HashMap;
use tidelog_engine::Value;

use super::{Member, Semiring, Term, Whole, outcomes};
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::ChoiceId;
use crate::tape::Real;

/// Garbage is collected when there are this many nodes more than twice those that were left the last time.
const TOLERATED_GARBAGE: usize = 1 << 16;

/// A choice, by its place in the order in which they are first used. No choice has the place 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Variable(pub u64);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Connective {
    And,
    Or,
}

/// A way to hold formulas over choices, and to find their probabilities.
pub(crate) trait Logic: Default + Send + 'static {
    /// The default is the formula that never holds.
    type Value: Copy + Default + PartialEq + Send;

    const TRUE: Self::Value;
    /// See [`Semiring::IS_LAZY`].
    const IS_LAZY: bool = false;

    /// Gives the outcomes of a `variable` these probabilities. A new one is greater than all before it.
    fn weigh(&mut self, variable: Variable, weights: Vec<Real>);

    /// No formula that tests `variable` may be counted after this.
    fn remove_variable(&mut self, variable: Variable);

    /// The formula that `variable` has this `outcome`.
    fn member(
        &mut self,
        variable: Variable,
        outcome: u32,
        effort: &mut Effort,
    ) -> Result<Self::Value>;

    /// The conjunction or the disjunction of the `operands`, which it takes out.
    fn join(
        &mut self,
        connective: Connective,
        operands: &mut Vec<Self::Value>,
        effort: &mut Effort,
    ) -> Result<Self::Value>;

    fn not(&mut self, formula: Self::Value, effort: &mut Effort) -> Result<Self::Value>;

    /// The probability that `formula` holds.
    fn count(&mut self, formula: Self::Value, effort: &mut Effort) -> Result<Real>;

    /// The number of nodes, garbage included.
    fn size(&self) -> usize;

    /// Drops the nodes that none of the `kept` formulas needs, and gives those their new numbers.
    fn collect(&mut self, kept: Vec<&mut Self::Value>);
}

#[derive(Default)]
pub(crate) struct Exact<L> {
    logic: L,
    /// The variable of each choice, and the rows of its members.
    variables: HashMap<ChoiceId, (Variable, Vec<Vec<Value>>)>,
    last_variable: Variable,
    /// The nodes and the values that were left at the last collection, which is what the next one will cost.
    last_kept: usize,
}

impl<L: Logic> Semiring for Exact<L> {
    type Value = L::Value;

    const HEEDS_SETS: bool = true;
    const IS_SYMBOLIC: bool = true;
    const IS_LAZY: bool = L::IS_LAZY;

    fn one(&self) -> L::Value {
        L::TRUE
    }

    fn choose(
        &mut self,
        choice: ChoiceId,
        members: Vec<Member>,
        effort: &mut Effort,
    ) -> Result<Vec<L::Value>> {
        let (count, weights) =
            (members.len() as u32, outcomes(members.iter().map(|it| it.tag).collect(), effort));
        let rows: Vec<_> = members.into_iter().filter_map(|it| Some(it.identity?.row)).collect();
        let variable = match self.variables.get(&choice) {
            Some((variable, known)) if *known == rows => *variable,
            _ => {
                self.forget(choice);
                self.last_variable.0 += 1;
                self.variables.insert(choice, (self.last_variable, rows));
                self.last_variable
            }
        };
        self.logic.weigh(variable, weights);
        (0..count).map(|outcome| self.logic.member(variable, outcome, effort)).collect()
    }

    fn forget(&mut self, choice: ChoiceId) {
        if let Some((variable, _)) = self.variables.remove(&choice) {
            self.logic.remove_variable(variable);
        }
    }

    fn combine<'a>(
        &mut self,
        terms: impl Iterator<Item = Term<'a, L::Value>>,
        _: Whole,
        effort: &mut Effort,
    ) -> Result<L::Value> {
        let (mut products, mut factors) = (Vec::new(), Vec::new());
        for term in terms.filter(|term| !term.iter().any(|it| Self::is_zero(it))) {
            factors.extend(term.into_iter().copied());
            products.push(self.logic.join(Connective::And, &mut factors, effort)?);
        }
        self.logic.join(Connective::Or, &mut products, effort)
    }

    fn complement(&mut self, value: &L::Value, effort: &mut Effort) -> Result<L::Value> {
        self.logic.not(*value, effort)
    }

    fn probability(&mut self, value: &L::Value, effort: &mut Effort) -> Result<Real> {
        self.logic.count(*value, effort)
    }

    fn has_much_garbage(&self) -> bool {
        self.logic.size() > 2 * self.last_kept + TOLERATED_GARBAGE
    }

    fn size(&self) -> usize {
        self.logic.size()
    }

    fn collect(&mut self, kept: Vec<&mut L::Value>) {
        let values = kept.len();
        self.logic.collect(kept);
        self.last_kept = self.logic.size() + values;
    }
}
