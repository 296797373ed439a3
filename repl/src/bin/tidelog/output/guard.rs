//! Keeping the control characters in data from steering a terminal.

use std::io::{self, Write};

/// Whether a terminal may take `character` for a command, or let it reorder the text around it.
pub(super) fn is_dangerous(character: char) -> bool {
    character.is_control() && !matches!(character, '\n' | '\t')
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` on one line, with its control characters spelled out.
pub fn escape_controls(text: &str) -> String {
    escape(text, |character| character.is_control() || is_dangerous(character))
}

fn escape(text: &str, is_unwanted: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match is_unwanted(character) {
            true => escaped.extend(character.escape_default()),
            false => escaped.push(character),
        }
    }
    escaped
}

/// A stream that spells out dangerous characters. Each write must be of whole characters.
pub(super) struct Guarded<W> {
    inner: W,
    is_on: bool,
}

impl<W> Guarded<W> {
    pub fn new(inner: W, is_on: bool) -> Self {
        Self { inner, is_on }
    }
}

impl<W: Write> Write for Guarded<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_on {
            return self.inner.write(bytes);
        }
        let text = String::from_utf8_lossy(bytes).replace("\r\n", "\n");
        self.inner.write_all(escape(&text, is_dangerous).as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
