//! Random programs of every construct, under random edits.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;
use tidelog::{Language, Program, Session};
use tidelog_tests::{reference, seeds};

use super::{compile, outcome};
use crate::harness::workers;

const PRELUDE: &str = "type r0(i32, i32), r1(i32, i32)  type Term = Leaf(i32) | Pair(Term, Term)";

/// Each defines `H` from the earlier relations `P` and `Q`, with `K` a small number.
const CONSTRUCTS: &[&str] = &[
    "rel H(a, b) = P(a, b)  rel H(a, c) = exists(b: H(a, b) and Q(b, c))",
    "rel H(a, b) = P(a + 1, b) and Q(a - K, _)",
    "rel H(a, d) = P(a, a + d) and not Q(d, y)",
    "rel H(a, b) = P(a, b) and not Q(y, y) or Q(b, a)",
    "rel H(a, b) = P(a, c) and b in c..=K and (b > a implies Q(a, _))",
    "rel H(a, b) = (P(a, b) or Q(a, b)) and (a > K or Q(b, _)) and (b < 3 or P(b, a)) and (a != b or not Q(a, K))",
    "rel H(a, n as i32) = n := count(b: P(b, _) and b < a where a: Q(a, _))",
    "rel H(a, w) = w := argmax[b](n: n := count(c: P(a, b) and Q(b, c)))",
    "rel H(a, s) = s := sum[b](m: m := min(c: P(b, c)) and Q(a, b))",
    "rel H(a, s) = s := avg(b: P(a, b) where a: Q(_, a))",
    "rel H(i as i32, a) = (i, a, _) := sort[a](b: P(a, b))",
    "rel H(a, b) = b := top<2>(b: P(a, b) or Q(b, a))",
    "rel H(a, t ? 1 : 0) = t := forall(b: P(a, b) implies exists(c: Q(b, c) and c > K))",
    "rel H(a, K) = not forall(b: P(a, b) implies Q(a, b) where a: Q(a, _))",
    "rel H(a, a) = not exists(b: P(a, b) where a: Q(_, a))",
    "rel H(K, 0)  rel H(b, m) = m := min(d: H(a, x) and P(a, b) and d == x + $abs(b) % 3 + 1)",
    "rel H(a, m) = m := max(l: Q(a, l) or P(a, b) and H(b, l))",
    "type H_f(bound i32, i32)  rel H_f(n, 0) = n <= 0  rel H_f(n, v + n) = n > 0 and n < 9 and H_f(n - 1, v)
     rel H(a, v % 5) = P(a, b) and H_f(b, v)",
    "@demand(\"b\") rel H_f(a) = Q(a, _)  rel H(a, b) = P(a, b) and not H_f(a + b)",
    "rel H_t(new Pair(new Leaf(a), new Leaf(b))) = r0(a, b) and a != K  rel H(b, a) = H_t(Pair(Leaf(a), Leaf(b))) and Q(a, _)",
    "rel H_t($parse_entity($format(\"Leaf({})\", a + b))) = r1(a, b)  rel H(a, b) = case t is Leaf(a) and P(a, b)",
];

/// Successive seeds put each construct on top in turn.
fn program(seed: u64, rng: &mut Rng) -> String {
    let top = rng.usize(3..6);
    let layers = (2..=top).map(|layer| {
        let construct = if layer == top { seed as usize } else { rng.usize(..) };
        (CONSTRUCTS[construct % CONSTRUCTS.len()].replace('H', &format!("r{layer}")))
            .replace("P(", &format!("r{}(", rng.usize(..layer)))
            .replace("Q(", &format!("r{}(", rng.usize(..layer)))
            .replace('K', &rng.u8(..4).to_string())
    });
    std::iter::once(PRELUDE.to_owned()).chain(layers).join("\n")
}

fn fact(rng: &mut Rng) -> String {
    format!("r{}({}, {})", rng.u8(..2), rng.u8(..4), rng.u8(..4))
}

/// The lines that the reference evaluator gives for the relations with these `names`, unless that is
/// too much work for it.
fn expected(text: &str, names: &[String]) -> Option<Vec<String>> {
    let program = compile(text).1.unwrap_or_else(|errors| panic!("{text}\n{errors:#?}")).program;
    let mut stated = reference::Database::new();
    program
        .facts
        .iter()
        .for_each(|fact| _ = stated.entry(fact.relation).or_default().insert(fact.row.clone()));
    let model = reference::evaluate(&program, &stated)?;
    let lines = names.iter().map(|name| {
        let mut rows =
            model[&name.as_str().into()].iter().map(|row| format!("({})", row.iter().format(", ")));
        format!("{name}: {{{}}}", rows.join(", "))
    });
    Some(lines.collect())
}

#[test]
fn live_equals_batch_and_the_reference_after_every_edit() {
    for seed in seeds(CONSTRUCTS.len() as u64) {
        let rng = &mut Rng::with_seed(seed);
        let rules = program(seed, rng);
        let start = Program::from_text(Language::Scallop, &rules).unwrap();
        let mut sessions = [1, 3].map(|count| Session::start(&start, &workers(count)).unwrap().0);
        let mut facts = BTreeSet::new();
        for step in 0..6 {
            let toggled: BTreeSet<_> =
                (0..if step == 0 { 12 } else { 2 }).map(|_| fact(rng)).collect();
            facts = &facts ^ &toggled;
            let text =
                format!("{rules}\n{}", facts.iter().map(|fact| format!("rel {fact}")).join(" "));
            let wanted = expected(&text, &start.outputs()).expect("the programs are small");
            let batch = Program::from_text(Language::Scallop, &text).unwrap();
            let batch = batch.run(&[], &workers([1, 3][step % 2])).unwrap().results;
            assert_eq!(
                batch.iter().map(ToString::to_string).collect_vec(),
                wanted,
                "batch, seed {seed}:\n{text}"
            );
            for session in &mut sessions {
                let edited = session.edit(|edit| {
                    toggled.iter().try_for_each(|fact| {
                        if facts.contains(fact) {
                            edit.insert_atom(fact)
                        } else {
                            edit.retract_matching(fact)
                        }
                    })
                });
                edited.unwrap();
                let live = start
                    .outputs()
                    .iter()
                    .map(|name| session.rows(name).unwrap().to_string())
                    .collect_vec();
                assert_eq!(live, wanted, "live, seed {seed}:\n{text}");
            }
        }
    }
}

const UNITS: &[&str] = &[
    "r0(A, B)",
    "r1(A, B)",
    "r0(A, _)",
    "not r1(A, B)",
    "not r0(A, w)",
    "not r1(w, w)",
    "A < B",
    "A == B",
    "A == B + 1",
    "A != 2",
    "r1(A + 1, B)",
    "A in 0..3",
    "f(A, B)",
];

fn unit(rng: &mut Rng) -> String {
    let [a, b] = [(); 2].map(|()| *rng.choice(&["x", "y", "z"]).unwrap());
    rng.choice(UNITS).unwrap().replace('A', a).replace('B', b)
}

/// The frontend merges conjunctions as it goes. That must change neither the answer nor whether the
/// rule is grounded.
#[test]
fn a_body_means_the_union_of_its_disjunctive_normal_form() {
    let mut with_rows = 0;
    for seed in seeds(40) {
        let rng = &mut Rng::with_seed(seed);
        let facts = (0..14).map(|_| format!("rel {}", fact(rng))).join(" ");
        let mut choices = (0..5).map(|_| vec![unit(rng), unit(rng)]).collect_vec();
        choices.insert(rng.usize(..5), vec!["r0(x, y)".into(), "r1(y, x + 1)".into()]);
        choices
            .insert(rng.usize(..6), vec!["r0(_, z)".into(), format!("z == x and {}", unit(rng))]);
        let factored = choices.iter().map(|it| format!("({})", it.join(" or "))).join(" and ");
        let conjunctions = choices.iter().multi_cartesian_product();
        let expanded = conjunctions.map(|it| it.iter().join(" and ")).join("\nrel r(x, z) = ");
        let [factored, expanded] = [factored, expanded].map(|body| {
            format!("{PRELUDE} type f(bound i32, i32)  rel f(a, a % 2)  {facts}\nrel r(x, z) = {body}  query r")
        });
        let is_grounded = compile(&expanded).1.is_ok();
        assert_eq!(compile(&factored).1.is_ok(), is_grounded, "seed {seed}:\n{factored}");
        if is_grounded && let Some(wanted) = expected(&expanded, &["r".into()]) {
            with_rows += usize::from(wanted != ["r: {}"]);
            assert_eq!(outcome(&factored), wanted, "seed {seed}:\n{factored}");
        }
    }
    assert!(with_rows * 4 >= seeds(40).count() - 1, "only {with_rows} answers had rows");
}
