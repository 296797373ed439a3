//! Checking a program by its difference from the last version that passed.
//!
//! Rules and facts are checked one by one, so only the new ones and those over a changed relation need
//! a look. For stratification, each relation has a *level*: at least that of every relation that it
//! reads, and greater if it reads it through a negation or an aggregate. A program is stratified exactly
//! if such levels exist. Removing a rule leaves them valid, and adding one raises its head and what reads it.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use imbl::GenericHashMap;
use imbl::shared_ptr::DefaultSharedPtr;

use super::{rules, strata};
use crate::{Program, RelationName, Rule};

/// The level of each relation that is above 0.
pub(super) type Levels =
    GenericHashMap<RelationName, usize, foldhash::fast::RandomState, DefaultSharedPtr>;

/// The last version of a program that passed the check. Clones of the program inherit it.
#[derive(Default)]
pub(crate) struct LastCheck(Mutex<Option<Arc<Passed>>>);

pub(super) struct Passed {
    program: Program,
    levels: Levels,
}

impl LastCheck {
    pub(super) fn get(&self) -> Option<Arc<Passed>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

impl Clone for LastCheck {
    fn clone(&self) -> Self {
        Self(self.get().into())
    }
}

impl fmt::Debug for LastCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("LastCheck")
    }
}

/// Remembers that `program` has passed, with these `levels`.
pub(super) fn note_passed(program: &Program, levels: Levels) {
    // The copy has no memory of its own, or each version would keep all earlier ones alive.
    let copy = Program { last_check: LastCheck::default(), ..program.clone() };
    let passed = Some(Passed { program: copy, levels }.into());
    *program.last_check.0.lock().unwrap_or_else(PoisonError::into_inner) = passed;
}

impl Passed {
    /// The levels of `program`, if its difference from this version shows that it passes too. `None`
    /// leaves the verdict, and the wording of any error, to the full check.
    pub(super) fn extend_to(&self, program: &Program) -> Option<Levels> {
        let (difference, mut levels) = (program.difference(&self.program), self.levels.clone());
        let (mut facts, mut rules) = (difference.facts().added, difference.rules().added);
        let (mut files, mut queries) = (difference.files().added, difference.queries().added);
        for change in difference.relations().filter(|it| it.old.is_some() && !it.keeps_types()) {
            facts.extend(program.facts.of(change.name));
            files.extend(program.files.of(change.name));
            queries.extend(program.queries.of(change.name));
            rules.extend(program.rules.of(change.name).chain(program.rules.reading(change.name)));
            if change.new.is_none() {
                levels.remove(&change.name);
            }
        }
        let errors = rules::check(program, facts, files, queries, rules.iter().copied());
        errors.is_empty().then(|| raise(program, levels, rules))?
    }
}

/// Raises `levels` until the `unchecked` rules of `program` respect them. A cycle through a negation would
/// raise them for ever, so it gives up once the full check would have been as quick.
fn raise<'a>(program: &'a Program, mut levels: Levels, unchecked: Vec<&'a Rule>) -> Option<Levels> {
    let mut steps_left = 2 * (program.rules.len() + unchecked.len());
    let mut unchecked = std::collections::VecDeque::from(unchecked);
    while let Some(rule) = unchecked.pop_front() {
        let level = |relation| levels.get(&relation).copied().unwrap_or(0);
        let needed = strata::dependencies(rule).map(|it| level(it.on) + strata::rise(it.through));
        if let Some(needed) = needed.max().filter(|&needed| needed > level(rule.head.relation)) {
            levels.insert(rule.head.relation, needed);
            for reader in program.rules.reading(rule.head.relation) {
                steps_left = steps_left.checked_sub(1)?;
                unchecked.push_back(reader);
            }
        }
    }
    Some(levels)
}
