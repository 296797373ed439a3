//! A patch holds the strata that an edit reaches, however large the program is.

use foldhash::HashSet;

use super::{LiveGraph, Patch, Region, Reuse};
use crate::lower::{StatedFacts, lower};
use crate::{
    Atom, Head, Literal, LiteralKind, Program, Relation, RelationName, Rule, Span, Term, Type, Var,
    Variable, Visibility,
};

const RELATIONS: usize = 300;

fn name(number: usize) -> RelationName {
    RelationName::new(&format!("r{number}"))
}

/// A program of relations with one column, and the graph that runs it.
#[derive(Clone, Default)]
struct Running {
    program: Program,
    graph: LiveGraph,
}

impl Running {
    /// With a chain in which each relation reads the one before it.
    fn chain() -> Self {
        let mut running = Self::default();
        running.edit(|program| (1..RELATIONS).for_each(|it| add_rule(program, it, &[it - 1])));
        running
    }

    /// Also gives the number of nodes that were lowered.
    fn edit(&mut self, edit: impl FnOnce(&mut Program)) -> (Patch, usize) {
        let (old, listed) = (self.program.clone(), HashSet::default());
        edit(&mut self.program);
        let region = Region::between(&self.graph, &old, (&self.program, &listed), &[]);
        let lowered = region.graph.nodes.len();
        let patch = self.graph.splice(region, Reuse::Redefined);
        self.graph = self.graph.patched(&patch);

        let roots = Vec::from_iter(self.program.live_relations());
        let mut whole = lower(&self.program, &roots, StatedFacts::Editable(&listed));
        self.graph.lend_keys(&mut whole);
        assert!(self.graph.agrees_with(&whole));
        (patch, lowered)
    }
}

fn add_rule(program: &mut Program, head: usize, body: &[usize]) {
    let span = Span::default();
    for &number in body.iter().chain([&head]) {
        let (columns, visibility) = (vec![Type::I32.into()], Visibility::Shown);
        program.relations.entry(name(number)).or_insert(Relation { columns, visibility, span });
    }
    let atom = |&number: &usize| Atom { relation: name(number), args: vec![Term::Var(Var(0))] };
    program.rules.push(Rule {
        head: Head { relation: name(head), args: vec![Var(0).into()] },
        body: body.iter().map(|it| Literal { kind: LiteralKind::Atom(atom(it)), span }).collect(),
        variables: vec![Variable { name: "x".into(), ty: Type::I32 }],
        span,
    });
}

#[test]
fn one_rule_lowers_and_patches_only_its_surroundings() {
    // Each case has a head, a body, and the numbers of strata that are patched and redefined.
    let cases: [(usize, &[usize], usize, usize); 5] = [
        (RELATIONS, &[RELATIONS - 1, 7], 1, 0),
        (150, &[3, 7], 1, 1),
        // `r0` gets its first rule, so its reader has a new input.
        (0, &[RELATIONS], 2, 1),
        // `r150` becomes a loop of its own, and then one of three relations.
        (150, &[150, 3], 2, 1),
        (150, &[152], 2, 1),
    ];
    let chain = Running::chain();
    for (head, body, patched, redefined) in cases {
        let mut running = chain.clone();
        let (patch, lowered) = running.edit(|program| add_rule(program, head, body));
        assert_eq!(
            (patch.added.len(), patch.redefinitions.len()),
            (patched, redefined),
            "{body:?}"
        );
        assert!(lowered < 10, "{body:?}: {lowered}");
        let (undoing, lowered) = running.edit(|program| *program = chain.program.clone());
        assert!(undoing.added.len() <= 4 && lowered < 10, "{body:?}: {lowered}");
    }
}

#[test]
fn strata_are_put_in_order_when_a_rule_reads_what_lay_above_it() {
    let mut running = Running::chain();
    let other_chain = RELATIONS + 1..RELATIONS + 20;
    other_chain.for_each(|it| _ = running.edit(|program| add_rule(program, it, &[it - 1])));
    let (patch, _) = running.edit(|program| add_rule(program, RELATIONS + 1, &[RELATIONS - 1]));
    assert_eq!((patch.added.len(), patch.redefinitions.len()), (19, 1));
}
