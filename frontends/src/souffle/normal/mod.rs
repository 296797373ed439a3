//! Rules in normal form: one head, and a body that is a conjunction of flat units.
//!
//! `p(x + count : a(_)) :- (b(x); c(x)), !d(x).` becomes two rules, one with `b(x)` and one with `c(x)`. Both
//! also have the units `!d(x)` and `#1 = count : a(_#2)`, and the head `p(x + #1)`. Uses of `inline` relations are
//! written out on the way.
//!
//! The names of variables that are made up here hold a `#`, which no name of the user's can.

mod ground;
mod inline;
mod rule;
mod scopes;

use std::rc::Rc;

use itertools::Itertools;
use tidelog_engine::{BinaryOp, Span, Text};

pub use self::ground::Ground;
use self::inline::Definition;
pub use self::inline::Inlines;
pub use self::rule::{Conjunction, Grouping, Rule, Unit, is_counted, vars_of, written_name};
use super::schema::Schema;
use super::syntax::ast::{
    Aggregate, Aggregator, Atom, Body, Clause, Expr, ExprKind, Name, Operator,
};
use crate::common::diagnostic::Checked;
use crate::common::limits::{CONJUNCTS_FLAG, EXPANSION_FLAG};
use crate::{Diagnostic, Limits};

const USUAL_CONJUNCTS: usize = 1000;
/// A rule that would have more alternatives than this reads the `inline` relations that it can as ordinary ones.
const ALTERNATIVES_WORTH_INLINING: usize = 64;

pub struct Normaliser<'a> {
    schema: &'a Schema,
    inlines: &'a Inlines<'a>,
    limits: Limits,
    /// Whether `inline` relations that could be ordinary ones are written out too.
    inlines_all: bool,
    names: usize,
    span: Span,
}

impl<'a> Normaliser<'a> {
    /// For the statement at `span`.
    pub fn new(schema: &'a Schema, inlines: &'a Inlines<'a>, limits: Limits, span: Span) -> Self {
        Self { schema, inlines, limits, inlines_all: true, names: 0, span }
    }

    /// The rules that `clause` stands for with this one of its heads. All their variables are grounded.
    pub fn rules(&mut self, clause: &Clause, head: &Atom) -> Checked<Vec<Rule>> {
        let mut rules = self.unresolved(clause, head);
        if !rules.as_ref().is_ok_and(|it| it.len() <= ALTERNATIVES_WORTH_INLINING) {
            self.inlines_all = false;
            rules = self.unresolved(clause, head);
        }
        let mut rules = rules?;
        rules.iter_mut().try_for_each(|rule| self.resolve(rule)).map(|()| rules)
    }

    /// The rules that answer the body of `clause`. Their head has the label `relation`, and the `shown` variables,
    /// or else those that the user has named outside aggregates in every alternative.
    pub fn query(
        &mut self,
        clause: &Clause,
        relation: Name,
        shown: Option<Vec<Expr>>,
    ) -> Checked<Vec<Rule>> {
        let bodies =
            clause.body.as_ref().map_or(Ok(Vec::new()), |it| self.alternatives(it, true))?;
        let vars =
            bodies.iter().map(|body| vars_of(body.iter().flat_map(Unit::exprs))).collect_vec();
        let is_shown =
            |name: &Text| !name.as_str().contains('#') && vars.iter().all(|it| it.contains(name));
        let named = vars.iter().flatten().copied().unique().filter(is_shown);
        let args = shown
            .unwrap_or_else(|| named.map(|it| Expr::new(ExprKind::Var(it), clause.span)).collect());
        let head = Atom { relation, args, span: clause.span };
        let rule = |body| Rule {
            head: head.clone(),
            is_subsumption: false,
            body,
            span: clause.span,
            text: clause.text,
        };
        let mut rules = bodies.into_iter().map(rule).collect_vec();
        rules.iter_mut().try_for_each(|rule| self.resolve(rule)).map(|()| rules)
    }

    /// As [`rules`](Self::rules), before the variables of aggregates are told apart and grounding is checked.
    fn unresolved(&mut self, clause: &Clause, head: &Atom) -> Checked<Vec<Rule>> {
        let (mut head, mut shared) = (head.clone(), Vec::new());
        self.schema.relation_of(&head)?;
        if let Some(dominator) = &clause.dominator {
            head = self.dominance(head, dominator.clone(), &mut shared)?;
        }
        head.args.iter_mut().try_for_each(|arg| self.hoist(arg, &mut shared))?;
        let bodies =
            clause.body.as_ref().map_or(Ok(vec![Vec::new()]), |it| self.alternatives(it, true))?;
        let rule = |body: Conjunction| {
            let mut body = shared.iter().cloned().chain(body).collect_vec();
            if body.iter().any(|it| matches!(it, Unit::Counter(_))) {
                body.iter_mut().for_each(|unit| self.count_wildcards_beside_values(unit));
            }
            Rule {
                head: head.clone(),
                is_subsumption: clause.dominator.is_some(),
                body,
                span: clause.span,
                text: clause.text,
            }
        };
        Ok(bodies.into_iter().map(rule).collect())
    }

    /// Adds the two rows of a subsumption to `units`, and gives the first.
    fn dominance(
        &mut self,
        dominated: Atom,
        dominator: Atom,
        units: &mut Conjunction,
    ) -> Checked<Atom> {
        let relation = self.schema.relation_of(&dominator)?;
        let complaint = match () {
            () if dominated.relation.text != dominator.relation.text => {
                "both sides of `<=` must be rows of one relation"
            }
            () if relation.columns.is_empty() => {
                "a relation without columns has no two rows to compare"
            }
            () if relation.qualifiers.is_equivalence => "no row of an `eqrel` can be dominated",
            () => "",
        };
        if !complaint.is_empty() {
            return Err(Diagnostic::error(complaint).at(dominator.span).into());
        }
        let mut equalities = Vec::new();
        let rows = [dominated, dominator].map(|mut atom| {
            for arg in &mut atom.args {
                let var = self.fresh("", arg.span);
                equalities.push((var.clone(), std::mem::replace(arg, var)));
            }
            atom
        });
        units.extend(rows.iter().cloned().map(Unit::Atom));
        for (var, mut written) in equalities.into_iter().filter(|it| !it.1.is_wildcard()) {
            self.hoist(&mut written, units)?;
            units.push(Unit::equal(written, var, None));
        }
        Ok(rows[0].clone())
    }

    fn fresh(&mut self, prefix: &str, span: Span) -> Expr {
        Expr::new(ExprKind::Var(Text::new(&format!("{prefix}#{}", self.next_number()))), span)
    }

    fn next_number(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    /// The disjunctive normal form of `body`, or unless it `holds`, of its negation.
    fn alternatives(&mut self, body: &Body, holds: bool) -> Checked<Vec<Conjunction>> {
        let mut units = Vec::new();
        let unit = match body {
            Body::Not(inner) => return self.alternatives(inner, !holds),
            Body::And(parts) | Body::Or(parts) => {
                return self.combine(parts, holds, matches!(body, Body::And(_)) == holds);
            }
            Body::Atom(atom) => return self.atom(atom.clone(), holds),
            Body::Compare(op, sides, span) => {
                let mut sides = (**sides).clone();
                sides.iter_mut().try_for_each(|it| self.hoist(it, &mut units))?;
                Unit::Compare {
                    op: if holds { *op } else { negated(*op) },
                    sides,
                    kind: None,
                    span: *span,
                }
            }
            Body::Test(test) => {
                let mut test = test.clone();
                self.hoist(&mut test, &mut units).map(|()| Unit::Test { holds, test })?
            }
        };
        units.push(unit);
        Ok(vec![units])
    }

    fn combine(
        &mut self,
        parts: &[Body],
        holds: bool,
        needs_all: bool,
    ) -> Checked<Vec<Conjunction>> {
        let mut all = if needs_all { vec![Vec::new()] } else { Vec::new() };
        for part in parts {
            let mut more = self.alternatives(part, holds)?;
            let count = if needs_all { all.len() * more.len() } else { all.len() + more.len() };
            if count > self.limits.alternatives() {
                let message = format!(
                    "this rule has more alternatives than the limit of {}",
                    self.limits.alternatives()
                );
                return Err(Diagnostic::error(message)
                    .at(self.span)
                    .raised_by(EXPANSION_FLAG)
                    .into());
            }
            match (needs_all, &mut all[..], &mut more[..]) {
                (false, ..) => all.append(&mut more),
                (true, [only], [other]) => only.append(other),
                (true, ..) => {
                    all = all
                        .iter()
                        .cartesian_product(&more)
                        .map(|(a, b)| [&a[..], b].concat())
                        .collect()
                }
            }
            let limit = self.limits.conjuncts.unwrap_or(USUAL_CONJUNCTS);
            let mut longest = 0;
            all.last()
                .into_iter()
                .flatten()
                .for_each(|it| it.walk(false, &mut |_, _| longest += 1));
            if longest > limit {
                let message = format!("this rule has more conjuncts than the limit of {limit}");
                return Err(Diagnostic::error(message)
                    .at(self.span)
                    .raised_by(CONJUNCTS_FLAG)
                    .into());
            }
        }
        Ok(all)
    }

    fn atom(&mut self, mut atom: Atom, holds: bool) -> Checked<Vec<Conjunction>> {
        let (mut units, span) = (Vec::new(), atom.span);
        self.schema.relation_of(&atom)?;
        atom.args.iter_mut().try_for_each(|it| self.hoist(it, &mut units))?;
        let definition = self.inlines.definition(atom.relation, self.schema, self.limits)?;
        let is_written_out = |it: &Rc<Definition>| {
            !it.is_grounded || holds && self.inlines_all && it.is_worth_inlining
        };
        let has_pattern =
            atom.args.iter().flat_map(Expr::operands).any(|it| it.contains(&Expr::is_wildcard));
        let bodies = match definition.filter(is_written_out) {
            Some(definition) => self.written_out(&definition, &atom),
            None if holds || has_pattern => vec![vec![Unit::Atom(atom)]],
            None => return Ok(vec![units.into_iter().chain([Unit::Absent(atom)]).collect()]),
        };
        if holds {
            return Ok(bodies.into_iter().map(|body| [units.clone(), body].concat()).collect());
        }
        // That there is no match is the same as that the matches count to zero.
        let (result, (counted, outer, witnesses)) = (self.fresh("", span), Default::default());
        let zero = Expr::new(ExprKind::Integer { value: 0, is_unsigned: false }, span);
        units.push(Unit::Compare {
            op: BinaryOp::LessOrEqual,
            sides: [result.clone(), zero],
            kind: None,
            span,
        });
        let grouping = Grouping {
            aggregator: Aggregator::Count,
            result,
            target: None,
            bodies,
            counted,
            outer,
            witnesses,
        };
        units.push(Unit::Aggregate(grouping.into()));
        Ok(vec![units])
    }

    /// Replaces each aggregate, `range` and `autoinc` in `expr` by a variable, and adds its unit to `units`.
    fn hoist(&mut self, expr: &mut Expr, units: &mut Conjunction) -> Checked {
        expr.operands_mut().iter_mut().try_for_each(|it| self.hoist(it, units))?;
        let prefix = match expr.kind {
            ExprKind::Apply(Operator::Range, _) => "_",
            ExprKind::Apply(Operator::Autoinc, _) | ExprKind::Aggregate(_) => "",
            _ => return Ok(()),
        };
        let var = self.fresh(prefix, expr.span);
        units.push(match std::mem::replace(expr, var.clone()).kind {
            ExprKind::Aggregate(aggregate) => {
                Unit::Aggregate(self.grouping(*aggregate, var)?.into())
            }
            ExprKind::Apply(Operator::Range, args) => Unit::Range(var, args),
            _ => Unit::Counter(var),
        });
        Ok(())
    }

    fn grouping(
        &mut self,
        Aggregate { aggregator, mut target, mut body }: Aggregate,
        result: Expr,
    ) -> Checked<Grouping> {
        if let Some(atom) = lone_atom(&mut body) {
            atom.args.iter_mut().for_each(|arg| self.name_wildcards(arg));
        }
        let (mut bodies, mut shared) = (self.alternatives(&body, true)?, Vec::new());
        target.iter_mut().try_for_each(|it| self.hoist(it, &mut shared))?;
        bodies.iter_mut().for_each(|it| it.extend(shared.iter().cloned()));
        let vars = bodies
            .iter()
            .map(|body| vars_of(body.iter().flat_map(Unit::exprs).chain(&target)))
            .collect_vec();
        let in_all = vars
            .iter()
            .take(1)
            .flatten()
            .copied()
            .unique()
            .filter(|it| vars.iter().all(|vars| vars.contains(it)));
        let counted = in_all.filter(|&it| is_counted(it)).collect();
        Ok(Grouping {
            aggregator,
            result,
            target,
            bodies,
            counted,
            outer: Vec::new(),
            witnesses: Vec::new(),
        })
    }

    fn name_wildcards(&mut self, expr: &mut Expr) {
        expr.walk_mut(&mut |it| {
            if it.is_wildcard() {
                *it = self.fresh("_", it.span);
            }
        });
    }

    /// Under `autoinc`, a wildcard tells solutions apart unless its atom holds nothing else.
    fn count_wildcards_beside_values(&mut self, unit: &mut Unit) {
        if let Unit::Atom(atom) = unit
            && !atom.args.iter().all(Expr::is_wildcard)
        {
            atom.args.iter_mut().for_each(|arg| self.name_wildcards(arg));
        }
    }
}

/// The only positive atom of an aggregate's `body`, if the body is of the kind whose wildcards are counted.
fn lone_atom(body: &mut Body) -> Option<&mut Atom> {
    fn units<'a>(body: &'a mut Body, out: &mut Vec<&'a mut Body>) {
        match body {
            Body::And(parts) => parts.iter_mut().for_each(|it| units(it, out)),
            other => out.push(other),
        }
    }
    fn has_own_solutions(body: &Body) -> bool {
        let any = |exprs: &[Expr]| {
            exprs.iter().any(|it| {
                it.contains(&|it| {
                    it.applies(Operator::Range) || matches!(it.kind, ExprKind::Aggregate(_))
                })
            })
        };
        match body {
            Body::And(parts) | Body::Or(parts) => parts.iter().any(has_own_solutions),
            Body::Not(inner) => has_own_solutions(inner),
            Body::Atom(atom) => any(&atom.args),
            Body::Compare(_, sides, _) => any(&sides[..]),
            Body::Test(test) => any(test.operands()),
        }
    }
    let mut all = Vec::new();
    if !has_own_solutions(body) {
        units(body, &mut all);
    }
    let atoms =
        all.into_iter().filter_map(|it| if let Body::Atom(atom) = it { Some(atom) } else { None });
    atoms.exactly_one().ok().filter(|atom| vars_of(&atom.args).iter().all_unique())
}

fn negated(comparison: BinaryOp) -> BinaryOp {
    use BinaryOp::*;
    let pairs = [(Equal, NotEqual), (Less, GreaterOrEqual), (Greater, LessOrEqual)];
    let opposite = |(a, b)| (comparison == a).then_some(b).or((comparison == b).then_some(a));
    pairs.into_iter().find_map(opposite).unwrap_or(comparison)
}
