//! The value of each node, kept up to date while the graph changes.
//!
//! A node is *dirty* if it may not have the value that its edges give it. The strata are settled in their order.
//! A node whose value changes makes its users dirty, and one whose value stays ends the matter there.

mod eliminate;
mod groups;
mod iterate;
mod leaves;
mod order;
mod race;

use foldhash::HashMap;
use tidelog_engine::Value;

use crate::Error;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{Changes, ChoiceId, EdgeId, Graph, NodeId};
use crate::marks::{Marks, Numbered};
use crate::plan::{Kind, Level};
use crate::provenance::Provenance;
use crate::semiring::{AddMult, MinMax, Semiring, TopK, Whole};
use crate::tape::Real;

/// The nodes whose values are wanted, with all that they depend on. `None` is for all nodes.
pub(crate) type Scope<'a> = Option<&'a Marks<NodeId>>;

/// [`Values`] of any semiring.
pub(crate) trait Evaluation: Send {
    /// Takes note of what has happened to `graph`.
    fn absorb(&mut self, graph: &Graph, changes: Changes);

    /// Takes every node of `graph` for new.
    fn absorb_all(&mut self, graph: &Graph);

    /// Has these `leaves` take these tags in the place of their own.
    fn give_tags(&mut self, graph: &Graph, leaves: &[NodeId], tags: &[Real]);

    /// Brings the nodes in `scope` up to date, as far as `level`. After a failure, a later call makes up for it.
    fn settle(
        &mut self,
        graph: &Graph,
        level: Level,
        scope: Scope<'_>,
        effort: &mut Effort,
    ) -> Result<()>;

    /// The groups that have been worked out, each with the keys of its results.
    fn new_results(&self) -> Vec<(NodeId, Vec<&[Value]>)>;

    /// Gives those results their values, if `graph` has nodes for them.
    fn assign_results(&mut self, graph: &Graph);

    fn probability(&mut self, node: NodeId, effort: &mut Effort) -> Result<Real>;

    /// The nodes whose probability may have changed in this step.
    fn touched(&self) -> &[NodeId];

    /// Ends a step in which all has been settled, and these nodes `freed`.
    fn end_step(&mut self, freed: &[NodeId]);

    /// See [`Semiring::may_support`].
    fn may_support(&mut self, premise: NodeId, conclusion: NodeId) -> bool;
}

impl dyn Evaluation {
    /// Settles all levels of a `graph` that has a node for every result that is wanted.
    pub fn settle_fixed(
        &mut self,
        graph: &Graph,
        scope: Scope<'_>,
        effort: &mut Effort,
    ) -> Result<()> {
        (0..=graph.plan.top_level).try_for_each(|level| {
            self.settle(graph, level, scope, effort).map(|()| self.assign_results(graph))
        })
    }
}

pub(crate) fn evaluation(provenance: Provenance) -> Box<dyn Evaluation> {
    match provenance {
        Provenance::Unit | Provenance::MinMaxProb => Box::new(Values::new(MinMax::default())),
        Provenance::AddMultProb => Box::new(Values::new(AddMult::default())),
        Provenance::TopKProofs { k } => Box::new(Values::new(TopK::new(k))),
        Provenance::ProbProofs => Box::new(race::Race::new()),
    }
}

/// One recursive stratum, as far as it is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Recursion<'a> {
    pub graph: &'a Graph,
    pub stratum: usize,
    scope: Scope<'a>,
}

impl Recursion<'_> {
    #[inline]
    pub fn contains(self, node: NodeId) -> bool {
        self.graph.stratum(node) == Some(self.stratum) && is_in(self.scope, node)
    }

    /// The `dirty` nodes in batches, each of which may be settled as an edit of its own. One search over many
    /// separate problems would jump between them, and miss the cache at every step.
    pub fn batches(self, dirty: Vec<NodeId>) -> Vec<Vec<NodeId>> {
        /// Splitting takes time for every node of the graph, so it pays only if this share of them is dirty.
        const LEAST_SHARE: usize = 64;
        if dirty.len() * LEAST_SHARE < self.graph.node_bound() {
            vec![dirty]
        } else {
            self.graph.islands(dirty)
        }
    }

    /// The edges within it that have `node` as a premise, with their heads.
    pub fn uses(self, node: NodeId) -> impl Iterator<Item = (EdgeId, NodeId)> {
        let uses = self.graph.uses(node).iter().map(move |it| (it.edge, self.graph.head(it.edge)));
        uses.filter(move |&(_, head)| self.contains(head))
    }
}

#[inline]
fn is_in(scope: Scope<'_>, node: NodeId) -> bool {
    scope.is_none_or(|it| it.contains(node))
}

/// A value for each node.
pub(crate) struct ByNode<V>(Vec<V>);

impl<V> ByNode<V> {
    #[inline]
    pub fn of(&self, node: NodeId) -> &V {
        &self.0[node.index()]
    }
}

/// The results of one group: their keys, and their values.
type Results<V> = Vec<(Vec<Value>, V)>;

pub(crate) struct Values<S: Semiring> {
    pub semiring: S,
    values: ByNode<S::Value>,
    is_dirty: Vec<bool>,
    /// The dirty nodes of each family, among some that are not dirty any more.
    dirty: Vec<Vec<NodeId>>,
    /// The edges that have come or gone in this step, or whose premises have changed.
    stale: Marks<EdgeId>,
    touched: Marks<NodeId>,
    /// The nodes of which it is known that all above them is touched.
    reweighed: Marks<NodeId>,
    results: Vec<(NodeId, Results<S::Value>)>,
    given_tags: HashMap<NodeId, Real>,
}

impl<S: Semiring> Values<S> {
    pub fn new(semiring: S) -> Self {
        let (is_dirty, dirty, stale, touched, reweighed, results, given_tags) = Default::default();
        Self {
            semiring,
            values: ByNode(Vec::new()),
            is_dirty,
            dirty,
            stale,
            touched,
            reweighed,
            results,
            given_tags,
        }
    }

    #[inline]
    pub fn of(&self, node: NodeId) -> &S::Value {
        self.values.of(node)
    }

    /// Whoever changes a value through this must [note](Self::note_change) that.
    #[inline]
    pub fn of_mut(&mut self, node: NodeId) -> &mut S::Value {
        &mut self.values.0[node.index()]
    }

    pub fn split(&mut self) -> (&mut S, &ByNode<S::Value>) {
        (&mut self.semiring, &self.values)
    }

    pub fn is_stale(&self, edge: EdgeId) -> bool {
        self.stale.contains(edge)
    }

    /// Makes the users of `node` dirty, except those in a stratum that has `heeded` the change already.
    pub fn note_change(&mut self, node: NodeId, graph: &Graph, heeded: Option<usize>) {
        self.touched.insert(node);
        for edge in graph.uses(node).iter().map(|it| it.edge) {
            if heeded.is_none() || graph.stratum(graph.head(edge)) != heeded {
                self.stale.insert(edge);
                self.mark(graph.head(edge), graph);
            }
        }
    }

    /// Tells whether the value is another than before.
    fn set(&mut self, node: NodeId, value: S::Value, graph: &Graph) -> bool {
        let has_changed = *self.of(node) != value;
        if has_changed {
            *self.of_mut(node) = value;
            self.note_change(node, graph, None);
        }
        has_changed
    }

    #[inline]
    fn mark(&mut self, node: NodeId, graph: &Graph) {
        if !self.is_dirty[node.index()] && graph.stratum(node).is_some() {
            self.is_dirty[node.index()] = true;
            self.dirty[graph.family(node).index()].push(node);
        }
    }

    /// Has the `nodes` worked out as if for the first time.
    fn reset(&mut self, nodes: impl Iterator<Item = NodeId>, graph: &Graph) {
        for node in nodes {
            if !matches!(graph.kind(node), Kind::Results) {
                self.set(node, S::Value::default(), graph);
                self.mark(node, graph);
            }
        }
    }

    fn make_room(&mut self, graph: &Graph) {
        self.values.0.resize_with(graph.node_bound(), Default::default);
        self.is_dirty.resize(graph.node_bound(), false);
        self.dirty.resize_with(graph.family_bound(), Vec::new);
    }

    /// The dirty nodes of a stratum that are in `scope`. They are taken off the lists, but stay dirty.
    fn take_dirty(&mut self, graph: &Graph, stratum: usize, scope: Scope<'_>) -> Vec<NodeId> {
        let mut taken = Vec::new();
        for &family in &graph.strata[stratum].members {
            self.dirty[family.index()].retain(|&node| {
                let is_dirty = self.is_dirty[node.index()] && graph.family(node) == family;
                taken.extend((is_dirty && is_in(scope, node)).then_some(node));
                is_dirty && !is_in(scope, node)
            });
        }
        taken
    }

    /// Calls `work` for each of the `nodes` that is still dirty at its turn. After a failure, the rest stay dirty.
    fn clean(
        &mut self,
        nodes: &[NodeId],
        graph: &Graph,
        effort: &mut Effort,
        work: impl Fn(&mut Self, NodeId, &mut Effort) -> Result<()>,
    ) -> Result<()> {
        for (position, &node) in nodes.iter().enumerate() {
            if self.is_dirty[node.index()] {
                self.with_room(effort, |this, effort| work(this, node, effort)).map_err(
                    |error| {
                        nodes[position..]
                            .iter()
                            .for_each(|&it| self.dirty[graph.family(it).index()].push(it));
                        error.in_rule(graph.span(node))
                    },
                )?;
                self.is_dirty[node.index()] = false;
            }
        }
        Ok(())
    }

    fn settle_recursion(
        &mut self,
        recursion: Recursion<'_>,
        dirty: Vec<NodeId>,
        effort: &mut Effort,
    ) -> Result<()> {
        let (graph, first) = (recursion.graph, dirty[0]);
        dirty.iter().for_each(|it| self.is_dirty[it.index()] = false);
        S::settle(self, recursion, dirty, effort).map_err(|error| {
            let members = graph.strata[recursion.stratum].members.iter();
            self.reset(members.flat_map(|&it| graph.nodes_of(it)), graph);
            error.in_rule(graph.span(first))
        })
    }

    /// Gives `node` the value that its edges give it. Tells whether that is another than before.
    fn recompute(&mut self, node: NodeId, graph: &Graph, effort: &mut Effort) -> Result<bool> {
        effort.spend(1 + graph.edges(node).len())?;
        let (semiring, values) = self.split();
        let terms = graph.edges(node).iter();
        let terms =
            terms.map(|&edge| graph.premises(edge).iter().map(|&it| values.of(it)).collect());
        let value = match (graph.kind(node), graph.inputs(node).next()) {
            (Kind::Complement(_), Some(row)) => semiring.complement(values.of(row), effort),
            (Kind::Part, _) => semiring.combine(terms, Whole::Part, effort),
            _ => semiring.combine(terms, Whole::Row, effort),
        }?;
        Ok(self.set(node, value, graph))
    }

    /// Does the `work` for one row, group or cycle, and once more if older garbage has kept it from succeeding.
    /// Garbage is collected only here, so what the work holds on its way is safe.
    fn with_room(
        &mut self,
        effort: &mut Effort,
        work: impl Fn(&mut Self, &mut Effort) -> Result<()>,
    ) -> Result<()> {
        /// With less room than this share of the limit, nearly all the time would go to collecting.
        const LEAST_SHARE: usize = 16;
        if self.semiring.has_much_garbage() {
            self.collect();
        }
        let (before, done) = (self.semiring.size(), work(self, effort));
        if done.as_ref().is_err_and(Error::is_of_nodes) {
            self.collect();
            if before.saturating_sub(self.semiring.size()) > effort.max_nodes / LEAST_SHARE {
                return work(self, effort);
            }
        }
        done
    }

    fn collect(&mut self) {
        let results = self.results.iter_mut().flat_map(|it| &mut it.1).map(|it| &mut it.1);
        self.semiring.collect(self.values.0.iter_mut().chain(results).collect());
    }

    /// Finds the probabilities that will be asked for, so that their cost is a part of settling.
    fn count_ahead(
        &mut self,
        graph: &Graph,
        level: Level,
        scope: Scope<'_>,
        effort: &mut Effort,
    ) -> Result<()> {
        for &node in self.touched.items() {
            let is_settled = graph.stratum(node).is_some_and(|it| graph.strata[it].level <= level);
            if is_settled && is_in(scope, node) && graph.is_reported(node) {
                let counted = self.semiring.probability(self.values.of(node), effort);
                counted.map_err(|it| it.in_rule(graph.span(node)))?;
            }
        }
        Ok(())
    }

    /// Notes that `node` and all above it may have other probabilities, though their values stay.
    fn reweigh(&mut self, node: NodeId, graph: &Graph) {
        let mut todo = vec![node];
        while let Some(node) = todo.pop() {
            if matches!(graph.kind(node), Kind::Groups(_)) {
                self.mark(node, graph);
            } else if self.reweighed.insert(node) {
                self.touched.insert(node);
                todo.extend(graph.users(node));
            }
        }
    }
}

impl<S: Semiring> Evaluation for Values<S> {
    fn absorb(&mut self, graph: &Graph, changes: Changes) {
        self.make_room(graph);
        for edge in changes.edges {
            let head = graph.head(edge);
            self.stale.insert(edge);
            match graph.kind(head) {
                Kind::Results if graph.edges(head).is_empty() => {
                    _ = self.set(head, S::Value::default(), graph)
                }
                Kind::Results => {}
                _ => self.mark(head, graph),
            }
            // The value may stay the same through an edge that was not there when tags changed.
            if !self.reweighed.items().is_empty() && *graph.kind(head) != Kind::Results {
                self.reweigh(head, graph);
            }
        }
        changes.leaves.into_iter().for_each(|leaf| self.mark(leaf, graph));
        for choice in changes.choices {
            match graph.members_of(&choice).first() {
                Some(&member) => self.mark(member, graph),
                None => self.semiring.forget(choice),
            }
        }
        self.reset(changes.regrouped.into_iter().flat_map(|it| graph.nodes_of(it)), graph);
    }

    fn absorb_all(&mut self, graph: &Graph) {
        self.make_room(graph);
        let families = graph.strata.iter().flat_map(|it| &it.members);
        for node in families.flat_map(|&it| graph.nodes_of(it)) {
            self.touched.insert(node);
            self.reset(std::iter::once(node), graph);
        }
    }

    fn give_tags(&mut self, graph: &Graph, leaves: &[NodeId], tags: &[Real]) {
        self.given_tags.extend(leaves.iter().copied().zip(tags.iter().copied()));
        leaves.iter().for_each(|&leaf| self.mark(leaf, graph));
    }

    fn settle(
        &mut self,
        graph: &Graph,
        level: Level,
        scope: Scope<'_>,
        effort: &mut Effort,
    ) -> Result<()> {
        self.settle_leaves(graph, level, scope, effort)?;
        for (position, stratum) in graph.strata.iter().enumerate().filter(|it| it.1.level <= level)
        {
            let dirty = self.take_dirty(graph, position, scope);
            if stratum.is_recursive && !dirty.is_empty() {
                self.settle_recursion(
                    Recursion { graph, stratum: position, scope },
                    dirty,
                    effort,
                )?;
                continue;
            }
            self.clean(&dirty, graph, effort, |this, node, effort| match graph.kind(node) {
                Kind::Groups(aggregate) => this.settle_group(node, aggregate, graph, effort),
                _ => this.recompute(node, graph, effort).map(drop),
            })?;
        }
        if S::IS_LAZY { self.count_ahead(graph, level, scope, effort) } else { Ok(()) }
    }

    fn new_results(&self) -> Vec<(NodeId, Vec<&[Value]>)> {
        self.results
            .iter()
            .map(|(group, results)| (*group, results.iter().map(|it| &it.0[..]).collect()))
            .collect()
    }

    fn assign_results(&mut self, graph: &Graph) {
        for (group, results) in std::mem::take(&mut self.results) {
            self.assign(group, results, graph);
        }
    }

    fn probability(&mut self, node: NodeId, effort: &mut Effort) -> Result<Real> {
        self.semiring.probability(self.values.of(node), effort)
    }

    fn touched(&self) -> &[NodeId] {
        self.touched.items()
    }

    fn end_step(&mut self, freed: &[NodeId]) {
        for &node in freed {
            (*self.of_mut(node), self.is_dirty[node.index()]) = Default::default();
            self.semiring.forget(ChoiceId::OwnedBy(node));
        }
        self.stale.clear();
        self.touched.clear();
        self.reweighed.clear();
        self.semiring.end_step();
    }

    fn may_support(&mut self, premise: NodeId, conclusion: NodeId) -> bool {
        self.semiring.may_support(self.values.of(premise), self.values.of(conclusion))
    }
}
