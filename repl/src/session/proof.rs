//! Proof trees in terms of the source text.

use std::collections::BTreeMap;
use std::fmt;

use itertools::Itertools;
use tidelog_engine::{self as engine, GroupProof, Premise, Reason, Value, Visibility};
use tidelog_frontends::{Source, Wording};

use super::read::{spell, spell_row};
use super::{Rule, Session};

/// Why something holds, displayed as a tree and the rules that it uses. No claim occurs below itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Proof {
    /// What holds: a fact such as `edge(1, 2)`, a negation, a condition or an aggregate.
    pub claim: String,
    /// What kind of step this is.
    pub basis: Basis,
    /// What the step rests on.
    pub premises: Vec<Proof>,
}

/// The kind of one step of a [`Proof`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// The claim is a stated fact.
    Stated,
    /// This rule derives the claim from the premises.
    Rule(Rule),
    /// No row matches a negated atom.
    Absent,
    /// A condition or computation holds.
    Condition,
    /// An aggregate has this result for a group of so many rows. The premises show the first few.
    Aggregate(usize),
    /// The claim is a row of an aggregate's group, because of the premises.
    GroupRow,
    /// The claim is proved earlier in the tree.
    Repeated,
    /// The claim is derived, but the tree is cut here. Ask about it to go on.
    Elided,
}

impl Session {
    pub(super) fn proof(&self, proof: &engine::Proof) -> Proof {
        let (basis, premises) = match &proof.reason {
            Reason::Stated => (Basis::Stated, Vec::new()),
            Reason::Derived { rule, premises } => {
                (Basis::Rule(self.rule_at(*rule)), self.premises(premises))
            }
            Reason::Repeated => (Basis::Repeated, Vec::new()),
            _ => (Basis::Elided, Vec::new()),
        };
        Proof { claim: spell_row(proof.relation, &proof.row), basis, premises }
    }

    fn premises(&self, premises: &[Premise]) -> Vec<Proof> {
        let leaf = |claim, basis| vec![Proof { claim, basis, premises: Vec::new() }];
        let describe = |premise: &Premise| match premise {
            Premise::Condition { span, .. } | Premise::Group(GroupProof { span, .. })
                if span.range().is_empty() =>
            {
                Vec::new()
            }
            Premise::Holds(proof) => vec![self.proof(proof)],
            Premise::Absent { relation, pattern, span } => {
                let claim = match self.program().relations.get(relation).map(|it| it.visibility) {
                    Some(Visibility::Internal) | None => self.on_one_line(*span),
                    _ => format!("not {}", spell(*relation, pattern)),
                };
                leaf(claim, Basis::Absent)
            }
            Premise::Condition { text, span } => {
                leaf(self.readable(text.clone(), *span), Basis::Condition)
            }
            Premise::Group(group) => self.group(group),
            _ => Vec::new(),
        };
        premises.iter().flat_map(describe).collect()
    }

    fn group(&self, group: &GroupProof) -> Vec<Proof> {
        let (claim, rows) = match Wording::of(group) {
            Some(Wording::Through(row)) => {
                return row.map_or_else(Vec::new, |row| self.premises(&group.rows[row].1));
            }
            Some(Wording::Told { claim, rows }) => (claim, rows),
            None => {
                let language = self.sources.get(group.span.source).map(Source::language);
                let is_shown = |it: &&Value| !language.is_some_and(|by| Wording::omits(by, it));
                let spell = |values: &[Value]| tuple(&values.iter().filter(is_shown).collect_vec());
                (result(group, spell), group.rows.iter().map(|(row, _)| spell(row)).collect())
            }
        };
        let rows = rows.into_iter().zip(&group.rows).map(|(claim, (_, premises))| Proof {
            claim,
            basis: Basis::GroupRow,
            premises: self.premises(premises),
        });
        let premises = self.premises(&group.domain).into_iter().chain(rows).collect();
        vec![Proof { claim, basis: Basis::Aggregate(group.size), premises }]
    }
}

fn result(group: &GroupProof, tuple: impl Fn(&[Value]) -> String) -> String {
    let claim = format!("{} = {}", group.aggregator, tuple(&group.result));
    if group.key.is_empty() { claim } else { format!("{claim} for the key {}", tuple(&group.key)) }
}

fn tuple(values: &[&Value]) -> String {
    match values {
        [value] => value.to_string(),
        _ => format!("({})", values.iter().format(", ")),
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rules = BTreeMap::new();
        self.draw(f, "", &mut rules)?;
        rules.iter().try_for_each(|(number, rule)| write!(f, "\nrule {number}: {rule}"))
    }
}

impl Proof {
    /// Notes the numbered `rules` that it names, whose text would make every line wrap.
    fn draw<'a>(
        &'a self,
        f: &mut fmt::Formatter<'_>,
        indent: &str,
        rules: &mut BTreeMap<usize, &'a Rule>,
    ) -> fmt::Result {
        let claim = &self.claim;
        let shown = self.premises.iter().filter(|it| it.basis == Basis::GroupRow).count();
        match &self.basis {
            Basis::Stated => write!(f, "{claim}  [fact]"),
            Basis::Rule(rule @ Rule { number: Some(number), .. }) => {
                rules.insert(*number, rule);
                write!(f, "{claim}  [rule {number}, {}]", rule.location)
            }
            Basis::Rule(rule) => write!(f, "{claim}  [{}: {rule}]", rule.location),
            Basis::Absent | Basis::Condition => write!(f, "{claim}"),
            Basis::Aggregate(1) => write!(f, "{claim}  [over 1 row]"),
            Basis::Aggregate(size) if shown == *size => write!(f, "{claim}  [over {size} rows]"),
            Basis::Aggregate(size) => write!(f, "{claim}  [over {size} rows, {shown} shown]"),
            Basis::GroupRow => write!(f, "row {claim}"),
            Basis::Repeated => write!(f, "{claim}  [proved above]"),
            Basis::Elided => write!(f, "{claim}  [derived; ask why to go on]"),
        }?;
        for (position, premise) in self.premises.iter().enumerate() {
            let is_last = position + 1 == self.premises.len();
            let (branch, trunk) = if is_last { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            write!(f, "\n{indent}{branch}")?;
            premise.draw(f, &format!("{indent}{trunk}"), rules)?;
        }
        Ok(())
    }
}
