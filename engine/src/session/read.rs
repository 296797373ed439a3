//! Questions that leave a session as it is.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;

use super::{Answer, RuleProfile, Session};
use crate::check::check_first;
use crate::lower::{Graph, NodeId, NodeKey, StatedFacts, lower};
use crate::row::{Schema, encode};
use crate::worker::{Fixed, Worker};
use crate::{Error, Program, RelationName, Table, Value};

impl Session {
    /// The number of rows of `relation`.
    pub fn size(&self, relation: RelationName) -> Result<usize, Error> {
        match self.running_key(relation) {
            Some(key) => Ok(self.pool.run(move |worker| worker.size(key))?[0]),
            None => Ok(self.rows(relation, &[])?.len()),
        }
    }

    /// The rows that match `pattern`, sorted by value. `None` and missing columns match anything.
    pub fn rows(&self, relation: RelationName, pattern: &[Option<Value>]) -> Result<Table, Error> {
        let schema = self.program.schema(relation)?;
        let fixed = fixed_words(&schema, pattern).ok_or(Error::WrongColumns(relation))?;
        match self.running_key(relation) {
            Some(key) => self.fetch(key, &schema, fixed),
            None => self
                .one_off(lower(&self.program, &[relation], StatedFacts::Editable), fixed)
                .map(|it| it.rows),
        }
    }

    /// As [`rows`](Self::rows), but only the stated facts.
    pub fn stated(
        &self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        let schema = self.program.schema(relation)?;
        let fixed = fixed_words(&schema, pattern).ok_or(Error::WrongColumns(relation))?;
        self.fetch(NodeKey::stated(relation, &schema), &schema, fixed)
    }

    /// The rows of `relation` in `program`, which is usually the running one with a few more rules.
    /// What is defined as in the running program is read, and the rest is computed and dropped.
    /// The stated facts are the session's: those of `program` are not read.
    pub fn query(&self, program: &Program, relation: RelationName) -> Result<Answer, Error> {
        check_first(program)?;
        program.schema(relation)?;
        self.one_off(lower(program, &[relation], StatedFacts::Editable), Fixed::new())
    }

    /// How the rules of `relation` are evaluated, as indented lines.
    pub fn plan(&self, relation: RelationName) -> Result<String, Error> {
        self.program.schema(relation)?;
        let mut nodes = Vec::from_iter(self.graph.root(relation));
        let mut next = 0;
        while let Some(&id) = nodes.get(next) {
            let is_own = |id: &NodeId| match *id {
                NodeId::Stated(_) => false,
                NodeId::Derived(name) => self.graph.root(name).is_none(),
                NodeId::Helper(_) => true,
            };
            let parts = self.graph.node(id).definition.reads().filter(is_own).unique();
            nodes.extend(parts.filter(|it| !nodes.contains(it)).collect_vec());
            next += 1;
        }
        let graph = Arc::clone(&self.graph);
        let listing = move |worker: &mut Worker| {
            nodes.iter().filter_map(|&id| worker.listing(&graph, id)).join("")
        };
        let text = self.pool.run(listing)?.swap_remove(0);
        Ok(if text.is_empty() { format!("{relation} has no running rules\n") } else { text })
    }

    /// What each source rule has cost, the slowest first.
    pub fn profile(&self) -> Result<Vec<RuleProfile>, Error> {
        let mut rules = BTreeMap::new();
        for charge in self.pool.run(|worker| worker.charges())?.into_iter().flatten() {
            let Some(&span) = self.graph.spans.get(&charge.origin) else { continue };
            let (time, derivations, bytes) = Default::default();
            let rule = rules.entry(span).or_insert(RuleProfile { span, time, derivations, bytes });
            rule.time += charge.time;
            rule.derivations += charge.derivations;
            rule.bytes += charge.bytes;
        }
        Ok(rules.into_values().sorted_by_key(|rule| std::cmp::Reverse(rule.time)).collect())
    }

    /// The node that holds the rows of `relation`, if the running graph has one.
    pub(crate) fn running_node(&self, relation: RelationName) -> Option<NodeId> {
        let derived = NodeId::Derived(relation);
        if self.graph.nodes.contains_key(&derived) {
            return Some(derived);
        }
        let has_rules = self.program.rules.iter().any(|rule| rule.head.relation == relation);
        Some(NodeId::Stated(relation)).filter(|it| !has_rules && self.graph.nodes.contains_key(it))
    }

    fn running_key(&self, relation: RelationName) -> Option<NodeKey> {
        self.running_node(relation).map(|id| self.graph.node(id).key)
    }

    fn fetch(&self, key: NodeKey, schema: &Schema, fixed: Fixed) -> Result<Table, Error> {
        Ok(Table::sorted(schema, self.pool.run(move |worker| worker.rows(key, &fixed))?))
    }

    fn one_off(&self, graph: Graph, fixed: Fixed) -> Result<Answer, Error> {
        let answer = self.evaluate(graph, fixed);
        self.pool.run(Worker::drop_unread_arrangements)?;
        answer
    }

    /// The first root of `graph`. Arrangements built on the way stay, for the caller to drop.
    pub(crate) fn evaluate(&self, graph: Graph, fixed: Fixed) -> Result<Answer, Error> {
        let graph = Arc::new(graph);
        let shared = Arc::clone(&graph);
        let shares = self.pool.try_run(&graph, move |worker| worker.query(&shared, &fixed))?;
        let (rows, hazards): (Vec<_>, Vec<_>) = shares.into_iter().unzip();
        let hazards = hazards.into_iter().flatten().filter(|it| !self.warned.contains(it));
        let rows = Table::sorted(&graph.node(graph.roots[0].1).schema, rows);
        Ok(Answer { rows, warnings: graph.warnings(hazards) })
    }
}

/// The words that `pattern` asks for, unless it does not fit `schema`.
pub(crate) fn fixed_words(schema: &Schema, pattern: &[Option<Value>]) -> Option<Fixed> {
    let mut fixed = Fixed::new();
    for (column, value) in pattern.iter().enumerate() {
        let (ty, mut words) = (*schema.types().get(column)?, Vec::new());
        if let Some(value) = value {
            encode(value, ty, &mut words)?;
        }
        fixed.extend(schema.words_of(column).zip(words));
    }
    Some(fixed)
}
