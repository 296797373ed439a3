//! A live program. The Python class of this name lets one thread at a time call it.

mod state;

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, TryLockError};

use pyo3::prelude::*;
use tidelog::{Monitor, Outcome, Relation, Transaction, Type, Value};

use self::state::State;
use crate::errors::{Failure, Fallible, InternalError, WorkersError, messages};
use crate::explanations::{Absence, Proof, Rule};
use crate::heading::{Heading, Packed, fit, fitted};
use crate::program::{Program, language};
use crate::rows::Rows;
use crate::values::{shown, to_value};
use crate::work::{detached, heed};

/// A relation's name, how many rows came and went, and those rows if it is subscribed to.
type Change = (String, usize, usize, Option<Rows>, Option<Rows>);

/// What a step did: its changes, the answers to its queries and its warnings.
#[derive(IntoPyObject)]
struct Step(Vec<Change>, Vec<Rows>, Vec<String>);

impl From<Outcome> for Step {
    fn from(outcome: Outcome) -> Self {
        let changes = outcome.changes.into_iter().map(|it| {
            (it.relation, it.added, it.removed, it.added_rows.map(Rows), it.removed_rows.map(Rows))
        });
        let answers = outcome.answers.into_iter().map(Rows);
        Self(changes.collect(), answers.collect(), messages(&outcome.warnings))
    }
}

#[pyclass(frozen)]
pub struct Session {
    state: Mutex<State>,
    monitor: Monitor,
    /// The workers are threads of this process, and a fork has none of them.
    process: u32,
}

impl Session {
    /// It never waits, so it may be called with the interpreter lock held.
    fn state(&self) -> Fallible<MutexGuard<'_, State>> {
        if self.process != std::process::id() {
            let message = "a session cannot be used after a fork; start one in this process";
            return Err(WorkersError::new_err(message).into());
        }
        self.state.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Failure::input("the session is in the middle of a call"),
            TryLockError::Poisoned(_) => {
                InternalError::new_err("a bug in an earlier call has ended this session").into()
            }
        })
    }

    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut State) -> Fallible<T> + Send,
    ) -> Fallible<T> {
        detached(py, &self.monitor, || work(&mut *self.state()?))
    }

    fn ask<T: Send>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(&tidelog::Session) -> tidelog::Result<T> + Send,
    ) -> Fallible<T> {
        self.with(py, |state| Ok(question(state.session()?)?))
    }

    fn edit(
        &self,
        py: Python<'_>,
        edit: impl FnOnce(&mut Transaction<'_>) -> tidelog::Result<()> + Send,
    ) -> Fallible<Option<Step>> {
        self.with(py, |state| Ok(state.edit(|it| Ok(edit(it)?))?.map(Step::from)))
    }

    fn committed(&self, name: &str) -> Fallible<Relation> {
        Ok(self.state()?.session()?.relation(name)?)
    }

    /// The relation `name` as the next edit would find it.
    fn edited(&self, name: &str) -> Fallible<Relation> {
        let state = self.state()?;
        Ok(match state.transaction() {
            Some(transaction) => transaction.relation(name)?,
            None => state.session()?.relation(name)?,
        })
    }
}

#[pymethods]
impl Session {
    #[staticmethod]
    fn start(py: Python<'_>, program: &Program, saved: Option<PathBuf>) -> Fallible<(Self, Step)> {
        let (Program { program, options }, monitor) = (program, program.options.monitor());
        let (session, outcome) = detached(py, &monitor, || {
            Ok(match saved {
                Some(path) => tidelog::Session::start_saved(program, path, &[""; 0], options),
                None => tidelog::Session::start(program, options),
            }?)
        })?;
        let state = State::Idle(session.into()).into();
        Ok((Self { state, monitor, process: std::process::id() }, outcome.into()))
    }

    fn close(&self, py: Python<'_>) {
        let state = self.state().map(|mut state| std::mem::take(&mut *state));
        py.detach(|| drop(state));
    }

    fn cancel(&self) {
        if matches!(self.state.try_lock(), Err(TryLockError::WouldBlock)) {
            self.monitor.cancel();
        }
    }

    fn begin(&self) -> Fallible {
        self.state()?.begin()
    }

    fn commit(&self, py: Python<'_>) -> Fallible<Option<Step>> {
        let step = self.with(py, |state| Ok(state.commit()?.map(Step::from)));
        // Ctrl-C may have come before the work began.
        self.discard();
        step
    }

    fn discard(&self) {
        self.state().iter_mut().for_each(|state| state.discard());
    }

    fn undo(&self, py: Python<'_>) -> Fallible<Option<Step>> {
        self.with(py, |state| Ok(state.idle()?.undo()?.map(Step::from)))
    }

    fn insert(
        &self,
        name: &str,
        row: &Bound<'_, PyAny>,
        tag: Option<f64>,
    ) -> Fallible<Option<Step>> {
        let values = fit(&self.edited(name)?, row)?;
        self.edit(row.py(), |it| match tag {
            Some(tag) => it.set_probability(name, &values, tag),
            None => it.insert(name, &values),
        })
    }

    fn retract(&self, name: &str, row: &Bound<'_, PyAny>) -> Fallible<Option<Step>> {
        let values = fit(&self.edited(name)?, row)?;
        self.edit(row.py(), |it| it.retract(name, &values))
    }

    fn insert_all(&self, py: Python<'_>, rows: &Packed) -> Fallible<Option<Step>> {
        let Packed { facts, tags } = rows;
        if tags.is_empty() {
            return self.edit(py, |it| it.insert_all(facts.clone()));
        }
        let set_tags = |transaction: &mut Transaction<'_>| {
            facts.iter().zip(tags).try_for_each(|(row, &tag)| {
                heed(&self.monitor)?;
                Ok(transaction.set_probability(&facts.relation().name, &row, tag)?)
            })
        };
        self.with(py, |state| Ok(state.edit(set_tags)?.map(Step::from)))
    }

    /// Adds a choice for each of the `sets`, which are positions among the `rows`.
    fn add_choices(
        &self,
        py: Python<'_>,
        rows: &Packed,
        sets: Vec<Vec<usize>>,
    ) -> Fallible<Option<Step>> {
        let members = Vec::from_iter(rows.tags.iter().copied().zip(rows.facts.iter()));
        let add = |transaction: &mut Transaction<'_>| {
            sets.iter().try_for_each(|set| {
                heed(&self.monitor)?;
                let set = Vec::from_iter(set.iter().filter_map(|&at| members.get(at).cloned()));
                Ok(transaction.add_choice(&rows.facts.relation().name, &set)?)
            })
        };
        self.with(py, |state| Ok(state.edit(add)?.map(Step::from)))
    }

    fn retract_all(&self, py: Python<'_>, rows: &Packed) -> Fallible<Option<Step>> {
        self.edit(py, |it| it.retract_all(rows.facts.clone()))
    }

    fn import_file(
        &self,
        py: Python<'_>,
        name: &str,
        path: PathBuf,
        options: &str,
    ) -> Fallible<Option<Step>> {
        self.edit(py, |it| it.import_with(name, path, options))
    }

    fn add(&self, py: Python<'_>, text: &str, language_name: &str) -> Fallible<Option<Step>> {
        let language = language(language_name)?;
        self.edit(py, |it| it.add(language, text))
    }

    fn load(&self, py: Python<'_>, paths: Vec<PathBuf>) -> Fallible<Option<Step>> {
        self.edit(py, |it| it.load(&paths))
    }

    fn reload(&self, py: Python<'_>) -> Fallible<Option<Step>> {
        self.edit(py, |it| it.reload())
    }

    fn drop_rules(&self, py: Python<'_>, rules: Vec<Py<Rule>>) -> Fallible<Option<Step>> {
        let rules = Vec::from_iter(rules.iter().map(|rule| rule.get().0.clone()));
        self.edit(py, |it| it.drop_rules(&rules))
    }

    fn send(&self, py: Python<'_>, message: &str) -> Fallible<Option<Step>> {
        self.edit(py, |it| it.send(message).map(drop))
    }

    fn set_query_language(&self, name: &str) -> Fallible {
        self.state()?.idle()?.set_query_language(language(name)?);
        Ok(())
    }

    fn subscribe(&self, py: Python<'_>, name: &str) -> Fallible {
        self.with(py, |state| Ok(state.idle()?.subscribe(name)?))
    }

    fn unsubscribe(&self, name: &str) -> Fallible<bool> {
        Ok(self.state()?.idle()?.unsubscribe(name))
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> Fallible {
        self.ask(py, |it| it.save(path))
    }

    fn provenance(&self) -> Fallible<&'static str> {
        Ok(self.state()?.session()?.provenance().name())
    }

    fn relations(&self) -> Fallible<Vec<String>> {
        Ok(self.state()?.session()?.relations().into_iter().map(|it| it.name).collect())
    }

    fn heading(&self, name: &str) -> Fallible<Heading> {
        self.edited(name).map(Heading)
    }

    fn rules(&self) -> Fallible<Vec<Rule>> {
        Ok(self.state()?.session()?.rules().into_iter().map(Rule).collect())
    }

    fn last_added_rules(&self) -> Fallible<Vec<Rule>> {
        Ok(self.state()?.session()?.last_added_rules().into_iter().map(Rule).collect())
    }

    fn size(&self, py: Python<'_>, name: &str) -> Fallible<usize> {
        self.ask(py, |it| it.size(name))
    }

    fn rows(&self, py: Python<'_>, name: &str) -> Fallible<Rows> {
        self.ask(py, |it| it.rows(name)).map(Rows)
    }

    /// As in Python's own collections, what could not be a member is not one.
    fn contains(&self, name: &str, row: &Bound<'_, PyAny>) -> Fallible<bool> {
        let Some(values) = fitted(&self.committed(name)?, row)? else { return Ok(false) };
        self.ask(row.py(), |it| it.contains(name, &values))
    }

    fn probability(&self, name: &str, row: &Bound<'_, PyAny>) -> Fallible<f64> {
        let values = fit(&self.committed(name)?, row)?;
        self.ask(row.py(), |it| it.probability(name, &values))
    }

    fn query(
        &self,
        py: Python<'_>,
        text: &str,
        values: Vec<(String, Bound<'_, PyAny>)>,
    ) -> Fallible<Rows> {
        let mut bound: Vec<(&str, Value)> = Vec::new();
        for (name, object) in &values {
            let refusal = || Failure::input(format!("`{name}` cannot be {}", shown(object)));
            bound.push((name, to_value(object, Type::Any)?.ok_or_else(refusal)?));
        }
        self.ask(py, |it| it.query_with(text, &bound)).map(Rows)
    }

    /// Without a `row`, `subject` is an atom. So it is in `why_not`.
    fn why(
        &self,
        py: Python<'_>,
        subject: &str,
        row: Option<&Bound<'_, PyAny>>,
    ) -> Fallible<Option<Proof>> {
        let row = row.map(|row| fit(&self.committed(subject)?, row)).transpose()?;
        let proof = self.ask(py, |it| match &row {
            Some(row) => it.why_row(subject, row, tidelog::Proof::MAX_DEPTH),
            None => it.why_to_depth(subject, tidelog::Proof::MAX_DEPTH),
        });
        Ok(proof?.map(Proof))
    }

    fn why_not(
        &self,
        py: Python<'_>,
        subject: &str,
        row: Option<&Bound<'_, PyAny>>,
    ) -> Fallible<Option<Absence>> {
        let row = row.map(|row| fit(&self.committed(subject)?, row)).transpose()?;
        let absence = self.ask(py, |it| match &row {
            Some(row) => it.absence_of_row(subject, row, tidelog::Absence::USUAL_DEPTH),
            None => it.absence(subject, tidelog::Absence::USUAL_DEPTH),
        });
        Ok(absence?.map(Absence))
    }
}

impl Drop for Session {
    /// Ending the workers would wait for ever where they do not exist.
    fn drop(&mut self) {
        if self.process != std::process::id() || self.state.is_poisoned() {
            std::mem::forget(std::mem::take(&mut self.state));
        }
    }
}
