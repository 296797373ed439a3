//! What the program's items name, whatever their order: types, constants and variants.

mod constants;
mod types;

use foldhash::HashMap;
use tidelog_engine::{Fact, Span, Text, Type, Value};

use super::library::entities::Variants;
use super::syntax::ast::{Expr, ExprKind, Head, Item, Literal, Name};
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::{Diagnostic, Limits};

#[derive(Debug, Default)]
pub struct Scope {
    types: HashMap<Text, Type>,
    /// An untyped number is typed afresh at each use.
    constants: HashMap<Text, Literal>,
    pub variants: Variants,
    pub limits: Limits,
}

impl Scope {
    /// The scope of no items.
    pub fn within(limits: Limits) -> Self {
        Self { limits, ..Self::default() }
    }

    /// The scope of `items`, and the rows of the entities that their constants create.
    pub fn new(items: &[Item], limits: Limits, report: &mut Diagnostics) -> (Self, Vec<Fact>) {
        let mut scope = Self::within(limits);
        scope.define_types(items, report);
        scope.define_variants(items, report);
        let created = scope.define_constants(items, report);
        (scope, created)
    }

    pub fn ty(&self, name: Name) -> Checked<Type> {
        let builtin = || builtin_types().find(|ty| ty.name() == name.as_str());
        self.types.get(&name.text).copied().or_else(builtin).ok_or_else(|| {
            let error = Diagnostic::error(format!("unknown type `{}`", name.text)).at(name.span);
            let defined = self.types.keys().map(|name| name.as_str());
            Box::new(match name.as_str() {
                "Tensor" => Diagnostic::error("tensors are not supported").at(name.span),
                "int" | "integer" | "number" => error.help("did you mean `i32`?"),
                "float" | "double" => error.help("did you mean `f64`?"),
                "str" => error.help("did you mean `String`?"),
                name => error.suggest(name, builtin_types().map(Type::name).chain(defined)),
            })
        })
    }

    pub fn constant(&self, name: Text) -> Option<&Literal> {
        self.constants.get(&name)
    }

    pub fn constants(&self) -> impl Iterator<Item = Text> {
        self.constants.keys().copied()
    }

    /// The first name in `exprs` that is not a constant.
    pub fn first_variable(&self, exprs: &[Expr]) -> Option<Name> {
        exprs.iter().find_map(|expr| match expr.kind {
            ExprKind::Name(name) if self.constant(name.text).is_none() => Some(name),
            _ => self.first_variable(expr.kind.operands()),
        })
    }

    /// Whether a head without a body is a row of values, rather than a rule with variables or patterns.
    pub fn is_plain_fact(&self, Head { atom, .. }: &Head) -> bool {
        atom.type_argument.is_none()
            && self.first_variable(&atom.args).is_none()
            && !atom.args.iter().any(|arg| matches!(arg.kind, ExprKind::Term(..)))
    }

    pub fn constant_names(&self) -> impl Iterator<Item = &str> {
        self.constants.keys().map(|name| name.as_str())
    }

    /// The value of the constant `name`, in the type `ty` if it is an untyped number.
    pub fn constant_value(&self, name: Name, ty: Type) -> Checked<Value> {
        match self.constant(name.text) {
            Some(Literal::Value(value)) => Ok(value.clone()),
            Some(Literal::Number(digits)) => {
                super::library::entities::typed_number(digits, ty, name.span)
            }
            None => Err(self.unknown_constant(name).into()),
        }
    }

    pub fn unknown_constant(&self, name: Name) -> Diagnostic {
        let error = Diagnostic::error(format!("unknown constant `{}`", name.text)).at(name.span);
        let error = error.suggest(name.as_str(), self.constant_names());
        if !error.notes.is_empty() {
            error
        } else if self.variants.get(name.text).is_some() {
            error.help(format!("a variant takes parentheses: `{}(…)`", name.text))
        } else {
            error.help(format!(
                "a variable cannot stand here, and a string is written `\"{}\"`",
                name.text
            ))
        }
    }
}

pub fn builtin_types() -> impl Iterator<Item = Type> {
    Type::ALL.iter().copied().filter(|&ty| ty != Type::Any)
}

/// The names of one kind that are defined so far, each with its place.
pub struct Definitions {
    kind: &'static str,
    places: HashMap<Text, Span>,
}

impl Definitions {
    pub fn new(kind: &'static str) -> Self {
        Self { kind, places: HashMap::default() }
    }

    /// Whether `name` is new. If it is not, that is reported.
    pub fn claim(&mut self, name: Name, report: &mut Diagnostics) -> bool {
        let first = *self.places.entry(name.text).or_insert(name.span);
        if first != name.span {
            report.add(
                Diagnostic::error(format!("the {} `{}` is declared twice", self.kind, name.text))
                    .label(name.span, "again here")
                    .label(first, "first here"),
            );
        }
        first == name.span
    }
}
