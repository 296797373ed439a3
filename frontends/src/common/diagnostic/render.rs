//! The one renderer, in the manner of rustc.

use std::ops::Range;

use codespan_reporting::diagnostic as report;
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, Chars, Config, termcolor};
use tidelog_engine::{SourceId, Span};

use super::{Diagnostic, Severity};
use crate::{Source, Sources};

/// A longer line, as generated programs have, is named and not shown.
const LONGEST_SHOWN_LINE: usize = 400;

impl Diagnostic {
    /// The message, the marked lines and the notes, ending in one line break.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let config = Config { chars: Chars::ascii(), ..Config::default() };
        let mut buffer =
            if colour { termcolor::Buffer::ansi() } else { termcolor::Buffer::no_color() };
        let report = self.report(sources);
        match term::emit_to_write_style(&mut buffer, &config, &Texts(sources), &report) {
            Ok(()) => {
                let text = String::from_utf8_lossy(buffer.as_slice());
                text.trim_end().lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
            }
            Err(_) => format!("{}\n", self.message),
        }
    }

    fn report(&self, sources: &Sources) -> report::Diagnostic<SourceId> {
        let mut report = match self.severity {
            Severity::Error => report::Diagnostic::error(),
            Severity::Warning => report::Diagnostic::warning(),
        };
        for (index, label) in self.labels.iter().enumerate() {
            let Some(location) = sources.location(label.span) else { continue };
            if is_showable(sources, label.span) {
                let mark =
                    if index == 0 { report::Label::primary } else { report::Label::secondary };
                let mark = mark(label.span.source, label.span.range());
                report.labels.push(mark.with_message(&label.message));
            } else {
                let separator = if label.message.is_empty() { "" } else { ": " };
                report.notes.push(format!("at {location}{separator}{}", label.message));
            }
        }
        report.notes.extend(self.lookalike_help(sources));
        report.notes.extend(self.notes.iter().cloned());
        report.with_message(&self.message)
    }
}

fn is_showable(sources: &Sources, span: Span) -> bool {
    sources.get(span.source).is_some_and(|source| {
        let length = |offset| line_range(source, source.line_index(offset as usize)).len();
        source.text().get(span.range()).is_some()
            && length(span.start).max(length(span.end)) <= LONGEST_SHOWN_LINE
    })
}

fn line_range(source: &Source, line: usize) -> Range<usize> {
    let start = |line| source.line_starts().get(line).copied().unwrap_or(source.text().len());
    start(line)..start(line + 1)
}

struct Texts<'a>(&'a Sources);

impl<'a> Texts<'a> {
    fn get(&self, id: SourceId) -> Result<&'a Source, Error> {
        self.0.get(id).ok_or(Error::FileMissing)
    }
}

impl<'a> Files<'a> for Texts<'a> {
    type FileId = SourceId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: SourceId) -> Result<&'a str, Error> {
        Ok(self.get(id)?.name())
    }

    fn source(&'a self, id: SourceId) -> Result<&'a str, Error> {
        Ok(self.get(id)?.text())
    }

    fn line_index(&'a self, id: SourceId, offset: usize) -> Result<usize, Error> {
        Ok(self.get(id)?.line_index(offset))
    }

    fn line_range(&'a self, id: SourceId, line: usize) -> Result<Range<usize>, Error> {
        Ok(line_range(self.get(id)?, line))
    }
}
