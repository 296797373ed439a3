//! Making a program that was written anew a version of the one before it.

use foldhash::HashMap;
use itertools::Itertools;
use tidelog_engine::{Program, RelationName, Rule};

/// What `new` says, in a program that shares with `old` all that they have in common. The engine then works only
/// on their difference.
pub(super) fn as_version_of(old: &Program, new: Program) -> Program {
    let mut version = old.clone();
    for change in new.difference(old).relations() {
        match change.new {
            Some(relation) => version.relations.insert(change.name, relation.clone()),
            None => version.relations.remove(&change.name),
        };
    }
    let (mut before, after) = (by_head(old), by_head(&new));
    before.retain(|head, rules| after.get(head) == Some(rules));
    version.rules.retain(|it| before.contains_key(&it.head.relation));
    version
        .rules
        .extend(new.rules.iter().filter(|it| !before.contains_key(&it.head.relation)).cloned());
    let Program { facts, files, open, queries, meanings, .. } = new;
    (version.facts, version.files, version.open) = (facts, files, open);
    (version.queries, version.meanings) = (queries, meanings);
    version
}

fn by_head(program: &Program) -> HashMap<RelationName, Vec<&Rule>> {
    let rules = program.rules.iter().map(|it| (it.head.relation, it));
    rules.into_group_map().into_iter().collect()
}
