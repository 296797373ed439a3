//! From text to a syntax tree, and back to its canonical spelling.

pub(crate) mod editing;
mod expr;
mod lexer;
mod parser;
mod spell;
mod statement;
mod tree;
pub(super) mod words;

pub(super) use parser::Parser;
pub(super) use statement::{Script, Statement, StatementKind};
pub(super) use tree::{Node, Operator, Tree};
