//! The exact probabilities are those that going through every world gives.

use fastrand::Rng;
use itertools::Itertools;
use tidelog::Provenance;
use tidelog_tests::seeds;

use super::random::*;
use super::{ALL, Table, assert_close, batch, live, start, top, under};
use crate::harness::workers;

/// Runs the `rules` without a provenance in each world.
fn by_worlds(rules: &str, choices: &[Choice]) -> Table {
    let (mut session, mut total) = (start(rules, &workers(1)), Table::new());
    let outcomes = |choice: &'_ Choice| {
        let none = 1.0 - choice.members.iter().map(|it| it.0).sum::<f64>();
        let members = choice
            .members
            .iter()
            .map(|(tag, row)| (*tag, Some((choice.relation.clone(), row.clone()))));
        members.chain([(none, None)]).filter(|it| it.0 > 0.0).collect_vec()
    };
    for world in choices.iter().map(outcomes).multi_cartesian_product() {
        let mut facts = world.iter().filter_map(|it| it.1.as_ref());
        let step =
            session.edit(|edit| facts.try_for_each(|(relation, row)| edit.insert(relation, row)));
        let probability: f64 = world.iter().map(|it| it.0).product();
        live(&session).into_keys().for_each(|row| *total.entry(row).or_default() += probability);
        if step.unwrap().had_effect {
            session.undo().unwrap();
        }
    }
    total
}

fn random_rules(shapes: &[&[Shape]], random: &mut Rng) -> String {
    let mut rules = Rules::new();
    let lines = (0..4).flat_map(|_| rules.next(shapes, random)).join("\n");
    format!("{DECLARATIONS}rel {}\n{lines}\n", spell("e", &row(2, random)))
}

#[test]
fn probproofs_and_enough_proofs_give_the_total_of_the_worlds() {
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let rules = random_rules(&[POSITIVE, RECURSIVE, NEGATIVE, AGGREGATES, AGGREGATES], random);
        let choices = (0..5).map(|_| Choice::random(random)).collect_vec();
        let text = format!("{rules}{}", choices.iter().map(Choice::text).join(""));
        let expected = by_worlds(&rules, &choices);
        for provenance in [Provenance::ProbProofs, top(10_000)] {
            let found = batch(&text, &under(provenance)).unwrap();
            assert_close(&found, &expected, &format!("seed {seed}, {provenance}\n{text}"));
        }
    }
}

/// A rule with a tag stays whole, where another may be split into parts. These provenances ignore a tag of 1.
#[test]
fn splitting_a_rule_changes_no_value() {
    for seed in seeds(40) {
        let random = &mut Rng::with_seed(seed);
        let rules = random_rules(&[POSITIVE, POSITIVE, NEGATIVE], random);
        let facts = (0..10).map(|_| Choice::random(random).text()).join("");
        for provenance in [Provenance::MinMaxProb, Provenance::AddMultProb] {
            let [split, whole] = [rules.clone(), rules.replace("rel r", "rel 1::r")]
                .map(|rules| batch(&(rules + &facts), &under(provenance)).unwrap());
            assert_close(&split, &whole, &format!("seed {seed}, {provenance}\n{rules}{facts}"));
        }
    }
}

#[test]
fn few_proofs_give_a_lower_bound_without_negation() {
    for seed in seeds(30) {
        let random = &mut Rng::with_seed(seed);
        let text = random_rules(&[POSITIVE, RECURSIVE], random)
            + &(0..10).map(|_| Choice::random(random).text()).join("");
        let [exact, few] =
            [Provenance::ProbProofs, top(2)].map(|it| batch(&text, &under(it)).unwrap());
        for (row, probability) in few {
            assert!(probability <= exact[&row] + 1e-11, "seed {seed}: {row:?}\n{text}");
        }
    }
}

#[test]
fn a_query_with_a_value_gives_the_matching_rows() {
    for seed in seeds(40) {
        let random = &mut Rng::with_seed(seed);
        let rules =
            random_rules(&[POSITIVE, RECURSIVE, RECURSIVE, NEGATIVE, AGGREGATES, TAGGED], random);
        let text = rules + &(0..10).map(|_| Choice::random(random).text()).join("");
        let options = under(ALL[seed as usize % ALL.len()]);
        let all = batch(&text, &options).unwrap();
        let Some((relation, row)) = all.keys().last() else { continue };
        let query = format!("{relation}({}{})", row[0], ", _".repeat(row.len() - 1));
        let matching =
            all.iter().filter(|((name, other), _)| (name, &other[0]) == (relation, &row[0]));
        let expected = matching.map(|((_, row), &p)| ((query.clone(), row.clone()), p)).collect();
        assert_close(
            &batch(&format!("{text}query {query}"), &options).unwrap(),
            &expected,
            &format!("seed {seed}\n{text}"),
        );
    }
}
