//! Everything that is printed. Results go to standard output, and all else to standard error.

mod console;
mod formats;
mod grid;
mod guard;
mod interrupt;
mod progress;
mod units;

pub use console::{Console, wants_colour};
pub use formats::Format;
pub use grid::{Alignment, Grid};
pub use guard::escape_controls;
pub use interrupt::is_cancellation;
pub use progress::{Progress, announce_file};
pub use units::{bytes, duration, summary};
