//! How the clauses of a running stratum have changed, and what corrects its state for that.
//!
//! The state of a stratum is a sum: for each row and round, the derivations that each clause contributes.
//! So a clause can be added by adding its derivations from the rows that the members have, and removed by
//! subtracting them. Whatever follows from that is the stratum's ordinary work on changes.
//!
//! An input may also have been *replaced* by a node with other rows, as when a relation that had only facts
//! gets a rule. A clause that reads it is corrected by the difference between the two. For
//! `p(x) = a(x) and b(x)` with `a` replaced, that is the derivations of `came(x) and b(x)` less those of
//! `went(x) and b(x)`, where `came` and `went` hold the rows that only the new or only the old `a` has.

use foldhash::HashMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::lower::{
    Clause, Definition, Fingerprint, Graph, Node, NodeId, NodeKey, Stratum, cannot_repeat,
};

/// A position among the clauses of all members of a stratum.
pub(crate) type ClauseNumber = usize;

/// The difference between two versions of a stratum, the second of which takes over the state of the first.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Redefinition {
    /// The stratum as the running graph has it.
    pub previous: Stratum,
    /// The clauses of the previous version that a remaining member has lost.
    removed: Vec<ClauseNumber>,
    /// The clauses of the new version that the previous one lacks, in ascending order.
    pub added: Vec<ClauseNumber>,
    /// The clauses that both have, by their previous and their new numbers.
    pub kept: Vec<(ClauseNumber, ClauseNumber)>,
    /// For the clauses of the previous version that stay, their goals on replaced inputs, if they have any.
    rewired: Vec<(ClauseNumber, Vec<(usize, Replacement)>)>,
}

/// An input of the running graph, and the node that takes its place in the new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Replacement {
    pub old: NodeId,
    pub new: NodeId,
}

/// Whether rows or derivations come or go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sign {
    Plus,
    Minus,
}

/// Some clauses whose derivations are to be added to the state of a stratum, or subtracted from it.
pub(crate) struct Correction {
    /// The members have their state's keys here. Its only stratum holds the `clauses`, among others.
    pub graph: Graph,
    pub clauses: Vec<ClauseNumber>,
    pub sign: Sign,
}

impl Replacement {
    /// The key of the set of rows that only the new node has, or only the old one.
    pub fn difference_key(self, sign: Sign) -> NodeKey {
        NodeKey(Fingerprint::of((self, sign)))
    }
}

impl Redefinition {
    /// What leads from a `previous` stratum of the graph `before` to a `stratum` of the graph `after`, whose
    /// inputs have their keys. `None` means that the state cannot be corrected, or is not worth it.
    pub(super) fn between(
        (before, previous): (&Graph, &Stratum),
        (after, stratum): (&Graph, &Stratum),
    ) -> Option<Self> {
        let (old_members, new_members) =
            (first_clauses(before, previous), first_clauses(after, stratum));
        if previous.recursive != stratum.recursive
            || !may_take_over((before, previous), (after, stratum))
        {
            return None;
        }
        let (removed, added, kept, rewired) = Default::default();
        let mut found = Self { previous: previous.clone(), removed, added, kept, rewired };
        let mut keeps_a_rule = false;
        for id in &stratum.members {
            let mut old_clauses = std::collections::HashMap::new();
            if let Some(&first) = old_members.get(id) {
                if before.node(*id).schema != after.node(*id).schema {
                    return None;
                }
                old_clauses = identified(&before.node(*id).definition, first).into_group_map();
            }
            for (identity, (number, clause)) in
                identified(&after.node(*id).definition, new_members[id])
            {
                let alike = old_clauses.get_mut(&identity).filter(|it| !it.is_empty());
                let Some((old_number, old_clause)) = alike.map(|it| it.remove(0)) else {
                    found.added.push(number);
                    continue;
                };
                found.kept.push((old_number, number));
                keeps_a_rule |= after.spans.contains_key(&clause.origin);
                let mut replaced = Vec::new();
                for (goal, (old, new)) in old_clause.goals().zip(clause.goals()).enumerate() {
                    let (old, new) = (old.node, new.node);
                    match (old_members.contains_key(&old), new_members.contains_key(&new)) {
                        (true, true) if old == new => {}
                        (false, false) if before.node(old).key == after.node(new).key => {}
                        (false, false) if before.node(old).schema == after.node(new).schema => {
                            replaced.push((goal, Replacement { old, new }));
                        }
                        // A difference of rows cannot stand for a change within the loop, which has rounds too.
                        _ => return None,
                    }
                }
                found.rewired.extend((!replaced.is_empty()).then_some((old_number, replaced)));
            }
            found.removed.extend(old_clauses.into_values().flatten().map(|(number, _)| number));
        }
        found.removed.sort_unstable();
        // Subtracting every rule would only be a slow way to start from nothing.
        keeps_a_rule.then_some(found)
    }

    /// Whether no clause is removed and no input replaced.
    pub fn only_adds(&self) -> bool {
        self.removed.is_empty() && self.rewired.is_empty()
    }

    pub fn replacements(&self) -> impl Iterator<Item = Replacement> {
        self.rewired.iter().flat_map(|(_, goals)| goals).map(|&(_, it)| it).unique()
    }

    /// The corrections that read the inputs as they were before the step. Once they have been made, the state
    /// fits the clauses that stay, and those can follow the step's changes of their inputs as usual.
    pub fn corrections_of_previous(&self, before: &Graph, after: &Graph) -> Vec<Correction> {
        let mut corrections = Vec::new();
        if !self.removed.is_empty() {
            let (graph, clauses) = (before.excerpt(&self.previous), self.removed.clone());
            corrections.push(Correction { graph, clauses, sign: Sign::Minus });
        }
        let most_goals = self.rewired.iter().map(|(_, goals)| goals.len()).max().unwrap_or(0);
        let turns = (0..most_goals).cartesian_product([Sign::Plus, Sign::Minus]);
        corrections.extend(turns.map(|(turn, sign)| self.rewiring(before, after, turn, sign)));
        corrections
    }

    /// The correction that adds the new clauses of `stratum`. It reads the inputs as they are after the step,
    /// so that a new rule never meets a fact that the same step retracts.
    pub fn addition(&self, after: &Graph, stratum: &Stratum) -> Option<Correction> {
        (!self.added.is_empty()).then(|| Correction {
            graph: after.excerpt(stratum),
            clauses: self.added.clone(),
            sign: Sign::Plus,
        })
    }

    /// The derivations that come or go when each clause changes over the replaced goal whose `turn` it is.
    /// The goals whose turn has been read the new nodes, and the others still read the old ones.
    fn rewiring(&self, before: &Graph, after: &Graph, turn: usize, sign: Sign) -> Correction {
        let (mut graph, mut stand_ins) = (before.excerpt(&self.previous), Vec::new());
        let mut stand_in = |like: NodeId, key: NodeKey| {
            let id = NodeId::Helper(key.0);
            stand_ins.push((id, Node { key, ..after.node(like).given() }));
            id
        };
        let rewired = self.rewired.iter().filter(|(_, goals)| turn < goals.len());
        let rewired: HashMap<_, _> = rewired.map(|(number, goals)| (*number, goals)).collect();
        graph.edit_clauses(|number, clause| {
            let Some(goals) = rewired.get(&number) else { return };
            for &(goal, Replacement { new, .. }) in &goals[..turn] {
                clause.goal_mut(goal).node = stand_in(new, after.node(new).key);
            }
            let (goal, replacement) = goals[turn];
            // Under a negation, a row that comes takes derivations away.
            let negated = goal.checked_sub(clause.positive.len());
            let side =
                if (sign == Sign::Plus) == negated.is_none() { Sign::Plus } else { Sign::Minus };
            clause.goal_mut(goal).node =
                stand_in(replacement.new, replacement.difference_key(side));
            clause.positive.extend(negated.map(|position| clause.negative.remove(position)));
        });
        graph.nodes.extend(stand_ins);
        Correction { graph, clauses: rewired.into_keys().sorted().collect(), sign }
    }
}

impl Correction {
    pub fn stratum(&self) -> &Stratum {
        &self.graph.strata[0]
    }

    /// Leaves out the clauses that cannot derive anything, since one of their goals `is_empty`.
    pub fn skip_idle_clauses(&mut self, is_empty: impl Fn(NodeKey) -> bool) {
        let Self { graph, clauses, .. } = self;
        let all = graph.clauses(&graph.strata[0]).collect_vec();
        clauses.retain(|&it| !all[it].positive.iter().any(|it| is_empty(graph.node(it.node).key)));
    }

    /// Gives its stratum a key that no other has, after which any semi-joins are named.
    pub fn set_apart(&mut self, generation: u64, number: usize) {
        let stratum = &mut self.graph.strata[0];
        stratum.key = NodeKey(Fingerprint::of((stratum.key, generation, number)));
    }
}

/// Whether the reducers of the `previous` stratum can go on with the clauses of `stratum`.
///
/// A union keeps nothing but counts of derivations, whatever its clauses are. Any other reducer is made for its
/// definition, and so is a loop that has one.
fn may_take_over(
    (before, previous): (&Graph, &Stratum),
    (after, stratum): (&Graph, &Stratum),
) -> bool {
    let has_only_unions = |graph: &Graph, stratum: &Stratum| {
        stratum.members.iter().all(|&id| matches!(graph.node(id).definition, Definition::Union(_)))
    };
    let fits = |&id: &NodeId| match (&before.node(id).definition, &after.node(id).definition) {
        // A tally whose rows could not repeat has not kept them, and could not tell a repeat now.
        (Definition::Group(old), Definition::Group(new)) if !stratum.recursive => {
            old.input == new.input && (!cannot_repeat(&old.rows) || cannot_repeat(&new.rows))
        }
        (old, new) => Fingerprint::of(without_nodes(old)) == Fingerprint::of(without_nodes(new)),
    };
    has_only_unions(before, previous) && has_only_unions(after, stratum)
        || previous.members == stratum.members && stratum.members.iter().all(fits)
}

/// The number of each member's first clause.
fn first_clauses(graph: &Graph, stratum: &Stratum) -> HashMap<NodeId, ClauseNumber> {
    let numbered = stratum.members.iter().scan(0, |next, &id| {
        let count = graph.node(id).definition.clauses().count();
        Some((id, std::mem::replace(next, *next + count)))
    });
    numbered.collect()
}

/// `definition` with every goal on one and the same node, so that it compares equal whatever has been replaced.
fn without_nodes(definition: &Definition) -> Definition {
    let mut definition = definition.clone();
    let goals =
        definition.clauses_mut().flat_map(|it| it.positive.iter_mut().chain(&mut it.negative));
    goals.for_each(|goal| goal.node = NodeId::Helper(Fingerprint::default()));
    definition
}

/// The clauses of `definition`, numbered from `first`, each under what identifies it in any version.
fn identified(
    definition: &Definition,
    first: ClauseNumber,
) -> impl Iterator<Item = (Fingerprint, (ClauseNumber, &Clause))> {
    // The same clause may stand twice, if it feeds different inputs of the reducer.
    let input_of = move |position: usize| match definition {
        Definition::Union(_) => 0,
        Definition::Group(group) => usize::from(position >= group.rows.len()),
        _ => position,
    };
    let identity = |(position, clause)| Fingerprint::of((input_of(position), clause));
    let identities = without_nodes(definition).clauses().enumerate().map(identity).collect_vec();
    identities.into_iter().zip((first..).zip(definition.clauses()))
}
