//! Which worker a record goes to.

use super::Pick;
use crate::Type;
use crate::row::{Ids, Schema};

#[derive(Clone, Debug)]
pub(crate) struct Route {
    /// The words whose hash picks the worker, each with the type of its column. Without a key, every
    /// worker gets a copy.
    pub key: Option<Vec<(Pick, Type)>>,
    /// What must be translated for a worker in another process.
    pub ids: Ids,
}

impl Route {
    /// For rows of `schema`, by the hash of `columns`.
    pub fn hashed(schema: &Schema, columns: &[usize]) -> Self {
        let words = |&it: &usize| {
            schema.words_of(it).map(move |word| (Pick::Left(word), schema.types()[it]))
        };
        Self { key: Some(columns.iter().flat_map(words).collect()), ids: schema.ids() }
    }

    /// Brings equal rows of `schema` together.
    pub fn by_whole_row(schema: &Schema) -> Self {
        Self::hashed(schema, &Vec::from_iter(0..schema.types().len()))
    }

    pub fn everywhere(ids: Ids) -> Self {
        Self { key: None, ids }
    }
}
