//! The table of `$functions`.

use tidelog_engine::{Function, Hazards, Law, Type, Value};

use super::numbers::{self, float_method};
use super::strings;
use crate::common::hash::StableHash;
use crate::scallop::infer::TypeSet;

/// The type of a parameter or result.
#[derive(Clone, Copy)]
pub enum Slot {
    Is(Type),
    /// One type of this set, the same for every such slot of a call.
    Shared(TypeSet),
    Anything,
}

type Body = fn(&[Value], &mut Hazards) -> Option<Value>;

pub struct Builtin {
    pub name: &'static str,
    /// The last stands for any further arguments too.
    pub parameters: &'static [Slot],
    pub least: usize,
    pub most: Option<usize>,
    pub result: Slot,
    body: Body,
    law: Option<Law>,
}

impl Builtin {
    pub fn named(name: &str) -> Option<&'static Self> {
        FUNCTIONS.iter().find(|function| function.name == name)
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        FUNCTIONS.iter().map(|function| function.name)
    }

    pub fn function(&self, result: Type) -> Function {
        let function = Function::new(&format!("${}", self.name), result, self.body);
        self.law.into_iter().fold(function, Function::obeying)
    }

    const fn obeying(mut self, law: Law) -> Self {
        self.law = Some(law);
        self
    }

    const fn taking(mut self, least: usize, most: Option<usize>) -> Self {
        (self.least, self.most) = (least, most);
        self
    }
}

const fn fixed(
    name: &'static str,
    parameters: &'static [Slot],
    result: Slot,
    body: Body,
) -> Builtin {
    Builtin {
        name,
        parameters,
        least: parameters.len(),
        most: Some(parameters.len()),
        result,
        body,
        law: None,
    }
}

const NUMBER: Slot = Slot::Shared(TypeSet::NUMBERS);
const INTEGER: Slot = Slot::Shared(TypeSet::INTEGERS);
const FLOAT: Slot = Slot::Shared(TypeSet::FLOATS);
const STRING: Slot = Slot::Is(Type::String);
const USIZE: Slot = Slot::Is(Type::Usize);
const U32: Slot = Slot::Is(Type::U32);
const DATE: Slot = Slot::Is(Type::DateTime);

pub(super) fn year_month_day(date: &Value) -> Option<(i32, u32, u32)> {
    match date {
        Value::DateTime(date) => Some(date.year_month_day()),
        _ => None,
    }
}

#[rustfmt::skip]
static FUNCTIONS: &[Builtin] = &[
    fixed("abs", &[NUMBER], NUMBER, numbers::abs).obeying(Law::Magnitude),
    fixed("sign", &[NUMBER], NUMBER, numbers::sign),
    fixed("floor", &[NUMBER], NUMBER, float_method!(floor)),
    fixed("ceil", &[NUMBER], NUMBER, float_method!(ceil)),
    fixed("min", &[NUMBER], NUMBER, |args, _| args.iter().min().cloned()).taking(1, None).obeying(Law::Increasing),
    fixed("max", &[NUMBER], NUMBER, |args, _| args.iter().max().cloned()).taking(1, None).obeying(Law::Increasing),
    fixed("pow", &[INTEGER, U32], INTEGER, numbers::pow),
    fixed("powf", &[FLOAT, FLOAT], FLOAT, float_method!(powf of two)),
    fixed("atan2", &[FLOAT, FLOAT], FLOAT, float_method!(atan2 of two)),
    fixed("exp", &[FLOAT], FLOAT, float_method!(exp)),
    fixed("exp2", &[FLOAT], FLOAT, float_method!(exp2)),
    fixed("log", &[FLOAT], FLOAT, float_method!(ln if x => x.is_sign_positive() && x != 0.0)),
    fixed("log2", &[FLOAT], FLOAT, float_method!(log2 if x => x.is_sign_positive() && x != 0.0)),
    fixed("sin", &[FLOAT], FLOAT, float_method!(sin)),
    fixed("cos", &[FLOAT], FLOAT, float_method!(cos)),
    fixed("tan", &[FLOAT], FLOAT, float_method!(tan)),
    fixed("asin", &[FLOAT], FLOAT, float_method!(asin)),
    fixed("acos", &[FLOAT], FLOAT, float_method!(acos)),
    fixed("atan", &[FLOAT], FLOAT, float_method!(atan)),

    fixed("string_length", &[STRING], USIZE, |args, _| Some(args[0].as_str()?.len().into())),
    fixed("string_char_at", &[STRING, USIZE], Slot::Is(Type::Char), strings::char_at),
    fixed("substring", &[STRING, USIZE], STRING, strings::substring).taking(2, Some(3)),
    fixed("string_index_of", &[STRING, STRING], USIZE, |args, _| Some(args[0].as_str()?.find(args[1].as_str()?)?.into())),
    fixed("string_concat", &[STRING], STRING, strings::concat).taking(0, None),
    fixed("string_trim", &[STRING], STRING, |args, _| Some(args[0].as_str()?.trim().into())),
    fixed("string_replace", &[STRING, STRING, STRING], STRING, strings::replace),
    fixed("string_upper", &[STRING], STRING, |args, _| Some(args[0].as_str()?.to_ascii_uppercase().as_str().into())),
    fixed("string_lower", &[STRING], STRING, |args, _| Some(args[0].as_str()?.to_ascii_lowercase().as_str().into())),
    fixed("format", &[STRING, Slot::Anything], STRING, strings::format).taking(1, None),

    fixed("datetime_year", &[DATE], Slot::Is(Type::I32), |args, _| Some(year_month_day(&args[0])?.0.into())),
    fixed("datetime_month", &[DATE], U32, |args, _| Some(year_month_day(&args[0])?.1.into())),
    fixed("datetime_month0", &[DATE], U32, |args, _| Some((year_month_day(&args[0])?.1 - 1).into())),
    fixed("datetime_day", &[DATE], U32, |args, _| Some(year_month_day(&args[0])?.2.into())),

    fixed("hash", &[Slot::Anything], Slot::Is(Type::U64), |args, _| Some(StableHash::default().values(args).finish().into())).taking(0, None),
];
