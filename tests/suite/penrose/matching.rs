//! Random headers, against a matcher that tries every assignment.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;

use super::compile;
use crate::harness::workers;

const DOMAIN: &str = "type T\ntype U <: T\npredicate P(T, T)\nsymmetric predicate S(T, T)";
/// Declared in this order, which is not that of their names. The last two are of type `U`.
const OBJECTS: [&str; 4] = ["c", "a", "d", "b"];

/// Whether it is the symmetric predicate, and the arguments.
type Fact = (bool, [usize; 2]);

struct Header {
    is_repeatable: bool,
    /// For each variable, whether it is of the subtype.
    variables: Vec<bool>,
    /// Each with whether it has an alias.
    conditions: Vec<(Fact, bool)>,
}

fn fact(random: &mut Rng, arguments: usize) -> Fact {
    (random.u8(..3) == 0, [(); 2].map(|()| random.usize(..arguments)))
}

fn spell((is_symmetric, args): Fact, name: impl Fn(usize) -> String) -> String {
    format!("{}({}, {})", if is_symmetric { "S" } else { "P" }, name(args[0]), name(args[1]))
}

impl Header {
    fn new(random: &mut Rng) -> Self {
        let variables = (0..random.usize(1..=3)).map(|_| random.u8(..4) == 0).collect_vec();
        let conditions =
            (0..random.usize(..=2)).map(|_| (fact(random, variables.len()), random.u8(..3) == 0));
        let conditions = conditions.collect();
        Self { is_repeatable: random.u8(..3) == 0, variables, conditions }
    }

    fn text(&self) -> String {
        let variables = self
            .variables
            .iter()
            .enumerate()
            .map(|(n, &it)| format!("{} v{n}", if it { "U" } else { "T" }));
        let conditions = self.conditions.iter().enumerate().map(|(n, &(fact, is_named))| {
            let alias = if is_named { format!(" as f{n}") } else { String::new() };
            format!(
                "{} {}{alias}",
                if n == 0 { " where" } else { ";" },
                spell(fact, |it| format!("v{it}"))
            )
        });
        let repeatable = if self.is_repeatable { "repeatable " } else { "" };
        format!("forall {repeatable}{}{}", variables.format("; "), conditions.format(""))
    }

    /// The place of each condition's fact and whether it is flipped, if `values` are a candidate.
    fn facts_used(&self, values: &[usize], facts: &[Fact]) -> Option<Vec<(usize, bool)>> {
        let find = |&((is_symmetric, [x, y]), _): &(Fact, bool)| {
            let place = |args| facts.iter().position(|&it| it == (is_symmetric, args));
            let flipped =
                place([values[y], values[x]]).filter(|_| is_symmetric).map(|it| (it, true));
            place([values[x], values[y]]).map(|it| (it, false)).into_iter().chain(flipped).min()
        };
        self.conditions.iter().map(find).collect()
    }

    fn matches(&self, facts: &[Fact]) -> Vec<Vec<usize>> {
        let ranges = self.variables.iter().map(|&is_subtype| if is_subtype { 2..4 } else { 0..4 });
        let candidates = ranges.multi_cartesian_product().filter_map(|values| {
            let used = self.facts_used(&values, facts)?;
            let aliased = used
                .iter()
                .zip(&self.conditions)
                .filter(|it| it.1.1)
                .map(|it| it.0.0)
                .collect_vec();
            let differ = values.iter().all_unique() && aliased.iter().all_unique();
            (self.is_repeatable || differ).then_some((used, values, aliased))
        });
        let identity = |(used, values, aliased): &(Vec<(usize, bool)>, Vec<usize>, Vec<usize>)| {
            [used.iter().map(|it| it.0).collect(), values.clone(), aliased.clone()]
                .map(BTreeSet::from_iter)
        };
        candidates.sorted().unique_by(identity).map(|it| it.1).collect()
    }
}

#[test]
fn matches_and_their_order_are_those_of_the_definition() {
    let mut matched = 0;
    for seed in 0..25 {
        let random = &mut Rng::with_seed(seed);
        let facts = (0..12).map(|_| fact(random, OBJECTS.len())).collect_vec();
        let headers = (0..8).map(|_| Header::new(random)).collect_vec();
        let stated = facts.iter().map(|&it| spell(it, |object| OBJECTS[object].to_owned()));
        let substance = format!("T c, a\nU d, b\n{}", stated.format("\n"));
        let style = headers.iter().map(|it| it.text() + " { id = match_id }").join("\n");
        let program =
            compile(&[("domain", DOMAIN), ("substance", &substance), ("style", &style)]).unwrap();
        let found = program.run(&[], &workers(1 + seed as usize % 3)).unwrap().results;
        for (number, header) in (1..).zip(&headers) {
            let locals =
                found.iter().find(|it| it.relation().name == format!("local_{number}")).unwrap();
            let rows =
                locals.iter().map(|row| row.iter().map(|it| it.plain_text()).join(" ")).sorted();
            let expected = (1..).zip(header.matches(&facts)).map(|(id, values)| {
                format!("{} id {id}", values.iter().map(|&it| OBJECTS[it]).format(" "))
            });
            assert_eq!(
                rows.collect_vec(),
                expected.sorted().collect_vec(),
                "{}\n{substance}",
                header.text()
            );
            matched += locals.len();
        }
    }
    assert!(matched > 300);
}
