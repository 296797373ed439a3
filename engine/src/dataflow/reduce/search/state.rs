//! All that a search knows, and how an epoch's updates become runs on the trees that they concern.

use std::rc::Rc;

use super::forest::Forest;
use super::graph::{Change, Graph, Kind, Refusal, Widths};
use super::measure::Measure;
use super::offers::Offers;
use super::run::{Run, Stop, Workspace};
use super::tree::{Depth, Label, Tree, TreeId};
use crate::dataflow::reduce::reducer::ReduceError;
use crate::dataflow::{Context, HaltReason};
use crate::lower::{Origin, PathSearch};
use crate::row::{Schema, Word};
use crate::trace::{Layout, Mode, Records, Verdict};
use crate::{Hazard, Limit, memory};

/// So many retracted edges and lost labels may stay in memory in any case.
const BEARABLE_GARBAGE: usize = 1 << 12;

pub(super) struct Specification {
    search: PathSearch,
    pub seed: Schema,
    result: Layout,
    context: Rc<Context>,
}

impl Specification {
    pub fn new(search: &PathSearch, node: &Schema, mode: Mode, context: &Rc<Context>) -> Self {
        let (seed, result) = (search.seed_schema(node), Layout::new(node.width(), mode));
        Self { search: search.clone(), seed, result, context: Rc::clone(context) }
    }

    /// Those of each kind of edge, and last that of the seeds.
    pub fn layouts(&self) -> impl Iterator<Item = Layout> {
        let schemas = self.search.transfers.iter().map(|it| &it.edge).chain([&self.seed]);
        schemas.map(|it| Layout::new(it.width(), self.result.mode))
    }

    fn empty_graph(&self) -> Graph {
        let carried = self.seed.prefix_width(self.search.carried);
        let vertex = self.seed.prefix_width(self.seed.types().len() - 1) - carried;
        let is_editable = self.result.mode != Mode::Present;
        let weights = self
            .search
            .transfers
            .iter()
            .map(|it| it.weights.prefix_width(it.weights.types().len()));
        let value = self.seed.width() - carried - vertex;
        Graph::new(Widths { carried, vertex }, weights.chain([value]), is_editable)
    }
}

pub(super) struct State<M> {
    specification: Rc<Specification>,
    graph: Graph,
    forest: Forest<M>,
    /// A new tree grows here first. How many vertices it reaches decides the form in which it is kept.
    nursery: Tree<M>,
    space: Workspace<M>,
    offers: Offers,
}

impl<M: Measure> State<M> {
    pub fn new(specification: &Rc<Specification>) -> Self {
        Self {
            graph: specification.empty_graph(),
            forest: Forest::new(specification.search.carried > 0),
            nursery: Tree::default(),
            space: Workspace::default(),
            offers: Offers::new(&specification.search, &specification.seed),
            specification: Rc::clone(specification),
        }
    }

    /// Takes some rows of a batch run.
    pub fn append(&mut self, kind: Kind, records: &Records) {
        if self.graph.append(kind, records).is_none() {
            self.conclude(Err(Stop::Halted));
        }
    }

    /// The rows that follow from all that was appended. They are incomplete if the step has failed.
    pub fn search_once(&mut self, halted: &dyn Fn() -> bool) -> Records {
        let mut rows = Records::new(self.specification.result);
        self.graph.finish_appending();
        let mut trees = 0..self.graph.trees.len() as TreeId;
        let outcome = trees.try_for_each(|id| self.grow(id, None, &mut rows, halted));
        self.conclude(outcome);
        rows
    }

    /// Frees all but the hazards.
    pub fn release(&mut self) {
        self.graph = self.specification.empty_graph();
        (self.nursery, self.space) = Default::default();
    }

    /// The changes that follow from one epoch's consolidated `updates`.
    pub fn update(
        &mut self,
        updates: Vec<Records>,
        halted: &dyn Fn() -> bool,
    ) -> Result<Records, ReduceError> {
        let live = self.graph.len() + self.forest.held;
        if self.graph.dead() + self.forest.reached - self.forest.held > 2 * live + BEARABLE_GARBAGE
        {
            self.compact(halted)?;
        }
        let (mut changes, mut concerns) = (Records::new(self.specification.result), Vec::new());
        let (seed_kind, forest) = (self.graph.seed_kind(), &self.forest);
        for (kind, updates) in updates.into_iter().enumerate() {
            let outcome = self.graph.update(kind, &updates, |table, change| {
                let source = table.source(change.edge);
                if kind != seed_kind {
                    self.space.schedule.has_current_ranks = false;
                    forest.concerned_with(source).for_each(|id| memory::extend(&mut concerns, &[(id, change)]));
                } else if forest.tree(source).is_some_and(|it| it.reached > 0)
                    // A new tree reads all its seeds anyway.
                    || concerns.last().is_none_or(|&(last, it): &(TreeId, Change)| (last, it.kind) != (source, kind))
                {
                    memory::extend(&mut concerns, &[(source, change)]);
                }
            });
            match outcome {
                Err(Refusal::TooManyDerivations) => return Err(ReduceError::TooManyDerivations),
                Err(Refusal::Memory) => {
                    self.conclude(Err(Stop::Halted));
                    return Ok(changes);
                }
                Ok(()) => {}
            }
        }
        concerns.sort_unstable();
        let mut by_tree = concerns.chunk_by(|a, b| a.0 == b.0);
        let outcome = by_tree.try_for_each(|it| self.edit(it[0].0, it, &mut changes, halted));
        self.conclude(outcome);
        self.space.shrink();
        Ok(changes)
    }

    /// Starts again from the edges that hold. The values stay the same, so nobody is told.
    fn compact(&mut self, halted: &dyn Fn() -> bool) -> Result<(), ReduceError> {
        let mut fresh = Self::new(&self.specification);
        fresh.update(self.graph.contents(self.specification.layouts()), halted)?;
        if !halted() {
            fresh.end_epoch(Verdict::Commit);
            fresh.take_hazards();
            *self = fresh;
        }
        Ok(())
    }

    fn edit(
        &mut self,
        id: TreeId,
        concerns: &[(TreeId, Change)],
        changes: &mut Records,
        halted: &dyn Fn() -> bool,
    ) -> Result<(), Stop> {
        let vertices = self.graph.vertices.len();
        self.space.prepare(vertices).ok_or(Stop::Halted)?;
        let mut tree = self.forest.take(id, vertices).ok_or(Stop::Halted)?;
        let was_founded = tree.is_founded;
        let outcome = if tree.reached == 0 {
            self.grow(id, Some(&mut tree), changes, halted)
        } else if tree.fit(tree.reached, vertices).is_some() {
            let outcome = self.run(id, &mut tree, was_founded.then_some(concerns), halted);
            self.tell(id, &tree, was_founded, changes);
            outcome
        } else {
            Err(Stop::Halted)
        };
        self.forest.put(id, tree, was_founded, &self.space.touched);
        outcome
    }

    /// Adds the rows of a new tree to `rows`, and its labels to the empty tree that is `kept`, if any.
    fn grow(
        &mut self,
        id: TreeId,
        kept: Option<&mut Tree<M>>,
        rows: &mut Records,
        halted: &dyn Fn() -> bool,
    ) -> Result<(), Stop> {
        let vertices = self.graph.vertices.len();
        self.space
            .prepare(vertices)
            .and_then(|()| self.nursery.fit(vertices, vertices))
            .ok_or(Stop::Halted)?;
        let mut tree = std::mem::take(&mut self.nursery);
        let mut outcome = self.run(id, &mut tree, None, halted);
        self.tell(id, &tree, true, rows);
        let mut kept = kept.filter(|_| outcome.is_ok());
        if let Some(it) = &mut kept {
            it.is_founded = tree.is_founded;
            if it.fit(tree.reached, vertices).is_none() {
                (kept, outcome) = (None, Err(Stop::Halted));
            }
        }
        for &(vertex, _) in &self.space.touched {
            let label = tree.replace(vertex, Label::unreached());
            if let Some(kept) = &mut kept {
                kept.replace(vertex, label);
            }
        }
        if kept.is_none() {
            self.space.prepare(0);
        }
        self.nursery = tree;
        outcome
    }

    /// Brings a tree up to date with these `edits`, or without any makes it anew.
    fn run(
        &mut self,
        id: TreeId,
        tree: &mut Tree<M>,
        edits: Option<&[(TreeId, Change)]>,
        halted: &dyn Fn() -> bool,
    ) -> Result<(), Stop> {
        let Self { specification, graph, space, offers, .. } = self;
        let carried = graph.trees.key(id as usize);
        let mut run = Run { graph, id, carried, tree, space, offers, halted };
        let outcome = match edits {
            Some(edits) => run.edit(edits.iter().map(|it| it.1)),
            None => run.search(),
        };
        match outcome {
            Err(Stop::NeedsRounds) => graph.link_backward().ok_or(Stop::Halted)?,
            outcome => return outcome,
        }
        let limit =
            specification.search.pace.edges_within(specification.context.options.max_rounds);
        let carried = graph.trees.key(id as usize);
        Run { graph, id, carried, tree, space, offers, halted }.iterate(limit.min(Depth::MAX / 2))
    }

    /// Adds to `changes` how the last run has changed the rows of `tree`.
    fn tell(&self, id: TreeId, tree: &Tree<M>, was_founded: bool, changes: &mut Records) {
        let tells_if_founded = self.specification.search.tells_if_founded;
        let has_turned = tells_if_founded && was_founded != tree.is_founded;
        let mut row = self.graph.trees.key(id as usize).to_vec();
        let carried = row.len();
        for (vertex, old) in &self.space.touched {
            let values =
                [Some(old).filter(|it| it.holds()), tree.get(*vertex)].map(|it| Some(&it?.value));
            let sides = values.into_iter().zip([(was_founded, -1), (tree.is_founded, 1)]);
            for (value, (is_founded, diff)) in
                sides.filter(|_| values[0] != values[1] || has_turned)
            {
                let Some(value) = value else { continue };
                row.truncate(carried);
                row.extend(self.graph.vertices.key(*vertex as usize).iter().copied());
                value.write(self.offers.scale, &mut row);
                row.extend(tells_if_founded.then_some(Word::from(is_founded)));
                changes.push(&row, 0, diff);
            }
        }
    }

    /// Makes the step fail if the search has.
    fn conclude(&mut self, outcome: Result<(), Stop>) {
        let context = &self.specification.context;
        let reason = match outcome {
            Ok(()) => self.offers.take_failure(),
            Err(Stop::Endless(kind)) => Some(HaltReason::Limit(
                Limit::Rounds(context.options.max_rounds),
                Some(self.offers.origin(kind)),
            )),
            // Unless the step has a reason already, there were more edges than can be numbered.
            Err(_) => (!context.halted())
                .then_some(HaltReason::Limit(Limit::Derivations, Some(self.offers.origin(0)))),
        };
        reason.into_iter().for_each(|it| context.halt.raise(it));
    }

    pub fn end_epoch(&mut self, verdict: Verdict) {
        if verdict == Verdict::Commit {
            self.graph.commit();
            self.forest.commit();
        } else {
            self.graph.abandon();
            self.forest.abandon();
        }
    }

    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.offers.work)
    }

    pub fn take_hazards(&mut self) -> Vec<(Origin, Hazard)> {
        self.offers.take_hazards()
    }

    pub fn depth(&self, row: &[Word]) -> Option<Depth> {
        let (id, vertex) = self.graph.find(row)?;
        Some(self.forest.tree(id)?.get(vertex)?.depth)
    }

    pub fn bytes(&self) -> usize {
        self.graph.bytes() + self.forest.bytes() + self.nursery.bytes()
    }
}
