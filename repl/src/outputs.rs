//! Which relations a program shows, and what callers may call them.

use itertools::Itertools;
use tidelog_engine::{self as engine, Program, Query, RelationName, Visibility};
use tidelog_frontends::{Checks, Diagnostic};

use crate::{Error, Result};

/// A relation under the label with which it is printed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Output<'a> {
    pub label: &'a str,
    pub relation: RelationName,
}

impl<'a> From<&'a Query> for Output<'a> {
    fn from(query: &'a Query) -> Self {
        Self { label: &query.label, relation: query.relation }
    }
}

impl From<RelationName> for Output<'_> {
    fn from(relation: RelationName) -> Self {
        Self { label: relation.as_str(), relation }
    }
}

/// The relations that are not a frontend's own.
pub(crate) fn users_relations(program: &Program) -> impl Iterator<Item = RelationName> {
    program.relations.keys().copied().filter(|&name| is_users(program, name))
}

pub(crate) fn is_users(program: &Program, name: RelationName) -> bool {
    takes_edits(program, name) && name.stating().is_none()
}

/// Whether `name` is the user's, or holds the tagged statements of one that is.
pub(crate) fn takes_edits(program: &Program, name: RelationName) -> bool {
    let is_visible = |it: &engine::Relation| it.visibility != Visibility::Internal;
    program.relations.get(&name).is_some_and(is_visible) && !Checks::owns(name)
}

/// The user's relation called `name`.
pub(crate) fn relation(program: &Program, name: &str) -> Result<RelationName> {
    let relation = RelationName::new(name);
    if is_users(program, relation) {
        return Ok(relation);
    }
    let known = users_relations(program).map(RelationName::as_str);
    Err(Error::plain(Diagnostic::error(format!("unknown relation `{name}`")).suggest(name, known)))
}

/// The query with the label `name`, or else the relation of that name.
pub(crate) fn named<'a>(program: &'a Program, name: &str) -> Result<Output<'a>> {
    let query = program.queries.iter().find(|query| query.label == name);
    query.map_or_else(|| relation(program, name).map(Output::from), |query| Ok(query.into()))
}

/// The outputs with these `names`, or without names the printed ones, in the order of the labels.
pub(crate) fn chosen<'a>(program: &'a Program, names: &[&str]) -> Result<Vec<Output<'a>>> {
    if names.is_empty() {
        return Ok(printed(program));
    }
    names.iter().sorted().dedup().map(|name| named(program, name)).collect()
}

/// What the program prints by default, in the order of the labels.
pub(crate) fn printed(program: &Program) -> Vec<Output<'_>> {
    let outputs: Vec<Output<'_>> = if program.queries.is_empty() {
        let shown = program.relations.iter().filter(|(_, it)| it.visibility == Visibility::Shown);
        shown.map(|(&name, _)| name.into()).collect()
    } else {
        program.queries.iter().filter(|query| query.file.is_none()).map(Output::from).collect()
    };
    outputs.into_iter().sorted().dedup_by(|a, b| a.label == b.label).collect()
}
