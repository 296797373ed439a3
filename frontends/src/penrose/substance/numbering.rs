//! The functions from an index to the name of its object.

use std::cell::RefCell;
use std::sync::OnceLock;

use foldhash::HashMap;
use tidelog_engine::{Function, Text, Type, Value};

use super::steps::length;
use crate::penrose::syntax::index::Range;

/// A remembered name takes 8 bytes, and a longer range is probably filtered to a few.
const MOST_REMEMBERED: u64 = 1 << 22;

/// One function for each stem, which all statements share.
#[derive(Default)]
pub struct Numbering<'a>(RefCell<HashMap<&'a str, Function>>);

impl<'a> Numbering<'a> {
    pub fn function(&self, stem: &'a str, range: &Range) -> Function {
        self.0.borrow_mut().entry(stem).or_insert_with(|| numbered(stem, range)).clone()
    }
}

/// Interning a name misses the cache, so those of the stem's first `range` are interned only once.
fn numbered(stem: &str, range: &Range) -> Function {
    let (stem, low) = (stem.to_owned(), i128::from(range.low));
    let remembered = Some(length(range)).filter(|&it| it <= MOST_REMEMBERED).unwrap_or(0);
    let names = OnceLock::<Vec<OnceLock<Text>>>::new();
    Function::new(&format!("name_{stem}"), Type::String, move |args, _| {
        let intern = || Text::new(&format!("{stem}{}", args[0]));
        let names = names.get_or_init(|| vec![OnceLock::new(); remembered as usize]);
        let place = usize::try_from(args[0].as_i128()? - low).ok().and_then(|it| names.get(it));
        Some(Value::String(place.map_or_else(intern, |name| *name.get_or_init(intern))))
    })
}
