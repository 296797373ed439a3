//! The magic-sets rewrite, with one pattern of bound columns for each relation.
//!
//! The rules of a recursive relation are guarded by a *demand* relation: the values that other rules want in
//! the bound columns, and whatever its own rules ask for in turn.

use std::collections::BTreeMap;

use foldhash::HashSet;
use itertools::Itertools;

use super::demand::{Demand, Demands, Use, uses};
use super::rules::{Rules, atom};
use crate::lower::Vars;
use crate::{Expr, Head, Literal, LiteralKind, RelationName, Rule, Term};

/// For each member, the columns whose values every use knows.
type Bound = BTreeMap<RelationName, Vec<usize>>;

impl Rules<'_> {
    /// Applies the rewrite if every use binds some columns other than the `carried` ones. Constants
    /// are tried first. Values from lower relations may well be all the values there are, in which
    /// case the rewrite only costs. So they are used for one column at most, and not at all if
    /// constants have restricted the recursion already, as `is_fixed` tells.
    pub(super) fn apply_magic_sets(
        &mut self,
        members: &[RelationName],
        carried: &HashSet<(RelationName, usize)>,
        is_fixed: bool,
    ) {
        let widest = members.iter().map(|&it| self.types(it).len()).max().filter(|_| !is_fixed);
        let mut attempts = [None].into_iter().chain((0..widest.unwrap_or(0)).map(Some));
        let Some((bound, seeds)) = attempts.find_map(|it| self.bound_columns(members, carried, it))
        else {
            return;
        };
        let demand_for = |(&member, columns): (&RelationName, &Vec<usize>)| {
            let types = self.types(member);
            (
                member,
                self.declare(
                    member,
                    "in demand",
                    &columns.iter().map(|&it| types[it]).collect_vec(),
                ),
            )
        };
        let names: BTreeMap<_, _> = bound.iter().map(demand_for).collect();
        seeds.into_iter().for_each(|(member, demand)| self.add(demand.into_rule(names[&member])));
        let passes = self.passes_through_members(members);
        for mut rule in members.iter().flat_map(|&it| self.take(it)).collect_vec() {
            let wanted = bound[&rule.head.relation].iter().map(|&it| head_term(&rule, it));
            let guard = Literal { kind: atom(names[&rule.head.relation], wanted), span: rule.span };
            for Asked { it, before, .. } in asked(&rule, &bound, members, passes) {
                let (relation, terms) =
                    (names[&it.relation], bound[&it.relation].iter().map(|&at| &it.args[at]));
                // Asking for just what is asked of the rule itself adds nothing.
                if guard.kind != atom(relation, terms.clone().cloned()) {
                    let head = Head { relation, args: terms.filter_map(Term::to_expr).collect() };
                    let body = before.into_iter().chain([&guard]).cloned().collect();
                    self.add(Rule {
                        head,
                        body,
                        variables: rule.variables.clone(),
                        span: rule.span,
                    });
                }
            }
            rule.body.push(guard);
            self.add(rule);
        }
    }

    /// Whether the demand would depend on a recursive `min` or `max`. It would then come and go
    /// with values that are later beaten.
    fn passes_through_members(&self, members: &[RelationName]) -> bool {
        let mut literals = members.iter().flat_map(|&it| self.of(it)).flat_map(|it| &it.body);
        !literals.any(|it| {
            matches!(it.kind, LiteralKind::GroupBy(..))
                && it.kind.reads().any(|it| members.contains(&it))
        })
    }

    /// The bound columns, and what the rules of other relations want in them. Those may take the values of
    /// one `variable` column from lower relations.
    fn bound_columns(
        &self,
        members: &[RelationName],
        carried: &HashSet<(RelationName, usize)>,
        variable: Option<usize>,
    ) -> Option<(Bound, Vec<(RelationName, Demand)>)> {
        let open = |&it: &RelationName| {
            (it, (0..self.types(it).len()).filter(|&at| !carried.contains(&(it, at))).collect())
        };
        let (mut bound, all): (Bound, _) =
            (members.iter().map(open).collect(), Demands::new(self, members));
        for it in all.uses() {
            let is_given = |&column: &usize| {
                all.of(it, &[column]).is_some_and(|it| it.is_constant() || variable == Some(column))
            };
            bound.get_mut(&it.relation)?.retain(is_given);
        }
        let passes = self.passes_through_members(members);
        let mut before = Bound::new();
        while bound != before {
            bound.values().all(|it| !it.is_empty()).then_some(())?;
            before = bound.clone();
            for rule in members.iter().flat_map(|&it| self.of(it)) {
                let types = self.types(rule.head.relation);
                let is_plain = |&it: &usize| {
                    rule.head_var(it, types[it]).is_some()
                        || matches!(rule.head.args[it], Expr::Const(_))
                };
                bound.get_mut(&rule.head.relation)?.retain(is_plain);
                for Asked { it, known, .. } in asked(rule, &bound, members, passes) {
                    let is_known =
                        |&column: &usize| match it.args.get(column).filter(|_| it.domain.is_none())
                        {
                            Some(Term::Var(var)) => known.contains(var),
                            other => matches!(other, Some(Term::Const(_))),
                        };
                    bound.get_mut(&it.relation)?.retain(is_known);
                }
            }
        }
        let seed = |it: Use<'_>| Some((it.relation, all.of(it, &bound[&it.relation])?));
        let seeds = all.uses().into_iter().map(seed).collect::<Option<_>>()?;
        Some((bound, seeds))
    }
}

fn head_term(rule: &Rule, column: usize) -> Term {
    match &rule.head.args[column] {
        Expr::Var(var) => Term::Var(*var),
        Expr::Const(value) => Term::Const(value.clone()),
        _ => Term::Wildcard,
    }
}

/// A use of a member, with the variables that are known when it is reached and the atoms that make them known.
struct Asked<'a> {
    it: Use<'a>,
    known: Vars,
    before: Vec<&'a Literal>,
}

/// The uses that a member's own `rule` makes of `members`. One `passes` its values on to the next, or not.
fn asked<'a>(
    rule: &'a Rule,
    bound: &Bound,
    members: &[RelationName],
    passes: bool,
) -> Vec<Asked<'a>> {
    let wanted = bound[&rule.head.relation].iter().filter_map(|&it| head_term(rule, it).var());
    let (mut known, mut before, mut all): (Vars, _, _) = (wanted.collect(), Vec::new(), Vec::new());
    let on_member = |it: &Literal| it.kind.reads().any(|it| members.contains(&it));
    let mut recursive = uses(rule, members).collect_vec();
    let is_followed =
        |it: &&Literal| matches!(it.kind, LiteralKind::Atom(_)) && (passes || !on_member(it));
    let mut waiting = rule.body.iter().filter(is_followed).collect_vec();
    loop {
        let is_reached = |it: &Literal| it.kind.binds().iter().any(|it| known.contains(it));
        let open = waiting.iter().enumerate().filter(|(_, it)| is_reached(it) || on_member(it));
        let Some((next, _)) = open.min_by_key(|(_, it)| (!is_reached(it), on_member(it))) else {
            break;
        };
        let literal = waiting.remove(next);
        if let LiteralKind::Atom(atom) = &literal.kind
            && let Some(place) = recursive
                .iter()
                .position(|it| (it.relation, it.args) == (atom.relation, &atom.args))
        {
            all.push(Asked {
                it: recursive.remove(place),
                known: known.clone(),
                before: before.clone(),
            });
        }
        known.extend(literal.kind.binds());
        before.push(literal);
    }
    all.extend(recursive.into_iter().map(|it| Asked {
        it,
        known: known.clone(),
        before: before.clone(),
    }));
    all
}
