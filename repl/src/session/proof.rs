//! Proof trees in terms of the source text.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZeroUsize;

use itertools::Itertools;
use tidelog_engine::{
    self as engine, GroupProof, Premise, Reason, RelationName, Span, Value, Visibility,
};
use tidelog_frontends::{Source, Wording};

use super::read::{Pattern, spell, spell_row};
use super::{Rule, Session};

/// Enough for a walk over the deepest proof, even in an unoptimised build.
const STACK_BYTES: usize = 64 << 20;

pub(super) fn with_deep_stack<T>(walk: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, walk)
}

/// Why something holds, displayed as a tree and the rules that it uses. No claim occurs below itself.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Proof {
    /// What holds: a fact such as `edge(1, 2)`, a negation, a condition or an aggregate.
    pub claim: String,
    /// What kind of step this is.
    pub basis: Basis,
    /// What the step rests on.
    pub premises: Vec<Proof>,
    /// Under a provenance, that of the row at the root, and that of each leaf which is not sure.
    pub probability: Option<f64>,
    /// If the claim is stated with a tag, that tag. At the root, other statements and rules may add to it.
    pub tag: Option<f64>,
}

/// A probability is never NaN.
impl Eq for Proof {}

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
    /// The claim is the first of a chain of steps that are [folded](Proof::folded) away. The premise is the
    /// step that comes after them.
    Chain {
        /// How many there are.
        steps: usize,
        /// The rules that they use.
        rules: Vec<Rule>,
    },
    /// The claim was derived from rows that a subsumption has removed since.
    Outlived,
}

impl Session {
    pub(super) fn proof(&self, proof: &engine::Proof) -> Proof {
        let (basis, premises) = match &proof.reason {
            Reason::Stated => (Basis::Stated, Vec::new()),
            Reason::Derived { rule, premises } => {
                (Basis::Rule(self.explaining_rule(*rule)), self.premises(premises))
            }
            Reason::Repeated => (Basis::Repeated, Vec::new()),
            Reason::Outlived => (Basis::Outlived, Vec::new()),
            _ => (Basis::Elided, Vec::new()),
        };
        let claim = match self.offers().iter().find(|it| it.stated == proof.relation) {
            Some(offers) => spell_row(offers.relation, &proof.row),
            // The proof was cut within a step that nobody wrote.
            None if self.is_internal(proof.relation) => "…".to_owned(),
            None => spell_row(proof.relation, &proof.row),
        };
        Proof { premises, ..Proof::leaf(claim, basis) }
    }

    pub(super) fn is_internal(&self, relation: RelationName) -> bool {
        self.program()
            .relations
            .get(&relation)
            .is_none_or(|it| it.visibility == Visibility::Internal)
    }

    pub(super) fn premises(&self, premises: &[Premise]) -> Vec<Proof> {
        let leaf = |claim, basis| vec![Proof::leaf(claim, basis)];
        let describe = |premise: &Premise| match premise {
            Premise::Condition { span, .. }
            | Premise::Absent { span, .. }
            | Premise::Group(GroupProof { span, .. })
                if span.range().is_empty() =>
            {
                Vec::new()
            }
            Premise::Holds(proof) => vec![self.proof(proof)],
            Premise::Absent { relation, pattern, span } => {
                leaf(self.absence_claim(*relation, pattern, *span), Basis::Absent)
            }
            Premise::Condition { text, span } => {
                leaf(self.readable(text.clone(), *span), Basis::Condition)
            }
            Premise::Group(group) => self.group(group),
            _ => Vec::new(),
        };
        let described = premises.iter().flat_map(describe);
        // Both ends of an equivalence lead to the least element of their class, often by the same facts.
        match premises.iter().any(|it| matches!(it, Premise::Group(it) if self.is_unwritten(it))) {
            true => described.unique_by(|it| it.claim.clone()).collect(),
            false => described.collect(),
        }
    }

    /// The claim of the negation at `span`, which no row of `relation` matches.
    pub(super) fn absence_claim(
        &self,
        relation: RelationName,
        pattern: &Pattern,
        span: Span,
    ) -> String {
        match self.is_internal(relation) {
            true => self.on_one_line(span),
            false => format!("not {}", spell(relation, pattern)),
        }
    }

    fn is_unwritten(&self, group: &GroupProof) -> bool {
        self.offers_declared_at(group.span).is_some()
    }

    fn group(&self, group: &GroupProof) -> Vec<Proof> {
        if self.is_unwritten(group) {
            return group
                .rows
                .first()
                .map_or_else(Vec::new, |(_, premises)| self.premises(premises));
        }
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
            premises: self.premises(premises),
            ..Proof::leaf(claim, Basis::GroupRow)
        });
        let premises = self.premises(&group.domain).into_iter().chain(rows).collect();
        vec![Proof { premises, ..Proof::leaf(claim, Basis::Aggregate(group.size)) }]
    }
}

fn result(group: &GroupProof, tuple: impl Fn(&[Value]) -> String) -> String {
    keyed(format!("{} = {}", group.aggregator, tuple(&group.result)), &group.key, tuple)
}

pub(super) fn keyed(claim: String, key: &[Value], tuple: impl Fn(&[Value]) -> String) -> String {
    if key.is_empty() { claim } else { format!("{claim} for the key {}", tuple(key)) }
}

pub(super) fn tuple(values: &[&Value]) -> String {
    match values {
        [value] => value.brief(),
        _ => format!("({})", values.iter().map(|it| it.brief()).format(", ")),
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        with_deep_stack(|| self.draw(f, ""))?;
        self.legend().try_for_each(|line| write!(f, "\n{line}"))
    }
}

impl Proof {
    /// The most levels of rules that a proof has.
    pub const MAX_DEPTH: NonZeroUsize = NonZeroUsize::new(1000).unwrap();

    pub(super) fn leaf(claim: String, basis: Basis) -> Self {
        Self { claim, basis, premises: Vec::new(), probability: None, tag: None }
    }

    /// This step and all beneath it, from the top down.
    pub(crate) fn steps(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            waiting.pop().inspect(|step| waiting.extend(step.premises.iter().rev()))
        })
    }

    /// A line for each numbered rule that it uses. Their texts would make the lines of the tree wrap.
    pub(crate) fn legend(&self) -> impl Iterator<Item = String> {
        let rules = self.steps().flat_map(|step| match &step.basis {
            Basis::Rule(rule) => std::slice::from_ref(rule),
            Basis::Chain { rules, .. } => rules,
            _ => &[],
        });
        let numbered: BTreeMap<_, _> = rules.filter_map(|it| Some((it.number?, it))).collect();
        numbered.into_iter().map(|(number, rule)| format!("rule {number}: {rule}"))
    }

    /// The claim, as the tree shows it.
    pub(crate) fn heading(&self) -> String {
        let tag = self.probability.map(|it| format!("{}::", Value::F64(it.into())));
        let noun = if self.basis == Basis::GroupRow { "row " } else { "" };
        format!("{noun}{}{}", tag.unwrap_or_default(), self.claim)
    }

    /// The basis in words, unless the claim speaks for itself.
    pub(crate) fn remark(&self) -> Option<String> {
        let shown = self.premises.iter().filter(|it| it.basis == Basis::GroupRow).count();
        let name = |rule: &Rule| {
            rule.number.map_or_else(|| rule.location.clone(), |it| format!("rule {it}"))
        };
        Some(match &self.basis {
            Basis::Absent | Basis::Condition | Basis::GroupRow => return None,
            Basis::Stated => match self.tag.filter(|&it| Some(it) != self.probability) {
                Some(tag) => format!("fact, with the tag {}", Value::F64(tag.into())),
                None => "fact".to_owned(),
            },
            Basis::Rule(rule @ Rule { number: Some(_), .. }) => {
                format!("{}, {}", name(rule), rule.location)
            }
            Basis::Rule(rule) => format!("{}: {rule}", rule.location),
            Basis::Aggregate(1) => "over 1 row".to_owned(),
            Basis::Aggregate(size) if shown == *size => format!("over {size} rows"),
            Basis::Aggregate(size) => format!("over {size} rows, {shown} shown"),
            Basis::Repeated => "proved above".to_owned(),
            Basis::Elided => "derived; ask why to go on".to_owned(),
            Basis::Chain { steps, rules } => {
                format!("{steps} steps by {}, folded", rules.iter().map(name).format(" and "))
            }
            Basis::Outlived => "derived from rows that were removed later".to_owned(),
        })
    }

    fn draw(&self, f: &mut fmt::Formatter<'_>, indent: &str) -> fmt::Result {
        f.write_str(&self.heading())?;
        self.remark().map_or(Ok(()), |remark| write!(f, "  [{remark}]"))?;
        for (position, premise) in self.premises.iter().enumerate() {
            let is_last = position + 1 == self.premises.len();
            let (branch, trunk) = if is_last { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            write!(f, "\n{indent}{branch}")?;
            premise.draw(f, &format!("{indent}{trunk}"))?;
        }
        Ok(())
    }
}
