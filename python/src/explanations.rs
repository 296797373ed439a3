//! Rules, proofs and the reasons why a row is absent. Users get these classes as they are.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tidelog::{Basis, Missing};

use crate::errors::Fallible;
use crate::values::to_object;
use crate::work;

/// A rule as it was written.
#[pyclass(frozen, eq, module = "tidelog")]
#[derive(PartialEq)]
pub struct Rule(pub tidelog::Rule);

#[pymethods]
impl Rule {
    /// Its place among the rules, from 1, or `None` for a rule that a declaration implies.
    #[getter]
    fn number(&self) -> Option<usize> {
        self.0.number
    }

    /// Its source text.
    #[getter]
    fn text(&self) -> &str {
        &self.0.text
    }

    /// Where it is written.
    #[getter]
    fn location(&self) -> &str {
        &self.0.location
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}

/// Why something holds. It prints as a tree, and shows as a picture in a notebook.
#[pyclass(frozen, eq, module = "tidelog")]
#[derive(PartialEq)]
pub struct Proof(pub tidelog::Proof);

#[pymethods]
impl Proof {
    /// What holds: a fact, a negation, a condition or an aggregate.
    #[getter]
    fn claim(&self) -> &str {
        &self.0.claim
    }

    /// What kind of step this is.
    #[getter]
    fn basis(&self) -> &'static str {
        match self.0.basis {
            Basis::Stated => "stated",
            Basis::Rule(_) => "rule",
            Basis::Absent => "absent",
            Basis::Condition => "condition",
            Basis::Aggregate(_) => "aggregate",
            Basis::GroupRow => "row",
            Basis::Repeated => "repeated",
            Basis::Outlived => "outlived",
            _ => "elided",
        }
    }

    /// The rule that derives the claim, if one does.
    #[getter]
    fn rule(&self) -> Option<Rule> {
        if let Basis::Rule(rule) = &self.0.basis { Some(Rule(rule.clone())) } else { None }
    }

    /// What the step rests on.
    #[getter]
    fn premises(&self) -> Vec<Self> {
        self.0.premises.iter().cloned().map(Self).collect()
    }

    /// Under a provenance, that of the row at the root, and that of each leaf which is not sure.
    #[getter]
    fn probability(&self) -> Option<f64> {
        self.0.probability
    }

    /// The picture, as an SVG document.
    fn svg(&self, py: Python<'_>) -> Fallible<String> {
        py.detach(|| work::contained(|| Ok(self.0.clone().folded().picture().svg())))
    }

    fn _repr_svg_(&self, py: Python<'_>) -> Fallible<String> {
        self.svg(py)
    }

    fn __repr__(&self) -> Fallible<String> {
        work::contained(|| Ok(self.0.clone().folded().to_string()))
    }
}

/// Why a row does not hold. It prints as a tree.
#[pyclass(frozen, module = "tidelog")]
pub struct Absence(pub tidelog::Absence);

#[pymethods]
impl Absence {
    /// What stops each rule that could derive the row.
    #[getter]
    fn obstacles(&self) -> Vec<Obstacle> {
        self.0.obstacles.iter().cloned().map(Obstacle).collect()
    }

    /// The facts that the rules have looked for in vain.
    #[getter]
    fn lacking_facts(&self) -> Vec<&str> {
        self.0.lacking_facts()
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }
}

/// Why one rule does not derive a row.
#[pyclass(frozen, module = "tidelog")]
pub struct Obstacle(tidelog::Obstacle);

#[pymethods]
impl Obstacle {
    /// The rule.
    #[getter]
    fn rule(&self) -> Rule {
        Rule(self.0.rule.clone())
    }

    /// The first condition that fails, or `None` if the head cannot be that row.
    #[getter]
    fn condition(&self) -> Option<&str> {
        self.0.condition.as_deref()
    }

    /// Values of variables that satisfy the earlier conditions.
    #[getter]
    fn given<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let given = PyDict::new(py);
        for (name, value) in &self.0.given {
            given.set_item(name, to_object(py, value)?)?;
        }
        Ok(given)
    }

    /// What stops the rules that could derive the row which the condition needs.
    #[getter]
    fn causes(&self) -> Vec<Self> {
        match &self.0.missing {
            Some(Missing::Derived(causes)) => causes.iter().cloned().map(Self).collect(),
            _ => Vec::new(),
        }
    }

    fn __repr__(&self) -> String {
        let condition = self.condition().unwrap_or("its head");
        format!("{} fails at {condition}", self.0.rule)
    }
}
