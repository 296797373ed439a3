//! Atoms of bodies, and the patterns in their arguments.

use tidelog_engine::{Span, Type};

use super::Resolver;
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, counted};
use crate::scallop::hir::{Arg, AtomKind, Expr, Formula};
use crate::scallop::infer::{Flow, TypeSet, TypeVar};
use crate::scallop::library::predicates::Predicate;
use crate::scallop::syntax::ast::{self, Atom, ExprKind, Name};

impl Resolver<'_> {
    /// The atom, and after it a `case` for each of its patterns.
    pub(super) fn atom(&mut self, atom: &Atom, negated: bool, span: Span) -> Formula {
        let builtin = self.builtin_predicate(atom);
        let Some(builtin) = self.report.ok(builtin) else { return Formula::And(Vec::new()) };
        let (source, columns, inputs) = match builtin {
            Some((source, types, inputs)) => {
                let columns = types.iter().map(|&ty| self.types.known(ty, atom.name.span));
                (source, columns.collect(), inputs)
            }
            None => {
                let columns = self.columns(atom.name, atom.args.len(), atom.span);
                (AtomKind::Relation(atom.name.relation()), columns, 0)
            }
        };
        let mut parts = Vec::new();
        let args = atom.args.iter().zip(columns).enumerate().map(|(index, (arg, ty))| {
            if index < inputs {
                Arg { value: Some(self.expr_as(arg, ty)), ty }
            } else {
                self.column_arg(arg, ty, Flow::Read, &mut parts)
            }
        });
        let args = args.collect();
        parts.insert(0, Formula::Atom { source, args, negated, span });
        Formula::And(parts)
    }

    /// What `atom` reads, its columns and how many of them are inputs, if it is built in.
    pub(super) fn builtin_predicate(
        &self,
        atom: &Atom,
    ) -> Checked<Option<(AtomKind, Vec<Type>, usize)>> {
        let name = atom.name.as_str();
        let refuse = |message: String| Err(Diagnostic::error(message).at(atom.name.span).into());
        let generic = |ty: Name, set: TypeSet| match self.outer.scope.ty(ty)? {
            found if set.contains(found) => Ok(found),
            found => {
                let message = format!("`{name}` is over {set}, which `{found}` is not");
                Err(Box::new(Diagnostic::error(message).at(ty.span)))
            }
        };
        let (source, columns, inputs) = match (name, atom.type_argument) {
            ("range", Some(ty)) => {
                (AtomKind::Range { inclusive: false }, vec![generic(ty, TypeSet::INTEGERS)?; 3], 2)
            }
            ("float_eq", Some(ty)) => {
                (AtomKind::FloatEq, vec![generic(ty, TypeSet::FLOATS)?; 2], 2)
            }
            (_, Some(_)) if name.starts_with("soft_") => {
                return refuse(format!("`{name}` is probabilistic, and is not supported"));
            }
            (_, Some(_)) => return refuse(format!("`{name}` takes no type in angle brackets")),
            (_, None) if let Some(it) = self.outer.sources.functors().predicate(name) => {
                let columns = [&it.inputs[..], &it.outputs].concat();
                (AtomKind::Foreign(it.clone()), columns, it.inputs.len())
            }
            (_, None) => match Predicate::named(name) {
                Some(it) => {
                    (AtomKind::Predicate(it), [it.inputs, it.outputs].concat(), it.inputs.len())
                }
                None => return Ok(None),
            },
        };
        if columns.len() != atom.args.len() {
            let takes = counted(columns.len(), "argument");
            return refuse(format!("`{name}` takes {takes}, but is given {}", atom.args.len()));
        }
        Ok(Some((source, columns, inputs)))
    }

    /// As [`arg`](Self::arg), in a column that may take any value. The argument keeps its own type.
    pub(super) fn column_arg(
        &mut self,
        arg: &ast::Expr,
        ty: TypeVar,
        flow: Flow,
        cases: &mut Vec<Formula>,
    ) -> Arg {
        if matches!(arg.kind, ExprKind::Wildcard | ExprKind::Term(..)) {
            return self.arg(arg, ty, cases);
        }
        let (value, ty) = self.cell(arg, ty, flow);
        Arg { value: Some(value), ty }
    }

    /// An argument in a column of type `ty`. A pattern becomes a variable, and adds to `cases`.
    pub(super) fn arg(&mut self, arg: &ast::Expr, ty: TypeVar, cases: &mut Vec<Formula>) -> Arg {
        let value = match &arg.kind {
            ExprKind::Wildcard => None,
            ExprKind::Term(variant, fields) => {
                let entity = self.unnamed_variable(ty);
                let subject = Arg { value: Some(Expr::Var(entity)), ty };
                self.case(subject, *variant, fields, arg.span, cases);
                Some(Expr::Var(entity))
            }
            _ => Some(self.expr_as(arg, ty)),
        };
        Arg { value, ty }
    }

    /// Adds to `cases` an atom on the table of the variant `name`, and those of nested patterns.
    pub(super) fn case(
        &mut self,
        subject: Arg,
        name: Name,
        fields: &[ast::Expr],
        span: Span,
        cases: &mut Vec<Formula>,
    ) {
        let Some(variant) = self.report.ok(self.outer.scope.variants.applied(name, fields.len()))
        else {
            return;
        };
        let entity = self.types.known(Type::Entity, span);
        self.unify(subject.ty, entity, span);
        let (position, mut args) = (cases.len(), vec![subject]);
        for (field, &ty) in fields.iter().zip(&variant.fields) {
            let ty = self.types.known(ty, name.span);
            args.push(self.arg(field, ty, cases));
        }
        let source = AtomKind::Relation(variant.table());
        cases.insert(position, Formula::Atom { source, args, negated: false, span });
    }
}
