//! GeoScript: geometric constructions and constraints, evaluated for the places that the user gives the free points.
//!
//! A script is parsed ([`syntax`]), split into single definitions and constraints ([`templates`]), and checked
//! for names and types ([`check`]). It then becomes *facts*, each of which holds a statement's syntax tree as a
//! value. The [`rules`] over those facts are the same for every script: they expand the iterators, and apply
//! the [`geometry`]. So one more statement is one more row, and moving a point evaluates only what depends on it.
//!
//! ```text
//! let A, B = Point();
//! let M = mid(A, B);
//! AM < 3;
//! ```
//!
//! With the rows `point("A", 0, 0)` and `point("B", 4, 0)`, the rules derive `geo_value("M", point(2, 0))` and
//! `geo_holds("AM", "<", "3")`. Move `B` to `(8, 0)`, and that constraint passes to `geo_violated`.

mod check;
mod geometry;
mod rules;
mod syntax;
mod templates;

use tidelog_engine::Span;

use self::syntax::{Parser, Script, StatementKind, editing};
use crate::common::builder::ProgramBuilder;
use crate::common::context::Context;
use crate::common::translation::Translation;
use crate::frontend::Frontend;
use crate::{Language, Token};

pub(crate) struct GeoScript;

impl Frontend for GeoScript {
    fn declare(&self, context: &mut Context<'_>) -> Option<Translation> {
        translate(context)
    }

    fn tokens(&self, _: Language, text: &str) -> Vec<Token> {
        editing::highlight(text)
    }

    fn starts_statement(&self, text: &str) -> bool {
        editing::starts_statement(text)
    }

    fn is_incomplete(&self, _: Language, text: &str) -> bool {
        editing::is_incomplete(text)
    }

    fn continues(&self, _: Language, text: &str, line: &str) -> bool {
        editing::continues(text, line)
    }

    fn words(&self, _: Language) -> Vec<String> {
        let words = ["let"].into_iter().chain(geometry::NAMED_OPERATORS);
        words.chain(geometry::function_names()).map(str::to_owned).collect()
    }
}

/// All GeoScript units read as one text.
fn translate(context: &mut Context<'_>) -> Option<Translation> {
    let (units, mut translation) = (context.own_units(), context.translation());
    let Context { sources, report, declared, .. } = context;
    let (mut script, start) =
        (Script::default(), Span { source: *units.first()?, ..Span::default() });
    for unit in units {
        let source = sources.get(unit)?;
        report.ok(source.check_size())?;
        Parser::new(source.text(), sources.span(unit), sources.limits())
            .script(&mut script, report);
    }

    let kept = script.statements.into_iter().filter(|it| {
        matches!(it.kind, StatementKind::Reference(_))
            || translation.rules.keep(sources.text(it.span), it.span).is_some()
    });
    let templates: Vec<_> =
        kept.filter_map(|it| report.ok(templates::of(it, sources.limits()))).flatten().collect();
    // A missing `let` would make each use of its words a warning, so stop here.
    if report.errors() > 0 {
        return None;
    }
    let free = check::check(&templates, script.has_complex_numbers, report);
    rules::check_names(declared, report);
    if report.errors() > 0 {
        return None;
    }

    let wording = sources.add_once(rules::wording::source());
    let out = ProgramBuilder::new(sources, &mut translation);
    let listing =
        rules::translate(&templates, &free, script.has_complex_numbers, out, (start, wording));
    translation.annotations_mut().statements.push(listing);
    translation.annotations_mut().without_integers.push(rules::VALUES.into());
    Some(translation)
}
