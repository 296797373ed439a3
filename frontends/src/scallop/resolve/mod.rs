//! From syntax to [`hir`]: resolves names, checks arities and gathers the constraints on types.
//!
//! An error is reported and leaves a placeholder, so that one run finds many. A statement with an
//! error goes no further.

mod aggregate;
mod atom;
mod attributes;
mod expr;
mod formula;
mod item;
mod notes;
mod relations;
mod rule;
mod supplied;
mod words;

use foldhash::HashMap;
use indexmap::IndexMap;
pub use item::{Resolution, ResolvedChunk};
use notes::Notes;
pub use notes::{KnownRelation, KnownRelations, Mention, Phase, Position, Usage};
pub use relations::Demands;
use relations::Signature;
use tidelog_engine::{RelationName, Span, Text, Var};
use words::Words;

use super::hir::{self, Level};
use super::infer::{Inference, TypeSet, TypeVar};
use super::scope::Scope;
use crate::common::context::Declared;
use crate::common::diagnostic::Diagnostics;
use crate::common::functions::Functions;
use crate::{Diagnostic, Sources};

/// Whether a relation that nobody has heard of may be named.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NewRelations {
    Allowed,
    Refused,
}

/// What lies outside the statements that are resolved.
#[derive(Clone, Copy)]
pub struct Outer<'a> {
    pub sources: &'a Sources,
    pub scope: &'a Scope,
    pub functions: &'a Functions,
    /// The relations of other languages, or at the prompt all those of the running program.
    pub declared: &'a Declared,
    /// Scallop's own relations whose types are taken as given.
    pub known: &'a KnownRelations,
    pub new_relations: NewRelations,
}

pub struct Resolver<'a> {
    outer: Outer<'a>,
    report: &'a mut Diagnostics,
    types: Inference,
    relations: IndexMap<RelationName, Signature, foldhash::fast::RandomState>,
    position: Position,
    /// Those of the chunk at hand.
    notes: Notes,
    rule: RuleState,
    words: Words,
}

/// What is known of the rule at hand.
#[derive(Default)]
struct RuleState {
    by_name: HashMap<Text, Var>,
    variables: hir::Variables,
    level: Level,
    levels: u32,
    in_head: bool,
}

impl<'a> Resolver<'a> {
    pub fn new(outer: Outer<'a>, report: &'a mut Diagnostics) -> Self {
        let (types, relations, position, notes, rule, words) = Default::default();
        Self { outer, report, types, relations, position, notes, rule, words }
    }

    /// Decides the types of a line at the prompt.
    pub fn finish(mut self) -> Inference {
        self.types.finish(self.report);
        self.types
    }

    /// Runs `resolve` on a fresh rule, and keeps the result unless that finds an error.
    fn statement<T>(&mut self, resolve: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.report.is_full() {
            return None;
        }
        let errors = self.report.errors();
        self.rule = RuleState::default();
        let resolved = resolve(self);
        self.types.propagate(self.report);
        resolved.filter(|_| self.report.errors() == errors)
    }

    fn unify(&mut self, expected: TypeVar, found: TypeVar, span: Span) {
        self.report.ok(self.types.unify(expected, found, span));
    }

    fn restrict(&mut self, found: TypeVar, set: TypeSet, span: Span, user: &str) {
        self.report.ok(self.types.restrict(found, set, span, user));
    }

    fn unknown_type(&mut self, span: Span) -> TypeVar {
        self.types.fresh(TypeSet::ALL, span)
    }

    fn fail(&mut self, error: Diagnostic) -> (hir::Expr, TypeVar) {
        let span = error.span().unwrap_or_default();
        self.report.add(error);
        self.placeholder(span)
    }

    fn placeholder(&mut self, span: Span) -> (hir::Expr, TypeVar) {
        (hir::Expr::Const(false.into()), self.unknown_type(span))
    }

    fn unnamed_variable(&mut self, ty: TypeVar) -> Var {
        self.rule.variables.list.push((None, ty));
        Var(self.rule.variables.list.len() as u32 - 1)
    }

    fn variable(&mut self, name: super::syntax::ast::Name) -> (Var, TypeVar) {
        let RuleState { by_name, variables, level, .. } = &mut self.rule;
        let var = *by_name.entry(name.text).or_insert_with(|| {
            self.notes.variables.push(name.text);
            variables.list.push((Some(name.text), self.types.fresh(TypeSet::ALL, name.span)));
            Var(variables.list.len() as u32 - 1)
        });
        variables.mentions.push((var, name.span));
        variables.levels.resize(variables.list.len(), 0);
        variables.first_at_level.entry((var, *level)).or_insert_with(|| {
            variables.levels[var.index()] += 1;
            name.span
        });
        (var, variables.list[var.index()].1)
    }
}
