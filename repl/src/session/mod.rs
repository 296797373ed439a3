//! A program that keeps running while its facts and rules change.
//!
//! A [`Session`] holds the engine, the [`Definition`] that the engine runs, and a history for undo. All changes
//! go through a [`Transaction`], which touches none of these until it is committed. It collects edits of facts
//! by relation ([`pending`]). For an edit of the rules it makes a new definition ([`redefine`]), which shares
//! nearly all of the old one. [`commit`] then hands the engine one step, and keeps that step's inverse and the
//! old definition in the [`history`].
//!
//! With `rel n = {1, 2}` running, these transactions become these steps:
//!
//! | Transaction | Compiled | The engine gets |
//! |---|---|---|
//! | `insert_atom("n(3)")` | nothing | one row |
//! | `add(Scallop, "rel n(4)")` | that fact | one row, since no rule has changed |
//! | `add(Scallop, "rel odd(x) = n(x) and x % 2 == 1")` | that rule | the new program |
//! | `add(Scallop, "rel n(0.5)")` | all that names `n`, which now holds floats | the new program, and the rows of `n` in their new type ([`retype`]) |

mod absence;
mod by_value;
mod commit;
pub(crate) mod convert;
mod drawing;
mod explain;
mod folding;
mod history;
mod import;
mod order;
mod ordering;
mod outcome;
mod pending;
mod probable;
mod proof;
mod read;
mod redefine;
mod reread;
mod retype;
mod rewrite;
mod saved;
mod start_saved;
mod tags;
mod transaction;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{self as engine, RelationName, Step};
use tidelog_frontends::{Language, Sources};
use tidelog_probability::{self as probability, StepOutcome};

pub use absence::{Absence, Missing, Obstacle};
pub use explain::{Rule, RuleCost};
pub use outcome::{Change, Outcome};
pub use proof::{Basis, Proof};
pub use transaction::Transaction;

use self::history::History;
pub(crate) use self::read::spell_row;
use crate::cluster::teach;
use crate::data::{DataReader, with_log};
use crate::definition::{Definition, newly_inferred};
use crate::guard::Guard;
use crate::operators::Evaluator;
use crate::writer::Writer;
use crate::{Error, Options, Program, Provenance, Result, Warning, outputs};

/// A live program. A step that fails or is cancelled leaves the state from before it.
///
/// ```
/// use tidelog::{Language, Options, Program, Session};
///
/// let program = Program::from_text(Language::Scallop, "rel n = {1, 2, 3}")?;
/// let (mut session, _) = Session::start(&program, &Options::default())?;
/// session.edit(|edit| edit.add(Language::Scallop, "rel odd(x) = n(x) and x % 2 == 1"))?;
///
/// session.subscribe("odd")?;
/// let outcome = session.edit(|edit| edit.retract_matching("n(3)"))?;
/// let odd = outcome.changes.iter().find(|change| change.relation == "odd").unwrap();
/// assert_eq!(odd.removed_rows.as_ref().unwrap().to_string(), "odd: {(3)}");
///
/// session.undo()?;
/// assert_eq!(session.size("odd")?, 2);
/// # Ok::<(), tidelog::Error>(())
/// ```
pub struct Session {
    engine: RefCell<Evaluator>,
    reader: DataReader,
    writer: Writer,
    guard: Guard,
    /// Only ever grows, so that a span means one thing for as long as the engine may hold it.
    sources: Sources,
    definition: Arc<Definition>,
    history: History,
    /// The language of queries and of atoms.
    query_language: Language,
    /// Above the number of every entry in the logs of [`order`].
    insertions: u32,
    /// The relation behind each name that is subscribed to.
    subscriptions: BTreeMap<String, RelationName>,
}

impl Session {
    /// Starts the workers, reads the data files and evaluates `program`. The outcome includes the
    /// program's warnings. This first step cannot be undone.
    pub fn start(program: &Program, options: &Options) -> Result<(Self, Outcome)> {
        let program = &*program.under(options.reasoning.provenance)?;
        let engine = (options.operators.start(&options.engine, options.reasoning))
            .map_err(|error| Error::engine(error, &program.sources))?;
        let mut session = Self {
            engine: engine.into(),
            reader: options.reader(),
            writer: options.writer.clone(),
            guard: options.guard(),
            sources: program.sources.clone(),
            definition: Arc::default(),
            history: History::default(),
            query_language: Language::Scallop,
            insertions: 0,
            subscriptions: BTreeMap::new(),
        };
        let outcome = session.begin().commit_first(program)?;
        Ok((session, outcome))
    }

    /// Opens a transaction. Nothing changes until it is committed.
    pub fn begin(&mut self) -> Transaction<'_> {
        Transaction::new(self)
    }

    /// Commits whatever `edits` does as one step, or nothing if it fails.
    pub fn edit(
        &mut self,
        edits: impl FnOnce(&mut Transaction<'_>) -> Result<()>,
    ) -> Result<Outcome> {
        let mut transaction = self.begin();
        edits(&mut transaction)?;
        transaction.commit()
    }

    /// Takes back the last step that changed something. `None` means that no such step is kept: the
    /// history holds 1,000 steps, and fewer if they are large.
    pub fn undo(&mut self) -> Result<Option<Outcome>> {
        let Some((definition, inverse)) = self.history.last() else { return Ok(None) };
        let (outcome, _) = self.apply(inverse.clone(), Arc::clone(definition), None)?;
        self.history.pop();
        Ok(Some(outcome))
    }

    /// Reads queries and atoms from now on as a prompt in `language` does, which is in
    /// [`language.for_queries()`](Language::for_queries). At first they are read as Scallop.
    pub fn set_query_language(&mut self, language: Language) {
        self.query_language = language.for_queries();
    }

    /// Makes the [`Change`]s of the relation or [output](Self::outputs) `name` carry their rows.
    pub fn subscribe(&mut self, name: &str) -> Result<()> {
        let relation = outputs::named(self.program(), name)?.relation;
        self.ask(|engine| engine.request(relation))?;
        self.engine.get_mut().subscribe(relation, true);
        self.subscriptions.insert(name.to_owned(), relation);
        Ok(())
    }

    /// Whether the relation `name` is kept up to date. One that no output of a Soufflé program needs is not, until
    /// it is first asked for.
    pub fn is_evaluated(&self, name: &str) -> bool {
        !self.engine.borrow().waits_for_request(name.into())
    }

    /// Ends a subscription, and tells whether there was one.
    pub fn unsubscribe(&mut self, name: &str) -> bool {
        let Some(relation) = self.subscriptions.remove(name) else { return false };
        let is_still_wanted = self.subscriptions.values().contains(&relation);
        self.engine.get_mut().subscribe(relation, is_still_wanted);
        true
    }

    /// Every path at which a change may give [`Transaction::reload`] something to do.
    pub fn files(&self) -> Vec<PathBuf> {
        let texts = self.definition.recipe.paths(&self.sources).map(PathBuf::from);
        let data = self.program().files.iter().flat_map(|file| self.reader.files.places(file));
        texts
            .chain(self.definition.compiled.annotations.sought.iter().cloned())
            .chain(data.flat_map(with_log))
            .unique()
            .collect()
    }

    fn program(&self) -> &engine::Program {
        self.definition.program()
    }

    /// Puts a question to the engine.
    fn ask<T, E: Into<probability::Error>>(
        &self,
        question: impl FnOnce(&mut Evaluator) -> Result<T, E>,
    ) -> Result<T> {
        let answer = self.sources.limits().with_stack(|| question(&mut self.engine.borrow_mut()));
        answer.map_err(|error| Error::reasoning(error.into(), Some(self.program()), &self.sources))
    }

    /// Runs `step`, after which `definition` and `sources` are the session's. Also gives its inverse.
    fn apply(
        &mut self,
        step: Step,
        definition: Arc<Definition>,
        sources: Option<Sources>,
    ) -> Result<(Outcome, Option<Step>)> {
        let sources = sources.unwrap_or_else(|| self.sources.clone());
        if step.program.is_some() {
            teach(self.reader.cluster.as_ref(), &definition.recipe, &sources, None)?;
        }
        let (before, engine) = (self.provenance(), self.engine.get_mut());
        let StepOutcome { outcome: done, probabilities } = sources
            .limits()
            .with_stack(|| apply_checked(engine, step, before, &definition, &sources))?;
        if !Arc::ptr_eq(&self.definition, &definition) {
            self.guard.set_program(definition.program(), &definition.recipe, &sources);
        }
        self.sources = sources;
        let before = std::mem::replace(&mut self.definition, definition);
        let outcome = Outcome {
            changes: self.changes(done.changes, probabilities, &before),
            warnings: Warning::all(done.warnings, &self.sources),
            inferred: newly_inferred(self.program(), before.program(), &self.sources),
            had_effect: true,
            ..Outcome::default()
        };
        Ok((outcome, done.inverse))
    }
}

/// Runs `step`, and takes it back if the program's rules find an error in the data.
fn apply_checked(
    engine: &mut Evaluator,
    mut step: Step,
    before: Provenance,
    definition: &Definition,
    sources: &Sources,
) -> Result<StepOutcome> {
    let checks = &definition.compiled.annotations.checks;
    let failed = |error| Error::reasoning(error, Some(definition.program()), sources);
    // Only the first step has no earlier state, and a session ends if that step fails.
    step.reversible |= checks.relation().is_some() && !engine.program().relations.is_empty();
    let done = engine.apply(step, definition.recipe.provenance).map_err(failed)?;
    let Some(relation) = checks.relation().filter(|it| done.outcome.changes.contains_key(it))
    else {
        return Ok(done);
    };
    let found = engine.rows(relation, &[]);
    done.outcome
        .inverse
        .map(|inverse| engine.apply(inverse, before))
        .transpose()
        .map_err(failed)?;
    Err(Error::input(checks.diagnostics(&found.map_err(failed)?), sources))
}
