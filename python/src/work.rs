//! Calling the library: without the interpreter lock, cancelled by Ctrl-C, and with any panic contained.

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::prelude::*;
use tidelog::Monitor;

use crate::errors::{Cancelled, Fallible, InternalError};
use crate::interrupt::Interrupt;

/// Does `work`, which heeds `monitor`, while other Python threads run.
pub fn detached<T: Send>(
    py: Python<'_>,
    monitor: &Monitor,
    work: impl FnOnce() -> Fallible<T> + Send,
) -> Fallible<T> {
    monitor.reset();
    let interrupt = Interrupt::cancelling(py, monitor)?;
    py.check_signals()?;
    let result = py.detach(|| contained(work));
    drop(interrupt);
    // Rows that were read earlier heed it too, when they are exported.
    monitor.reset();
    if result.is_err() {
        // `KeyboardInterrupt` takes the place of the cancellation that Ctrl-C has caused.
        py.check_signals()?;
    }
    result
}

/// Makes of a panic an ordinary exception.
pub fn contained<T>(work: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(InternalError::new_err(format!("this is a bug in tidelog: {cause}")).into())
    })
}

/// For the loops of this crate.
pub fn heed(monitor: &Monitor) -> Fallible {
    if monitor.is_cancelled() { Err(Cancelled::new_err("cancelled").into()) } else { Ok(()) }
}
