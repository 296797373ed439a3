//! What a program means, computed in the plainest way: no index, no plan and no packed row.
//!
//! It shares only the arithmetic of expressions with the engine.

mod float;
mod group;
mod proof;
mod solve;

use std::collections::{BTreeMap, BTreeSet};

use tidelog_engine::{LiteralKind, Program, RelationName, Rule, Value};

pub use proof::ProofChecker;
use solve::Solver;

/// The rows of one relation.
pub type Rows = BTreeSet<Vec<Value>>;
/// The rows of each relation.
pub type Database = BTreeMap<RelationName, Rows>;

/// How many matches one evaluation may try.
const FUEL: usize = 150_000;

/// Every relation of `program` given its `stated` facts, or `None` if that is too much work.
pub fn evaluate(program: &Program, stated: &Database) -> Option<Database> {
    let stated_in = |name: &RelationName| (*name, stated.get(name).cloned().unwrap_or_default());
    let mut database: Database = program.relations.keys().map(stated_in).collect();
    let mut fuel = FUEL;
    for stratum in strata(program) {
        // Each round starts again from the facts, so a better minimum replaces a worse one.
        loop {
            let mut next: Database = stratum.iter().map(stated_in).collect();
            for rule in &program.rules {
                if let Some(rows) = next.get_mut(&rule.head.relation) {
                    let solver = Solver { program, atoms: &database, complete: &database };
                    rows.extend(solver.derive(rule, &mut fuel)?);
                }
            }
            if next.iter().all(|(name, rows)| database[name] == *rows) {
                break;
            }
            database.extend(next);
        }
    }
    Some(database)
}

/// The sets of relations that depend on one another, each after all that it depends on.
fn strata(program: &Program) -> Vec<BTreeSet<RelationName>> {
    // Relations are in one stratum just when they reach the same ones, and a later one reaches more.
    let mut strata: BTreeMap<_, BTreeSet<RelationName>> = BTreeMap::new();
    for &name in program.relations.keys() {
        let (mut reached, mut size) = (BTreeSet::from([name]), 0);
        while size < reached.len() {
            size = reached.len();
            let rules = program.rules.iter().filter(|rule| reached.contains(&rule.head.relation));
            reached.extend(rules.flat_map(reads).collect::<Vec<_>>());
        }
        strata.entry((size, reached)).or_default().insert(name);
    }
    strata.into_values().collect()
}

fn reads(rule: &Rule) -> impl Iterator<Item = RelationName> {
    rule.body.iter().flat_map(|literal| match &literal.kind {
        LiteralKind::Atom(atom) | LiteralKind::Not(atom) => vec![atom.relation],
        LiteralKind::GroupBy(group, _) => group.domain.into_iter().chain([group.rows]).collect(),
        _ => Vec::new(),
    })
}

/// Whether `row` matches `pattern`, in which `None` and missing columns match anything.
pub fn matches(pattern: &[Option<Value>], row: &[Value]) -> bool {
    pattern.iter().zip(row).all(|(wanted, value)| wanted.as_ref().is_none_or(|it| it == value))
}
