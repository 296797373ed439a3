//! A header with its names resolved and its types checked.

use itertools::Itertools;
use tidelog_engine::{Span, Term, Var};

use crate::Diagnostic;
use crate::common::builder::{ProgramBuilder, joined, number};
use crate::common::diagnostic::Checked;
use crate::common::limits::CONJUNCTS_FLAG;
use crate::penrose::schema::{Role, Schema, Signature, Sort};
use crate::penrose::syntax::style::{Condition, Declaration, Header};
use crate::penrose::syntax::substance::{Binding, Call};
use crate::penrose::syntax::{Arg, Name};

/// Planning a join takes time that grows steeply with its size. This is the default limit.
const LARGEST_HEADER: usize = 100;

pub struct Pattern<'a, 'h> {
    pub header: &'h Header<'a>,
    /// In the order of the text.
    pub variables: Vec<Variable<'a>>,
    pub requirements: Vec<(Requirement<'a, 'h>, Span)>,
}

#[derive(Clone, Copy)]
pub struct Variable<'a> {
    pub name: Name<'a>,
    pub sort: Sort,
    pub var: Var,
    pub is_quoted: bool,
}

pub enum Requirement<'a, 'h> {
    /// Without a signature, the fact is a copy.
    Fact {
        signature: Option<&'h Signature>,
        args: Vec<Term>,
        alias: Option<Name<'a>>,
    },
    Label {
        variable: Variable<'a>,
        is_math: Option<bool>,
    },
    /// What is asked of a literal, but can hold only of an object.
    Never,
}

impl<'a, 'h> Pattern<'a, 'h> {
    pub fn new(
        header: &'h Header<'a>,
        schema: &'h Schema,
        out: &mut ProgramBuilder,
    ) -> Checked<Self> {
        let limit = out.sources.limits().conjuncts.unwrap_or(LARGEST_HEADER);
        if header.declarations().count().max(header.conditions.len()) > limit {
            let message =
                format!("this header has more than the limit of {limit} variables or conditions");
            return Err(Diagnostic::error(message)
                .at(header.span)
                .raised_by(CONJUNCTS_FLAG)
                .into());
        }
        let mut pattern = Self { header, variables: Vec::new(), requirements: Vec::new() };
        for &Declaration { ty, name, is_quoted } in header.declarations() {
            pattern.add_variable(name, schema.sort(ty)?, is_quoted, out);
        }
        for (condition, span) in &header.conditions {
            let requirement = pattern.requirement(condition, schema, out)?;
            pattern.requirements.push((requirement, *span));
        }
        pattern.variables.sort_by_key(|variable| variable.name.span);
        pattern.check_names(schema).map(|()| pattern)
    }

    fn add_variable(
        &mut self,
        name: Name<'a>,
        sort: Sort,
        is_quoted: bool,
        out: &mut ProgramBuilder,
    ) {
        self.variables.push(Variable {
            name,
            sort,
            var: out.named(name.text, sort.column()),
            is_quoted,
        });
    }

    pub fn variable(&self, name: Name) -> Checked<Variable<'a>> {
        self.variables.iter().find(|it| it.name.text == name.text).copied().ok_or_else(|| {
            let error =
                Diagnostic::error(format!("`{}` is not declared in this header", name.text));
            error
                .at(name.span)
                .suggest(name.text, self.variables.iter().map(|it| it.name.text))
                .into()
        })
    }

    /// The variables that these declarations made.
    pub fn declared(&self, declarations: &[Declaration]) -> Vec<Variable<'a>> {
        declarations.iter().filter_map(|it| self.variable(it.name).ok()).collect()
    }

    fn requirement(
        &mut self,
        condition: &Condition<'a>,
        schema: &'h Schema,
        out: &mut ProgramBuilder,
    ) -> Checked<Requirement<'a, 'h>> {
        Ok(match condition {
            Condition::Predicate { call, alias } => {
                let signature = schema.predicate(call.name)?;
                let args = self.args(signature, call, schema, out)?;
                Requirement::Fact { signature: Some(signature), args, alias: *alias }
            }
            Condition::Binding(name, Binding::Call(call)) => {
                let (target, signature) = (self.variable(*name)?, schema.function(call.name)?);
                schema.require(signature.columns[0].0, target.sort, name.span)?;
                let args =
                    joined([Term::Var(target.var)], self.args(signature, call, schema, out)?);
                Requirement::Fact { signature: Some(signature), args, alias: None }
            }
            Condition::Binding(name, Binding::Copy(source)) => {
                let target = self.variable(*name)?;
                let args =
                    vec![Term::Var(target.var), self.arg(*source, target.sort, schema, out)?];
                match target.sort.is_object() {
                    true => Requirement::Fact { signature: None, args, alias: None },
                    false => Requirement::Never,
                }
            }
            Condition::HasLabel { name, is_math } => match self.variable(*name)? {
                variable if variable.sort.is_object() => {
                    Requirement::Label { variable, is_math: *is_math }
                }
                _ => Requirement::Never,
            },
        })
    }

    fn args(
        &mut self,
        signature: &Signature,
        call: &Call<'a>,
        schema: &Schema,
        out: &mut ProgramBuilder,
    ) -> Checked<Vec<Term>> {
        call.args
            .iter()
            .zip(signature.params(call)?)
            .map(|(&arg, sort)| self.arg(arg, sort, schema, out))
            .collect()
    }

    fn arg(
        &mut self,
        arg: Arg<'a>,
        wanted: Sort,
        schema: &Schema,
        out: &mut ProgramBuilder,
    ) -> Checked<Term> {
        let (term, sort) = match arg {
            Arg::Number(value, _) => (Term::Const(number(value)), Sort::Number),
            Arg::String(text, _) => (Term::Const(text.into()), Sort::String),
            Arg::Name(name) => {
                if !wanted.is_object() && self.variables.iter().all(|it| it.name.text != name.text)
                {
                    self.add_variable(name, wanted, false, out);
                }
                self.variable(name).map(|it| (Term::Var(it.var), it.sort))?
            }
        };
        schema.require(sort, wanted, arg.span()).map(|()| term)
    }

    fn check_names(&self, schema: &Schema) -> Checked {
        let aliases = self.requirements.iter().filter_map(|(requirement, _)| match requirement {
            Requirement::Fact { alias, .. } => *alias,
            _ => None,
        });
        if let Some(alias) = aliases.clone().find(|alias| schema.declares(alias.text)) {
            let message =
                format!("`{}` is a name of the Domain, and cannot be an alias", alias.text);
            return Err(Diagnostic::error(message).at(alias.span).into());
        }
        let names = self.variables.iter().map(|it| it.name).chain(self.header.into).chain(aliases);
        match names.sorted_by_key(|name| name.span).duplicates_by(|name| name.text).next() {
            Some(Name { text, span }) => {
                Err(Diagnostic::error(format!("`{text}` is declared twice in this header"))
                    .at(span)
                    .into())
            }
            None => Ok(()),
        }
    }

    /// Whether two candidates can have the same set of values and the same set of facts.
    ///
    /// The only condition on a relation has one fact to take, which fixes its variables. Any other
    /// variable needs a partner with which to trade values.
    pub fn has_duplicates(&self) -> bool {
        let facts = self.requirements.iter().filter_map(|(requirement, _)| match requirement {
            Requirement::Fact { signature, args, .. } => {
                Some((signature.map(|it| (it.relation, it.role)), args))
            }
            _ => None,
        });
        if facts.clone().any(|(relation, _)| matches!(relation, Some((_, Role::Symmetric)))) {
            return true;
        }
        let is_fixed = |variable: &Variable| {
            let mut using =
                facts.clone().filter(|(_, args)| args.contains(&Term::Var(variable.var)));
            variable.is_quoted
                || using
                    .any(|(relation, _)| facts.clone().filter(|it| it.0 == relation).count() == 1)
        };
        self.variables.iter().filter(|it| !is_fixed(it)).any(|loose| {
            let mut partners =
                self.variables.iter().filter(|it| self.header.is_repeatable || !is_fixed(it));
            partners.any(|it| it.var != loose.var && it.sort.overlaps(loose.sort))
        })
    }
}
