//! From text to a syntax tree.

pub(super) mod ast;
mod classic;
mod classic_tokens;
pub(crate) mod editing;
mod expr;
mod formula;
mod item;
mod iterators;
mod label;
mod lexer;
mod literal;
mod parser;
mod percent;
pub mod references;
mod type_item;

pub(super) use label::label;
pub(super) use parser::Parser;
