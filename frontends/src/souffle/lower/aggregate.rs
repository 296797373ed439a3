//! Lowering an aggregate to a group-by whose keys are its outer variables.

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{
    self as engine, Fold, FoldLaw, Function, GroupBy, Literal, RelationName, Term, Text, Type,
    Value, Var,
};

use super::RuleLowering;
use super::scope::{Piece, Scope};
use crate::common::builder::{absent, atom, bind, exprs, group, grouped, terms, unwritten};
use crate::common::diagnostic::Checked;
use crate::souffle::normal::{Conjunction, Ground, Grouping, Unit};
use crate::souffle::syntax::ast::Aggregator;

/// A relation with the values of some outer variables that the rule so far allows.
#[derive(Clone, Copy)]
struct Guard {
    relation: RelationName,
    is_recursive: bool,
}

impl RuleLowering<'_, '_> {
    pub(super) fn aggregate(&mut self, it: &Grouping, scope: &mut Scope) -> Checked {
        let (span, ty) = (it.result.span, self.type_of(&it.result));
        let (keys, witnesses) = (self.vars_named(&it.outer), self.vars_named(&it.witnesses));
        let has_zero = matches!(it.aggregator, Aggregator::Count | Aggregator::Sum);
        let needs_guard = !it.bodies.iter().all(|body| grounds_itself(it, body));
        // The zero of a key that has no rows takes either a second rule, or a list of all keys.
        let needs_keys = has_zero && !keys.is_empty() && !scope.has_room_for_a_choice();
        let guard = (needs_guard || needs_keys).then(|| self.guard(&keys, scope));

        let mut locals = if has_zero || it.aggregator == Aggregator::Mean {
            self.vars_named(&it.counted)
        } else {
            witnesses.clone()
        };
        // A sum of integers needs its variable only once, since the order of the solutions makes no difference.
        let summed = it.target.as_ref().and_then(|it| it.var()).map(|name| self.var(name));
        locals.retain(|&local| !(has_zero && ty.is_integer() && Some(local) == summed));
        let target = it.target.as_ref().map(|_| self.program.out.var(ty));
        let columns = keys.iter().chain(&locals).chain(&target).copied().collect_vec();
        let rows = self.internal("rows", &columns);
        for body in &it.bodies {
            let mut inner = Scope::default();
            if let Some(Guard { relation, is_recursive }) = guard.filter(|_| needs_guard) {
                inner.pieces.push(Piece {
                    ways: vec![vec![atom(relation, terms(&keys), unwritten(span))]],
                    is_recursive,
                });
                inner.ground.0.extend(&it.outer);
            }
            self.units(&body.iter().collect_vec(), &mut inner)?;
            let mut row = exprs(&columns[..keys.len() + locals.len()]);
            row.extend(it.target.as_ref().map(|it| self.value(it)).transpose()?);
            self.emit(rows, row, &inner);
        }

        let types =
            columns[keys.len()..].iter().map(|&it| self.program.out.variables.ty(it)).collect_vec();
        let aggregator = match it.aggregator {
            Aggregator::Sum => engine::Aggregator::Sum,
            Aggregator::Min => engine::Aggregator::Min { values: 1 },
            Aggregator::Max => engine::Aggregator::Max { values: 1 },
            Aggregator::Mean => {
                engine::Aggregator::Fold(Fold::from_law("mean", &types, FoldLaw::Mean))
            }
            Aggregator::Count | Aggregator::External => engine::Aggregator::Count,
        };
        let domain = match guard {
            _ if !has_zero => None,
            Some(guard) => Some(self.domain(guard, &keys)),
            None => keys.is_empty().then(|| self.program.unit(span)),
        };
        let is_recursive = guard.is_some_and(|it| it.is_recursive);
        let group_by =
            GroupBy { domain, recursive: is_recursive, ..grouped(rows, keys.len(), aggregator) };
        let Some(result) = it.result.var().map(|name| self.var(name)) else { return Ok(()) };
        let mut ways =
            vec![self.result_of(group_by, [keys.clone(), witnesses].concat(), result, span)];
        if has_zero && domain.is_none() {
            // The keys without rows are told from the results, of which there are fewer than rows.
            let columns = [&keys[..], &[result]].concat();
            let totals = self.internal("totals", &columns);
            self.program.out.rule(totals, exprs(&columns), ways.remove(0), self.rule.span);
            let any_total = [terms(&keys), vec![Term::Wildcard]].concat();
            ways = vec![
                vec![atom(totals, terms(&columns), span)],
                vec![
                    absent(totals, any_total, span),
                    bind(result, zero(ty).into(), unwritten(span)),
                ],
            ];
        }
        scope.pieces.push(Piece { ways, is_recursive });
        scope.ground.0.extend(it.witnesses.iter().copied().chain(it.result.var()));
        Ok(())
    }

    pub(super) fn vars_named(&mut self, names: &[Text]) -> Vec<Var> {
        names.iter().map(|&name| self.var(name)).collect()
    }

    /// The literals that bind `result` to the last column of `group_by`, and `others` to those before it.
    fn result_of(
        &mut self,
        group_by: GroupBy,
        mut others: Vec<Var>,
        result: Var,
        span: engine::Span,
    ) -> Vec<Literal> {
        let is_count = group_by.aggregator == engine::Aggregator::Count;
        let raw = if is_count { self.program.out.var(Type::Usize) } else { result };
        others.push(raw);
        let converted = is_count.then(|| {
            bind(
                result,
                as_number(raw.into(), self.program.out.variables.ty(result)),
                unwritten(span),
            )
        });
        [group(group_by, terms(&others), span)].into_iter().chain(converted).collect()
    }

    /// A copy of the guard. In a loop it gets a new key in the same round as the rows of that key do, so that
    /// the group is never taken for empty in between.
    fn domain(&mut self, guard: Guard, keys: &[Var]) -> RelationName {
        let (domain, span) = (self.internal("groups", keys), self.rule.span);
        self.program.out.rule(
            domain,
            exprs(keys),
            vec![atom(guard.relation, terms(keys), unwritten(span))],
            span,
        );
        domain
    }

    /// A guard for `keys` from the pieces of `scope`. It reads nothing recursive, if it can do without.
    fn guard(&mut self, keys: &[Var], scope: &Scope) -> Guard {
        let lower = giving(keys, scope.pieces.iter().filter(|it| !it.is_recursive));
        let pieces = lower
            .or_else(|| giving(keys, scope.pieces.iter()))
            .unwrap_or_else(|| scope.pieces.clone());
        let (body, relation) = (Scope { pieces, ..Scope::default() }, self.internal("keys", keys));
        self.emit(relation, exprs(keys), &body);
        Guard { relation, is_recursive: body.is_recursive() }
    }
}

/// A count or a position, as a `number` of type `ty`.
pub fn as_number(count: engine::Expr, ty: Type) -> engine::Expr {
    let function = Function::new("as_number", ty, move |args, _| {
        Value::wrapped_integer(ty, args[0].integer_bits()?)
    });
    engine::Expr::Call(function, vec![count])
}

fn zero(ty: Type) -> Value {
    Value::parse(ty, "0").expect("a sum is a number")
}

/// Whether `body`, which is one of those of `aggregate`, needs no values from outside.
fn grounds_itself(aggregate: &Grouping, body: &Conjunction) -> bool {
    let mut ground = Ground::default();
    ground.spread(body.iter());
    let needed = body.iter().filter_map(Unit::grouping).flat_map(|it| &it.outer);
    aggregate.outer.iter().chain(needed).all(|it| ground.0.contains(it))
}

/// Those of `pieces` that can be evaluated without the others and have to do with `keys`, if they bind all of them.
fn giving<'p>(keys: &[Var], pieces: impl Iterator<Item = &'p Piece>) -> Option<Vec<Piece>> {
    let mut waiting = pieces.map(|it| (it, it.needs_and_binds())).collect_vec();
    let (mut bound, mut usable) = (HashSet::<Var>::default(), Vec::new());
    // A piece with several ways may tell them apart by a variable that only its first way binds.
    let is_ready = |piece: &Piece, needs: &HashSet<Var>, bound: &HashSet<Var>| {
        let negated = piece.ways.iter().skip(1).flatten().take(1).flat_map(|it| it.kind.needs());
        needs.iter().copied().chain(negated).all(|it| bound.contains(&it))
    };
    while let Some(position) =
        waiting.iter().position(|(piece, (needs, _))| is_ready(piece, needs, &bound))
    {
        let (piece, (needs, binds)) = waiting.remove(position);
        bound.extend(&binds);
        usable.push((piece, &needs | &binds));
    }
    let (mut related, mut chosen) = (HashSet::from_iter(keys.iter().copied()), Vec::new());
    while let Some(position) = usable.iter().position(|(_, vars)| !vars.is_disjoint(&related)) {
        let (piece, vars) = usable.remove(position);
        related.extend(vars);
        chosen.push(piece.clone());
    }
    keys.iter().all(|it| bound.contains(it)).then_some(chosen)
}
