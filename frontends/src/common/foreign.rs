//! Functions and predicates that an embedding program supplies together with their types, so that a text can
//! use them without declaring them.

use std::fmt;
use std::sync::Arc;

use tidelog_engine::{Expr, Function, Generator, Hazard, Hazards, Limit, Type, Value};

/// Tells these apart from what is built in under the same name.
const VERSION: u64 = 1;

type FunctionBody = dyn Fn(&[Value], Type) -> Option<Value> + Send + Sync;
type PredicateBody = dyn Fn(&[Value]) -> Option<Vec<Vec<Value>>> + Send + Sync;

/// The type of a parameter or of the result of a [`ForeignFunction`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ForeignType {
    /// Whichever of these types each call needs.
    Among(Vec<Type>),
    /// That of the earlier parameter at this position.
    SameAs(usize),
}

impl From<Type> for ForeignType {
    fn from(ty: Type) -> Self {
        Self::Among(vec![ty])
    }
}

/// A function that Scallop calls as `$name(…)`, and Soufflé as the functor `@name(…)`.
#[derive(Clone)]
pub struct ForeignFunction {
    pub(crate) name: String,
    pub(crate) parameters: Vec<ForeignType>,
    pub(crate) least: usize,
    pub(crate) most: Option<usize>,
    pub(crate) result: ForeignType,
    pub(crate) body: Arc<FunctionBody>,
}

impl ForeignFunction {
    /// `body` gets the arguments, and the type that its result must have. `None` drops the solution, with a
    /// warning, and a result of another type is an error.
    ///
    /// It must be pure, since a retraction calls it again to learn what to take back.
    pub fn new(
        name: &str,
        parameters: impl IntoIterator<Item = impl Into<ForeignType>>,
        result: impl Into<ForeignType>,
        body: impl Fn(&[Value], Type) -> Option<Value> + Send + Sync + 'static,
    ) -> Self {
        let parameters: Vec<_> = parameters.into_iter().map(Into::into).collect();
        let (least, most) = (parameters.len(), Some(parameters.len()));
        let (name, result, body) = (name.to_owned(), result.into(), Arc::new(body));
        Self { name, parameters, least, most, result, body }
    }

    /// Lets a call leave out the parameters after the first `least`.
    pub fn requiring(self, least: usize) -> Self {
        Self { least: least.min(self.parameters.len()), ..self }
    }

    /// Lets the last parameter stand for any further arguments too.
    pub fn variadic(self) -> Self {
        Self { most: self.parameters.is_empty().then_some(0), ..self }
    }

    /// What the engine calls where the result is a `result`.
    pub(crate) fn function(&self, result: Type) -> Function {
        let body = Arc::clone(&self.body);
        let call = move |args: &[Value], hazards: &mut Hazards| {
            fitted(defined(body(args, result), hazards)?, result, hazards)
        };
        Function::new(&format!("${}", self.name), result, call).versioned(VERSION)
    }
}

/// A predicate of Scallop that yields rows of outputs for the values of its inputs, which come first.
#[derive(Clone)]
pub struct ForeignPredicate {
    pub(crate) name: String,
    pub(crate) inputs: Vec<Type>,
    pub(crate) outputs: Vec<Type>,
    body: Arc<PredicateBody>,
}

impl ForeignPredicate {
    /// `body` gets the inputs, and gives the rows of `outputs`. `None` is no row, with a warning, and a row of
    /// other types is an error.
    ///
    /// It must be pure, since a retraction calls it again to learn what to take back.
    pub fn new(
        name: &str,
        inputs: &[Type],
        outputs: &[Type],
        body: impl Fn(&[Value]) -> Option<Vec<Vec<Value>>> + Send + Sync + 'static,
    ) -> Self {
        let (inputs, outputs) = (inputs.to_vec(), outputs.to_vec());
        Self { name: name.to_owned(), inputs, outputs, body: Arc::new(body) }
    }

    /// A generator of its rows for `inputs`, and that generator's one input. A generator can neither warn nor
    /// fail, so a function lists the rows, and the generator only hands them out.
    pub(crate) fn generator(&self, inputs: Vec<Expr>) -> (Generator, Expr) {
        let this = self.clone();
        let list = Function::new(&self.name, Type::Any, move |inputs, hazards| {
            let rows = defined((this.body)(inputs), hazards).unwrap_or_default();
            let rows = rows.into_iter().map(|row| this.fitted_row(row, hazards));
            rows.collect::<Option<Vec<_>>>().map(Value::list)
        });
        let each = Generator::new("each", &self.outputs, |inputs, emit| {
            let rows = inputs[0].as_list().unwrap_or_default();
            rows.iter().filter_map(Value::as_list).try_for_each(emit)
        });
        (each, Expr::Call(list.versioned(VERSION), inputs))
    }

    fn fitted_row(&self, row: Vec<Value>, hazards: &mut Hazards) -> Option<Value> {
        if row.len() != self.outputs.len() {
            let missing = self.outputs.get(row.len()).or(self.outputs.last());
            hazards.pass(Limit::ResultType(missing.copied().unwrap_or(Type::Any)));
            return None;
        }
        let values = row.into_iter().zip(&self.outputs).map(|(it, &ty)| fitted(it, ty, hazards));
        values.collect::<Option<Vec<_>>>().map(Value::list)
    }
}

fn defined<T>(result: Option<T>, hazards: &mut Hazards) -> Option<T> {
    if result.is_none() {
        hazards.note(Hazard::Undefined);
    }
    result
}

fn fitted(value: Value, ty: Type, hazards: &mut Hazards) -> Option<Value> {
    if !value.fits(ty) {
        hazards.pass(Limit::ResultType(ty));
        return None;
    }
    match value {
        Value::F32(number) => defined(Value::f32(number.0), hazards),
        Value::F64(number) => defined(Value::f64(number.0), hazards),
        other => Some(other),
    }
}

impl fmt::Debug for ForeignFunction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "${}", self.name)
    }
}

impl fmt::Debug for ForeignPredicate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}
