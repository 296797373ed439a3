//! Questions that leave a session as it is.

use std::collections::BTreeMap;
use std::slice::from_ref;
use std::sync::Arc;

use itertools::Itertools;

use super::{Answer, RuleProfile, Session};
use crate::check::check_first;
use crate::lower::{Graph, NodeId, NodeKey, StatedFacts, lower};
use crate::plan::Listing;
use crate::row::Schema;
use crate::worker::Difference;
use crate::worker::job::{Charges, Listings, Query, Rows, Size, Tidy};
use crate::{Dataset, Error, Program, RelationName, Table, Type, Value, memory};

impl Session {
    /// The number of rows of `relation`.
    pub fn size(&self, relation: RelationName) -> Result<usize, Error> {
        match self.running_key(relation) {
            Some(key) => Ok(self.pool.run(Size(key))?[0]),
            None => Ok(self.rows(relation, &[])?.len()),
        }
    }

    /// The rows that match `pattern`, sorted by value. `None` and missing columns match anything.
    pub fn rows(&self, relation: RelationName, pattern: &[Option<Value>]) -> Result<Table, Error> {
        let schema = self.schema_for(relation, pattern)?;
        match self.running_key(relation) {
            Some(key) => self.fetch(key, &schema, pattern),
            None => self
                .one_off(
                    lower(&self.program, &[relation], StatedFacts::Editable(&self.listed)),
                    pattern,
                )
                .map(|it| it.rows),
        }
    }

    /// As [`rows`](Self::rows), but only the stated facts.
    pub fn stated(
        &self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        let schema = self.schema_for(relation, pattern)?;
        self.fetch(NodeKey::stated(relation, &schema), &schema, pattern)
    }

    /// The rows of `relation` in `program`, which is usually the running one with a few more rules.
    /// What is defined as in the running program is read, and the rest is computed and dropped.
    /// The stated facts are the session's: those of `program` are not read.
    pub fn query(&self, program: &Program, relation: RelationName) -> Result<Answer, Error> {
        check_first(program)?;
        program.schema(relation)?;
        self.one_off(lower(program, &[relation], StatedFacts::Editable(&self.listed)), &[])
    }

    /// The distinct `rows` that are not `unwanted`, all of which have columns of these `types`. Only
    /// the result is gathered.
    pub fn difference(
        &self,
        types: &[Type],
        rows: &[Dataset],
        unwanted: &[Dataset],
    ) -> Result<Table, Error> {
        let none = Table::new(types.iter().copied());
        if rows.iter().all(Dataset::is_empty) {
            return Ok(none);
        }
        if !rows.iter().chain(unwanted).any(Dataset::is_partitioned) {
            let difference = || {
                let rows = Dataset::gather_into(rows, none.clone())?;
                Ok(rows.without(&Dataset::gather_into(unwanted, none)?))
            };
            return memory::within(self.max_memory, difference).map_err(Error::beyond)?;
        }
        let [rows, unwanted] =
            [rows, unwanted].map(|it| it.iter().map(Dataset::reference).collect());
        let partitions =
            self.pool.run(Difference { schema: none.schema.clone(), rows, unwanted })?;
        Table::sorted_within(self.max_memory, &none.schema, partitions)
    }

    /// Whether both have the same rows in the same order. It gathers them only if they are cut
    /// differently and no row tells them apart.
    pub fn same_rows(&self, old: &Dataset, new: &Dataset) -> Result<bool, Error> {
        if old.has_same_partitions(new)? {
            return Ok(true);
        }
        Ok((old.is_partitioned() || new.is_partitioned())
            && (old.len(), old.types()) == (new.len(), new.types())
            && self.difference(new.types(), from_ref(new), from_ref(old))?.is_empty()
            && old.gather()? == new.gather()?)
    }

    /// How the rules of `relation` are evaluated, as indented lines.
    pub fn plan(&mut self, relation: RelationName) -> Result<String, Error> {
        self.program.schema(relation)?;
        self.request(relation)?;
        let mut nodes = Vec::from_iter(self.graph().root(relation));
        let mut next = 0;
        while let Some(&id) = nodes.get(next) {
            let is_own = |id: &NodeId| match *id {
                NodeId::Stated(_) => false,
                NodeId::Derived(name) => self.graph().root(name).is_none(),
                NodeId::Helper(_) => true,
            };
            let parts = self.graph().node(id).definition.reads().filter(is_own).unique();
            nodes.extend(parts.filter(|it| !nodes.contains(it)).collect_vec());
            next += 1;
        }
        let text = Listing::text(self.pool.run(Listings(nodes))?);
        Ok(if text.is_empty() { format!("{relation} has no running rules\n") } else { text })
    }

    /// What each source rule has cost, the slowest first.
    pub fn profile(&self) -> Result<Vec<RuleProfile>, Error> {
        let mut rules = BTreeMap::new();
        for charge in self.pool.run(Charges)?.into_iter().flatten() {
            let Some(&span) = self.graph().spans.get(&charge.origin) else { continue };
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
        if self.graph().nodes.contains_key(&derived) {
            return Some(derived);
        }
        let has_rules = self.program.rules.iter().any(|rule| rule.head.relation == relation);
        Some(NodeId::Stated(relation))
            .filter(|it| !has_rules && self.graph().nodes.contains_key(it))
    }

    /// The schema of `relation`, if `pattern` fits it.
    pub(crate) fn schema_for(
        &self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Schema, Error> {
        let schema = self.program.schema(relation)?;
        schema.fixed_words(pattern).map(|_| schema).ok_or(Error::WrongColumns(relation))
    }

    fn running_key(&self, relation: RelationName) -> Option<NodeKey> {
        if self.program.rules.of(relation).next().is_some() {
            return self.live.key_of(NodeId::Derived(relation));
        }
        Some(NodeKey::stated(relation, &self.program.schema(relation).ok()?))
    }

    fn fetch(
        &self,
        key: NodeKey,
        schema: &Schema,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        let partitions = self.pool.run(Rows(key, pattern.to_vec()))?;
        Table::sorted_within(self.max_memory, schema, partitions.into_iter().flatten())
    }

    fn one_off(&self, mut graph: Graph, pattern: &[Option<Value>]) -> Result<Answer, Error> {
        self.live.lend_keys(&mut graph);
        let answer = self.evaluate(graph, pattern);
        self.pool.run(Tidy)?;
        answer
    }

    /// The first root of `graph`. Arrangements built on the way stay, for the caller to drop.
    pub(crate) fn evaluate(
        &self,
        graph: Graph,
        pattern: &[Option<Value>],
    ) -> Result<Answer, Error> {
        let graph = Arc::new(graph);
        let partitions = self
            .pool
            .try_run(|origin| graph.span_of(origin), Query(Arc::clone(&graph), pattern.to_vec()))?;
        let (rows, hazards): (Vec<_>, Vec<_>) = partitions.into_iter().unzip();
        let hazards = hazards.into_iter().flatten().filter(|it| !self.warned.contains(it));
        let schema = &graph.node(graph.roots[0].1).schema;
        let rows = Table::sorted_within(self.max_memory, schema, rows.into_iter().flatten())?;
        Ok(Answer { rows, warnings: graph.warnings(hazards) })
    }
}
