//! A program as a part of your own dataflow, for differential dataflow 0.26 and timely 0.32.
//!
//! This module needs the cargo feature `differential-0_26`. A later version of that crate will get a module
//! and a feature of its own.
//!
//! ```
//! use tidelog::differential_0_26::differential_dataflow::input::Input;
//! use tidelog::differential_0_26::{Row, Splice, timely};
//! use tidelog::{Language, Options, Program};
//!
//! let program = Program::from_text(Language::Scallop, "type n(i32)  rel twice(2 * x) = n(x)")?;
//! let splice = Splice::new(&program, &["twice"], &Options::default())?;
//! timely::example(move |scope| {
//!     let [n, twice] = [1, 2].map(|it| scope.new_collection_from([Row::from([it.into()])]).1);
//!     let outputs = splice.render(scope, [("n", n)]).unwrap();
//!     outputs["twice"].clone().assert_eq(twice);
//! });
//! # Ok::<(), tidelog::Error>(())
//! ```

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use differential_dataflow::lattice::Lattice;
use itertools::Itertools;
use tidelog_engine::{self as engine, Feature, RelationName, Table};
pub use tidelog_stock::{Collection, Row, differential_dataflow, timely};
use tidelog_stock::{Supervisor, constant, render};
use timely::dataflow::Scope;
use timely::progress::Timestamp;

use crate::session::convert;
use crate::{Error, Options, Program, Provenance, Result, Warning, outputs};

/// A program that is ready to be built into a dataflow. Make one in each process, and give a clone to each
/// of its workers. Clones share their errors and warnings.
#[derive(Clone)]
pub struct Splice(Arc<Shared>);

struct Shared {
    program: Program,
    outputs: BTreeMap<String, RelationName>,
    /// The facts of the program's texts and data files.
    facts: BTreeMap<RelationName, Vec<Arc<Table>>>,
    file_warnings: Vec<Warning>,
    supervisor: Arc<Supervisor>,
    /// The errors that the program's rules find in the data at present, each with its count.
    data_errors: Mutex<BTreeMap<Row, isize>>,
}

impl Splice {
    /// Reads the program's data files. The outputs will be the relations or queries with these `names`, or
    /// without names the program's [own](Program::outputs).
    ///
    /// The limits of `options` on rounds and ranges hold. Workers, time and memory are the caller's to manage.
    pub fn new(program: &Program, names: &[&str], options: &Options) -> Result<Self> {
        if options.engine.cluster.is_some() {
            return Err(Error::unplaced(engine::Error::Unsupported(Feature::Cluster)));
        }
        if options.reasoning.provenance != Provenance::Unit {
            return Err(Error::unplaced(tidelog_engine::Error::Unsupported(
                Feature::Probabilities,
            )));
        }
        let program = &*program.under(Provenance::Unit)?;
        let outputs = outputs::chosen(&program.compiled.program, names)?;
        let (parts, file_warnings) = program.stated_facts(
            program.compiled.program.relations.keys().copied(),
            options,
            &options.guard(),
        )?;
        let gather = |(name, parts): (_, Vec<engine::Dataset>)| {
            Ok((name, parts.iter().map(engine::Dataset::gather).try_collect()?))
        };
        Ok(Self(Arc::new(Shared {
            program: program.clone(),
            outputs: outputs.iter().map(|it| (it.label.to_owned(), it.relation)).collect(),
            facts: parts.into_iter().map(gather).try_collect().map_err(Error::unplaced)?,
            file_warnings,
            supervisor: Supervisor::new(&options.engine),
            data_errors: Mutex::default(),
        })))
    }

    /// Builds the program in `scope`, and gives a collection for each output, in which every row that holds
    /// has a count of one. Each worker must make this call once, with the same names.
    ///
    /// The rows of `inputs` are facts of the named relations, besides those that the program states. A row may
    /// repeat, but its count must not be negative. A number is converted to its column's type if it keeps its
    /// value. An unknown name is an error, and nothing is built then.
    pub fn render<'scope, 'name, T: Timestamp + Lattice>(
        &self,
        scope: Scope<'scope, T>,
        inputs: impl IntoIterator<Item = (&'name str, Collection<'scope, T>)>,
    ) -> Result<BTreeMap<String, Collection<'scope, T>>> {
        let Shared { program: Program { compiled, sources, .. }, outputs, supervisor, .. } =
            &*self.0;
        let named = |(name, rows)| Ok((outputs::relation(&compiled.program, name)?, rows));
        let inputs: Vec<_> = inputs.into_iter().map(named).collect::<Result<_>>()?;
        let stated = &mut |relation| {
            let given = inputs.iter().filter(|(name, _)| *name == relation);
            let given = given.map(|(_, rows)| self.fitted(relation, rows.clone())).collect_vec();
            constant(scope, self.share_of_facts(relation, scope.index(), scope.peers()))
                .concatenate(given)
        };
        let checks = compiled.annotations.checks.relation();
        let wanted = outputs.values().copied().chain(checks).collect_vec();
        let build = || render(scope, &compiled.program, &wanted, stated, supervisor);
        let relations = sources.limits().with_stack(build);

        // Each output takes in this empty collection, so no time is complete before its errors are noted.
        let checked = checks.map(|it| self.noting_errors(relations[&it].clone()).filter(|_| false));
        let output =
            |relation| relations[relation].clone().concatenate(checked.clone()).consolidate();
        Ok(outputs.iter().map(|(label, relation)| (label.clone(), output(relation))).collect())
    }

    /// Fails if the outputs cannot be trusted. Ask once a probe on them has passed a time, and in each process.
    ///
    /// An error that the program's rules find in the data, such as a Style that reads a missing field, lasts
    /// until its cause is retracted. A passed limit, or an input row that does not fit its columns, has lost
    /// rows and lasts for good.
    pub fn check(&self) -> Result<()> {
        let Program { compiled, sources, .. } = &self.0.program;
        self.0.supervisor.check().map_err(|error| Error::engine(error, sources))?;
        let errors = self.0.data_errors.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(checks) = compiled.annotations.checks.relation().filter(|_| !errors.is_empty())
        else {
            return Ok(());
        };
        let mut table = Table::new(compiled.program.relations[&checks].types());
        errors.keys().for_each(|row| table.push(row).expect("a derived row fits its columns"));
        Err(Error::input(compiled.annotations.checks.diagnostics(&table), sources))
    }

    /// What reading the data files drew, and what the rules have met so far in this process.
    pub fn warnings(&self) -> Vec<Warning> {
        let hazards = Warning::all(self.0.supervisor.warnings(), &self.0.program.sources);
        [self.0.file_warnings.clone(), hazards].concat()
    }

    /// Every process reads the same rows in the same order, so each row goes to just one of all the workers.
    fn share_of_facts(&self, relation: RelationName, worker: usize, workers: usize) -> Vec<Row> {
        let rows = self.0.facts.get(&relation).into_iter().flatten().flat_map(|table| table.rows());
        rows.skip(worker).step_by(workers).map(Row::from).collect()
    }

    fn fitted<'scope, T: Timestamp>(
        &self,
        relation: RelationName,
        rows: Collection<'scope, T>,
    ) -> Collection<'scope, T> {
        let types = self.0.program.compiled.program.relations[&relation].types().collect_vec();
        let supervisor = Arc::clone(&self.0.supervisor);
        rows.flat_map(move |row| {
            let fitted = convert::row(&row, &types);
            if fitted.is_none() {
                supervisor.fail(engine::Error::WrongColumns(relation));
            }
            fitted.map(Row::from)
        })
    }

    fn noting_errors<'scope, T: Timestamp>(
        &self,
        rows: Collection<'scope, T>,
    ) -> Collection<'scope, T> {
        let shared = Arc::clone(&self.0);
        rows.inspect(move |(row, _, diff)| {
            let mut errors = shared.data_errors.lock().unwrap_or_else(PoisonError::into_inner);
            let count = errors.remove(row).unwrap_or(0) + diff;
            errors.extend((count != 0).then(|| (row.clone(), count)));
        })
    }
}
