//! GeoScript: text ▶ `syntax` ▶ `templates` ▶ `check` ▶ facts, under `rules` that are the same for
//! every script. Those expand the iterators, and apply the `geometry` to what the points determine.

mod check;
mod geometry;
mod rules;
mod syntax;
mod templates;

use std::sync::Arc;

pub(crate) use syntax::editing::{continues, highlight, is_incomplete, starts_statement};
use tidelog_engine::Span;

use self::syntax::{Parser, Script, StatementKind};
use crate::common::builder::ProgramBuilder;
use crate::common::diagnostic::Diagnostics;
use crate::compile::{Request, RuleList};
use crate::{Compiled, Language, Sources};

/// Adds the GeoScript units, which read as one text, to `compiled`.
pub(crate) fn compile(
    sources: &mut Sources,
    request: Request,
    compiled: &mut Compiled,
    report: &mut Diagnostics,
) {
    let (mut script, mut start) = (Script::default(), None);
    for (id, source) in request.units.iter().filter_map(|&id| Some((id, sources.get(id)?))) {
        if source.language() != Language::GeoScript {
            continue;
        }
        let Some(()) = report.ok(source.check_size()) else { return };
        start.get_or_insert(Span { source: id, ..Span::default() });
        Parser::new(source.text(), sources.span(id), sources.limits()).script(&mut script, report);
    }
    let Some(start) = start else { return };

    let mut listed = RuleList::new(request.dropped);
    let kept = script.statements.into_iter().filter(|it| {
        matches!(it.kind, StatementKind::Reference(_))
            || listed.keep(sources.text(it.span), it.span).is_some()
    });
    let templates: Vec<_> =
        kept.filter_map(|it| report.ok(templates::of(it, sources.limits()))).flatten().collect();
    // A missing `let` would make each use of its words a warning, so stop here.
    if report.errors() > 0 {
        return;
    }
    let free = check::check(&templates, script.has_complex_numbers, report);
    rules::check_names(&compiled.program, report);
    if report.errors() > 0 {
        return;
    }

    let wording = sources.add_once(rules::wording::source());
    let out = ProgramBuilder::new(sources, compiled);
    let listing =
        rules::translate(&templates, &free, script.has_complex_numbers, out, (start, wording));
    Arc::make_mut(&mut compiled.statements).push(listing);
    compiled.without_integers.push(rules::VALUES.into());
    listed.add_to(compiled);
}

/// The keyword, and the names of the operators and functions.
pub(crate) fn words() -> Vec<String> {
    let words = ["let"].into_iter().chain(geometry::NAMED_OPERATORS);
    words.chain(geometry::function_names()).map(str::to_owned).collect()
}
