//! Edits and questions whose values are given as such, and never written into a text.

use std::num::NonZeroUsize;

use itertools::Itertools;
use tidelog_engine::{RelationName, Value};
use tidelog_frontends::{Diagnostic, Language, TokenKind};

use super::explain::extent_to;
use super::read::spell_row;
use super::tags::exactly;
use super::{Absence, Proof, Rule, Session, Transaction};
use crate::{Error, Facts, Relation, Result, Rows, outputs};

impl Session {
    /// The name and columns of the relation or output `name`.
    pub fn relation(&self, name: &str) -> Result<Relation> {
        let relation = outputs::named(self.program(), name)?.relation;
        Ok(Relation::new(name, &self.program().relations[&relation]))
    }

    /// Whether the relation or output `name` has this `row`.
    pub fn contains(&self, name: &str, row: &[Value]) -> Result<bool> {
        let (relation, pattern) = self.row_pattern(name, row)?;
        Ok(!self.ask(|engine| engine.rows(relation, &pattern))?.is_empty())
    }

    /// As [`query`](Self::query), where each of the `values` stands for the variable of its name, as a constant
    /// would. The `?-` before a rule body may be left out.
    ///
    /// ```
    /// # use tidelog::{Language, Options, Program, Session, Value};
    /// let program = Program::from_text(Language::Scallop, r#"rel age = {("Al", 7), ("Bo", 9)}"#)?;
    /// let (session, _) = Session::start(&program, &Options::default())?;
    /// let older = session.query_with("age(who, n) and age(x, m) and m > n", &[("who", "Al".into())])?;
    /// assert_eq!(older.iter().collect::<Vec<_>>(), [[7.into(), "Bo".into(), Value::I32(9)]]);
    /// # Ok::<(), tidelog::Error>(())
    /// ```
    pub fn query_with(&self, query: &str, values: &[(&str, Value)]) -> Result<Rows> {
        let words = words(query, self.query_language);
        let refuse = |message| Err(Error::plain(Diagnostic::error(message)));
        for (position, (name, value)) in values.iter().enumerate() {
            if !words.contains(name) || *name == "_" {
                return refuse(format!("the query has no variable `{name}`"));
            } else if values[..position].iter().any(|(earlier, _)| earlier == name) {
                return refuse(format!("`{name}` is given two values"));
            } else if value.as_f64().is_some_and(f64::is_nan) {
                return refuse(format!("`{name}` is given NaN, which no row holds"));
            }
        }
        let sources = self.sources.clone().binding(values);
        match is_bare_body(&words) {
            true => self.query_in(&format!("?- {query}"), sources),
            false => self.query_in(query, sources),
        }
    }

    /// As [`why_to_depth`](Self::why_to_depth), for this `row` of the relation `name`.
    pub fn why_row(&self, name: &str, row: &[Value], depth: NonZeroUsize) -> Result<Option<Proof>> {
        self.prove_pattern(self.row_pattern(name, row)?, extent_to(depth))
    }

    /// As [`absence`](Self::absence), for this `row` of the relation `name`.
    pub fn absence_of_row(
        &self,
        name: &str,
        row: &[Value],
        depth: NonZeroUsize,
    ) -> Result<Option<Absence>> {
        let (relation, pattern) = self.row_pattern(name, row)?;
        let atom = spell_row(name.into(), &pattern.iter().flatten().cloned().collect_vec());
        self.absence_of_pattern(&atom, (relation, pattern), depth)
    }

    /// Those of the [rules](Self::rules) that are written in the text that was [added](Transaction::add) last.
    pub fn last_added_rules(&self) -> Vec<Rule> {
        let last = self.definition.recipe.units().last();
        let rules = self.definition.compiled.rules();
        let positions = rules.positions(|rule| Some(&rule.span.source) == last);
        positions.filter_map(|position| self.rule(position + 1)).collect()
    }

    fn row_pattern(&self, name: &str, row: &[Value]) -> Result<(RelationName, Vec<Option<Value>>)> {
        let relation = outputs::named(self.program(), name)?.relation;
        Ok((relation, exactly(&self.definition.fit(relation, row)?)))
    }
}

impl Transaction<'_> {
    /// The name and columns that the relation `name` has after the edits so far.
    pub fn relation(&self, name: &str) -> Result<Relation> {
        let program = self.definition.program();
        Ok(Relation::new(name, &program.relations[&outputs::relation(program, name)?]))
    }

    /// States all the `facts`, as [`insert`](Self::insert) would state each.
    pub fn insert_all(&mut self, facts: Facts) -> Result<()> {
        let (relation, rows) = facts.into_table(self.definition.program())?;
        if self.has_statements(relation) {
            return self.insert_rows(relation, rows.rows().collect());
        }
        let relation = self.holder_of_facts(relation);
        self.note_order(relation, rows.rows());
        self.pending(relation).insert_parts(&[rows.into()])
    }

    /// Takes back all the `facts`. Those that are not stated draw no warning.
    pub fn retract_all(&mut self, facts: Facts) -> Result<()> {
        let (relation, mut rows) = facts.into_table(self.definition.program())?;
        if self.has_statements(relation) {
            for row in rows.rows() {
                self.retract_statements(relation, &exactly(&row))?;
            }
        }
        let relation = self.holder_of_facts(relation);
        if self.definition.compiled.annotations.symmetric.contains(&relation) {
            for mut row in rows.rows().collect_vec() {
                row.reverse();
                rows.push(&row).expect("the columns of a symmetric relation have one type");
            }
        }
        self.pending(relation).retract_all(rows);
        Ok(())
    }

    fn has_statements(&self, relation: RelationName) -> bool {
        self.definition.program().relations.contains_key(&relation.statements())
    }
}

fn words(query: &str, language: Language) -> Vec<&str> {
    let tokens = language.tokens(query).into_iter().filter(|it| it.kind != TokenKind::Comment);
    tokens.map(|token| &query[token.range]).collect()
}

/// Whether a query of these `words` is more than a name or one atom, and has nothing in front to say so.
fn is_bare_body(words: &[&str]) -> bool {
    let mut depth = 0;
    let after_atom = match words {
        [] | ["query", ..] => return false,
        [first, ..] if first.starts_with('?') => return false,
        ["not", ..] => return true,
        [_, rest @ ..] if rest.first() == Some(&"(") => {
            let closes = |word: &&str| {
                depth += isize::from(*word == "(") - isize::from(*word == ")");
                depth == 0
            };
            rest.iter().position(closes).map_or(&[][..], |end| &rest[end + 1..])
        }
        [_, rest @ ..] => rest,
    };
    !matches!(after_atom, [] | ["."] | ["order" | "limit", ..])
}
