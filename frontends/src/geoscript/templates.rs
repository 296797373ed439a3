//! Statements become templates: single rules and bindings whose iterators have passed their checks.

use tidelog_engine::Span;

use super::syntax::{Node, Statement, StatementKind, Tree};
use crate::common::diagnostic::{Checked, counted};
use crate::common::iterators::{Id, Iteration, Outline};
use crate::common::limits::EXPANSION_FLAG;
use crate::{Diagnostic, Limits};

/// The most operands that expanding one template may copy, by default.
const MOST_COPIED: usize = 50_000_000;

/// A rule, a binding or a reference, which stands for as many as its iterators make of it.
pub struct Template {
    pub tree: Tree,
    /// The statement that it is part of.
    pub span: Span,
}

pub fn of(Statement { kind, rules, span }: Statement, limits: Limits) -> Checked<Vec<Template>> {
    let first = match kind {
        StatementKind::Let { words, definition } => Some(binding(words, definition, span, limits)?),
        StatementKind::Reference(tree) => Some(checked(tree, limits)?),
        StatementKind::Rule => None,
    };
    let trees = first.map(Ok).into_iter().chain(rules.into_iter().map(|it| checked(it, limits)));
    trees.map(|tree| Ok(Template { tree: tree?, span })).collect()
}

fn checked(tree: Tree, limits: Limits) -> Checked<Tree> {
    check_work(tree.outline().check(limits.statements(), tree.span)?, &tree, limits)?;
    Ok(tree)
}

/// The words become an iterator with the definition's id, so that each takes its own variant.
fn binding(words: Vec<Tree>, definition: Tree, span: Span, limits: Limits) -> Checked<Tree> {
    let (outline, count) = (definition.outline(), words.len());
    check_one_level(&outline)?;
    outline.check(limits.statements(), span)?;
    let words = Tree::one_or_each(words, outline.0.first().map_or_else(Id::implicit, |it| it.id));
    if let Some(iteration) = outline.0.first().filter(|it| it.variants.len() != count) {
        return Err(uneven(iteration, count, words.span));
    }
    let tree = Tree::new(Node::Let, vec![words, definition], span);
    check_work(count, &tree, limits)?;
    Ok(tree)
}

fn check_one_level(Outline(outermost): &Outline) -> Checked {
    let refuse = |[first, second]: [(&Iteration, String); 2]| {
        let error = Diagnostic::error("a definition takes at most one level of iteration");
        Err(error.label(second.0.span, second.1).label(first.0.span, first.1).into())
    };
    for iteration in outermost {
        if let Some(inner) = iteration.variants.iter().find_map(|it| it.0.first()) {
            return refuse([(iteration, "the first level".into()), (inner, "a second one".into())]);
        }
        if iteration.id != outermost[0].id {
            let pair = [&outermost[0], iteration];
            return refuse(pair.map(|it| (it, format!("this has the id {}", it.id))));
        }
    }
    Ok(())
}

fn uneven(iteration: &Iteration, count: usize, words: Span) -> Box<Diagnostic> {
    let message = match count {
        1 => "a definition may iterate only if the left of its `let` does",
        _ => "a definition that iterates needs one variant for each word",
    };
    Diagnostic::error(message)
        .label(iteration.span, iteration.length())
        .label(words, format!("this binds {}", counted(count, "word")))
        .into()
}

/// Each of the `size` statements is copied once for each iterator that is filled in.
fn check_work(size: usize, tree: &Tree, limits: Limits) -> Checked {
    let limit = limits.scaled(MOST_COPIED);
    let Extent { operands, iterators } = Extent::of(tree);
    if size.saturating_mul(operands).saturating_mul(iterators) <= limit {
        return Ok(());
    }
    let note = format!(
        "{size} statements × {operands} operands × {iterators} iterators is over the limit of {limit}"
    );
    let error = Diagnostic::error("this is too large to expand").at(tree.span).note(note);
    Err(error
        .help("name a part with `let`, or split the statement")
        .raised_by(EXPANSION_FLAG)
        .into())
}

/// The most that one expansion of a tree holds, and the most iterators that it passes through.
#[derive(Default)]
struct Extent {
    operands: usize,
    iterators: usize,
}

impl Extent {
    fn of(tree: &Tree) -> Self {
        let is_iterator = matches!(tree.node, Node::Iterator { .. });
        let join = |a: usize, b| if is_iterator { a.max(b) } else { a + b };
        let inner = tree.operands.iter().map(Self::of).fold(Self::default(), |all, it| Self {
            operands: join(all.operands, it.operands),
            iterators: join(all.iterators, it.iterators),
        });
        match tree.node {
            Node::Iterator { .. } => Self { iterators: inner.iterators + 1, ..inner },
            Node::Word(word) => Self { operands: word.as_str().len(), ..inner },
            _ => Self { operands: inner.operands + 1, ..inner },
        }
    }
}
