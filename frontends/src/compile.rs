//! Texts in any of the languages become one program.

use std::sync::Arc;

use tidelog_engine::{Program, SourceId, Span};

use crate::diagnostic::Report;
use crate::{Diagnostic, Loader, Sources, scallop};

/// A checked program, and what the prompt needs to ask about it. It is cheap to clone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Compiled {
    /// What the engine runs.
    pub program: Arc<Program>,
    /// What is allowed but probably not meant, in source order.
    pub warnings: Vec<Diagnostic>,
    /// The rules as the user wrote them, in source order, without the dropped ones.
    pub rules: Vec<SourceRule>,
    /// Those of the dropped ids that name a rule.
    pub dropped: Vec<RuleId>,
    /// The files that were imported.
    pub imports: Vec<SourceId>,
    pub(crate) scallop: Arc<scallop::Environment>,
}

/// A rule as the user wrote it. The engine's rules that come from it have its span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourceRule {
    /// What names it in a later compilation.
    pub id: RuleId,
    /// The whole statement.
    pub span: Span,
}

/// A hash of a rule's text and of how many equal rules come before it. It survives edits elsewhere
/// in the file, and may be saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u64);

/// Compiles `units` and what they import, which is added to `sources`, as if the `dropped` rules
/// were not there. The program has passed [`tidelog_engine::check`].
///
/// # Errors
/// At least one error, along with the warnings, in source order.
pub fn compile(
    sources: &mut Sources,
    units: &[SourceId],
    dropped: &[RuleId],
    loader: &mut dyn Loader,
) -> Result<Compiled, Vec<Diagnostic>> {
    let (mut compiled, mut report) = (Compiled::default(), Report::default());
    let request = Request { units, dropped };
    scallop::compile(sources, request, loader, &mut compiled, &mut report);
    check(&compiled.program, &mut report);
    Ok(Compiled { warnings: report.finish()?, ..compiled })
}

/// What to compile.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub units: &'a [SourceId],
    pub dropped: &'a [RuleId],
}

/// Runs the engine's check, unless errors have left the program incomplete.
pub(crate) fn check(program: &Program, report: &mut Report) {
    if report.errors() == 0
        && let Err(errors) = tidelog_engine::check(program)
    {
        errors.into_iter().for_each(|error| report.add(error.into()));
    }
}
