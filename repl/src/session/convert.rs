//! Fitting values to columns of other types, where nothing is lost by it.

use tidelog_engine::{Table, Type, Value};

/// `row` in columns of these `types`, if each value means the same there.
pub(crate) fn row(row: &[Value], types: &[Type]) -> Option<Vec<Value>> {
    let converted = row.iter().zip(types).map(|(it, &ty)| value(it, ty));
    converted.collect::<Option<_>>().filter(|_| row.len() == types.len())
}

/// The rows of `table` that can be converted, and the first one that cannot.
pub(super) fn table(table: Table, types: &[Type]) -> (Table, Option<Vec<Value>>) {
    if table.types() == types {
        return (table, None);
    }
    let (mut converted, mut misfit) = (Table::new(types.iter().copied()), None);
    for old in table.rows() {
        if row(&old, types).and_then(|new| converted.push(&new).ok()).is_none() {
            misfit.get_or_insert(old);
        }
    }
    (converted, misfit)
}

/// A number goes by its digits, so that an `f32` typed as 0.1 becomes the `f64` 0.1.
fn value(value: &Value, ty: Type) -> Option<Value> {
    let by_text = || Value::parse(ty, &value.plain_text());
    match value {
        Value::F32(_) | Value::F64(_) if value.fits(ty) => {
            Value::parse(value.ty(), &value.plain_text())
        }
        _ if value.fits(ty) => Some(value.clone()),
        Value::String(_) | Value::Symbol(_) if matches!(ty, Type::String | Type::Symbol) => {
            by_text()
        }
        _ if value.ty().is_number() && ty.is_number() => {
            by_text().filter(|converted| converted.plain_text() == value.plain_text())
        }
        _ => None,
    }
}
