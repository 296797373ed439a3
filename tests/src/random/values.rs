//! Random values, and the registered code that random programs call.

use std::ops::ControlFlow;

use fastrand::Rng;
use tidelog_engine::{Fold, Function, Generator, Type, Value};

/// The types that columns are drawn from, of every width, the usual ones more often.
pub const TYPES: &[Type] = {
    use Type::*;
    &[I32, I32, U32, U32, String, String, Usize, I64, U8, I8, I128, F32, F64, Bool, Char, Any]
};

pub fn value(random: &mut Rng, ty: Type) -> Value {
    let pick = random.usize(..4);
    match ty {
        Type::Bool => random.bool().into(),
        Type::Char => ['a', 'b', 'é', 'A'][pick].into(),
        // Strings are interned in the order in which tests meet them, which is not their own.
        Type::String => ["pear", "", "ab", "ba"][pick].into(),
        Type::Any => [1.into(), "ab".into(), Value::list([1.into()]), 0u32.into()][pick].clone(),
        Type::F32 | Type::F64 => Value::parse(ty, ["-1.5", "0", "0.5", "2"][pick]).unwrap(),
        // Large enough for sums to wrap.
        Type::I8 | Type::U8 if pick == 3 => Value::integer(ty, 120).unwrap(),
        _ => Value::integer(ty, pick as i128 - i128::from(ty.is_signed())).unwrap(),
    }
}

/// Makes new strings, and fails on some.
pub fn reverse() -> Function {
    Function::new("reverse", Type::String, |args, _| {
        let text = args[0].as_str().filter(|text| !text.is_empty())?;
        Some(text.chars().rev().collect::<String>().as_str().into())
    })
}

/// Yields a number and a character for each character of a value's text, some pairs repeatedly.
pub fn characters(number: Type) -> Generator {
    Generator::new("characters", &[number, Type::Char], move |inputs, emit| {
        (inputs[0].plain_text().chars().take(2).cycle().take(3).zip([0, 1, 0])).try_for_each(
            |(character, at)| emit(&[Value::integer(number, at).unwrap(), character.into()]),
        )
    })
}

/// Yields one string that shows the key and the order of the rows, even if there are none.
pub fn concatenate() -> Fold {
    Fold::new("concatenate", &[Type::String], |group, _, emit| {
        let values = group.key.iter().chain(group.rows.iter().copied().flatten());
        emit(&[values.map(Value::plain_text).collect::<String>().as_str().into()])
    })
}

/// Yields the first two rows, each with its position.
pub fn first_two(row: &[Type]) -> Fold {
    Fold::new("first_two", &[&[Type::Usize], row].concat(), |group, _, emit| {
        for (position, row) in group.rows.iter().take(2).enumerate() {
            emit(&[&[position.into()], *row].concat())?;
        }
        ControlFlow::Continue(())
    })
}
