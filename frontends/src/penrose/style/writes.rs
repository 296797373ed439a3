//! What the bodies write, in the order of the text. Nothing is evaluated yet.

use foldhash::HashMap;
use indexmap::IndexMap;
use itertools::Itertools;
use tidelog_engine::{Span, Term, Text};

use super::block::{Block, Owner};
use super::formula::Formula;
use super::scope::Scope;
use crate::Diagnostic;
use crate::common::builder::{ProgramBuilder, constant};
use crate::common::diagnostic::Checked;
use crate::common::hash::StableHash;
use crate::common::names::Namer;
use crate::penrose::syntax::style::{Action, Statement};
use crate::penrose::syntax::{Expr, ExprKind, Path};

/// A name under which things of one kind may hold a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub owner: Owner,
    pub name: Text,
}

/// A field of the one thing with this key.
#[derive(Clone, PartialEq)]
pub struct Slot {
    pub field: Field,
    pub key: Vec<Term>,
}

pub struct Write {
    /// The place of its block.
    pub block: usize,
    pub key: Vec<Term>,
    /// `None` deletes.
    pub formula: Option<Formula>,
    pub is_shape: bool,
    /// A hash of the header and the statement.
    pub content: StableHash,
    pub span: Span,
}

/// A write to a property of the shape in a slot.
pub struct PropertyWrite {
    pub block: usize,
    pub slot: Slot,
    /// How many writes to the field come before it.
    pub after: usize,
    pub content: StableHash,
    pub span: Span,
}

#[derive(Default)]
pub struct Writes {
    pub fields: IndexMap<Field, Vec<Write>>,
    pub edits: Vec<PropertyWrite>,
}

impl Field {
    /// Names the relations that serve this field in some `respect`.
    pub fn namer(self, respect: StableHash, blocks: &[Block], out: &mut ProgramBuilder) -> Namer {
        let owner = match self.owner {
            Owner::Run(place) => format!("{:x}", blocks[place].content.finish()),
            other => format!("{other:?}"),
        };
        out.prefixes.namer(self.name.as_str(), respect.text(&owner))
    }
}

impl Writes {
    pub fn of(&self, field: Field) -> &[Write] {
        self.fields.get(&field).map_or(&[], Vec::as_slice)
    }

    pub fn add_body<'a>(
        &mut self,
        body: &[Statement<'a>],
        block: &Block<'a>,
        place: usize,
        namespaces: &HashMap<&'a str, Span>,
        out: &mut ProgramBuilder,
    ) {
        let targets = body.iter().filter_map(target).map(|(path, _)| path);
        let locals = targets
            .filter(|it| it.members.is_empty() && !it.is_quoted)
            .map(|it| it.head.text)
            .collect_vec();
        let scope = Scope { block, place, namespaces, locals: &locals };
        for statement in body {
            let content = block.content.text(out.sources.text(statement.span));
            if let Err(error) = self.add(statement, content, &scope, out) {
                out.refuse(content, *error, constant(""), block.runs.clone());
            }
        }
    }

    /// An error counts only if the block runs.
    fn add<'a>(
        &mut self,
        statement: &Statement<'a>,
        content: StableHash,
        scope: &Scope<'_, 'a>,
        out: &mut ProgramBuilder,
    ) -> Checked {
        if let Some(name) =
            statement.quoted.iter().find(|it| !scope.block.quoted.contains(&it.text))
        {
            let message =
                format!("the header does not give this block `{}` in backticks", name.text);
            return Err(Diagnostic::error(message).at(name.span).into());
        }
        let Some((path, value)) = target(statement) else { return Ok(()) };
        if !path.indices.is_empty() {
            return Err(Diagnostic::error("an element of an array cannot be written")
                .at(path.span)
                .into());
        }
        let (slot, properties) =
            scope.slot(path).map_err(|it| Diagnostic::error(it).at(path.span))?;
        if properties.is_empty() {
            let formula = value.map(|value| scope.formula(value, content, out.checks));
            let is_shape = value.is_some_and(|value| matches!(value.kind, ExprKind::Shape));
            let write = Write {
                block: scope.place,
                key: slot.key,
                formula,
                is_shape,
                content,
                span: statement.span,
            };
            self.fields.entry(slot.field).or_default().push(write);
        } else {
            let after = self.of(slot.field).len();
            self.edits.push(PropertyWrite {
                block: scope.place,
                slot,
                after,
                content,
                span: path.span,
            });
        }
        Ok(())
    }
}

fn target<'s, 'a>(statement: &'s Statement<'a>) -> Option<(&'s Path<'a>, Option<&'s Expr<'a>>)> {
    match &statement.action {
        Action::Assign(path, value) => Some((path, Some(value))),
        Action::Delete(path) => Some((path, None)),
        Action::Draw => None,
    }
}
