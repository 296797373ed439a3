//! The functions and predicates that an embedding program supplies, by name.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use tidelog_engine::{Function, Hazard, Limit, Type, Value};

use crate::{ForeignFunction, ForeignPredicate};

type Body = dyn Fn(&[Value], Type) -> Option<Value> + Send + Sync;

/// The functions and predicates of an embedding program, by the names under which texts use them.
#[derive(Clone, Default)]
pub struct Functors(Arc<Supplied>);

#[derive(Clone, Default)]
struct Supplied {
    /// For `.functor` declarations, which give the types.
    bodies: BTreeMap<String, Arc<Body>>,
    functions: BTreeMap<String, ForeignFunction>,
    predicates: BTreeMap<String, Arc<ForeignPredicate>>,
}

impl Functors {
    /// Makes `@name(…)` call `function`, with arguments of the declared types. `None` drops the solution, with
    /// a warning, and a result of another type than the declared one is an error.
    ///
    /// The function must be pure, since a retraction calls it again to learn what to take back.
    pub fn register(
        &mut self,
        name: &str,
        function: impl Fn(&[Value]) -> Option<Value> + Send + Sync + 'static,
    ) {
        let body = Arc::new(move |args: &[Value], _| function(args));
        Arc::make_mut(&mut self.0).bodies.insert(name.to_owned(), body);
    }

    /// Lets texts call `function`. It hides a built-in function of its name.
    pub fn add_function(&mut self, function: ForeignFunction) {
        let supplied = Arc::make_mut(&mut self.0);
        supplied.bodies.insert(function.name.clone(), Arc::clone(&function.body));
        supplied.functions.insert(function.name.clone(), function);
    }

    /// Lets Scallop's texts read `predicate`. It hides a built-in predicate of its name.
    pub fn add_predicate(&mut self, predicate: ForeignPredicate) {
        Arc::make_mut(&mut self.0).predicates.insert(predicate.name.clone(), predicate.into());
    }

    /// Whether none is registered.
    pub fn is_empty(&self) -> bool {
        self.0.bodies.is_empty() && self.0.predicates.is_empty()
    }

    /// The names of the [predicates](Self::add_predicate).
    pub fn predicates(&self) -> impl Iterator<Item = &str> {
        self.0.predicates.keys().map(String::as_str)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.bodies.contains_key(name)
    }

    pub(crate) fn typed_function(&self, name: &str) -> Option<&ForeignFunction> {
        self.0.functions.get(name)
    }

    pub(crate) fn predicate(&self, name: &str) -> Option<&Arc<ForeignPredicate>> {
        self.0.predicates.get(name)
    }

    /// The function `name`, which is declared to give a `result`.
    pub(crate) fn function(&self, name: &str, result: Type) -> Option<Function> {
        let body = Arc::clone(self.0.bodies.get(name)?);
        Some(Function::new(&format!("@{name}"), result, move |args, hazards| {
            let value = body(args, result).and_then(|value| match value {
                Value::F32(number) => Value::f32(number.0),
                Value::F64(number) => Value::f64(number.0),
                other => Some(other),
            });
            let fits = |it: &Value| match result {
                Type::Any => matches!(it, Value::Compound(_)),
                _ => it.ty() == result,
            };
            match &value {
                None => hazards.note(Hazard::Undefined),
                Some(value) if !fits(value) => hazards.pass(Limit::ResultType(result)),
                Some(_) => {}
            }
            value.filter(fits)
        }))
    }
}

impl PartialEq for Functors {
    fn eq(&self, other: &Self) -> bool {
        self.is_empty() && other.is_empty() || Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Functors {}

impl fmt::Debug for Functors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.bodies.keys()).entries(self.0.predicates.keys()).finish()
    }
}
