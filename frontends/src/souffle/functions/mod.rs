//! Soufflé's functors, as functions that are registered with the engine.

mod floats;
mod numbers;
mod ordinal;
mod pattern;
mod text;

use tidelog_engine::{Function, Hazard, Type, Value};

pub use self::floats::{general_form, read_float};
pub use self::numbers::{bitwise, convert, power, range, read_integer, reinterpret};
pub use self::ordinal::ordinal;
pub use self::pattern::matches;
pub use self::text::{concatenate, contains, length, substring, to_symbol};

/// A function whose failure draws a warning for its rule.
fn partial(
    name: &str,
    result: Type,
    body: impl Fn(&[Value]) -> Option<Value> + Send + Sync + 'static,
) -> Function {
    Function::new(name, result, move |args, hazards| {
        let value = body(args);
        if value.is_none() {
            hazards.note(Hazard::Undefined);
        }
        value
    })
}
