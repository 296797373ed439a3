//! A program that keeps running while its facts change.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use differential_dataflow::consolidation::consolidate;
use itertools::chain;
use tidelog_engine::{
    Change, ChangedRows, Dataset, Datasets, Detail, Error, Feature, Options, Outcome, Program,
    RelationName, Step, Table, Value, Visibility, Warning, into_datasets, poll_memory,
    within_memory,
};

use super::pool::Pool;
use super::worker::{Afterwards, Changes, Wanted};
use super::{Update, check, check_columns, evaluate, refuse_cluster, table};
use crate::Row;

/// The rows of some relations.
type Database = BTreeMap<RelationName, BTreeSet<Row>>;

/// As [`tidelog_engine::Session`], except that only the first step may bring a program.
///
/// A step that fails leaves the state from before it. Its dataflow is lost, so the next step builds
/// another and evaluates everything again.
pub struct Session {
    options: Options,
    program: Arc<Program>,
    pool: Option<Pool>,
    stated: Database,
    /// The user's and the queried relations.
    current: Database,
    subscribed: BTreeSet<RelationName>,
    warned: BTreeSet<Warning>,
}

impl Session {
    /// A session with an empty program.
    pub fn new(options: &Options) -> Result<Self, Error> {
        refuse_cluster(options)?;
        let (program, pool, stated, current, subscribed, warned) = Default::default();
        Ok(Self { options: options.clone(), program, pool, stated, current, subscribed, warned })
    }

    /// The running program.
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// Makes later outcomes carry the changed rows of `relation`, or stop carrying them.
    pub fn subscribe(&mut self, relation: RelationName, subscribed: bool) {
        match subscribed {
            true => self.subscribed.insert(relation),
            false => self.subscribed.remove(&relation),
        };
    }

    /// Changes facts, and brings every relation up to date.
    pub fn apply(&mut self, step: Step) -> Result<Outcome, Error> {
        let (program, reversible) = (self.program_after(&step)?, step.reversible);
        let edits = within_memory(self.options.max_memory, || self.edits(&program, step));
        let edits = edits.map_err(Error::beyond)??;
        let (pool, changes) = self.propagate(&program, &edits)?;

        let mut outcome = Outcome { inverse: reversible.then(Step::default), ..Outcome::default() };
        for (&name, updates) in changes.iter().filter(|(_, updates)| !updates.is_empty()) {
            let added = updates.iter().filter(|(_, diff)| *diff > 0).count();
            let is_subscribed = self.subscribed.contains(&name);
            let rows = is_subscribed.then(|| self.split(&program, name, updates)).transpose()?;
            outcome.changes.insert(name, Change { added, removed: updates.len() - added, rows });
        }
        if let Some(inverse) = &mut outcome.inverse {
            for (&name, updates) in &edits {
                let ChangedRows { added, removed } = self.split(&program, name, updates)?;
                inverse.retract.extend((!added.is_empty()).then_some((name, added)));
                inverse.insert.extend((!removed.is_empty()).then_some((name, removed)));
            }
        }

        // Nothing can fail from here on.
        outcome.warnings = pool.warnings();
        outcome.warnings.retain(|&warning| self.warned.insert(warning));
        record(edits, &mut self.stated);
        record(changes, &mut self.current);
        (self.program, self.pool) = (program, Some(pool));
        Ok(outcome)
    }

    /// The number of rows of `relation`.
    pub fn size(&self, relation: RelationName) -> Result<usize, Error> {
        match self.current.get(&relation) {
            Some(rows) => Ok(rows.len()),
            None => Ok(self.rows(relation, &[])?.len()),
        }
    }

    /// The rows that match `pattern`, sorted by value. `None` and missing columns match anything.
    pub fn rows(&self, relation: RelationName, pattern: &[Option<Value>]) -> Result<Table, Error> {
        if let Some(rows) = self.current.get(&relation) {
            return self.matching(relation, rows, pattern);
        }
        // An internal relation is not kept up to date, so it takes a batch run.
        let facts = self.stated.keys().map(|&name| Ok((name, self.stated(name, &[])?)));
        let facts = into_datasets(facts.collect::<Result<_, Error>>()?);
        let found = evaluate(&self.program, facts, &[(relation, Detail::Rows)], &self.options)?;
        self.matching(relation, &found.rows[&relation].rows().map(Row::from).collect(), pattern)
    }

    /// As [`rows`](Self::rows), but only the stated facts.
    pub fn stated(
        &self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        self.matching(relation, self.stated.get(&relation).unwrap_or(&BTreeSet::new()), pattern)
    }

    fn matching(
        &self,
        relation: RelationName,
        rows: &BTreeSet<Row>,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        let prefix: Row = pattern.iter().map_while(Clone::clone).collect();
        let candidates = rows.range(&prefix..).take_while(|row| row.starts_with(&prefix));
        let matches = |row: &&Row| {
            row.iter().zip(pattern).all(|(value, it)| it.as_ref().is_none_or(|it| it == value))
        };
        table(&self.program, relation, candidates.filter(matches), &self.options)
    }

    fn program_after(&self, step: &Step) -> Result<Arc<Program>, Error> {
        match &step.program {
            None => Ok(Arc::clone(&self.program)),
            Some(first) if self.program.relations.is_empty() => {
                check(first).map(|()| first.clone())
            }
            Some(_) => Err(Error::Unsupported(Feature::RuleEdits)),
        }
    }

    /// The stated facts that really come and go in `step`.
    fn edits(&self, program: &Program, step: Step) -> Result<Changes, Error> {
        let Step { load, unload, retract, insert, .. } = step;
        let mut last_words = BTreeMap::<RelationName, BTreeMap<Row, bool>>::new();
        let in_order: [(Datasets, bool); 4] = [
            (load, true),
            (unload, false),
            (into_datasets(retract), false),
            (into_datasets(insert), true),
        ];
        for (facts, is_stated) in in_order {
            for (name, parts) in facts {
                for part in parts.iter().map(Dataset::gather) {
                    let part = part?;
                    if is_stated {
                        check_columns(program, name, part.types())?;
                    }
                    let rows = part.rows().take_while(|_| poll_memory().is_none());
                    last_words
                        .entry(name)
                        .or_default()
                        .extend(rows.map(|it| (it.into(), is_stated)));
                }
            }
        }
        let mut edits = Changes::new();
        for (name, rows) in last_words {
            for (row, is_stated) in rows {
                if is_stated != self.stated.get(&name).is_some_and(|it| it.contains(&row)) {
                    edits.entry(name).or_default().push((row, if is_stated { 1 } else { -1 }));
                }
            }
        }
        Ok(edits)
    }

    /// How `edits` change the current rows. The session has no pool until it is given this one back.
    fn propagate(
        &mut self,
        program: &Arc<Program>,
        edits: &Changes,
    ) -> Result<(Pool, Changes), Error> {
        let edits =
            edits.iter().flat_map(|(&name, it)| it.iter().map(move |it| (name, it.clone())));
        if let Some(mut pool) = self.pool.take().filter(|_| Arc::ptr_eq(program, &self.program)) {
            return pool.step(edits, Afterwards::MoreSteps).map(|changes| (pool, changes));
        }
        let mut pool = Pool::start(Arc::clone(program), &kept_up_to_date(program), &self.options)?;
        let mut changes =
            pool.step(chain(each_row(&self.stated, 1), edits), Afterwards::MoreSteps)?;
        for (name, update) in each_row(&self.current, -1) {
            changes.entry(name).or_default().push(update);
        }
        changes.values_mut().for_each(consolidate);
        Ok((pool, changes))
    }

    fn split(
        &self,
        program: &Program,
        relation: RelationName,
        updates: &[Update],
    ) -> Result<ChangedRows, Error> {
        let with = |diff| {
            let rows = updates.iter().filter(|update| update.1 == diff).map(|(row, _)| row);
            table(program, relation, rows, &self.options)
        };
        Ok(ChangedRows { added: with(1)?, removed: with(-1)? })
    }
}

/// These dataflows cannot be extended, so they also keep what the engine would evaluate only on request.
fn kept_up_to_date(program: &Program) -> Wanted {
    let waiting = program.relations.iter().filter(|it| it.1.visibility == Visibility::OnRequest);
    program
        .live_relations()
        .chain(waiting.map(|it| *it.0))
        .map(|name| (name, Detail::Rows))
        .collect()
}

fn each_row(database: &Database, diff: isize) -> impl Iterator<Item = (RelationName, Update)> {
    database
        .iter()
        .flat_map(move |(&name, rows)| rows.iter().map(move |it| (name, (it.clone(), diff))))
}

fn record(changes: Changes, database: &mut Database) {
    for (name, updates) in changes {
        let rows = database.entry(name).or_default();
        for (row, diff) in updates {
            _ = if diff > 0 { rows.insert(row) } else { rows.remove(&row) };
        }
    }
}
