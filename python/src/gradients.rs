//! Probabilities and their gradients for a batch of samples.
//!
//! Arrays pass as the bytes of their `f64`s, row by row. That needs neither NumPy's C interface nor the buffer
//! protocol, which the stable ABI of Python 3.10 lacks.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use tidelog::{Forward, Input, Monitor};

use crate::errors::{Failure, Fallible, messages};
use crate::heading::Packed;
use crate::program::Program;
use crate::rows::Rows;
use crate::work::{detached, heed};

#[pyclass(frozen)]
pub struct Grounding {
    grounding: tidelog::Grounding,
    monitor: Monitor,
}

/// The forward passes of some samples.
#[pyclass(frozen)]
pub struct Batch(Vec<Forward>);

#[pymethods]
impl Grounding {
    /// Each of the `inputs` has the positions of the rows in each of its sets.
    #[new]
    fn new(
        py: Python<'_>,
        program: &Program,
        inputs: Vec<(Py<Packed>, Vec<Vec<usize>>)>,
        outputs: Vec<String>,
    ) -> Fallible<Self> {
        let input = |(rows, sets): (Py<Packed>, _)| {
            let facts = &rows.get().facts;
            Input::new(&facts.relation().name, facts.iter().collect()).exclusive(sets)
        };
        let inputs = Vec::from_iter(inputs.into_iter().map(input));
        let outputs = Vec::from_iter(outputs.iter().map(String::as_str));
        let (Program { program, options }, monitor) = (program, program.options.monitor());
        let ground = || Ok(tidelog::Grounding::new(program, options, &inputs, &outputs)?);
        Ok(Self { grounding: detached(py, &monitor, ground)?, monitor })
    }

    #[getter]
    fn outputs(&self) -> Vec<Rows> {
        self.grounding.outputs().iter().cloned().map(Rows).collect()
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        messages(self.grounding.warnings())
    }

    fn forward(&self, py: Python<'_>, tags: &[u8], samples: usize) -> Fallible<Batch> {
        detached(py, &self.monitor, || {
            let pass = |tags: Vec<f64>| {
                heed(&self.monitor)?;
                Ok(self.grounding.forward(&tags)?)
            };
            decode(tags, samples)?.map(pass).collect::<Fallible<_>>().map(Batch)
        })
    }
}

#[pymethods]
impl Batch {
    fn probabilities<'py>(&self, py: Python<'py>) -> Bound<'py, PyBytes> {
        encode(py, self.0.iter().flat_map(Forward::probabilities))
    }

    fn backward<'py>(&self, py: Python<'py>, weights: &[u8]) -> Fallible<Bound<'py, PyBytes>> {
        let monitor = &Monitor::default();
        let gradients = detached(py, monitor, || {
            let back = |(pass, weights): (&Forward, Vec<f64>)| {
                heed(monitor)?;
                Ok(pass.backward(&weights)?)
            };
            self.0
                .iter()
                .zip(decode(weights, self.0.len())?)
                .map(back)
                .collect::<Fallible<Vec<_>>>()
        })?;
        Ok(encode(py, gradients.iter().flatten()))
    }
}

/// The rows of a matrix that has so many.
fn decode(bytes: &[u8], rows: usize) -> Fallible<impl Iterator<Item = Vec<f64>>> {
    let (numbers, rest) = bytes.as_chunks();
    let width = numbers.len().checked_div(rows).unwrap_or(0);
    if !rest.is_empty() || width * rows != numbers.len() {
        return Err(Failure::input(format!("these are not the bytes of {rows} rows of floats")));
    }
    let row = move |at: usize| numbers[at * width..][..width].iter().copied();
    Ok((0..rows).map(move |at| row(at).map(f64::from_ne_bytes).collect()))
}

fn encode<'py, 'a>(py: Python<'py>, numbers: impl Iterator<Item = &'a f64>) -> Bound<'py, PyBytes> {
    PyBytes::new(py, &Vec::from_iter(numbers.flat_map(|number| number.to_ne_bytes())))
}
