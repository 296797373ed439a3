//! The rows of a data frame as facts.

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{Array, RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, Schema};
use tidelog::{Facts, Monitor, Relation, Type};

use super::cells::cells;
use crate::errors::{Failure, Fallible};
use crate::heading::Packed;
use crate::work::heed;

/// The rows of `stream`, with the tags that are in the column `tags`.
pub fn read(
    stream: FFI_ArrowArrayStream,
    relation: &Relation,
    tags: Option<&str>,
    monitor: &Monitor,
) -> Fallible<Packed> {
    let reader = RecordBatchStreamReader::try_new(stream).map_err(unreadable)?;
    let schema = reader.schema();
    let tags = tags.map(|name| {
        let unknown = || Failure::input(format!("the frame has no column `{name}` for the tags"));
        schema.index_of(name).map_err(|_| unknown())
    });
    let tags = tags.transpose()?;
    let types = relation.columns.iter().map(|column| column.ty);
    let fields = positions(&schema, relation, tags)?.into_iter().zip(types);
    let fields = Vec::from_iter(fields.chain(tags.map(|at| (at, Type::F64))));

    let (mut facts, mut tags, mut row) = (Facts::new(relation.clone()), Vec::new(), Vec::new());
    for batch in reader {
        let batch = batch.map_err(unreadable)?;
        let mut columns = Vec::new();
        for &(field, ty) in &fields {
            // What comes through the C interface is unchecked, and the accessors trust it.
            batch.column(field).to_data().validate_full().map_err(unreadable)?;
            columns.push(cells(batch.column(field), ty));
        }
        for at in 0..batch.num_rows() {
            heed(monitor)?;
            row.clear();
            for (cells, &field) in columns.iter().zip(&fields) {
                row.push(cells(at).ok_or_else(|| misfit(&batch, at, field, &facts))?);
            }
            tags.extend(row.drain(relation.columns.len()..).filter_map(|tag| tag.as_f64()));
            facts.push(&row)?;
        }
    }
    Packed::new(facts, tags)
}

/// The field for each column: that of its name if all have one, and otherwise that at its position.
fn positions(schema: &Schema, relation: &Relation, tags: Option<usize>) -> Fallible<Vec<usize>> {
    let name = |at: usize| schema.field(at).name().as_str();
    // pandas sends along an index that is no plain range, as it is after filtering.
    let is_data = |&at: &usize| Some(at) != tags && !name(at).starts_with("__index_level_");
    let fields = Vec::from_iter((0..schema.fields().len()).filter(is_data));
    let by_name = Vec::from_iter(relation.columns.iter().map(|column| {
        let mut namesakes = fields.iter().filter(|&&at| Some(name(at)) == column.name.as_deref());
        namesakes.next().copied().filter(|_| namesakes.next().is_none())
    }));
    let is_distinct = |(at, field)| !by_name[..at].contains(field);
    if by_name.iter().all(Option::is_some) && by_name.iter().enumerate().all(is_distinct) {
        return Ok(by_name.into_iter().flatten().collect());
    }
    let agrees = |(named, &at): (&Option<usize>, &usize)| named.is_none_or(|it| it == at);
    if fields.len() == by_name.len() && by_name.iter().zip(&fields).all(agrees) {
        return Ok(fields);
    }
    let names = Vec::from_iter(fields.into_iter().map(name)).join(", ");
    Err(Failure::input(format!(
        "the frame's columns ({names}) match those of `{relation}` neither by name nor by position"
    )))
}

fn misfit(batch: &RecordBatch, at: usize, (field, ty): (usize, Type), before: &Facts) -> Failure {
    let (array, name) = (batch.column(field), batch.schema_ref().field(field).name());
    let problem = if array.logical_nulls().is_some_and(|nulls| nulls.is_null(at)) {
        "is missing, and a fact has no nulls".to_owned()
    } else {
        let value = cells(array, Type::Any)(at).map(|it| format!("{} ", it.brief()));
        let of_type = format!("of the type {}", array.data_type());
        format!("is a value {}{of_type}, which does not fit `{ty}`", value.unwrap_or_default())
    };
    let (row, relation) = (before.iter().len(), before.relation());
    Failure::input(format!("`{name}` in row {row} of the frame for `{relation}` {problem}"))
}

fn unreadable(error: ArrowError) -> Failure {
    Failure::input(format!("cannot read the frame as a table: {error}"))
}
