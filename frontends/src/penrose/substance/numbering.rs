//! The functions from an index to the name of its object.

use std::cell::RefCell;
use std::fmt::Write;
use std::sync::OnceLock;

use foldhash::HashMap;
use tidelog_engine::{Function, Text, Type, Value};

use super::steps::length;
use crate::penrose::syntax::index::Range;

/// The longest range whose names are cached. Each takes 4 bytes.
const MOST_REMEMBERED: u64 = 1 << 26;
/// Names are made this many at a time.
const BLOCK: usize = 256;

/// One function for each stem, such as the `x_` of `x_i`, which all statements share.
#[derive(Default)]
pub struct Numbering<'a>(RefCell<HashMap<&'a str, Function>>);

impl<'a> Numbering<'a> {
    /// `whole_range` is given if the statement uses every name in it.
    pub fn function(&self, stem: &'a str, whole_range: Option<&Range>) -> Function {
        self.0.borrow_mut().entry(stem).or_insert_with(|| numbered(stem, whole_range)).clone()
    }
}

/// The function from an index to `stem` and that index. Interning a name is slow, since it misses the
/// processor's cache. So the names within `range` are interned once, a block at a time, and then looked up by
/// their index.
fn numbered(stem: &str, range: Option<&Range>) -> Function {
    let range = range.filter(|it| length(it) <= MOST_REMEMBERED);
    let (low, count) = range.map_or((0, 0), |it| (i128::from(it.low), length(it) as usize));
    let (blocks, name) = (OnceLock::<Vec<OnceLock<Vec<Text>>>>::new(), format!("name_{stem}"));
    let stem = stem.to_owned();
    Function::new(&name, Type::String, move |args, _| {
        let index = args[0].as_i128()?;
        let Some(place) = usize::try_from(index - low).ok().filter(|&it| it < count) else {
            return Some(Value::String(Text::new(&format!("{stem}{index}"))));
        };
        let blocks = blocks.get_or_init(|| vec![OnceLock::new(); count.div_ceil(BLOCK)]);
        let block = blocks[place / BLOCK].get_or_init(|| {
            let (first, mut name) = (place - place % BLOCK, stem.clone());
            let intern = |place: usize| {
                name.truncate(stem.len());
                _ = write!(name, "{}", (low + place as i128) as i64);
                Text::new(&name)
            };
            (first..count.min(first + BLOCK)).map(intern).collect()
        });
        Some(Value::String(block[place % BLOCK]))
    })
}
