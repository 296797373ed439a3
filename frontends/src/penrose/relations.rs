//! The relations of a schema, and the order of their rows.
//!
//! Substance states its facts in the user's relations, where they can be retracted, and their
//! positions in internal ones. Inserted facts get theirs from `insertions`. A row without a position
//! is given [`LATE`], and whoever orders by position breaks that tie by value.

use std::sync::LazyLock;

use itertools::Itertools;
use tidelog_engine::{
    Aggregator, BinaryOp, Column, Expr, Literal, RelationName, Span, Term, Type, Value, Var,
    Visibility,
};

use super::schema::{Role, Schema, Signature, Sort};
use crate::common::builder::{
    ProgramBuilder, absent, atom, bind, constant, expr_of, exprs, group, grouped, holds, joined,
    terms,
};
use crate::common::names::shared;

/// The position of whatever no Substance statement states.
pub const LATE: u64 = u64::MAX;

/// `(name, position, type)` for each declaration.
pub fn declarations() -> RelationName {
    // Asked for at every declaration, so the name is made only once.
    static NAME: LazyLock<RelationName> = LazyLock::new(|| shared("Substance", "declarations"));
    *NAME
}

/// `(name, position)` for each object that a live session has inserted into a type.
pub fn inserted_objects() -> RelationName {
    shared("Substance", "inserted")
}

/// `(args…, position)` for each statement of a fact, and with [`LATE`] for each row of `relation`.
pub fn positions(relation: RelationName) -> RelationName {
    shared(relation.as_str(), "positions")
}

/// The facts `a := b`.
pub fn copies() -> Signature {
    let (relation, columns) = (shared("Substance", "copies"), vec![(Sort::AnyObject, None); 2]);
    Signature { relation, columns, role: Role::Function, span: Span::default() }
}

/// Where one fact stands among those of its relation.
pub struct Rank {
    pub body: Vec<Literal>,
    /// The arguments in the order in which they were written.
    pub written: Vec<Term>,
    /// What to compare, from left to right.
    pub order: Vec<Var>,
}

/// Whether `value` is one that a [`Rank`] adds. No object, literal, count or field has these types.
pub fn is_rank(value: &Value) -> bool {
    matches!(value, Value::U64(_) | Value::U32(_) | Value::Bool(_))
}

impl ProgramBuilder<'_> {
    pub fn declare_schema(&mut self, schema: &Schema, span: Span) {
        self.internal(declarations(), &[Type::String, Type::U64, Type::String], span);
        self.internal(inserted_objects(), &[Type::String, Type::U64], span);
        let name = self.named("name", Type::String);
        for ty in schema.types.values() {
            self.declare(ty.relation, self.columns(&[name]), Visibility::Shown, ty.span);
            for &(parent, span) in &ty.parents {
                self.rule(
                    parent,
                    exprs(&[name]),
                    vec![atom(ty.relation, terms(&[name]), span)],
                    span,
                );
            }
        }
        schema.signatures().for_each(|it| self.declare_signature(it, Visibility::Shown));
    }

    pub fn declare_signature(&mut self, signature: &Signature, visibility: Visibility) {
        let Signature { relation, span, .. } = *signature;
        let columns = signature.columns.iter().map(|(sort, name)| Column {
            name: name.map(|name| name.to_string()),
            ty: sort.column(),
        });
        self.declare(relation, columns.collect(), visibility, span);
        let types = signature.sorts().map(Sort::column).collect_vec();
        self.internal(positions(relation), &[&types[..], &[Type::U64]].concat(), span);
        let args = self.vars(types.iter().copied());
        let present = vec![atom(relation, terms(&args), span)];
        self.rule(positions(relation), joined(exprs(&args), [constant(LATE)]), present, span);
        if signature.role == Role::Symmetric {
            let (a, b) = (self.named("a", types[0]), self.named("b", types[1]));
            self.rule(relation, exprs(&[b, a]), vec![atom(relation, terms(&[a, b]), span)], span);
        }
    }

    /// The relation of all objects.
    pub fn objects(&mut self, schema: &Schema, span: Span) -> RelationName {
        let objects = shared("Substance", "objects");
        if self.internal(objects, &[Type::String], span) {
            let name = [self.named("name", Type::String)];
            for ty in schema.types.values().filter(|ty| ty.parents.is_empty()) {
                self.rule(
                    objects,
                    exprs(&name),
                    vec![atom(ty.relation, terms(&name), ty.span)],
                    ty.span,
                );
            }
        }
        objects
    }

    /// The rank of `value` among the objects or literals of its `sort`.
    pub fn rank_value(&mut self, schema: &Schema, sort: Sort, value: Var, span: Span) -> Rank {
        let position = self.var(Type::U64);
        let (literal, order) = if let Sort::Object(ty) = sort {
            (atom(self.ranked_objects(ty), terms(&[value, position]), span), vec![position, value])
        } else {
            let column = self.var(Type::U32);
            let first =
                grouped(self.literals(schema, sort, span), 1, Aggregator::Min { values: 2 });
            (group(first, terms(&[value, position, column]), span), vec![position, column, value])
        };
        Rank { body: vec![literal], written: terms(&[value]), order }
    }

    fn ranked_objects(&mut self, ty: RelationName) -> RelationName {
        let (ranked, span) = (shared(ty.as_str(), "order"), self.program.relations[&ty].span);
        if self.internal(ranked, &[Type::String, Type::U64], span) {
            let (name, position) =
                (self.named("name", Type::String), self.named("position", Type::U64));
            let is_object = atom(ty, terms(&[name]), span);
            let at = |position| vec![Term::Var(name), position, Term::Wildcard];
            let declared = atom(declarations(), at(Term::Var(position)), span);
            self.rule(ranked, exprs(&[name, position]), vec![is_object.clone(), declared], span);
            let undeclared = absent(declarations(), at(Term::Wildcard), span);
            let first = grouped(inserted_objects(), 1, Aggregator::Min { values: 1 });
            let inserted = |position| group(first.clone(), vec![Term::Var(name), position], span);
            let body = vec![is_object.clone(), undeclared.clone(), inserted(Term::Var(position))];
            self.rule(ranked, exprs(&[name, position]), body, span);
            let derived = absent(inserted_objects(), vec![Term::Var(name), Term::Wildcard], span);
            self.rule(
                ranked,
                vec![name.into(), constant(LATE)],
                vec![is_object, undeclared, derived],
                span,
            );
        }
        ranked
    }

    /// `(literal, position, column)` wherever a literal of this `sort` is an argument.
    fn literals(&mut self, schema: &Schema, sort: Sort, span: Span) -> RelationName {
        let literals = shared(sort.name(), "occurrences");
        if !self.internal(literals, &[sort.column(), Type::U64, Type::U32], span) {
            return literals;
        }
        for signature in schema.signatures() {
            let (relation, span) = (signature.relation, signature.span);
            let args = self.vars(signature.sorts().map(Sort::column));
            let (position, present) = (self.var(Type::U64), atom(relation, terms(&args), span));
            let stated = atom(positions(relation), joined(terms(&args), terms(&[position])), span);
            for column in signature.sorts().positions(|it| it == sort) {
                let is_late = Expr::binary(BinaryOp::Equal, position.into(), constant(LATE));
                let place = Expr::If(Box::new([is_late, constant(0u32), constant(column as u32)]));
                let head = vec![args[column].into(), position.into(), place];
                self.rule(literals, head, vec![present.clone(), stated.clone()], span);
            }
        }
        literals
    }

    /// The rank of the fact with these `args`. The body may hold of a fact that was retracted.
    pub fn rank_fact(&mut self, signature: &Signature, args: &[Term], span: Span) -> Rank {
        let is_symmetric = signature.role == Role::Symmetric;
        let places =
            if is_symmetric { self.orientations(signature) } else { positions(signature.relation) };
        let position = self.var(Type::U64);
        let first = |place: &[Var]| {
            let least = grouped(places, args.len(), Aggregator::Min { values: place.len() });
            group(least, joined(args.to_vec(), terms(place)), span)
        };
        let variables = args.iter().filter_map(Term::var);
        if !is_symmetric {
            let order = joined([position], variables);
            return Rank { body: vec![first(&[position])], written: args.to_vec(), order };
        }
        let is_flipped = self.var(Type::Bool);
        let written = self.vars(signature.sorts().map(Sort::column));
        let mut body = vec![first(&[position, is_flipped])];
        for (side, &var) in written.iter().enumerate() {
            let [straight, flipped] = [side, 1 - side].map(|it| expr_of(&args[it]));
            body.push(bind(var, Expr::If(Box::new([is_flipped.into(), flipped, straight])), span));
        }
        let order = joined([position, written[0], written[1], is_flipped], variables);
        Rank { body, written: terms(&written), order }
    }

    /// Each symmetric fact with every position that it has, and whether it is flipped there.
    fn orientations(&mut self, signature: &Signature) -> RelationName {
        let (Signature { relation, span, .. }, ty) = (signature, signature.columns[0].0.column());
        let (orientations, span) = (shared(relation.as_str(), "orientations"), *span);
        if self.internal(orientations, &[ty, ty, Type::U64, Type::Bool], span) {
            let row @ [a, b, position] = [ty, ty, Type::U64].map(|ty| self.var(ty));
            // What no statement states counts as written in the order of its values.
            let is_written = Expr::binary(
                BinaryOp::Or,
                Expr::binary(BinaryOp::NotEqual, position.into(), constant(LATE)),
                Expr::binary(BinaryOp::LessOrEqual, a.into(), b.into()),
            );
            let body = vec![atom(positions(*relation), terms(&row), span), holds(is_written, span)];
            for (row, is_flipped) in [(row, false), ([b, a, position], true)] {
                self.rule(
                    orientations,
                    joined(exprs(&row), [constant(is_flipped)]),
                    body.clone(),
                    span,
                );
            }
        }
        orientations
    }
}
