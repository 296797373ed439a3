//! Figures for people to read.

use std::time::Duration;

use itertools::Itertools;
use tidelog::{Change, Outcome};

const SUMMARISED_RELATIONS: usize = 5;

pub fn duration(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds if seconds >= 1.0 => format!("{seconds:.2} s"),
        seconds if seconds >= 0.01 => format!("{:.0} ms", seconds * 1e3),
        seconds => format!("{:.2} ms", seconds * 1e3),
    }
}

pub fn bytes(count: usize) -> String {
    match count {
        ..1_000 => format!("{count} B"),
        1_000..1_000_000 => format!("{} kB", count / 1_000),
        _ => format!("{:.1} MB", count as f64 / 1e6),
    }
}

/// What a step changed and how long it took, on one line.
pub fn summary(outcome: &Outcome, time: Duration) -> String {
    let describe = |change: &Change| {
        let counts = [('+', change.added), ('-', change.removed)].into_iter();
        let mut counts =
            counts.filter(|&(_, count)| count > 0).map(|(sign, n)| format!("{sign}{n}"));
        format!("{} {}", change.relation, counts.join(" "))
    };
    let listed = outcome.changes.iter().take(SUMMARISED_RELATIONS).map(describe).join(", ");
    let changes = match outcome.changes.len() {
        0 if outcome.had_effect => "done; no rows changed".to_owned(),
        0 => "nothing changed".to_owned(),
        1..=SUMMARISED_RELATIONS => listed,
        count => format!("{listed} and {} more", count - SUMMARISED_RELATIONS),
    };
    format!("{changes} ({})", duration(time))
}
