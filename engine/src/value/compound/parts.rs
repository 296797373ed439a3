//! What has to look at all of a compound: its fingerprint, and its form on the way to another process. Both
//! visit each distinct part once, since a compound that shares its parts may be exponentially large as a tree.

use std::sync::{LazyLock, Mutex, PoisonError};

use foldhash::HashMap;
use itertools::Itertools;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use xxhash_rust::xxh3::xxh3_64;

use super::Compound;
use crate::{Text, Value, wire};

/// One level of a compound, in which a `T` stands for each compound below.
#[derive(Serialize, Deserialize)]
struct Part<T> {
    tag: Option<Text>,
    fields: Vec<Field<T>>,
}

#[derive(Serialize, Deserialize)]
enum Field<T> {
    Plain(Value),
    Below(T),
}

impl Compound {
    /// A hash of its contents that is the same in every process.
    pub fn fingerprint(self) -> u64 {
        static KNOWN: LazyLock<Mutex<HashMap<Compound, u64>>> = LazyLock::new(Mutex::default);
        let hash = |part| xxh3_64(&wire::encode(&part).expect("a value can be written to memory"));
        self.fold(&mut KNOWN.lock().unwrap_or_else(PoisonError::into_inner), hash)
    }

    /// Gives each part that is not `known` the result of `combine`, after the parts below it.
    fn fold<T: Copy>(
        self,
        known: &mut HashMap<Self, T>,
        mut combine: impl FnMut(Part<T>) -> T,
    ) -> T {
        let mut waiting = vec![self];
        while let Some(&compound) = waiting.last() {
            let depth = waiting.len();
            let field = |value| match value {
                Value::Compound(below) => {
                    known.get(&below).map(|&it| Field::Below(it)).or_else(|| {
                        waiting.push(below);
                        None
                    })
                }
                plain => Some(Field::Plain(plain)),
            };
            let fields = compound.fields().filter_map(field).collect();
            if waiting.len() == depth {
                waiting.pop();
                known
                    .entry(compound)
                    .or_insert_with(|| combine(Part { tag: compound.tag(), fields }));
            }
        }
        known[&self]
    }
}

/// As a list of its parts, each of which names those below it by their positions.
impl Serialize for Compound {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut parts = Vec::new();
        self.fold(&mut HashMap::default(), |part| {
            parts.push(part);
            parts.len() - 1
        });
        parts.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Compound {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (mut built, unsound) = (Vec::new(), || D::Error::custom("a compound is damaged"));
        for Part::<usize> { tag, fields } in Vec::deserialize(deserializer)? {
            let value = |field| match field {
                Field::Plain(value) => Ok(value),
                Field::Below(at) => built.get(at).copied().map(Value::Compound).ok_or_else(unsound),
            };
            let fields: Vec<Value> = fields.into_iter().map(value).try_collect()?;
            built.push(Self::new(tag, &fields).ok_or_else(unsound)?);
        }
        built.pop().ok_or_else(unsound)
    }
}
