//! Scallop: rules over typed relations, whose types are inferred where they are not declared.
//!
//! A text passes through these stages. The example is `rel twice(2 * x) = n(x)`, beside `rel n = {1, 2}`.
//!
//! | Stage | Job | For the example |
//! |---|---|---|
//! | [`syntax`], [`load`] | parse, expand iterators and follow imports | one item, with a head and a body |
//! | [`scope`] | collect the types and constants, whatever their order | `x` is no constant, so it is a variable |
//! | [`resolve`], [`infer`] | check names and arities, and unify types, giving the [`hir`] | `x`, `2` and both columns have one type, a number, which defaults to `i32` |
//! | [`lower`] | write the engine's rules, with internal relations for aggregates | one rule, whose head computes `2 * x` |
//!
//! [`incremental`] runs these stages, over the whole program at first and then over the part that an edit
//! touches. [`prompt`] runs them over a query. The [`library`] holds the built-in functions and aggregators.
//!
//! A text may also hold items in the classic form of textbooks, such as `twice(Y) :- n(X), Y = 2 * X.` They become
//! the same syntax tree.
//!
//! Scallop runs in the driver's second pass, since its rules may read and extend any other language's relations.

mod chunk;
mod doubts;
mod files;
mod hir;
mod incremental;
mod infer;
pub mod inferred;
mod library;
mod limits;
mod load;
mod lower;
mod prompt;
mod resolve;
mod scope;
mod stated;
mod syntax;

use std::borrow::Cow;
use std::ops::Range;

pub use files::FILE_OPTIONS;
use itertools::Itertools;

use self::syntax::{editing, references};
use crate::common::context::{Change, Context};
use crate::common::functions::{Functions, References};
use crate::common::translation::Translation;
use crate::frontend::{Frontend, QueryReader, Revision};
use crate::{Language, Token};

pub(crate) struct Scallop;

impl Frontend for Scallop {
    fn define(&self, context: &mut Context<'_>) -> Option<Translation> {
        incremental::translate(context)
    }

    fn revise(
        &self,
        previous: &Translation,
        change: &Change<'_>,
        context: &mut Context<'_>,
    ) -> Revision {
        if change.is_relevant {
            incremental::revise(previous, change, context)
        } else {
            Revision::Keep
        }
    }

    fn references(&self, text: &str) -> Option<References> {
        Some(references::of(text))
    }

    fn strings(&self, text: &str) -> Vec<Range<usize>> {
        references::strings(text).collect()
    }

    fn queries(&self) -> Option<&dyn QueryReader> {
        Some(self)
    }

    fn tokens(&self, _: Language, text: &str) -> Vec<Token> {
        editing::highlight(text)
    }

    fn starts_statement(&self, text: &str) -> bool {
        editing::starts_statement(text)
    }

    fn is_incomplete(&self, _: Language, text: &str) -> bool {
        editing::is_incomplete(text)
    }

    fn continues(&self, _: Language, text: &str, line: &str) -> bool {
        editing::continues(text, line)
    }

    fn interrupts(&self, text: &str, line: &str) -> bool {
        editing::interrupts(text, line)
    }

    fn without_stops<'a>(&self, text: &'a str) -> Cow<'a, str> {
        editing::without_stops(text)
    }

    fn words(&self, _: Language) -> Vec<String> {
        use library::{aggregators, entities, functions, predicates};
        let functions = (functions::Builtin::names().chain([entities::PARSE_ENTITY]))
            .chain(Functions::always_present());
        (editing::KEYWORDS.split_whitespace())
            .chain(scope::builtin_types().map(|ty| ty.name()))
            .chain(aggregators::AGGREGATORS.iter().map(|aggregator| aggregator.name))
            .chain(predicates::PREDICATES.iter().map(|predicate| predicate.name))
            .chain(["range", "float_eq"])
            .map(str::to_owned)
            .chain(functions.map(|name| format!("${name}")))
            .unique()
            .collect()
    }
}
