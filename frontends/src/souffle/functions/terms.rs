//! Building records and algebraic values, taking them apart, and numbering values.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;
use tidelog_engine::{Function, Generator, Limit, Text, Type, Value};

use crate::common::hash::StableHash;

/// Makes a record of its arguments, or with a `branch`, an algebraic value.
pub fn build(branch: Option<Text>) -> Function {
    let name = branch.map_or("record".to_owned(), |it| format!("${it}"));
    Function::new(&name, Type::Any, move |args, hazards| {
        if args.iter().any(|it| !is_shallower(it, Value::DEEPEST)) {
            hazards.pass(Limit::Depth(Value::DEEPEST));
            return None;
        }
        Some(branch.map_or_else(|| Value::List(args.into()), |tag| Value::Record(tag, args.into())))
    })
}

fn is_shallower(value: &Value, levels: usize) -> bool {
    match value {
        Value::List(fields) | Value::Record(_, fields) => {
            levels > 1 && fields.iter().all(|it| is_shallower(it, levels - 1))
        }
        _ => true,
    }
}

/// Gives the fields, which are of these `types`, of what [`build`] has made for the same `branch`.
pub fn fields_of(branch: Option<Text>, types: &[Type]) -> Generator {
    let (name, wanted) =
        (branch.map_or("fields".to_owned(), |it| format!("fields_of_{it}")), types.to_vec());
    Generator::new(&name, types, move |args, emit| {
        let fields = match (&args[0], branch) {
            (Value::List(fields), None) => fields,
            (Value::Record(tag, fields), Some(branch)) if *tag == branch => fields,
            _ => return ControlFlow::Continue(()),
        };
        // Another language may have put any value in the column.
        let fits = fields.len() == wanted.len()
            && fields.iter().zip(&wanted).all(|(field, &ty)| field.fits(ty));
        if fits { emit(fields) } else { ControlFlow::Continue(()) }
    })
}

/// `ord` of what is no number: a hash of its contents that is not negative. Programs take different values to
/// have different ordinals, so the evaluation fails if two have one hash.
pub fn ordinal(ty: Type, bits: u32) -> Function {
    let seen = Mutex::<HashMap<u64, Value>>::default();
    Function::new("ord", ty, move |args, hazards| {
        let hash = StableHash::default().values(args).finish() >> (65 - bits);
        if *seen
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(hash)
            .or_insert_with(|| args[0].clone())
            != args[0]
        {
            hazards.pass(Limit::HashBits(bits));
        }
        Value::integer(ty, hash.into())
    })
}
