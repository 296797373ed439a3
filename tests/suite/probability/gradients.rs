//! Gradients against finite differences, and against figures that are worked out on paper.

use fastrand::Rng;
use itertools::Itertools;
use tidelog::{Grounding, Input, Provenance, Value};
use tidelog_tests::seeds;

use super::random::*;
use super::{ALL, Table, assert_close, batch, compile, top, under};

const STEP: f64 = 1e-6;

fn singles(count: i32) -> Vec<Vec<Value>> {
    (0..count).map(|it| vec![it.into()]).collect()
}

fn check_against_differences(seed: u64, provenance: Provenance, shapes: &[&[Shape]], most: f64) {
    let (random, mut rules) = (&mut Rng::with_seed(seed), Rules::new());
    let text =
        format!("{DECLARATIONS}{}\n", (0..3).flat_map(|_| rules.next(shapes, random)).join("\n"));
    let pairs =
        (0..3).cartesian_product(0..3).map(|(x, y)| vec![x.into(), y.into()]).take(7).collect_vec();
    let inputs = [
        Input::new("a", singles(3)).exclusive(vec![vec![0, 1, 2]]),
        Input::new("b", singles(3)),
        Input::new("e", pairs.clone()),
    ];
    let grounding =
        Grounding::new(&compile(&text), &under(provenance), &inputs, &["r3", "r4", "r5"]).unwrap();
    for _ in 0..2 {
        let tags = (0..13)
            .map(|at| (0.05 + 0.9 * random.f64()) * if at < 3 { most / 3.0 } else { most })
            .collect_vec();
        let (forward, context) = (
            grounding.forward(&tags).unwrap(),
            format!("seed {seed}, {provenance}, {tags:?}\n{text}"),
        );

        let stated = |relation: &str, tags: &[f64], rows: &[Vec<Value>]| Choice {
            relation: relation.to_owned(),
            members: tags.iter().copied().zip(rows.to_vec()).collect(),
        };
        let independent = [stated("b", &tags[3..6], &singles(3)), stated("e", &tags[6..], &pairs)]
            .map(|it| it.text().replace(';', ","));
        let facts = stated("a", &tags[..3], &singles(3)).text() + &independent.concat();
        let rows = grounding
            .outputs()
            .iter()
            .flat_map(|it| it.iter().map(|row| (it.relation().name.clone(), row)));
        let found: Table = rows.zip_eq(forward.probabilities().iter().copied()).collect();
        assert_close(
            &found,
            &batch(&format!("{text}{facts}query r3 query r4 query r5"), &under(provenance))
                .unwrap(),
            &context,
        );

        let weights = found.iter().map(|_| random.f64() - 0.5).collect_vec();
        for (input, gradient) in forward.backward(&weights).unwrap().into_iter().enumerate() {
            let [above, below] = [STEP, -STEP].map(|step| {
                let mut tags = tags.clone();
                tags[input] += step;
                grounding
                    .forward(&tags)
                    .unwrap()
                    .probabilities()
                    .iter()
                    .zip(&weights)
                    .map(|(p, w)| p * w)
                    .sum::<f64>()
            });
            let difference = (above - below) / (2.0 * STEP);
            assert!(
                (gradient - difference).abs() < 1e-5,
                "input {input}: {gradient} against {difference}\n{context}"
            );
        }
    }
}

#[test]
fn gradients_agree_with_finite_differences() {
    for seed in seeds(20) {
        for provenance in [Provenance::ProbProofs, top(2), Provenance::MinMaxProb] {
            check_against_differences(
                seed,
                provenance,
                &[POSITIVE, RECURSIVE, NEGATIVE, AGGREGATES, SELECTIONS],
                1.0,
            );
        }
        // The tags are small, so that nothing reaches the cap, which passes on a gradient that it does not have.
        check_against_differences(
            seed,
            Provenance::AddMultProb,
            &[&POSITIVE[..7], &NEGATIVE[..1], &AGGREGATES[1..3]],
            0.05,
        );
    }
}

fn gradient(rules: &str, provenance: Provenance, tags: &[f64]) -> tidelog::Result<String> {
    let inputs = [Input::new("on", singles(tags.len() as i32))];
    let grounding = Grounding::new(
        &compile(&format!("type on(i32)\n{rules}")),
        &under(provenance),
        &inputs,
        &["lit"],
    )?;
    let forward = grounding.forward(tags)?;
    let gradient = forward.backward(&vec![1.0; forward.probabilities().len()])?;
    Ok(format!(
        "{:.2}: {:.2}",
        forward.probabilities().iter().format(" "),
        gradient.iter().format(" ")
    ))
}

#[test]
fn each_provenance_has_its_own_gradient() {
    let lamp = |provenance| {
        gradient("rel lit() = on(0) and (on(1) or on(2))", provenance, &[0.5, 0.4, 0.3]).unwrap()
    };
    assert_eq!(lamp(Provenance::ProbProofs), "0.29: 0.58 0.35 0.30");
    assert_eq!(lamp(top(1)), "0.20: 0.40 0.50 0.00");
    assert_eq!(lamp(Provenance::AddMultProb), "0.35: 0.70 0.50 0.50");
    assert_eq!(lamp(Provenance::MinMaxProb), "0.40: 0.00 1.00 0.00");
}

#[test]
fn a_cap_a_zero_and_a_tie_have_gradients() {
    let (either, both) = ("rel lit() = on(_)", "rel lit() = on(1) and on(0)");
    assert_eq!(gradient(either, Provenance::AddMultProb, &[0.7, 0.8]).unwrap(), "1.00: 1.00 1.00");
    for provenance in [Provenance::AddMultProb, Provenance::ProbProofs] {
        assert_eq!(gradient(both, provenance, &[0.0, 0.8]).unwrap(), "0.00: 0.80 0.00");
    }
    for rules in [either, both] {
        assert_eq!(
            gradient(rules, Provenance::MinMaxProb, &[0.5, 0.5]).unwrap(),
            "0.50: 1.00 0.00"
        );
    }
    assert_eq!(
        gradient("rel lit() = not on(0)", Provenance::MinMaxProb, &[0.25]).unwrap(),
        "0.75: -1.00"
    );
}

#[test]
fn what_has_no_gradient_is_refused() {
    let refusal = |rules, provenance, tags: &[f64]| {
        gradient(rules, provenance, tags).unwrap_err().to_string()
    };
    assert!(
        refusal("rel lit() = on(0) or lit() and on(1)", Provenance::AddMultProb, &[0.3, 0.2])
            .contains("depends on itself")
    );
    assert!(refusal("rel lit() = on(0)", Provenance::Unit, &[0.5]).contains("provenance"));
    for provenance in ALL {
        assert!(
            refusal("rel lit() = on(0)", provenance, &[f64::NAN]).contains("not between 0 and 1")
        );
    }
    let set = [Input::new("on", singles(2)).exclusive(vec![vec![0, 1]])];
    let grounding =
        Grounding::new(&compile("type on(i32)"), &under(top(3)), &set, &["on"]).unwrap();
    assert!(grounding.forward(&[0.7, 0.7]).unwrap_err().to_string().contains("add up to 1.4"));
    assert!(grounding.forward(&[0.7]).unwrap_err().to_string().contains("expected 2 tags"));
    assert_eq!(grounding.forward(&[0.75, 0.25]).unwrap().probabilities(), [0.75, 0.25]);
}
