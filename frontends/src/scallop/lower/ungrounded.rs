//! Saying which variable is not grounded, and what to do about it.

use tidelog_engine::{LiteralKind, Span, Var};

use super::Statement;
use super::goal::{Conjunction, Goal, GoalKind, Need, Vars, extent};
use super::ground::Grounding;
use crate::Diagnostic;
use crate::common::diagnostic::Checked;

impl Statement<'_, '_> {
    /// Checks one of the `alternatives` of a body, and gives what it grounds.
    pub(super) fn check_grounded(
        &self,
        conjunction: &Conjunction,
        alternatives: &[Conjunction],
    ) -> Checked<Grounding> {
        let grounding = Grounding::of(conjunction);
        let stuck: Vec<&Goal> = conjunction
            .iter()
            .map(|goal| &**goal)
            .filter(|goal| !grounding.is_ready(goal, |_| true))
            .collect();
        let culprits = stuck.iter().flat_map(|&goal| {
            let needed = match &goal.kind {
                GoalKind::Holds(literal) | GoalKind::Absent(literal) => literal.needs(),
                _ => goal.vars.clone(),
            };
            needed.into_iter().filter(|&var| !grounding.has(&[var])).map(move |var| (goal, var))
        });
        // Blame a variable that nothing would ground, rather than one that only waits for another.
        let offered: Vars = stuck.iter().flat_map(|goal| goal.offers()).collect();
        let blamed = culprits.min_by_key(|&(goal, var)| {
            let is_required = matches!(goal.kind, GoalKind::Require(..));
            (self.variables.name(var).is_none(), offered.contains(&var), !is_required)
        });
        let Some((goal, var)) = blamed else { return Ok(grounding) };
        let name = self.variables.name(var).unwrap_or("_").trim_end_matches('\'');
        let error = self.describe(goal, name);
        Err(self.advise(error, var, name, conjunction, alternatives).into())
    }

    fn describe(&self, goal: &Goal, name: &str) -> Diagnostic {
        let error = Diagnostic::error(format!("the variable `{name}` is not grounded"));
        let place = self.mention(name, goal.span).unwrap_or(goal.span);
        let GoalKind::Require(_, need) = goal.kind else {
            return error.label(place, "nothing gives it a value");
        };
        match need {
            Need::Head | Need::Tag => error.label(place, "the body must give it a value"),
            Need::Binding => error.label(place, "the aggregate's body must give it a value"),
            Need::Domain => error.label(place, "the formula after `where` must give it a value"),
            Need::PremiseKey => error
                .label(place, "it is a key, so the left side of `implies` must ground it")
                .help(format!("name the groups with `where {name}: …`")),
            Need::ImplicitKey => error
                .label(place, "it is a key, so the aggregate must ground it")
                .note("the conjuncts around an aggregate do not ground its body")
                .help(format!("name the groups with `where {name}: …`")),
        }
    }

    fn advise(
        &self,
        error: Diagnostic,
        var: Var,
        name: &str,
        conjunction: &Conjunction,
        alternatives: &[Conjunction],
    ) -> Diagnostic {
        if !error.notes.is_empty() {
            return error;
        }
        if let Some(other) = alternatives.iter().find(|other| Grounding::of(other).has(&[var])) {
            let error = match extent(conjunction.iter().filter(|goal| !other.contains(goal))) {
                Some(branch) => error.label(branch, "this alternative does not"),
                None => error,
            };
            return error.note("each alternative of an `or` or `implies` must ground it");
        }
        let uses = conjunction.iter().filter(|goal| goal.vars.contains(&var));
        let advice = uses.filter_map(|goal| advice_for(goal, name)).next();
        let levels = self.rule.variables.levels.get(var.index()).copied().unwrap_or(2);
        if levels > 1 {
            return error.note(format!(
                "only keys and results pass into or out of an aggregate; any other `{name}` in one is local to it"
            ));
        }
        let bound =
            Grounding::of(conjunction).bound.into_iter().filter_map(|var| self.variables.name(var));
        let error = error.suggest(name, bound.chain(self.all.scope.constant_names()));
        match advice {
            _ if !error.notes.is_empty() => error,
            Some(advice) => error.help(advice),
            None if conjunction.iter().all(|goal| matches!(goal.kind, GoalKind::Require(..))) => {
                error.help(format!("a fact has no variables; a string is written `\"{name}\"`"))
            }
            None => error.help(format!("use `{name}` in a positive atom, or write `{name} == …`")),
        }
    }

    /// The first place within `span` where the variable `name` is written.
    fn mention(&self, name: &str, span: Span) -> Option<Span> {
        let mentions = self.rule.variables.mentions.iter();
        let within = mentions
            .filter(|&&(var, at)| span.to(at) == span && self.variables.name(var) == Some(name));
        within.map(|&(_, at)| at).min()
    }
}

fn advice_for(goal: &Goal, name: &str) -> Option<String> {
    Some(match &goal.kind {
        GoalKind::Absent(_) | GoalKind::Argument { in_positive_atom: false, .. } => {
            format!("a negated atom grounds nothing: use `{name}` in a positive atom too")
        }
        GoalKind::Holds(LiteralKind::Condition(_)) => {
            format!(
                "a comparison only tests: take `{name}` from an atom, or from a range as in `{name} in 0..10`"
            )
        }
        GoalKind::Holds(_) => format!(
            "the inputs of a range or built-in predicate need values: use `{name}` in an atom"
        ),
        GoalKind::Argument { .. } | GoalKind::Equal(_) => {
            "a variable is solved for only where it is the one unknown under `+` and `-`".to_owned()
        }
        GoalKind::Require(..) | GoalKind::Exact(_) => return None,
    })
}
