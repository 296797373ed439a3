//! The ranges and the condition of an indexed statement, as bodies of rules.
//!
//! An equality computes one index from the others, so that its range is only tested.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use tidelog_engine::{BinaryOp, Expr, Function, Literal, LiteralKind, Span, Type, Value, Var};

use super::arithmetic::Step;
use super::steps::length;
use crate::Diagnostic;
use crate::common::builder::{Body, ProgramBuilder, bind, constant, holds, unwritten};
use crate::common::checks::DETAIL;
use crate::common::diagnostic::Checked;
use crate::common::hash::StableHash;
use crate::penrose::syntax::index::{Formula, Indexing, Test};

/// With more alternatives than this, one rule tests them all.
const MOST_ALTERNATIVES: usize = 16;

type Places = BTreeSet<usize>;

pub struct Indexes<'a, 's> {
    pub indexing: &'s Indexing<'a>,
    pub vars: Vec<Var>,
    /// The condition as it is written.
    text: String,
}

impl<'a, 's> Indexes<'a, 's> {
    pub fn new(indexing: &'s Indexing<'a>, out: &mut ProgramBuilder) -> Checked<Self> {
        let mut indexes = indexing.ranges.iter().map(|range| range.index);
        if let Some(again) = indexes.clone().duplicates_by(|index| index.text).next() {
            let message = format!("the index `{}` has two ranges", again.text);
            return Err(Diagnostic::error(message).at(again.span).into());
        }
        let vars = indexes.by_ref().map(|index| out.named(index.text, Type::I64)).collect();
        let text = indexing
            .condition
            .as_ref()
            .map(|it| out.sources.text(it.1).split_whitespace().join(" "));
        Ok(Self { indexing, vars, text: text.unwrap_or_default() })
    }

    /// Bodies whose solutions together are the steps.
    pub fn solutions(&self) -> Vec<Body> {
        let all = (0..self.vars.len()).collect();
        let Some((test, span)) = &self.indexing.condition else { return vec![self.ranges(&all)] };
        if let Test::Any(alternatives) = test
            && alternatives.len() <= MOST_ALTERNATIVES
            && alternatives.iter().all(|it| !self.equations(it).is_empty())
        {
            return alternatives.iter().map(|it| self.satisfying(it, &all, *span)).collect();
        }
        vec![self.satisfying(test, &all, *span)]
    }

    /// Raises what the condition would run into if it were tried on every combination. A conjunct
    /// is reached only where those before it hold, and only what may fail in it is enumerated.
    pub fn check(&self, content: StableHash, out: &mut ProgramBuilder) {
        let Some((test, span)) = &self.indexing.condition else { return };
        let conjuncts = test.conjuncts();
        for (number, &conjunct) in conjuncts.iter().enumerate() {
            let mut formulas = conjunct.formulas();
            if !formulas.iter().any(|it| it.may_fail()) {
                continue;
            } else if matches!(conjunct, Test::Compare(..)) {
                formulas.retain(|it| it.may_fail());
            }
            let earlier = Test::All(conjuncts[..number].iter().copied().cloned().collect());
            let places: Places =
                formulas.into_iter().chain(earlier.formulas()).flat_map(Formula::indexes).collect();
            let names = places
                .iter()
                .map(|&it| (it, self.indexing.ranges[it].index.text.to_owned()))
                .collect_vec();
            let detail =
                self.call("failure", Type::String, conjunct.clone(), &places, move |test, step| {
                    let failure = test.holds(step).err()?;
                    let at = names
                        .iter()
                        .map(|(place, name)| format!("{name} = {}", step(*place)))
                        .join(", ");
                    Some(
                        format!("{failure}{}{at}", if at.is_empty() { "" } else { " at " })
                            .as_str()
                            .into(),
                    )
                });
            let error = Diagnostic::error(format!("this condition {DETAIL}")).at(*span);
            out.refuse(
                content.number(number),
                error,
                detail,
                self.satisfying(&earlier, &places, *span),
            );
        }
    }

    fn ranges(&self, places: &Places) -> Body {
        let range = |&place: &usize| {
            let range = self.indexing.ranges[place];
            let (var, low, high) = (self.vars[place], constant(range.low), constant(range.high));
            Literal {
                kind: LiteralKind::Range { var, low, high, inclusive: true },
                span: range.index.span,
            }
        };
        places.iter().map(range).collect()
    }

    fn satisfying(&self, test: &Test, places: &Places, span: Span) -> Body {
        let mut body = self.ranges(places);
        for (place, formula) in self.equations(test) {
            let inputs = formula.indexes().into_iter().collect();
            let nearest = self.call("solve", Type::I64, formula, &inputs, |formula, step| {
                Some(Value::I64(formula.value(step).ok()?.round() as i64))
            });
            body.push(bind(self.vars[place], nearest, unwritten(span)));
        }
        let inputs = test.formulas().into_iter().flat_map(Formula::indexes).collect();
        let verdict = self.call("test", Type::Bool, test.clone(), &inputs, |test, step| {
            test.holds(step).ok().map(Value::Bool)
        });
        body.push(holds(verdict, span));
        body
    }

    /// The indexes that `test` determines, none of them through itself. The longest ranges go first.
    fn equations(&self, test: &Test) -> BTreeMap<usize, Formula> {
        let mut solved = BTreeMap::<usize, Formula>::new();
        for conjunct in test.conjuncts() {
            let Test::Compare(BinaryOp::Equal, sides) = conjunct else { continue };
            let [left, right] = &**sides;
            let solutions = left.indexes().into_iter().chain(right.indexes()).filter_map(|place| {
                let formula = left
                    .solved(place, right.clone())
                    .or_else(|| right.solved(place, left.clone()))?;
                (!solved.contains_key(&place) && !reaches(&formula, place, &solved))
                    .then_some((place, formula))
            });
            let best =
                solutions.max_by_key(|&(place, _)| (length(&self.indexing.ranges[place]), place));
            solved.extend(best);
        }
        solved
    }

    /// A function of the indexes at `places`. Any other index is at the start of its range.
    fn call<T: std::fmt::Debug + Send + Sync + 'static>(
        &self,
        role: &str,
        result: Type,
        subject: T,
        places: &Places,
        body: impl Fn(&T, Step) -> Option<Value> + Send + Sync + 'static,
    ) -> Expr {
        let ranges = self.indexing.ranges.iter().enumerate();
        let inputs = ranges
            .map(|(place, it)| (places.iter().position(|&it| it == place), it.low as f64))
            .collect_vec();
        let version = StableHash::default().text(&format!("{subject:?} {inputs:?}")).finish();
        let function = Function::new(&format!("{role}[{}]", self.text), result, move |args, _| {
            body(&subject, &|place| {
                let (arg, low) = inputs[place];
                arg.and_then(|arg| args[arg].as_f64()).unwrap_or(low)
            })
        });
        Expr::Call(
            function.versioned(version),
            places.iter().map(|&it| self.vars[it].into()).collect(),
        )
    }
}

/// Whether `formula` depends on the index at `place`, perhaps through `solved` ones.
fn reaches(formula: &Formula, place: usize, solved: &BTreeMap<usize, Formula>) -> bool {
    let (mut seen, mut waiting) = (Places::new(), formula.indexes());
    while let Some(next) = waiting.pop() {
        if seen.insert(next) {
            waiting.extend(solved.get(&next).into_iter().flat_map(Formula::indexes));
        }
    }
    seen.contains(&place)
}
