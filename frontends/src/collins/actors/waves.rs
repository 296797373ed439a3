//! The limit on messages that multiply.
//!
//! If each message causes two more, always to new instances, no single inbox grows, so no instance can notice.
//! All sent messages therefore pass through one more group-by, which counts each *wave*: the messages that one
//! outside message causes through chains of the same length.

use tidelog_engine::{Fold, Type};

use super::stamp;

pub const NAME: &str = "admit";
/// The columns of a stamp that name its wave.
pub const KEYS: usize = stamp::DEPTH + 1;
/// The depth given to the first message of a wave that is too large, so that its delivery fails.
pub const REFUSED: u32 = u32::MAX;

/// Gives the depth and the remaining columns of each message to deliver, which are of `types`.
pub fn fold(types: &[Type], limit: usize) -> Fold {
    Fold::new(NAME, types, move |wave, _, emit| {
        let (depth, rows) = match wave.rows {
            rows if rows.len() > limit => ([REFUSED.into()], &rows[..1]),
            rows => ([wave.key[stamp::DEPTH].clone()], rows),
        };
        rows.iter().try_for_each(|row| emit(&[&depth[..], row].concat()))
    })
    .versioned(limit as u64)
}
