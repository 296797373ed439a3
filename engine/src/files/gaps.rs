//! Cells without a value, and what becomes of their rows.

use std::ops::AddAssign;

use super::findings::Guess;
use super::spelling::{Spelling, is_text};
use crate::{Column, Fill, GapPolicy, Gaps, Value};

/// What R, pandas, databases and spreadsheets write for a missing value.
const USUAL_MARKS: [&str; 9] = ["", "na", "n/a", "nan", "null", "none", "\\n", "#n/a", "<na>"];

/// Whether `text` stands for a missing value in a column that cannot hold it.
pub(super) fn is_usual_mark(text: &str) -> bool {
    USUAL_MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text.trim()))
}

/// What is done about a gap in one column.
#[derive(Clone)]
pub(super) enum Remedy {
    Refuse,
    SkipRow,
    Fill(Value),
}

impl Gaps {
    /// Whether `text` is declared to be a gap, in a column of any type.
    #[inline]
    pub(super) fn is_mark(&self, text: &str) -> bool {
        self.marks.iter().any(|mark| mark.trim() == text.trim())
    }

    /// Whether anything but a refusal is declared.
    pub(super) fn has_remedy(&self) -> bool {
        self.policy != GapPolicy::Refuse || !self.fills.is_empty()
    }

    /// No value is filled in for a probability.
    pub(super) fn remedy_for_tag(&self) -> Remedy {
        if self.policy == GapPolicy::SkipRow { Remedy::SkipRow } else { Remedy::Refuse }
    }

    /// A value for this very column wins. Otherwise text takes a string if there is one, and other
    /// columns take the first value that they can read.
    pub(super) fn remedy(&self, column: &Column, spelling: Spelling) -> Remedy {
        let rank = |fill: &&Fill| (fill.column.is_none(), fill.is_string != is_text(column.ty));
        let is_usable =
            |fill: &&Fill| fill.is_for(column) && spelling.parse(column.ty, &fill.text).is_some();
        let fill = self.fills.iter().filter(is_usable).min_by_key(rank);
        match (fill.and_then(|it| spelling.parse(column.ty, &it.text)), self.policy) {
            (Some(value), _) => Remedy::Fill(value),
            (None, GapPolicy::SkipRow) => Remedy::SkipRow,
            (None, GapPolicy::KeepAsText) if is_text(column.ty) => {
                Value::parse(column.ty, "").map_or(Remedy::Refuse, Remedy::Fill)
            }
            (None, _) => Remedy::Refuse,
        }
    }
}

impl Fill {
    fn is_for(&self, column: &Column) -> bool {
        let name = column.name.as_deref().unwrap_or_default();
        self.column.as_ref().is_none_or(|it| it.eq_ignore_ascii_case(name))
    }
}

/// How many gaps have been remedied.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct GapCount {
    pub skipped_rows: usize,
    pub filled_cells: usize,
}

impl GapCount {
    pub fn guesses(self) -> impl Iterator<Item = Guess> {
        let skipped = (self.skipped_rows > 0).then_some(Guess::SkippedGaps(self.skipped_rows));
        let filled = (self.filled_cells > 0).then_some(Guess::FilledGaps(self.filled_cells));
        skipped.into_iter().chain(filled)
    }
}

impl AddAssign for GapCount {
    fn add_assign(&mut self, other: Self) {
        self.skipped_rows += other.skipped_rows;
        self.filled_cells += other.filled_cells;
    }
}
