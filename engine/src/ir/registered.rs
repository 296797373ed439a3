//! What a frontend teaches the engine: functions, generators and aggregators.
//!
//! All of them must be pure, since a retraction calls them again to learn what to take back. Two
//! with the same name, version and result types must behave alike on the same arguments, since a
//! live session keeps what it computed with the first.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;
use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::{Constructor, FoldLaw, Limit, Type, Value};

/// Something that is defined but probably not meant, and draws one warning for each rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Hazard {
    /// A divisor was zero.
    DividedByZero,
    /// An integer stopped at the edge of its type.
    Saturated,
    /// An integer wrapped around.
    Wrapped,
    /// A quotient did not fit its type, so the solution was dropped.
    Overflowed,
    /// A function had no result for its arguments, so the solution was dropped.
    Undefined,
}

/// The hazards met so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hazards {
    met: u8,
    passed: Option<Limit>,
}

impl Hazards {
    /// Notes that `hazard` happened.
    pub fn note(&mut self, hazard: Hazard) {
        self.met |= 1 << hazard as u8;
    }

    /// Notes that a function gave up at `limit`. It may have a value, so the evaluation must fail.
    pub fn pass(&mut self, limit: Limit) {
        self.passed.get_or_insert(limit);
    }

    /// The first limit at which a function gave up.
    pub fn passed(&self) -> Option<Limit> {
        self.passed
    }

    /// The hazards noted.
    pub fn iter(self) -> impl Iterator<Item = Hazard> {
        [
            Hazard::DividedByZero,
            Hazard::Saturated,
            Hazard::Wrapped,
            Hazard::Overflowed,
            Hazard::Undefined,
        ]
        .into_iter()
        .filter(move |&hazard| self.met & 1 << hazard as u8 != 0)
    }
}

/// Receives the rows of a generator or aggregator. `Break` asks it to stop, as when the user cancels.
pub type Emit<'a> = &'a mut dyn FnMut(&[Value]) -> ControlFlow<()>;

/// One group, as an aggregator sees it.
#[derive(Clone, Copy, Debug)]
pub struct Group<'a> {
    /// The values of the key columns.
    pub key: &'a [Value],
    /// The distinct rows, in ascending order, without the key.
    pub rows: &'a [&'a [Value]],
}

type FunctionBody = dyn Fn(&[Value], &mut Hazards) -> Option<Value> + Send + Sync;
type GeneratorBody = dyn Fn(&[Value], Emit<'_>) -> ControlFlow<()> + Send + Sync;
type FoldBody = dyn Fn(Group<'_>, &mut Hazards, Emit<'_>) -> ControlFlow<()> + Send + Sync;

/// A function from values to a value. `None` drops the solution.
///
/// ```
/// use tidelog_engine::{Function, Type};
///
/// let length = Function::new("length", Type::Usize, |args, _| Some(args[0].as_str()?.len().into()));
/// assert_eq!(length.call(&["four".into()], &mut Default::default()), Some(4usize.into()));
/// ```
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Function(Registered<FunctionBody>, Option<Constructor>);

/// What the engine may assume of a [`Function`]. It can then search an index by a comparison of the result,
/// or take the values of a recursion best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Law {
    /// As one argument grows and the others stay, the result moves in one direction only. A result that
    /// breaks this comes with [`Hazard::Wrapped`], and so do all beyond it.
    Monotone,
    /// The result never falls as an argument grows. The function fails only for extreme arguments, if at all.
    Increasing,
    /// The result is the absolute value of the only argument.
    Magnitude,
}

/// A function from values to rows. It may repeat a row.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Generator(Registered<GeneratorBody>, Option<Constructor>);

/// A function from a group to any number of result rows.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Fold(Registered<FoldBody>);

impl Function {
    /// A function whose results fit `result`.
    pub fn new(
        name: &str,
        result: Type,
        body: impl Fn(&[Value], &mut Hazards) -> Option<Value> + Send + Sync + 'static,
    ) -> Self {
        Self(Registered { signature: Signature::new(name, &[result]), body: Arc::new(body) }, None)
    }

    /// The function that makes a compound of its arguments.
    pub fn building(constructor: Constructor) -> Self {
        let name = format!("{}<{}>", constructor.name(), constructor.types().iter().format(", "));
        let build =
            Self::new(&name, Type::Any, move |args, _| Some(constructor.build(args)?.into()));
        Self(build.0, Some(constructor))
    }

    /// What it is [`building`](Self::building), if anything.
    pub(crate) fn constructor(&self) -> Option<Constructor> {
        self.1
    }

    /// The type of the result.
    pub fn result(&self) -> Type {
        self.results()[0]
    }

    /// Promises that the function follows `law`.
    pub fn obeying(mut self, law: Law) -> Self {
        self.0.signature.law = Some(law);
        self
    }

    pub(crate) fn law(&self) -> Option<Law> {
        self.0.signature.law
    }

    /// Applies the function.
    pub fn call(&self, args: &[Value], hazards: &mut Hazards) -> Option<Value> {
        (self.0.body)(args, hazards)
    }
}

impl Generator {
    /// A generator whose rows fit `outputs`.
    pub fn new(
        name: &str,
        outputs: &[Type],
        body: impl Fn(&[Value], Emit<'_>) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self(Registered { signature: Signature::new(name, outputs), body: Arc::new(body) }, None)
    }

    /// The generator that gives the fields of its input, if that is a compound which fits `constructor`.
    pub fn taking_apart(constructor: Constructor) -> Self {
        let name = format!("fields_of_{}", constructor.name());
        let fields = Self::new(&name, constructor.types(), move |inputs, emit| match inputs {
            &[Value::Compound(it)] if let Some(fields) = constructor.fields_of(it) => emit(&fields),
            _ => ControlFlow::Continue(()),
        });
        Self(fields.0, Some(constructor))
    }

    /// What it is [`taking_apart`](Self::taking_apart), if anything.
    pub(crate) fn constructor(&self) -> Option<Constructor> {
        self.1
    }

    /// Emits the rows for `inputs`.
    pub fn call(&self, inputs: &[Value], emit: Emit<'_>) -> ControlFlow<()> {
        (self.0.body)(inputs, emit)
    }
}

impl Fold {
    /// An aggregator whose rows fit `results`. Its parameters belong in `name` or in its version.
    pub fn new(
        name: &str,
        results: &[Type],
        body: impl Fn(Group<'_>, &mut Hazards, Emit<'_>) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self(Registered { signature: Signature::new(name, results), body: Arc::new(body) })
    }

    /// The aggregator that `law` describes, for groups whose rows have the types `row` after their key.
    ///
    /// ```
    /// use tidelog_engine::{Fold, FoldLaw, Ranking, Type};
    ///
    /// let law = FoldLaw::Ranking(Ranking::in_order([1]));
    /// let numbered = Fold::from_law("numbered", &[Type::I32, Type::String], law);
    /// assert_eq!(numbered.results(), [Type::Usize, Type::String]);
    /// ```
    pub fn from_law(name: &str, row: &[Type], law: FoldLaw) -> Self {
        let law = Arc::new(law);
        let (results, body) = (law.result_types(row), Arc::clone(&law));
        let mut fold =
            Self::new(name, &results, move |group, _, emit| body.apply(group.rows, emit));
        fold.0.signature.fold_law = Some(law);
        fold
    }

    /// Declares that the result of a recursion through this fold depends on the round in which each row comes.
    /// Every rule that reads it then takes exactly one round.
    pub fn in_lockstep(mut self) -> Self {
        self.0.signature.is_in_lockstep = true;
        self
    }

    pub(crate) fn is_in_lockstep(&self) -> bool {
        self.0.signature.is_in_lockstep
    }

    /// The law that it was made from, if any.
    pub fn law(&self) -> Option<&FoldLaw> {
        self.0.signature.fold_law.as_deref()
    }

    /// Emits the results of `group`.
    pub fn call(&self, group: Group<'_>, hazards: &mut Hazards, emit: Emit<'_>) -> ControlFlow<()> {
        (self.0.body)(group, hazards, emit)
    }
}

macro_rules! signature_methods {
    ($($kind:ty),*) => {$(
        impl $kind {
            /// The name that listings show.
            pub fn name(&self) -> &str {
                &self.0.signature.name
            }

            /// The types of what it yields.
            pub fn results(&self) -> &[Type] {
                &self.0.signature.results
            }

            pub(crate) fn signature(&self) -> &Signature {
                &self.0.signature
            }

            /// Tells this apart from others of its name: pass a hash of whatever it captures.
            pub fn versioned(mut self, version: u64) -> Self {
                self.0.signature.version = version;
                self
            }
        }
    )*};
}

signature_methods!(Function, Generator, Fold);

#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Signature {
    pub name: Arc<str>,
    results: Arc<[Type]>,
    version: u64,
    law: Option<Law>,
    fold_law: Option<Arc<FoldLaw>>,
    is_in_lockstep: bool,
}

impl Signature {
    fn new(name: &str, results: &[Type]) -> Self {
        Self {
            name: name.into(),
            results: results.into(),
            version: 0,
            law: None,
            fold_law: None,
            is_in_lockstep: false,
        }
    }
}

/// Code that is compared by its signature.
struct Registered<Body: ?Sized> {
    signature: Signature,
    body: Arc<Body>,
}

impl<Body: ?Sized> Clone for Registered<Body> {
    fn clone(&self) -> Self {
        Self { signature: self.signature.clone(), body: Arc::clone(&self.body) }
    }
}

impl<Body: ?Sized> PartialEq for Registered<Body> {
    fn eq(&self, other: &Self) -> bool {
        self.signature == other.signature
    }
}

impl<Body: ?Sized> Eq for Registered<Body> {}

impl<Body: ?Sized> Hash for Registered<Body> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.signature.hash(state);
    }
}

impl<Body: ?Sized> fmt::Debug for Registered<Body> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.signature.name)
    }
}
