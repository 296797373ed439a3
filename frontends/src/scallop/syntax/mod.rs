//! From text to a syntax tree.

pub(super) mod ast;
pub(crate) mod editing;
mod expr;
mod formula;
mod item;
mod iterators;
mod label;
mod lexer;
mod literal;
mod parser;
pub mod references;
mod type_item;

pub(super) use label::label;
pub(super) use parser::Parser;
