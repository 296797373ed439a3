//! What all the languages share.

pub(crate) mod builder;
pub(crate) mod checks;
pub(crate) mod cursor;
pub(crate) mod diagnostic;
pub(crate) mod hash;
pub(crate) mod iterators;
pub(crate) mod limits;
pub(crate) mod loader;
pub(crate) mod names;
pub(crate) mod nesting;
pub(crate) mod prompt;
pub(crate) mod sources;
pub(crate) mod variables;
