//! Giving the members of choices their values.

use itertools::Itertools;
use tidelog_engine::{Statement, Value};

use super::{Scope, Values};
use crate::Error;
use crate::effort::Effort;
use crate::error::Result;
use crate::graph::{Graph, NodeId};
use crate::marks::Numbered;
use crate::plan::{Kind, Level};
use crate::semiring::{Identity, Member, Origin, SET_TOLERANCE, Semiring};
use crate::tape::Real;

impl<S: Semiring> Values<S> {
    /// Those outside the `scope` are settled too, so that a bad tag is an error whatever is asked for.
    pub(super) fn settle_leaves(
        &mut self,
        graph: &Graph,
        level: Level,
        scope: Scope<'_>,
        effort: &mut Effort,
    ) -> Result<()> {
        let mut leaves = Vec::new();
        for (position, stratum) in graph.strata.iter().enumerate() {
            if stratum.has_leaves && stratum.level <= level {
                leaves.extend(self.take_dirty(graph, position, None));
            }
        }
        if S::IS_SYMBOLIC && leaves.len() > 1 {
            self.sort_leaves(&mut leaves, graph, scope);
        }
        self.clean(&leaves, graph, effort, |this, leaf, effort| {
            this.settle_choice(leaf, graph, effort)
        })
    }

    fn settle_choice(&mut self, leaf: NodeId, graph: &Graph, effort: &mut Effort) -> Result<()> {
        if graph.uses(leaf).is_empty() {
            return Ok(());
        }
        let choice = graph.choice(leaf);
        let members = graph.members_of(&choice).iter().map(|&it| Ok((it, self.member(it, graph)?)));
        let mut members = members.collect::<Result<Vec<_>>>()?;
        effort.spend(members.len())?;
        members.sort_by(|a, b| a.1.identity.cmp(&b.1.identity));
        let total: f64 = members.iter().map(|it| it.1.tag.value).sum();
        if let Kind::Statements(relation) = *graph.kind(leaf)
            && total > 1.0 + SET_TOLERANCE
        {
            let members = members.iter().filter_map(|it| graph.statement(it.0)).collect();
            return Err(Error::Overfull { relation, members, total });
        }
        let (nodes, members): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        let values = self.semiring.choose(choice, members, effort)?;
        // A statement with another tag is a new node, but its row is not.
        let was_there =
            nodes.iter().flat_map(|&it| graph.users(it)).any(|row| !S::is_zero(self.of(row)));
        for (node, value) in nodes.into_iter().zip_eq(values) {
            self.set(node, value, graph);
            self.is_dirty[node.index()] = false;
            if S::IS_SYMBOLIC && was_there {
                self.reweigh(node, graph);
            }
        }
        Ok(())
    }

    fn member(&self, leaf: NodeId, graph: &Graph) -> Result<Member> {
        let (origin, row, written, copy) = match (graph.kind(leaf), graph.statement(leaf)) {
            (&Kind::Statements(relation), Some(Statement { row, tag, choice, copy })) => {
                (Origin::Statement(relation), row, Value::F64(tag.into()), Some((choice, copy)))
            }
            (&Kind::Chances(text), _) => {
                let mut row = graph.row(leaf);
                let tag = row.pop().expect("a chance ends in its tag");
                (Origin::Rule(text), row, tag, None)
            }
            _ => unreachable!("a leaf is a statement or a chance"),
        };
        let given = self.given_tags.get(&leaf).copied();
        let tag = given.or_else(|| Statement::tag_of(&written).map(Real::from));
        let Some(tag) = tag.filter(|it| Statement::is_tag(it.value)) else {
            let tag = given.map_or(written, |it| Value::F64(it.value.into()));
            return Err(Error::BadTag { tag, rule: copy.is_none().then(|| graph.span(leaf)) });
        };
        let identity =
            S::HEEDS_SETS.then(|| Identity { origin, row, tag: tag.value.to_bits(), copy });
        Ok(Member { tag, identity })
    }
}
