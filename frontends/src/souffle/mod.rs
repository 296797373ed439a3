//! Soufflé, as version 2.5 reads it. `docs/souffle.md` tells its users what differs.
//!
//! A program goes through these passes. Take `.decl path(a: Node, b: Node)` and
//! `path(a, c) :- edge(a, c); path(a, b), edge(b, c).`, both within a component that has the instance `g`:
//!
//! | Pass | What it does |
//! |---|---|
//! | `preprocess`, `syntax`, `read` | replace macros and includes, and parse the text that results |
//! | `components` | copies the items for the instance, in which `path` becomes `g.path` |
//! | `types`, `schema` | find that `Node` is of the kind `number`, so that both columns are `i32` |
//! | `normal` | makes one rule of each side of the `;`, and checks that `a` and `c` are grounded in both |
//! | `kinds`, `strata` | check the kinds of the variables, and that no cycle passes a negation |
//! | `lower` | writes the engine's rules |
//! | `io` | turns `.input` and `.output` into files with a format of their own |

mod bound;
mod components;
mod dialect;
mod functions;
mod io;
mod kinds;
mod lower;
mod normal;
mod preprocess;
mod prompt;
mod read;
mod schema;
mod standalone;
mod strata;
mod syntax;
mod translate;
mod types;
mod wording;

pub use self::dialect::{Dialect, WordSize};
pub use self::standalone::standalone_text;
use self::syntax::editing;
use crate::common::context::Context;
use crate::common::translation::Translation;
use crate::frontend::{Frontend, QueryReader};
use crate::{Language, Token};

/// The passes recurse over the syntax tree, whose depth is limited. An unoptimised build needs this much for it.
const STACK_BYTES: usize = 128 << 20;

fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_BYTES / 2, STACK_BYTES, work)
}

pub(crate) struct Souffle;

impl Frontend for Souffle {
    fn declare(&self, context: &mut Context<'_>) -> Option<Translation> {
        let has_text = !context.own_units().is_empty();
        has_text.then(|| with_stack(|| translate::translate(context)))?
    }

    fn queries(&self) -> Option<&dyn QueryReader> {
        Some(self)
    }

    fn tokens(&self, _: Language, text: &str) -> Vec<Token> {
        editing::tokens(text)
    }

    fn starts_statement(&self, text: &str) -> bool {
        editing::starts_statement(text)
    }

    fn is_incomplete(&self, _: Language, text: &str) -> bool {
        editing::is_incomplete(text)
    }

    fn words(&self, _: Language) -> Vec<String> {
        editing::words()
    }
}
