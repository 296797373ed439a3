//! Expanding iterators by rules.
//!
//! The statement `$1(AB, AC) < $2(5, 6)` is stored as a term with two *holes*, one for each iterator. The
//! variants are rows of `variant(iterator, index, variant)`. A *draft* is a statement with some of its holes
//! filled, and two rules fill one more:
//!
//! - If the hole's id has an index already, the variant with that index fills it. So iterators with one id
//!   advance together.
//! - Otherwise every variant does, each in a draft of its own. So different ids combine in every way.
//!
//! A draft without holes is an expanded statement. An iterator within a variant becomes a hole only in the drafts
//! that take that variant.
//!
//! A draft's `chosen` lists each id with its index, from the id that changes most slowly to the fastest, so that it
//! sorts the statements. Its `due` lists the ids of the current level of nesting that have no index yet.

use itertools::Itertools;
use tidelog_engine::{LiteralKind, RelationName, Type, Value};

use super::term::{self, Hole};
use super::{RuleWriter, call};
use crate::common::builder::Table;
use crate::geoscript::syntax::Node;
use crate::geoscript::templates::Template;

impl RuleWriter<'_> {
    /// Gives the expanded statements, whose last column is their term, and their listing.
    pub(super) fn expansion(&mut self, templates: &[Template]) -> (Table, RelationName) {
        let [statement, iterator, id] = self.vars(Type::String, ["statement", "iterator", "id"]);
        let [position, index] = self.vars(Type::Usize, ["position", "index"]);
        let [chosen, due, later, term, variant] =
            self.vars(Type::Any, ["chosen", "due", "later", "term", "variant"]);
        let variants = self.internal("variant", &[iterator, index, variant]);
        let written = self.internal("written", &[statement, term]);
        let positions = self.internal("position", &[position, statement]);
        let drafts = self.internal("draft", &[statement, chosen, due, term]);
        let expanded = self.internal("expanded", &[statement, chosen, term]);
        self.state(templates, &variants, &written, &positions);

        let none = || Value::list([]).into();
        self.compute(&drafts, vec![statement.into(), none(), none(), term.into()], &[&written], []);

        let filled = call("fill", Type::Any, &[term, iterator, variant], |args| {
            Some(term::fill(&args[0], &args[1], &args[2]))
        });
        let in_step = self.generate(("same_id", same_id), &[term, chosen], &[iterator, index]);
        let head = vec![statement.into(), chosen.into(), due.into(), filled.clone()];
        self.compute(&drafts, head, &[&drafts, &variants], [in_step]);

        let next = self.generate(("new_id", new_id), &[term, chosen, due], &[iterator, id, later]);
        let choice = call("choose", Type::Any, &[chosen, id, index], |args| {
            let pair = Value::list(args[1..].iter().cloned());
            Some(Value::list(args[0].as_list()?.iter().cloned().chain([pair])))
        });
        let head = vec![statement.into(), choice, later.into(), filled];
        self.compute(&drafts, head, &[&drafts, &variants], [next]);

        let is_complete = call("is_complete", Type::Bool, &[term], |args| {
            Some(term::holes(&args[0]).is_empty().into())
        });
        self.derive(&expanded, &[&drafts], [LiteralKind::Condition(is_complete)]);

        let [text] = self.vars(Type::String, ["text"]);
        let listing = self.internal("listing", &[position, chosen, text]);
        let spelling = call("spelling", Type::String, &[term], |args| {
            Some(term::decode(&args[0])?.to_string().as_str().into())
        });
        self.derive(&listing, &[&positions, &expanded], [LiteralKind::Bind(text, spelling)]);
        (expanded, listing.name)
    }

    /// States the templates as facts. Only the listing reads their positions, so a new line changes no row of
    /// another statement.
    fn state(&mut self, all: &[Template], variants: &Table, written: &Table, positions: &Table) {
        let stating = all.iter().filter(|it| matches!(it.tree.node, Node::Let | Node::Rule(_)));
        for (position, Template { tree, span }) in stating.enumerate() {
            let term = term::encode(tree, &mut |iterator, index, variant| {
                self.out.fact(variants.name, vec![iterator.clone(), index.into(), variant], *span);
            });
            let statement = Value::from(tree.to_string().as_str());
            self.out.fact(written.name, vec![statement.clone(), term], *span);
            self.out.fact(positions.name, vec![position.into(), statement], *span);
        }
    }
}

/// The first of the `holes` whose id has an index, as its iterator and that index.
fn with_known_index(holes: &[Hole], chosen: &Value) -> Option<Vec<Value>> {
    holes.iter().find_map(|hole| {
        let mut pairs = chosen.as_list()?.iter().filter_map(Value::as_list);
        Some(vec![hole.iterator.clone(), pairs.find(|pair| pair[0] == *hole.id)?[1].clone()])
    })
}

fn same_id(args: &[Value]) -> Option<Vec<Value>> {
    with_known_index(&term::holes(&args[0]), &args[1])
}

/// Picks the next id to give an index, once no hole has an id with one. Gives an iterator of the slowest id
/// that is due, that id, and the ids that are still due after it.
fn new_id(args: &[Value]) -> Option<Vec<Value>> {
    let (holes, chosen, mut due) = (term::holes(&args[0]), &args[1], args[2].as_list()?.to_vec());
    if with_known_index(&holes, chosen).is_some() {
        return None;
    }
    if due.is_empty() {
        due.extend(holes.iter().map(|hole| hole.id).unique().cloned());
    }
    let id = due.pop()?;
    let hole = holes.iter().find(|hole| *hole.id == id)?;
    Some(vec![hole.iterator.clone(), id, Value::list(due)])
}
