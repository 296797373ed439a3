//! What is known of each relation: its columns, and whether anything defines it.

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{RelationName, Span, Type, Visibility};

use super::notes::{ColumnName, Description, KnownRelation, Mention, Phase, Usage};
use super::{NewRelations, Resolver};
use crate::Diagnostic;
use crate::common::diagnostic::counted;
use crate::common::persistent::PersistentMap;
use crate::scallop::infer::{TypeSet, TypeVar};
use crate::scallop::library::predicates::Predicate;
use crate::scallop::syntax::ast::{Atom, Declaration, Expr, ExprKind, Name};

/// For each on-demand relation, which of its columns are bound.
pub type Demands = PersistentMap<RelationName, Vec<bool>>;

/// A relation of Scallop's own, while it is being resolved.
pub(super) struct Signature {
    pub columns: Vec<TypeVar>,
    /// Whether its types are taken from an earlier compilation.
    is_given: bool,
    description: Description,
}

impl Resolver<'_> {
    pub(super) fn declare(&mut self, Declaration { name, columns }: &Declaration) {
        if !self.is_definable(*name) {
            return;
        }
        let relation = name.relation();
        self.notes.mentions.push(Mention {
            relation,
            usage: Usage::Other,
            types_before: Vec::new(),
        });
        if let Some(other) = self.outer.declared.get(relation) {
            let error = Diagnostic::error(format!("the relation `{relation}` is declared twice"));
            let error = error.label(name.span, "again here").label(other.span, "first here");
            return self.report.add(error);
        }
        // A new declaration makes its relation unknown first, so this is the one that it is known from.
        if self.recall(relation) {
            return;
        }
        let types = columns.iter().map(|column| {
            match self.report.attempt(|| self.outer.scope.ty(column.ty)) {
                Some(ty) => self.types.known(ty, column.ty.span),
                None => self.unknown_type(column.ty.span),
            }
        });
        let types = types.collect();
        let names =
            columns.iter().map(|it| Some(ColumnName { text: it.name?.text, given_by: None }));
        let description = Description {
            defined_by: Some(self.position.chunk),
            is_declared: true,
            ..self.first_mention(names.collect(), name.span)
        };
        self.relations.insert(relation, Signature { columns: types, is_given: false, description });
    }

    fn first_mention(&self, columns: Vec<Option<ColumnName>>, span: Span) -> Description {
        let first = self.position;
        Description { columns, span, first, defined_by: None, is_declared: false, is_hidden: false }
    }

    /// Gives `relation` a signature if an earlier compilation knows it. Tells whether it has one.
    fn recall(&mut self, relation: RelationName) -> bool {
        if self.relations.contains_key(&relation) {
            return true;
        }
        let Some(known) = self.outer.known.get(&relation) else { return false };
        let description = known.description.clone();
        let columns =
            known.types.iter().map(|&ty| self.types.known(ty, description.span)).collect();
        self.relations.insert(relation, Signature { columns, is_given: true, description });
        true
    }

    fn is_definable(&mut self, name: Name) -> bool {
        let is_builtin = Predicate::named(name.as_str()).is_some()
            || self.outer.sources.functors().predicate(name.as_str()).is_some();
        if is_builtin {
            self.report.add(cannot_define(name));
        }
        !is_builtin
    }

    /// The columns of a relation that is read with `arity` values at `span`.
    pub(super) fn columns(&mut self, name: Name, arity: usize, span: Span) -> Vec<TypeVar> {
        self.columns_in(Usage::Other, name, arity, span)
    }

    /// As [`columns`](Self::columns), for a fact or a head.
    pub(super) fn defined_columns(&mut self, name: Name, arity: usize, span: Span) -> Vec<TypeVar> {
        self.is_definable(name);
        let usage =
            if self.position.phase == Phase::Facts { Usage::StatesFacts } else { Usage::IsHead };
        self.columns_in(usage, name, arity, span)
    }

    fn columns_in(&mut self, usage: Usage, name: Name, arity: usize, span: Span) -> Vec<TypeVar> {
        let relation = name.relation();
        let columns = self.look_up(name, arity, span);
        self.note_mention(relation, usage);
        if let Some(Signature { description, .. }) = self.relations.get_mut(&relation) {
            if self.position < description.first {
                (description.first, description.span) = (self.position, span);
            }
            if usage != Usage::Other {
                description.defined_by.get_or_insert(self.position.chunk);
            }
        }
        columns.unwrap_or_else(|| (0..arity).map(|_| self.unknown_type(span)).collect())
    }

    /// `None` after an error.
    fn look_up(&mut self, name: Name, arity: usize, span: Span) -> Option<Vec<TypeVar>> {
        let relation = name.relation();
        let mismatch = |has: usize| {
            let has = counted(has, "column");
            Diagnostic::error(format!("`{relation}` has {has}, but is given {arity}")).at(span)
        };
        let error = if self.recall(relation) {
            let Signature { columns, description, .. } = &self.relations[&relation];
            if columns.len() == arity {
                return Some(columns.clone());
            }
            mismatch(columns.len())
                .label(description.span, format!("it has {} here", columns.len()))
        } else if let Some(declared) = self.outer.declared.get(relation) {
            if declared.columns.len() == arity {
                return Some(declared.types().map(|ty| self.types.known(ty, name.span)).collect());
            }
            let types = declared.types().format(", ");
            mismatch(declared.columns.len()).note(format!("it is `{relation}({types})`"))
        } else if self.outer.new_relations == NewRelations::Refused {
            self.unknown_relation(name)
        } else {
            let columns: Vec<_> = (0..arity).map(|_| self.unknown_type(span)).collect();
            let description = self.first_mention(vec![None; arity], span);
            let signature = Signature { columns: columns.clone(), is_given: false, description };
            self.relations.insert(relation, signature);
            return Some(columns);
        };
        self.report.add(error);
        None
    }

    fn note_mention(&mut self, relation: RelationName, usage: Usage) {
        if self.notes.mentions.iter().rev().any(|it| (it.relation, it.usage) == (relation, usage)) {
            return;
        }
        let signature = self.relations.get(&relation);
        let inferred = signature.filter(|it| !it.is_given && !it.description.is_declared);
        let columns = inferred.into_iter().flat_map(|it| &it.columns);
        let types_before = columns.map(|&column| self.types.set(column)).collect();
        self.notes.mentions.push(Mention { relation, usage, types_before });
    }

    /// Calls each column that has no name yet after the variable that `head` puts in it.
    pub(super) fn name_columns(&mut self, head: &Atom) {
        let is_variable = |text| self.outer.scope.constant(text).is_none() && !self.is_string(text);
        let variable = |arg: &Expr| match arg.kind {
            ExprKind::Name(Name { text, .. }) if is_variable(text) => Some(text),
            _ => None,
        };
        let variables = head.args.iter().map(variable).collect_vec();
        let Some(signature) = self.relations.get_mut(&head.name.relation()) else { return };
        let columns = &mut signature.description.columns;
        for (index, variable) in variables.into_iter().enumerate().take(columns.len()) {
            if let Some(text) = variable
                && columns[index].is_none()
                && columns.iter().flatten().all(|other| other.text != text)
            {
                columns[index] = Some(ColumnName { text, given_by: Some(self.position.chunk) });
            }
        }
    }

    pub(super) fn arity(&self, relation: RelationName) -> Option<usize> {
        let declared = || Some(self.outer.declared.get(relation)?.columns.len());
        self.relations.get(&relation).map(|signature| signature.columns.len()).or_else(declared)
    }

    /// Notes a relation that is named without arguments, and so must be known already.
    pub(super) fn name_relation(&mut self, name: Name) {
        if !self.recall(name.relation()) && self.arity(name.relation()).is_none() {
            self.report.add(self.unknown_relation(name));
        }
        self.note_mention(name.relation(), Usage::Other);
    }

    fn unknown_relation(&self, name: Name) -> Diagnostic {
        let declared =
            self.outer.declared.iter().filter(|it| it.1.visibility != Visibility::Internal);
        let own = self.relations.iter().filter(|(_, it)| it.description.defined_by.is_some());
        let defined = declared.map(|it| it.0).chain(own.map(|it| *it.0));
        let error = Diagnostic::error(format!("unknown relation `{}`", name.text)).at(name.span);
        error.suggest(name.as_str(), defined.map(RelationName::as_str))
    }

    /// Makes the choices that the constraints leave open. Gives the relations that were met, and those
    /// of them that are [doubted](super::Resolution::doubted).
    pub(super) fn decide_types(
        &mut self,
    ) -> (Vec<(RelationName, KnownRelation)>, Vec<RelationName>) {
        let columns = self.relations.values().flat_map(|it| &it.columns);
        let mut forced = columns.map(|&column| self.types.set(column)).collect_vec().into_iter();
        self.types.finish(self.report);
        let (swayed, conflicting) = (self.types.swayed_classes(), self.types.conflicting_classes());

        let (mut relations, mut doubted) = (Vec::with_capacity(self.relations.len()), Vec::new());
        for (&name, Signature { columns, is_given, description }) in &self.relations {
            let is_among =
                |classes: &HashSet<_>, column| classes.contains(&self.types.class_of(column));
            let types = columns.iter().map(|&column| self.types.resolve(column)).collect_vec();
            // A plain default, or a type that the constraints force, comes out the same in any order.
            let is_chosen = |(&column, (&ty, forced)): (_, (_, TypeSet))| match ty {
                Type::Any => true,
                Type::I32 | Type::F32 => is_among(&swayed, column),
                _ => forced != TypeSet::of(ty),
            };
            let chosen = columns
                .iter()
                .zip(types.iter().zip(&mut forced))
                .filter(|&it| is_chosen(it))
                .count();
            let is_inferred = !description.is_declared;
            // Whether an atom query has made a relation known matters to the queries by name.
            let is_order_sensitive =
                is_inferred && (chosen > 0 || description.first.phase == Phase::AtomQueries);
            let has_conflict = is_inferred && columns.iter().any(|&it| is_among(&conflicting, it));
            doubted.extend((*is_given && (is_order_sensitive || has_conflict)).then_some(name));
            let description = description.clone();
            relations.push((name, KnownRelation { types, is_order_sensitive, description }));
        }
        (relations, doubted)
    }
}

pub(super) fn cannot_define(name: Name) -> Diagnostic {
    let message = format!("`{}` is a built-in predicate, and cannot be defined", name.text);
    Diagnostic::error(message).at(name.span)
}
