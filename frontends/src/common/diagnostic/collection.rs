//! The diagnostics of one compilation.

use indexmap::IndexSet;
use tidelog_engine::Program;

use super::{Checked, Diagnostic, Severity};

/// Nobody reads more errors, or more warnings, than this.
const MOST_SHOWN: usize = 50;

/// Collects diagnostics without repeats, and only as many as are worth showing.
#[derive(Default)]
pub(crate) struct Diagnostics {
    errors: IndexSet<Diagnostic>,
    /// How many errors were added, with the repeats and those that are not shown.
    errors_added: usize,
    has_unshown_errors: bool,
    warnings: IndexSet<Diagnostic>,
    misreadings: IndexSet<Diagnostic>,
}

impl Diagnostics {
    /// One more than are shown, which is how it is known that some are not.
    pub const MOST_WARNINGS: usize = MOST_SHOWN + 1;

    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.add_with(diagnostic.severity, || diagnostic);
    }

    /// Adds a diagnostic that is costly to make, as one that searches for a suggestion is.
    pub fn add_with(&mut self, severity: Severity, make: impl FnOnce() -> Diagnostic) {
        self.errors_added += usize::from(severity == Severity::Error);
        match severity {
            Severity::Error if self.errors.len() < MOST_SHOWN => _ = self.errors.insert(make()),
            Severity::Error => self.has_unshown_errors = true,
            Severity::Warning if self.has_all_warnings() => {}
            Severity::Warning => _ = self.warnings.insert(make()),
        }
    }

    /// Whether further warnings would make no difference.
    pub fn has_all_warnings(&self) -> bool {
        self.warnings.len() == Self::MOST_WARNINGS
    }

    /// The warnings since this was last called, in the order in which they came.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        if self.warnings.is_empty() { Vec::new() } else { self.warnings.drain(..).collect() }
    }

    pub fn take_errors_of(&mut self, other: Self) {
        other.errors.into_iter().for_each(|error| self.add(error));
        self.has_unshown_errors |= other.has_unshown_errors;
    }

    /// Adds what the engine's check finds, unless errors have left the program incomplete.
    pub fn check(&mut self, program: &Program) {
        if self.errors() == 0
            && let Err(errors) = tidelog_engine::check(program)
        {
            errors.into_iter().for_each(|error| self.add(error.into()));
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
        self.has_unshown_errors
    }

    /// A count that grows with every error, shown or not.
    pub fn errors(&self) -> usize {
        self.errors_added
    }

    /// The warnings, or everything if there is an error, in source order.
    pub fn finish(self) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
        let has_unshown_warnings = self.has_all_warnings();
        let Self { errors, warnings, errors_added, has_unshown_errors, .. } = self;
        let mut all: Vec<_> =
            errors.into_iter().chain(warnings.into_iter().take(MOST_SHOWN)).collect();
        all.sort_by_key(Diagnostic::span);
        if has_unshown_warnings {
            all.push(Diagnostic::warning(format!("only {MOST_SHOWN} of the warnings are shown")));
        }
        if has_unshown_errors {
            all.push(Diagnostic::error(format!("only {MOST_SHOWN} of the errors are shown")));
        }
        if errors_added == 0 { Ok(all) } else { Err(all) }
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
