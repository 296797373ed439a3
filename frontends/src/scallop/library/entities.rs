//! Entities: a term's identity is a hash of its structure, and each variant has a table of those
//! that exist.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;

use tidelog_engine::{Fact, Function, Generator, Hazards, RelationName, Span, Text, Type, Value};

use super::casts;
use crate::common::diagnostic::{Checked, counted};
use crate::common::hash::StableHash;
use crate::common::names;
use crate::scallop::syntax::Parser;
use crate::scallop::syntax::ast::{Expr, ExprKind, Literal, Name};
use crate::{Diagnostic, Limits};

pub const PARSE_ENTITY: &str = "parse_entity";
const CONSTRUCTOR_PREFIX: &str = "new ";

#[derive(Clone, Debug)]
pub struct Variant {
    pub name: Name,
    pub fields: Vec<Type>,
}

impl Variant {
    /// The relation of (entity, fields…).
    pub fn table(&self) -> RelationName {
        table(self.name.as_str())
    }

    pub fn columns(&self) -> Vec<Type> {
        [&[Type::Entity], &self.fields[..]].concat()
    }

    pub fn constructor(&self) -> Function {
        let name = self.name.as_str();
        let body = move |fields: &[Value], _: &mut _| Some(identity(name, fields));
        Function::new(&format!("{CONSTRUCTOR_PREFIX}{name}"), Type::Entity, body)
    }
}

fn table(variant: &str) -> RelationName {
    names::shared(variant, "table")
}

fn identity(variant: &str, fields: &[Value]) -> Value {
    Value::Entity(StableHash::default().text(variant).values(fields).finish())
}

/// The relation of the texts that `$parse_entity` is given.
pub fn parsed_texts() -> RelationName {
    names::shared("$parse_entity", "input")
}

/// What a call adds to, beside giving a value.
pub enum Effect {
    /// A row of this table.
    Creates(RelationName),
    /// A row of [`parsed_texts`].
    Parses,
}

pub fn effect(function: &Function) -> Option<Effect> {
    match function.name().strip_prefix(CONSTRUCTOR_PREFIX) {
        Some(variant) => Some(Effect::Creates(table(variant))),
        None => (function.name().strip_prefix('$')? == PARSE_ENTITY).then_some(Effect::Parses),
    }
}

/// Gives the value of a named constant, in a type if one is wanted.
pub type Constants<'a> = &'a dyn Fn(Name, Type) -> Checked<Value>;

/// Every variant of the program. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct Variants {
    by_name: Arc<BTreeMap<&'static str, Variant>>,
    limits: Limits,
    version: u64,
}

impl Variants {
    pub fn new(by_name: BTreeMap<&'static str, Variant>, limits: Limits) -> Self {
        let hash = StableHash::default().number(limits.depth.unwrap_or_default());
        let hash = by_name.iter().fold(hash, |hash, (name, variant)| {
            variant.fields.iter().fold(hash.text(name), |hash, field| hash.text(field.name()))
        });
        Self { by_name: Arc::new(by_name), limits, version: hash.finish() }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Variant> {
        self.by_name.values()
    }

    pub fn get(&self, name: Text) -> Option<&Variant> {
        self.by_name.get(name.as_str())
    }

    /// The variant `name`, which must have this many `fields`.
    pub fn applied(&self, name: Name, fields: usize) -> Checked<&Variant> {
        let Some(variant) = self.get(name.text) else {
            let error = Diagnostic::error(format!("unknown variant `{}`", name.text)).at(name.span);
            return Err(match super::functions::Builtin::named(name.as_str()) {
                Some(_) => error.help(format!("a function is written `${}(…)`", name.text)),
                None => error.suggest(name.as_str(), self.by_name.keys()),
            }
            .into());
        };
        if variant.fields.len() != fields {
            let has = counted(variant.fields.len(), "field");
            let message = format!("`{}` has {has}, but is given {fields}", name.text);
            return Err(Diagnostic::error(message).at(name.span).into());
        }
        Ok(variant)
    }

    /// The value of a literal, constant or term of type `ty`. The rows of its terms go to `created`.
    pub fn evaluate(
        &self,
        expr: &Expr,
        ty: Type,
        constants: Constants,
        created: &mut Vec<Fact>,
    ) -> Checked<Value> {
        let value = match &expr.kind {
            ExprKind::Literal(Literal::Number(digits)) => typed_number(digits, ty, expr.span)?,
            ExprKind::Literal(Literal::Value(value)) => value.clone(),
            ExprKind::Name(name) => constants(*name, ty)?,
            ExprKind::Term(name, args) => {
                let variant = self.applied(*name, args.len())?;
                let mut row = Vec::with_capacity(args.len() + 1);
                for (arg, &field) in args.iter().zip(&variant.fields) {
                    row.push(self.evaluate(arg, field, constants, created)?);
                }
                let entity = identity(name.as_str(), &row);
                row.insert(0, entity.clone());
                created.push(Fact { relation: variant.table(), row, span: expr.span });
                entity
            }
            _ => return Err(not_constant(expr.span)),
        };
        if value.fits(ty) { Ok(value) } else { Err(mismatch(ty, &value, expr.span)) }
    }

    fn read(&self, text: &Value, created: &mut Vec<Fact>) -> Checked<Value> {
        let parser = Parser::new(text.as_str().unwrap_or_default(), Span::default());
        self.limits.with_stack(|| {
            let term = parser.within(self.limits).whole(Parser::expr)?;
            self.evaluate(&term, Type::Entity, &|name, _| Err(not_constant(name.span)), created)
        })
    }

    /// `$parse_entity`.
    pub fn parser(&self) -> Function {
        let variants = self.clone();
        let body = move |args: &[Value], hazards: &mut Hazards| {
            let entity = variants.read(&args[0], &mut Vec::new());
            entity.map_err(|error| error.passed.map(|limit| hazards.pass(limit))).ok()
        };
        Function::new(&format!("${PARSE_ENTITY}"), Type::Entity, body).versioned(self.version)
    }

    /// From a text to the rows that its term adds to the table of `variant`.
    pub fn subterms(&self, variant: &Variant) -> Generator {
        let (variants, table) = (self.clone(), variant.table());
        let name = format!("subterms<{}>", variant.name.text);
        let generator = Generator::new(&name, &variant.columns(), move |args, emit| {
            let mut created = Vec::new();
            if variants.read(&args[0], &mut created).is_err() {
                return ControlFlow::Continue(());
            }
            created
                .iter()
                .filter(|fact| fact.relation == table)
                .try_for_each(|fact| emit(&fact.row))
        });
        generator.versioned(self.version)
    }
}

/// The number written at `span`, in the type `ty`.
pub fn typed_number(digits: &str, ty: Type, span: Span) -> Checked<Value> {
    casts::number(digits, ty).ok_or_else(|| {
        Diagnostic::error(format!("`{digits}` does not fit the type `{ty}`")).at(span).into()
    })
}

fn not_constant(span: Span) -> Box<Diagnostic> {
    let error = Diagnostic::error("a constant is a literal, another constant or a term").at(span);
    error.help("compute a value with a fact or rule, as in `rel limit(2 * 8)`").into()
}

fn mismatch(expected: Type, found: &Value, span: Span) -> Box<Diagnostic> {
    let remark = format!("expected `{expected}`, found `{}`", found.ty());
    Diagnostic::error("mismatched types").label(span, remark).into()
}
