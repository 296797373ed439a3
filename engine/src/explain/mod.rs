//! Explanations, worked out backwards from the row in question.
//!
//! Nothing is recorded for them during evaluation. Each step is a one-off query: the body of a
//! rule, with its head fixed. To explain `path(1, 3)`, the body `path(a, b) and edge(b, c)` is
//! solved with `a = 1` and `c = 3`. That gives `b = 2`, and the next step explains `path(1, 2)`.
//!
//! In a graph with cycles, some solutions lead back to the row that is being explained. A live
//! stratum knows since which round each row has held, and some derivation always has only premises
//! from earlier rounds. Choosing the derivation with the earliest premises therefore keeps a proof
//! well-founded and shallow.

mod links;
mod offers;
mod proof;
mod searched;
mod solve;
mod why;
mod why_not;

pub use offers::{Offers, Selection};
pub use proof::{Cause, GroupProof, Obstacle, Premise, Proof, Reason};
pub use why::Extent;

use self::offers::WrittenRules;
use crate::worker::job::Tidy;
use crate::{Error, RelationName, Rule, Session, Value, Var};

/// Values for some of a relation's columns.
type Pattern = [Option<Value>];

impl Session {
    /// A proof of `row`, or `None` if it does not hold.
    pub fn why(&mut self, relation: RelationName, row: &[Value]) -> Result<Option<Proof>, Error> {
        self.why_within(relation, row, Extent::default(), &[])
    }

    /// As [`why`](Self::why), as far as `extent` allows, and through the written rules of the relations that
    /// have `offers`.
    pub fn why_within(
        &mut self,
        relation: RelationName,
        row: &[Value],
        extent: Extent,
        offers: &[Offers],
    ) -> Result<Option<Proof>, Error> {
        self.program
            .schema(relation)?
            .encode(row, &mut Vec::new())
            .ok_or(Error::WrongColumns(relation))?;
        self.request(relation)?;
        let proof =
            why::prove(self, &WrittenRules::new(&self.program, offers), relation, row, extent);
        self.pool.run(Tidy)?;
        proof
    }

    /// What each literal of `rule` rests on, in one solution of its body that has the `given` values, if there is
    /// one. The rule need not be the program's, but it reads only the program's relations.
    pub fn why_body(
        &self,
        rule: &Rule,
        given: &[(Var, Value)],
        extent: Extent,
        offers: &[Offers],
    ) -> Result<Option<Vec<Vec<Premise>>>, Error> {
        let rules = WrittenRules::new(&self.program, offers);
        let premises = why::support_body(self, &rules, rule, given, extent);
        self.pool.run(Tidy)?;
        premises
    }

    /// What stops each rule of `relation` from deriving a row that matches `pattern`, or `None` if
    /// there is such a row.
    pub fn why_not(
        &mut self,
        relation: RelationName,
        pattern: &Pattern,
    ) -> Result<Option<Vec<Obstacle>>, Error> {
        self.why_not_offered(relation, pattern, &[])
    }

    /// As [`why_not`](Self::why_not), by the written rules of the relations that have `offers`.
    pub fn why_not_offered(
        &mut self,
        relation: RelationName,
        pattern: &Pattern,
        offers: &[Offers],
    ) -> Result<Option<Vec<Obstacle>>, Error> {
        self.schema_for(relation, pattern)?;
        self.request(relation)?;
        let obstacles = match self.matching(relation, pattern) {
            Ok(rows) if rows.is_empty() => {
                let rules = WrittenRules::new(&self.program, offers);
                why_not::obstacles(self, &rules, relation, pattern).map(Some)
            }
            other => other.map(|_| None),
        };
        self.pool.run(Tidy)?;
        obstacles
    }
}
