//! The fixed rules have no text in the script. Proofs and profiles quote these sentences instead.

use tidelog_engine::{SourceId, Span};

use crate::{Language, Source};

/// What a group of rules says.
#[derive(Clone, Copy)]
pub enum Meaning {
    Expansion,
    FreePoint,
    Definition,
    Value,
    Verdict,
    Holds,
    Violated,
}

/// A line for each [`Meaning`], in order.
const TEXT: &str = "\
a statement is listed if the script expands to it
a free point has a value if it has exactly one place
a name has a value if its definition is known and not degenerate
a value is shown if it is known and not degenerate
a rule has a verdict if its values are known
a rule holds if its values are known and it is true of them
a rule is violated if its values are known and it is false of them
";

pub fn source() -> Source {
    Source::named("<geo>", Language::GeoScript, TEXT)
}

impl Meaning {
    /// Its sentence in the [`source`], and the condition of that sentence.
    pub fn spans(self, source: SourceId) -> (Span, Span) {
        let mut lines = TEXT.lines();
        let start: usize = lines.by_ref().take(self as usize).map(|line| line.len() + 1).sum();
        let line = lines.next().unwrap_or_default();
        let condition = line.split_once(" if ").map_or(line, |it| it.1);
        let whole = Span { source, start: start as u32, end: (start + line.len()) as u32 };
        (whole, Span { start: whole.end - condition.len() as u32, ..whole })
    }
}
