//! Recognising a recursive `min` or `max` as a search for best paths.
//!
//! Evaluated in rounds, such a recursion passes on every value that it finds, although most are soon
//! beaten. But suppose that each row follows from one earlier row, and that a better earlier row never
//! gives a worse one. The recursion then describes a graph, and any order of work gives the same
//! result. So the engine is free to go best first, as Dijkstra's algorithm does.
//!
//! ```text
//! offer(to, 0)          = start(to)
//! offer(to, d + length) = distance(from, d) and road(from, to, length)
//! distance(place, best) = best := min(d: offer(place, d))
//! ```
//!
//! becomes one [`PathSearch`] node that has no loop around it:
//!
//! ```text
//! seeds:    (to, 0)            = start(to)
//! edges:    (from, to, length) = road(from, to, length)
//! transfer: value + length
//! ```
//!
//! The seeds and edges are ordinary clauses. `distance` reads the search, and `offer` reads `distance`
//! if anybody wants its rows. The steps are these, and any of them may find that the recursion is of
//! another kind, which leaves it to the rounds:
//!
//! | File | Step |
//! |---|---|
//! | `unfold` | writes the loop's other relations into the rules that feed each group-by |
//! | `cases` | joins two rules that spell out the lesser of two values |
//! | `hop` | takes each such rule apart into its source, its target and its other literals |
//! | `monotone` | proves that a better value at the source never gives a worse one at the target |
//! | `stops` | cuts a rule that passes through other values on its way, so that its edges stay few |
//! | `assemble` | lays out the keys, and writes the clauses |

mod assemble;
mod cases;
mod hop;
mod monotone;
mod stops;
mod unfold;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub(super) use self::assemble::any_value;
use self::hop::{Hop, Witnesses};
pub(super) use self::unfold::unfold;
use super::translate::{Translator, compared_first};
use super::{Clause, Definition, Fingerprint, Goal, NodeId};
use crate::row::Schema;
use crate::{Aggregator, Expr, RelationName, Term, Type, Value, Var};

/// A recursion with more ways from one group-by to the next than this is left to the rounds.
const MOST_CLAUSES: usize = 64;

/// A node with the best value for each key, over all paths from the seeds.
///
/// Its columns are the *carried* ones, those of a *vertex*, and the value. No edge changes or reads a
/// carried column, as is so with the start in a table of distances from many starts. So each tuple of
/// carried values has a search of its own, and all share the edges.
#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct PathSearch {
    pub carried: usize,
    pub greatest_wins: bool,
    /// Each head is the carried columns, a vertex, and a value for it.
    pub seeds: Vec<Clause>,
    /// Each head is a source vertex, a target vertex, and the weights that its transfer needs.
    pub edges: Vec<Clause>,
    /// One for each of the `edges`.
    pub transfers: Vec<Transfer>,
    pub pace: Pace,
    /// Whether rows end with one more column, which is true if a path from a seed leads to the value. That
    /// may be false where a cycle has improved the values until they saturated.
    pub tells_if_founded: bool,
}

/// The loop as written would follow at most so many `edges` in so many `rounds`.
#[derive(Clone, Copy, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Pace {
    edges: u32,
    rounds: u32,
}

impl Pace {
    /// How long a path the loop could follow within a limit on its `rounds`.
    pub fn edges_within(self, rounds: u32) -> u32 {
        (rounds / self.rounds).saturating_mul(self.edges)
    }
}

impl PathSearch {
    /// That of a seed, given that of the `node`.
    pub fn seed_schema(&self, node: &Schema) -> Schema {
        let columns = node.types().len() - usize::from(self.tells_if_founded);
        Schema::new(node.types()[..columns].iter().copied())
    }
}

/// How an edge turns the value at its source into an offer for its target.
///
/// The variables of its expressions are [`Transfer::VALUE`], the carried columns, and the `weights`.
#[derive(Clone, Debug, Hash, Serialize, Deserialize)]
pub(crate) struct Transfer {
    /// The columns of an edge: those of its source, those of its target, and its weights.
    pub edge: Schema,
    pub weights: Schema,
    pub offer: Expr,
    /// There is an offer only if these hold. What passes them, a better value passes too.
    pub tests: Vec<Expr>,
    /// What the proof of monotonicity takes for granted, such as a factor that is not negative. The
    /// search checks these as it goes.
    pub assumptions: Vec<Expr>,
}

impl Transfer {
    /// The value at the source.
    pub const VALUE: Var = Var(0);
}

/// A search that stands in for the group-bys of one loop.
pub(super) struct Reformulation {
    pub id: NodeId,
    pub types: Vec<Type>,
    pub search: PathSearch,
    /// A recursive node with the vertices that the seeds lead to, if some edges can only be listed from those.
    pub reached: Option<(NodeId, Vec<Type>, Definition)>,
    pub groups: Vec<(NodeId, SearchedGroup)>,
}

/// How a group-by gets its rows once a search has found the best values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SearchedGroup {
    /// The search, with `Var(n)` where it has column `n` of the group-by.
    best: Goal,
    pub role: Role,
    /// The relation that it groups.
    pub rows: RelationName,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Role {
    /// It has keys and a value only, so its readers read the search.
    Replaced,
    /// It has further columns, such as the place before, which the loop does not read. It groups these
    /// clauses, which read the search, once.
    Regrouped(Vec<Clause>),
    /// The loop passes further columns on, such as the nearest start. It stays, but is offered only rows
    /// with the best value.
    Filtered,
}

impl SearchedGroup {
    pub fn search(&self) -> NodeId {
        self.best.node
    }

    /// The goal on the search that matches the keys and the value among the group-by's `columns`.
    pub fn goal(&self, columns: &[Term]) -> Goal {
        let term = |it: &Term| it.var().map_or(it, |column| &columns[column.index()]).clone();
        Goal { node: self.best.node, args: self.best.args.iter().map(term).collect() }
    }

    /// The keys and the value of the group-by in a `row` of the search.
    pub fn columns_of(&self, row: Vec<Value>) -> Vec<Value> {
        let columns =
            self.best.args.iter().zip(row).filter_map(|(term, it)| Some((term.var()?, it)));
        columns.sorted().map(|(_, value)| value).collect()
    }

    /// The clauses that feed the group-by in the place of those that are `written`.
    pub(super) fn feed(&self, written: Vec<Clause>) -> Vec<Clause> {
        let filtered = |clause: Clause| {
            let founded = self.goal(&clause.head);
            // Where no path leads to the best value, only the rounds get there, and they need every row.
            let mut unfounded = founded.clone();
            unfounded.args.truncate(founded.args.len() - 2);
            unfounded.args.extend([Term::Wildcard, Term::Const(false.into())]);
            [founded, unfounded].map(|goal| {
                let mut clause = clause.clone();
                clause.positive.push(goal);
                clause
            })
        };
        match &self.role {
            Role::Replaced => written,
            Role::Regrouped(clauses) => clauses.clone(),
            Role::Filtered => written.into_iter().flat_map(filtered).collect(),
        }
    }
}

/// One group-by of the loop, with its unfolded clauses.
struct Unfolded {
    id: NodeId,
    rows: RelationName,
    keys: usize,
    types: Vec<Type>,
    clauses: Vec<unfold::Unfolding>,
}

/// The search for the loop that the group-by `first` is in, if there is such a loop and it is a search.
pub(super) fn reformulate(translator: &mut Translator<'_>, first: NodeId) -> Option<Reformulation> {
    let group_by = translator.group(first).filter(|it| it.recursive)?;
    let greatest_wins = greatest_wins(&group_by.aggregator)?;
    let groups = unfold_loop(translator, first, greatest_wins)?;
    let value_type = groups[0].types[groups[0].keys];
    if groups.iter().any(|it| it.types[it.keys] != value_type) {
        return None;
    }

    let mut hops = Vec::new();
    for (layer, group) in groups.iter().enumerate() {
        for unfolding in &group.clauses {
            hops.push(Hop::of(unfolding, layer, &groups, greatest_wins)?);
        }
    }
    let passes_witnesses = hops.iter().any(|it| it.witnesses == Witnesses::PassedOn);
    // Otherwise a value that is beaten later could leave its witness behind, and the rounds decide which.
    if passes_witnesses && !hops.iter().all(Hop::keeps_values_apart) {
        return None;
    }

    let steps = groups.iter().flat_map(|it| &it.clauses).filter(|it| it.source.is_some());
    let pace = Pace { edges: 1, rounds: steps.map(|it| it.rounds).min()? };
    let mut found = assemble::assemble(hops, &groups, greatest_wins, pace)?;
    found.search.tells_if_founded = passes_witnesses;
    found.types.extend(passes_witnesses.then_some(Type::Bool));
    let best = found.groups.clone();
    for ((_, searched), group) in found.groups.iter_mut().zip(&groups) {
        let reading_search = |unfolding: &unfold::Unfolding| {
            let mut clause = unfolding.clause.clone();
            clause.positive.extend(unfolding.source.iter().flat_map(|source| {
                best.iter().find(|it| it.0 == source.node).map(|it| it.1.goal(&source.args))
            }));
            clause
        };
        if passes_witnesses {
            searched.role = Role::Filtered;
            searched.best.args.push(Term::Const(true.into()));
        } else if group.types.len() > group.keys + 1 {
            searched.role = Role::Regrouped(group.clauses.iter().map(reading_search).collect());
        }
    }
    Some(found)
}

fn greatest_wins(aggregator: &Aggregator) -> Option<bool> {
    match aggregator {
        Aggregator::Min { values: 1.. } => Some(false),
        Aggregator::Max { values: 1.. } => Some(true),
        _ => None,
    }
}

/// The group-bys of the loop, in an order that does not depend on which came `first`.
fn unfold_loop(
    translator: &mut Translator<'_>,
    first: NodeId,
    is_maximum: bool,
) -> Option<Vec<Unfolded>> {
    let (mut groups, mut sources) = (Vec::<Unfolded>::new(), Vec::new());
    let mut next = Some(first);
    while let Some(id) = next {
        let group_by = translator.group(id)?;
        if greatest_wins(&group_by.aggregator) != Some(is_maximum) {
            return None;
        }
        let (origin, mut clauses) = (translator.group_origin(id), Vec::new());
        let types = compared_first(group_by, translator.types(group_by.rows));
        for mut clause in translator.feed(group_by.rows, origin, types.len()) {
            clause.head = compared_first(group_by, clause.head);
            let args = clause.head[..group_by.keys].to_vec();
            clause
                .positive
                .extend(group_by.domain.map(|it| Goal { node: translator.node_of(it), args }));
            clauses.extend(unfold(translator, clause, group_by.rows)?);
        }
        if clauses.len() <= MOST_CLAUSES {
            cases::join_cases(&mut clauses, group_by.keys);
        }
        sources.extend(clauses.iter().filter_map(|it| Some(it.source.as_ref()?.node)));
        groups.push(Unfolded { id, rows: group_by.rows, keys: group_by.keys, types, clauses });
        if groups.iter().map(|it| it.clauses.len()).sum::<usize>() > MOST_CLAUSES {
            return None;
        }
        next = sources.iter().copied().find(|&id| groups.iter().all(|it| it.id != id));
    }
    let in_order = groups.into_iter().sorted_by_key(|it| Fingerprint::of(it.id).0);
    sources.contains(&first).then(|| in_order.collect())
}
