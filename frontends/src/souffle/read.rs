//! Reading the Soufflé texts of a program, and all that they include, into one list of items.

use tidelog_engine::SourceId;

use super::Dialect;
use super::preprocess::{Expanded, Preprocessor, Search};
use super::syntax::Parser;
use super::syntax::ast::Item;
use crate::Sources;
use crate::common::context::Context;
use crate::common::rules::RuleList;

/// The items of `units` and the preprocessor that has read them. The `rules` get those that can be dropped,
/// and the items lack those that have been.
pub fn read(
    units: &[SourceId],
    rules: &mut RuleList,
    context: &mut Context<'_>,
) -> Option<(Vec<Item>, Preprocessor)> {
    let mut units = units.to_vec();
    let dialect = take_dialect(&mut units, context.sources);
    let mut reader =
        Reader { preprocessor: context.report.ok(Preprocessor::new(dialect))?, rules, context };
    let mut items = Vec::new();
    for unit in units {
        let expanded = reader.preprocessor.run(unit, reader.context);
        let Some(expanded) = reader.context.report.ok(expanded) else { continue };
        reader.parse(&expanded, &mut items);
    }
    Some((items, reader.preprocessor))
}

/// The options that `units` give. Those that hold nothing else are taken out.
pub fn take_dialect(units: &mut Vec<SourceId>, sources: &Sources) -> Dialect {
    let mut dialect = Dialect::default();
    units.retain(|&unit| !dialect.read(sources.text(sources.span(unit))));
    dialect
}

struct Reader<'a, 'c> {
    preprocessor: Preprocessor,
    rules: &'a mut RuleList,
    context: &'a mut Context<'c>,
}

impl Reader<'_, '_> {
    fn parse(&mut self, expanded: &Expanded, out: &mut Vec<Item>) {
        let items = Parser::new(expanded, self.context.sources).program(self.context.report);
        self.resolve(items, out);
    }

    /// Adds `items` to `out`, with the contents of each file that `.include` names in its place.
    fn resolve(&mut self, items: Vec<Item>, out: &mut Vec<Item>) {
        // The file whose rest is being skipped. What includes it by `#include` may go on in the same list.
        let mut skipped = None;
        for mut item in items {
            let span = item.span();
            match &mut item {
                _ if span.is_some() && span.map(|it| it.source) == skipped => {}
                Item::Once(span) => {
                    let is_first = self.preprocessor.is_first_visit(span.source, self.context);
                    skipped = (!is_first).then_some(span.source);
                }
                Item::Include(_) if self.context.report.errors() > 0 => {}
                Item::Include(name) => {
                    let file = self.preprocessor.enter(
                        name.text.as_str(),
                        Search::BesideIncluder,
                        name.span,
                        self.context,
                    );
                    let Some(file) = self.context.report.ok(file) else { continue };
                    let whole = self.context.sources.span(file);
                    self.parse(&Expanded::verbatim(self.context.sources.text(whole), whole), out);
                    self.preprocessor.leave();
                }
                Item::Clause(clause)
                    if clause
                        .text
                        .is_some_and(|it| self.rules.keep(it.as_str(), clause.span).is_none()) => {}
                Item::Component(component) => {
                    self.resolve(std::mem::take(&mut component.items), &mut component.items);
                    out.push(item);
                }
                _ => out.push(item),
            }
        }
    }
}

impl Item {
    fn span(&self) -> Option<tidelog_engine::Span> {
        Some(match self {
            Self::Type(name, _)
            | Self::Instance(name, _)
            | Self::Override(name)
            | Self::Include(name) => name.span,
            Self::Relation(it) => it.name.span,
            Self::Clause(it) => it.span,
            Self::Directive(it) => it.span,
            Self::Functor(it) => it.name.span,
            Self::Component(it) => it.name.span,
            Self::Once(_) | Self::Pragma { .. } => return None,
        })
    }
}
