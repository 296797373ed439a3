//! The functions that an embedding program supplies for `.functor` declarations.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use tidelog_engine::{Function, Hazard, Limit, Type, Value};

type Body = dyn Fn(&[Value]) -> Option<Value> + Send + Sync;

/// Functions by the names under which a Soufflé program declares them.
#[derive(Clone, Default)]
pub struct Functors(Arc<BTreeMap<String, Arc<Body>>>);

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
        Arc::make_mut(&mut self.0).insert(name.to_owned(), Arc::new(function));
    }

    /// Whether none is registered.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// The function `name`, which is declared to give a `result`.
    pub(crate) fn function(&self, name: &str, result: Type) -> Option<Function> {
        let body = Arc::clone(self.0.get(name)?);
        Some(Function::new(&format!("@{name}"), result, move |args, hazards| {
            let value = body(args).and_then(|value| match value {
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
        f.debug_set().entries(self.0.keys()).finish()
    }
}
