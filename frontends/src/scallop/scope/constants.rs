//! Constants and the members of enums.

use foldhash::HashMap;
use tidelog_engine::{Fact, Text, Type, Value};

use super::{Definitions, Scope};
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::scallop::syntax::ast::{
    Constant, Expr, ExprKind, Item, ItemKind, Literal, Name, TypeDefinition,
};

/// Constants may form long chains, so they are ordered with a stack of these and not by recursion.
enum Task<'a> {
    Visit(Text),
    Define(&'a Constant),
}

impl Scope {
    pub(super) fn define_constants(
        &mut self,
        items: &[Item],
        report: &mut Diagnostics,
    ) -> Vec<Fact> {
        let mut defined = Definitions::new("constant");
        let (mut waiting, mut tasks) = (HashMap::default(), Vec::new());
        for item in items {
            match &item.kind {
                ItemKind::Type(_, TypeDefinition::Enum(members)) => {
                    self.define_members(members, &mut defined, report);
                }
                ItemKind::Constants(constants) => {
                    for constant in constants.iter().filter(|it| defined.claim(it.name, report)) {
                        waiting.insert(constant.name.text, constant);
                        tasks.push(Task::Visit(constant.name.text));
                    }
                }
                _ => {}
            }
        }
        tasks.reverse();
        let mut created = Vec::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(name) => {
                    let Some(constant) = waiting.remove(&name) else { continue };
                    tasks.push(Task::Define(constant));
                    visit_mentions(&constant.value, &mut tasks);
                }
                Task::Define(constant) => {
                    if let Some(value) =
                        report.attempt(|| self.evaluate(constant, &defined, &mut created))
                    {
                        self.constants.insert(constant.name.text, value);
                    }
                }
            }
        }
        created
    }

    fn evaluate(
        &self,
        Constant { ty, value, .. }: &Constant,
        defined: &Definitions,
        created: &mut Vec<Fact>,
    ) -> Checked<Literal> {
        let lookup = |name: Name, ty| {
            if self.constant(name.text).is_none() && defined.places.contains_key(&name.text) {
                let message = format!("the constant `{}` has no value", name.text);
                let note = "its definition is faulty, or leads back to itself";
                return Err(Diagnostic::error(message).at(name.span).note(note).into());
            }
            self.constant_value(name, ty)
        };
        let ty = match (ty, &value.kind) {
            (Some(ty), _) => self.ty(*ty)?,
            (None, ExprKind::Literal(literal)) => return Ok(literal.clone()),
            (None, ExprKind::Name(name)) if let Some(other) = self.constant(name.text) => {
                return Ok(other.clone());
            }
            (None, _) => Type::Entity,
        };
        self.variants.evaluate(value, ty, &lookup, created).map(Literal::Value)
    }

    fn define_members(
        &mut self,
        members: &[(Name, Option<Expr>)],
        defined: &mut Definitions,
        report: &mut Diagnostics,
    ) {
        let mut next = Some(0u64);
        for (name, explicit) in members {
            let number = report.ok(member_number(*name, explicit.as_ref(), next)).or(next);
            next = number.and_then(|number| number.checked_add(1));
            if defined.claim(*name, report) {
                let value = Value::Usize(number.unwrap_or(u64::MAX));
                self.constants.insert(name.text, Literal::Value(value));
            }
        }
    }
}

fn member_number(name: Name, explicit: Option<&Expr>, next: Option<u64>) -> Checked<u64> {
    let Some(next) = next else {
        return Err(Diagnostic::error("no number is left for this member").at(name.span).into());
    };
    let Some(explicit) = explicit else { return Ok(next) };
    let number = match &explicit.kind {
        ExprKind::Literal(Literal::Number(digits)) => digits.parse().ok(),
        _ => None,
    };
    number.filter(|&number| number >= next).ok_or_else(|| {
        let message = format!("the value of `{}` must be a `usize` of at least {next}", name.text);
        let note = "the members of an enum count upwards from 0";
        Diagnostic::error(message).at(explicit.span).note(note).into()
    })
}

fn visit_mentions(expr: &Expr, tasks: &mut Vec<Task>) {
    if let ExprKind::Name(name) = expr.kind {
        tasks.push(Task::Visit(name.text));
    }
    expr.kind.operands().iter().for_each(|operand| visit_mentions(operand, tasks));
}
