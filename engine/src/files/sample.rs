//! The first records of delimited text, from which everything about it is guessed.

use std::ops::ControlFlow;

use super::blocks::for_each_block;
use super::error::{FileProblem, LocatedProblem, line_ends};
use super::layout::Layout;
use super::record::{self, Syntax, line_end, skip_line_ends};
use super::text::FileText;

const MOST_RECORDS: usize = 200;

#[derive(Default)]
pub(super) struct Sample {
    /// The records that are not blank.
    pub records: Vec<Vec<String>>,
    /// The line on which each starts.
    pub lines: Vec<usize>,
    /// Whether a fault in the quoting ended it.
    pub is_broken: bool,
}

impl Sample {
    /// The records below the first `comments` lines.
    pub fn take(
        text: &FileText<'_>,
        syntax: Syntax,
        mut comments: usize,
        layout: Layout<'_>,
    ) -> Result<Self, LocatedProblem> {
        let mut sample = Self::default();
        for_each_block(text, text.extent.clone(), |block| {
            let (mut at, mut line, mut fields) = (0, block.line, Vec::new());
            while sample.records.len() < MOST_RECORDS {
                let start = skip_line_ends(block.text.as_bytes(), at);
                if let Some(&first) = block.text.as_bytes().get(start)
                    && (comments > 0 || layout.is_comment_mark(first))
                {
                    comments = comments.saturating_sub(1);
                    line += line_ends(&block.text[at..start]);
                    at = line_end(block.text.as_bytes(), start);
                    continue;
                }
                let end = match record::split(block, start, syntax, &mut fields) {
                    Ok(Some(end)) if start < block.text.len() => end,
                    Ok(_) => return Ok(ControlFlow::Continue(start)),
                    Err(_) => {
                        FileProblem::unless_refused()?;
                        sample.is_broken = true;
                        break;
                    }
                };
                line += line_ends(&block.text[at..start]);
                if !layout.is_blank(&fields, end - start) {
                    sample.records.push(record::owned(&mut fields)?);
                    sample.lines.push(line);
                }
                (at, line) = (end, line + line_ends(&block.text[start..end]));
            }
            Ok(ControlFlow::Break(()))
        })?;
        Ok(sample)
    }

    /// Whether `delimiter` could cut these records in another way.
    pub fn may_hold(&self, delimiter: u8) -> bool {
        self.is_broken || self.records.iter().flatten().any(|it| it.as_bytes().contains(&delimiter))
    }
}
