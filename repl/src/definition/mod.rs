//! What a session's texts and data files say, as opposed to what has been edited since.
//!
//! The facts of a definition are its *base*. The engine holds the base, less what was retracted and
//! plus what was inserted. No list of edits is kept: they are the difference between the two.

mod recipe;

use std::sync::Arc;

use tidelog_engine::{Dataset, Datasets, FactFile, Program, RelationName, Table, Type};
use tidelog_frontends::{Compiled, Sources};

pub(crate) use recipe::{Imports, Recipe};

use crate::data::{DataReader, Load, stated_parts};
use crate::{Error, Result};

#[derive(Debug, Default)]
pub(crate) struct Definition {
    pub recipe: Recipe,
    pub compiled: Compiled,
    /// The rows of each of the program's files as last read. A reload is compared with them.
    pub data: Vec<Dataset>,
    /// The base of each relation, in the pieces in which it was read.
    parts: Datasets,
}

/// Whether data files that are known already are read again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KnownData {
    Keep,
    ReadAgain,
}

impl Definition {
    pub fn new(recipe: Recipe, compiled: Compiled, data: Vec<Dataset>) -> Self {
        let parts = stated_parts(&compiled.program, data.iter().cloned());
        Self { recipe, compiled, data, parts }
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.compiled.program
    }

    pub fn types(&self, relation: RelationName) -> Option<Vec<Type>> {
        self.program().relations.get(&relation).map(|it| it.types().collect())
    }

    pub fn parts(&self, relation: RelationName) -> &[Dataset] {
        self.parts.get(&relation).map_or(&[], Vec::as_slice)
    }

    /// The base of one of its relations, gathered in this process.
    pub fn base(&self, relation: RelationName) -> Result<Table> {
        let none = Table::new(self.program().relations[&relation].types());
        Dataset::gather_into(self.parts(relation), none).map_err(Error::unplaced)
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
            let rows = reader.read(program, file, sources, load)?;
            Ok(match known {
                Some(known) if same_rows(known, &rows)? => known.clone(),
                _ => rows,
            })
        };
        program.files.iter().map(rows_of).collect()
    }
}

fn is_same(a: &FactFile, b: &FactFile) -> bool {
    *a == FactFile { span: a.span, ..b.clone() }
}
