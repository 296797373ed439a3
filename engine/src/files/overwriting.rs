//! What a fact file would lose if rows were written over it.

use std::path::Path;

use super::error::FileProblem;
use super::findings::Surplus;
use super::format::Format;
use super::layout::{HeaderRow, Layout};
use super::spelling::Rounding;
use super::{FactReader, FileSplit, Reading};
use crate::{Column, FactFile, FieldSelection, FileKind, FilePart, LeadingTag, OutputFile};

impl FactReader {
    /// What would be lost if `target` replaced the file that is read as `file`, in words that follow
    /// "it would lose". `None` means that the file holds nothing but rows, that those are about to be
    /// replaced by their own relation's (`is_own`) or are none, and that `file` would read the new ones.
    pub fn loss(
        &self,
        target: &OutputFile,
        is_own: bool,
        file: &FactFile,
        path: &Path,
        columns: &[Column],
        reading: Reading,
    ) -> Option<String> {
        let mut layout = Layout::of(file, columns, reading.usual_header());
        let rows = || format!("the rows of `{}`", file.subject());
        let is_empty = path.metadata().is_ok_and(|it| it.len() == 0);
        if !is_own && !is_empty {
            return Some(rows());
        }
        if file.format.is_some() {
            return Some("the format by which it is read".into());
        }
        if let Some(loss) = declared_loss(target, path, layout) {
            return Some(loss);
        }
        (layout.spelling.rounding, layout.drops_rows) = (Rounding::None, true);
        match self.read_one_version(path, layout, FileSplit::WHOLE) {
            Ok((_, findings)) => findings.surplus.as_ref().map(Surplus::to_string),
            Err(fault) => Some(match &fault.problem {
                FileProblem::Rounded { found, value } => {
                    format!("digits of {found}, which was loaded as {value}")
                }
                // The write is cancelled too, and says so.
                FileProblem::Cancelled => return None,
                _ => format!("what cannot be read as {} ({})", rows(), fault.in_file(path)),
            }),
        }
    }
}

/// What the options alone show.
fn declared_loss(target: &OutputFile, path: &Path, layout: Layout<'_>) -> Option<String> {
    let written = Format::of(&target.path, target.delimiter);
    let is_guessed = layout.delimiter.is_none() && target.delimiter.is_none();
    let binary = FileKind::by_signature(path).filter(|it| it.is_binary());
    let is_readable = match (Format::of(path, layout.delimiter), written) {
        _ if binary.or(target.binary_kind()).is_some() => binary == target.binary_kind(),
        _ if layout.kind.is_some_and(|it| Some(it) != FileKind::by_extension(path)) => false,
        (Format::Delimited(_), Format::Delimited(_)) if is_guessed => true,
        (read, written) => read == written,
    };
    let declared = |option: &str| format!("the form that the option `{option}` declares");
    Some(match () {
        () if *layout.selection != FieldSelection::All => {
            "its header, and any field that was not loaded".into()
        }
        () if layout.header == HeaderRow::Present => Surplus::Header.to_string(),
        () if layout.leading_tag == LeadingTag::Dropped => {
            "the probability of each row, which was not loaded".into()
        }
        () if layout.leading_tag == LeadingTag::Kept => "the tags of its statements".into(),
        () if layout.skipped_lines > 0 => "the lines at its top, which were not loaded".into(),
        () if layout.gaps.has_remedy() => {
            "its gaps, and the rows that were left out for them".into()
        }
        () if matches!(layout.part, Some(FilePart::Query(_))) => "what its query leaves out".into(),
        () if !is_readable => "the delimiter or format by which it is read".into(),
        () if layout.encoding.is_some_and(|it| !it.is_utf8()) => declared("encoding"),
        () if layout.quoting == Some(false) => declared("quote"),
        () if layout.comment_marks.is_some_and(|it| !it.is_empty()) => declared("comment"),
        () => return None,
    })
}
