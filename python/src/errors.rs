//! The exceptions of `tidelog.errors`.

use pyo3::{PyErr, import_exception};
use tidelog::ErrorKind;

import_exception!(tidelog.errors, Error);
import_exception!(tidelog.errors, InputError);
import_exception!(tidelog.errors, FileError);
import_exception!(tidelog.errors, LimitError);
import_exception!(tidelog.errors, Cancelled);
import_exception!(tidelog.errors, WorkersError);
import_exception!(tidelog.errors, UnsupportedError);
import_exception!(tidelog.errors, InternalError);

pub type Fallible<T = ()> = Result<T, Failure>;

/// An exception, to which `?` converts the library's errors too. Making one needs no interpreter lock.
pub struct Failure(PyErr);

impl Failure {
    pub fn input(message: impl Into<String>) -> Self {
        Self(InputError::new_err(message.into()))
    }
}

impl From<tidelog::Error> for Failure {
    fn from(error: tidelog::Error) -> Self {
        let message = reworded(&error.to_string(), "error: ");
        Self(match error.kind() {
            ErrorKind::Input => InputError::new_err(message),
            ErrorKind::File => FileError::new_err(message),
            ErrorKind::Limit => LimitError::new_err(message),
            ErrorKind::Cancelled => Cancelled::new_err(message),
            ErrorKind::Workers => WorkersError::new_err(message),
            ErrorKind::Unsupported => UnsupportedError::new_err(message),
            _ => Error::new_err(message),
        })
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<Failure> for PyErr {
    fn from(Failure(error): Failure) -> Self {
        error
    }
}

/// The texts of `warnings`, for Python's module of that name.
pub fn messages(warnings: &[tidelog::Warning]) -> Vec<String> {
    warnings.iter().map(|warning| reworded(&warning.to_string(), "warning: ")).collect()
}

/// `text` without its `severity`, which Python tells by itself, and with advice on settings in the place of options.
fn reworded(text: &str, severity: &str) -> String {
    let lines = text.strip_prefix(severity).unwrap_or(text).lines().map(|line| {
        match line.trim_start().starts_with("= help:") {
            true => Vec::from_iter(line.split('`').map(as_setting)).join("`"),
            false => line.to_owned(),
        }
    });
    Vec::from_iter(lines).join("\n")
}

/// `max_rounds=N` for `--max-rounds N`, and any other `code` as it is.
fn as_setting(code: &str) -> String {
    match code.strip_prefix("--") {
        Some(option) if option.starts_with("max-") || option.starts_with("provenance") => {
            option.replace('-', "_").replace(' ', "=")
        }
        _ => code.to_owned(),
    }
}
