//! Errors and warnings, which carry the source text that they point into.

use std::fmt;

use tidelog_engine::{self as engine, FileError, FileNote, FileProblem, Span, Statement};
use tidelog_frontends::{Diagnostic, Severity, Sources};
use tidelog_probability as probability;

use crate::session::spell_row;

/// The result of an operation that changes nothing if it fails.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. It is displayed as one or more messages with the source marked.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    diagnostics: Vec<Diagnostic>,
    sources: Box<Sources>,
}

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A program, fact, query or name is wrong.
    Input,
    /// A file cannot be read or written, or its contents are damaged.
    File,
    /// Evaluation went past a limit of the [`Options`](crate::Options) or [`Limits`](crate::Limits).
    Limit,
    /// The [`Monitor`](crate::Monitor) cancelled the work.
    Cancelled,
    /// The worker threads could not start, or have ended.
    Workers,
    /// The [stock operators](crate::Operators::Stock) do not cover what was asked.
    Unsupported,
}

impl Error {
    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The displayed text, with terminal colours.
    pub fn coloured(&self) -> String {
        render(&self.diagnostics, &self.sources, true)
    }

    pub(crate) fn input(diagnostics: Vec<Diagnostic>, sources: &Sources) -> Self {
        Self { kind: ErrorKind::Input, diagnostics, sources: sources.clone().into() }
    }

    /// An error that points at no source text.
    pub(crate) fn plain(diagnostic: Diagnostic) -> Self {
        Self::input(vec![diagnostic], &Sources::default())
    }

    pub(crate) fn file(diagnostic: Diagnostic) -> Self {
        Self { kind: ErrorKind::File, ..Self::plain(diagnostic) }
    }

    pub(crate) fn unnamed_file(error: FileError) -> Self {
        Self { kind: kind_of(&error), ..Self::file(describe(&error)) }
    }

    pub(crate) fn named_file(error: &FileError, named_at: Span, sources: &Sources) -> Self {
        let diagnostic = describe(error).label(named_at, "named here");
        Self { kind: kind_of(error), ..Self::file_at(diagnostic, sources) }
    }

    pub(crate) fn file_at(diagnostic: Diagnostic, sources: &Sources) -> Self {
        Self { sources: sources.clone().into(), ..Self::file(diagnostic) }
    }

    /// An error of the engine that has no place in a text.
    pub(crate) fn unplaced(error: engine::Error) -> Self {
        Self::engine(error, &Sources::default())
    }

    pub(crate) fn engine(error: engine::Error, sources: &Sources) -> Self {
        let kind = match &error {
            engine::Error::Limit { .. } => ErrorKind::Limit,
            engine::Error::Cancelled => ErrorKind::Cancelled,
            engine::Error::Workers(_) => ErrorKind::Workers,
            engine::Error::Unsupported(_) => ErrorKind::Unsupported,
            _ => ErrorKind::Input,
        };
        Self { kind, ..Self::input(vec![error.into()], sources) }
    }

    /// `program` is searched for the place of a set.
    pub(crate) fn reasoning(
        error: probability::Error,
        program: Option<&engine::Program>,
        sources: &Sources,
    ) -> Self {
        use probability::Error::*;
        let diagnostic = match error {
            Engine(error) => return Self::engine(error, sources),
            BadTag { tag, rule } => rule
                .into_iter()
                .fold(Diagnostic::bad_tag(&tag), |it, rule| it.label(rule, "in this rule")),
            CertainOnly { feature, span } => Diagnostic::certain_only(feature.as_str()).at(span),
            Overfull { relation, members, total } => overfull(relation, &members, total, program),
            CyclicGradient(span) => {
                Diagnostic::error("`addmultprob` has no gradient for a row that depends on itself")
                    .label(span, "rows of this relation do")
                    .help("`topkproofs` has one")
            }
            WeightedGradient(span) => Diagnostic::error(
                "the result of this aggregate changes with the tags, so it cannot be grounded once",
            )
            .at(span),
        };
        Self::input(vec![diagnostic], sources)
    }
}

fn overfull(
    relation: engine::RelationName,
    members: &[Statement],
    total: f64,
    program: Option<&engine::Program>,
) -> Diagnostic {
    const SHOWN_MEMBERS: usize = 5;
    let total = format!("{total:.9}").parse().unwrap_or(total);
    let error = Diagnostic::error(format!(
        "the tags of a set of `{relation}` add up to {total}, which is more than 1"
    ));
    let is_member = |fact: &&engine::Fact| {
        Statement::from_values(fact.row.clone()).is_some_and(|it| it.choice == members[0].choice)
    };
    let written =
        program.into_iter().flat_map(|it| it.facts.of(relation.statements())).filter(is_member);
    let shown = members
        .iter()
        .take(SHOWN_MEMBERS)
        .map(|it| format!("{}::{}", it.tag, spell_row(relation, &it.row)));
    let more = (members.len() > SHOWN_MEMBERS).then(|| "…".to_owned());
    (written.map(|it| it.span).reduce(Span::to).into_iter().fold(error, Diagnostic::at)).note(
        format!(
            "its members exclude each other: {}",
            shown.chain(more).collect::<Vec<_>>().join("; ")
        ),
    )
}

/// A limit comes with the same advice as it does in evaluating.
fn describe(error: &FileError) -> Diagnostic {
    if error.problem.is_gap() {
        return Diagnostic::error(error.to_string()).help(
            "options follow the path, as in `:import NAME FILE missing = \"skip\"` or \
             `@file(\"FILE\", missing = \"skip\") type NAME`; \
             `missing = \"keep\"` makes text of an inferred column that has gaps",
        );
    }
    let FileProblem::Limit(limit) = error.problem else {
        return Diagnostic::error(error.to_string());
    };
    let mut diagnostic = Diagnostic::from(engine::Error::Limit { limit, span: None, join: None });
    diagnostic.message = error.to_string();
    diagnostic
}

fn kind_of(error: &FileError) -> ErrorKind {
    match error.problem {
        FileProblem::Cancelled => ErrorKind::Cancelled,
        FileProblem::Limit(_) | FileProblem::TooLargeUnpacked(_) => ErrorKind::Limit,
        _ => ErrorKind::File,
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render(&self.diagnostics, &self.sources, false))
    }
}

/// The displayed text, so that `unwrap` and `?` in `main` show the marked source.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Something that is allowed but probably not meant. It is displayed as an [`Error`] is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    plain: String,
    coloured: String,
}

impl Warning {
    /// The displayed text, with terminal colours.
    pub fn coloured(&self) -> String {
        self.coloured.clone()
    }

    pub(crate) fn new(diagnostic: impl Into<Diagnostic>, sources: &Sources) -> Self {
        Self::rendering(&[diagnostic.into()], sources)
    }

    pub(crate) fn all(
        diagnostics: impl IntoIterator<Item = impl Into<Diagnostic>>,
        sources: &Sources,
    ) -> Vec<Self> {
        diagnostics.into_iter().map(|diagnostic| Self::new(diagnostic, sources)).collect()
    }

    pub(crate) fn plain(message: impl ToString) -> Self {
        Self::new(Diagnostic::warning(message.to_string()), &Sources::default())
    }

    pub(crate) fn from_error(error: Error) -> Self {
        let mut diagnostics = error.diagnostics;
        diagnostics.iter_mut().for_each(|diagnostic| diagnostic.severity = Severity::Warning);
        Self::rendering(&diagnostics, &error.sources)
    }

    fn rendering(diagnostics: &[Diagnostic], sources: &Sources) -> Self {
        let [plain, coloured] = [false, true].map(|colour| render(diagnostics, sources, colour));
        Self { plain, coloured }
    }

    pub(crate) fn of_files(notes: Vec<FileNote>) -> impl Iterator<Item = Self> {
        notes.into_iter().map(Self::plain)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plain)
    }
}

fn render(diagnostics: &[Diagnostic], sources: &Sources, colour: bool) -> String {
    let messages: Vec<String> = diagnostics.iter().map(|it| it.render(sources, colour)).collect();
    messages.join("\n").trim_end().to_owned()
}
