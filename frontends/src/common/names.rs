//! The names of internal relations. Each holds a `#`, which no name of the user's can.
//!
//! A relation that serves one statement is `owner#3fa2c1.role`, with a hash of that statement, so
//! that it keeps its name, and a live session its state, whatever is added around it. One that
//! serves the whole program is `subject#role`.

use foldhash::HashMap;
use tidelog_engine::RelationName;

use crate::common::hash::StableHash;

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
#[derive(Default)]
pub(crate) struct Prefixes(HashMap<String, u64>);

impl Prefixes {
    /// The namer for the statement with this `content`, which defines `owner`.
    pub fn namer(&mut self, owner: &str, content: StableHash) -> Namer {
        let hash = content.finish();
        let mut prefix = format!("{owner}#{:06x}", hash >> 40);
        if *self.0.entry(prefix.clone()).or_insert(hash) != hash {
            prefix = format!("{owner}#{hash:016x}");
        }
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
