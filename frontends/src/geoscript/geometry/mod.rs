//! Plane geometry as pure functions.
//!
//! A coordinate that is not known is NaN, and an object keeps its type and unit when it has such
//! coordinates. So one evaluator serves twice: with no point placed it checks types while a script
//! is compiled, and with the points' positions it gives values and verdicts in the engine.

mod complex;
mod evaluate;
mod forms;
mod functions;
mod number;
mod object;
mod shapes;
mod verdict;

pub(super) use complex::Complex;
pub(super) use evaluate::Scene;
pub(super) use functions::{makes_free_points, names as function_names};
pub(super) use number::Number;
pub(super) use object::Object;
pub(super) use verdict::NAMED_OPERATORS;
