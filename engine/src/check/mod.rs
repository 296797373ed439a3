//! What a program must satisfy before it is planned.

mod rules;
mod strata;

use crate::{Error, Program};

/// Checks arities, types and groundedness, which frontends should have ensured, and
/// stratification, which they leave to the engine. Each offending cycle is reported once.
pub fn check(program: &Program) -> Result<(), Vec<Error>> {
    let mut errors = rules::check(program);
    if errors.is_empty() {
        errors = strata::check(program);
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}
