//! Making a transitive closure linear.
//!
//! `path(a, c) = path(a, b) and path(b, c)` derives each pair once for every point between its ends, and
//! carries no column. Extending a path by one step at a time gives the same pairs.

use itertools::Itertools;

use super::rules::Rules;
use crate::{Expr, LiteralKind, RelationName, Rule, Term};

impl Rules<'_> {
    /// Does so if `members` is one relation whose only recursive rule says that it is transitive.
    pub(super) fn linearise(&mut self, members: &[RelationName]) {
        let &[closure] = members else { return };
        let recursive = self.of(closure).iter().filter(|it| it.reads_any(members)).exactly_one();
        let Some(second) = recursive.ok().and_then(second_leg) else { return };
        self.separate_facts(closure);
        let steps = self.declare(closure, "in one step", &self.types(closure));
        for mut rule in self.take(closure) {
            if !rule.reads_any(members) {
                rule.head.relation = steps;
            } else if let LiteralKind::Atom(leg) = &mut rule.body[second].kind {
                leg.relation = steps;
                self.add(self.copying(steps, closure, rule.span));
            }
            self.add(rule);
        }
    }
}

/// The position of `path(b, c)`, if `rule` is `path(a, c) = path(a, b) and path(b, c)`.
fn second_leg(rule: &Rule) -> Option<usize> {
    let ends = |position: usize| match &rule.body.get(position)?.kind {
        LiteralKind::Atom(atom) if atom.relation == rule.head.relation => match atom.args[..] {
            [Term::Var(from), Term::Var(to)] => Some((from, to)),
            _ => None,
        },
        _ => None,
    };
    let (&[Expr::Var(a), Expr::Var(c)], 2) = (&rule.head.args[..], rule.body.len()) else {
        return None;
    };
    (0..2).find(|&second| {
        let legs = ends(1 - second).zip(ends(second));
        legs.is_some_and(|((from, b), rest)| {
            from == a && rest == (b, c) && [a, b, c].iter().all_unique()
        })
    })
}
