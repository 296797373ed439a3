//! Which variables a function can see.

use tidelog_engine::Span;

use super::Parser;
use crate::collins::code::{FunctionId, Place};

/// A function that is being read.
#[derive(Default)]
pub(super) struct Scope<'a> {
    /// The name of each slot of the clause at hand. A later one hides an earlier.
    pub locals: Vec<&'a str>,
    /// What its clauses take from the function around it, and where that has it.
    pub captures: Vec<(&'a str, Place)>,
    pub uses: Vec<FunctionId>,
    pub send: Option<Span>,
}

impl<'a> Scope<'a> {
    pub fn local(&self, name: &str) -> Option<usize> {
        self.locals.iter().rposition(|local| *local == name)
    }
}

impl<'a> Parser<'a> {
    pub(super) fn scope(&mut self) -> &mut Scope<'a> {
        self.scopes.last_mut().expect("expressions are read inside a function")
    }

    pub(super) fn is_variable(&self, name: &str) -> bool {
        self.scopes.iter().any(|scope| scope.local(name).is_some())
    }

    /// Where the innermost function finds `name`. Each function on the way captures it.
    pub(super) fn variable(&mut self, name: &'a str) -> Option<Place> {
        let (owner, slot) = self
            .scopes
            .iter()
            .enumerate()
            .rev()
            .find_map(|(at, it)| Some((at, it.local(name)?)))?;
        let mut place = Place::Local(slot);
        for scope in &mut self.scopes[owner + 1..] {
            let known = scope.captures.iter().position(|(captured, _)| *captured == name);
            place = Place::Captured(known.unwrap_or_else(|| {
                scope.captures.push((name, place));
                scope.captures.len() - 1
            }));
        }
        Some(place)
    }

    /// Notes that the function at hand names the one called `name`.
    pub(super) fn use_function(&mut self, name: &str, arity: usize, span: Span) -> FunctionId {
        let id = self.code.declare(name, arity);
        self.code.functions[id.0].first_use.get_or_insert(span);
        self.scope().uses.push(id);
        id
    }
}
