//! The text of the three languages. They share their tokens, and a tree borrows from its text.

pub mod domain;
pub mod editing;
mod expr;
pub mod index;
mod lexer;
mod parser;
pub mod style;
pub mod substance;

pub use expr::{Expr, ExprKind, Operator, Path};
pub use parser::{Arg, Name, Parser};
