//! Splitting a clause, so that sums are taken before the products that would multiply their terms.
//!
//! `total(a + b + c + d)` over four digits has 10,000 derivations. But the rest of the rule needs only `a + b`
//! of the first two, which has 19 values. With a *part* for that and one for `a + b + c`, there are 570. This is
//! variable elimination, and the distributive law keeps the values the same.
//!
//! A part takes the other atoms of the clause as filters. So it has no derivation that leads to nothing, and an
//! unlucky split costs little more than the whole clause would.

use std::collections::BTreeSet;

use itertools::Itertools;
use tidelog_engine::{Atom, Expr, Head, Literal, LiteralKind, RelationName, Span, Term, Var};

use super::{Clause, Item, might};

/// Each part repeats most of the body, so a longer clause stays whole.
const MOST_ITEMS: usize = 64;

type Vars = BTreeSet<Var>;

/// The parts of `clause`, each before those that read it, and what is left of it. `name` gives each part's name.
pub(super) fn factor(
    clause: &Clause,
    mut name: impl FnMut(usize) -> RelationName,
) -> Option<(Vec<Clause>, Clause)> {
    if clause.items.len() > MOST_ITEMS {
        return None;
    }
    let (first_made_up, mut rest, mut parts) =
        (Var(clause.variables.len() as u32), clause.clone(), Vec::new());
    name_subexpressions(&mut rest);
    while let Some(inside) = best_part(&rest).filter(|_| rest.items.len() <= 2 * MOST_ITEMS) {
        parts.push(split_off(&mut rest, &inside, name(parts.len()), first_made_up));
    }
    (!parts.is_empty()).then_some((parts, rest))
}

/// Gives a variable to each expression that merges several variables into one value.
fn name_subexpressions(clause: &mut Clause) {
    let (mut args, items) =
        (std::mem::take(&mut clause.head.args), std::mem::take(&mut clause.items));
    for mut item in items {
        if let Some(LiteralKind::Condition(expr) | LiteralKind::Bind(_, expr)) = &mut item.literal {
            name_operands(expr, clause);
        }
        clause.items.push(item);
    }
    args.iter_mut().for_each(|arg| name_expression(arg, clause));
    clause.head.args = args;
}

fn name_operands(expr: &mut Expr, clause: &mut Clause) {
    match expr {
        Expr::Unary(_, operand) => name_expression(operand, clause),
        Expr::Binary(_, operands) => operands.iter_mut().for_each(|it| name_expression(it, clause)),
        Expr::Call(_, operands) => operands.iter_mut().for_each(|it| name_expression(it, clause)),
        // The branch that is not taken may fail.
        Expr::If(_) | Expr::Var(_) | Expr::Const(_) => {}
    }
}

fn name_expression(expr: &mut Expr, clause: &mut Clause) {
    name_operands(expr, clause);
    if !expr.vars().iter().all_equal() {
        let var = clause.add_variable(clause.type_of(expr));
        let (binding, end) =
            (LiteralKind::Bind(var, std::mem::replace(expr, var.into())), clause.span.end);
        clause.items.push(Item::certain(binding, Span { start: end, ..clause.span }));
    }
}

/// Which items make the part with the fewest variables, of those that are worth having.
fn best_part(clause: &Clause) -> Option<Vec<bool>> {
    let (vars, in_head) = (clause.items.iter().map(Item::vars).collect_vec(), clause.head_vars());
    let part_without = |eliminated: &Var| {
        let own: Vars =
            vars.iter().filter(|it| it.contains(eliminated)).flatten().copied().collect();
        let mut inside = Vec::new();
        for (item, vars) in clause.items.iter().zip(&vars) {
            (!item.is_recursive || !vars.contains(eliminated)).then_some(())?;
            inside.push(!item.is_recursive && vars.is_subset(&own));
        }
        let items = |wanted| {
            clause.items.iter().zip(&inside).filter(move |it| *it.1 == wanted).map(|it| it.0)
        };
        let has_premise = items(true).any(|it| it.premise.is_some());
        let multiplies = items(false).any(|it| it.premise.is_some() && !it.vars().is_subset(&own));
        let is_grounded =
            own.is_subset(&grounded(items(true).filter_map(|it| it.literal.as_ref())));
        (has_premise && multiplies && is_grounded).then(|| (own.len(), inside.clone()))
    };
    let local = vars.iter().flatten().filter(|it| !in_head.contains(it)).sorted().dedup();
    local.filter_map(part_without).min_by_key(|it| it.0).map(|it| it.1)
}

/// The variables that `literals` give values to.
fn grounded<'a>(literals: impl Iterator<Item = &'a LiteralKind>) -> Vars {
    let (mut waiting, mut bound) = (literals.collect_vec(), Vars::new());
    while let Some(ready) = waiting.iter().position(|it| is_ready(it, &bound)) {
        bound.extend(waiting.swap_remove(ready).binds());
    }
    bound
}

fn is_ready(literal: &LiteralKind, bound: &Vars) -> bool {
    literal.needs().iter().all(|it| bound.contains(it))
}

/// Moves the items that are `inside` to a part, which `rest` then reads in their place.
fn split_off(rest: &mut Clause, inside: &[bool], name: RelationName, first_made_up: Var) -> Clause {
    let (items, outside): (Vec<_>, Vec<_>) =
        std::mem::take(&mut rest.items).into_iter().zip(inside).partition(|it| *it.1);
    let [items, outside] = [items, outside].map(|it| it.into_iter().map(|it| it.0).collect_vec());
    let needed: Vars = outside.iter().flat_map(Item::vars).chain(rest.head_vars()).collect();
    let own: Vars = items.iter().flat_map(Item::vars).collect();
    let columns = &own & &needed;

    // A filter that computed with the merged values would go through all the derivations after all.
    let plain = outside.iter().filter(|it| it.vars().iter().all(|&var| var < first_made_up));
    let mut filters: Vec<Literal> = plain.filter_map(Item::evaluated).collect();
    let own_literals = items.iter().filter_map(|it| it.literal.as_ref());
    let bound = grounded(own_literals.chain(filters.iter().map(|it| &it.kind)));
    filters.retain(|it| is_ready(&it.kind, &bound));

    let args = columns.iter().copied().map(Term::Var).collect_vec();
    let read = Item {
        premise: Some(Atom { relation: name, args: args.clone() }),
        ..Item::certain(LiteralKind::Atom(Atom { relation: might(name), args }), items[0].span)
    };
    rest.items = outside;
    rest.items.insert(inside.iter().take_while(|it| !**it).count(), read);
    let head = Head { relation: name, args: columns.into_iter().map(Expr::Var).collect() };
    Clause { head, items, filters, variables: rest.variables.clone(), span: rest.span }
}
