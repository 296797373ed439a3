//! Moments and lengths of time.

use std::fmt;

use chrono::Utc;

const NANOS_PER_SECOND: i128 = 1_000_000_000;

/// A moment in UTC, exact to the nanosecond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

    /// Reads the printed form.
    pub fn parse(text: &str) -> Option<Self> {
        text.parse().ok().map(Self)
    }
}

impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A count of months plus an exact rest, ordered in that way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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

    /// Reads a whole number of seconds.
    pub fn parse(text: &str) -> Option<Self> {
        Self::new(0, i128::from(text.parse::<i64>().ok()?) * NANOS_PER_SECOND)
    }
}

impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "R{}MO PT{}S", self.months, self.seconds)
    }
}
