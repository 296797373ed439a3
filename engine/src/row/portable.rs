//! Rows on their way to another process, where this one's interned ids mean nothing.

use foldhash::HashMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Schema, Table, Word, decode, encode};
use crate::{Type, Value};

/// The position and type of each word of a row that is an interned id.
pub(crate) type Ids = Vec<(usize, Type)>;

/// The values behind the ids of some rows, whose id words now hold positions in this list.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Glossary(Vec<(usize, Type, Vec<Value>)>);

impl Glossary {
    /// Takes the `ids` out of `words`, in which rows are `stride` apart.
    pub fn extract(words: &mut [Word], stride: usize, ids: &[(usize, Type)]) -> Self {
        let column = |&(word, ty): &(usize, Type)| {
            let (mut places, mut values) = (HashMap::default(), Vec::new());
            for row in words.chunks_exact_mut(stride) {
                row[word] = *places.entry(row[word]).or_insert_with(|| {
                    values.push(decode(ty, &row[word..]));
                    values.len() as Word - 1
                });
            }
            (word, ty, values)
        };
        Self(ids.iter().map(column).collect())
    }

    /// Puts this process's ids in their place.
    pub fn restore(self, words: &mut [Word], stride: usize) {
        for (word, ty, values) in self.0 {
            let mut ids = Vec::with_capacity(values.len());
            values.iter().for_each(|value| {
                encode(value, ty, &mut ids).expect("it was decoded as this type")
            });
            words.chunks_exact_mut(stride).for_each(|row| row[word] = ids[row[word] as usize]);
        }
    }
}

impl Schema {
    pub fn ids(&self) -> Ids {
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
