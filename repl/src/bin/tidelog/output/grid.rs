//! Aligned columns that fit a width.

use itertools::Itertools;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::escape_controls;

const GAP: &str = "  ";
/// A column is cut no narrower than this, even if the lines then wrap.
const MIN_CUT_WIDTH: usize = 6;

#[derive(Clone, Copy)]
pub enum Alignment {
    Left,
    Right,
}

pub struct Grid {
    alignments: Vec<Alignment>,
    /// The headings, and then the rows.
    cells: Vec<Vec<String>>,
}

impl Grid {
    pub fn new(
        columns: impl IntoIterator<Item = (impl Into<String>, Alignment)>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        let (headings, alignments) =
            columns.into_iter().map(|(it, side)| (it.into(), side)).unzip();
        let escape = |row: Vec<String>| row.iter().map(|cell| escape_controls(cell)).collect();
        Self { alignments, cells: [headings].into_iter().chain(rows).map(escape).collect() }
    }

    /// The headings and then the rows, with tabs between the cells, for scripts.
    pub fn tab_separated(&self) -> impl Iterator<Item = String> {
        self.cells.iter().map(|row| row.join("\t"))
    }

    pub(super) fn lines(&self, room: usize) -> impl Iterator<Item = String> {
        let widths = self.widths(room);
        let rule = widths.iter().map(|&width| format!("{GAP}{}", "─".repeat(width))).join("");
        let mut lines = self.cells.iter().map(move |row| {
            let cells = itertools::izip!(row, &widths, &self.alignments);
            let line = cells.map(|(cell, &width, &side)| fit(cell, width, side)).join(GAP);
            format!("{GAP}{}", line.trim_end())
        });
        lines.next().into_iter().chain([rule]).chain(lines)
    }

    /// The widest columns give way first, and numbers are never cut.
    fn widths(&self, room: usize) -> Vec<usize> {
        let widest = |column: usize| self.cells.iter().map(|row| row[column].width()).max();
        let mut widths = (0..self.alignments.len()).filter_map(widest).collect_vec();
        let needed: usize = widths.iter().map(|width| width + GAP.len()).sum();
        for _ in room..needed {
            let texts = (widths.iter_mut().zip(&self.alignments))
                .filter_map(|(width, side)| matches!(side, Alignment::Left).then_some(width));
            match texts.max().filter(|width| **width > MIN_CUT_WIDTH) {
                Some(width) => *width -= 1,
                None => break,
            }
        }
        widths
    }
}

fn fit(cell: &str, width: usize, alignment: Alignment) -> String {
    let mut text = cell.to_owned();
    if cell.width() > width {
        let mut used = 0;
        let fits = |character: &char| {
            used += character.width().unwrap_or(0);
            used < width
        };
        text = cell.chars().take_while(fits).chain(['…']).collect();
    }
    let padding = " ".repeat(width.saturating_sub(text.width()));
    match alignment {
        Alignment::Left => text + &padding,
        Alignment::Right => padding + &text,
    }
}
