//! Settling a recursion by iteration.
//!
//! Most recursions have few cycles among their rows, or none. So the rows that an edit may reach are split into
//! components, and only a component with a cycle is iterated, from zero. Values only grow on the way, so the
//! order of the work does not change where they end.

use foldhash::HashSet;
use indexmap::IndexSet;
use tidelog_engine::Limit;

use super::order::waves;
use super::{Recursion, Values};
use crate::Error;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{Graph, NodeId};
use crate::marks::Numbered;
use crate::semiring::Semiring;

impl<S: Semiring> Values<S> {
    pub fn iterate(
        &mut self,
        recursion: Recursion<'_>,
        dirty: Vec<NodeId>,
        effort: &mut Effort,
    ) -> Result<()> {
        let (graph, mut next) = (recursion.graph, 0);
        dirty.iter().for_each(|it| self.is_dirty[it.index()] = true);
        let mut reached: IndexSet<NodeId, foldhash::fast::RandomState> =
            dirty.into_iter().collect();
        while let Some(&node) = reached.get_index(next) {
            reached.extend(recursion.uses(node).map(|(_, head)| head));
            next += 1;
        }
        let reached = Vec::from_iter(reached);
        let done =
            graph.components(&reached).iter().try_for_each(|component| match component[..] {
                _ if !component.iter().any(|it| self.is_dirty[it.index()]) => Ok(()),
                [node] if !graph.is_cyclic(component) => self.with_room(effort, |this, effort| {
                    this.recompute(node, graph, effort).map(drop)
                }),
                _ => self
                    .with_room(effort, |this, effort| this.solve_cycle(component, graph, effort)),
            });
        reached.iter().for_each(|it| self.is_dirty[it.index()] = false);
        self.take_dirty(graph, recursion.stratum, recursion.scope);
        done
    }

    fn solve_cycle(
        &mut self,
        component: &[NodeId],
        graph: &Graph,
        effort: &mut Effort,
    ) -> Result<()> {
        component.iter().for_each(|&it| _ = self.set(it, S::Value::default(), graph));
        let cycle = waves(component, graph);
        if S::IS_SYMBOLIC && self.eliminate(&cycle, graph, effort)? {
            return Ok(());
        }
        effort.tape.is_paused = true;
        let done = self.run_rounds(cycle, graph, effort);
        effort.tape.is_paused = false;
        if std::mem::take(&mut effort.tape.has_gap) {
            effort.without_gradient.get_or_insert(Error::CyclicGradient(graph.span(component[0])));
        }
        done
    }

    fn run_rounds(
        &mut self,
        mut round: Vec<NodeId>,
        graph: &Graph,
        effort: &mut Effort,
    ) -> Result<()> {
        let members: HashSet<NodeId> = round.iter().copied().collect();
        let mut waiting = members.clone();
        for rounds in 1..=effort.max_rounds {
            for node in std::mem::take(&mut round) {
                waiting.remove(&node);
                if self.recompute(node, graph, effort)? {
                    round.extend(
                        graph.users(node).filter(|it| members.contains(it) && waiting.insert(*it)),
                    );
                }
            }
            // In each world, a round that changes anything adds a row. Formulas need not look the same by then.
            if round.is_empty() || S::IS_SYMBOLIC && rounds as usize >= members.len() {
                return Ok(());
            }
        }
        Err(Limit::Rounds(effort.max_rounds).into())
    }
}
