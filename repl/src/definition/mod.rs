//! What a session's texts and data files say, as opposed to what has been edited since.
//!
//! The facts of a definition are its *base*. The engine holds the base, less what was retracted and
//! plus what was inserted. No list of edits is kept: they are the difference between the two.

mod recipe;

use std::collections::BTreeMap;
use std::sync::Arc;

use tidelog_engine::{FactFile, FactReader, FileNote, Program, RelationName, Table, Type};
use tidelog_frontends::{Compiled, Sources};

pub(crate) use recipe::{Imports, Recipe};

use crate::{Error, Result};

#[derive(Debug, Default)]
pub(crate) struct Definition {
    pub recipe: Recipe,
    pub compiled: Compiled,
    /// The rows of each of the program's files as last read. A reload is compared with them.
    pub data: Vec<Arc<Table>>,
    /// The base of each relation, in the pieces in which it was read.
    parts: BTreeMap<RelationName, Vec<Arc<Table>>>,
}

/// Whether data files that are known already are read again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KnownData {
    Keep,
    ReadAgain,
}

impl Definition {
    pub fn new(recipe: Recipe, compiled: Compiled, data: Vec<Arc<Table>>) -> Self {
        let written = compiled.program.written_facts().into_iter();
        let mut parts: BTreeMap<_, _> = written.map(|(name, it)| (name, vec![it.into()])).collect();
        for (file, rows) in compiled.program.files.iter().zip(&data) {
            parts.entry(file.relation).or_default().push(Arc::clone(rows));
        }
        Self { recipe, compiled, data, parts }
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.compiled.program
    }

    pub fn types(&self, relation: RelationName) -> Option<Vec<Type>> {
        self.program().relations.get(&relation).map(|it| it.types().collect())
    }

    pub fn parts(&self, relation: RelationName) -> &[Arc<Table>] {
        self.parts.get(&relation).map_or(&[], Vec::as_slice)
    }

    /// The base of one of its relations.
    pub fn base(&self, relation: RelationName) -> Table {
        self.join(relation, self.parts(relation))
    }

    /// Some of the parts of one of its relations, as one table.
    pub fn join<'a>(
        &self,
        relation: RelationName,
        parts: impl IntoIterator<Item = &'a Arc<Table>>,
    ) -> Table {
        let mut joined = Table::new(self.program().relations[&relation].types());
        parts.into_iter().for_each(|part| joined.append(Table::clone(part)));
        joined
    }

    /// The data of the program that follows this one. Unchanged rows are shared, not held twice.
    pub fn data_for(
        &self,
        program: &Program,
        known_data: KnownData,
        reader: &FactReader,
        sources: &Sources,
        notes: &mut Vec<FileNote>,
    ) -> Result<Vec<Arc<Table>>> {
        let rows_of = |file: &FactFile| {
            let relation = &program.relations[&file.relation];
            let known = (self.program().files.iter().zip(&self.data))
                .find(|(it, rows)| is_same(it, file) && relation.types().eq(rows.types().to_vec()))
                .map(|(_, rows)| Arc::clone(rows));
            if let (Some(rows), KnownData::Keep) = (&known, known_data) {
                return Ok(Arc::clone(rows));
            }
            let rows = (reader.locate(file))
                .and_then(|path| reader.read(&path, file, &relation.columns, notes))
                .map_err(|error| Error::named_file(&error, file.span, sources))?;
            Ok(known.filter(|known| **known == rows).unwrap_or_else(|| rows.into()))
        };
        program.files.iter().map(rows_of).collect()
    }
}

fn is_same(a: &FactFile, b: &FactFile) -> bool {
    *a == FactFile { span: a.span, ..b.clone() }
}
