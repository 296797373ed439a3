//! Numbering values.

use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;
use tidelog_engine::{Function, Limit, Type, Value};

use crate::common::hash::StableHash;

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
