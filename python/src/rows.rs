//! The rows of a relation or an answer.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};
use tidelog::Monitor;

use crate::errors::{Fallible, messages};
use crate::heading::{Heading, fit};
use crate::values::to_tuple;
use crate::{arrow, work};

#[pyclass(frozen)]
pub struct Rows(pub tidelog::Rows);

#[pymethods]
impl Rows {
    fn __len__(&self) -> usize {
        self.0.len()
    }

    #[getter]
    fn heading(&self) -> Heading {
        Heading(self.0.relation().clone())
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        messages(self.0.warnings())
    }

    fn tuples<'py>(&self, py: Python<'py>, most: usize) -> PyResult<Bound<'py, PyList>> {
        let list = PyList::empty(py);
        for row in self.0.iter().take(most) {
            py.check_signals()?;
            list.append(to_tuple(py, &row)?)?;
        }
        Ok(list)
    }

    fn probabilities(&self, most: usize) -> Option<Vec<f64>> {
        self.0.probabilities().map(|all| all[..most.min(all.len())].to_vec())
    }

    /// Where each of the `wanted` rows is among these.
    fn positions(&self, wanted: Vec<Bound<'_, PyAny>>) -> Fallible<Vec<Option<usize>>> {
        let known: HashMap<_, _> = self.0.iter().zip(0..).collect();
        wanted.iter().map(|row| Ok(known.get(&fit(self.0.relation(), row)?).copied())).collect()
    }

    fn stream<'py>(&self, py: Python<'py>, names: Vec<String>) -> Fallible<Bound<'py, PyCapsule>> {
        let monitor = &Monitor::default();
        let stream = work::detached(py, monitor, || arrow::write(&self.0, &names, monitor))?;
        Ok(arrow::capsule(py, stream)?)
    }

    fn export(&self, py: Python<'_>, path: PathBuf) -> Fallible {
        py.detach(|| work::contained(|| Ok(self.0.export(path)?)))
    }
}
