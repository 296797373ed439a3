//! Warnings of the classic form's lower-case variables that were probably meant as strings.

use foldhash::HashMap;
use itertools::{Either, Itertools};
use tidelog_engine::{Expr, Literal, LiteralKind, Program, Span, Term, Text, Value};

use super::syntax::ast::Name;
use crate::{Diagnostic, Doubt};

/// A warning for each of the `words` that `program` has as a string. For the others, only the data can tell.
pub(super) fn in_program(words: &[Name], program: &Program) -> (Vec<Diagnostic>, Vec<Doubt>) {
    if words.is_empty() {
        return Default::default();
    }
    let mut uses: HashMap<Text, Option<Span>> = words.iter().map(|it| (it.text, None)).collect();
    for (value, span) in constants(program) {
        if let Value::String(text) = value
            && let Some(first) = uses.get_mut(text)
        {
            first.get_or_insert(span);
        }
    }
    words.iter().partition_map(|&word| match uses[&word.text] {
        Some(span) => Either::Left(warning(word).label(span, "it is a constant here")),
        None => Either::Right(about(word)),
    })
}

pub(super) fn about(word: Name) -> Doubt {
    Doubt { value: Value::String(word.text), warning: warning(word) }
}

/// The values that facts, heads and atoms have as whole arguments, each with its place.
fn constants(program: &Program) -> impl Iterator<Item = (&Value, Span)> {
    let stated = program.facts.iter().flat_map(|fact| fact.row.iter().map(|it| (it, fact.span)));
    let in_heads = program.rules.iter().flat_map(|rule| {
        rule.head.args.iter().filter_map(|arg| match arg {
            Expr::Const(value) => Some((value, rule.span)),
            _ => None,
        })
    });
    let literals = program.rules.iter().flat_map(|rule| &rule.body);
    let in_bodies = literals.flat_map(|Literal { kind, span }| {
        let args = match kind {
            LiteralKind::Atom(atom) | LiteralKind::Not(atom) => &atom.args[..],
            _ => &[],
        };
        args.iter().filter_map(|arg| match arg {
            Term::Const(value) => Some((value, *span)),
            _ => None,
        })
    });
    stated.chain(in_heads).chain(in_bodies)
}

/// The warning for a `word` that is a variable where it stands, and a constant elsewhere.
fn warning(word: Name) -> Diagnostic {
    let text = word.text;
    Diagnostic::warning(format!("`{text}` is a variable here, but it is also in use as a constant"))
        .at(word.span)
        .note("a bare word is a string only in a fact, or beside a capitalised variable")
        .help(format!("write `\"{text}\"` for the string, or capitalise the variables"))
}
