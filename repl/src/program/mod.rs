//! A compiled program, and evaluating it once.

mod compile;
mod script;

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use itertools::Itertools;
use tidelog_engine::{Dataset, Datasets, Detail, Evaluation, Fact, Query, RelationName, Statement};
use tidelog_frontends::{Compiled, Listed, Sources};

use tidelog_probability::{self as probability, Probabilities, Weighted};

use crate::cluster::teach;
use crate::data::{Load, no_rows, stated_parts};
use crate::definition::Recipe;
use crate::guard::Guard;
use crate::outputs::{self, Output};
use crate::writer::{export_targets, writing_queries};
use crate::{Error, Options, Provenance, Result, Rows, Warning};

/// Source texts that have been compiled and checked together, in one namespace of relations.
///
/// It is displayed as the relations and rules that the texts were translated to.
///
/// ```
/// use tidelog::{Language, Options, Program};
///
/// let program = Program::from_text(Language::Scallop, "rel n = {1, 2}  rel twice(2 * x) = n(x)")?;
/// let report = program.run(&["twice"], &Options::default())?;
/// assert_eq!(report.results[0].to_string(), "twice: {(2), (4)}");
/// # Ok::<(), tidelog::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub(crate) sources: Sources,
    pub(crate) recipe: Recipe,
    pub(crate) compiled: Compiled,
    /// The facts that were [given](Self::with_facts) beside the texts.
    pub(crate) given: Vec<(RelationName, Dataset)>,
}

/// What a run found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report<T> {
    /// One result for each relation or query, in the order of their names.
    pub results: Vec<T>,
    /// What reading the data and evaluating drew.
    pub warnings: Vec<Warning>,
    /// The steps of each rule with their estimated and actual rows, as indented lines. It is empty unless
    /// [`Options::record_plans`] asked for it.
    pub plans: String,
    /// The number of rows of each relation that the program asks to have counted, as `.printsize` does.
    pub sizes: Vec<(String, usize)>,
}

/// What evaluating a program has given.
pub(crate) struct Found {
    pub evaluation: Evaluation,
    probabilities: Probabilities,
    pub warnings: Vec<Warning>,
}

impl Program {
    /// What compiling drew.
    pub fn warnings(&self) -> Vec<Warning> {
        Warning::all(self.compiled.warnings.iter().cloned(), &self.sources)
    }

    /// The names of what it prints: its queries, or its visible relations if it has no query.
    pub fn outputs(&self) -> Vec<String> {
        outputs::printed(&self.compiled.program).iter().map(|it| it.label.to_owned()).collect()
    }

    /// Reads the data files and evaluates the relations with these `names`. Without names, it
    /// evaluates the [outputs](Self::outputs) and writes the files of the queries that name one.
    pub fn run(&self, names: &[&str], options: &Options) -> Result<Report<Rows>> {
        let program = self.under(options.reasoning.provenance)?;
        let guard = &program.guard(options);
        let (outputs, found) = program.evaluate(names, Detail::Rows, options, guard)?;
        let sizes =
            if names.is_empty() { self.directives().sizes(&found.evaluation) } else { Vec::new() };
        Ok(program.report(outputs, found, sizes, guard))
    }

    /// Moves the rows of each relation into the last of the `outputs` that shows it.
    pub(crate) fn report(
        &self,
        outputs: Vec<Output<'_>>,
        Found { evaluation, probabilities, warnings }: Found,
        sizes: Vec<(String, usize)>,
        guard: &Guard,
    ) -> Report<Rows> {
        let Evaluation { rows: mut tables, plans, .. } = evaluation;
        let mut uses = outputs.iter().counts_by(|output| output.relation);
        let rows = |Output { label, relation }| {
            let left = uses.entry(relation).and_modify(|left| *left -= 1).or_default();
            let table = match left {
                0 => tables.remove(&relation),
                _ => tables.get(&relation).cloned(),
            };
            let table = table.expect("the engine gives the rows that are wanted");
            let probabilities = probabilities.get(&relation).cloned();
            self.rows(Output { label, relation }, Weighted { table, probabilities }, guard)
        };
        Report { results: outputs.into_iter().map(rows).collect(), warnings, plans, sizes }
    }

    fn rows(&self, Output { label, relation }: Output<'_>, rows: Weighted, guard: &Guard) -> Rows {
        let declared = &self.compiled.program.relations[&relation];
        Rows::weighted(label, declared, rows, self.recipe.provenance, guard).all_of(relation)
    }

    /// As [`run`](Self::run), but only counts the rows, which spares sorting and keeping them.
    pub fn count(&self, names: &[&str], options: &Options) -> Result<Report<(String, usize)>> {
        let program = self.under(options.reasoning.provenance)?;
        let (outputs, Found { evaluation: found, warnings, .. }) =
            program.evaluate(names, Detail::Size, options, &program.guard(options))?;
        let size = |it: &Output<'_>| (it.label.to_owned(), found.sizes[&it.relation]);
        let results = outputs.iter().map(size).collect();
        let sizes = if names.is_empty() { self.directives().sizes(&found) } else { Vec::new() };
        Ok(Report { results, warnings, plans: found.plans, sizes })
    }

    /// Fails if the texts state a set whose tags add up to more than 1, and the provenance of the `options` heeds sets.
    /// It evaluates no rule, and reads no file.
    pub fn check_sets(&self, options: &Options) -> Result<()> {
        let mut this = self.under(options.reasoning.provenance)?.into_owned();
        let (whole, mut sets) = (&this.compiled.program, tidelog_engine::Program::default());
        let mut wanted = BTreeMap::new();
        for (holder, relation) in whole.relations.keys().filter_map(|&it| Some((it, it.stating()?)))
        {
            let is_member = |fact: &&Fact| {
                Statement::from_values(fact.row.clone()).is_some_and(|it| it.choice.is_of_set())
            };
            sets.facts.extend(whole.facts.of(holder).filter(is_member).cloned());
            for name in [relation, holder] {
                sets.relations.insert(name, whole.relations[&name].clone());
            }
            wanted.insert(relation, Detail::Size);
        }
        if sets.facts.is_empty() {
            return Ok(());
        }
        (this.compiled.program, this.compiled.annotations) = (sets.into(), Default::default());
        this.given.clear();
        this.evaluate_checked(wanted, options, &this.guard(options)).map(drop)
    }

    /// Fails if a [`run`](Self::run) with these `names`, and then the [export](Rows::export) of each
    /// named result to its path, would be refused. It writes nothing, so calling it first makes sure
    /// that no file is written unless all may be.
    pub fn check_exports(
        &self,
        names: &[&str],
        exports: &[(&str, PathBuf)],
        options: &Options,
    ) -> Result<()> {
        let this = self.under(options.reasoning.provenance)?;
        let program = &this.compiled.program;
        let queries = if names.is_empty() { writing_queries(program) } else { Vec::new() };
        let exports = export_targets(program, exports)?;
        options.writer.check(&queries, &exports, &this.guard(options), &this.sources)
    }

    /// The Substance and then the GeoScript statements in order, each that is indexed or iterates
    /// replaced by those that it stands for.
    pub fn statements(&self, options: &Options) -> Result<Report<String>> {
        let expanded = self.compiled.annotations.statements.iter().filter_map(|it| match it {
            Listed::Expanded(relation) => Some((*relation, Detail::Rows)),
            Listed::Written(_) => None,
        });
        let Found { evaluation: found, warnings, .. } =
            self.evaluate_checked(expanded.collect(), options, &self.guard(options))?;
        let mut results = Vec::new();
        for statement in self.compiled.annotations.statements.iter() {
            match statement {
                Listed::Written(span) => results.push(self.sources.text(*span).to_owned()),
                Listed::Expanded(relation) => {
                    let texts = found.rows[relation].rows().filter_map(|row| row.last()?.as_str());
                    results.extend(texts.map(str::to_owned));
                }
            }
        }
        Ok(Report { results, warnings, plans: found.plans, sizes: Vec::new() })
    }

    pub(crate) fn guard(&self, options: &Options) -> Guard {
        let guard = options.guard();
        guard.set_program(&self.compiled.program, &self.recipe, &self.sources);
        guard
    }

    fn evaluate(
        &self,
        names: &[&str],
        detail: Detail,
        options: &Options,
        guard: &Guard,
    ) -> Result<(Vec<Output<'_>>, Found)> {
        let program = &*self.compiled.program;
        let outputs = outputs::chosen(program, names)?;
        let written = if names.is_empty() { writing_queries(program) } else { Vec::new() };
        let mut wanted: BTreeMap<_, _> = outputs.iter().map(|it| (it.relation, detail)).collect();
        if names.is_empty() {
            self.directives().want_sizes(&mut wanted);
        }
        Ok((outputs, self.evaluate_and_write(wanted, &written, || Ok(()), options, guard)?))
    }

    /// Evaluates what is `wanted`, and writes the files of `queries`. It writes none if one of them is refused,
    /// or if the check of the files that the caller is going to write fails.
    pub(crate) fn evaluate_and_write(
        &self,
        mut wanted: BTreeMap<RelationName, Detail>,
        queries: &[&Query],
        check_others: impl Fn() -> Result<()>,
        options: &Options,
        guard: &Guard,
    ) -> Result<Found> {
        let (writer, sources) = (&options.writer, &self.sources);
        let check = || writer.check(queries, &[], guard, sources).and_then(|()| check_others());
        check()?;
        wanted.extend(queries.iter().map(|query| (query.relation, Detail::Rows)));
        let mut found = self.evaluate_checked(wanted, options, guard)?;
        // A file may have been edited in the meantime, or read by the program.
        if guard.has_stale_data() || !sources.files_read().paths().is_empty() {
            check()?;
        }
        for query in queries {
            let table = found.evaluation.rows.remove(&query.relation).expect("the rows are wanted");
            let probabilities = found.probabilities.get(&query.relation).cloned();
            let rows = self.rows((*query).into(), Weighted { table, probabilities }, guard);
            writer.write(query, &rows, guard, sources)?;
            found.evaluation.rows.insert(query.relation, rows.into_table());
        }
        Ok(found)
    }

    /// Fails if the program's rules find an error in the data.
    fn evaluate_checked(
        &self,
        mut wanted: BTreeMap<RelationName, Detail>,
        options: &Options,
        guard: &Guard,
    ) -> Result<Found> {
        let (Compiled { program, annotations, .. }, sources) = (&self.compiled, &self.sources);
        let checks = &annotations.checks;
        wanted.extend(checks.relation().map(|errors| (errors, Detail::Rows)));
        let (facts, mut warnings) = self.stated_facts(wanted.keys().copied(), options, guard)?;
        let wanted = Vec::from_iter(wanted);
        let discrete = |program: &_, facts, wanted: &[_]| {
            options.operators.evaluate(program, facts, wanted, &options.engine)
        };
        let settings =
            probability::Settings { provenance: self.recipe.provenance, ..options.reasoning };
        let evaluate = || match settings.provenance {
            Provenance::Unit => Ok((discrete(program, facts, &wanted)?, Probabilities::new())),
            _ => probability::evaluate(
                program,
                facts,
                &wanted,
                (settings, &options.engine),
                &discrete,
            ),
        };
        let (found, probabilities) = (sources.limits().with_stack(evaluate))
            .map_err(|error| Error::reasoning(error, Some(program), sources))?;
        if let Some(errors) =
            checks.relation().map(|it| &found.rows[&it]).filter(|it| !it.is_empty())
        {
            return Err(Error::input(checks.diagnostics(errors), sources));
        }
        warnings.extend(Warning::all(found.warnings.iter().copied(), sources));
        Ok(Found { evaluation: found, probabilities, warnings })
    }

    /// The facts of its texts and data files, and what reading those drew. A file in a language's own format
    /// is read only if a `wanted` relation depends on it.
    pub(crate) fn stated_facts(
        &self,
        wanted: impl IntoIterator<Item = RelationName>,
        options: &Options,
        guard: &Guard,
    ) -> Result<(Datasets, Vec<Warning>)> {
        let (program, sources) = (&*self.compiled.program, &self.sources);
        let mut load = Load::default();
        let reader = options.reader();
        teach(reader.cluster.as_ref(), &self.recipe, sources, None)?;
        let has_own_formats = program.files.iter().any(|it| it.format.is_some());
        let needed = if has_own_formats { program.needed_by(wanted) } else { Default::default() };
        let data = program.files.iter().map(|file| match file.format {
            Some(_) if !needed.contains(&file.relation) => Ok(no_rows(program, file)),
            _ => reader.read(program, file, sources, &mut load),
        });
        let mut facts = stated_parts(program, data.collect::<Result<Vec<_>>>()?);
        for (relation, rows) in &self.given {
            facts.entry(*relation).or_default().push(rows.clone());
        }
        guard.note_read(load.files);
        Ok((facts, Warning::of_files(load.notes).collect()))
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sources.limits().with_stack(|| self.compiled.program.fmt(f))
    }
}
