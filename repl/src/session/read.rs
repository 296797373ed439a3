//! Reading the current rows.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use itertools::Itertools;
use tidelog_engine::{
    Detail, Evaluation, Feature, Program, Query, RelationName, SourceId, Span, Table, Type, Value,
};
use tidelog_frontends::{
    Diagnostic, Doubt, Intent, Language, Limits, Lookup, Patterns, Question, Source, Sources,
};

use super::Session;
use super::ordering::Arrangement;
use crate::cluster::teach;
use crate::definition::Definition;
use crate::directives::Directives;
use crate::outputs::{self, Output};
use crate::writer::{export_targets, writing_queries};
use crate::{Error, OutputPlace, Relation, Result, Rows, Warning};

/// Values for some columns, of which `None` and missing ones match anything.
pub(super) type Pattern = [Option<Value>];

pub(super) fn matches(pattern: &Pattern, row: &[Value]) -> bool {
    pattern.iter().zip(row).all(|(wanted, it)| wanted.as_ref().is_none_or(|wanted| wanted == it))
}

impl Session {
    /// The user's relations, in the order of their names.
    pub fn relations(&self) -> Vec<Relation> {
        let program = self.program();
        let describe = |name: RelationName| Relation::new(name.as_str(), &program.relations[&name]);
        outputs::users_relations(program).map(describe).collect()
    }

    /// The names of what the program prints: its queries, or its visible relations if it has none.
    pub fn outputs(&self) -> Vec<String> {
        outputs::printed(self.program()).iter().map(|it| it.label.to_owned()).collect()
    }

    /// The number of rows of the relation or output `name`.
    pub fn size(&self, name: &str) -> Result<usize> {
        let relation = outputs::named(self.program(), name)?.relation;
        self.ask(|engine| engine.size(relation))
    }

    /// The rows of the relation or output `name`.
    pub fn rows(&self, name: &str) -> Result<Rows> {
        self.matching(outputs::named(self.program(), name)?, &[])
    }

    /// Answers `path`, `path(1, x)`, or `?-` and a rule body. Nothing of the query is kept.
    ///
    /// It may end in `order by` and `limit`. The rows then come in that order, and not sorted by value.
    ///
    /// ```
    /// # use tidelog::{Language, Options, Program, Session, Value};
    /// let program = Program::from_text(Language::Scallop, "rel edge = {(1, 2), (2, 3)}")?;
    /// let (session, _) = Session::start(&program, &Options::default())?;
    /// let ends = session.query("?- edge(_, x) and not edge(x, _)")?;
    /// assert_eq!(ends.iter().collect::<Vec<_>>(), [[Value::I32(3)]]);
    /// let last = session.query("edge(a, b) order by b desc limit 1")?;
    /// assert_eq!(last.iter().collect::<Vec<_>>(), [[Value::I32(2), Value::I32(3)]]);
    /// # Ok::<(), tidelog::Error>(())
    /// ```
    pub fn query(&self, query: &str) -> Result<Rows> {
        self.query_in(query, self.sources.clone())
    }

    pub(super) fn query_in(&self, query: &str, mut sources: Sources) -> Result<Rows> {
        let arrangement = Arrangement::of(query, self.query_language)?;
        let rest = arrangement.as_ref().map(Arrangement::rest);
        let span = add_line(&mut sources, self.query_language, rest.as_deref().unwrap_or(query));
        let Question { label, relation, lookup, warnings, doubts, .. } =
            (self.definition.compiled.question(&sources, span))
                .map_err(|diagnostics| Error::input(diagnostics, &sources))?;
        let mut warnings = Warning::all(warnings, &sources);
        let (program, found) = match &lookup {
            Lookup::Rows(pattern) => {
                (self.program(), self.ask(|it| it.weighted_rows(relation, pattern))?)
            }
            Lookup::Program(program) => {
                teach(
                    self.reader.cluster.as_ref(),
                    &self.definition.recipe,
                    &sources,
                    Some(span.source),
                )?;
                let ask = || {
                    let mut evaluator = self.engine.borrow_mut();
                    let (engine, reasoner) = evaluator.reasoner_for(Feature::Queries)?;
                    reasoner.query(engine, program, relation)
                };
                let (rows, met) = (sources.limits().with_stack(ask))
                    .map_err(|error| Error::reasoning(error, Some(program), &sources))?;
                warnings.extend(Warning::all(met, &sources));
                (&**program, rows)
            }
        };
        warnings.extend(Warning::all(self.engine.borrow_mut().take_warnings(), &sources));
        warnings.extend(Warning::all(confirmed(doubts, &found.table), &sources));
        let heading = &program.relations[&relation];
        let is_whole =
            matches!(&lookup, Lookup::Rows(pattern) if pattern.iter().all(Option::is_none));
        let rows = |label: &str, rows| {
            Rows::weighted(label, heading, rows, self.provenance(), &self.guard)
        };
        let mut rows = match arrangement {
            Some(it) => {
                let (columns, max_memory) = (&heading.columns, self.reader.files.max_memory);
                let table = it.apply(&found, columns, self.provenance(), max_memory)?;
                rows(&it.label(&label), found.select(table))
            }
            None if is_whole => rows(&label, found).all_of(relation),
            None => rows(&label, found),
        };
        rows.warnings = warnings;
        Ok(rows)
    }

    /// Whether `line`, which [starts no statement](Language::starts_statement), is a fact for
    /// [`Transaction::add`](crate::Transaction::add) after all. `edge(1, 2).` is written as a query is, too.
    pub fn intent(&self, line: &str) -> Intent {
        let mut sources = Sources::within(self.sources.limits());
        let span = add_line(&mut sources, self.query_language, line);
        self.definition.compiled.intent(&sources, span)
    }

    /// Writes the files of the program's queries that name one. If one is refused, none is written.
    pub fn write_outputs(&self) -> Result<()> {
        self.write(&writing_queries(self.program()))
    }

    /// Writes and prints what the program's directives ask for, as
    /// [`Program::run_directives`](crate::Program::run_directives) does. Gives the relations that they name.
    pub fn write_directives(
        &self,
        place: &OutputPlace,
        out: &mut dyn Write,
    ) -> Result<Vec<String>> {
        let directives = self.directives();
        directives.check(place, &self.writer, &self.guard)?;
        directives.carry_out(&self.gather(directives.wanted())?, place, out, &self.guard)?;
        Ok(directives.annotations.outputs.iter().map(|it| it.relation.to_string()).collect())
    }

    /// The number of rows of each relation that the program asks to have counted, as `.printsize` does.
    pub fn sizes(&self) -> Result<Vec<(String, usize)>> {
        let (directives, mut wanted) = (self.directives(), BTreeMap::new());
        directives.want_sizes(&mut wanted);
        Ok(directives.sizes(&self.gather(wanted)?))
    }

    fn directives(&self) -> Directives<'_> {
        Directives { annotations: &self.definition.compiled.annotations, sources: &self.sources }
    }

    fn gather(&self, wanted: BTreeMap<RelationName, Detail>) -> Result<Evaluation> {
        let mut found = Evaluation::default();
        for (relation, detail) in wanted {
            found.sizes.insert(relation, self.ask(|engine| engine.size(relation))?);
            if detail == Detail::Rows {
                found.rows.insert(relation, self.ask(|engine| engine.rows(relation, &[]))?);
            }
        }
        Ok(found)
    }

    /// Fails if [`write_outputs`](Self::write_outputs), and then the [export](Rows::export) of each
    /// named relation or output to its path, would be refused. It writes nothing.
    pub fn check_exports(&self, exports: &[(&str, PathBuf)]) -> Result<()> {
        let (queries, exports) =
            (writing_queries(self.program()), export_targets(self.program(), exports)?);
        self.writer.check(&queries, &exports, &self.guard, &self.sources)
    }

    fn write(&self, queries: &[&Query]) -> Result<()> {
        self.writer.check(queries, &[], &self.guard, &self.sources)?;
        queries.iter().try_for_each(|query| {
            self.writer.write(
                query,
                &self.matching((*query).into(), &[])?,
                &self.guard,
                &self.sources,
            )
        })
    }

    /// Answers the queries of `units`, which the program `before` did not have. Their step has been taken
    /// by now, so a query that fails can only be warned about.
    pub(super) fn answer_queries_in(
        &self,
        units: &[SourceId],
        before: &Program,
        warnings: &mut Vec<Warning>,
    ) -> Vec<Rows> {
        let queries = self
            .program()
            .difference(before)
            .queries()
            .added
            .into_iter()
            .filter(|it| units.contains(&it.span.source));
        let answers = queries.map(|query| match query.file {
            Some(_) => self.write(&[query]).map(|()| None),
            None => self.matching(query.into(), &[]).map(Some),
        });
        let (answers, errors): (Vec<_>, Vec<_>) = answers.partition_result();
        warnings.extend(errors.into_iter().map(Warning::from_error));
        answers.into_iter().flatten().collect()
    }

    /// The matching facts that the engine would keep for a relation with columns of these `types`.
    pub(super) fn running_facts(
        &self,
        name: RelationName,
        types: &[Type],
        pattern: &Pattern,
    ) -> Result<Table> {
        if self.definition.types(name).is_some_and(|running| running == types) {
            return self.ask(|engine| engine.stated(name, pattern));
        }
        Ok(Table::new(types.iter().copied()))
    }

    fn matching(&self, Output { label, relation }: Output<'_>, pattern: &Pattern) -> Result<Rows> {
        let found = self.ask(|engine| engine.weighted_rows(relation, pattern))?;
        let declared = &self.program().relations[&relation];
        let rows = Rows::weighted(label, declared, found, self.provenance(), &self.guard);
        Ok(if pattern.iter().all(Option::is_none) { rows.all_of(relation) } else { rows })
    }
}

impl Definition {
    /// Reads an atom whose arguments are values or `_`.
    pub(super) fn patterns(
        &self,
        atom: &str,
        language: Language,
        limits: Limits,
    ) -> Result<Patterns> {
        let mut sources = Sources::within(limits);
        let span = add_line(&mut sources, language, atom);
        self.compiled.patterns(&sources, span).map_err(|errors| Error::input(errors, &sources))
    }
}

/// The warnings of the `doubts` whose values are in the `answer`.
fn confirmed(mut doubts: Vec<Doubt>, answer: &Table) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    let mut rows = answer.rows().take_while(|_| answer.types().contains(&Type::String));
    while !doubts.is_empty()
        && let Some(row) = rows.next()
    {
        warnings.extend(doubts.extract_if(.., |it| row.contains(&it.value)).map(|it| it.warning));
    }
    warnings
}

pub(super) fn add_line(sources: &mut Sources, language: Language, line: &str) -> Span {
    let id = sources.add(Source::named("<input>", language, line));
    sources.span(id)
}

pub(super) fn spell(relation: RelationName, pattern: &Pattern) -> String {
    let term = |it: &Option<Value>| it.as_ref().map_or_else(|| "_".to_owned(), Value::brief);
    format!("{relation}({})", pattern.iter().map(term).format(", "))
}

pub(crate) fn spell_row(relation: RelationName, row: &[Value]) -> String {
    format!("{relation}({})", row.iter().map(Value::brief).format(", "))
}
