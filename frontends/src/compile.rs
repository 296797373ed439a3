//! Texts in any of the languages become one program.

use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;
use tidelog_engine::{Program, RelationName, SourceId, Span};

use crate::common::diagnostic::Diagnostics;
use crate::common::hash::StableHash;
use crate::{Checks, Diagnostic, Language, Loader, Sources, collins, geoscript, penrose, scallop};

/// A checked program, and what the prompt needs to ask about it. It is cheap to clone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Compiled {
    /// What the engine runs.
    pub program: Arc<Program>,
    /// What is allowed but probably not meant, in source order.
    pub warnings: Vec<Diagnostic>,
    /// Errors for values that the program holds otherwise than they are written. They are kept apart
    /// because a saved session may have them, and must still open. A new text is refused for them.
    pub misreadings: Vec<Diagnostic>,
    /// The rules as the user wrote them, in source order, without the dropped ones.
    pub rules: Vec<SourceRule>,
    /// Those of the dropped ids that name a rule.
    pub dropped: Vec<RuleId>,
    /// The files that were imported.
    pub imports: Vec<SourceId>,
    /// The files that would have been imported, had they been there.
    pub sought: Vec<PathBuf>,
    /// The errors that only evaluation can find.
    pub checks: Arc<Checks>,
    /// The statements of the languages that can repeat one, in order.
    pub statements: Arc<Vec<Listed>>,
    /// The relations of two columns in which a row and its mirror image are one fact.
    pub symmetric: Vec<RelationName>,
    /// How to tell the rules in which order facts were inserted.
    pub order: Arc<InsertionOrder>,
    /// What to call the literals that nobody wrote. Their spans are empty, and proofs leave them out.
    /// At the span of a rule that nobody wrote, what to say wherever it fails.
    pub captions: Arc<HashMap<Span, &'static str>>,
    /// The relations whose `Any` columns hold every number as an `f64`.
    pub(crate) without_integers: Vec<RelationName>,
    pub(crate) collins: collins::Functions,
    pub(crate) scallop: Arc<scallop::Environment>,
}

impl Compiled {
    /// Whether nothing declares the types of `relation`, so that a new rule may change them.
    pub fn has_inferred_types(&self, relation: RelationName) -> bool {
        self.scallop.inferred.contains(&relation)
    }
}

/// Some rules rank facts by when they were stated, so a live session keeps logs for them.
#[derive(Clone, Debug, Default)]
pub struct InsertionOrder {
    /// For each such relation, its log. A row there is an inserted fact that is still stated, the
    /// [`texts`](Self::texts) at the time, and a `u32` that grows with each insertion.
    pub logs: HashMap<RelationName, RelationName>,
    /// How many texts there are whose facts are ranked.
    pub texts: u32,
}

/// What one statement expands to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listed {
    /// Itself.
    Written(Span),
    /// The texts in the last column of this relation, in the order of its rows.
    Expanded(RelationName),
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
    sources.limits().with_stack(|| compile_all(sources, Request { units, dropped }, loader))
}

fn compile_all(
    sources: &mut Sources,
    request: Request,
    loader: &mut dyn Loader,
) -> Result<Compiled, Vec<Diagnostic>> {
    let (mut compiled, mut report) = (Compiled::default(), Diagnostics::default());
    penrose::compile(sources, request, &mut compiled, &mut report);
    geoscript::compile(sources, request, &mut compiled, &mut report);
    collins::compile(sources, request, loader, &mut compiled, &mut report);
    // Scallop comes last, since it reads and extends the relations of the others.
    if report.errors() == 0 {
        let is_scallop =
            |&id: &SourceId| sources.get(id).is_some_and(|it| it.language() == Language::Scallop);
        let units = &request.units.iter().copied().filter(is_scallop).collect::<Vec<_>>();
        scallop::compile(sources, Request { units, ..request }, loader, &mut compiled, &mut report);
    }
    compiled.checks.declare(Arc::make_mut(&mut compiled.program));
    check(&compiled.program, &mut report);
    let misreadings = report.take_misreadings();
    Ok(Compiled { warnings: report.finish()?, misreadings, ..compiled })
}

/// What to compile.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub units: &'a [SourceId],
    pub dropped: &'a [RuleId],
}

/// Gives each rule its id, and tells which are dropped.
pub(crate) struct RuleList<'a> {
    unwanted: &'a [RuleId],
    repeats: HashMap<u64, usize>,
    pub kept: Vec<SourceRule>,
    pub dropped: Vec<RuleId>,
}

impl<'a> RuleList<'a> {
    pub fn new(unwanted: &'a [RuleId]) -> Self {
        Self { unwanted, repeats: HashMap::default(), kept: Vec::new(), dropped: Vec::new() }
    }

    /// Lists the rule with this `text`. Unless it is dropped, gives the hash that is its id.
    pub fn keep(&mut self, text: &str, span: Span) -> Option<StableHash> {
        let content = StableHash::default().text(text);
        let repeat =
            self.repeats.entry(content.finish()).and_modify(|count| *count += 1).or_default();
        let content = content.number(*repeat);
        let id = RuleId(content.finish());
        if self.unwanted.contains(&id) {
            self.dropped.push(id);
            return None;
        }
        self.kept.push(SourceRule { id, span });
        Some(content)
    }

    pub fn add_to(self, compiled: &mut Compiled) {
        compiled.rules.extend(self.kept);
        compiled.dropped.extend(self.dropped);
    }
}

/// Runs the engine's check, unless errors have left the program incomplete.
pub(crate) fn check(program: &Program, report: &mut Diagnostics) {
    if report.errors() == 0
        && let Err(errors) = tidelog_engine::check(program)
    {
        errors.into_iter().for_each(|error| report.add(error.into()));
    }
}
