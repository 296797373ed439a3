//! The columns of a relation, and fitting rows to them.

use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList, PyString, PyTuple};
use tidelog::{Facts, Monitor, Relation, Type, Value};

use crate::errors::{Failure, Fallible};
use crate::values::{shown, to_value};
use crate::{arrow, work};

#[pyclass(frozen)]
pub struct Heading(pub Relation);

/// Rows that fit a heading.
#[pyclass(frozen)]
pub struct Packed {
    pub facts: Facts,
    /// One for each row, or none at all.
    pub tags: Vec<f64>,
}

#[pymethods]
impl Heading {
    #[getter]
    fn name(&self) -> &str {
        &self.0.name
    }

    #[getter]
    fn columns(&self) -> Vec<(Option<&str>, &str)> {
        self.0.columns.iter().map(|column| (column.name.as_deref(), column.ty.name())).collect()
    }

    /// `tags` is empty, or has one for each of the `rows`.
    fn pack(&self, rows: &Bound<'_, PyAny>, tags: Vec<f64>) -> Fallible<Packed> {
        let mut facts = Facts::new(self.0.clone());
        for row in rows.try_iter()? {
            rows.py().check_signals()?;
            facts.push(&fit(&self.0, &row?)?)?;
        }
        Packed::new(facts, tags)
    }

    fn pack_stream(&self, stream: &Bound<'_, PyCapsule>, tags: Option<&str>) -> Fallible<Packed> {
        let (py, stream, monitor) = (stream.py(), arrow::take_stream(stream)?, &Monitor::default());
        work::detached(py, monitor, || arrow::read(stream, &self.0, tags, monitor))
    }
}

impl Packed {
    /// The tags are checked here, so that stating the rows does not stop halfway.
    pub fn new(facts: Facts, tags: Vec<f64>) -> Fallible<Self> {
        let rows = facts.iter().len();
        if let Some(row) = tags.iter().position(|tag| !(0.0..=1.0).contains(tag)) {
            let tag = tags[row];
            Err(Failure::input(format!(
                "row {row} has the tag {tag}, which is not between 0 and 1"
            )))
        } else if !tags.is_empty() && tags.len() != rows {
            Err(Failure::input(format!("{} tags are given for {rows} rows", tags.len())))
        } else {
            Ok(Self { facts, tags })
        }
    }
}

pub fn fit(relation: &Relation, row: &Bound<'_, PyAny>) -> Fallible<Vec<Value>> {
    fitted(relation, row)?
        .ok_or_else(|| Failure::input(format!("{} does not fit `{relation}`", shown(row))))
}

/// A row is a sequence of values. For one column it may also be that value, unless that is a tuple.
pub fn fitted(relation: &Relation, row: &Bound<'_, PyAny>) -> PyResult<Option<Vec<Value>>> {
    let columns = &relation.columns;
    if let [only] = &columns[..]
        && !row.is_instance_of::<PyTuple>()
        && (only.ty == Type::Any || !is_sequence(row)?)
    {
        return Ok(to_value(row, only.ty)?.map(|value| vec![value]));
    }
    if !is_sequence(row)? || row.len()? != columns.len() {
        return Ok(None);
    }
    row.try_iter()?.zip(columns).map(|(cell, column)| to_value(&cell?, column.ty)).collect()
}

fn is_sequence(row: &Bound<'_, PyAny>) -> PyResult<bool> {
    if row.is_instance_of::<PyString>() {
        return Ok(false);
    }
    let is_array = || row.getattr_opt("ndim")?.map_or(Ok(false), |ndim| ndim.eq(1));
    Ok(row.is_instance_of::<PyTuple>() || row.is_instance_of::<PyList>() || is_array()?)
}
