//! How the user's relations depend on each other, as a picture.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Bfs, Walker};
use tidelog_engine::{LiteralKind, Offers, Program, RelationName};

use super::{Flow, Picture, Role, count_of_rows};
use crate::{Result, outputs};

/// How a rule reads a relation. Of several ways, the latest in this list is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Through {
    Atom,
    Aggregate,
    Negation,
}

/// An edge leads from a relation to one that its rules read.
type Graph = DiGraphMap<RelationName, Through>;

pub(crate) fn picture(
    program: &Program,
    offers: &[Offers],
    root: Option<RelationName>,
    size: impl Fn(RelationName) -> Result<Option<usize>>,
) -> Result<Picture> {
    let grouped =
        program.rules.iter().flat_map(|it| &it.body).filter_map(|literal| match &literal.kind {
            LiteralKind::GroupBy(group_by, _) => {
                Some(group_by.rows).filter(|&it| !outputs::is_users(program, it))
            }
            _ => None,
        });
    let reader = Reader { program, offers, grouped: grouped.collect() };
    let graph = reader.graph();
    let is_derived = |relation| !reader.rules_of(relation).is_empty();
    // The components come after those that they read, which is an order of evaluation.
    let components = kosaraju_scc(&graph);
    let strata = components.iter().filter(|it| is_derived(it[0])).zip(1..);
    let strata: HashMap<RelationName, (usize, bool)> = strata
        .flat_map(|(members, number)| {
            let is_recursive = members.len() > 1 || graph.contains_edge(members[0], members[0]);
            members.iter().map(move |&it| (it, (number, is_recursive)))
        })
        .collect();
    let wanted = match root {
        Some(root) => Bfs::new(&graph, root).iter(&graph).collect_vec(),
        None => components.concat(),
    };

    let title =
        root.map_or_else(|| "the relations".to_owned(), |root| format!("what {root} depends on"));
    let (mut picture, mut boxes) = (Picture::new(&title, Flow::Right), BTreeMap::new());
    for &relation in &wanted {
        let is_drawn = |other: &RelationName| *other == relation || boxes.contains_key(other);
        let reads = graph.neighbors(relation).filter(is_drawn).map(|it| (relation, it));
        let readers = graph
            .neighbors_directed(relation, petgraph::Incoming)
            .filter(is_drawn)
            .map(|it| (it, relation));
        let edges: BTreeSet<_> = reads.chain(readers).collect();
        if !picture.has_room_for(1, edges.len()) {
            break;
        }
        let (kind, role) = match strata.get(&relation) {
            Some((number, true)) => (format!("stratum {number}, recursive"), Role::Recursive),
            Some((number, false)) => (format!("stratum {number}"), Role::Derived),
            None => ("facts".to_owned(), Role::Stated),
        };
        let rows = size(relation)?.map_or_else(|| "not evaluated".to_owned(), count_of_rows);
        let remark = format!("{kind}, {rows}");
        boxes.insert(relation, picture.add(relation.as_str(), Some(&remark), role));
        for (head, read) in edges {
            let (arrow, through) =
                (picture.connect(boxes[&read], boxes[&head]), graph[(head, read)]);
            arrow.is_dashed = through != Through::Atom;
            match through {
                Through::Atom => {}
                Through::Aggregate => arrow.write("aggregate"),
                Through::Negation => arrow.write("not"),
            }
        }
    }
    if wanted.is_empty() {
        picture.caption("there are no relations yet");
    }
    picture.note_cut(boxes.len(), wanted.len(), "relations");
    Ok(picture)
}

/// Reads the rules as they were written, looking through the relations that the frontends have added.
struct Reader<'a> {
    program: &'a Program,
    offers: &'a [Offers],
    /// The internal relations that hold the rows of aggregates.
    grouped: HashSet<RelationName>,
}

impl Reader<'_> {
    fn graph(&self) -> Graph {
        let mut graph = Graph::new();
        let relations =
            outputs::users_relations(self.program).filter(|&it| self.owner(it).is_none());
        for relation in relations {
            graph.add_node(relation);
            for (read, through) in self.reads(relation) {
                let known = graph.edge_weight(relation, read).copied();
                graph.add_edge(relation, read, through.max(known.unwrap_or(through)));
            }
        }
        graph
    }

    /// The relation with offers that `part` is a piece of.
    fn owner(&self, part: RelationName) -> Option<RelationName> {
        let span = self.program.relations[&part].span;
        let is_owner = |it: &&Offers| {
            let is_named_after =
                part.as_str().split_once('#').is_some_and(|(name, _)| name == it.relation.as_str());
            it.stated == part || is_named_after && self.program.relations[&it.pool].span == span
        };
        self.offers.iter().find(is_owner).map(|it| it.relation)
    }

    fn rules_of(&self, relation: RelationName) -> Vec<&tidelog_engine::Rule> {
        let Some(Offers { pool, .. }) = self.offers.iter().find(|it| it.relation == relation)
        else {
            return self.program.rules.of(relation).collect();
        };
        let declared = self.program.relations[pool].span;
        self.program.rules.of(*pool).filter(|it| it.span != declared).collect()
    }

    fn reads(&self, relation: RelationName) -> Vec<(RelationName, Through)> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        let mut waiting = vec![(relation, Through::Atom)];
        while let Some((head, outer)) = waiting.pop() {
            for literal in self.rules_of(head).into_iter().flat_map(|it| &it.body) {
                for read in literal.kind.reads() {
                    let owner = self.owner(read);
                    let through = outer.max(match literal.kind {
                        // A frontend may look for the empty groups of an aggregate in this way.
                        LiteralKind::Not(_) if self.grouped.contains(&read) => Through::Aggregate,
                        LiteralKind::Not(_) => Through::Negation,
                        LiteralKind::GroupBy(..) if owner.is_none() => Through::Aggregate,
                        _ => Through::Atom,
                    });
                    match owner.unwrap_or(read) {
                        read if outputs::is_users(self.program, read) => {
                            found.push((read, through))
                        }
                        read => {
                            waiting.extend(seen.insert((read, through)).then_some((read, through)))
                        }
                    }
                }
            }
        }
        found
    }
}
