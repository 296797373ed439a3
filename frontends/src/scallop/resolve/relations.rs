//! What is known of each relation: its columns, and whether anything defines it.

use foldhash::HashMap;
use itertools::Itertools;
use tidelog_engine::{Column, Relation, RelationName, Span, Text, Visibility};

use super::{NewRelations, Resolver};
use crate::common::diagnostic::counted;
use crate::scallop::infer::TypeVar;
use crate::scallop::library::predicates::{PREDICATES, Predicate};
use crate::scallop::syntax::ast::{Atom, Declaration, ExprKind, Name};
use crate::{Diagnostic, Severity};

/// For each on-demand relation, which of its columns are bound.
pub type Demands = HashMap<RelationName, Vec<bool>>;

pub(super) struct Signature {
    pub columns: Vec<TypeVar>,
    names: Vec<Option<Text>>,
    /// The declaration or first mention.
    pub span: Span,
    is_defined: bool,
    pub is_declared: bool,
}

impl Resolver<'_> {
    pub(super) fn declare(&mut self, Declaration { name, columns }: &Declaration) {
        if !self.is_definable(*name) {
            return;
        }
        if let Some(relation) = self.settled.relations.get(&name.relation()) {
            let error =
                Diagnostic::error(format!("the relation `{}` is declared twice", name.text));
            let error = error.label(name.span, "again here").label(relation.span, "first here");
            return self.report.add(error);
        }
        let types =
            columns.iter().map(|column| match self.report.attempt(|| self.scope.ty(column.ty)) {
                Some(ty) => self.types.known(ty, column.ty.span),
                None => self.unknown_type(column.ty.span),
            });
        let signature = Signature {
            columns: types.collect(),
            names: columns.iter().map(|column| Some(column.name?.text)).collect(),
            span: name.span,
            is_defined: true,
            is_declared: true,
        };
        self.relations.insert(name.relation(), signature);
    }

    fn is_definable(&mut self, name: Name) -> bool {
        let is_builtin = Predicate::named(name.as_str()).is_some();
        if is_builtin {
            self.report.add(cannot_define(name));
        }
        !is_builtin
    }

    /// The columns of a relation that is given `arity` values at `span`.
    pub(super) fn columns(&mut self, name: Name, arity: usize, span: Span) -> Vec<TypeVar> {
        let relation = name.relation();
        let mismatch = |has: usize| {
            let has = counted(has, "column");
            Diagnostic::error(format!("`{relation}` has {has}, but is given {arity}")).at(span)
        };
        if let Some(settled) = self.settled.relations.get(&relation) {
            if settled.columns.len() == arity {
                return settled.types().map(|ty| self.types.known(ty, name.span)).collect();
            }
            let types = settled.types().format(", ");
            self.report
                .add(mismatch(settled.columns.len()).note(format!("it is `{relation}({types})`")));
        } else if let Some(known) = self.relations.get(&relation) {
            if known.columns.len() == arity {
                return known.columns.clone();
            }
            let remark = format!("it has {} here", known.columns.len());
            self.report.add(mismatch(known.columns.len()).label(known.span, remark));
        } else if self.new_relations == NewRelations::Refused {
            self.report.add(self.unknown_relation(name));
        } else {
            let columns: Vec<_> = (0..arity).map(|_| self.unknown_type(span)).collect();
            let names = vec![None; arity];
            let signature = Signature {
                columns: columns.clone(),
                names,
                span,
                is_defined: false,
                is_declared: false,
            };
            self.relations.insert(relation, signature);
            return columns;
        }
        (0..arity).map(|_| self.unknown_type(span)).collect()
    }

    /// As [`columns`](Self::columns), for a fact or a head.
    pub(super) fn defined_columns(&mut self, name: Name, arity: usize, span: Span) -> Vec<TypeVar> {
        self.is_definable(name);
        let columns = self.columns(name, arity, span);
        if let Some(signature) = self.relations.get_mut(&name.relation()) {
            signature.is_defined = true;
        }
        columns
    }

    /// Calls each column that has no name yet after the variable that `head` puts in it.
    pub(super) fn name_columns(&mut self, head: &Atom) {
        let Some(signature) = self.relations.get_mut(&head.name.relation()) else { return };
        for (index, arg) in head.args.iter().enumerate().take(signature.names.len()) {
            if let ExprKind::Name(name) = arg.kind
                && signature.names[index].is_none()
                && self.scope.constant(name.text).is_none()
                && !signature.names.contains(&Some(name.text))
            {
                signature.names[index] = Some(name.text);
            }
        }
    }

    pub(super) fn arity(&self, relation: RelationName) -> Option<usize> {
        let settled = || Some(self.settled.relations.get(&relation)?.columns.len());
        self.relations.get(&relation).map(|signature| signature.columns.len()).or_else(settled)
    }

    pub(super) fn unknown_relation(&self, name: Name) -> Diagnostic {
        let error = Diagnostic::error(format!("unknown relation `{}`", name.text)).at(name.span);
        error.suggest(name.as_str(), defined_names(self.settled, &self.relations))
    }

    pub(super) fn warn_of_undefined_relations(&mut self) {
        if self.report.is_full() {
            // Their definitions may have been skipped.
            return;
        }
        for (name, signature) in self.relations.iter().filter(|(_, it)| !it.is_defined) {
            self.report.add_with(Severity::Warning, || {
                let warning = Diagnostic::warning(format!("`{name}` is used but never defined"))
                    .label(signature.span, "so it is empty");
                let predicates = PREDICATES.iter().map(|predicate| predicate.name);
                let known = defined_names(self.settled, &self.relations).chain(predicates);
                match name.as_str() {
                    "range" => warning.help("the built-in one takes a type: `range<i32>(…)`"),
                    "float_eq" => warning.help("the built-in one takes a type: `float_eq<f32>(…)`"),
                    name => warning.suggest(name, known),
                }
            });
        }
    }

    /// The relations that were met, in the types that they have by now.
    pub(super) fn relations(&self) -> impl Iterator<Item = (RelationName, Relation)> {
        self.relations.iter().map(|(&name, signature)| {
            let columns = signature.columns.iter().zip(&signature.names).map(|(&ty, name)| {
                Column { name: name.map(|name| name.to_string()), ty: self.types.resolve(ty) }
            });
            let (columns, span) = (columns.collect(), signature.span);
            (name, Relation { columns, visibility: Visibility::Shown, span })
        })
    }
}

fn defined_names<'a>(
    settled: &'a tidelog_engine::Program,
    met: &'a indexmap::IndexMap<RelationName, Signature>,
) -> impl Iterator<Item = &'static str> + 'a {
    let settled = settled.relations.iter().filter(|(_, it)| it.visibility != Visibility::Internal);
    let met = met.iter().filter(|(_, signature)| signature.is_defined);
    settled.map(|(name, _)| name.as_str()).chain(met.map(|(name, _)| name.as_str()))
}

pub(super) fn cannot_define(name: Name) -> Diagnostic {
    let message = format!("`{}` is a built-in predicate, and cannot be defined", name.text);
    Diagnostic::error(message).at(name.span)
}
