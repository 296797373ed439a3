//! Finding where each rule fails to derive a row.

use itertools::Itertools;

use super::offers::WrittenRules;
use super::solve::{Solution, head_conditions, shared_vars};
use super::{Cause, Obstacle, Offers, Pattern, Selection};
use crate::lower::Vars;
use crate::{Error, Expr, Literal, LiteralKind, RelationName, Rule, Session, Value, Visibility};

/// The first obstacle of each rule of `relation`.
pub(super) fn obstacles(
    session: &Session,
    rules: &WrittenRules<'_>,
    relation: RelationName,
    pattern: &Pattern,
) -> Result<Vec<Obstacle>, Error> {
    let mut finder = Finder { session, rules, entered: Vec::new() };
    match rules.offers_of(relation) {
        Some(offers) => finder.in_offers(offers, pattern),
        None => finder.in_relation(relation, pattern),
    }
}

struct Finder<'a> {
    session: &'a Session,
    rules: &'a WrittenRules<'a>,
    /// The relations that have been looked into. None is looked into twice.
    entered: Vec<RelationName>,
}

impl Finder<'_> {
    fn in_relation(
        &mut self,
        relation: RelationName,
        pattern: &Pattern,
    ) -> Result<Vec<Obstacle>, Error> {
        self.entered.push(relation);
        let mut found = Vec::new();
        for rule in self.rules.of(relation) {
            found.extend(self.in_rule(rule, pattern)?);
        }
        Ok(distinct(found))
    }

    fn in_offers(&mut self, offers: &Offers, pattern: &Pattern) -> Result<Vec<Obstacle>, Error> {
        let (session, offering, mut found) = (self.session, offers.offering(pattern), Vec::new());
        let refusal = offers
            .selection
            .as_ref()
            .map(|it| self.refusal(offers.relation, it, pattern))
            .transpose()?;
        let refused = |rule| {
            let (text, given) = Default::default();
            refusal.clone().map(|cause| Obstacle { rule, span: rule, text, given, cause })
        };
        if !session.stated(offers.stated, pattern)?.is_empty() {
            found.extend(refused(session.program.relations[&offers.pool].span));
        }
        for rule in self.rules.of(offers.pool) {
            if self.rules.is_machinery(rule.span) {
                continue;
            }
            let body = rule.body.iter().map(|it| it.kind.clone());
            match session.solve(rule, body.chain(head_conditions(rule, &offering)), &[])?.next() {
                Some(_) => found.extend(refused(rule.span)),
                None => found.extend(self.in_rule(rule, &offering)?),
            }
        }
        Ok(distinct(found))
    }

    fn refusal(
        &self,
        relation: RelationName,
        selection: &Selection,
        pattern: &Pattern,
    ) -> Result<Cause, Error> {
        let mut rival = None;
        for key in &selection.keys {
            let in_key = |column| pattern.get(column).filter(|_| key.contains(&column))?.clone();
            if rival.is_none() && key.iter().all(|&column| in_key(column).is_some()) {
                let agreeing = (0..pattern.len()).map(in_key).collect_vec();
                rival = self.session.matching(relation, &agreeing)?.rows().next();
            }
        }
        Ok(Cause::Refused { by: selection.name, rival })
    }

    /// An obstacle in an internal relation is followed to that relation's own.
    fn in_rule(&mut self, rule: &Rule, pattern: &Pattern) -> Result<Vec<Obstacle>, Error> {
        let (literal, known) = first_failure(self.session, rule, pattern)?;
        let beneath = literal.and_then(|it| internal_source(self.session, &it.kind, &known));
        let is_open = |(inner, _): &(RelationName, _)| {
            !self.entered.contains(inner)
                && !self.rules.is_machinery(self.session.program.relations[inner].span)
        };
        let deeper = match beneath.filter(is_open) {
            Some((inner, pattern)) if self.session.matching(inner, &pattern)?.is_empty() => {
                self.in_relation(inner, &pattern)?
            }
            _ => Vec::new(),
        };
        Ok(if deeper.is_empty() { vec![self.obstacle(rule, literal, &known)] } else { deeper })
    }

    fn obstacle(&self, rule: &Rule, literal: Option<&Literal>, known: &Solution) -> Obstacle {
        let atom = literal.and_then(|it| self.rules.atom(&it.kind));
        let text = known.spell(rule, |speller| match (&atom, literal) {
            (Some(atom), _) => format!("{}({})", atom.relation, speller.terms(&atom.args)),
            (None, Some(literal)) => speller.literal(&literal.kind),
            (None, None) => format!("{}({})", rule.head.relation, speller.exprs(&rule.head.args)),
        });
        let given = known
            .0
            .iter()
            .map(|(var, value)| (rule.variables[var.index()].name.clone(), value.clone()));
        let relations = &self.session.program.relations;
        let missing = atom.filter(|it| relations[&it.relation].visibility != Visibility::Internal);
        Obstacle {
            rule: rule.span,
            span: literal.map_or(rule.span, |it| it.span),
            text,
            given: given.collect(),
            cause: missing
                .map_or(Cause::Other, |it| Cause::Missing(it.relation, known.pattern(&it.args))),
        }
    }
}

fn distinct(obstacles: Vec<Obstacle>) -> Vec<Obstacle> {
    obstacles.into_iter().unique_by(|it| (it.span, it.text.clone())).collect()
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
