//! Going through all of delimited text, to profile its fields and to find its comments.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::Mutex;

use foldhash::HashSet;

use super::cut::Mark;
use super::profile::{Family, Profile};
use crate::files::assembly::{for_each_in_parallel, pieces_for_threads};
use crate::files::blocks::{Block, for_each_block};
use crate::files::error::{FileProblem, LocatedProblem};
use crate::files::layout::Layout;
use crate::files::record::{self, Field, Syntax, fields_of, line_end, skip_line_ends};
use crate::files::text::FileText;

/// What is looked for.
pub(super) struct Scan<'a> {
    /// It starts with the first record, which may be a header and is left out.
    pub text: &'a FileText<'a>,
    pub syntax: Syntax,
    pub width: usize,
    pub layout: Layout<'a>,
    /// The texts of which it matters whether any later field repeats one.
    pub watched: HashSet<&'a str>,
}

/// What has been found.
#[derive(Clone, Default)]
pub(super) struct Tally {
    pub profiles: Vec<Profile>,
    pub repeats_watched: bool,
    /// What starts the lines that may be comments.
    marks: Vec<u8>,
    /// The profiles of those among them that could be records too.
    marked: Vec<Profile>,
    has_sure_comment: bool,
    /// What starts records such as `#f00,red`, and so cannot mark a comment.
    marks_of_records: Vec<u8>,
}

impl Tally {
    fn new(width: usize) -> Self {
        let profiles = vec![Profile::default(); width];
        Self { marked: profiles.clone(), profiles, ..Self::default() }
    }

    fn merge(mut self, later: Self) -> Self {
        let own = self.profiles.iter_mut().chain(&mut self.marked);
        own.zip(later.profiles.iter().chain(&later.marked)).for_each(|(it, later)| it.merge(later));
        later.marks.into_iter().for_each(|mark| add(&mut self.marks, mark));
        later.marks_of_records.into_iter().for_each(|mark| add(&mut self.marks_of_records, mark));
        self.repeats_watched |= later.repeats_watched;
        self.has_sure_comment |= later.has_sure_comment;
        self
    }

    /// Decides whether the marked lines are comments, and gives their marks if so. They are if one
    /// cannot be a record, or has words where records have other values.
    pub fn settle_comments(&mut self, syntax: Syntax, first: &str) -> Vec<u8> {
        let has_words = |(records, marked): (&Profile, &Profile)| {
            records.family().is_some_and(|it| it != Family::Text)
                && marked.family() == Some(Family::Text)
        };
        let starts_record = |mark: &u8| {
            self.marks_of_records.contains(mark) || first.as_bytes().first() == Some(mark)
        };
        let are_comments = self.has_sure_comment
            || syntax.spacing.is_some()
            || self.profiles.iter().zip(&self.marked).any(has_words);
        if are_comments && !self.marks.iter().any(starts_record) {
            return self.marks.clone();
        }
        self.profiles.iter_mut().zip(&self.marked).for_each(|(it, marked)| it.merge(marked));
        Vec::new()
    }
}

fn add(marks: &mut Vec<u8>, mark: u8) {
    if !marks.contains(&mark) {
        marks.push(mark);
    }
}

impl Scan<'_> {
    /// As in reading, one thread goes through the file again if a piece fails.
    pub fn run(&self) -> Result<Tally, LocatedProblem> {
        self.in_parallel().map_or_else(|| self.piece(self.text.extent.clone()), Ok)
    }

    /// Fails if the quoting is at fault.
    pub fn run_for_quotes(&self) -> Result<(), LocatedProblem> {
        let is_about_quotes = |it: &LocatedProblem| {
            matches!(it.problem, FileProblem::OpenQuote | FileProblem::TextAfterQuote)
        };
        self.run().err().filter(is_about_quotes).map_or(Ok(()), Err)
    }

    fn in_parallel(&self) -> Option<Tally> {
        let (threads, pieces) = pieces_for_threads(self.text, self.text.extent.clone())?;
        let tallies = Mutex::new(BTreeMap::new());
        for_each_in_parallel(self.text.settings, threads, pieces.len(), &|at| {
            let tally = self.piece(pieces[at].clone()).ok()?;
            tallies.lock().ok()?.insert(at, tally);
            Some(())
        })?;
        tallies.into_inner().ok()?.into_values().reduce(Tally::merge)
    }

    fn piece(&self, piece: Range<u64>) -> Result<Tally, LocatedProblem> {
        let (mut tally, mut is_first) =
            (Tally::new(self.width), piece.start == self.text.extent.start);
        for_each_block(self.text, piece, |block| {
            Ok(ControlFlow::Continue(self.block(block, &mut is_first, &mut tally)?))
        })?;
        Ok(tally)
    }

    /// Tells how many bytes the whole records in `block` take.
    fn block(
        &self,
        block: Block<'_>,
        is_first: &mut bool,
        tally: &mut Tally,
    ) -> Result<usize, LocatedProblem> {
        let (bytes, mut at, mut fields) = (block.text.as_bytes(), 0, Vec::new());
        loop {
            at = skip_line_ends(bytes, at);
            let Some(&first) = bytes.get(at) else { return Ok(at) };
            let may_be_comment =
                matches!(first, b'#' | b'%' | b'/') && self.layout.comment_marks.is_none();
            if self.layout.is_comment_mark(first)
                || may_be_comment
                    && !*is_first
                    && self.takes_comment(&block.text[at..line_end(bytes, at)], tally)
            {
                at = line_end(bytes, at);
                continue;
            }
            let Some(end) = record::split(block, at, self.syntax, &mut fields)? else {
                return Ok(at);
            };
            let is_blank = fields.iter().all(|it| it.text.trim_start().is_empty());
            if fields.len() != self.width && !is_blank {
                let (expected, found) = (self.width, fields.len());
                return Err(block.fault(
                    at,
                    match *is_first {
                        true => FileProblem::FirstFieldCount { expected, found },
                        false => FileProblem::FieldCount { expected, found },
                    },
                ));
            }
            if !std::mem::take(is_first) && !is_blank {
                self.take_record(&fields, tally);
            }
            at = end;
        }
    }

    #[inline]
    fn take_record(&self, fields: &[Field<'_>], tally: &mut Tally) {
        for (field, profile) in fields.iter().zip(&mut tally.profiles) {
            profile.add_text(&field.text, &self.layout);
        }
        if !self.watched.is_empty() && !tally.repeats_watched {
            tally.repeats_watched = fields.iter().any(|it| self.watched.contains(&*it.text));
        }
    }

    /// Sets `line` aside if it may be a comment.
    fn takes_comment(&self, line: &str, tally: &mut Tally) -> bool {
        let (first, fields) =
            (line.as_bytes()[0], fields_of(line, self.syntax).unwrap_or_default());
        let is_full = fields.len() == self.width;
        let is_comment = match Mark::of(line) {
            Some(Mark::Clear) => true,
            Some(Mark::Doubtful) => {
                !is_full && (fields.len() == 1 || self.syntax.spacing.is_some())
            }
            None => false,
        };
        add(if is_comment { &mut tally.marks } else { &mut tally.marks_of_records }, first);
        tally.has_sure_comment |= is_comment && !is_full;
        for (field, profile) in
            fields.iter().zip(&mut tally.marked).filter(|_| is_comment && is_full)
        {
            profile.add_text(field, &self.layout);
        }
        is_comment
    }
}
