//! Splitting a program into what the engine runs and what the graph is made of.
//!
//! Certain relations stay as they are. An uncertain relation `r` keeps only its sure facts in the engine. Beside
//! it, `r#might` holds the rows that hold in some world, as far as that can be told from the rules with their
//! negations of uncertain rows left out. Each rule gets a [`Feed`]: a relation with a row for each derivation.

mod factor;
mod feed;
mod narrow;
mod rewrite;
mod share;
mod uncertain;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use tidelog_engine::{Program, RelationName, Span, Summary, Text, Type};

pub(crate) use self::feed::{Clause, Feed, Item};
use self::rewrite::Rewriter;
use self::uncertain::Uncertainty;
use crate::Provenance;
use crate::error::Result;

pub(crate) type ByName<T> = IndexMap<RelationName, T, foldhash::fast::RandomState>;

/// How many rounds of aggregates are worked out before something is.
pub(crate) type Level = usize;

const MIGHT: &str = "#might";
const SURE: &str = "#sure";

#[derive(Default)]
pub(crate) struct Plan {
    /// What the engine runs.
    pub program: Arc<Program>,
    pub families: ByName<Family>,
    /// By the name of the engine's relation.
    pub feeds: ByName<Arc<Feed>>,
    /// Each after those that it depends on.
    pub strata: Vec<Stratum>,
    pub top_level: Level,
}

/// Nodes that are alike, such as the rows of one relation.
#[derive(Clone, Debug)]
pub(crate) struct Family {
    pub identity: Identity,
    pub level: Level,
    /// What is blamed if a node's value cannot be worked out.
    pub span: Span,
}

/// What a family must keep from one plan to the next for its nodes to stay.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Identity {
    /// The columns of a node's key.
    pub types: Vec<Type>,
    pub kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    /// Rows, each the sum of its derivations.
    Rows {
        /// Whether anybody can ask for their probabilities.
        is_reported: bool,
    },
    /// The same for a part of a body, where the sum is neither capped nor cut.
    Part,
    /// The tagged statements of this relation.
    Statements(RelationName),
    /// The choice of each derivation of the tagged rule with this text. The tag is the last column.
    Chances(Text),
    /// The complement of the row with the same key in this family.
    Complement(RelationName),
    /// The groups of an aggregate, each with an edge from each of its rows and from its row of the domain.
    Groups(Arc<Aggregate>),
    /// Their results, each with an edge from its group.
    Results,
}

impl Kind {
    /// Whether its nodes are the members of choices.
    pub fn is_leaf(&self) -> bool {
        matches!(self, Self::Statements(_) | Self::Chances(_))
    }
}

/// A group-by over uncertain rows.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Aggregate {
    pub summary: Summary,
    pub rows: RelationName,
    pub keys: usize,
    /// The columns of a row after its key.
    pub row_types: Vec<Type>,
    pub has_domain: bool,
    /// A family, and the engine's relation that gets its rows as facts.
    pub results: RelationName,
}

/// Families that depend on each other.
pub(crate) struct Stratum {
    /// In the order of their names.
    pub members: Vec<RelationName>,
    pub is_recursive: bool,
    pub level: Level,
}

impl Plan {
    /// The plan for a live session, in which any relation may be asked for. It follows this one.
    pub fn live(&self, program: &Arc<Program>, provenance: Provenance) -> Result<Self> {
        let uncertainty = Uncertainty::of(program, provenance);
        if uncertainty.relations.is_empty() {
            return Ok(Self { program: Arc::clone(program), ..Self::default() });
        }
        let queried: HashSet<_> = program.queries.iter().map(|it| it.relation).collect();
        let is_reported = |name| queried.contains(&name) || !is_internal(program, name);
        let plan = Rewriter::new(program, provenance, &uncertainty).plan(|_| true, is_reported)?;
        let program = share::as_version_of(&self.program, Arc::unwrap_or_clone(plan.program));
        Ok(Self { program: program.into(), ..plan })
    }

    /// The plan for a run that wants only some relations.
    pub fn batch(
        program: &Program,
        provenance: Provenance,
        wanted: &[RelationName],
    ) -> Result<Self> {
        let (uncertainty, needed) =
            (Uncertainty::of(program, provenance), program.needed_by(wanted.iter().copied()));
        let narrowed = narrow::narrow(program, (wanted, &needed), &uncertainty.relations);
        let rewriter = Rewriter::new(&narrowed, provenance, &uncertainty);
        rewriter.plan(|name| needed.contains(&name), |name| wanted.contains(&name))
    }

    /// Whether `relation` has probabilities to ask for.
    pub fn reports(&self, relation: RelationName) -> bool {
        let kind = self.families.get(&relation).map(|it| &it.identity.kind);
        kind == Some(&Kind::Rows { is_reported: true })
    }

    /// Whether both have the same family of this name.
    pub fn shares(&self, other: &Self, family: RelationName) -> bool {
        let [own, others] = [self, other].map(|it| it.families.get(&family).map(|it| &it.identity));
        own.is_some() && own == others
    }

    fn stratify(&mut self) {
        let mut graph = DiGraph::<RelationName, ()>::new();
        let nodes: HashMap<_, _> =
            self.families.keys().map(|&it| (it, graph.add_node(it))).collect();
        let fed = self.feeds.values().flat_map(|feed| {
            feed.premises.iter().map(|premise| (feed.head.family, premise.family))
        });
        let implied = self.families.iter().filter_map(|(&name, it)| match &it.identity.kind {
            Kind::Complement(of) => Some((name, *of)),
            Kind::Groups(aggregate) => Some((aggregate.results, name)),
            _ => None,
        });
        fed.chain(implied)
            .for_each(|(head, read)| _ = graph.add_edge(nodes[&head], nodes[&read], ()));
        let stratum = |members: Vec<_>| Stratum {
            is_recursive: members.len() > 1 || graph.contains_edge(members[0], members[0]),
            level: self.families[&graph[members[0]]].level,
            members: members.iter().map(|&it| graph[it]).sorted().collect(),
        };
        self.strata = kosaraju_scc(&graph).into_iter().map(stratum).collect();
    }
}

pub(crate) fn is_internal(program: &Program, relation: RelationName) -> bool {
    program.relations[&relation].visibility == tidelog_engine::Visibility::Internal
}

/// The engine's relation of the rows of `relation` that might hold.
pub(crate) fn might(relation: RelationName) -> RelationName {
    RelationName::new(&format!("{relation}{MIGHT}"))
}

/// The engine's relation of some rows of `relation` that hold in every world.
fn sure(relation: RelationName) -> RelationName {
    RelationName::new(&format!("{relation}{SURE}"))
}

/// What the engine says in `text`, with the names of relations as the program has them.
pub fn as_written(text: &str) -> String {
    text.replace(MIGHT, "").replace(SURE, "")
}

/// The relations of `program` that have a tagged statement or rule, or depend on one that has.
pub fn uncertain_relations(program: &Program, provenance: Provenance) -> Vec<RelationName> {
    Uncertainty::of(program, provenance).relations.into_iter().collect()
}
