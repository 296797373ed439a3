//! The diagnostics of one compilation.

use indexmap::IndexSet;

use super::{Checked, Diagnostic, Severity};

/// Nobody reads more errors, or more warnings, than this.
const MOST_SHOWN: usize = 50;

/// Collects diagnostics without repeats, and only as many as are worth showing.
#[derive(Default)]
pub(crate) struct Diagnostics {
    errors: Kept,
    warnings: Kept,
    misreadings: IndexSet<Diagnostic>,
}

#[derive(Default)]
struct Kept {
    shown: IndexSet<Diagnostic>,
    added: usize,
    overflowed: bool,
}

impl Diagnostics {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.add_with(diagnostic.severity, || diagnostic);
    }

    /// Adds a diagnostic that is costly to make, as one that searches for a suggestion is.
    pub fn add_with(&mut self, severity: Severity, make: impl FnOnce() -> Diagnostic) {
        let kept = if severity == Severity::Error { &mut self.errors } else { &mut self.warnings };
        kept.added += 1;
        if kept.shown.len() < MOST_SHOWN {
            kept.shown.insert(make());
        } else {
            kept.overflowed = true;
        }
    }

    /// Adds one of the [misreadings](crate::Compiled::misreadings), which stops nothing here.
    pub fn add_misreading(&mut self, error: Diagnostic) {
        if self.misreadings.len() < MOST_SHOWN {
            self.misreadings.insert(error);
        }
    }

    pub fn take_misreadings(&mut self) -> Vec<Diagnostic> {
        self.misreadings.drain(..).collect()
    }

    /// The value, or nothing once its error is added.
    pub fn ok<T>(&mut self, result: Checked<T>) -> Option<T> {
        result.map_err(|error| self.add(*error)).ok()
    }

    /// As [`ok`](Self::ok), but once no more errors are shown, `attempt` is not even made: each
    /// failure may search all names for a suggestion.
    pub fn attempt<T>(&mut self, attempt: impl FnOnce() -> Checked<T>) -> Option<T> {
        if self.is_full() { None } else { self.ok(attempt()) }
    }

    /// Whether further errors would not be shown, so that looking for them is of no use.
    pub fn is_full(&self) -> bool {
        self.errors.overflowed
    }

    /// A count that grows with every error, shown or not.
    pub fn errors(&self) -> usize {
        self.errors.added
    }

    /// The warnings, or everything if there is an error, in source order.
    pub fn finish(self) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
        let Self { errors, warnings, .. } = self;
        let mut all: Vec<_> = errors.shown.into_iter().chain(warnings.shown).collect();
        all.sort_by_key(Diagnostic::span);
        if warnings.overflowed {
            all.push(Diagnostic::warning(format!("only {MOST_SHOWN} of the warnings are shown")));
        }
        if errors.overflowed {
            all.push(Diagnostic::error(format!("only {MOST_SHOWN} of the errors are shown")));
        }
        if errors.added == 0 { Ok(all) } else { Err(all) }
    }

    /// `value` and the warnings, unless there is an error. There is one whenever `value` is `None`.
    pub fn conclude<T>(self, value: Option<T>) -> Result<(T, Vec<Diagnostic>), Vec<Diagnostic>> {
        let warnings = self.finish()?;
        match value {
            Some(value) => Ok((value, warnings)),
            None => Err(warnings),
        }
    }
}
