//! Python's objects as values, and values as Python's objects.

use std::collections::BTreeMap;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{
    PyBool, PyDate, PyDateTime, PyDelta, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple,
    PyTzInfo,
};
use tidelog::{Type, Value};

use crate::scalars::{self, NANOS_PER_DAY, NANOS_PER_MICRO, NANOS_PER_SECOND};

/// Of the lists and dicts in one value, which may well contain itself.
const MAX_DEPTH: usize = 200;
const MAX_SHOWN_CHARACTERS: usize = 200;

/// A value that Python has no type for, such as an entity, an atom or a record.
#[pyclass(frozen, eq, ord, hash, module = "tidelog")]
#[derive(PartialEq, PartialOrd, Hash)]
pub struct Term(Value);

#[pymethods]
impl Term {
    /// The name of an atom, or of the constructor of a record.
    #[getter]
    fn tag(&self) -> Option<&'static str> {
        match &self.0 {
            Value::Atom(tag) | Value::Record(tag, _) => Some(tag.as_str()),
            Value::Compound(compound) => compound.tag().map(|tag| tag.as_str()),
            _ => None,
        }
    }

    /// Those of a record.
    #[getter]
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        match &self.0 {
            Value::Record(_, fields) => to_tuple(py, fields),
            Value::Compound(compound) => to_tuple(py, &Vec::from_iter(compound.fields())),
            _ => Ok(PyTuple::empty(py)),
        }
    }

    fn __repr__(&self) -> String {
        self.0.brief()
    }
}

pub fn to_tuple<'py>(py: Python<'py>, values: &[Value]) -> PyResult<Bound<'py, PyTuple>> {
    PyTuple::new(py, values.iter().map(|it| to_object(py, it)).collect::<PyResult<Vec<_>>>()?)
}

pub fn to_object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    let term = || Term(value.clone()).into_bound_py_any(py);
    match value {
        Value::String(text) | Value::Symbol(text) => text.as_str().into_bound_py_any(py),
        Value::Char(character) => character.into_bound_py_any(py),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        // By its digits, so that what went in as 0.1 comes out so.
        Value::F32(number) => {
            number.to_string().parse().unwrap_or(f64::from(number.0)).into_bound_py_any(py)
        }
        Value::F64(number) => number.0.into_bound_py_any(py),
        Value::U128(number) => number.into_bound_py_any(py),
        Value::DateTime(moment) => to_delta(py, moment.unix_nanos())
            .and_then(|since| epoch(py).ok()?.add(since).ok())
            .map_or_else(term, Ok),
        Value::Duration(length) if length.months() == 0 => {
            to_delta(py, length.nanos()).map_or_else(term, |it| Ok(it.into_any()))
        }
        Value::List(items) => deeper(|| to_tuple(py, items)).map(Bound::into_any),
        // Python cannot hash a dict, so a map with one in a key stays a term.
        Value::Map(entries) => deeper(|| to_dict(py, entries)).or_else(|_| term()),
        _ => match value.as_i128().filter(|_| value.ty().is_integer()) {
            Some(number) if let Ok(small) = i64::try_from(number) => small.into_bound_py_any(py),
            Some(number) => number.into_bound_py_any(py),
            None => term(),
        },
    }
}

fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 1 << 20, work)
}

fn to_dict<'py>(py: Python<'py>, entries: &BTreeMap<Value, Value>) -> PyResult<Bound<'py, PyAny>> {
    let dict = PyDict::new(py);
    for (key, value) in entries {
        dict.set_item(to_object(py, key)?, to_object(py, value)?)?;
    }
    match dict.len() == entries.len() {
        true => Ok(dict.into_any()),
        false => Err(PyValueError::new_err("Python takes two of the keys for one")),
    }
}

/// `None` unless Python can hold it exactly.
fn to_delta(py: Python<'_>, nanos: i128) -> Option<Bound<'_, PyDelta>> {
    let (days, rest) = (nanos.div_euclid(NANOS_PER_DAY), nanos.rem_euclid(NANOS_PER_DAY));
    let (seconds, micros) = (rest / NANOS_PER_SECOND, rest % NANOS_PER_SECOND / NANOS_PER_MICRO);
    let delta = PyDelta::new(py, days.try_into().ok()?, seconds as i32, micros as i32, false);
    delta.ok().filter(|_| nanos % NANOS_PER_MICRO == 0)
}

fn epoch(py: Python<'_>) -> PyResult<Bound<'_, PyDateTime>> {
    PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, Some(&*PyTzInfo::utc(py)?))
}

/// `object` in a column of type `ty`, or `None` if it does not fit there.
pub fn to_value(object: &Bound<'_, PyAny>, ty: Type) -> PyResult<Option<Value>> {
    let py = object.py();
    let is_misfit = |error: &PyErr| {
        error.is_instance_of::<PyTypeError>(py)
            || error.is_instance_of::<PyValueError>(py)
            || error.is_instance_of::<PyOverflowError>(py)
    };
    convert(object, ty, MAX_DEPTH).or_else(|error| is_misfit(&error).then_some(None).ok_or(error))
}

fn convert(object: &Bound<'_, PyAny>, ty: Type, depth: usize) -> PyResult<Option<Value>> {
    Ok(if let Ok(text) = object.cast::<PyString>() {
        scalars::text(text.to_str()?, ty)
    } else if object.is_instance_of::<PyBool>() {
        scalars::truth(object.is_truthy()?, ty)
    } else if let Ok(number) = object.cast::<PyFloat>() {
        scalars::float(number.value(), ty)
    } else if !object.is_instance_of::<PyInt>()
        && let Ok(truth) = object.extract::<bool>()
    {
        // That of NumPy, which before version 2.3 passes for an integer too.
        scalars::truth(truth, ty)
    } else if let Ok(number) = object.extract::<i64>() {
        scalars::integer(number.into(), ty)
    } else if let Ok(term) = object.cast::<Term>() {
        Some(term.get().0.clone()).filter(|it| it.fits(ty))
    } else if let Ok(number) = object.extract::<i128>() {
        scalars::integer(number, ty)
    } else if let Ok(number) = object.extract::<u128>() {
        Some(Value::U128(number)).filter(|it| it.fits(ty))
    } else if object.is_instance_of::<PyDate>() {
        scalars::moment(unix_nanos(object)?, ty)
    } else if object.is_instance_of::<PyDelta>() {
        scalars::length(0, nanos(object)?, ty)
    } else if object.is_instance_of::<PyTuple>() || object.is_instance_of::<PyList>() {
        items(object, ty, depth)?.map(Value::list)
    } else if let Ok(dict) = object.cast::<PyDict>() {
        let entries = items(&dict.keys(), ty, depth)?.zip(items(&dict.values(), ty, depth)?);
        entries.map(|(keys, values)| {
            Value::Map(BTreeMap::from_iter(keys.into_iter().zip(values)).into())
        })
    } else {
        // Such as NumPy's narrow floats and `Decimal`, which may be rounded only for a column of floats.
        let number: f64 = object.extract()?;
        let is_exact = object.eq(number)?;
        scalars::float(number, ty).filter(|_| is_exact || ty.is_float())
    })
}

fn items(list: &Bound<'_, PyAny>, ty: Type, depth: usize) -> PyResult<Option<Vec<Value>>> {
    if ty != Type::Any {
        return Ok(None);
    }
    let depth = depth.checked_sub(1).ok_or_else(|| PyValueError::new_err("nested too deeply"))?;
    list.try_iter()?.map(|item| deeper(|| convert(&item?, ty, depth))).collect()
}

/// A date is its midnight, and a moment without a zone is in UTC.
fn unix_nanos(date: &Bound<'_, PyAny>) -> PyResult<i128> {
    let py = date.py();
    let epoch = if !date.is_instance_of::<PyDateTime>() {
        PyDate::new(py, 1970, 1, 1)?.into_any()
    } else if date.call_method0("utcoffset")?.is_none() {
        PyDateTime::new(py, 1970, 1, 1, 0, 0, 0, 0, None)?.into_any()
    } else {
        epoch(py)?.into_any()
    };
    nanos(&date.sub(epoch)?)
}

fn nanos(delta: &Bound<'_, PyAny>) -> PyResult<i128> {
    let part = |name| delta.getattr(name)?.extract::<i64>().map(i128::from);
    // Only pandas has these.
    let finest = if delta.hasattr("nanoseconds")? { part("nanoseconds")? } else { 0 };
    Ok(part("days")? * NANOS_PER_DAY
        + part("seconds")? * NANOS_PER_SECOND
        + part("microseconds")? * NANOS_PER_MICRO
        + finest)
}

/// The `repr` of `object`, cut to a length that suits a message.
pub fn shown(object: &Bound<'_, PyAny>) -> String {
    let text = object.repr().map_or_else(|_| "the value".into(), |it| it.to_string());
    match text.char_indices().nth(MAX_SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
