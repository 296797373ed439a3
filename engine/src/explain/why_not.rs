//! Finding where each rule fails to derive a row.

use itertools::Itertools;

use super::solve::{Solution, head_conditions, shared_vars};
use super::{Obstacle, Pattern};
use crate::lower::Vars;
use crate::{Error, Expr, Literal, LiteralKind, RelationName, Rule, Session, Value, Visibility};

/// The first obstacle of each rule of `relation`. An obstacle in an internal relation is followed to
/// that relation's own, unless it is among those `entered` already.
pub(super) fn obstacles(
    session: &Session,
    relation: RelationName,
    pattern: &Pattern,
    entered: &mut Vec<RelationName>,
) -> Result<Vec<Obstacle>, Error> {
    entered.push(relation);
    let mut found = Vec::new();
    for rule in session.rules_of(relation) {
        let (literal, known) = first_failure(session, rule, pattern)?;
        let beneath = literal.and_then(|it| internal_source(session, &it.kind, &known));
        let deeper = match beneath.filter(|(inner, _)| !entered.contains(inner)) {
            Some((inner, pattern)) if session.matching(inner, &pattern)?.is_empty() => {
                obstacles(session, inner, &pattern, entered)?
            }
            _ => Vec::new(),
        };
        if deeper.is_empty() {
            found.push(obstacle(rule, literal, &known));
        }
        found.extend(deeper);
    }
    Ok(found.into_iter().unique_by(|it| (it.span, it.text.clone())).collect())
}

fn obstacle(rule: &Rule, literal: Option<&Literal>, known: &Solution) -> Obstacle {
    let text = known.spell(rule, |speller| match literal {
        Some(literal) => speller.literal(&literal.kind),
        None => format!("{}({})", rule.head.relation, speller.exprs(&rule.head.args)),
    });
    let given = known
        .0
        .iter()
        .map(|(var, value)| (rule.variables[var.index()].name.clone(), value.clone()));
    Obstacle {
        rule: rule.span,
        span: literal.map_or(rule.span, |it| it.span),
        text,
        given: given.collect(),
    }
}

/// The first literal that no solution of the earlier ones satisfies, or `None` for the head, with
/// one of those solutions.
fn first_failure<'a>(
    session: &Session,
    rule: &'a Rule,
    pattern: &Pattern,
) -> Result<(Option<&'a Literal>, Solution), Error> {
    let mut known = Solution::default();
    for (arg, value) in rule.head.args.iter().zip(pattern) {
        let agrees = match (arg, value) {
            (Expr::Var(var), Some(value)) => {
                value.fits(rule.variables[var.index()].ty)
                    && known.0.entry(*var).or_insert(value.clone()) == value
            }
            (Expr::Const(constant), Some(value)) => constant == value,
            _ => true,
        };
        if !agrees {
            return Ok((None, Solution::default()));
        }
    }

    let mut bound: Vars = known.0.keys().copied().collect();
    let mut body = known
        .0
        .iter()
        .map(|(&var, value)| LiteralKind::Bind(var, value.clone().into()))
        .collect_vec();
    let mut computed_head = head_conditions(rule, pattern).collect_vec();
    let mut waiting = rule.body.iter().collect_vec();
    let is_ready =
        |literal: &LiteralKind, bound: &Vars| literal.needs().iter().all(|var| bound.contains(var));
    let shared = shared_vars(rule);
    while let Some(position) = waiting.iter().position(|it| is_ready(&it.kind, &bound)) {
        let literal = waiting.remove(position);
        bound.extend(literal.kind.binds());
        body.push(literal.kind.clone());
        let vars = shared.iter().copied().filter(|var| bound.contains(var)).collect_vec();
        let Some(any) = session.solve(rule, body.iter().cloned(), &vars)?.next() else {
            return Ok((Some(literal), known));
        };
        // As soon as the head can be computed, only solutions that give the wanted row count.
        let checked = body.len();
        body.extend(computed_head.extract_if(.., |it| is_ready(it, &bound)));
        known = match body.len() > checked {
            true => match session.solve(rule, body.iter().cloned(), &vars)?.next() {
                Some(fitting) => fitting,
                None => return Ok((None, any)),
            },
            false => any,
        };
    }
    Ok((None, known))
}

/// The internal relation in which `literal` needs a row, and the pattern of that row.
fn internal_source(
    session: &Session,
    literal: &LiteralKind,
    known: &Solution,
) -> Option<(RelationName, Vec<Option<Value>>)> {
    let (relation, terms) = match literal {
        LiteralKind::Atom(atom) => (atom.relation, &atom.args[..]),
        LiteralKind::GroupBy(group_by, output) => {
            (group_by.domain.unwrap_or(group_by.rows), &output[..group_by.keys])
        }
        _ => return None,
    };
    (session.program.relations[&relation].visibility == Visibility::Internal)
        .then(|| (relation, known.pattern(terms)))
}
