//! Chunks: the pieces of a program that are compiled again as a whole, or not at all.
//!
//! A chunk is usually one item. Neighbouring facts share one, so that a file of many needs few records.

use itertools::Itertools;
use tidelog_engine::Span;

use super::scope::Scope;
use super::syntax::ast::{Item, ItemKind};

/// A run of facts ends once its text has this many bytes, which bounds the cost of compiling it again.
const LONGEST_RUN: u32 = 4096;

/// Names a chunk for as long as it is part of the program. Ids order as chunks are lowered: the queries
/// after all else, and otherwise as they are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChunkId {
    pub is_query: bool,
    pub number: u32,
}

pub struct Chunk {
    pub id: ChunkId,
    /// Its text, with the attributes. Parsing that again gives the same items.
    pub text: Span,
    pub items: Vec<Item>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ChunkKind {
    Facts,
    /// What `:rules` lists. The copies that iterators make of an item count as one rule.
    Rule,
    Other,
}

/// Groups `items`, and numbers the chunks from `next_number` on.
pub fn split(items: Vec<Item>, scope: &Scope, next_number: &mut u32) -> Vec<(Chunk, ChunkKind)> {
    let mut chunks: Vec<(Chunk, ChunkKind)> = Vec::new();
    let mut copies = Vec::new();
    let mut items = items.into_iter().peekable();
    while let Some(first) = items.next() {
        let (span, text) = (first.span, first.with_attributes());
        copies.push(first);
        copies.extend(items.peeking_take_while(|item| item.span == span));
        let kind = kind_of(&copies, scope);
        match chunks.last_mut() {
            Some((run, ChunkKind::Facts))
                if kind == ChunkKind::Facts
                    && run.text.source == text.source
                    && run.text.end - run.text.start < LONGEST_RUN =>
            {
                run.text = run.text.to(text);
                run.items.append(&mut copies);
            }
            last => {
                last.into_iter().for_each(|(finished, _)| finished.items.shrink_to_fit());
                let is_query = matches!(copies[0].kind, ItemKind::Query(_));
                let id = ChunkId { is_query, number: *next_number };
                *next_number += 1;
                let mut items = Vec::with_capacity(copies.len());
                items.append(&mut copies);
                chunks.push((Chunk { id, text, items }, kind));
            }
        }
    }
    chunks
}

fn kind_of(copies: &[Item], scope: &Scope) -> ChunkKind {
    let is_rule = |item: &Item| match &item.kind {
        ItemKind::Rule(heads, None) => !heads.iter().all(|head| scope.is_plain_fact(head)),
        kind => matches!(kind, ItemKind::Rule(..) | ItemKind::Shorthand(..)),
    };
    match &copies[0].kind {
        _ if copies.iter().any(is_rule) => ChunkKind::Rule,
        ItemKind::Set(..) | ItemKind::Rule(..) if copies[0].attributes.is_empty() => {
            ChunkKind::Facts
        }
        _ => ChunkKind::Other,
    }
}
