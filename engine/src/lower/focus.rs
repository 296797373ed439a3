//! Pushing constants into recursion, for a batch run.
//!
//! If a recursive relation is only ever asked about constants, as in `needs("git", x)`, its rules
//! are guarded by a *demand* relation: the constants, and whatever the rules ask for in turn. This is
//! the magic-sets rewrite, with one pattern of bound columns for each relation.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::Vars;
use crate::check::Components;
use crate::{
    Atom, Expr, Head, Literal, LiteralKind, Program, Relation, RelationName, Rule, Term, Visibility,
};

/// For each relation of one recursive component, the columns whose values every use knows.
type Bound = BTreeMap<RelationName, BTreeSet<usize>>;

/// A program that agrees with `program` on `roots`, and may derive less of the other relations.
pub(crate) fn focus<'a>(program: &'a Program, roots: &[RelationName]) -> Cow<'a, Program> {
    let components = Components::of(program);
    let needed = components.needed_by(roots);
    let rules =
        program.rules.iter().filter(|rule| needed.contains(&rule.head.relation)).collect_vec();
    let mut focused = Cow::Borrowed(program);
    for members in components.recursive().filter(|members| needed.contains(&members[0])) {
        if !members.iter().any(|member| roots.contains(member))
            && let Some(bound) = bound_columns(program, &rules, &members)
        {
            guard(focused.to_mut(), &rules, &bound);
        }
    }
    focused
}

fn bound_columns(program: &Program, rules: &[&Rule], members: &[RelationName]) -> Option<Bound> {
    let all = |&name: &RelationName| (name, (0..program.relations[&name].columns.len()).collect());
    let mut bound: Bound = members.iter().map(all).collect();
    loop {
        let before = bound.clone();
        for rule in rules {
            for literal in &rule.body {
                if let LiteralKind::GroupBy(group_by, _) = &literal.kind
                    && group_by
                        .domain
                        .iter()
                        .chain([&group_by.rows])
                        .any(|it| bound.contains_key(it))
                {
                    return None;
                }
            }
            if let Some(columns) = bound.get_mut(&rule.head.relation) {
                let types = program.relations[&rule.head.relation].types().collect_vec();
                columns.retain(|&column| match rule.head.args[column] {
                    Expr::Var(var) => rule.variables[var.index()].ty == types[column],
                    ref other => matches!(other, Expr::Const(_)),
                });
            }
            for Use { atom, known, .. } in uses(rule, &bound) {
                let is_known = |&column: &usize| match &atom.args[column] {
                    Term::Var(var) => known.contains(var),
                    other => matches!(other, Term::Const(_)),
                };
                bound.get_mut(&atom.relation)?.retain(is_known);
            }
        }
        if bound.values().any(BTreeSet::is_empty) {
            return None;
        }
        if bound == before {
            return Some(bound);
        }
    }
}

/// An atom on a member, with the variables that are known when it is reached and the atoms that
/// make them known.
struct Use<'a> {
    atom: &'a Atom,
    known: Vars,
    after: Vec<Literal>,
}

fn uses<'a>(rule: &'a Rule, bound: &Bound) -> Vec<Use<'a>> {
    let atom = |literal: &'a Literal| match &literal.kind {
        LiteralKind::Atom(atom) | LiteralKind::Not(atom) => Some(atom),
        _ => None,
    };
    let on_member = |atom: &Atom| bound.contains_key(&atom.relation);
    let Some(demand) = demand_literal(rule, bound) else {
        // Only constants pass in from outside, so that demand never depends on a higher stratum.
        let atoms = rule.body.iter().filter_map(atom).filter(|it| on_member(it));
        return atoms.map(|atom| Use { atom, known: Vars::new(), after: Vec::new() }).collect();
    };
    let mut known: Vars = demand.kind.binds().into_iter().collect();
    let (mut after, mut uses) = (vec![demand], Vec::new());
    let positive = rule.body.iter().filter(|it| matches!(it.kind, LiteralKind::Atom(_)));
    let mut waiting = positive.filter_map(|it| Some((it, atom(it)?))).collect_vec();
    loop {
        let is_reached =
            |atom: &Atom| atom.args.iter().filter_map(Term::var).any(|it| known.contains(&it));
        let open =
            waiting.iter().enumerate().filter(|(_, (_, it))| is_reached(it) || on_member(it));
        let Some((next, _)) = open.min_by_key(|(_, (_, it))| (!is_reached(it), on_member(it)))
        else {
            return uses;
        };
        let (literal, atom) = waiting.remove(next);
        if on_member(atom) {
            uses.push(Use { atom, known: known.clone(), after: after.clone() });
        }
        known.extend(literal.kind.binds());
        after.push(literal.clone());
    }
}

fn demand_name(relation: RelationName) -> RelationName {
    RelationName::new(&format!("{relation} in demand"))
}

/// The atom that holds when the head of `rule` is in demand, if that head is a member.
fn demand_literal(rule: &Rule, bound: &Bound) -> Option<Literal> {
    let term = |&column: &usize| match &rule.head.args[column] {
        Expr::Var(var) => Term::Var(*var),
        Expr::Const(value) => Term::Const(value.clone()),
        _ => Term::Wildcard,
    };
    let args = bound.get(&rule.head.relation)?.iter().map(term).collect();
    Some(Literal {
        kind: LiteralKind::Atom(Atom { relation: demand_name(rule.head.relation), args }),
        span: rule.span,
    })
}

fn guard(program: &mut Program, rules: &[&Rule], bound: &Bound) {
    for (&name, columns) in bound {
        let relation = &program.relations[&name];
        let columns = columns.iter().map(|&column| relation.columns[column].clone()).collect();
        let demand = Relation { columns, visibility: Visibility::Internal, span: relation.span };
        program.relations.insert(demand_name(name), demand);
    }
    for rule in &mut program.rules {
        rule.body.extend(demand_literal(rule, bound));
    }
    for &rule in rules {
        for Use { atom, after, .. } in uses(rule, bound) {
            let arg = |&column: &usize| match &atom.args[column] {
                Term::Var(var) => Some(Expr::Var(*var)),
                Term::Const(value) => Some(Expr::Const(value.clone())),
                Term::Wildcard => None,
            };
            let args = bound[&atom.relation].iter().filter_map(arg).collect();
            let head = Head { relation: demand_name(atom.relation), args };
            // Asking for just what is asked of the rule itself adds nothing.
            let own = demand_literal(rule, bound).map(|it| it.kind);
            let asked = Rule { head, body: after, ..rule.clone() };
            let terms = bound[&atom.relation].iter().map(|&it| atom.args[it].clone()).collect();
            if own != Some(LiteralKind::Atom(Atom { relation: asked.head.relation, args: terms })) {
                program.rules.push(asked);
            }
        }
    }
}
