//! How the relations depend on each other.

use foldhash::{HashMap, HashSet};
use petgraph::Direction;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, Reversed, Walker};
use tidelog_engine::Text;

use super::normal::{Rule, Unit};
use super::schema::Schema;
use crate::Diagnostic;
use crate::common::diagnostic::Diagnostics;

pub struct Strata {
    /// Its edges lead from a relation to those that its rules read.
    reads: DiGraphMap<Text, ()>,
    /// Each stratum after those that it reads.
    pub members: Vec<Vec<Text>>,
    numbers: HashMap<Text, usize>,
}

impl Strata {
    /// Reports each cycle through a negation or an aggregate.
    pub fn of<'a>(
        rules: impl Iterator<Item = &'a Rule>,
        schema: &Schema,
        report: &mut Diagnostics,
    ) -> Self {
        let (mut reads, mut strict) = (DiGraphMap::new(), Vec::new());
        schema.relations.keys().for_each(|&it| _ = reads.add_node(it));
        for rule in rules {
            // That a subsumption compares rows of its own relation does not make that recursive.
            for unit in &rule.body[if rule.is_subsumption { 2 } else { 0 }..] {
                unit.walk(false, &mut |unit, is_inner| {
                    let (Unit::Atom(atom) | Unit::Absent(atom)) = unit else { return };
                    reads.add_edge(rule.head.relation.text, atom.relation.text, ());
                    strict.extend(
                        (is_inner || matches!(unit, Unit::Absent(_))).then_some((rule, atom)),
                    );
                });
            }
        }
        let members = kosaraju_scc(&reads);
        let numbers = members
            .iter()
            .enumerate()
            .flat_map(|(number, it)| it.iter().map(move |&it| (it, number)));
        let strata = Self { numbers: numbers.collect(), members, reads };
        for (rule, atom) in strict {
            let (head, read) = (rule.head.relation.text, atom.relation.text);
            if strata.together(head, read) {
                let error = Diagnostic::error(format!(
                    "`{head}` depends on itself through a negation or an aggregate"
                ));
                let note = if head == read {
                    format!("`{head}` is the head of this rule")
                } else {
                    format!("`{read}` depends on `{head}`")
                };
                report.add(
                    error.label(atom.span, "this needs all rows of its relation first").note(note),
                );
            }
        }
        strata
    }

    pub fn number(&self, relation: Text) -> usize {
        self.numbers[&relation]
    }

    pub fn together(&self, a: Text, b: Text) -> bool {
        self.number(a) == self.number(b)
    }

    pub fn is_recursive(&self, relation: Text) -> bool {
        self.reads
            .neighbors_directed(relation, Direction::Outgoing)
            .any(|it| self.together(it, relation))
    }

    /// `roots` and all that they depend on.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = Text>) -> HashSet<Text> {
        let mut search = Dfs::empty(&self.reads);
        search.stack.extend(roots);
        search.iter(&self.reads).collect()
    }

    /// `roots` and all that depend on them.
    pub fn depending_on(&self, roots: impl IntoIterator<Item = Text>) -> HashSet<Text> {
        let mut search = Dfs::empty(Reversed(&self.reads));
        search.stack.extend(roots);
        search.iter(Reversed(&self.reads)).collect()
    }
}
