//! The names of internal relations. Each holds a `#`, which no name of the user's can.
//!
//! A relation that serves one statement is `owner#3fa2c1.role`, with a hash of that statement, so
//! that it keeps its name, and a live session its state, whatever is added around it. One that
//! serves the whole program is `subject#role`.

use foldhash::HashMap;
use tidelog_engine::RelationName;

use crate::common::hash::StableHash;
use crate::common::persistent::PersistentMap;

/// The relation that plays `role` for `subject` throughout the program.
pub(crate) fn shared(subject: &str, role: &str) -> RelationName {
    RelationName::new(&format!("{subject}#{role}"))
}

/// Whether `name` was made by a [`Namer`].
pub(crate) fn serves_one_statement(name: RelationName) -> bool {
    name.as_str().split_once('#').is_some_and(|(_, role)| role.contains('.'))
}

/// What a message calls a relation that does not serve just one statement.
pub(crate) fn describe(name: RelationName) -> String {
    match name.as_str().split_once('#') {
        Some((subject, role)) => format!("the {role} of `{subject}`"),
        None => format!("`{name}`"),
    }
}

/// Hands out short prefixes, and keeps apart the rare statements whose short hashes agree.
#[derive(Clone, Default)]
pub(crate) struct Prefixes {
    /// By a hash of each short prefix, the whole hash of the statement that has it.
    holders: PersistentMap<u64, u64>,
}

impl Prefixes {
    /// The namer for the statement with this `content`, which defines `owner`.
    pub fn namer(&mut self, owner: &str, content: StableHash) -> Namer {
        let (hash, short) = (content.finish(), content.finish() >> 40);
        let key = StableHash::default().text(owner).number(short as usize).finish();
        let prefix = match *self.holders.entry(key).or_insert(hash) == hash {
            true => format!("{owner}#{short:06x}"),
            false => format!("{owner}#{hash:016x}"),
        };
        Namer { prefix, uses: HashMap::default() }
    }
}

/// Names the internal relations of one statement.
pub(crate) struct Namer {
    prefix: String,
    uses: HashMap<&'static str, usize>,
}

impl Namer {
    pub fn name(&mut self, role: &'static str) -> RelationName {
        let uses = self.uses.entry(role).or_default();
        *uses += 1;
        let number = if *uses == 1 { String::new() } else { uses.to_string() };
        RelationName::new(&format!("{}.{role}{number}", self.prefix))
    }
}
