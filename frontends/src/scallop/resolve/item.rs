//! The passes over a program's items, one for each [`Phase`].

use tidelog_engine::{FactFile, RelationName};

use super::attributes::Attributes;
use super::notes::{KnownRelation, Notes, Phase, Position};
use super::{Demands, Resolver};
use crate::scallop::chunk::Chunk;
use crate::scallop::hir::{Fact, Query, Rule, SetId};
use crate::scallop::infer::Inference;
use crate::scallop::scope::Definitions;
use crate::scallop::syntax::ast::{self, Head, Item, ItemKind};

/// Everything that some chunks say.
pub struct Resolution {
    /// One for each chunk.
    pub chunks: Vec<ResolvedChunk>,
    /// The relations of Scallop's own that they name, as they are now.
    pub relations: Vec<(RelationName, KnownRelation)>,
    /// The known relations whose types should not have been taken as given: they have caused a conflict,
    /// or are now bound up with a choice that depends on the order of the statements.
    pub doubted: Vec<RelationName>,
    pub demands: Demands,
    pub types: Inference,
}

#[derive(Default)]
pub struct ResolvedChunk {
    pub facts: Vec<Fact>,
    pub rules: Vec<Rule>,
    pub query: Option<Query>,
    pub files: Vec<FactFile>,
    pub notes: Notes,
}

impl Resolver<'_> {
    /// Resolves `chunks`, which are in the order of their ids.
    pub fn chunks(mut self, chunks: &[Chunk]) -> Resolution {
        let mut resolved: Vec<ResolvedChunk> = chunks.iter().map(|_| Default::default()).collect();
        let mut declared = Definitions::new("relation");
        self.pass(Phase::Declarations, chunks, &mut resolved, |resolver, item, _| {
            resolver.declarations(item, &mut declared);
        });
        self.pass(Phase::Facts, chunks, &mut resolved, |it, item, out| {
            it.facts(item, &mut out.facts)
        });
        self.pass(Phase::Rules, chunks, &mut resolved, |it, item, out| {
            it.rules(item, &mut out.rules)
        });
        self.pass(Phase::QueriesByName, chunks, &mut resolved, Self::query_item);
        self.pass(Phase::AtomQueries, chunks, &mut resolved, Self::query_item);
        let (mut relations, doubted) = self.decide_types();

        let mut attributes = Attributes::default();
        self.pass(Phase::Attributes, chunks, &mut resolved, |resolver, item, out| {
            resolver.attributes(item, &mut attributes);
            out.files.append(&mut attributes.files);
        });
        for (name, relation) in &mut relations {
            relation.description.is_hidden |= attributes.hidden.contains(name);
        }
        let demands = attributes.demands.into_iter().map(|(name, (bound, _))| (name, bound));
        let demands = demands.filter(|(_, bound)| bound.contains(&true)).collect();
        Resolution { chunks: resolved, relations, doubted, demands, types: self.types }
    }

    fn pass(
        &mut self,
        phase: Phase,
        chunks: &[Chunk],
        resolved: &mut [ResolvedChunk],
        mut visit: impl FnMut(&mut Self, &Item, &mut ResolvedChunk),
    ) {
        for (chunk, out) in chunks.iter().zip(resolved) {
            self.position = Position { phase, chunk: chunk.id };
            std::mem::swap(&mut self.notes, &mut out.notes);
            for item in &chunk.items {
                self.read_as(item.classic.as_ref());
                visit(self, item, out);
            }
            std::mem::swap(&mut self.notes, &mut out.notes);
            out.facts.shrink_to_fit();
            out.notes.warnings.extend(self.report.take_warnings());
        }
    }

    fn declarations(&mut self, item: &Item, declared: &mut Definitions) {
        let ItemKind::Relations(declarations) = &item.kind else { return };
        for declaration in declarations {
            if declared.claim(declaration.name, self.report) {
                self.declare(declaration);
            }
        }
    }

    fn query_item(&mut self, item: &Item, out: &mut ResolvedChunk) {
        let ItemKind::Query(query) = &item.kind else { return };
        let is_by_name = matches!(query, ast::Query::Relation(_));
        if is_by_name == (self.position.phase == Phase::QueriesByName)
            && let Some(query) = self.query(query, item.span)
        {
            out.query = Some(Query { file: self.output_file(item), ..query });
        }
    }

    fn facts(&mut self, item: &Item, facts: &mut Vec<Fact>) {
        match &item.kind {
            ItemKind::Set(name, tuples) => facts.extend(tuples.iter().filter_map(|tuple| {
                let set =
                    tuple.set.map(|number| SetId { item: item.span, copy: item.copy, number });
                self.fact(*name, (tuple.tag.as_deref(), set, false), &tuple.values, tuple.span)
            })),
            ItemKind::Rule(heads, None) => {
                for head @ Head { tag, atom, is_alternative } in heads {
                    if self.outer.scope.is_plain_fact(head) {
                        let span = if heads.len() == 1 { item.span } else { atom.span };
                        let tagging = (tag.as_deref(), None, *is_alternative);
                        facts.extend(self.fact(atom.name, tagging, &atom.args, span));
                    }
                }
            }
            _ => {}
        }
    }

    fn rules(&mut self, item: &Item, rules: &mut Vec<Rule>) {
        let first = rules.len();
        // Most chunks have one rule, and room for four of these large values would waste megabytes.
        if first == 0 && matches!(item.kind, ItemKind::Rule(_, Some(_)) | ItemKind::Shorthand(..)) {
            rules.reserve_exact(1);
        }
        match &item.kind {
            ItemKind::Rule(heads, body) => {
                for (index, head) in heads.iter().enumerate() {
                    if body.is_some() || !self.outer.scope.is_plain_fact(head) {
                        rules.extend(self.rule(index, head, body.as_ref(), item.span));
                    }
                }
            }
            ItemKind::Shorthand(head, aggregate) => {
                rules.extend(self.shorthand(head, aggregate, item.span));
            }
            _ => {}
        }
        if item.copy > 0 {
            rules[first..].iter_mut().for_each(|it| it.content = it.content.number(item.copy));
        }
    }
}
