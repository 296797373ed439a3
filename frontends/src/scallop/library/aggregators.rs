//! The table of aggregators: what each takes and gives.

use tidelog_engine::{Summary, SummaryKind, Text, Type, Value};

use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::scallop::infer::TypeSet;
use crate::scallop::syntax::ast::{Aggregate, Argument, Literal, Setting};

/// An aggregator with its parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Count,
    Exists,
    Forall,
    Sum,
    Product,
    Average,
    Extreme { greatest: bool, args_only: bool },
    Join { separator: Option<Text>, all: bool },
    Sort { descending: bool, args_only: bool },
    Enumerate,
    Top(usize),
    Unchanged,
}

/// How many args or bindings an aggregator takes.
#[derive(Clone, Copy)]
pub enum Arity {
    None,
    One(TypeSet),
    Some,
    Any,
}

pub struct Aggregator {
    pub name: &'static str,
    pub args: Arity,
    pub bindings: Arity,
    /// The boolean parameters that it takes by name.
    flags: &'static [&'static str],
    operator: Operator,
}

const fn entry(name: &'static str, args: Arity, bindings: Arity, operator: Operator) -> Aggregator {
    Aggregator { name, args, bindings, flags: &[], operator }
}

const NUMBER: Arity = Arity::One(TypeSet::NUMBERS);
const FLOAT: Arity = Arity::One(TypeSet::FLOATS);
const STRING: Arity = Arity::One(TypeSet::of(Type::String));
const ORDER: &[&str] = &["asc", "desc"];

#[rustfmt::skip]
pub static AGGREGATORS: &[Aggregator] = {
    use Arity::{Any, None, Some};
    use Operator::*;
    &[
        entry("count", None, Some, Count),
        entry("sum", Any, NUMBER, Sum),
        entry("prod", Any, NUMBER, Product),
        entry("avg", Any, NUMBER, Average),
        entry("min", Any, Some, Extreme { greatest: false, args_only: false }),
        entry("max", Any, Some, Extreme { greatest: true, args_only: false }),
        entry("argmin", Some, Some, Extreme { greatest: false, args_only: true }),
        entry("argmax", Some, Some, Extreme { greatest: true, args_only: true }),
        entry("exists", None, Any, Exists),
        entry("forall", None, Any, Forall),
        entry("string_join", Any, STRING, Join { separator: Option::None, all: false }).with(&["all"]),
        entry("sort", Any, Some, Sort { descending: true, args_only: false }).with(ORDER),
        entry("argsort", Some, Some, Sort { descending: true, args_only: true }).with(ORDER),
        entry("enumerate", None, Some, Enumerate),
        entry("rank", None, Some, Enumerate).with(ORDER),
        entry("top", None, Some, Top(1)),
        entry("unique", None, Some, Top(1)),
        entry("normalize", None, Some, Unchanged),
        entry("softmax", None, Some, Unchanged),
        entry("disjunct", Any, Some, Unchanged),
        entry("weighted_sum", Any, FLOAT, Sum),
        entry("weighted_avg", Any, FLOAT, Average),
    ]
};

impl Aggregator {
    const fn with(mut self, flags: &'static [&'static str]) -> Self {
        self.flags = flags;
        self
    }

    /// The operator that `parameters` make of this.
    pub fn configure(&self, parameters: &[Argument]) -> Checked<Operator> {
        let mut operator = self.operator;
        for (index, parameter) in parameters.iter().enumerate() {
            let key = parameter.key.map(|key| key.as_str());
            if parameters[..index].iter().any(|earlier| earlier.key.map(|key| key.as_str()) == key)
            {
                return Err(self.refuse("surplus", parameter));
            }
            match key {
                None => operator = self.with_positional(parameter)?,
                Some(key) if !self.flags.contains(&key) => {
                    return Err(self.refuse("unknown", parameter));
                }
                Some(_) if parameter.value.as_bool().is_none() => {
                    return Err(self.refuse("ill-typed", parameter));
                }
                Some(_) => {}
            }
        }
        let flag = |name| Argument::named(parameters, name)?.value.as_bool();
        match &mut operator {
            Operator::Join { all, .. } => *all = flag("all") == Some(true),
            Operator::Sort { descending, .. } => {
                *descending = flag("asc").map(|asc| !asc).or(flag("desc")).unwrap_or(true);
            }
            _ => {}
        }
        Ok(operator)
    }

    /// What `written`, which is this as `operator`, stands for if its rows are uncertain.
    pub fn summary(&self, operator: Operator, written: &Aggregate) -> Summary {
        use SummaryKind::*;
        let flag = |name| Argument::named(&written.parameters, name)?.value.as_bool();
        let values = written.bindings.len();
        let kind = match (self.name, operator) {
            ("rank", _) => {
                Ranked { ascending: flag("asc").or(flag("desc").map(|it| !it)) == Some(true) }
            }
            ("normalize", _) => Normalized,
            ("softmax", _) => Softmax,
            ("weighted_sum", _) => WeightedSum,
            ("weighted_avg", _) => WeightedMean,
            (name, Operator::Unchanged) => CertainOnly(Text::new(&format!("`{name}`"))),
            (_, Operator::Join { all: true, .. }) => CertainOnly("`string_join<all>`".into()),
            (_, Operator::Join { separator, .. }) => Joined(separator.unwrap_or("".into())),
            (_, Operator::Count) => Count,
            (_, Operator::Exists | Operator::Forall) => Exists,
            (_, Operator::Sum) => Sum,
            (_, Operator::Product) => Product,
            (_, Operator::Average) => Mean,
            (_, Operator::Extreme { greatest, args_only }) => {
                Extreme { greatest, values, without_values: args_only }
            }
            (_, Operator::Sort { descending, args_only }) => {
                Sorted { descending, values, without_values: args_only }
            }
            (_, Operator::Enumerate) => {
                Sorted { descending: false, values: 0, without_values: false }
            }
            (_, Operator::Top(count)) => MostProbable(count),
        };
        Summary { kind, is_discrete: written.is_discrete }
    }

    fn with_positional(&self, parameter: &Argument) -> Checked<Operator> {
        let operator = match (self.name, &parameter.value) {
            ("top", Setting::Literal(Literal::Number(k))) => k.parse().ok().map(Operator::Top),
            ("string_join", Setting::Literal(Literal::Value(Value::String(separator)))) => {
                Some(Operator::Join { separator: Some(*separator), all: false })
            }
            ("top" | "string_join", _) => None,
            _ => return Err(self.refuse("surplus", parameter)),
        };
        operator.ok_or_else(|| self.refuse("ill-typed", parameter))
    }

    fn refuse(&self, fault: &str, parameter: &Argument) -> Box<Diagnostic> {
        let takes = match self.name {
            "top" => "a number of rows, as in `top<3>`",
            "string_join" => "a separator and the flag `all`, as in `string_join<\", \", all>`",
            _ if self.flags.is_empty() => "no parameters",
            _ => "the flags `asc` and `desc`, alone or with `= true` or `= false`",
        };
        let error = Diagnostic::error(format!("{fault} parameter of `{}`", self.name));
        error.at(parameter.span).note(format!("`{}` takes {takes}", self.name)).into()
    }
}

impl Operator {
    /// The results, as one of `args` or `bindings` or as a `fixed` type each.
    pub fn results<T: Clone>(
        self,
        args: &[T],
        bindings: &[T],
        mut fixed: impl FnMut(Type) -> T,
    ) -> Vec<T> {
        use Operator::*;
        match self {
            Count => vec![fixed(Type::Usize)],
            Exists | Forall => vec![fixed(Type::Bool)],
            Sum | Product | Average | Join { .. } | Top(_) => bindings.to_vec(),
            Extreme { args_only: true, .. } => args.to_vec(),
            Extreme { .. } | Unchanged => [args, bindings].concat(),
            Sort { args_only: true, .. } => [&[fixed(Type::Usize)], args].concat(),
            Sort { .. } | Enumerate => [&[fixed(Type::Usize)], args, bindings].concat(),
        }
    }

    /// Whether a group without rows has a result.
    pub fn answers_for_empty_groups(self) -> bool {
        use Operator::*;
        matches!(self, Count | Exists | Forall | Sum | Product | Join { .. })
    }
}
