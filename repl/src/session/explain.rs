//! The rules of a session: what they are, what they derive and what they cost.

use std::fmt;
use std::num::NonZeroUsize;
use std::time::Duration;

use itertools::Itertools;
use tidelog_engine::{Extent, Feature, Offers, RelationName, Span, Value, Visibility};
use tidelog_frontends::{Diagnostic, RuleId, TokenKind};

use super::proof::with_deep_stack;
use super::{Proof, Session};
use crate::{Error, Provenance, Result, outputs};

/// A rule as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rule {
    /// Its place among the [rules](Session::rules), from 1. `None` is for a rule that another kind
    /// of statement implies.
    pub number: Option<usize>,
    /// Its source text.
    pub text: String,
    /// Where it is written, as `file:line`, or as the name of a text that holds nothing else.
    pub location: String,
    pub(super) id: Option<RuleId>,
    line: String,
}

impl Rule {
    /// What stands in the place of a rule for a fact with this `text`.
    pub(super) fn of_fact(text: String, location: String) -> Self {
        Self { number: None, line: text.clone(), text, location, id: None }
    }
}

/// The text on one line, without comments.
impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.line)
    }
}

/// What one rule has cost since it was added, summed over the workers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleCost {
    /// The rule.
    pub rule: Rule,
    /// The time spent on it.
    pub time: Duration,
    /// The rows it has produced or retracted, repeats included.
    pub derivations: u64,
    /// Its share of the memory of its relation and of the indexes that it reads.
    pub bytes: usize,
}

pub(super) fn extent_to(depth: NonZeroUsize) -> Extent {
    let depth = depth.min(Proof::MAX_DEPTH).get();
    // A level of a recursion through an aggregate takes two rows.
    Extent { depth, rows: Extent::default().rows + 2 * depth }
}

impl Session {
    /// The rules, in the order in which they were written.
    pub fn rules(&self) -> Vec<Rule> {
        let rules = self.definition.compiled.rules().enumerate();
        rules.map(|(position, rule)| self.describe(rule.span, Some(position))).collect()
    }

    /// The one of the [rules](Self::rules) with this [`number`](Rule::number), without listing the others.
    pub fn rule(&self, number: usize) -> Option<Rule> {
        let position = number.checked_sub(1)?;
        Some(self.describe(self.definition.compiled.rule(position)?.span, Some(position)))
    }

    /// A proof of the first row that matches `atom`, or `None` if there is none. Under a provenance it is the
    /// most probable one.
    ///
    /// ```
    /// # use tidelog::{Basis, Language, Options, Program, Session};
    /// let program = Program::from_text(Language::Scallop, "rel a(1)  rel b(x) = a(x)")?;
    /// let (session, _) = Session::start(&program, &Options::default())?;
    /// let proof = session.why("b(1)")?.unwrap();
    /// assert_eq!((&*proof.premises[0].claim, &proof.premises[0].basis), ("a(1)", &Basis::Stated));
    /// assert_eq!(session.why_not("b(2)")?.unwrap()[0].condition.as_deref(), Some("a(2)"));
    /// # Ok::<(), tidelog::Error>(())
    /// ```
    pub fn why(&self, atom: &str) -> Result<Option<Proof>> {
        self.prove(atom, Extent::default())
    }

    /// As [`why`](Self::why), which goes 100 levels deep, with `depth` levels of rules instead. It goes no deeper
    /// than [`Proof::MAX_DEPTH`]. A deep proof is best read [folded](Proof::folded).
    pub fn why_to_depth(&self, atom: &str, depth: NonZeroUsize) -> Result<Option<Proof>> {
        self.prove(atom, extent_to(depth))
    }

    /// Whether a row matches `atom`, whose arguments are values or `_`.
    pub fn holds(&self, atom: &str) -> Result<bool> {
        let (relation, pattern) = self.one_pattern(atom)?;
        Ok(!self.ask(|engine| engine.rows(relation, &pattern))?.is_empty())
    }

    fn prove(&self, atom: &str, extent: Extent) -> Result<Option<Proof>> {
        self.prove_pattern(self.one_pattern(atom)?, extent)
    }

    pub(super) fn prove_pattern(
        &self,
        (relation, pattern): (RelationName, Vec<Option<Value>>),
        extent: Extent,
    ) -> Result<Option<Proof>> {
        let row = match pattern.iter().cloned().collect() {
            Some(row) => Some(row),
            None => self.ask(|engine| engine.rows(relation, &pattern))?.rows().next(),
        };
        let Some(row): Option<Vec<Value>> = row else { return Ok(None) };
        if self.engine.borrow().is_uncertain(relation) {
            let found = self.ask(|it| {
                let (engine, reasoner) = it.reasoner_for(Feature::Explanations)?;
                reasoner.why(engine, (relation, &row), extent, self.offers())
            })?;
            return Ok(found.map(|(probability, reason)| {
                let (probability, row) = (Some(probability), &row);
                with_deep_stack(move || Proof {
                    probability,
                    ..self.probable_proof(relation, row, &reason)
                })
            }));
        }
        let proof = self.ask(|it| {
            it.engine_for(Feature::Explanations)?.why_within(relation, &row, extent, self.offers())
        })?;
        let probability = (self.provenance() != Provenance::Unit).then_some(1.0);
        Ok(proof.map(|proof| with_deep_stack(move || Proof { probability, ..self.proof(&proof) })))
    }

    pub(super) fn offers(&self) -> &[Offers] {
        &self.definition.compiled.annotations.offers
    }

    /// The offers of the relation that is declared at `span`. The rules and group-bys that nobody wrote for
    /// it have that span too.
    pub(super) fn offers_declared_at(&self, span: Span) -> Option<&Offers> {
        self.offers().iter().find(|it| self.program().relations[&it.pool].span == span)
    }

    /// How the rules of the relation `name` are evaluated, as lines for people to read.
    pub fn plan(&self, name: &str) -> Result<String> {
        let relation = outputs::named(self.program(), name)?.relation;
        self.ask(|it| {
            let (engine, reasoner) = it.reasoner_for(Feature::Plans)?;
            engine.plan(reasoner.derived_as(relation))
        })
    }

    /// What each rule has cost, the slowest first.
    pub fn profile(&self) -> Result<Vec<RuleCost>> {
        let describe = |it: tidelog_engine::RuleProfile| RuleCost {
            rule: self.rule_at(it.span),
            time: it.time,
            derivations: it.derivations,
            bytes: it.bytes,
        };
        Ok(self
            .ask(|it| it.engine_for(Feature::Profiles)?.profile())?
            .into_iter()
            .map(describe)
            .collect())
    }

    pub(super) fn one_pattern(&self, atom: &str) -> Result<(RelationName, Vec<Option<Value>>)> {
        // A lone name asks about any row.
        if let Ok(relation) = outputs::relation(self.program(), atom.trim()) {
            return Ok((relation, vec![None; self.program().relations[&relation].columns.len()]));
        }
        let patterns =
            self.definition.patterns(atom, self.query_language, self.sources.limits())?;
        let pattern = (patterns.rows.into_iter().exactly_one())
            .map_err(|_| Error::plain(Diagnostic::error("ask about one row at a time")))?;
        Ok((patterns.relation, pattern))
    }

    pub(super) fn rule_at(&self, span: Span) -> Rule {
        self.describe(span, self.definition.compiled.rules().position(|it| it.span == span))
    }

    /// As [`rule_at`](Self::rule_at), with words for a declaration that stands for rules.
    pub(super) fn explaining_rule(&self, span: Span) -> Rule {
        let rule = self.rule_at(span);
        match self.offers_declared_at(span) {
            Some(Offers { relation, .. }) => {
                Rule { line: format!("the declaration of `{relation}`"), ..rule }
            }
            None => rule,
        }
    }

    fn describe(&self, span: Span, position: Option<usize>) -> Rule {
        let location = self.sources.location(span);
        let is_whole_text = (self.sources.get(span.source))
            .is_some_and(|it| it.path().is_none() && it.text().trim() == self.sources.text(span));
        Rule {
            number: position.map(|position| position + 1),
            text: self.sources.text(span).to_owned(),
            location: location.map_or_else(String::new, |it| match is_whole_text {
                true => it.name.to_owned(),
                false => format!("{}:{}", it.name, it.line),
            }),
            id: position.and_then(|it| self.definition.compiled.rule(it)).map(|rule| rule.id),
            line: self.on_one_line(span),
        }
    }

    /// The engine's `text` for the literal at `span`, unless it names what the user never wrote.
    pub(super) fn readable(&self, text: String, span: Span) -> String {
        if let Some(&caption) = self.definition.compiled.annotations.captions.get(&span) {
            return caption.to_owned();
        }
        let mut relations = self.program().relations.iter();
        let is_internal = relations.any(|(name, it)| {
            it.visibility == Visibility::Internal && text.contains(name.as_str())
        });
        if is_internal { self.on_one_line(span) } else { text }
    }

    /// What is written at `span`, with one space for each run of white space and comments.
    pub(super) fn on_one_line(&self, span: Span) -> String {
        let (text, mut line, mut end) = (self.sources.text(span), String::new(), 0);
        let tokens = self.sources.get(span.source).map(|source| source.language().tokens(text));
        for token in tokens.into_iter().flatten().filter(|it| it.kind != TokenKind::Comment) {
            if token.range.start > end && !line.is_empty() {
                line.push(' ');
            }
            end = token.range.end;
            line += &text[token.range].replace('\n', "\\n");
        }
        line
    }
}
