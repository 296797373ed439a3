//! Rows on their way to another process, where this one's interned ids mean nothing.

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Schema, Table, Word, pool};
use crate::{Text, Type, Value};

/// The position and type of each word of a row that is an interned id.
pub(crate) type Ids = Vec<(usize, Type)>;

/// The values behind the ids of some rows, whose id words now hold positions in its lists.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Glossary {
    ids: Ids,
    /// For strings and symbols.
    texts: Vec<Text>,
    /// For `Any` columns.
    values: Vec<Value>,
}

impl Glossary {
    /// Takes the `ids` out of `words`, in which rows are `stride` apart.
    pub fn extract(words: &mut [Word], stride: usize, ids: &[(usize, Type)]) -> Self {
        let mut lists = [(); 2].map(|()| IndexSet::<Word, RandomState>::default());
        for &(word, ty) in ids {
            let list = &mut lists[usize::from(ty == Type::Any)];
            for row in words.chunks_exact_mut(stride) {
                row[word] = list.insert_full(row[word]).0 as Word;
            }
        }
        let [texts, values] = lists.map(IndexSet::into_iter);
        let (texts, values) = (texts.map(Text::from_id), values.map(pool::resolve));
        Self { ids: ids.to_vec(), texts: texts.collect(), values: values.collect() }
    }

    /// Puts this process's ids in their place.
    pub fn restore(self, words: &mut [Word], stride: usize) {
        let texts = self.texts.into_iter().map(Text::id).collect();
        let lists: [Vec<Word>; 2] = [texts, self.values.iter().map(pool::intern).collect()];
        for (word, ty) in self.ids {
            let list = &lists[usize::from(ty == Type::Any)];
            words.chunks_exact_mut(stride).for_each(|row| row[word] = list[row[word] as usize]);
        }
    }
}

impl Schema {
    pub(crate) fn ids(&self) -> Ids {
        let interned = self.types().iter().enumerate().filter(|(_, ty)| ty.is_interned());
        interned.map(|(column, &ty)| (self.prefix_width(column), ty)).collect()
    }
}

impl Serialize for Table {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut words = self.words.clone();
        let glossary = Glossary::extract(&mut words, self.schema.width(), &self.schema.ids());
        (&self.schema, words, glossary).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Table {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (schema, mut words, glossary) =
            <(Schema, Vec<Word>, Glossary)>::deserialize(deserializer)?;
        glossary.restore(&mut words, schema.width());
        Ok(Self { schema, words })
    }
}
