//! A program that keeps running while its facts and rules change.
#![allow(unused_variables)]

mod step;

use std::sync::Arc;

pub use step::{Answer, Change, ChangedRows, Outcome, RuleProfile, Step};

use crate::{Error, Obstacle, Options, Program, Proof, RelationName, Table, Value};

/// A live program. A step that fails or is cancelled leaves the state from before it.
pub struct Session {}

impl Session {
    /// Starts the workers, with an empty program.
    pub fn new(options: &Options) -> Result<Self, Error> {
        todo!()
    }
    /// The running program.
    pub fn program(&self) -> &Arc<Program> {
        todo!()
    }
    /// Changes facts, rules or both, and brings every relation up to date.
    pub fn apply(&mut self, step: Step) -> Result<Outcome, Error> {
        todo!()
    }
    /// Makes later outcomes carry the changed rows of `relation`, or stop carrying them.
    pub fn subscribe(&mut self, relation: RelationName, subscribed: bool) {
        todo!()
    }
    /// The number of rows of `relation`.
    pub fn size(&mut self, relation: RelationName) -> Result<usize, Error> {
        todo!()
    }
    /// The rows that match `pattern`, sorted by value. `None` and missing columns match anything.
    pub fn rows(
        &mut self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        todo!()
    }
    /// As [`rows`](Self::rows), but only the stated facts.
    pub fn stated(
        &mut self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        todo!()
    }
    /// The rows of `relation` in `program`, which is usually the running one with a few more rules.
    /// What is defined as in the running program is read, and the rest is computed and dropped.
    pub fn query(&mut self, program: &Program, relation: RelationName) -> Result<Answer, Error> {
        todo!()
    }
    /// A proof of `row`, or `None` if it does not hold.
    pub fn why(&mut self, relation: RelationName, row: &[Value]) -> Result<Option<Proof>, Error> {
        todo!()
    }
    /// What stops each rule of `relation` from deriving a row that matches `pattern`, or `None` if
    /// there is such a row.
    pub fn why_not(
        &mut self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Option<Vec<Obstacle>>, Error> {
        todo!()
    }
    /// How the rules of `relation` are evaluated, as indented lines.
    pub fn plan(&mut self, relation: RelationName) -> Result<String, Error> {
        todo!()
    }
    /// What each source rule has cost, the slowest first.
    pub fn profile(&mut self) -> Result<Vec<RuleProfile>, Error> {
        todo!()
    }
}
