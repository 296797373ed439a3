//! Python's functions and generators as foreign functions and predicates.
//!
//! The workers call them, each time taking the interpreter lock. A retraction must see what the insertion saw, so
//! the first result for any arguments is kept.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use tidelog::{ForeignFunction, ForeignPredicate, ForeignType, Monitor, Text, Type, Value};

use crate::errors::{Failure, Fallible};
use crate::values::{to_tuple, to_value};

#[derive(FromPyObject)]
pub enum Slot {
    SameAs(usize),
    Among(Vec<String>),
}

#[derive(FromPyObject)]
pub struct Function {
    name: String,
    parameters: Vec<Slot>,
    required: usize,
    is_variadic: bool,
    result: Slot,
    call: Py<PyAny>,
}

#[derive(FromPyObject)]
pub struct Predicate {
    name: String,
    inputs: Vec<String>,
    outputs: Vec<String>,
    call: Py<PyAny>,
}

impl Slot {
    fn resolve(&self) -> Fallible<ForeignType> {
        match self {
            Self::SameAs(position) => Ok(ForeignType::SameAs(*position)),
            Self::Among(names) => types(names).map(ForeignType::Among),
        }
    }
}

fn types(names: &[String]) -> Fallible<Vec<Type>> {
    let unknown = |name| Failure::input(format!("unknown type `{name}`"));
    names.iter().map(|name| Type::named(name).ok_or_else(|| unknown(name))).collect()
}

impl Function {
    pub fn resolve(self) -> Fallible<ForeignFunction> {
        let Self { name, parameters, required, is_variadic, result, call } = self;
        let parameters = parameters.iter().map(Slot::resolve).collect::<Fallible<Vec<_>>>()?;
        let memory = Memory::default();
        let body = move |args: &[Value], ty| {
            let result = memory.recall((args.to_vec(), ty), |py| {
                let result = call.bind(py).call1(to_tuple(py, args)?)?;
                if result.is_none() { Ok(None) } else { fitted(&result, ty).map(Some) }
            });
            result.unwrap_or_else(|| Some(misfit()))
        };
        let function =
            ForeignFunction::new(&name, parameters, result.resolve()?, body).requiring(required);
        Ok(if is_variadic { function.variadic() } else { function })
    }
}

impl Predicate {
    pub fn resolve(self, monitor: Monitor) -> Fallible<ForeignPredicate> {
        let Self { name, inputs, outputs, call } = self;
        let (inputs, outputs, memory) = (types(&inputs)?, types(&outputs)?, Memory::default());
        let columns = outputs.clone();
        let body = move |args: &[Value]| {
            let rows = memory.recall(args.to_vec(), |py| {
                let mut rows = Vec::new();
                for row in call.bind(py).call1(to_tuple(py, args)?)?.try_iter()? {
                    if monitor.is_cancelled() {
                        return Err(pyo3::exceptions::PyKeyboardInterrupt::new_err(()));
                    }
                    let types = columns.iter().copied().chain(std::iter::repeat(Type::Any));
                    let cells = row?.try_iter()?.zip(types).map(|(cell, ty)| fitted(&cell?, ty));
                    rows.push(cells.collect::<PyResult<_>>()?);
                }
                Ok(Some(rows))
            });
            rows.unwrap_or_else(|| Some(vec![vec![misfit(); columns.len() + 1]]))
        };
        Ok(ForeignPredicate::new(&name, &inputs, &outputs, body))
    }
}

fn fitted(object: &Bound<'_, PyAny>, ty: Type) -> PyResult<Value> {
    // The library drops a NaN, as it does that of a built-in function.
    let is_nan = || object.extract::<f64>().is_ok_and(f64::is_nan);
    Ok(to_value(object, ty)?.unwrap_or_else(|| match ty {
        Type::F32 if is_nan() => Value::F32(f32::NAN.into()),
        Type::F64 if is_nan() => Value::F64(f64::NAN.into()),
        _ => misfit(),
    }))
}

/// A value that fits no declared type, and so fails the step.
fn misfit() -> Value {
    Value::Opaque(Text::new("misfit"))
}

struct Memory<K, V>(Mutex<HashMap<K, Option<V>>>);

impl<K, V> Default for Memory<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memory<K, V> {
    /// What `call` gave for `key` the first time, which is no result if it raised an `Exception`. The outer `None`
    /// is for a call that was cut short, as by `KeyboardInterrupt`, and is not kept.
    fn recall(
        &self,
        key: K,
        call: impl FnOnce(Python<'_>) -> PyResult<Option<V>>,
    ) -> Option<Option<V>> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(result) = known().get(&key) {
            return Some(result.clone());
        }
        let result = Python::try_attach(|py| match call(py) {
            Ok(result) => Some(result),
            Err(error) => error.is_instance_of::<PyException>(py).then_some(None),
        })??;
        Some(known().entry(key).or_insert(result).clone())
    }
}
