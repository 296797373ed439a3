//! Exact probabilities by whichever of two methods is quicker.
//!
//! Decision diagrams are small for grids and long chains, and formulas are easy for what falls apart into independent
//! or exclusive parts. Nothing tells beforehand which a program is. So where one method takes long, the other starts
//! too, they take turns, and the first to finish stays.

use foldhash::HashMap;
use tidelog_engine::{Limit, Value};

use super::{Evaluation, Scope, Values};
use crate::Error;
use crate::diagram::Diagrams;
use crate::effort::Effort;
use crate::error::Result;
use crate::formula::Formulas;
use crate::graph::{Changes, Graph, NodeId};
use crate::plan::Level;
use crate::semiring::Exact;
use crate::tape::Real;

/// A share of work is this much, and so much more for each edge. One is enough for most programs.
const SHARE: usize = 1 << 20;
const SHARE_PER_EDGE: usize = 128;
/// The shares of each turn, for diagrams and for formulas, whose work is about eight times as quick. A group or a
/// cycle that was cut short starts again, so turns are few.
const TURNS: [[usize; 2]; 3] = [[1, 8], [4, 32], [usize::MAX; 2]];
/// Counting formulas may take long and make few nodes. So it gives up after this much work for each that is allowed.
const MOST_WORK_PER_NODE: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Diagrams,
    Formulas,
}

struct Runner {
    method: Method,
    values: Box<dyn Evaluation>,
    /// The first level that it has yet to settle, while it catches up.
    level: Level,
    spent: usize,
    /// The limit that it has met, which ends its part in the race.
    failure: Option<Error>,
}

pub(super) struct Race {
    leader: Runner,
    given_tags: HashMap<NodeId, Real>,
}

impl Runner {
    fn new(method: Method) -> Self {
        let values: Box<dyn Evaluation> = match method {
            Method::Diagrams => Box::new(Values::new(Exact::<Diagrams>::default())),
            Method::Formulas => Box::new(Values::new(Exact::<Formulas>::default())),
        };
        Self { method, values, level: 0, spent: 0, failure: None }
    }

    /// Goes on settling for one `turn`. Tells whether it has finished.
    fn run(
        &mut self,
        (graph, level, scope): (&Graph, Level, Scope<'_>),
        turn: [usize; 2],
        effort: &mut Effort,
    ) -> Result<bool> {
        let (shares, most) = match self.method {
            _ if self.failure.is_some() => return Ok(false),
            Method::Diagrams => (turn[0], usize::MAX),
            Method::Formulas => (turn[1], effort.max_nodes.saturating_mul(MOST_WORK_PER_NODE)),
        };
        let share = SHARE + SHARE_PER_EDGE * graph.edge_bound();
        let work = share.saturating_mul(shares).min(most - self.spent);
        self.spent += work;
        let done = effort.for_a_turn(work, |effort| {
            while self.level < level {
                self.values.settle(graph, self.level, scope, effort)?;
                self.values.assign_results(graph);
                self.level += 1;
            }
            self.values.settle(graph, level, scope, effort)
        });
        done.or_else(|error| {
            self.failure = Some(error.clone()).filter(Error::is_of_size);
            self.failure.as_ref().map(|_| false).ok_or(error)
        })
    }
}

impl Race {
    pub fn new() -> Self {
        Self { leader: Runner::new(Method::Diagrams), given_tags: HashMap::default() }
    }

    fn rival(&self, graph: &Graph) -> Runner {
        let mut rival = Runner::new(match self.leader.method {
            Method::Diagrams => Method::Formulas,
            Method::Formulas => Method::Diagrams,
        });
        let (leaves, tags): (Vec<_>, Vec<_>) = self.given_tags.iter().unzip();
        rival.values.absorb_all(graph);
        rival.values.give_tags(graph, &leaves, &tags);
        rival
    }
}

impl Evaluation for Race {
    fn settle(
        &mut self,
        graph: &Graph,
        level: Level,
        scope: Scope<'_>,
        effort: &mut Effort,
    ) -> Result<()> {
        let (task, mut rival) = ((graph, level, scope), None);
        (self.leader.level, self.leader.spent, self.leader.failure) = (level, 0, None);
        for turn in TURNS {
            if self.leader.run(task, turn, effort)? {
                return Ok(());
            }
            let rival = rival.get_or_insert_with(|| self.rival(graph));
            if rival.run(task, turn, effort)? {
                std::mem::swap(&mut self.leader, rival);
                return Ok(());
            }
        }
        // Diagrams always end in a failure, which names a rule.
        let failure = self.leader.failure.take().or(rival.and_then(|it| it.failure));
        Err(failure.unwrap_or_else(|| Limit::Nodes(effort.max_nodes).into()))
    }

    fn give_tags(&mut self, graph: &Graph, leaves: &[NodeId], tags: &[Real]) {
        self.given_tags.extend(leaves.iter().copied().zip(tags.iter().copied()));
        self.leader.values.give_tags(graph, leaves, tags);
    }

    fn absorb(&mut self, graph: &Graph, changes: Changes) {
        self.leader.values.absorb(graph, changes);
    }

    fn absorb_all(&mut self, graph: &Graph) {
        self.leader.values.absorb_all(graph);
    }

    fn new_results(&self) -> Vec<(NodeId, Vec<&[Value]>)> {
        self.leader.values.new_results()
    }

    fn assign_results(&mut self, graph: &Graph) {
        self.leader.values.assign_results(graph);
    }

    fn probability(&mut self, node: NodeId, effort: &mut Effort) -> Result<Real> {
        self.leader.values.probability(node, effort)
    }

    fn touched(&self) -> &[NodeId] {
        self.leader.values.touched()
    }

    fn end_step(&mut self, freed: &[NodeId]) {
        self.leader.values.end_step(freed);
    }

    fn may_support(&mut self, premise: NodeId, conclusion: NodeId) -> bool {
        self.leader.values.may_support(premise, conclusion)
    }
}
