//! The text that the preprocessor gives, and where each part of it was written.

use tidelog_engine::Span;

/// The parser reads this text, and asks for the [origin](Self::origin) of what it finds.
#[derive(Default)]
pub struct Expanded {
    pub text: String,
    pieces: Vec<Piece>,
}

/// The part of the text from `start` to the next piece.
struct Piece {
    start: u32,
    origin: Span,
    /// Whether it is a copy of its origin, byte for byte. Otherwise it is what a macro has made of that.
    is_copy: bool,
}

impl Expanded {
    /// A `text` that is written at `whole`, as it stands.
    pub fn verbatim(text: &str, whole: Span) -> Self {
        let mut expanded = Self::default();
        expanded.push(text, whole, true);
        expanded
    }

    pub fn push(&mut self, text: &str, origin: Span, is_copy: bool) {
        match self.pieces.last_mut() {
            Some(last) if !is_copy && !last.is_copy && last.origin == origin => {}
            Some(last)
                if is_copy
                    && last.is_copy
                    && (last.origin.source, last.origin.end) == (origin.source, origin.start) =>
            {
                last.origin.end = origin.end;
            }
            _ => self.pieces.push(Piece { start: self.text.len() as u32, origin, is_copy }),
        }
        self.text.push_str(text);
    }

    /// Where the part of the text at `span` was written. If it ends in another file, only its start counts.
    pub fn origin(&self, span: Span) -> Span {
        let at = |offset: u32| {
            let position = self.pieces.partition_point(|it| it.start <= offset);
            let Some(piece) = self.pieces[..position].last() else { return span };
            let start = (piece.origin.start + (offset - piece.start)).min(piece.origin.end);
            let end = (start + 1).min(piece.origin.end);
            if piece.is_copy { Span { start, end, ..piece.origin } } else { piece.origin }
        };
        let (first, last) = (at(span.start), at(span.end.saturating_sub(1).max(span.start)));
        if first.source == last.source && first.end <= last.end {
            Span { end: last.end, ..first }
        } else {
            first
        }
    }
}
