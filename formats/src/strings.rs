//! Bytes as strings, since no column holds bytes.

use std::fmt::Write;

use tidelog_engine::Text;

/// Bytes that are declared to be text.
#[inline]
pub fn text(bytes: &[u8]) -> Text {
    str::from_utf8(bytes).map_or_else(|_| blob(bytes), Text::new)
}

/// As [`text`] for each. Checking many short ones together takes a fraction of the time.
#[cfg(feature = "parquet")]
pub fn texts(all: &[&[u8]]) -> Vec<Text> {
    let (joined, mut end) = (all.concat(), 0);
    let joined = str::from_utf8(&joined).unwrap_or_default();
    let next = |bytes: &&[u8]| {
        end += bytes.len();
        joined.get(end - bytes.len()..end).map_or_else(|| text(bytes), Text::new)
    };
    all.iter().map(next).collect()
}

/// What is readable stays, and any other byte or a backslash is written as `\xFF`, so nothing is lost.
pub fn blob(bytes: &[u8]) -> Text {
    let mut text = String::with_capacity(bytes.len());
    let escape = |text: &mut String, bytes: &[u8]| {
        bytes.iter().for_each(|it| _ = write!(text, "\\x{it:02X}"))
    };
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character.is_ascii_control() || character == '\\' {
                true => escape(&mut text, &[character as u8]),
                false => text.push(character),
            }
        }
        escape(&mut text, chunk.invalid());
    }
    Text::new(&text)
}
