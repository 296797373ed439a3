//! Running one step on a chunk of records, and the steps after it on what that yields.

use std::cmp::Ordering;
use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use smallvec::SmallVec;

use super::pairs::{Chunk, Pair, Right, combine};
use super::search::find_all;
use crate::dataflow::{Budget, Fault, Parcel, Port, Wiring};
use crate::plan::{Age, Lookup, Op, Pick, Slots, Step, StepId};
use crate::row::{Word, decode, encode};
use crate::trace::{Layout, Mode, Records, Round, Run, View};
use crate::{BinaryOp, Emit, Expr, Hazards, Limit, Type, Value, Var};

/// Pairs are turned into records in batches of this many, which fit the cache.
const PAIRS: usize = 1 << 12;

/// One activation's work on the records of one round.
pub(super) struct Execution<'a> {
    wiring: &'a Wiring,
    round: Round,
    hazards: Hazards,
    pub onward: Vec<Parcel>,
    pub sunk: Vec<Parcel>,
    /// The number of records in the parcels.
    pub produced: usize,
}

impl<'a> Execution<'a> {
    pub fn new(wiring: &'a Wiring, round: Round) -> Self {
        let (hazards, onward, sunk, produced) = Default::default();
        Self { wiring, round, hazards, onward, sunk, produced }
    }

    /// Runs `step` and charges the work to its clause.
    pub fn enter(&mut self, step: StepId, layout: Layout, words: &[Word]) {
        let step = &self.wiring.plan.steps[step];
        let cost = &self.wiring.clause_costs[step.clause];
        cost.timing(|| self.run(step, Chunk { layout, words }));
        let hazards = std::mem::take(&mut self.hazards);
        self.note(step, hazards);
    }

    fn note(&self, step: &Step, hazards: Hazards) {
        self.wiring.clause_costs[step.clause].note(hazards);
        if let Some(limit) = hazards.passed() {
            let origin = self.wiring.plan.clauses[step.clause].1;
            self.wiring.context.halt.raise(Fault::Limit(limit, Some(origin)));
        }
    }

    fn run(&mut self, step: &'a Step, chunk: Chunk<'_>) {
        match &step.op {
            Op::Project => self.filter(step, chunk, |_, _| true),
            Op::Compare(op, words) => {
                self.filter(step, chunk, |_, record| holds(*op, words, record))
            }
            Op::Test(test, slots) => self.filter(step, chunk, |this, record| {
                this.evaluate(test, slots, record) == Some(Value::Bool(true))
            }),
            Op::Compute(value, ty, slots) => {
                self.generate(step, chunk, &[*ty], |hazards, record, emit| {
                    let value = evaluate(value, slots, record, hazards);
                    value.map_or(ControlFlow::Continue(()), |value| emit(&[value]))
                })
            }
            Op::Range { bounds, inclusive, ty, slots } => {
                self.range(step, chunk, bounds, *inclusive, *ty, slots)
            }
            Op::Generate(generator, inputs, slots) => {
                self.generate(step, chunk, generator.results(), |hazards, record, emit| {
                    let inputs: Option<SmallVec<[Value; 4]>> = inputs
                        .iter()
                        .map(|input| evaluate(input, slots, record, hazards))
                        .collect();
                    inputs.map_or(ControlFlow::Continue(()), |inputs| generator.call(&inputs, emit))
                });
            }
            Op::Join(lookup) => self.join(step, chunk, lookup),
            Op::Absent(lookup) => {
                let sum = |run: &Run, found| {
                    run.slice(found)
                        .chunks_exact(run.layout().stride())
                        .map(|it| run.layout().diff(it) as isize)
                        .sum()
                };
                let mut sums = self.measure_matches(chunk, lookup, sum).into_iter();
                self.filter(step, chunk, |_, _| sums.next() == Some(0));
            }
            Op::Count { lookup, branch } => self.count(step, chunk, lookup, *branch),
            Op::Branch | Op::Exchange { .. } | Op::Emit { .. } => {
                self.route(step, Records { layout: chunk.layout, words: chunk.words.to_vec() });
            }
        }
    }

    /// Runs `step` on records that it may keep.
    fn route(&mut self, step: &'a Step, records: Records) {
        let Wiring { context, plan, clause_costs, .. } = self.wiring;
        let layout = records.layout;
        match &step.op {
            _ if records.is_empty() => {}
            Op::Branch => {
                let parts =
                    records.deal(step.next.len(), |record| record[layout.width - 1] as usize);
                step.next
                    .iter()
                    .zip(parts)
                    .for_each(|(&next, part)| self.route(&plan.steps[next], part));
            }
            Op::Exchange { route, consolidate } => {
                self.produced += records.len();
                let last = route.key.iter().flatten().next_back();
                let lead = if let Some(&(Pick::Left(word), _)) = last { word } else { 0 };
                let port = match consolidate {
                    true => Port::Consolidate { step: step.next[0], lead },
                    false => Port::Step(step.next[0]),
                };
                self.onward.extend(context.router.parcels(port, records, route));
            }
            Op::Emit { sink, route } => {
                self.produced += records.len();
                clause_costs[step.clause].derivations.update(|it| it + records.len() as u64);
                context.options.monitor.count_derivations(records.len());
                let port = Port::Sink(*sink);
                match route {
                    Some(route) => self.sunk.extend(context.router.parcels(port, records, route)),
                    None => self.sunk.push(Parcel::new(port, context.router.worker, records)),
                }
            }
            _ => self.run(step, Chunk { layout, words: &records.words }),
        }
    }

    /// Passes on the records of `pairs`, which it drains. `Break` means that the step has failed.
    fn flush(
        &mut self,
        step: &Step,
        left: Chunk<'_>,
        right: Right<'_>,
        pairs: &mut Vec<Pair>,
    ) -> ControlFlow<()> {
        if self.wiring.context.halted_in(Some(self.wiring.plan.clauses[step.clause].1)) {
            pairs.clear();
            return ControlFlow::Break(());
        }
        if !pairs.is_empty() {
            self.route(&self.wiring.plan.steps[step.next[0]], combine(step, left, right, pairs));
        }
        ControlFlow::Continue(())
    }

    fn filter(
        &mut self,
        step: &Step,
        chunk: Chunk<'_>,
        mut keep: impl FnMut(&mut Self, &[Word]) -> bool,
    ) {
        let mut pairs = Vec::with_capacity(chunk.words.len() / chunk.layout.stride());
        pairs.extend(
            chunk.records().filter(|(_, record)| keep(self, record)).map(|(at, _)| (at, 0)),
        );
        let _ = self.flush(step, chunk, Right::default(), &mut pairs);
    }

    fn evaluate(&mut self, expr: &Expr, slots: &Slots, record: &[Word]) -> Option<Value> {
        evaluate(expr, slots, record, &mut self.hazards)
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
                if let Some(limit) = Budget::passed_by(row, &self.wiring.context.options) {
                    self.wiring
                        .context
                        .halt
                        .raise(Fault::Limit(limit, Some(self.wiring.plan.clauses[step.clause].1)));
                }
                pairs.push((at, words.len()));
                let mut values = row.iter().zip(types);
                if row.len() != types.len()
                    || values.any(|(it, &ty)| encode(it, ty, &mut words).is_none())
                {
                    let origin = self.wiring.plan.clauses[step.clause].1;
                    self.wiring.context.halt.raise(Fault::WrongType(Some(origin)));
                    return ControlFlow::Break(());
                }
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

    fn range(
        &mut self,
        step: &Step,
        chunk: Chunk<'_>,
        bounds: &[Expr; 2],
        inclusive: bool,
        ty: Type,
        slots: &Slots,
    ) {
        let Wiring { context, plan, .. } = self.wiring;
        self.generate(step, chunk, &[ty], |hazards, record, emit| {
            let bounds = bounds.each_ref().map(|bound| evaluate(bound, slots, record, hazards));
            let Some((first, count)) = extent(&bounds, inclusive) else {
                return ControlFlow::Continue(());
            };
            let limit = context.options.max_range;
            if count > limit.into() {
                context
                    .halt
                    .raise(Fault::Limit(Limit::Range(limit), Some(plan.clauses[step.clause].1)));
                return ControlFlow::Break(());
            }
            let values = (0..count as i128)
                .filter_map(|it| Value::wrapped_integer(ty, first.wrapping_add(it)));
            values.into_iter().try_for_each(|value| emit(&[value]))
        });
    }

    fn runs(&self, lookup: &Lookup) -> Vec<Rc<Run>> {
        let view = match lookup.age {
            Age::New => View::Current,
            Age::Old if lookup.recursive => View::BeforeRound(self.round),
            Age::Old => View::BeforeEpoch,
        };
        self.wiring.indexes[lookup.index].index.borrow().runs(view)
    }

    fn join(&mut self, step: &Step, chunk: Chunk<'_>, lookup: &Lookup) {
        let mut pairs = Vec::with_capacity(chunk.words.len());
        for run in self.runs(lookup) {
            let (layout, stride) = (run.layout(), run.layout().stride());
            let right = Right {
                words: run.words(),
                diff: (layout.mode != Mode::Present).then_some(stride - 1),
                round: (layout.mode == Mode::Timed && lookup.recursive).then_some(layout.width),
            };
            for ((at, _), mut matches) in chunk.records().zip(find_all(&run, chunk, &lookup.key)) {
                while !matches.is_empty() {
                    let end = matches.end.min(matches.start + PAIRS);
                    pairs.extend((matches.start..end).map(|position| (at, position * stride)));
                    matches.start = end;
                    if pairs.len() >= PAIRS && self.flush(step, chunk, right, &mut pairs).is_break()
                    {
                        return;
                    }
                }
            }
            let _ = self.flush(step, chunk, right, &mut pairs);
        }
    }

    /// For each record, the sum over the runs of what `measure` makes of its matches.
    fn measure_matches(
        &self,
        chunk: Chunk<'_>,
        lookup: &Lookup,
        measure: impl Fn(&Run, Range<usize>) -> isize,
    ) -> Vec<isize> {
        let mut sums = vec![0; chunk.words.len() / chunk.layout.stride()];
        for run in self.runs(lookup) {
            let found = find_all(&run, chunk, &lookup.key);
            sums.iter_mut().zip(found).for_each(|(sum, found)| *sum += measure(&run, found));
        }
        sums
    }

    fn count(&mut self, step: &Step, chunk: Chunk<'_>, lookup: &Lookup, branch: Word) {
        let counts = self.measure_matches(chunk, lookup, |_, found| found.len() as isize);
        let (mut pairs, mut words) = (Vec::new(), Vec::new());
        for ((at, record), matches) in chunk.records().zip(counts) {
            if matches > 0 {
                let offer = [matches.try_into().unwrap_or(Word::MAX), branch];
                let best = record[..chunk.layout.width].last_chunk().filter(|_| branch > 0);
                pairs.push((at, words.len()));
                words.extend(best.map_or(offer, |best| offer.min(*best)));
            }
        }
        let _ = self.flush(step, chunk, Right { words: &words, ..Right::default() }, &mut pairs);
    }
}

fn evaluate(expr: &Expr, slots: &Slots, record: &[Word], hazards: &mut Hazards) -> Option<Value> {
    let value_of = |var: Var| {
        let (ty, start) = slots[var.index()].expect("the plan binds a variable before its use");
        decode(ty, &record[start..])
    };
    expr.evaluate(&value_of, hazards)
}

fn holds(op: BinaryOp, words: &[(Pick, Pick)], record: &[Word]) -> bool {
    let mut orders = words.iter().map(|&(a, b)| a.of(record, &[]).cmp(&b.of(record, &[])));
    op.accepts(orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
}

/// The first value of a range and how many it has, unless it is empty or a bound failed.
fn extent(bounds: &[Option<Value>; 2], inclusive: bool) -> Option<(i128, u128)> {
    let [Some(low), Some(high)] = bounds else { return None };
    let first = low.integer_bits().filter(|_| low <= high)?;
    let distance = high.integer_bits()?.wrapping_sub(first) as u128;
    Some((first, distance.saturating_add(inclusive.into())))
}
