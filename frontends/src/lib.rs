//! The languages that tidelog reads. Each has a folder that goes from text to a syntax tree, through
//! its checks, to the engine's [`Program`](tidelog_engine::Program). None of them evaluates a rule.
//!
//! This crate serves the other tidelog crates. Programs that embed tidelog use the `tidelog` crate.
//!
//! ```
//! use tidelog_frontends::{FileLoader, Language, Source, Sources, compile};
//!
//! let mut sources = Sources::default();
//! let text = "rel edge = {(1, 2)}  rel path(a, b) = edge(a, b)";
//! let unit = sources.add(Source::named("example", Language::Scallop, text));
//! let compiled = compile(&mut sources, &[unit], &[], &mut FileLoader).unwrap();
//! assert_eq!(compiled.program.rules.len(), 1);
//! ```

mod checks;
mod collins;
mod compile;
mod diagnostic;
mod geoscript;
mod hash;
mod iterators;
mod language;
mod limits;
mod loader;
mod names;
mod nesting;
mod output;
mod penrose;
mod prompt;
mod scallop;
mod sources;
mod variables;

pub use checks::Checks;
pub use compile::{Compiled, InsertionOrder, Listed, RuleId, SourceRule, compile};
pub use diagnostic::{Diagnostic, Label, Severity};
pub use language::{Language, Token, TokenKind};
pub use limits::Limits;
pub use loader::{FileLoader, Loader};
pub use prompt::{Lookup, Message, Patterns, Question, Wording};
pub use scallop::FILE_OPTIONS;
pub use sources::{FilesRead, Location, Source, Sources};

/// Tells builds of this crate apart. The processes of a cluster all run its code, and compare this.
pub const SOURCE_CHECKSUM: &str = env!("SOURCE_CHECKSUM");
