//! Moments and lengths of time.

mod read;

use std::fmt;

use chrono::{Datelike, Months, Utc};
use serde::{Deserialize, Serialize};

const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// A moment in UTC, exact to the nanosecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct DateTime(chrono::DateTime<Utc>);

impl DateTime {
    /// The moment `nanos` after 1970 began, if the calendar reaches it.
    pub fn from_unix_nanos(nanos: i128) -> Option<Self> {
        let seconds = nanos.div_euclid(NANOS_PER_SECOND).try_into().ok()?;
        let fraction = nanos.rem_euclid(NANOS_PER_SECOND) as u32;
        chrono::DateTime::from_timestamp(seconds, fraction).map(Self)
    }

    /// Nanoseconds since 1970 began.
    pub fn unix_nanos(self) -> i128 {
        i128::from(self.0.timestamp()) * NANOS_PER_SECOND
            + i128::from(self.0.timestamp_subsec_nanos())
    }

    /// The year, the month and the day, the last two from 1.
    pub fn year_month_day(self) -> (i32, u32, u32) {
        (self.0.year(), self.0.month(), self.0.day())
    }

    /// The moment `length` later. Months are applied first, and clamp the day to the month's end.
    pub fn checked_add(self, length: Duration) -> Option<Self> {
        let months = Months::new(length.months.unsigned_abs());
        let moved = if length.months < 0 {
            self.0.checked_sub_months(months)
        } else {
            self.0.checked_add_months(months)
        };
        Self::from_unix_nanos(Self(moved?).unix_nanos() + length.nanos())
    }

    /// The exact time from `earlier` to this moment.
    pub fn since(self, earlier: Self) -> Option<Duration> {
        Duration::new(0, self.unix_nanos() - earlier.unix_nanos())
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A count of months plus an exact rest, ordered in that way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Duration {
    months: i32,
    seconds: i64,
    /// Always below a second, so that the derived order is right for negative lengths too.
    fraction: u32,
}

impl Duration {
    /// A length of time, if the whole seconds of `nanos` fit 64 bits.
    pub fn new(months: i32, nanos: i128) -> Option<Self> {
        Some(Self {
            months,
            seconds: nanos.div_euclid(NANOS_PER_SECOND).try_into().ok()?,
            fraction: nanos.rem_euclid(NANOS_PER_SECOND) as u32,
        })
    }

    /// The calendar part.
    pub fn months(self) -> i32 {
        self.months
    }

    /// The exact part, in nanoseconds. It always fits 96 bits.
    pub fn nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS_PER_SECOND + i128::from(self.fraction)
    }

    /// The sum, part by part.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        Self::new(self.months.checked_add(other.months)?, self.nanos() + other.nanos())
    }

    /// The product, part by part.
    pub fn checked_mul(self, factor: i32) -> Option<Self> {
        Self::new(self.months.checked_mul(factor)?, self.nanos().checked_mul(factor.into())?)
    }

    /// The quotient, with each part truncated on its own.
    pub fn checked_div(self, divisor: i32) -> Option<Self> {
        Self::new(self.months.checked_div(divisor)?, self.nanos().checked_div(divisor.into())?)
    }
}

/// The months, if any, and then the rest in seconds: `R12MO PT7200S`, `-PT1.5S`, `P0D`.
impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.months != 0 {
            write!(f, "R{}MO ", self.months)?;
        }
        let (sign, nanos) = (if self.nanos() < 0 { "-" } else { "" }, self.nanos().abs());
        match (nanos / NANOS_PER_SECOND, nanos % NANOS_PER_SECOND) {
            (0, 0) => f.write_str("P0D"),
            (seconds, 0) => write!(f, "{sign}PT{seconds}S"),
            (seconds, fraction) => {
                write!(f, "{sign}PT{seconds}.{}S", format!("{fraction:09}").trim_end_matches('0'))
            }
        }
    }
}
