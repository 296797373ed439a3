//! The native half of the Python package, `tidelog._native`.
//!
//! It turns Python's objects and Arrow's columns into the values of the `tidelog` crate and back, and makes each call
//! of that crate through [`work`]. All else, such as locks, subscriptions and scallopy's interface, is Python code in
//! `../tidelog`, whose `_native.pyi` gives the types of what is here.

mod arrow;
mod errors;
mod explanations;
mod foreign;
mod gradients;
mod heading;
mod interrupt;
mod program;
mod rows;
mod scalars;
mod session;
mod values;
mod work;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        explanations::{Absence, Obstacle, Proof, Rule},
        gradients::{Batch, Grounding},
        heading::{Heading, Packed},
        program::Program,
        rows::Rows,
        session::Session,
        values::Term,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn run_command(py: Python<'_>, words: Vec<OsString>) -> PyResult<u8> {
        Ok(py.detach(|| crate::work::contained(|| Ok(tidelog_command::run_hosted(words))))?)
    }
}
