//! The one type of data that the operators carry.

use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tidelog_engine::Value;

/// The values of one row, as a slice that is cheap to clone. It is made from an array, a vector or an
/// iterator of values.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Row(Arc<[Value]>);

impl Deref for Row {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0
    }
}

impl FromIterator<Value> for Row {
    fn from_iter<Values: IntoIterator<Item = Value>>(values: Values) -> Self {
        Self(values.into_iter().collect())
    }
}

impl From<Vec<Value>> for Row {
    fn from(values: Vec<Value>) -> Self {
        Self(values.into())
    }
}

impl<const COLUMNS: usize> From<[Value; COLUMNS]> for Row {
    fn from(values: [Value; COLUMNS]) -> Self {
        Self(values.into())
    }
}

/// The hash picks a row's worker, so all processes of a dataflow must agree on it. A [`Value`] hashes a
/// text by its id, which differs between processes, and a row therefore hashes the text itself.
impl Hash for Row {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.iter().for_each(|value| hash_contents(value, state));
    }
}

fn hash_contents(value: &Value, state: &mut impl Hasher) {
    match value {
        Value::String(text) | Value::Symbol(text) | Value::Atom(text) | Value::Opaque(text) => {
            text.as_str().hash(state);
        }
        Value::List(items) | Value::Record(_, items) => {
            items.iter().for_each(|item| hash_contents(item, state));
        }
        Value::Map(entries) => {
            let items = entries.iter().flat_map(|(key, value)| [key, value]);
            items.for_each(|item| hash_contents(item, state));
        }
        Value::Compound(compound) => compound.fingerprint().hash(state),
        scalar => scalar.hash(state),
    }
}
