use fastrand::Rng;
use itertools::Itertools;

use super::Formulas;
use crate::Settings;
use crate::diagram::Diagrams;
use crate::effort::Effort;
use crate::semiring::{Connective, Logic, Variable};

/// The probabilities of some random formulas, and then the gradient of a weighted sum of them.
fn counts<L: Logic>(seed: u64) -> Vec<f64> {
    let (mut random, mut logic) = (Rng::with_seed(seed), L::default());
    let effort = &mut Effort::new(Settings::default(), &tidelog_engine::Options::default());
    let (mut formulas, mut inputs) = (Vec::new(), Vec::new());
    for variable in (1..=random.u64(2..10)).map(Variable) {
        // Eighths add up without rounding, so that many formulas are impossible or sure.
        let mut left = 8;
        let eighths = (0..[1, 1, 2, 5][random.usize(..4)]).map(|_| {
            let share = random.u32(0..=left);
            left -= share;
            effort.tape.input(f64::from(share) / 8.0)
        });
        let mut weights = eighths.collect_vec();
        inputs.extend(weights.clone());
        let (members, total) = (weights.len() as u32, effort.tape.sum(&weights));
        weights.push(effort.tape.rest(total, 0.0));
        logic.weigh(variable, weights);
        formulas.extend((0..members).map(|it| logic.member(variable, it, effort).unwrap()));
    }
    let mut counts = Vec::new();
    for _ in 0..40 {
        let mut operands =
            (0..random.usize(2..5)).map(|_| formulas[random.usize(..formulas.len())]).collect_vec();
        let formula = match random.usize(..5) {
            0 => logic.not(operands[0], effort),
            1 | 2 => logic.join(Connective::And, &mut operands[..2].to_vec(), effort),
            _ => logic.join(Connective::Or, &mut operands, effort),
        };
        formulas.push(formula.unwrap());
        counts.push(logic.count(formulas[formulas.len() - 1], effort).unwrap());
        if random.usize(..10) == 0 {
            formulas.swap_remove(random.usize(..formulas.len()));
            logic.collect(formulas.iter_mut().collect());
        }
    }
    let gradient = effort.tape.gradient(counts.iter().map(|&it| (it, random.f64())), &inputs);
    counts.iter().map(|it| it.value).chain(gradient).collect()
}

#[test]
fn formulas_count_as_diagrams_do() {
    for seed in 0..300 {
        for (found, expected) in
            counts::<Formulas>(seed).into_iter().zip_eq(counts::<Diagrams>(seed))
        {
            assert!((found - expected).abs() < 1e-12, "seed {seed}: {found} for {expected}");
        }
    }
}
