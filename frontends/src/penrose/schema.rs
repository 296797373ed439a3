//! What the Domain declares: types, predicates and functions.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use tidelog_engine::{RelationName, Span, Text, Type};

use super::syntax::Name;
use super::syntax::domain::{Kind, Param, Statement};
use super::syntax::substance::Call;
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, counted};

/// The type of a parameter, a variable or an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Number,
    String,
    Object(RelationName),
    /// What is inferred where an object is used.
    AnyObject,
}

impl Sort {
    pub fn column(self) -> Type {
        if self == Self::Number { Type::F64 } else { Type::String }
    }

    pub fn is_object(self) -> bool {
        matches!(self, Self::Object(_) | Self::AnyObject)
    }

    /// Whether one value can be of both sorts. A rule may give an object any number of types.
    pub fn overlaps(self, other: Self) -> bool {
        self == other || (self.is_object() && other.is_object())
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Number => "Number",
            Self::String => "String",
            Self::Object(name) => name.as_str(),
            Self::AnyObject => "any object",
        }
    }
}

pub struct ObjectType {
    pub relation: RelationName,
    /// Each with the statement that says so.
    pub parents: Vec<(RelationName, Span)>,
    pub span: Span,
}

/// A predicate, or a function or constructor, whose result is its first column.
pub struct Signature {
    pub relation: RelationName,
    pub columns: Vec<(Sort, Option<Text>)>,
    pub role: Role,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Predicate,
    Symmetric,
    Function,
    Constructor,
}

impl Signature {
    pub fn sorts(&self) -> impl Iterator<Item = Sort> {
        self.columns.iter().map(|column| column.0)
    }

    /// The sorts of the arguments of `call`, which must be as many.
    pub fn params(&self, call: &Call) -> Checked<impl Iterator<Item = Sort> + use<'_>> {
        let results = usize::from(matches!(self.role, Role::Function | Role::Constructor));
        let (takes, given) = (self.columns.len() - results, call.args.len());
        if takes != given {
            let takes = counted(takes, "argument");
            let message = format!("`{}` takes {takes}, but is given {given}", call.name.text);
            let error = Diagnostic::error(message).at(call.name.span);
            return Err(error.label(self.span, "as this says").into());
        }
        Ok(self.sorts().skip(results))
    }
}

#[derive(Default)]
pub struct Schema<'a> {
    pub types: IndexMap<&'a str, ObjectType>,
    pub predicates: IndexMap<&'a str, Signature>,
    pub functions: IndexMap<&'a str, Signature>,
    relations: HashMap<RelationName, Span>,
}

impl<'a> Schema<'a> {
    pub fn add(&mut self, Statement { kind, span }: &Statement<'a>) -> Checked {
        match kind {
            Kind::Type { name, parents } => {
                self.add_type(*name, *span)?;
                parents.iter().try_for_each(|&parent| self.add_parent(*name, parent, *span))
            }
            Kind::Subtype { name, parent } => self.add_parent(*name, *parent, *span),
            Kind::Predicate { name, params, is_symmetric } => {
                let columns = self.columns(params)?;
                if *is_symmetric && !matches!(columns[..], [(a, _), (b, _)] if a == b) {
                    let message = "a symmetric predicate takes two parameters of one type";
                    return Err(Diagnostic::error(message).at(*span).into());
                }
                let role = if *is_symmetric { Role::Symmetric } else { Role::Predicate };
                self.add_signature(*name, role, columns, *span)
            }
            Kind::Function { name, params, result, is_constructor } => {
                let ty = Sort::Object(self.object_type(result.ty, "be a result")?);
                let mut columns = self.columns(params)?;
                columns.insert(0, (ty, Some(result.name.unwrap_or("result").into())));
                let role = if *is_constructor { Role::Constructor } else { Role::Function };
                self.add_signature(*name, role, columns, *span)
            }
        }
    }

    pub fn add_type(&mut self, name: Name<'a>, span: Span) -> Checked {
        if matches!(name.text, "Number" | "String") {
            return Err(Diagnostic::error(format!("`{}` is built in", name.text))
                .at(name.span)
                .into());
        }
        let relation = self.claim(name.text, name.span)?;
        self.types.insert(name.text, ObjectType { relation, parents: Vec::new(), span });
        Ok(())
    }

    pub fn add_signature(
        &mut self,
        name: Name<'a>,
        role: Role,
        columns: Vec<(Sort, Option<Text>)>,
        span: Span,
    ) -> Checked {
        let (relation, signatures) = match role {
            Role::Predicate | Role::Symmetric => {
                (self.claim(name.text, name.span)?, &mut self.predicates)
            }
            _ => (self.claim(&format!("{}_of", name.text), name.span)?, &mut self.functions),
        };
        signatures.insert(name.text, Signature { relation, columns, role, span });
        Ok(())
    }

    fn claim(&mut self, name: &str, span: Span) -> Checked<RelationName> {
        let number = name.strip_prefix("match_").or(name.strip_prefix("local_"));
        if matches!(name, "label" | "field") || number.is_some_and(|it| it.parse::<usize>().is_ok())
        {
            let error = Diagnostic::error(format!("the relation `{name}` is built in")).at(span);
            return Err(error.help("choose another name").into());
        }
        if let Some(&first) = self.relations.get(&name.into()) {
            let error = Diagnostic::error(format!("the relation `{name}` is declared twice"));
            return Err(error.label(span, "again here").label(first, "first here").into());
        }
        self.relations.insert(name.into(), span);
        Ok(name.into())
    }

    fn add_parent(&mut self, name: Name, parent: Name, span: Span) -> Checked {
        let child = self.object_type(name, "be a subtype")?;
        let above = self.object_type(parent, "have subtypes")?;
        if self.ancestors(above).contains(&child) {
            let message = format!("`{child}` would be a subtype of itself");
            return Err(Diagnostic::error(message).at(parent.span).into());
        }
        self.types[name.text].parents.push((above, span));
        Ok(())
    }

    fn columns(&self, params: &[Param]) -> Checked<Vec<(Sort, Option<Text>)>> {
        params.iter().map(|it| Ok((self.sort(it.ty)?, it.name.map(Text::new)))).collect()
    }

    pub fn sort(&self, name: Name) -> Checked<Sort> {
        match name.text {
            "Number" => Ok(Sort::Number),
            "String" => Ok(Sort::String),
            _ => Ok(Sort::Object(find(&self.types, name, "type")?.relation)),
        }
    }

    /// The type called `name`. A literal type cannot do what `usage` says.
    pub fn object_type(&self, name: Name, usage: &str) -> Checked<RelationName> {
        let Sort::Object(relation) = self.sort(name)? else {
            let message = format!("`{}` is a type of literals, and cannot {usage}", name.text);
            return Err(Diagnostic::error(message).at(name.span).into());
        };
        Ok(relation)
    }

    pub fn predicate(&self, name: Name) -> Checked<&Signature> {
        find(&self.predicates, name, "predicate")
    }

    pub fn function(&self, name: Name) -> Checked<&Signature> {
        find(&self.functions, name, "function or constructor")
    }

    pub fn signatures(&self) -> impl Iterator<Item = &Signature> {
        self.predicates.values().chain(self.functions.values())
    }

    pub fn declares(&self, name: &str) -> bool {
        self.types.contains_key(name)
            || self.predicates.contains_key(name)
            || self.functions.contains_key(name)
    }

    /// The type itself and all that are above it.
    pub fn ancestors(&self, ty: RelationName) -> HashSet<RelationName> {
        let (mut found, mut waiting) = (HashSet::default(), vec![ty]);
        while let Some(ty) = waiting.pop() {
            if found.insert(ty) {
                waiting.extend(self.types[ty.as_str()].parents.iter().map(|parent| parent.0));
            }
        }
        found
    }

    pub fn fits(&self, found: Sort, wanted: Sort) -> bool {
        match (found, wanted) {
            _ if found == wanted => true,
            (Sort::Object(found), Sort::Object(wanted)) => self.ancestors(found).contains(&wanted),
            _ => found.is_object() && wanted.is_object(),
        }
    }

    /// Checks that what is written at `span` may stand where a `wanted` one is needed.
    pub fn require(&self, found: Sort, wanted: Sort, span: Span) -> Checked {
        if self.fits(found, wanted) {
            return Ok(());
        }
        let remark = format!("expected `{}`, found `{}`", wanted.name(), found.name());
        Err(Diagnostic::error("mismatched types").label(span, remark).into())
    }
}

fn find<'m, T>(known: &'m IndexMap<&str, T>, name: Name, what: &str) -> Checked<&'m T> {
    known.get(name.text).ok_or_else(|| {
        let error = Diagnostic::error(format!("unknown {what} `{}`", name.text)).at(name.span);
        error.suggest(name.text, known.keys()).into()
    })
}
