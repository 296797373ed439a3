//! Importing a data file, and declaring its relation from it if need be.

use std::path::Path;

use itertools::Itertools;
use tidelog_engine::{Column, Dataset, FactFile, FieldSelection, LeadingTag, RelationName, Survey};
use tidelog_frontends::{Diagnostic, Edit, Language, Sources, inferred};

use super::Transaction;
use super::read::add_line;
use crate::data::Load;
use crate::definition::has_inferred_columns;
use crate::{Error, ErrorKind, Provenance, Result, Warning, outputs};

/// What is asked for.
#[derive(Clone, Copy)]
struct Import<'a> {
    relation: RelationName,
    path: &'a Path,
    options: &'a str,
}

impl Transaction<'_> {
    /// States the rows of a data file, such as CSV, JSON, Parquet or SQLite. A reload does not read it
    /// again. A new `relation` is declared with the columns that the file is found to have, which the
    /// commit tells in [`Outcome::inferred`](crate::Outcome::inferred).
    pub fn import(&mut self, relation: &str, path: impl AsRef<Path>) -> Result<()> {
        self.import_with(relation, path, "")
    }

    /// As [`import`](Self::import), with `options` as `@file` takes them after its path, such as
    /// `header = true, encoding = "windows-1251"`.
    pub fn import_with(
        &mut self,
        relation: &str,
        path: impl AsRef<Path>,
        options: &str,
    ) -> Result<()> {
        let import = Import { relation: RelationName::new(relation), path: path.as_ref(), options };
        let (program, relation) = (self.definition.program(), import.relation);
        if !outputs::is_users(program, relation) {
            return self.import_new(import);
        }
        if has_inferred_columns(program, relation, &self.sources)
            && let Ok(survey) = self.survey(import)
        {
            return self.import_more(import, survey);
        }
        match self.import_declared(import) {
            // Its types are only the defaults of the rules that read it, and the file knows better.
            Err(error) if error.kind() == ErrorKind::File && self.is_only_read(relation)? => {
                self.import_new(import)
            }
            outcome => outcome,
        }
    }

    fn import_declared(&mut self, Import { relation, path, options }: Import<'_>) -> Result<()> {
        let (mut sources, mut load) = (Sources::default(), Load::default());
        let span = add_line(&mut sources, self.query_language, options);
        let file = (self.definition.compiled.fact_file(relation, path, &sources, span))
            .map_err(|errors| Error::input(errors, &sources))?;
        let file = self.keeping_tags(file);
        let rows = self.reader.import(&file, self.columns(relation), &mut load)?;
        self.state_imported(&file, rows, load)
    }

    fn import_new(&mut self, import: Import<'_>) -> Result<()> {
        let survey = self.survey(import)?;
        let columns = inferred::columns(&survey);
        let mut load = Load { notes: survey.notes, ..Load::default() };
        let file = self.keeping_tags(survey.file);
        let rows = self.reader.import(&file, &columns, &mut load)?;
        let (mut recipe, mut sources) = self.texts();
        let unit = recipe.add(inferred::declaration(import.relation, &columns), &mut sources);
        self.take_text(unit, Some(Edit::Add(&[unit])), recipe, sources)?;
        self.state_imported(&file, rows, load)
    }

    /// A relation whose columns were inferred takes a later file as it took the first: by the names in
    /// its header, and only if no value changes.
    fn import_more(&mut self, import: Import<'_>, mut survey: Survey) -> Result<()> {
        let columns = self.columns(import.relation).to_vec();
        if survey.is_header_doubtful {
            let options = &format!("{} header = true", import.options);
            let with_header = self.survey(Import { options, ..import })?;
            if positions(&columns, &with_header).is_some() {
                survey = with_header;
            }
        }
        let by_name = positions(&columns, &survey);
        let taken = by_name.clone().unwrap_or_else(|| (0..survey.columns.len()).collect());
        for (column, found) in columns.iter().zip(taken.iter().map(|&at| &survey.columns[at])) {
            if let Some(example) = found.fragile_number.as_ref().filter(|_| column.ty.is_number()) {
                let (path, name, ty) =
                    (import.path.display(), column.name.as_deref().unwrap_or_default(), column.ty);
                let message = format!(
                    "{path}: {example:?} would change in the column `{name}`, which was inferred to hold {ty}"
                );
                return Err(Error::file(
                    Diagnostic::error(message).help("declare the relation with a `String` there"),
                ));
            }
        }
        let is_in_order = taken.iter().copied().eq(0..survey.columns.len());
        let names = taken.iter().map(|&at| survey.columns[at].name.clone()).collect_vec();
        let selection = match by_name {
            Some(_) if !is_in_order && names.iter().all_unique() => FieldSelection::Named(names),
            Some(_) => survey.file.selection.clone(),
            None => self.undeclared_file(import)?.selection,
        };
        let file =
            self.keeping_tags(FactFile { selection, keeps_whole_numbers: true, ..survey.file });
        let mut load = Load { notes: survey.notes, ..Load::default() };
        let rows = self.reader.import(&file, &columns, &mut load)?;
        self.state_imported(&file, rows, load)
    }

    fn columns(&self, relation: RelationName) -> &[Column] {
        &self.definition.program().relations[&relation].columns
    }

    /// Whether `relation` is known only from rules that read it.
    fn is_only_read(&self, relation: RelationName) -> Result<bool> {
        let program = self.definition.program();
        Ok(self.definition.compiled.has_inferred_types(relation)
            && program.rules.of(relation).next().is_none()
            && program.facts.of(relation).next().is_none()
            && self.stated(relation, &[])?.is_empty())
    }

    fn undeclared_file(&self, Import { relation, path, options }: Import<'_>) -> Result<FactFile> {
        let mut sources = Sources::default();
        let span = add_line(&mut sources, Language::Scallop, options);
        inferred::file(relation, path, &sources, span)
            .map_err(|error| Error::input(vec![*error], &sources))
    }

    fn survey(&self, import: Import<'_>) -> Result<Survey> {
        self.reader
            .files
            .survey(import.path, &self.undeclared_file(import)?)
            .map_err(Error::unnamed_file)
    }

    /// `file`, whose rows are statements if they have tags and there is a provenance.
    fn keeping_tags(&self, file: FactFile) -> FactFile {
        match (file.leading_tag, self.definition.recipe.provenance) {
            (LeadingTag::Absent, _) | (_, Provenance::Unit) => file,
            _ => FactFile { leading_tag: LeadingTag::Kept, ..file },
        }
    }

    fn state_imported(&mut self, file: &FactFile, rows: Dataset, load: Load) -> Result<()> {
        let relation = match file.leading_tag {
            LeadingTag::Kept => {
                let superseded = self.superseded(file, &rows)?;
                let holder = self.holder_of_statements(file.relation)?;
                self.pending(holder).retract_all(superseded);
                holder
            }
            _ => self.holder_of_facts(file.relation),
        };
        let is_ranked = self.definition.compiled.annotations.order.logs.contains_key(&relation);
        let ranked = is_ranked.then(|| rows.gather()).transpose().map_err(Error::unplaced)?;
        self.pending(relation).insert_parts(&[rows])?;
        self.note_order(relation, ranked.iter().flat_map(|rows| rows.rows()));
        self.warnings.extend(Warning::of_files(load.notes));
        self.read.extend(load.files);
        Ok(())
    }
}

/// For each of the `columns`, the position of the one that has its name in `survey`, if all have one.
fn positions(columns: &[Column], survey: &Survey) -> Option<Vec<usize>> {
    let found = inferred::columns(survey);
    let name = |column: &Column| column.name.as_deref().map(str::to_ascii_lowercase);
    columns.iter().map(|column| found.iter().position(|it| name(it) == name(column))).collect()
}
