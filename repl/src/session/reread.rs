//! Carrying the edits of tagged rows over a new reading of the files.
//!
//! The engine's facts differ from the base by whole statements, but an edit is about a row. And a statement becomes
//! another when its tag changes, or any member of its set. So each edited row is looked at as a whole. If the files give
//! it the same tags as before, its edits pass to the statements that have taken the place of the old ones. If they give
//! it others, that is the later word, and only what was added beside the files stays.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use tidelog_engine::{RelationName, Statement, Table, Type, Value};
use tidelog_frontends::Sources;

use super::pending::Pending;
use super::{Transaction, convert};
use crate::Result;
use crate::definition::Definition;
use crate::statements::key_of_edits;

/// One way in which a row is stated.
#[derive(Clone, PartialEq)]
enum Claim {
    Sure,
    Tagged(Statement),
}

impl Claim {
    fn tag(&self) -> Option<u64> {
        match self {
            Self::Sure => None,
            Self::Tagged(it) => Some(it.tag.to_bits()),
        }
    }

    fn with_tag_of(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Tagged(it), &Self::Tagged(Statement { tag, .. })) => {
                Self::Tagged(Statement { tag, ..it.clone() })
            }
            _ => self.clone(),
        }
    }

    /// Whether it is of the kind that `+` puts in the place of all others.
    fn is_replacement(&self) -> bool {
        !matches!(self, Self::Tagged(it) if it.choice != key_of_edits())
    }

    /// The relation that holds it as a claim of a `row` of `relation`, and its values there.
    fn fact(&self, relation: RelationName, row: &[Value]) -> (RelationName, Vec<Value>) {
        match self {
            Self::Sure => (relation, row.to_vec()),
            Self::Tagged(it) => (relation.statements(), it.clone().into_values()),
        }
    }
}

/// The claims of one edited row.
#[derive(Default)]
struct Claims {
    /// Those of the base before the reading.
    old: Vec<Claim>,
    /// Those of the base after it.
    new: Vec<Claim>,
    /// The old ones after the edits.
    edited: Vec<Claim>,
}

impl Claims {
    /// Those that hold after the reading. One that `is_typed` is in the base, but in no file.
    fn merged(&self, is_typed: impl Fn(&Claim) -> bool) -> Vec<Claim> {
        let Self { old, new, edited } = self;
        let tags = |claims: &[Claim]| claims.iter().map(Claim::tag).sorted().collect_vec();
        let is_rewritten = tags(old) != tags(new);
        let mut arrivals = new.iter().filter(|it| !old.contains(it)).collect_vec();
        let mut successor = |claim: &Claim| {
            let arrival = || arrivals.iter().position(|it| it.tag() == claim.tag());
            let kept = new.iter().find(|&it| it == claim);
            kept.or(kept.is_none().then(arrival).flatten().map(|at| arrivals.remove(at)))
        };
        let mut merged = Vec::new();
        for claim in edited {
            let retagged = || old.iter().find(|it| it.with_tag_of(claim) == *claim);
            match old.iter().find(|&it| it == claim).or_else(retagged) {
                Some(origin) if is_rewritten && origin != claim => {}
                Some(origin) => merged.extend(successor(origin).map(|it| it.with_tag_of(claim))),
                None if is_rewritten && claim.is_replacement() => {}
                None => merged.push(claim.clone()),
            }
        }
        merged.extend(new.iter().filter(|it| is_rewritten && !is_typed(it)).cloned());
        merged
    }
}

/// Each fact of the relation `name` as the row that it states in columns of these `types`, and how it does.
fn claims<'a>(
    name: RelationName,
    facts: &'a Table,
    types: &'a [Type],
) -> impl Iterator<Item = (Vec<Value>, Claim)> + 'a {
    facts.rows().filter_map(move |values| {
        if name.stating().is_none() {
            return Some((convert::row(&values, types)?, Claim::Sure));
        }
        let statement = Statement::from_values(values)?;
        let row = convert::row(&statement.row, types)?;
        Some((row.clone(), Claim::Tagged(Statement { row, ..statement })))
    })
}

impl Transaction<'_> {
    /// Corrects `changed`, which takes the facts to the base of `new` statement by statement, for the edited rows of
    /// `relation`.
    pub(super) fn carry_edited_rows(
        &self,
        relation: RelationName,
        new: &Definition,
        sources: &Sources,
        changed: &mut HashMap<RelationName, Pending>,
    ) -> Result<()> {
        let (old, names) = (&*self.definition, [relation, relation.statements()]);
        let Some(types) = new.types(relation) else { return Ok(()) };
        if [old, new].iter().all(|it| it.types(relation.statements()).is_none()) {
            return Ok(());
        }
        let (mut rows, mut before) = (HashMap::<Vec<Value>, Claims>::default(), Vec::new());
        for name in names.into_iter().filter(|&it| old.types(it).is_some()) {
            let (base, stated) = (old.base(name)?, self.stated(name, &[])?);
            for edits in [base.without(&stated), stated.without(&base)] {
                rows.extend(claims(name, &edits, &types).map(|it| (it.0, Claims::default())));
            }
            before.push((name, base, stated));
        }
        if rows.is_empty() {
            return Ok(());
        }
        let mut note = |name, facts: &Table, list: fn(&mut Claims) -> &mut Vec<Claim>| {
            for (row, claim) in claims(name, facts, &types) {
                let list = rows.get_mut(&row).map(list).filter(|it| !it.contains(&claim));
                list.into_iter().for_each(|it| it.push(claim.clone()));
            }
        };
        for (name, base, stated) in before {
            note(name, &base, |it| &mut it.old);
            note(name, &stated, |it| &mut it.edited);
        }
        for name in names.into_iter().filter(|&it| new.types(it).is_some()) {
            note(name, &new.base(name)?, |it| &mut it.new);
        }

        let written = names.into_iter().flat_map(|it| new.program().facts.of(it));
        let typed: HashSet<_> = written
            .filter(|it| sources.get(it.span.source).is_some_and(|it| it.path().is_none()))
            .map(|it| (it.relation, it.row.clone()))
            .collect();
        for (row, claims) in rows {
            let merged = claims.merged(|it| typed.contains(&it.fact(relation, &row)));
            for claim in claims.edited.iter().chain(&claims.new).chain(&merged) {
                let (name, values) = claim.fact(relation, &row);
                let Some(types) = new.types(name) else { continue };
                let pending = changed.entry(name).or_insert_with(|| self.pending_of(name, types));
                match merged.contains(claim) {
                    true => pending.insert_row(values),
                    false => pending.discard_row(values),
                }
            }
        }
        Ok(())
    }
}
