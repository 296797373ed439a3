//! Edits of facts.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{RelationName, SourceId, Table, Value};
use tidelog_frontends::{Diagnostic, Language, Message, Source, Sources};

use super::Session;
use super::pending::Pending;
use super::read::{Pattern, matches};
use super::tags::exactly;
use crate::definition::Definition;
use crate::guard::DataFile;
use crate::{Error, Provenance, Result, Warning, outputs};

/// Edits of facts and rules that take effect together, in the order in which they are made.
///
/// An edit that fails leaves the transaction as it was, and dropping the transaction discards it.
/// It dereferences to its [`Session`], whose answers do not see the edits before the commit.
///
/// ```
/// # use tidelog::{Language, Options, Program, Session};
/// let program = Program::from_text(Language::Scallop, r#"rel stock = {("nut", 3)}"#)?;
/// let (mut session, _) = Session::start(&program, &Options::default())?;
///
/// let mut transaction = session.begin();
/// transaction.retract_matching(r#"stock("nut", _)"#)?;
/// transaction.insert("stock", &["nut".into(), 2.into()])?;
/// assert_eq!(transaction.rows("stock")?.to_string(), r#"stock: {("nut", 3)}"#);
/// transaction.commit()?;
/// assert_eq!(session.rows("stock")?.to_string(), r#"stock: {("nut", 2)}"#);
/// # Ok::<(), tidelog::Error>(())
/// ```
#[must_use = "a transaction changes nothing until it is committed"]
pub struct Transaction<'a> {
    pub(super) session: &'a mut Session,
    pub(super) sources: Sources,
    pub(super) definition: Arc<Definition>,
    pub(super) pending: BTreeMap<RelationName, Pending>,
    /// The inserted facts whose order matters, each with the number of ranked texts at the time.
    pub(super) inserted: Vec<(RelationName, Vec<Value>, u32)>,
    pub(super) warnings: Vec<Warning>,
    /// The added texts, whose queries are answered after the commit.
    pub(super) typed: Vec<SourceId>,
    /// The text that has been extended, as it was before.
    pub(super) extended: Option<SourceId>,
    /// The data files that were read, which are in use from the commit on.
    pub(super) read: Vec<DataFile>,
    pub(super) items_compiled: usize,
}

impl Deref for Transaction<'_> {
    type Target = Session;

    fn deref(&self) -> &Session {
        self.session
    }
}

impl<'a> Transaction<'a> {
    pub(super) fn new(session: &'a mut Session) -> Self {
        let (sources, definition) = (session.sources.clone(), Arc::clone(&session.definition));
        let (pending, inserted, warnings, typed, extended, read) = Default::default();
        Self {
            session,
            sources,
            definition,
            pending,
            inserted,
            warnings,
            typed,
            extended,
            read,
            items_compiled: 0,
        }
    }

    /// The keys that [`import_with`](Self::import_with) takes in its options.
    pub const IMPORT_OPTIONS: &'static [&'static str] = &tidelog_frontends::FILE_OPTIONS;

    /// As [`Session::set_query_language`]. It holds at once, whether or not the transaction is committed.
    pub fn set_query_language(&mut self, language: Language) {
        self.session.set_query_language(language);
    }

    /// States a fact for sure. A number is converted to its column's type if it keeps its value.
    pub fn insert(&mut self, relation: &str, row: &[Value]) -> Result<()> {
        let relation = outputs::relation(self.definition.program(), relation)?;
        self.insert_rows(relation, vec![self.definition.fit(relation, row)?])
    }

    /// States each of the `rows` for sure, in the place of its tagged statements.
    pub(super) fn insert_rows(
        &mut self,
        relation: RelationName,
        rows: Vec<Vec<Value>>,
    ) -> Result<()> {
        if self.definition.recipe.provenance != Provenance::Unit {
            rows.iter()
                .try_for_each(|row| self.retract_statements(relation, &exactly(row)).map(drop))?;
        }
        let relation = self.holder_of_facts(relation);
        self.note_order(relation, rows.iter().cloned());
        rows.into_iter().for_each(|row| self.pending(relation).insert_row(row));
        Ok(())
    }

    /// Takes back a stated fact, with all its tagged statements. If it is absent or only derived, the commit warns.
    pub fn retract(&mut self, relation: &str, row: &[Value]) -> Result<()> {
        let relation = outputs::relation(self.definition.program(), relation)?;
        let pattern = self.definition.fit(relation, row)?.into_iter().map(Some).collect();
        self.retract_patterns(self.holder_of_facts(relation), vec![pattern])
    }

    /// States a fact that is written as an atom, such as `edge(1, 2)`. With a tag, as in `0.3::edge(1, 2)`, it
    /// [sets the probability](Self::set_probability).
    pub fn insert_atom(&mut self, atom: &str) -> Result<()> {
        let patterns =
            self.definition.patterns(atom, self.query_language, self.sources.limits())?;
        let rows: Option<Vec<_>> = patterns.rows.iter().map(|it| whole_row(it)).collect();
        let rows = rows.ok_or_else(|| {
            Error::plain(Diagnostic::error("a fact needs a value in every column, and `_` is none"))
        })?;
        match patterns.tags.is_empty() {
            true => self.insert_rows(patterns.relation, rows),
            false => {
                self.set_tags(patterns.relation, rows.into_iter().zip(patterns.tags).collect())
            }
        }
    }

    /// Takes back the stated facts that match an atom, such as `edge(1, 2)` or `edge(1, _)`.
    pub fn retract_matching(&mut self, atom: &str) -> Result<()> {
        let patterns =
            self.definition.patterns(atom, self.query_language, self.sources.limits())?;
        self.retract_patterns(self.holder_of_facts(patterns.relation), patterns.rows)
    }

    /// The relation in which the facts that are stated for `relation` are kept.
    pub(super) fn holder_of_facts(&self, relation: RelationName) -> RelationName {
        self.definition.compiled.annotations.stated_in.get(&relation).copied().unwrap_or(relation)
    }

    /// A symmetric fact goes whichever way round it was stated.
    fn retract_patterns(
        &mut self,
        relation: RelationName,
        patterns: Vec<Vec<Option<Value>>>,
    ) -> Result<()> {
        let (is_symmetric, mut rows) =
            (self.definition.compiled.annotations.symmetric.contains(&relation), Vec::new());
        for pattern in &patterns {
            let had_tags = self.retract_statements(relation, pattern)?;
            if let Some(row) = whole_row(pattern).filter(|_| !is_symmetric) {
                let pending = self.pending(relation);
                if had_tags {
                    pending.discard_row(row)
                } else {
                    pending.retract_row(row)
                }
                continue;
            }
            let mut matching = self.stated(relation, pattern)?;
            if is_symmetric {
                matching
                    .append(self.stated(relation, &pattern.iter().rev().cloned().collect_vec())?);
            }
            if matching.is_empty() && !had_tags {
                self.warnings.push(self.not_stated(relation, pattern));
            }
            rows.push(matching);
        }
        rows.into_iter().for_each(|rows| self.pending(relation).retract_all(rows));
        Ok(())
    }

    /// Adds a Collins message, written as `Module:id EXPRESSION`, after all that have been sent. Gives
    /// its `seq`.
    pub fn send(&mut self, message: &str) -> Result<i64> {
        let mut sources = Sources::within(self.sources.limits());
        let line = sources.add(Source::named("<input>", Language::Collins, message));
        let message = self.definition.compiled.message(&sources, sources.span(line));
        let Message { log, last_seq, row, .. } =
            message.map_err(|it| Error::input(it, &sources))?;
        if self.definition.types(log).is_none() {
            return Err(Error::plain(Diagnostic::error("the program has no Collins module")));
        }
        let is_running = self.program().relations.contains_key(&last_seq);
        let committed = is_running.then(|| self.ask(|it| it.rows(last_seq, &[]))).transpose()?;
        let staged = self.pending.get(&log).map(Pending::rows).transpose()?.map(|it| it.1);
        let seqs =
            committed.iter().chain(&staged).flat_map(Table::rows).filter_map(|it| it[0].as_i128());
        let seq = i64::try_from(seqs.max().map_or(1, |last| last + 1)).map_err(|_| {
            Error::plain(Diagnostic::error("no `seq` is greater than the last one"))
        })?;
        self.pending(log).insert_row([seq.into()].into_iter().chain(row).collect());
        Ok(seq)
    }

    pub(super) fn pending(&mut self, relation: RelationName) -> &mut Pending {
        let empty = || Pending::new(self.definition.program().relations[&relation].types());
        self.pending.entry(relation).or_insert_with(empty)
    }

    /// The matching facts that would be stated if the transaction were committed now.
    pub(super) fn stated(&self, relation: RelationName, pattern: &Pattern) -> Result<Table> {
        let types = self.definition.types(relation).unwrap_or_default();
        let mut stated = self.running_facts(relation, &types, pattern)?;
        if let Some((retract, insert)) =
            self.pending.get(&relation).map(Pending::rows).transpose()?
        {
            stated = stated.without(&retract);
            insert
                .rows()
                .filter(|row| matches(pattern, row))
                .for_each(|row| stated.push(&row).expect("the same shape"));
        }
        Ok(stated)
    }
}

fn whole_row(pattern: &Pattern) -> Option<Vec<Value>> {
    pattern.iter().cloned().collect()
}
