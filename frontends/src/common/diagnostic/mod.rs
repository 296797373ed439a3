//! Errors and warnings, as data and as text.

mod collection;
mod engine;
mod lookalike;
mod render;
mod suggest;

pub(crate) use collection::Diagnostics;
pub(crate) use suggest::closest;
use tidelog_engine::{Limit, Span};

/// The result of a step that stops at its first error, which is boxed to keep stack frames small.
pub(crate) type Checked<T = ()> = Result<T, Box<Diagnostic>>;

/// `1 column`, `2 columns`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Whether a diagnostic stops the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
}

/// A message about the user's input.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it stops the program.
    pub severity: Severity,
    /// One line, in lower case and without a full stop.
    pub message: String,
    /// The places to mark. The first is the cause.
    pub labels: Vec<Label>,
    /// Lines that follow the source, each beginning with `note:` or `help:`.
    pub notes: Vec<String>,
    /// The limit of the engine's that was passed, if that is the cause.
    pub(crate) passed: Option<Limit>,
}

/// A marked place.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Label {
    /// The place.
    pub span: Span,
    /// What to say there, which may be nothing.
    pub message: String,
}

impl Diagnostic {
    /// An error that points nowhere yet.
    pub fn error(message: impl Into<String>) -> Self {
        let message = message.into();
        Self {
            severity: Severity::Error,
            message,
            labels: Vec::new(),
            notes: Vec::new(),
            passed: None,
        }
    }

    /// A warning that points nowhere yet.
    pub fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    /// Marks `span`.
    pub fn at(self, span: Span) -> Self {
        self.label(span, "")
    }

    /// Marks `span` with a remark.
    pub fn label(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into() });
        self
    }

    /// Adds a fact that explains the message.
    pub fn note(mut self, note: impl AsRef<str>) -> Self {
        self.notes.push(format!("note: {}", note.as_ref()));
        self
    }

    /// Adds advice.
    pub fn help(mut self, help: impl AsRef<str>) -> Self {
        self.notes.push(format!("help: {}", help.as_ref()));
        self
    }

    /// Names the `flag` that raises the limit which this is about.
    pub(crate) fn raised_by(self, flag: &str) -> Self {
        self.help(format!("`{flag} N` raises the limit"))
    }

    /// Makes this the error for passing `limit`.
    pub(crate) fn passing(self, limit: Limit) -> Self {
        limit.flag().into_iter().fold(Self { passed: Some(limit), ..self }, Self::raised_by)
    }

    /// Adds "did you mean" if one of the `known` names is close to `name`.
    pub fn suggest(self, name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        match closest(name, known) {
            Some(closest) => self.help(format!("did you mean `{closest}`?")),
            None => self,
        }
    }

    /// Whether this stops the program.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// The place of the cause.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.span)
    }
}
