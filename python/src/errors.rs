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
        let text = error.to_string();
        let message = text.strip_prefix("error: ").unwrap_or(&text).to_owned();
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
    let message = |text: String| text.strip_prefix("warning: ").unwrap_or(&text).to_owned();
    warnings.iter().map(|warning| message(warning.to_string())).collect()
}
