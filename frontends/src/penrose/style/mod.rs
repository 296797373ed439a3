//! Style: blocks that select objects and assign their fields.
//!
//! A block's [`header`] is checked, and becomes a join in [`matching`]. Its body becomes a list of [`writes`],
//! whose right sides are pure [`formula`]s. [`winners`] works out which write to a field is the last, and
//! [`fields`] then gives each field a relation of its values.
//!
//! In `forall Item i { i.size = 2 }`, the body has one *run* for each item. The *field* is `size` of objects,
//! and its *slots* are that field of each single object. A slot's *key* says which object that is.

mod array;
mod block;
mod candidates;
mod datum;
mod fields;
mod formula;
mod functions;
mod header;
mod inputs;
mod matching;
mod operators;
mod scope;
mod shapes;
mod winners;
mod writes;

use foldhash::HashMap;
use tidelog_engine::Span;

use self::block::Block;
use self::header::Pattern;
use self::writes::Writes;
use super::schema::Schema;
use super::syntax::style::Item;
use crate::Diagnostic;
use crate::common::builder::ProgramBuilder;
use crate::common::diagnostic::Diagnostics;
use crate::common::rules::RuleList;

pub fn translate<'a>(
    items: &[Item<'a>],
    schema: &Schema,
    rules: &mut RuleList,
    out: &mut ProgramBuilder,
    report: &mut Diagnostics,
) {
    let (mut blocks, mut writes) = (Vec::new(), Writes::default());
    let (mut namespaces, mut layout, mut number) = (HashMap::default(), None, 0);
    for item in items {
        let (block, body) = match item {
            Item::Layout(span) => {
                if let Some(first) = layout.replace(*span) {
                    report.add(repeated("the `layout`", *span, first));
                }
                continue;
            }
            Item::Namespace(name, body) => {
                if let Some(first) = namespaces.insert(name.text, name.span) {
                    report.add(repeated(
                        &format!("the namespace `{}`", name.text),
                        name.span,
                        first,
                    ));
                }
                (Block::namespace(*name), body)
            }
            Item::Block(header, body) => {
                // A dropped block keeps its number, so that those after it keep their relations.
                number += 1;
                let Some(content) = rules.keep(out.sources.text(header.span), header.span) else {
                    continue;
                };
                let Some(pattern) = report.attempt(|| Pattern::new(header, schema, out)) else {
                    continue;
                };
                (matching::translate(&pattern, number, content, schema, out), body)
            }
        };
        writes.add_body(body, &block, blocks.len(), &namespaces, out);
        blocks.push(block);
    }
    if report.errors() == 0 {
        shapes::check(&writes, &blocks, out);
        fields::translate(&writes, &blocks, schema, out);
    }
}

pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    functions::names().chain([scope::MATCH_ID, scope::MATCH_TOTAL])
}

fn repeated(what: &str, again: Span, first: Span) -> Diagnostic {
    Diagnostic::error(format!("{what} is declared twice"))
        .label(again, "again here")
        .label(first, "first here")
}
