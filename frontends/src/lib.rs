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

mod collins;
mod common;
mod compile;
mod geoscript;
mod language;
mod penrose;
mod scallop;

pub use common::checks::Checks;
pub use common::diagnostic::{Diagnostic, Label, Severity};
pub use common::limits::Limits;
pub use common::loader::{FileLoader, Loader};
pub use common::prompt::{Lookup, Message, Patterns, Question, Wording};
pub use common::sources::{FilesRead, Location, Source, Sources};
pub use compile::{Compiled, InsertionOrder, Listed, RuleId, SourceRule, compile};
pub use language::{Language, Token, TokenKind};
pub use scallop::FILE_OPTIONS;

/// Tells builds of this crate apart. The processes of a cluster all run its code, and compare this.
pub const SOURCE_CHECKSUM: &str = env!("SOURCE_CHECKSUM");
