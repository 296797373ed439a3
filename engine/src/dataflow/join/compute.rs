//! The steps that unpack values and compute with them.

use std::ops::{ControlFlow, Range};

use smallvec::SmallVec;

use super::compounds::picks;
use super::execute::Execution;
use super::pairs::{Chunk, PAIRS, Right};
use crate::dataflow::{Budget, HaltReason, Wiring};
use crate::plan::{Enumeration, Slots, Step};
use crate::row::{Word, decode, encode};
use crate::{Emit, Expr, Function, Generator, Hazards, Limit, Type, Value, Var};

/// So few numbers are quicker to test than to search.
const SHORT_RANGE: u128 = 16;

impl Execution<'_> {
    pub fn test(&mut self, step: &Step, chunk: Chunk<'_>, test: &Expr, slots: &Slots) {
        let mut evaluator = Evaluator::new(test, slots);
        self.filter(step, chunk, |this, record| {
            matches!(evaluator.value(record, &mut this.hazards), Some(Value::Bool(true)))
        });
    }

    pub fn call_generator(
        &mut self,
        step: &Step,
        chunk: Chunk<'_>,
        generator: &Generator,
        inputs: &[Expr],
        slots: &Slots,
    ) {
        if let Some(constructor) = generator.constructor()
            && let Some(&[pick]) = picks(inputs, &[Type::Any], slots).as_deref()
        {
            return self.take_apart(step, chunk, constructor, pick);
        }
        self.generate(step, chunk, generator.results(), |hazards, record, emit| {
            let inputs: Option<SmallVec<[Value; 4]>> =
                inputs.iter().map(|input| evaluate(input, slots, record, hazards)).collect();
            inputs.map_or(ControlFlow::Continue(()), |inputs| generator.call(&inputs, emit))
        });
    }

    pub fn compute(&mut self, step: &Step, chunk: Chunk<'_>, expr: &Expr, ty: Type, slots: &Slots) {
        if let Expr::Call(function, args) = expr
            && let Some(constructor) = function.constructor()
            && let Some(picks) = picks(args, constructor.types(), slots)
        {
            return self.build(step, chunk, constructor, &picks);
        }
        let mut pairs = Vec::with_capacity(chunk.len());
        let mut words = Vec::with_capacity(chunk.len() * ty.words());
        let mut evaluator = Evaluator::new(expr, slots);
        for (at, record) in chunk.records() {
            if let Some(value) = &evaluator.value(record, &mut self.hazards) {
                pairs.push((at, words.len()));
                if self.append(step, value, ty, &mut words).is_break() {
                    return;
                }
            }
        }
        let _ = self.flush(step, chunk, Right { words: &words, ..Right::default() }, &mut pairs);
    }

    /// Packs a value that `step` has made. `Break` means that the step has failed.
    #[inline(always)]
    fn append(
        &self,
        step: &Step,
        value: &Value,
        ty: Type,
        words: &mut Vec<Word>,
    ) -> ControlFlow<()> {
        let Wiring { context, plan, .. } = self.wiring;
        let origin = || Some(plan.clauses[step.clause].1);
        context.halt.raise(match Budget::passed_by(value, &context.options) {
            Some(limit) => HaltReason::Limit(limit, origin()),
            None if encode(value, ty, words).is_none() => HaltReason::WrongType(origin()),
            None => return ControlFlow::Continue(()),
        });
        ControlFlow::Break(())
    }

    /// Pairs each record with the rows of `types` that `rows` emits for it.
    fn generate(
        &mut self,
        step: &Step,
        chunk: Chunk<'_>,
        types: &[Type],
        mut rows: impl FnMut(&mut Hazards, &[Word], Emit<'_>) -> ControlFlow<()>,
    ) {
        let (mut pairs, mut words, mut hazards) = (Vec::new(), Vec::new(), Hazards::default());
        let _ = chunk.records().try_for_each(|(at, record)| {
            rows(&mut hazards, record, &mut |row| {
                if row.len() != types.len() {
                    let origin = self.wiring.plan.clauses[step.clause].1;
                    self.wiring.context.halt.raise(HaltReason::WrongType(Some(origin)));
                    return ControlFlow::Break(());
                }
                pairs.push((at, words.len()));
                row.iter()
                    .zip(types)
                    .try_for_each(|(it, &ty)| self.append(step, it, ty, &mut words))?;
                if pairs.len() >= PAIRS {
                    self.flush(
                        step,
                        chunk,
                        Right { words: &words, ..Right::default() },
                        &mut pairs,
                    )?;
                    words.clear();
                }
                ControlFlow::Continue(())
            })
        });
        self.note(step, hazards);
        let _ = self.flush(step, chunk, Right { words: &words, ..Right::default() }, &mut pairs);
    }

    pub fn range(&mut self, step: &Step, chunk: Chunk<'_>, range: &Enumeration) {
        let Wiring { context, plan, .. } = self.wiring;
        let &Enumeration { ref bounds, inclusive, ty, ref slots, is_shared, ref seek } = range;
        let (worker, peers) =
            if is_shared { (context.router.worker, context.router.peers) } else { (0, 1) };
        self.generate(step, chunk, &[ty], |hazards, record, emit| {
            let bounds = bounds.each_ref().map(|bound| evaluate(bound, slots, record, hazards));
            let Some((first, count)) = extent(&bounds, inclusive) else {
                return ControlFlow::Continue(());
            };
            let limit = context.options.max_range;
            if count > limit.into() {
                context.halt.raise(HaltReason::Limit(
                    Limit::Range(limit),
                    Some(plan.clauses[step.clause].1),
                ));
                return ControlFlow::Break(());
            }
            let parts: SmallVec<[_; 1]> = match (seek, &bounds[0]) {
                (Some(seek), Some(low)) if count > SHORT_RANGE => {
                    seek.find_among(record, low, count as usize).into()
                }
                _ => std::iter::once(0..count as usize).collect(),
            };
            let numbers = |part: Range<usize>| {
                stripes(part.len() as u64, worker, peers)
                    .flatten()
                    .map(move |it| it + part.start as u64)
            };
            (parts.into_iter().flat_map(numbers))
                .filter_map(|it| Value::wrapped_integer(ty, first.wrapping_add(it.into())))
                .try_for_each(|value| emit(&[value]))
        });
    }
}

/// An expression that is evaluated for one record after another.
enum Evaluator<'a> {
    /// A function of variables, which are unpacked straight into its arguments.
    Call {
        function: &'a Function,
        places: Vec<(Type, usize)>,
        args: Vec<Value>,
    },
    General(&'a Expr, &'a Slots),
}

impl<'a> Evaluator<'a> {
    fn new(expr: &'a Expr, slots: &'a Slots) -> Self {
        let place = |arg: &Expr| if let Expr::Var(var) = arg { slots[var.index()] } else { None };
        if let Expr::Call(function, args) = expr
            && let Some(places) = args.iter().map(place).collect()
        {
            let args = vec![Value::Bool(false); args.len()];
            return Self::Call { function, places, args };
        }
        Self::General(expr, slots)
    }

    #[inline(always)]
    fn value(&mut self, record: &[Word], hazards: &mut Hazards) -> Option<Value> {
        match self {
            Self::Call { function, places, args } => {
                for (arg, &(ty, start)) in args.iter_mut().zip(&*places) {
                    *arg = decode(ty, &record[start..]);
                }
                function.call(args, hazards)
            }
            Self::General(expr, slots) => evaluate(expr, slots, record, hazards),
        }
    }
}

pub(super) fn evaluate(
    expr: &Expr,
    slots: &Slots,
    record: &[Word],
    hazards: &mut Hazards,
) -> Option<Value> {
    let value_of = |var: Var| {
        let (ty, start) = slots[var.index()].expect("the plan binds a variable before its use");
        decode(ty, &record[start..])
    };
    expr.evaluate(&value_of, hazards)
}

/// The first value of a range and how many it has, unless it is empty or a bound failed.
fn extent(bounds: &[Option<Value>; 2], inclusive: bool) -> Option<(i128, u128)> {
    let [Some(low), Some(high)] = bounds else { return None };
    let first = low.integer_bits().filter(|_| low <= high)?;
    let distance = high.integer_bits()?.wrapping_sub(first) as u128;
    Some((first, distance.saturating_add(inclusive.into())))
}

/// This worker's part of the numbers below `count`. They are handed out in stripes, so that
/// neighbours stay together and the workers get equal shares of work that grows along the range.
fn stripes(count: u64, worker: usize, peers: usize) -> impl Iterator<Item = Range<u64>> {
    let length = (count / (8 * peers as u64)).clamp(1, PAIRS as u64);
    let starts = (0..count).step_by(length as usize).skip(worker).step_by(peers);
    starts.map(move |start| start..count.min(start.saturating_add(length)))
}
