//! Reducing the goals of a clause to the rows that take part in some solution.
//!
//! In `a(x, k) and p(x) and b(k, y) and q(y)`, every order pairs the rows of one side with all those of the
//! other, before the last filter rejects most. Semi-joins remove that waste in linear time. The goals form a
//! tree, and along each edge, in both directions, passes the set of shared values that the goals behind it
//! allow. Each goal is then filtered by all the sets that reach it. If the body is acyclic, no row is left
//! that leads nowhere (Yannakakis, 1981).
//!
//! Unlike the rest of lowering this is done on request, for the clauses that the planner has found wasteful.
//! A reduced clause has exactly the same solutions, so a running stratum can change over to it.

use foldhash::HashMap;
use itertools::Itertools;

use super::split::{Literals, Subquery};
use super::{Clause, Fingerprint, Goal, Graph, Node, NodeKey, Stratum, Vars};
use crate::Term;
use crate::row::Schema;

/// A stratum some of whose clauses have been reduced.
#[derive(Clone, Debug)]
pub(crate) struct Reduced {
    /// Its last stratum is the reduced one, and each before it is one semi-join.
    pub graph: Graph,
    /// The positions of those clauses among all of the stratum's.
    clauses: Vec<usize>,
}

impl Reduced {
    /// With nothing reduced yet.
    pub fn new(graph: &Graph, stratum: &Stratum) -> Self {
        Self { graph: graph.excerpt(stratum), clauses: Vec::new() }
    }

    pub fn stratum(&self) -> &Stratum {
        self.graph.strata.last().expect("there is the reduced stratum")
    }

    pub fn semijoins(&self) -> &[Stratum] {
        &self.graph.strata[..self.graph.strata.len() - 1]
    }

    /// This with the clauses at these `positions` reduced too, unless there is nothing more to do.
    pub fn further(&self, positions: &[usize]) -> Option<Self> {
        let (mut reduced, mut parts) = (self.clone(), Vec::new());
        let Self { graph, clauses } = &mut reduced;
        graph.edit_clauses(|position, clause| {
            if positions.contains(&position) && !self.clauses.contains(&position) {
                clauses.push(position);
                parts.extend(clause.reduce(|goal| !self.stratum().members.contains(&goal.node)));
            }
        });
        let stratum = graph.strata.pop()?;
        for Subquery { id, definition, types } in parts.into_iter().unique_by(|it| it.id) {
            let inputs = definition.reads().unique().collect_vec();
            let label =
                format!("semi-join {} of {}", graph.strata.len() + 1, graph.node(inputs[0]).label);
            let key = NodeKey(Fingerprint::of((stratum.key, graph.generation, id)));
            if graph
                .nodes
                .insert(id, Node { key, label, schema: Schema::new(types), definition })
                .is_none()
            {
                graph.strata.push(Stratum { key, members: vec![id], inputs, recursive: false });
            }
        }
        graph.strata.push(stratum);
        (graph.strata.len() > self.graph.strata.len()).then_some(reduced)
    }
}

impl Clause {
    /// Replaces the goals that lie `below` the stratum by reduced ones. Gives the nodes for that, each after
    /// those that it reads.
    fn reduce(&mut self, below: impl Fn(&Goal) -> bool) -> Vec<Subquery> {
        let is_reducible = |goal: &Goal| below(goal) && !goal.args.contains(&Term::Wildcard);
        let goals = self.positive.iter().positions(is_reducible).collect_vec();
        let edges = self.join_tree(&goals);
        let mut tree = Tree { clause: self, edges, sent: HashMap::default(), parts: Vec::new() };
        let mut reduced = Vec::new();
        for goal in goals {
            // A goal that only filters another never multiplies a record.
            let vars = self.vars_of(&[goal]);
            let is_within = |&(a, b): &(usize, usize)| {
                [a, b].contains(&goal)
                    && vars.len() < self.vars_of(&[a, b]).len()
                    && vars.is_subset(&self.vars_of(&[a + b - goal]))
            };
            if !tree.edges.iter().any(is_within) {
                let filtered = tree.filtered(goal, None);
                reduced.push((goal, tree.add(filtered, vars)));
            }
        }
        let parts = tree.parts;
        reduced.into_iter().for_each(|(position, goal)| self.positive[position] = goal);
        parts
    }

    /// The edges of a forest over `goals` that share as many variables as can be. If the goals have a join
    /// tree, this is one.
    fn join_tree(&self, goals: &[usize]) -> Vec<(usize, usize)> {
        let shared = |a: usize, b: usize| (&self.vars_of(&[a]) & &self.vars_of(&[b])).len();
        let (mut edges, mut inside, mut outside) = (Vec::new(), Vec::new(), goals.to_vec());
        while let Some(&first) = outside.first() {
            let pairs = inside.iter().copied().cartesian_product(outside.iter().copied());
            let edge = pairs.filter(|&(a, b)| shared(a, b) > 0).max_by_key(|&(a, b)| shared(a, b));
            let next = edge.map_or(first, |it| it.1);
            edges.extend(edge);
            inside.push(next);
            outside.retain(|&it| it != next);
        }
        edges
    }
}

struct Tree<'a> {
    clause: &'a Clause,
    edges: Vec<(usize, usize)>,
    /// The set that passes from one goal to another.
    sent: HashMap<(usize, usize), Goal>,
    parts: Vec<Subquery>,
}

impl Tree<'_> {
    /// `goal` with its own tests, and with the sets that reach it from all its neighbours `except` one.
    fn filtered(&mut self, goal: usize, except: Option<usize>) -> Clause {
        let vars = self.clause.vars_of(&[goal]);
        let own = Literals { positive: vec![goal], ..self.clause.tests_on(&vars) };
        let mut filtered = self.clause.clone().extract(&own);
        let both_ways = self.edges.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let incoming = both_ways.filter(|&(from, to)| to == goal && Some(from) != except);
        for (from, to) in incoming.collect_vec() {
            if !self.sent.contains_key(&(from, to)) {
                let sender = self.filtered(from, Some(to));
                let set = self.add(sender, &vars & &self.clause.vars_of(&[from]));
                self.sent.insert((from, to), set);
            }
            filtered.positive.push(self.sent[&(from, to)].clone());
        }
        filtered
    }

    /// A goal for the values of `head` in the solutions of `clause`.
    fn add(&mut self, clause: Clause, head: Vars) -> Goal {
        if clause.goals().count() + clause.constraints.len() == 1 && head == clause.vars_of(&[0]) {
            return clause.positive[0].clone();
        }
        let head = Vec::from_iter(head);
        let part = Subquery::new(clause, &head);
        let goal = part.goal(&head);
        self.parts.push(part);
        goal
    }
}
