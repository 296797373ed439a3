//! Lowering a conjunction, in an order in which each unit has the values that it needs.

use itertools::Itertools;
use tidelog_engine::{
    self as engine, BinaryOp, Generator, Literal, LiteralKind, Span, Term, UnaryOp, Var,
};

use super::expr::ordinal_operands;
use super::scope::{Piece, Scope};
use super::{Reading, RuleLowering};
use crate::Diagnostic;
use crate::common::builder::{absent, atom, bind, compare, holds, unwritten};
use crate::common::diagnostic::Checked;
use crate::souffle::functions;
use crate::souffle::normal::{Ground, Unit, vars_of};
use crate::souffle::syntax::ast::{Atom, Expr, ExprKind, Operator};

/// Patterns that have been given a value, and have yet to be matched against it.
#[derive(Default)]
struct Matches<'u> {
    waiting: Vec<(&'u Expr, Var)>,
    /// The records that have been taken apart, and could be put together too.
    unpacked: Vec<(&'u Expr, Var)>,
}

impl RuleLowering<'_, '_> {
    pub(super) fn units(&mut self, units: &[&Unit], scope: &mut Scope) -> Checked {
        let (mut open, mut matches) = (units.to_vec(), Matches::default());
        loop {
            let before = open.len();
            let mut has_matched = false;
            for (pattern, value) in std::mem::take(&mut matches.waiting) {
                has_matched |= self.match_pattern(pattern, value, scope, &mut matches)?;
            }
            let mut still_open = Vec::new();
            for unit in open {
                if unit.grouping().is_some() || !self.unit(unit, scope, &mut matches)? {
                    still_open.push(unit);
                }
            }
            open = still_open;
            if has_matched
                || open.len() != before
                || open.iter().any(|it| self.is_ready(it, &scope.ground))
            {
                continue;
            }
            // An aggregate comes as late as it can, so that all tests narrow the keys that it is asked about.
            let is_ready = |unit: &&Unit| {
                unit.grouping()
                    .is_some_and(|it| it.outer.iter().all(|name| scope.ground.0.contains(name)))
            };
            let Some(grouping) =
                open.iter().position(is_ready).and_then(|it| open.remove(it).grouping())
            else {
                break;
            };
            self.aggregate(grouping, scope)?;
        }
        let stuck = open
            .iter()
            .flat_map(|it| it.exprs())
            .chain(matches.waiting.iter().map(|it| it.0))
            .next();
        if let Some(expr) = stuck {
            return Err(Diagnostic::error("nothing gives this a value").at(expr.span).into());
        }
        self.offer_building(&matches.unpacked, units, scope)
    }

    /// Whether `unit`, which is no aggregate, has the values that it needs.
    fn is_ready(&self, unit: &Unit, ground: &Ground) -> bool {
        match unit {
            Unit::Atom(_) => true,
            Unit::Absent(atom) => atom.args.iter().all(|it| it.is_wildcard() || ground.has(it)),
            Unit::Compare { op: BinaryOp::Equal, sides, .. }
                if ordinal_operands(sides, self.kinds).is_none() =>
            {
                sides.iter().any(|it| ground.has(it))
            }
            Unit::Compare { .. } | Unit::Test { .. } => unit.exprs().all(|it| ground.has(it)),
            Unit::Range(_, args) => args.iter().all(|it| ground.has(it)),
            Unit::Counter(_) | Unit::Aggregate(_) => false,
        }
    }

    /// Adds `unit` if it is ready, and tells whether it was.
    fn unit<'u>(
        &mut self,
        unit: &'u Unit,
        scope: &mut Scope,
        matches: &mut Matches<'u>,
    ) -> Checked<bool> {
        match unit {
            Unit::Counter(var) => {
                return Err(Diagnostic::error(
                    "`autoinc()` cannot stand in an aggregate or a query",
                )
                .at(var.span)
                .into());
            }
            _ if !self.is_ready(unit, &scope.ground) => return Ok(false),
            Unit::Atom(atom) => self.atom(atom, scope, matches)?,
            Unit::Absent(atom) => self.absent(atom, scope)?,
            Unit::Compare { op, sides, span, .. } => {
                self.compare(*op, sides, *span, scope, matches)?
            }
            Unit::Test { holds: is_wanted, test } => {
                let function = if test.applies(Operator::Match) {
                    functions::matches(self.program.out.sources.limits().steps)
                } else {
                    functions::contains()
                };
                let call = engine::Expr::Call(function, self.values(test.operands())?);
                scope.add(holds(
                    if *is_wanted { call } else { engine::Expr::unary(UnaryOp::Not, call) },
                    test.span,
                ));
            }
            Unit::Range(var, args) => self.range(var, args, scope)?,
            Unit::Aggregate(_) => {}
        }
        Ok(true)
    }

    /// A term for the place where `pattern` meets a value. What the term cannot say is left in `matches`.
    fn term<'u>(
        &mut self,
        pattern: &'u Expr,
        scope: &mut Scope,
        matches: &mut Matches<'u>,
    ) -> Checked<Term> {
        Ok(match &pattern.kind {
            ExprKind::Wildcard => Term::Wildcard,
            ExprKind::Var(name) => {
                scope.ground.0.insert(*name);
                Term::Var(self.var(*name))
            }
            ExprKind::Cast(inner, _) if self.kinds.of(inner) == self.kinds.of(pattern) => {
                self.term(inner, scope, matches)?
            }
            _ => match self.constant(pattern)? {
                Some(value) => Term::Const(value),
                None => {
                    let value = self.program.out.var(self.type_of(pattern));
                    matches.waiting.push((pattern, value));
                    Term::Var(value)
                }
            },
        })
    }

    fn terms<'u>(
        &mut self,
        patterns: &'u [Expr],
        scope: &mut Scope,
        matches: &mut Matches<'u>,
    ) -> Checked<Vec<Term>> {
        patterns.iter().map(|it| self.term(it, scope, matches)).collect()
    }

    /// Matches `pattern` against `value` and says so, or else puts it back among those that wait.
    fn match_pattern<'u>(
        &mut self,
        pattern: &'u Expr,
        value: Var,
        scope: &mut Scope,
        matches: &mut Matches<'u>,
    ) -> Checked<bool> {
        let (span, is_open) =
            (unwritten(pattern.span), !scope.ground.has(pattern) || !vars_of([pattern]).is_empty());
        match &pattern.kind {
            ExprKind::Wildcard => {}
            ExprKind::Var(name) => {
                scope.ground.0.insert(*name);
                scope.add(bind(self.var(*name), value.into(), span));
            }
            ExprKind::Record(fields) | ExprKind::Branch(_, fields) if is_open => {
                let generator = Generator::taking_apart(self.constructor(pattern));
                let (inputs, outputs) = (vec![value.into()], self.terms(fields, scope, matches)?);
                scope.add(Literal {
                    kind: LiteralKind::Generate { generator, inputs, outputs },
                    span,
                });
                matches.unpacked.push((pattern, value));
            }
            ExprKind::Cast(inner, _)
                if !scope.ground.has(inner) && self.kinds.of(inner) == self.kinds.of(pattern) =>
            {
                matches.waiting.push((inner, value))
            }
            ExprKind::Cast(inner, _)
                if !scope.ground.has(inner) && self.kinds.of(inner).is_numeric() =>
            {
                let (ty, back) = (self.type_of(inner), functions::reinterpret(self.type_of(inner)));
                let original = self.program.out.var(ty);
                scope.add(bind(original, engine::Expr::Call(back, vec![value.into()]), span));
                matches.waiting.push((inner, original));
            }
            _ if scope.ground.has(pattern) => scope.add(bind(value, self.value(pattern)?, span)),
            _ => {
                matches.waiting.push((pattern, value));
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Lets the planner build each of the `unpacked` records from its fields, if other units mention all of those.
    /// A join on such a record then has a key from either side.
    fn offer_building(
        &mut self,
        unpacked: &[(&Expr, Var)],
        units: &[&Unit],
        scope: &mut Scope,
    ) -> Checked {
        let joining = units
            .iter()
            .filter(|it| matches!(it, Unit::Atom(_) | Unit::Compare { op: BinaryOp::Equal, .. }));
        let mentions = if unpacked.is_empty() {
            Default::default()
        } else {
            vars_of(joining.flat_map(|it| it.exprs())).into_iter().counts()
        };
        for &(pattern, value) in unpacked.iter().filter(|it| !it.0.contains(&Expr::is_wildcard)) {
            if vars_of([pattern])
                .into_iter()
                .counts()
                .iter()
                .all(|(name, own)| mentions.get(name) > Some(own))
            {
                scope.add(bind(value, self.value(pattern)?, unwritten(pattern.span)));
            }
        }
        Ok(())
    }

    fn atom<'u>(
        &mut self,
        Atom { relation, args, span }: &'u Atom,
        scope: &mut Scope,
        matches: &mut Matches<'u>,
    ) -> Checked {
        let (terms, reading) = (self.terms(args, scope, matches)?, self.reading(relation.text));
        let literals = match reading {
            Reading::Classes { .. } => {
                let leader = Term::Var(self.program.out.var(self.type_of(&args[0])));
                let ends = terms
                    .iter()
                    .filter(|it| **it != Term::Wildcard)
                    .pad_using(1, |_| &Term::Wildcard);
                ends.map(|end| reading.literal(vec![end.clone(), leader.clone()], *span)).collect()
            }
            _ => vec![reading.literal(terms, *span)],
        };
        scope.pieces.push(Piece {
            ways: vec![literals],
            is_recursive: self.is_in_own_stratum(relation.text),
        });
        Ok(())
    }

    fn absent(&mut self, Atom { relation, args, span }: &Atom, scope: &mut Scope) -> Checked {
        let term = |arg: &Expr| {
            Ok(if arg.is_wildcard() { Term::Wildcard } else { self.value_as_term(arg, scope)? })
        };
        let terms: Vec<Term> = args.iter().map(term).collect::<Checked<_>>()?;
        let Reading::Classes { leaders, .. } = self.reading(relation.text) else {
            scope.add(absent(relation.text.as_str().into(), terms, *span));
            return Ok(());
        };
        let in_no_class = |end: &Term| absent(leaders, vec![end.clone(), Term::Wildcard], *span);
        match &terms[..] {
            [Term::Wildcard, end] | [end, Term::Wildcard] => scope.add(in_no_class(end)),
            [first, second] if scope.has_room_for_a_choice() => {
                let leader = Term::Var(self.program.out.var(self.type_of(&args[0])));
                let apart = vec![
                    atom(leaders, vec![first.clone(), leader.clone()], *span),
                    absent(leaders, vec![second.clone(), leader], *span),
                ];
                scope.pieces.push(Piece {
                    ways: vec![vec![in_no_class(first)], apart],
                    is_recursive: false,
                });
            }
            _ => scope.add(absent(relation.text.as_str().into(), terms, *span)),
        }
        Ok(())
    }

    /// A term that has the value of `expr`.
    pub(super) fn value_as_term(&mut self, expr: &Expr, scope: &mut Scope) -> Checked<Term> {
        Ok(match self.value(expr)? {
            engine::Expr::Var(var) => Term::Var(var),
            engine::Expr::Const(value) => Term::Const(value),
            computed => {
                let var = self.program.out.var(self.type_of(expr));
                scope.add(bind(var, computed, unwritten(expr.span)));
                Term::Var(var)
            }
        })
    }

    fn compare<'u>(
        &mut self,
        op: BinaryOp,
        sides: &'u [Expr; 2],
        span: Span,
        scope: &mut Scope,
        matches: &mut Matches<'u>,
    ) -> Checked {
        let takes_values =
            self.program.compares_ordinals || matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
        let ordinals = ordinal_operands(sides, self.kinds);
        let [left, right] = ordinals.filter(|_| takes_values).unwrap_or(sides.each_ref());
        let is_pattern = |it: &Expr| {
            matches!(it.kind, ExprKind::Record(_) | ExprKind::Branch(..))
                && !vars_of([it]).is_empty()
        };
        // The side that has a value goes first. If both have, a record is still matched, so that it can serve a join.
        let (known, other) =
            if scope.ground.has(left) && !(scope.ground.has(right) && is_pattern(left)) {
                (left, right)
            } else {
                (right, left)
            };
        if op != BinaryOp::Equal || scope.ground.has(other) && !is_pattern(other) {
            scope.add(compare(op, self.value(left)?, self.value(right)?, span));
        } else if let Some(name) = other.var() {
            scope.add(bind(self.var(name), self.value(known)?, span));
            scope.ground.0.insert(name);
        } else {
            let value = self.program.out.var(self.type_of(known));
            scope.add(bind(value, self.value(known)?, unwritten(span)));
            matches.waiting.push((other, value));
        }
        Ok(())
    }

    fn range(&mut self, var: &Expr, args: &[Expr], scope: &mut Scope) -> Checked {
        let Some(name) = var.var() else { return Ok(()) };
        let (ty, span, values) = (self.type_of(var), var.span, self.values(args)?);
        let number = |position: usize| {
            if let Some(engine::Expr::Const(it)) = values.get(position) {
                it.as_i128()
            } else {
                None
            }
        };
        let counts_up = if args.len() == 3 {
            number(2) == Some(1)
        } else {
            number(0).zip(number(1)).is_some_and(|(low, high)| low <= high)
        };
        let var = self.var(name);
        let kind = match &values[..] {
            [low, high, ..] if counts_up && ty.is_integer() => {
                LiteralKind::Range { var, low: low.clone(), high: high.clone(), inclusive: false }
            }
            _ => LiteralKind::Generate {
                generator: functions::range(ty),
                inputs: values,
                outputs: vec![Term::Var(var)],
            },
        };
        scope.add(Literal { kind, span });
        scope.ground.0.insert(name);
        Ok(())
    }

    /// Requires that the two rows with which a subsumption starts differ.
    pub(super) fn require_different_rows(&mut self, scope: &mut Scope) -> Checked {
        let [dominated, dominator] = [0, 1].map(|it| self.rule.body[it].exprs());
        let mut tests = Vec::new();
        for (a, b) in dominated.zip(dominator) {
            tests.push(engine::Expr::binary(BinaryOp::NotEqual, self.value(a)?, self.value(b)?));
        }
        let any = tests.into_iter().tree_reduce(|a, b| engine::Expr::binary(BinaryOp::Or, a, b));
        scope.pieces.extend(any.map(|it| Piece {
            ways: vec![vec![holds(it, unwritten(self.rule.span))]],
            is_recursive: false,
        }));
        Ok(())
    }
}
