//! The C preprocessor, through which a Soufflé program passes first.
//!
//! It works on C's tokens, and gives a new text that is then scanned as Soufflé. With
//! `#define EDGE(a, b) edge(a, b).`, the line `EDGE(1, 2)` becomes `edge(1, 2).`. An error in that text marks
//! `EDGE(1, 2)`, because the [`Expanded`] text knows where each of its parts was written.

mod condition;
mod expanded;
mod line;
mod macros;
mod tokens;

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{SourceId, Span};

pub use self::expanded::Expanded;
pub use self::line::Definitions;
use self::macros::Macros;
pub use self::tokens::quoted;
use self::tokens::{Kind, Token, trimmed};
use super::Dialect;
use crate::common::context::Context;
use crate::common::diagnostic::Checked;
use crate::{Diagnostic, Language, Source, Sources};

const DEEPEST_INCLUDE: usize = 200;

/// Its macros last from one text to the next.
pub struct Preprocessor {
    pub dialect: Dialect,
    macros: Macros,
    /// The files that have said `#pragma once` or `.once`.
    seen_once: HashSet<PathBuf>,
    /// How many files are being read, one within the other.
    depth: usize,
}

/// An `#if` that has not ended yet.
struct Conditional {
    span: Span,
    is_active: bool,
    /// Whether no later branch can be taken, because one has been or because all of it is skipped.
    is_decided: bool,
    has_else: bool,
}

/// Where an included file is looked for first.
#[derive(Clone, Copy, PartialEq)]
pub enum Search {
    BesideIncluder,
    InFolders,
}

impl Preprocessor {
    pub fn new(dialect: Dialect) -> Checked<Self> {
        let (mut macros, span) = (Macros::default(), Span::default());
        let word_size = ("RAM_DOMAIN_SIZE".to_owned(), dialect.word_size.bits().to_string());
        for (name, body) in [&word_size].into_iter().chain(&dialect.macros) {
            let defined = tokens::scan(&format!("{name} {body}"), span)
                .and_then(|it| macros.define(&it, span));
            defined.map_err(|error| {
                Diagnostic::error(format!("cannot define the macro `{name}`: {}", error.message))
            })?;
        }
        Ok(Self { dialect, macros, seen_once: HashSet::default(), depth: 0 })
    }

    pub fn run(&mut self, unit: SourceId, context: &mut Context<'_>) -> Checked<Expanded> {
        context.sources.get(unit).map_or(Ok(()), Source::check_size)?;
        let (whole, mut out) = (context.sources.span(unit), Expanded::default());
        if !self.dialect.preprocesses {
            return Ok(Expanded::verbatim(context.sources.text(whole), whole));
        }
        self.file(unit, &mut out, context)?;
        out.push("", Span { start: whole.end, ..whole }, true);
        Ok(out)
    }

    fn file(&mut self, file: SourceId, out: &mut Expanded, context: &mut Context<'_>) -> Checked {
        let whole = context.sources.span(file);
        let all = tokens::scan(context.sources.text(whole), whole)?;
        let (mut open, mut text) = (Vec::<Conditional>::new(), Vec::new());
        let outer_shift = std::mem::take(&mut self.macros.line_shift);
        for line in all.split_inclusive(|it| it.kind == Kind::LineEnd) {
            match trimmed(line) {
                [hash, rest @ ..] if hash.is("#") => {
                    self.flush(&mut text, out, context.sources)?;
                    let span = hash.span.to(rest.last().unwrap_or(hash).span);
                    self.directive(trimmed(rest), span, &mut open, out, context)?;
                }
                _ if open.iter().all(|it| it.is_active) => text.extend_from_slice(line),
                _ => {}
            }
        }
        self.flush(&mut text, out, context.sources)?;
        self.macros.line_shift = outer_shift;
        open.pop()
            .map_or(Ok(()), |it| Err(Diagnostic::error("this has no `#endif`").at(it.span).into()))
    }

    fn flush(&mut self, text: &mut Vec<Token>, out: &mut Expanded, sources: &Sources) -> Checked {
        for token in self.macros.expand(std::mem::take(text), sources)? {
            out.push(&token.text, token.span, sources.text(token.span) == &*token.text);
        }
        Ok(())
    }

    fn directive(
        &mut self,
        tokens: &[Token],
        span: Span,
        open: &mut Vec<Conditional>,
        out: &mut Expanded,
        context: &mut Context<'_>,
    ) -> Checked {
        let Some((word, rest)) =
            tokens.split_first().map(|(word, rest)| (&*word.text, trimmed(rest)))
        else {
            return Ok(());
        };
        let error = |message: String| Box::new(Diagnostic::error(message).at(span));
        let name = || {
            rest.first()
                .filter(|it| it.kind == Kind::Name)
                .map(|it| &*it.text)
                .ok_or_else(|| error(format!("`#{word}` needs the name of a macro")))
        };
        let (is_active, said) =
            (open.iter().all(|it| it.is_active), || rest.iter().map(|it| &it.text).join(""));
        match word {
            "if" | "ifdef" | "ifndef" => {
                let holds = match word {
                    _ if !is_active => false,
                    "if" => condition::holds(rest, &mut self.macros, span, context.sources)?,
                    _ => self.macros.is_defined(name()?) == (word == "ifdef"),
                };
                open.push(Conditional {
                    span,
                    is_active: holds,
                    is_decided: holds || !is_active,
                    has_else: false,
                });
            }
            "elif" | "else" => {
                let it = open
                    .last_mut()
                    .filter(|it| !it.has_else)
                    .ok_or_else(|| error(format!("this `#{word}` follows no `#if` or `#elif`")))?;
                it.has_else = word == "else";
                it.is_active = !it.is_decided
                    && (it.has_else
                        || condition::holds(rest, &mut self.macros, span, context.sources)?);
                it.is_decided |= it.is_active;
            }
            "endif" => _ = open.pop().ok_or_else(|| error("this `#endif` ends no `#if`".into()))?,
            _ if !is_active => {}
            "define" => self.macros.define(rest, span)?,
            "undef" => self.macros.undefine(name()?),
            "include" => self.include(rest, span, out, context)?,
            "error" => return Err(error(format!("the program says: #error {}", said()))),
            "warning" => context
                .report
                .add(Diagnostic::warning(format!("the program says: {}", said())).at(span)),
            "pragma" if said() == "once" => _ = self.is_first_visit(span.source, context),
            "pragma" => {}
            "line" => {
                let expanded = self.macros.expand(rest.to_vec(), context.sources)?;
                let next: i64 = trimmed(&expanded)
                    .first()
                    .and_then(|it| it.text.parse().ok())
                    .ok_or_else(|| error("`#line` needs a number".into()))?;
                self.macros.line_shift =
                    next - 1 - context.sources.location(span).map_or(0, |it| it.line as i64);
            }
            _ => {
                let known = [
                    "define", "undef", "include", "if", "ifdef", "ifndef", "elif", "else", "endif",
                    "error", "warning",
                ];
                return Err(error(format!("unknown directive `#{word}`"))
                    .suggest(word, known)
                    .into());
            }
        }
        Ok(())
    }

    fn include(
        &mut self,
        tokens: &[Token],
        span: Span,
        out: &mut Expanded,
        context: &mut Context<'_>,
    ) -> Checked {
        let is_literal = tokens.first().is_some_and(|it| it.kind == Kind::String || it.is("<"));
        let tokens = if is_literal {
            tokens.to_vec()
        } else {
            self.macros.expand(tokens.to_vec(), context.sources)?
        };
        let text = trimmed(&tokens).iter().map(|it| &it.text).join("");
        let within = |open, close| text.strip_prefix(open)?.strip_suffix(close);
        let found = within('"', '"')
            .map(|it| (it, Search::BesideIncluder))
            .or(within('<', '>').map(|it| (it, Search::InFolders)));
        let (name, search) = found.ok_or_else(|| {
            Diagnostic::error("`#include` needs a file name in quotes or in `<…>`").at(span)
        })?;
        let file = self.enter(name, search, span, context)?;
        let is_new = identity(file, context).is_none_or(|it| !self.seen_once.contains(&it));
        let outcome = if is_new { self.file(file, out, context) } else { Ok(()) };
        self.leave();
        out.push("\n", span, false);
        outcome
    }

    /// Notes that `file` wants to be read once, and tells whether this is that time.
    pub fn is_first_visit(&mut self, file: SourceId, context: &mut Context<'_>) -> bool {
        identity(file, context).is_none_or(|it| self.seen_once.insert(it))
    }

    /// Finds and loads the file that is named at `span`. Call [`leave`](Self::leave) when it has been read.
    pub fn enter(
        &mut self,
        name: &str,
        search: Search,
        span: Span,
        context: &mut Context<'_>,
    ) -> Checked<SourceId> {
        let error = |message: String| Diagnostic::error(message).at(span);
        if self.depth >= DEEPEST_INCLUDE {
            let message = format!("files are included more than {DEEPEST_INCLUDE} levels deep");
            return Err(error(message)
                .help("a file that includes itself needs `#pragma once` or `.once`")
                .into());
        }
        let beside = context.sources.get(span.source).and_then(Source::path).and_then(Path::parent);
        let folders = beside.filter(|_| search == Search::BesideIncluder).into_iter();
        let folders = folders
            .chain(self.dialect.include_folders.iter().map(PathBuf::as_path))
            .chain([Path::new("")]);
        let paths = folders.map(|it| it.join(name)).unique().collect_vec();
        for path in &paths {
            let unreadable = |cause| error(format!("cannot read {}: {cause}", path.display()));
            if let Some(text) = context.loader.read_if_present(path).map_err(unreadable)? {
                // Files that include each other twice would otherwise take exponential time.
                self.macros.note_made(64 + text.len() / 8, span, context.sources)?;
                let source = Source::file(path, Language::Souffle, text);
                source.check_size()?;
                self.depth += 1;
                return Ok(context.sources.add(source));
            }
        }
        let sought = paths.iter().map(|it| it.display()).join(", then ");
        Err(error(format!("cannot find `{name}`"))
            .note(format!("looked for {sought}"))
            .help("`-I DIR` adds a folder to look in")
            .into())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

fn identity(file: SourceId, context: &mut Context<'_>) -> Option<PathBuf> {
    Some(context.loader.identity(context.sources.get(file)?.path()?))
}
