//! The languages that tidelog reads, and the driver that makes one program of texts in any of them.
//!
//! Each language has a folder, which goes from text to a syntax tree, through the language's own checks,
//! to the engine's [`Program`](tidelog_engine::Program). None of them evaluates a rule. A folder offers
//! itself through the `Frontend` trait, and the list at the end of this file is the only place that names
//! them all. No language imports another: they meet through the relations that they declare and through
//! a table of functions. What they share lies in `common`. `docs/adding-a-language.md` builds a small one.
//!
//! [`compile`] translates a set of texts. The result is immutable and cheap to clone, and
//! [`Compiled::edit`] derives the next version from it by translating only what the edit touches.
//!
//! This crate serves the other tidelog crates. Programs that embed tidelog use the `tidelog` crate.
//!
//! ```
//! use tidelog_frontends::{Edit, FileLoader, Language, Source, Sources, compile};
//!
//! let mut sources = Sources::default();
//! let text = "rel edge = {(1, 2)}  rel path(a, b) = edge(a, b)";
//! let unit = sources.add(Source::named("example", Language::Scallop, text));
//! let first = compile(&mut sources, &[unit], &[], &mut FileLoader).unwrap();
//! assert_eq!(first.program.rules.len(), 1);
//!
//! let line = "rel path(a, c) = path(a, b) and edge(b, c)";
//! let unit = sources.add(Source::named("line", Language::Scallop, line));
//! let second = first.edit(&mut sources, Edit::Add(&[unit]), &mut FileLoader).unwrap();
//! assert_eq!(second.program.difference(&first.program).rules().added.len(), 1);
//! assert_eq!(second.items_compiled, 1);
//! ```

mod collins;
mod common;
mod compile;
mod frontend;
mod geoscript;
mod language;
mod penrose;
mod scallop;
mod souffle;
#[cfg(test)]
mod tiny;

pub use common::checks::Checks;
pub use common::diagnostic::{Diagnostic, Label, Severity};
pub use common::foreign::{ForeignFunction, ForeignPredicate, ForeignType};
pub use common::functors::Functors;
pub use common::limits::Limits;
pub use common::loader::{FileLoader, Imports, Infer, Loader};
pub use common::output::{Destination, Framing, Output, RowWriter};
pub use common::prompt::{Doubt, Intent, Lookup, Message, Patterns, Question, Wording};
pub use common::rules::{RuleId, SourceRule};
pub use common::sources::{FilesRead, Location, Source, Sources};
pub use common::translation::{Annotations, InsertionOrder, Listed};
pub use compile::{Compiled, Edit, compile};
pub use language::{Token, TokenKind};
pub use scallop::{FILE_OPTIONS, inferred};
pub use souffle::{Dialect, WordSize, standalone_text as standalone_souffle};

/// Tells builds of this crate apart. The processes of a cluster all run its code, and compare this.
pub const SOURCE_CHECKSUM: &str = env!("SOURCE_CHECKSUM");

/// The language of queries and edits of facts, wherever the language at hand has none of its own.
const USUAL_QUERY_LANGUAGE: Language = Language::Scallop;

// Each line gives the name that `:lang` and saved files use, the extensions of files, and the frontend.
language::languages! {
    /// Scallop, and the classic Datalog of textbooks.
    Scallop: "scallop", ["scl", "datalog", "pl"], scallop::Scallop;
    /// Penrose's types, predicates and functions.
    Domain: "domain", ["domain", "dsl"], penrose::Penrose;
    /// Penrose's objects and facts.
    Substance: "substance", ["substance", "sub"], penrose::Penrose;
    /// Penrose's selectors, collectors and fields.
    Style: "style", ["style", "sty"], penrose::Penrose;
    /// Geo-AID's constructions and constraints.
    GeoScript: "geo", ["geo"], geoscript::GeoScript;
    /// Functions for rules, and actors.
    Collins: "collins", ["col"], collins::Collins;
    /// Soufflé's Datalog.
    Souffle: "souffle", ["dl"], souffle::Souffle;
    /// The example of `docs/adding-a-language.md`.
    #[cfg(test)]
    Tiny: "tiny", ["tiny"], tiny::Tiny;
}
