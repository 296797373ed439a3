//! Type inference: unification over the whole program, in near-linear time.
//!
//! Each class of type variables keeps the set of types that it may still have, and the place that
//! last narrowed it, which is the second place that a conflict shows.

mod operators;
mod set;

use foldhash::HashSet;
use operators::Operation;
pub use set::TypeSet;
use tidelog_engine::{Span, Type};

use crate::Diagnostic;
use crate::common::diagnostic::{Checked, Diagnostics};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TypeVar(u32);

/// Names a class of type variables, once no more are merged.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ClassId(usize);

struct Class {
    parent: TypeVar,
    size: u32,
    set: TypeSet,
    origin: Span,
    /// The undecided operations to look at again when `set` narrows.
    watchers: Vec<usize>,
}

#[derive(Default)]
pub struct Inference {
    classes: Vec<Class>,
    /// `None` once decided.
    operations: Vec<Option<Operation>>,
    woken: Vec<usize>,
    /// What stands in a column that takes any value.
    loose: Vec<(Flow, TypeVar)>,
    has_met_any_column: bool,
    /// What stands in such a column, or in arithmetic whose operands and result have different types.
    swayed: Vec<TypeVar>,
    /// Both sides of each conflict.
    conflicting: Vec<TypeVar>,
}

/// Whether a value is taken from a column or put into it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flow {
    Read,
    Written,
}

impl Inference {
    pub fn fresh(&mut self, set: TypeSet, origin: Span) -> TypeVar {
        let var = TypeVar(self.classes.len() as u32);
        self.classes.push(Class { parent: var, size: 1, set, origin, watchers: Vec::new() });
        var
    }

    pub fn known(&mut self, ty: Type, origin: Span) -> TypeVar {
        self.fresh(TypeSet::of(ty), origin)
    }

    /// The type of `var`, which is final once [`finish`](Self::finish) has run.
    pub fn resolve(&self, var: TypeVar) -> Type {
        self.set(var).default_type()
    }

    /// Whether the type of `var` is only a default.
    pub fn is_open(&self, var: TypeVar) -> bool {
        self.set(var) != TypeSet::of(self.resolve(var))
    }

    /// Makes what is `found` at `span` the `expected` type.
    pub fn unify(&mut self, expected: TypeVar, found: TypeVar, span: Span) -> Checked {
        let (wanted, given) = (self.class(expected), self.class(found));
        let common = wanted.set.and(given.set);
        if common == TypeSet::EMPTY {
            let remark = format!("expected {}, found {}", wanted.set, given.set);
            let error = Diagnostic::error("mismatched types").label(span, remark);
            let error = self.explain(self.explain(error, expected), found);
            let error = advise(error, wanted.set, given.set);
            self.conflicting.extend([expected, found]);
            return Err(error.into());
        }
        let origin = [wanted, given].into_iter().find(|class| class.set == common);
        let origin = origin.map_or(span, |class| class.origin);
        self.narrow(expected, common, origin);
        self.narrow(found, common, origin);
        self.merge(expected, found, origin);
        Ok(())
    }

    /// Whether a column of this type takes a value of any other.
    pub fn takes_anything(&self, column: TypeVar) -> bool {
        self.set(column) == TypeSet::of(Type::Any)
    }

    /// Notes that `found` stands in such a column, which decides its type only if nothing else does.
    pub fn fit_loosely(&mut self, found: TypeVar, flow: Flow) {
        self.loose.push((flow, found));
        self.swayed.push(found);
        self.has_met_any_column = true;
    }

    /// Whether anything has been [fitted loosely](Self::fit_loosely).
    pub fn has_met_any_column(&self) -> bool {
        self.has_met_any_column
    }

    /// Such a column may hold any number, so what reads it gets the type that loses the fewest.
    fn decide_loose(&mut self, report: &mut Diagnostics) {
        self.loose.sort_by_key(|it| it.0);
        for (flow, var) in std::mem::take(&mut self.loose) {
            self.propagate(report);
            let preferred = match flow {
                Flow::Read => [Type::Any, Type::F64, Type::I64],
                Flow::Written => [Type::Any, Type::I64, Type::F64],
            };
            if let Some(ty) = preferred.into_iter().find(|&ty| self.set(var).contains(ty)) {
                self.narrow(var, TypeSet::of(ty), self.class(var).origin);
            }
        }
    }

    /// Confines what is `found` at `span` to the types that `user` takes.
    pub fn restrict(&mut self, found: TypeVar, set: TypeSet, span: Span, user: &str) -> Checked {
        let given = self.set(found);
        if given.and(set) == TypeSet::EMPTY {
            self.conflicting.push(found);
            let error = Diagnostic::error("mismatched types")
                .label(span, format!("{user} needs {set}, but this is {given}"));
            return Err(advise(self.explain(error, found), set, given).into());
        }
        self.narrow(found, set, span);
        Ok(())
    }

    /// Marks the place that gave `var` its type, unless it is marked already.
    pub fn explain(&self, error: Diagnostic, var: TypeVar) -> Diagnostic {
        let Class { set, origin, .. } = self.class(var);
        if *set == TypeSet::ALL || error.labels.iter().any(|label| label.span == *origin) {
            return error;
        }
        error.label(*origin, format!("{set} because of this"))
    }

    pub fn class_of(&self, var: TypeVar) -> ClassId {
        ClassId(self.root(var))
    }

    /// The classes for which [`finish`](Self::finish) would not simply take the default, were they open.
    pub fn swayed_classes(&self) -> HashSet<ClassId> {
        self.swayed.iter().map(|&var| self.class_of(var)).collect()
    }

    /// The classes that have been part of a conflict.
    pub fn conflicting_classes(&self) -> HashSet<ClassId> {
        self.conflicting.iter().map(|&var| self.class_of(var)).collect()
    }

    fn root(&self, mut var: TypeVar) -> usize {
        while self.classes[var.0 as usize].parent != var {
            var = self.classes[var.0 as usize].parent;
        }
        var.0 as usize
    }

    fn class(&self, var: TypeVar) -> &Class {
        &self.classes[self.root(var)]
    }

    /// The types that `var` may still have.
    pub fn set(&self, var: TypeVar) -> TypeSet {
        self.class(var).set
    }

    fn narrow(&mut self, var: TypeVar, set: TypeSet, origin: Span) {
        let root = self.root(var);
        let class = &mut self.classes[root];
        if class.set.and(set) != class.set {
            (class.set, class.origin) = (class.set.and(set), origin);
            self.woken.extend(&class.watchers);
        }
    }

    fn merge(&mut self, a: TypeVar, b: TypeVar, origin: Span) {
        let roots = [self.root(a), self.root(b)];
        let Ok([mut large, mut small]) = self.classes.get_disjoint_mut(roots) else { return };
        if large.size < small.size {
            (large, small) = (small, large);
        }
        small.parent = large.parent;
        large.size += small.size;
        large.origin = origin;
        large.watchers.append(&mut small.watchers);
    }
}

fn advise(error: Diagnostic, expected: TypeSet, found: TypeSet) -> Diagnostic {
    let is_numeric = |set: TypeSet| set.and(TypeSet::NUMBERS) == set;
    let is_one_type = |set: TypeSet| set == TypeSet::of(set.default_type());
    if is_numeric(expected) && is_numeric(found) && is_one_type(found) {
        let ty = expected.default_type();
        error.help(format!("nothing converts by itself: cast with `as`, as in `x as {ty}`"))
    } else if expected.or(found) == TypeSet::among(&[Type::String, Type::Symbol]) {
        error.note("a `Symbol` is written `s\"text\"`, and is not a `String`")
    } else {
        error
    }
}
