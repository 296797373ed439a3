//! A schema for programs that have no Domain: the first use of each name declares it.

use super::schema::{Role, Schema, Sort};
use super::syntax::style::{Condition, Header};
use super::syntax::substance::{Binding, Call, Declares, Kind, Statement};
use super::syntax::{Arg, Name};
use crate::common::diagnostic::Checked;

impl<'a> Schema<'a> {
    pub fn infer_from_statement(&mut self, statement: &Statement<'a>) -> Checked {
        let ranges = statement.indexing.as_ref().map_or(&[][..], |it| &it.ranges);
        let sort_of = |name: &str| match ranges.iter().any(|range| range.index.text == name) {
            true => Sort::Number,
            false => Sort::AnyObject,
        };
        match &statement.kind {
            Kind::Declare { ty, .. } => self.infer_type(*ty),
            Kind::Apply(call) => self.infer_call(call, Role::Predicate, sort_of),
            Kind::Bind { declares, value, .. } => {
                match (declares, value) {
                    (Declares::As(ty), _)
                    | (Declares::Let, Binding::Call(Call { name: ty, .. })) => {
                        self.infer_type(*ty)?;
                    }
                    _ => {}
                }
                let Binding::Call(call) = value else { return Ok(()) };
                self.infer_call(call, Role::Constructor, sort_of)
            }
            _ => Ok(()),
        }
    }

    /// An undeclared variable must be a literal, and is taken for a number.
    pub fn infer_from_header(&mut self, header: &Header<'a>) -> Checked {
        header.declarations().try_for_each(|it| self.infer_type(it.ty))?;
        let sort_of = |name: &str| match header.declarations().find(|it| it.name.text == name) {
            Some(declared) if declared.ty.text == "String" => Sort::String,
            Some(declared) if declared.ty.text != "Number" => Sort::AnyObject,
            _ => Sort::Number,
        };
        header.conditions.iter().try_for_each(|(condition, _)| match condition {
            Condition::Predicate { call, .. } => self.infer_call(call, Role::Predicate, sort_of),
            Condition::Binding(_, Binding::Call(call)) => {
                self.infer_call(call, Role::Constructor, sort_of)
            }
            _ => Ok(()),
        })
    }

    fn infer_type(&mut self, name: Name<'a>) -> Checked {
        if matches!(name.text, "Number" | "String") || self.types.contains_key(name.text) {
            return Ok(());
        }
        self.add_type(name, name.span)
    }

    fn infer_call(
        &mut self,
        call: &Call<'a>,
        role: Role,
        sort_of: impl Fn(&str) -> Sort,
    ) -> Checked {
        let known = if role == Role::Predicate { &self.predicates } else { &self.functions };
        if known.contains_key(call.name.text) {
            return Ok(());
        }
        let params = call.args.iter().map(|arg| match arg {
            Arg::Name(name) => (sort_of(name.text), None),
            Arg::Number(..) => (Sort::Number, None),
            Arg::String(..) => (Sort::String, None),
        });
        let result = (role != Role::Predicate).then(|| (Sort::AnyObject, Some("result".into())));
        self.add_signature(
            call.name,
            role,
            result.into_iter().chain(params).collect(),
            call.name.span,
        )
    }
}
