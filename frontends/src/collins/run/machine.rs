//! Running compiled code.

use itertools::Itertools;
use tidelog_engine::{Limit, Text, Value};

use super::{Datum, Failure, Outcome, operators, wrong};
use crate::collins::code::{Clause, Code, Expr, FunctionId, Operator, Pattern, Place, Statement};
use crate::common::hash::StableHash;

/// More than one level of an expression or a value needs of the stack.
const LEVEL_BYTES: usize = 4 << 10;

/// The state of one call from a rule, or of one delivery.
pub struct Machine<'a> {
    pub code: &'a Code,
    pub instance: Option<Instance<'a>>,
    /// What the random numbers depend on, and how many have been drawn.
    occasion: &'a [Value],
    draws: usize,
    /// The locals of all running clauses.
    stack: Vec<Datum>,
    depth: usize,
    steps: usize,
}

/// The instance that a message is being delivered to.
pub struct Instance<'a> {
    /// Its links, each with whether it leads away.
    pub links: &'a [(bool, Link)],
    pub sent: Vec<Sent>,
}

/// `[from_module, from_id, name, to_module, to_id]`.
pub type Link = [Datum; 5];

pub struct Sent {
    pub module: Text,
    pub id: Datum,
    pub message: Datum,
}

#[derive(Clone, Copy)]
struct Frame<'a> {
    /// Where its locals begin.
    base: usize,
    captured: &'a [Datum],
}

impl<'a> Machine<'a> {
    pub fn new(code: &'a Code, occasion: &'a [Value], instance: Option<Instance<'a>>) -> Self {
        Self { code, instance, occasion, draws: 0, stack: Vec::new(), depth: 0, steps: 0 }
    }

    pub fn call(&mut self, id: FunctionId, captured: &[Datum], args: Vec<Datum>) -> Outcome {
        let code = self.code;
        let function = code.function(id);
        if let (Some(builtin), []) = (function.builtin, &function.clauses[..]) {
            return self.deeper(|this| builtin.call(this, &args));
        }
        let name = || {
            if function.name().starts_with('&') { "an anonymous function" } else { function.name() }
        };
        self.try_call(id, captured, &args)?.ok_or_else(|| Failure::NoClause(name()))
    }

    /// The result of the first clause that matches, if one does.
    pub fn try_call(
        &mut self,
        id: FunctionId,
        captured: &[Datum],
        args: &[Datum],
    ) -> Outcome<Option<Datum>> {
        let (code, frame) = (self.code, Frame { base: self.stack.len(), captured });
        for clause in &code.function(id).clauses {
            let result = self.try_clause(clause, frame, args).transpose();
            self.stack.truncate(frame.base);
            if let Some(result) = result {
                return result.map(Some);
            }
        }
        Ok(None)
    }

    /// Calls a value.
    pub fn apply(&mut self, function: &Datum, args: Vec<Datum>) -> Outcome {
        self.charge(1)?;
        match function {
            Datum::Function(id, captured) => match self.code.function(*id).arity {
                arity if arity == args.len() => self.call(*id, captured, args),
                arity => wrong(format!(
                    "a function of arity {arity} is called with {} arguments",
                    args.len()
                )),
            },
            other => wrong(format!("cannot call {}", other.kind())),
        }
    }

    /// The value of an expression that has no variables.
    pub fn evaluate_closed(&mut self, expr: &Expr) -> Outcome {
        self.deeper(|this| this.evaluate(expr, Frame { base: this.stack.len(), captured: &[] }))
    }

    pub fn charge(&mut self, steps: usize) -> Outcome<()> {
        self.steps = self.steps.saturating_add(steps);
        let limit = self.code.bounds.steps;
        if self.steps > limit { Err(Failure::Limit(Limit::Steps(limit))) } else { Ok(()) }
    }

    pub fn random_bits(&mut self) -> Outcome<u64> {
        self.draws += 1;
        self.charge(10)?;
        Ok(StableHash::default().values(self.occasion).number(self.draws).finish())
    }

    fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let bounds = &self.code.bounds;
        if self.depth == bounds.calls {
            return Err(Failure::Limit(Limit::Calls(bounds.calls)));
        }
        // What may be needed before the next call.
        let margin = (bounds.nesting + bounds.value_depth + 16) * LEVEL_BYTES;
        self.depth += 1;
        let outcome = stacker::maybe_grow(margin, margin + (16 << 20), || work(self));
        self.depth -= 1;
        outcome
    }

    /// `None` if the clause does not match.
    fn try_clause(
        &mut self,
        clause: &Clause,
        frame: Frame<'_>,
        args: &[Datum],
    ) -> Outcome<Option<Datum>> {
        self.charge(1)?;
        if !clause
            .parameters
            .iter()
            .zip(args)
            .all(|(pattern, arg)| self.matches(pattern, arg, frame))
        {
            return Ok(None);
        }
        self.deeper(|this| {
            match clause.guard.as_ref().map(|guard| this.evaluate(guard, frame)) {
                // A guard that compares unlike things does not hold.
                Some(Err(Failure::Wrong(_))) => return Ok(None),
                Some(guard) if !guard.clone()?.is_true() => return Ok(None),
                _ => {}
            }
            clause.statements.iter().try_for_each(|statement| this.execute(statement, frame))?;
            this.evaluate(&clause.result, frame).map(Some)
        })
    }

    fn matches(&mut self, pattern: &Pattern, value: &Datum, frame: Frame<'_>) -> bool {
        match (pattern, value) {
            (Pattern::Anything, _)
            | (Pattern::Int, Datum::Int(_))
            | (Pattern::Float, Datum::Float(_))
            | (Pattern::String, Datum::String(_)) => true,
            (Pattern::Literal(literal), _) => literal == value,
            (Pattern::Function(arity), Datum::Function(id, _)) => {
                self.code.function(*id).arity == *arity
            }
            (Pattern::List(patterns), Datum::List(items)) => {
                items.len() >= patterns.len()
                    && patterns
                        .iter()
                        .zip(items.iter())
                        .all(|(it, item)| self.matches(it, item, frame))
            }
            (Pattern::Map(patterns), Datum::Map(entries)) => patterns.iter().all(|(key, it)| {
                entries.get(key).is_some_and(|entry| self.matches(it, entry, frame))
            }),
            (Pattern::Bind(inner), _) if self.matches(inner, value, frame) => {
                self.stack.push(value.clone());
                true
            }
            (Pattern::Same(inner, slot), _) => {
                self.steps = self.steps.saturating_add(value.size() / 8);
                self.matches(inner, value, frame) && self.stack[frame.base + slot] == *value
            }
            _ => false,
        }
    }

    fn execute(&mut self, statement: &Statement, frame: Frame<'_>) -> Outcome<()> {
        match statement {
            Statement::Assign(value) => {
                self.evaluate(value, frame).map(|value| self.stack.push(value))
            }
            Statement::Send { message, module, id } => {
                let sent = Sent {
                    message: self.evaluate(message, frame)?,
                    module: *module,
                    id: self.evaluate(id, frame)?,
                };
                self.charge(sent.message.size())?;
                match (&mut self.instance, &sent.id) {
                    (None, _) => wrong("only an instance can send a message"),
                    (Some(instance), _) if instance.sent.len() == self.code.bounds.wave => {
                        Err(Failure::WaveTooLarge(self.code.bounds.wave))
                    }
                    (Some(instance), Datum::Int(_) | Datum::String(_)) => {
                        instance.sent.push(sent);
                        Ok(())
                    }
                    (_, id) => wrong(format!("the id of an instance cannot be {}", id.kind())),
                }
            }
        }
    }

    fn read(&self, place: Place, frame: Frame<'_>) -> Outcome {
        match place {
            Place::Local(slot) => Ok(self.stack[frame.base + slot].clone()),
            // A closure that comes from outside may lack some.
            Place::Captured(slot) => {
                frame.captured.get(slot).cloned().map_or_else(|| wrong("a closure is damaged"), Ok)
            }
        }
    }

    fn all(&mut self, exprs: &[Expr], frame: Frame<'_>) -> Outcome<Vec<Datum>> {
        exprs.iter().map(|expr| self.evaluate(expr, frame)).collect()
    }

    fn evaluate(&mut self, expr: &Expr, frame: Frame<'_>) -> Outcome {
        self.steps = self.steps.saturating_add(1);
        match expr {
            Expr::Literal(literal) => Ok(literal.clone()),
            Expr::Variable(place) => self.read(*place, frame),
            Expr::List(items) => Datum::list(self.all(items, frame)?).within(&self.code.bounds),
            Expr::Map(entries) => {
                Datum::map(self.all(entries.as_flattened(), frame)?.into_iter().tuples().collect())
                    .within(&self.code.bounds)
            }
            Expr::Negate(operand) => operators::negate(&self.evaluate(operand, frame)?),
            Expr::Binary(operator, operands) => self.binary(*operator, operands, frame),
            Expr::Call(id, args) => {
                self.all(args, frame).and_then(|args| self.call(*id, &[], args))
            }
            Expr::Apply(function, args) => {
                let (function, args) = (self.evaluate(function, frame)?, self.all(args, frame)?);
                self.apply(&function, args)
            }
            Expr::Closure(id, places) => {
                Datum::function(*id, places.iter().map(|&it| self.read(it, frame)).try_collect()?)
                    .within(&self.code.bounds)
            }
        }
    }

    fn binary(
        &mut self,
        operator: Operator,
        [left, right]: &[Expr; 2],
        frame: Frame<'_>,
    ) -> Outcome {
        let left = self.evaluate(left, frame)?;
        if let Operator::And | Operator::Or = operator {
            let is_settled = left.is_true() == (operator == Operator::Or);
            return Ok(Datum::truth(
                if is_settled { left } else { self.evaluate(right, frame)? }.is_true(),
            ));
        }
        let right = self.evaluate(right, frame)?;
        self.charge(match (operator, &left) {
            (Operator::Index, _) => 0,
            (Operator::Extend, Datum::List(items)) => items.len() / 4,
            (Operator::Extend, Datum::Map(entries)) => entries.len(),
            (Operator::Add, _) => left.size().saturating_add(right.size()) / 64,
            _ => left.size().min(right.size()) / 8,
        })?;
        operators::apply(operator, &left, &right)?.within(&self.code.bounds)
    }
}
