//! Explanations of uncertain rows, in terms of the source text.

use itertools::Itertools;
use tidelog_engine::{
    self as engine, Cause, Fact, RelationName, Span, Statement, SummaryKind, Value,
};
use tidelog_probability::{Blocked, Explained, Hindrance, Reason, as_written};

use super::proof::{keyed, tuple};
use super::read::{Pattern, matches, spell, spell_row};
use super::tags::exactly;
use super::{Basis, Obstacle, Proof, Rule, Session};

impl Session {
    /// The proof of a `row` that holds for this `reason`. Of the derived rows, none has its probability.
    pub(super) fn probable_proof(
        &self,
        relation: RelationName,
        row: &[Value],
        reason: &Reason,
    ) -> Proof {
        let claim =
            if self.is_internal(relation) { "…".to_owned() } else { spell_row(relation, row) };
        match reason {
            &Reason::Stated(tag) => {
                Proof { probability: tag, tag, ..Proof::leaf(claim, Basis::Stated) }
            }
            Reason::Derived(rule, premises) => {
                let premises = premises.iter().flat_map(|it| self.probable_premise(it)).collect();
                Proof { premises, ..Proof::leaf(claim, Basis::Rule(self.explaining_rule(*rule))) }
            }
            Reason::Repeated => Proof::leaf(claim, Basis::Repeated),
            Reason::Elided => Proof::leaf(claim, Basis::Elided),
        }
    }

    fn probable_premise(&self, premise: &Explained) -> Vec<Proof> {
        let leaf = |claim, basis, probability: &f64| Proof {
            probability: Some(*probability),
            ..Proof::leaf(claim, basis)
        };
        let spell = |values: &[Value]| tuple(&values.iter().collect_vec());
        vec![match premise {
            Explained::Certain(premise) => return self.premises(std::slice::from_ref(premise)),
            Explained::Row { relation, row, reason } => self.probable_proof(*relation, row, reason),
            Explained::Absent { relation, pattern, span, probability } => {
                leaf(self.absence_claim(*relation, pattern, *span), Basis::Absent, probability)
            }
            Explained::Applies(tag) => leaf("the rule applies".to_owned(), Basis::Condition, tag),
            Explained::Result { summary, key, result, probability, size, rows } => {
                let claim =
                    keyed(format!("{} = {}", name(&summary.kind), spell(result)), key, spell);
                let premises =
                    rows.iter().map(|(row, p)| leaf(spell(row), Basis::GroupRow, p)).collect();
                Proof { premises, ..leaf(claim, Basis::Aggregate(*size), probability) }
            }
        }]
    }

    /// What a derivation of a row of `relation` that matches `pattern` is `blocked` by.
    pub(super) fn blocking(
        &self,
        relation: RelationName,
        pattern: &Pattern,
        blocked: Blocked,
    ) -> (Obstacle, Cause) {
        let zero = |what: String| format!("{what}, whose probability is 0");
        let (condition, cause) = match blocked.hindrance {
            Hindrance::Tag => ("its tag, which is 0".to_owned(), Cause::Other),
            Hindrance::Premise(relation, row) => {
                (zero(spell_row(relation, &row)), Cause::Missing(relation, exactly(&row)))
            }
            Hindrance::Literal(span) => (zero(self.on_one_line(span)), Cause::Other),
            Hindrance::Conflict((relation, row), rival) => {
                let needed = spell_row(relation, &row);
                let conflict = match rival {
                    Some(rival) => format!(
                        "{needed} and {}, which conflict: they are in one set",
                        spell_row(relation, &rival)
                    ),
                    None => format!("{needed} and its absence, which conflict"),
                };
                (conflict, Cause::Other)
            }
            Hindrance::Together => {
                ("its premises, whose proofs never hold together".to_owned(), Cause::Other)
            }
        };
        let rule = match blocked.rule {
            Some(span) => self.explaining_rule(span),
            None => self.impossible_statement(relation, pattern),
        };
        let (condition, is_statement) = (Some(condition), blocked.rule.is_none());
        (Obstacle { rule, condition, given: Vec::new(), missing: None, is_statement }, cause)
    }

    /// The statement of a matching row of `relation` with the tag 0.
    fn impossible_statement(&self, relation: RelationName, pattern: &Pattern) -> Rule {
        let is_it = |fact: &&Fact| {
            Statement::from_values(fact.row.clone())
                .is_some_and(|it| it.tag == 0.0 && matches(pattern, &it.row))
        };
        let written = self.program().facts.of(relation.statements()).find(is_it);
        let location = written.map_or_else(
            || "an edit or a data file".to_owned(),
            |it| self.rule_at(it.span).location,
        );
        Rule::of_fact(format!("0::{}", spell(relation, pattern)), location)
    }
}

/// What the engine has found in the rules of an uncertain relation, unless it is in one that nobody wrote.
pub(super) fn obstacle_as_written(mut obstacle: engine::Obstacle) -> Option<engine::Obstacle> {
    obstacle.text = as_written(&obstacle.text);
    if obstacle.text.contains('#') {
        // So it is shown as it is written, and not by the names of what it was rewritten to.
        (obstacle.text, obstacle.cause) = ("_1".to_owned(), Cause::Other);
    }
    if let Cause::Missing(relation, _) = &mut obstacle.cause {
        *relation = RelationName::new(&as_written(relation.as_str()));
    }
    (obstacle.rule != Span::default()).then_some(obstacle)
}

fn name(kind: &SummaryKind) -> &'static str {
    use SummaryKind::*;
    match kind {
        Count => "count",
        Sum => "sum",
        Product => "prod",
        Mean => "avg",
        Joined(_) => "string_join",
        Extreme { greatest: true, .. } => "max",
        Extreme { .. } => "min",
        Exists | ExistsInDomain => "exists",
        Sorted { values: 0, .. } => "enumerate",
        Sorted { .. } => "sort",
        MostProbable(_) => "top",
        Ranked { .. } => "rank",
        Normalized => "normalize",
        Softmax => "softmax",
        WeightedSum => "weighted_sum",
        WeightedMean => "weighted_avg",
        CertainOnly(name) => name.as_str(),
    }
}
