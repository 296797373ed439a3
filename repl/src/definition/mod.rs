//! What a session's texts and data files say, as opposed to what has been edited since.
//!
//! The facts that the texts and data files give a relation are its *base*. The engine holds the base, less what
//! was retracted and plus what was inserted. No list of edits is kept. When one is needed, as for saving, it is
//! worked out as the difference between the base and what the engine holds.

mod data_files;
mod recipe;

use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{
    Dataset, FactFile, Program, RelationChange, RelationName, Table, Type, Value, Visibility,
};
use tidelog_frontends::{Compiled, Diagnostic, Sources};

pub(crate) use data_files::{has_inferred_columns, newly_inferred};
pub(crate) use recipe::Recipe;

use crate::data::{DataReader, Load};
use crate::session::{convert, spell_row};
use crate::{Error, Relation, Result};

#[derive(Debug, Default)]
pub(crate) struct Definition {
    pub recipe: Recipe,
    pub compiled: Compiled,
    /// The rows of each of the program's files as last read. A reload is compared with them.
    pub data: Vec<Dataset>,
}

/// Whether data files that are known already are read again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KnownData {
    Keep,
    ReadAgain,
}

impl Definition {
    pub fn new(recipe: Recipe, compiled: Compiled, data: Vec<Dataset>) -> Self {
        compiled.program.prepare_for_edits();
        Self { recipe, compiled, data }
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.compiled.program
    }

    pub fn types(&self, relation: RelationName) -> Option<Vec<Type>> {
        self.program().relations.get(&relation).map(|it| it.types().collect())
    }

    /// See [`fit`].
    pub fn fit(&self, relation: RelationName, row: &[Value]) -> Result<Vec<Value>> {
        fit(self.program(), relation, row)
    }

    /// The base of one of its relations, in the pieces in which it was read: what the texts state, if
    /// anything, and then each data file.
    pub fn parts(&self, relation: RelationName) -> Vec<Dataset> {
        let mut written = Table::new(self.types(relation).unwrap_or_default());
        let mut facts = self.program().facts.of(relation).peekable();
        let has_facts = facts.peek().is_some();
        for fact in facts {
            written.push(&fact.row).expect("the facts of a checked program fit their columns");
        }
        has_facts
            .then(|| written.into())
            .into_iter()
            .chain(self.data_of(relation).cloned())
            .collect()
    }

    /// The number of rows in those parts.
    pub fn base_size(&self, relation: RelationName) -> usize {
        self.program().facts.of(relation).count()
            + self.data_of(relation).map(Dataset::len).sum::<usize>()
    }

    fn data_of(&self, relation: RelationName) -> impl Iterator<Item = &Dataset> {
        let files = self.program().files.iter().zip(&self.data);
        files.filter(move |(file, _)| file.relation == relation).map(|(_, rows)| rows)
    }

    /// Whether an engine that runs the program of `older` needs this one instead. It does not for other
    /// written facts, which reach it as edits, unless they are the first of an internal relation.
    pub fn needs_new_rules_after(&self, older: &Self) -> bool {
        let (new, old) = (self.program(), older.program());
        let difference = new.difference(old);
        let is_closed = |relation| {
            new.relations[&relation].visibility == Visibility::Internal
                && old.facts.of(relation).next().is_none()
        };
        let has_only_moved = |it: RelationChange<'_>| {
            it.old
                .zip(it.new)
                .is_some_and(|(a, b)| (&a.columns, a.visibility) == (&b.columns, b.visibility))
        };
        let is_same = difference.relations().all(has_only_moved)
            && difference.rules().is_empty()
            && difference.files().is_empty()
            && difference.open().is_empty()
            && difference.meanings().is_empty()
            && difference.queries().is_empty();
        !is_same || difference.facts().added.iter().map(|fact| fact.relation).dedup().any(is_closed)
    }

    /// The base of one of its relations, gathered in this process.
    pub fn base(&self, relation: RelationName) -> Result<Table> {
        let none = Table::new(self.program().relations[&relation].types());
        Dataset::gather_into(&self.parts(relation), none).map_err(Error::unplaced)
    }

    /// The data of the program that follows this one. Unchanged rows are shared, not held twice.
    pub fn data_for(
        &self,
        program: &Program,
        known_data: KnownData,
        reader: &DataReader,
        sources: &Sources,
        load: &mut Load,
        same_rows: impl Fn(&Dataset, &Dataset) -> Result<bool>,
    ) -> Result<Vec<Dataset>> {
        let rows_of = |file: &FactFile| {
            let relation = &program.relations[&file.relation];
            let known = (self.program().files.iter().zip(&self.data))
                .find(|(it, rows)| is_same(it, file) && relation.types().eq(rows.types().to_vec()))
                .map(|(_, rows)| rows);
            if let (Some(rows), KnownData::Keep) = (known, known_data) {
                return Ok(rows.clone());
            }
            if reader.files.does_without(file, &mut load.notes) {
                return Ok(crate::data::no_rows(program, file));
            }
            let rows = reader.read(program, file, sources, load)?;
            Ok(match known {
                Some(known) if same_rows(known, &rows)? => known.clone(),
                _ => rows,
            })
        };
        program.files.iter().map(rows_of).collect()
    }
}

/// `row` in the types of the columns of `relation`. A number is converted if it keeps its value.
pub(crate) fn fit(program: &Program, relation: RelationName, row: &[Value]) -> Result<Vec<Value>> {
    let declared = &program.relations[&relation];
    convert::row(row, &declared.types().collect_vec())
        .ok_or_else(|| misfit(row, &Relation::new(relation.as_str(), declared)))
}

pub(crate) fn misfit(row: &[Value], schema: &Relation) -> Error {
    let fact = spell_row(schema.name.as_str().into(), row);
    Error::plain(Diagnostic::error(format!("`{fact}` does not fit `{schema}`")))
}

fn is_same(a: &FactFile, b: &FactFile) -> bool {
    *a == FactFile { span: a.span, ..b.clone() }
}
