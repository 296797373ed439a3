//! A textbook's program in a file whose name ends in `.dl`, as Soufflé's do.
//!
//! Soufflé needs a declaration for every relation. So if no such file has a directive, none of them can be
//! Soufflé's, and they are read as Scallop, which takes the classic form. An `import` does that whatever the name.

use std::fs;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tidelog::{Language, Token, TokenKind, Value};

/// If the `.dl` files among `files` are a textbook's, the other files, and the Scallop text that imports those.
pub fn split(files: &[PathBuf]) -> Option<(Vec<&PathBuf>, String)> {
    let (named_so, others): (Vec<_>, Vec<_>) =
        files.iter().partition(|it| Language::of_path(it) == Some(Language::Souffle));
    let import = |path: &&PathBuf| {
        Some(format!("import {}", Value::from(path.to_str().filter(|_| is_textbooks(path))?)))
    };
    let imports: Vec<String> = named_so.iter().map(import).collect::<Option<_>>()?;
    (!imports.is_empty()).then(|| (others, imports.iter().join("\n")))
}

/// Whether the file says something, and has neither a directive nor a line for the preprocessor.
fn is_textbooks(path: &Path) -> bool {
    // A pipe could be read only once. Without its zero bytes, UTF-16 shows its directives too.
    let Some(mut bytes) = path.is_file().then(|| fs::read(path).ok()).flatten() else {
        return false;
    };
    bytes.retain(|&byte| byte != 0);
    let text = String::from_utf8_lossy(&bytes);
    let is_for_preprocessor =
        |line: &str| line.trim_start_matches(|it: char| !it.is_ascii_graphic()).starts_with('#');
    // This spares nearly all of Soufflé's programs a second reading.
    if text.starts_with(".decl ")
        || text.contains("\n.decl ")
        || text.split(['\n', '\r']).any(is_for_preprocessor)
    {
        return false;
    }
    let tokens = Language::Souffle.tokens(&text);
    let is_directive =
        |it: &Token| it.kind == TokenKind::Keyword && text[it.range.clone()].starts_with('.');
    tokens.iter().any(|it| it.kind == TokenKind::Name) && !tokens.iter().any(is_directive)
}
