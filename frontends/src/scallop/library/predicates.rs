//! The built-in predicates.

use std::ops::ControlFlow;

use tidelog_engine::{BinaryOp, Emit, Expr, Function, Generator, Term, Type, Value};

use super::functions::year_month_day;
use crate::common::hash::StableHash;

type Body = fn(&[Value], Emit<'_>) -> Option<ControlFlow<()>>;

/// A predicate that yields its outputs from its inputs.
pub struct Predicate {
    pub name: &'static str,
    pub inputs: &'static [Type],
    pub outputs: &'static [Type],
    body: Body,
}

const TEXT: &[Type] = &[Type::String];
const TWO_TEXTS: &[Type] = &[Type::String, Type::String];

pub static PREDICATES: &[Predicate] = &[
    Predicate {
        name: "string_chars",
        inputs: TEXT,
        outputs: &[Type::Usize, Type::Char],
        body: |args, emit| {
            let mut characters = args[0].as_str()?.chars().enumerate();
            Some(characters.try_for_each(|(at, character)| emit(&[at.into(), character.into()])))
        },
    },
    Predicate {
        name: "string_index",
        inputs: TEXT,
        outputs: &[Type::Usize],
        body: |args, emit| Some((0..args[0].as_str()?.len()).try_for_each(|at| emit(&[at.into()]))),
    },
    Predicate {
        name: "string_find",
        inputs: TWO_TEXTS,
        outputs: &[Type::Usize, Type::Usize],
        body: |args, emit| {
            let mut found = args[0].as_str()?.match_indices(args[1].as_str()?);
            Some(found.try_for_each(|(at, part)| emit(&[at.into(), (at + part.len()).into()])))
        },
    },
    Predicate {
        name: "string_split",
        inputs: TWO_TEXTS,
        outputs: TEXT,
        body: |args, emit| {
            let mut pieces = args[0].as_str()?.split(args[1].as_str()?);
            Some(pieces.try_for_each(|piece| emit(&[piece.into()])))
        },
    },
    Predicate {
        name: "datetime_ymd",
        inputs: &[Type::DateTime],
        outputs: &[Type::I32, Type::U32, Type::U32],
        body: |args, emit| {
            let (year, month, day) = year_month_day(&args[0])?;
            Some(emit(&[year.into(), month.into(), day.into()]))
        },
    },
];

impl Predicate {
    pub fn named(name: &str) -> Option<&'static Self> {
        PREDICATES.iter().find(|predicate| predicate.name == name)
    }

    pub fn generator(&self) -> Generator {
        let body = self.body;
        Generator::new(self.name, self.outputs, move |inputs, emit| {
            body(inputs, emit).unwrap_or(ControlFlow::Continue(()))
        })
    }
}

/// Whether two floats differ by less than 0.001, in their own width.
pub fn float_eq() -> Function {
    Function::new("float_eq", Type::Bool, |args, hazards| {
        Some(Value::Bool(match BinaryOp::Subtract.apply(&args[0], &args[1], hazards) {
            Some(Value::F32(gap)) => gap.0.abs() < 0.001,
            Some(Value::F64(gap)) => gap.0.abs() < 0.001,
            _ => false,
        }))
    })
}

/// What one output of a negated generator must be to count as a match.
#[derive(Clone, Copy, Debug)]
enum Wanted {
    Anything,
    Argument(usize),
    SameAsOutput(usize),
}

/// The test of whether `generator` yields a row that matches `outputs`. Variables that are
/// `is_free` match anything, though their repeats must agree.
pub fn yields(
    generator: Generator,
    mut args: Vec<Expr>,
    outputs: &[Term],
    is_free: impl Fn(tidelog_engine::Var) -> bool,
) -> Expr {
    let inputs = args.len();
    let mut wanted = Vec::new();
    for term in outputs {
        let given = match term {
            Term::Var(var) if !is_free(*var) => Expr::Var(*var),
            Term::Const(value) => value.clone().into(),
            _ => {
                let first = term.var().and(outputs.iter().position(|other| other == term));
                wanted.push(first.map_or(Wanted::Anything, Wanted::SameAsOutput));
                continue;
            }
        };
        wanted.push(Wanted::Argument(args.len()));
        args.push(given);
    }
    let version = StableHash::default().text(&format!("{wanted:?}")).finish();
    let name = generator.name().to_owned();
    let function = Function::new(&name, Type::Bool, move |args, _| {
        let search = generator.call(&args[..inputs], &mut |row| {
            let matches = row.iter().zip(&wanted).all(|(value, wanted)| match *wanted {
                Wanted::Anything => true,
                Wanted::Argument(index) => *value == args[index],
                Wanted::SameAsOutput(index) => *value == row[index],
            });
            if matches { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        Some(search.is_break().into())
    });
    Expr::Call(function.versioned(version), args)
}
