//! However a recursion is written and used, a batch run that derives less of it gives the same result.

use fastrand::Rng;
use itertools::Itertools;
use tidelog_engine::JoinOrder::{Planned, Restless};
use tidelog_engine::Options;
use tidelog_tests::reference::Database;

use super::{Live, batch, compile, naive, options, relation};

const STARTS: &[&str] =
    &["e(a, b)", "f(b, a)", "s(a) and b == a + 1", "e(a, b) and a < 4", "f(a, _) and s(b)"];
/// `P` and `R` stand for either of two relations, which makes some recursions mutual.
const STEPS: &[&str] = &[
    "P(a, m) and e(m, b)",
    "e(a, m) and P(m, b)",
    "e(a, m) and P(m, b) and not s(m)",
    "f(m, a) and P(m, b) and b != m",
    "P(a, m) and R(m, b)",
    "e(a, m) and P(b, m)",
    "P(b, a)",
    "e(m, a) and P(m, n) and f(n, b)",
    "P(m, b) and a == m + 1 and a < 7",
    "P(2, b) and s(a)",
    "b := min(n: P(a, m) and e(m, n))",
];
const USES: &[&str] = &[
    "p(1, y) and x == 0",
    "p(x, 2) and y == 0",
    "p(x, y) and x == 3",
    "s(x) and p(x, y)",
    "s(y) and p(x, y)",
    "s(x) and s(y) and p(x, y)",
    "s(x) and s(y) and not p(x, y)",
    "e(x, z) and s(z) and p(x, y)",
    "p(x, y) and x < 3",
    "p(x, y) and not s(y)",
    "p(0, x) and r(x, y)",
    "view(y, x) and s(x)",
    "view(y, 1) and x == y",
    "n := count(b: p(x, b) where x: s(x)) and y == n as i32",
    "n := count(a: p(a, x)) and x == 2 and y == n as i32",
    "many(x) and p(x, y)",
];

fn program(random: &mut Rng) -> String {
    let mut pick = |choices: &[&str]| choices[random.usize(..choices.len())].to_owned();
    let names: &[&str] = if pick(&["one", "one", "two"]) == "one" { &["p"] } else { &["p", "r"] };
    let mut rules = vec![format!("rel r(a, b) = {}", pick(STARTS))];
    for name in names {
        rules.push(format!("rel {name}(a, b) = {}", pick(STARTS)));
        for _ in 0..pick(&["1", "1", "2"]).parse().unwrap() {
            let step = pick(STEPS).replace('P', &pick(names)).replace('R', &pick(names));
            rules.push(format!("rel {name}(a, b) = {step}"));
        }
    }
    rules.extend(
        (0..pick(&["1", "1", "2"]).parse().unwrap())
            .map(|_| format!("rel q(x, y) = {}", pick(USES))),
    );
    let view = "rel view(b, a) = p(a, m) and f(m, b)";
    format!(
        "type e(i32, i32), f(i32, i32), p(i32, i32), s(i32), many(i32)\n{view}\n{}",
        rules.iter().join("\n")
    )
}

#[test]
fn a_focused_run_agrees_with_deriving_everything() {
    let (seeds, mut deriving) = (tidelog_tests::seeds(200), 0);
    for seed in seeds.clone() {
        let random = &mut Rng::with_seed(seed);
        let text = program(random);
        let mut pairs =
            |name, count| relation(name, count, |_| [random.i32(0..7), random.i32(0..7)]);
        let mut data =
            Database::from([pairs("e", 9), pairs("f", 7), pairs("p", (seed % 3 / 2 * 2) as i32)]);
        data.extend([relation("s", 3, |_| [random.i32(0..7)]), relation("many", 20, |i| [i + 2])]);
        let program = compile(&text);
        let options = Options {
            max_rounds: 100,
            ..options(2, if seed % 2 == 0 { Planned } else { Restless })
        };
        // These minima are not monotone. They may never settle, and where they do depends on the rounds, which the
        // naive evaluator counts differently. A live session derives everything too.
        let expected = match text.contains("min") {
            true => Live::start(&program, &data, &options).ok().map(|live| live.result()),
            false => Some(naive(&program, &data)),
        };
        let Some(expected) = expected else { continue };
        deriving += u64::from(!expected.is_empty());
        assert_eq!(
            batch(&program, &data, &options).unwrap(),
            expected,
            "TIDELOG_SEED={seed}\n{text}"
        );
    }
    assert!(deriving >= (seeds.end - seeds.start) / 2);
}
