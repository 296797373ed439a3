//! What all the languages share. Nothing here knows any one of them.
//!
//! A frontend is handed a [`Context`](context::Context), which lists its texts. It reads each through a
//! [`cursor`], and reports what is wrong as [`diagnostic`]s that point into the [`sources`]. It writes rules
//! and facts with the [`builder`], and hands back a [`Translation`](translation::Translation).
//!
//! For example, the statement `a -> b` of a made-up language could become a fact like this:
//!
//! ```text
//! let from = parser.expect_token(Token::Name, "a name")?;    // cursor
//! parser.expect("->")?;                                      // fails with a Diagnostic
//! let to = parser.expect_token(Token::Name, "a name")?;
//! builder.fact(edge, vec![from.into(), to.into()], parser.since(start));
//! ```
//!
//! The other modules serve particular needs:
//!
//! | Module | For |
//! |---|---|
//! | [`rules`] | ids for the statements that `:rules` lists and `:drop` removes |
//! | [`names`], [`hash`] | names for internal relations that stay the same when the text around them changes |
//! | [`variables`] | numbering the variables of a rule |
//! | [`checks`] | errors that depend on the data, and so are found by rules |
//! | [`functions`] | calling another language's functions |
//! | [`functors`], [`foreign`] | calling the functions and predicates of an embedding program |
//! | [`iterators`] | statements that stand for many, as `$1(a, b)` does |
//! | [`limits`], [`nesting`] | keeping any input from exhausting time, memory or the stack |
//! | [`loader`], [`inferred`] | reading imported files, and keeping the declarations that are inferred from data files |
//! | [`output`] | writing results in a format of the language's own |
//! | [`prompt`] | queries and edits that are read against a running program |
//! | [`persistent`] | maps that are cheap to clone, for what is kept from one edit to the next |

pub(crate) mod builder;
pub(crate) mod checks;
pub(crate) mod context;
pub(crate) mod cursor;
pub(crate) mod diagnostic;
pub(crate) mod foreign;
pub(crate) mod functions;
pub(crate) mod functors;
pub(crate) mod hash;
pub(crate) mod inferred;
pub(crate) mod iterators;
pub(crate) mod limits;
pub(crate) mod loader;
pub(crate) mod names;
pub(crate) mod nesting;
pub(crate) mod output;
pub(crate) mod persistent;
pub(crate) mod prompt;
pub(crate) mod rules;
pub(crate) mod sources;
pub(crate) mod translation;
pub(crate) mod variables;
