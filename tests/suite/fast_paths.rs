//! Each shortcut of the planner and the operators gives what the general way gives.
//!
//! The data is large enough to pass the planner's thresholds, which the random programs of the
//! engine's property tests never do. A plain program spells out the general way, mostly by naming
//! each intermediate result, which leaves the planner no choice.

use std::fmt::Write;

use fastrand::Rng;
use tidelog::{Language, Options, Program, Session, Value};

/// A name, rules for `fast` that a shortcut applies to, and rules for `plain` that none applies to.
const CASES: &[(&str, &str, &str)] = &[
    (
        "a cyclic join takes the fewest offers",
        "rel fast(a, b, c) = e(a, b) and e(b, c) and e(c, a)",
        "rel two(a, b, c) = e(a, b) and e(b, c)  rel plain(a, b, c) = two(a, b, c) and e(c, a)",
    ),
    (
        "a long join merges its repeats",
        "rel fast(a, z) = s(a, b) and e(b, c) and e(c, d) and s(d, z)",
        "rel two(a, c) = s(a, b) and e(b, c)  rel three(a, d) = two(a, c) and e(c, d)
         rel plain(a, z) = three(a, d) and s(d, z)",
    ),
    (
        "a loop is placed by the column that it carries",
        "rel fast(a, b) = s(a, b) and a < 12 or fast(a, m) and e(m, b)",
        "rel back(b, a) = plain(a, b)  rel plain(a, b) = s(a, b) and a < 12 or back(m, a) and e(m, b)",
    ),
    (
        "a guard is joined to its looping goal beforehand",
        "rel fast(p, y) = s(p, y) or e(p, q) and fast(q, x) and fast(x, y) and p < 300",
        "rel via(p, x) = e(p, q) and plain(q, x) and p < 300  rel plain(p, y) = s(p, y) or via(p, x) and plain(x, y)",
    ),
    (
        "a computed key is indexed",
        "rel fast(a, c) = e(a, b) and e(b + 1, c) and not e(a + 1, c)",
        "rel next(a, a + 1) = e(a, _) or e(_, a)
         rel plain(a, c) = e(a, b) and next(b, d) and e(d, c) and next(a, n) and not e(n, c)",
    ),
    (
        "a constant is pushed into left recursion",
        "rel p(a, b) = s(a, b) or p(a, m) and s(m, b)  rel fast(b) = p(1, b) or p(2, b)",
        "rel plain(b) = s(1, b) or s(2, b) or plain(m) and s(m, b)",
    ),
    (
        "a constant is pushed into right recursion",
        "rel p(a, b) = s(a, b) or s(a, m) and p(m, b)  rel fast(b) = s(b, _) and not p(1, b)",
        "rel seen(b) = s(1, b) or seen(m) and s(m, b)  rel plain(b) = s(b, _) and not seen(b)",
    ),
    (
        "a constant is pushed into mutual, non-linear recursion",
        "rel p(a, b) = s(a, b) or q(a, m) and p(m, b)  rel q(a, b) = p(a, b)  rel fast(a) = p(a, 3)",
        "rel plain(a) = s(a, 3) or s(a, m) and plain(m)",
    ),
    (
        "counts and sums are tallied",
        "rel fast(a, n, t) = n := count(b: e(a, b)) and t := sum(b: e(a, b))",
        "rel place(a, i, b) = (i, b) := enumerate(b: e(a, b))
         rel upto(a, i + 1, b) = place(a, i, b) and i == 0
         rel upto(a, i + 1, t + b) = upto(a, i, t) and place(a, i, b)
         rel plain(a, n, t) = upto(a, n, t) and not place(a, n, _)",
    ),
    (
        "counts and sums are added up before they are sent, unless a value or a subtotal is too large",
        "rel big(a, b, (a - 900) as i64 * 3000000000000000, (a - 900) as i128 * 9000000000000000) = e(a, b)
         rel fast(k, n, t, u) = n := count(a, b: big(a, b, _, _) and k == b % 7) and
             t := sum[a, b](v: big(a, b, v, _) and k == b % 7) and u := sum[a, b](w: big(a, b, _, w) and k == b % 7)",
        "rel big(b % 7, a, b, (a - 900) as i64 * 3000000000000000, (a - 900) as i128 * 9000000000000000) = e(a, b)
         rel again(k, a, b, v, w) = big(k, a, b, v, w)
         rel plain(k, n, t, u) = n := count(a, b: big(k, a, b, _, _) or again(k, a, b, _, _)) and
             t := sum[a, b](v: big(k, a, b, v, _) or again(k, a, b, v, _)) and
             u := sum[a, b](w: big(k, a, b, _, w) or again(k, a, b, _, w))",
    ),
    (
        "stated facts that repeat are scanned from their index",
        "rel fast(a, n) = n := count(b, c: e(a, b) and e(b, c))",
        "rel two(a, b, c) = e(a, b) and e(b, c) or s(a, b) and s(b, c) and a < 0
         rel plain(a, n) = n := count(b, c: two(a, b, c))",
    ),
    (
        "a range is shared among the workers",
        "rel fast(x, y) = x in -7..3001 and y in 0..=2 and not e(x, y)",
        "rel n(-7)  rel n(x + 1) = n(x) and x < 3000
         rel plain(x, y) = n(x) and n(y) and y >= 0 and y <= 2 and not e(x, y)",
    ),
    (
        "extremes are sought",
        "rel fast(a, low, high) = low := min(b: e(a, b)) and high := max(b: e(a, b))",
        "rel plain(a, low, high) = low := top<1>(b: e(a, b)) and (i, high) := sort(b: e(a, b)) and i == 0",
    ),
    (
        "numbers are compared without unpacking",
        "rel fast(a, b) = e(a, b) and x == (a - 900) as i64 and y == (b - 900) as i64 and x < y and y >= -5",
        "rel plain(a, b) = e(a, b) and b - a > 0 and b - 895 >= 0",
    ),
];

type Edge = [Value; 2];

/// Edges among `nodes` nodes, of which the first ones are hubs.
fn edges(random: &mut Rng, count: usize, nodes: f64) -> Vec<Edge> {
    let mut node = || Value::I32((random.f64().powf(1.5) * nodes) as i32);
    (0..count).map(|_| [node(), node()]).collect()
}

fn program(rules: &str, large: &[Edge], small: &[Edge]) -> Program {
    let mut text = format!("type e(i32, i32), s(i32, i32)\n{rules}\n");
    for (name, edges) in [("e", large), ("s", small)] {
        let facts: Vec<_> = edges.iter().map(|[a, b]| format!("({a}, {b})")).collect();
        writeln!(text, "rel {name} = {{{}}}", facts.join(", ")).unwrap();
    }
    Program::from_text(Language::Scallop, &text).unwrap()
}

fn batch(program: &Program, name: &str, options: &Options) -> Vec<Vec<Value>> {
    program.run(&[name], options).unwrap().results[0].iter().collect()
}

#[test]
fn every_shortcut_agrees_with_the_general_way_in_batch_and_after_edits() {
    let workers = |count: usize| Options::default().workers(count.try_into().unwrap());
    for (&(case, fast, plain), seed) in CASES.iter().zip(0..) {
        let mut random = Rng::with_seed(seed);
        let (mut large, small) = (edges(&mut random, 5000, 2500.0), edges(&mut random, 150, 120.0));
        let first = program(fast, &large, &small);
        let mut sessions = [1, 3].map(|it| Session::start(&first, &workers(it)).unwrap().0);
        for _ in 0..3 {
            let gone = large.split_off(large.len() - 200);
            large.retain(|edge| !gone.contains(edge));
            let new = edges(&mut random, 200, 2500.0);
            for session in &mut sessions {
                let mut transaction = session.begin();
                gone.iter().for_each(|edge| transaction.retract("e", edge).unwrap());
                new.iter().for_each(|edge| transaction.insert("e", edge).unwrap());
                transaction.commit().unwrap();
            }
            large.splice(0..0, new);
        }

        let expected = batch(&program(plain, &large, &small), "plain", &workers(1));
        assert!(expected.len() > 3, "{case}: too little is derived to tell");
        let last = program(fast, &large, &small);
        for (session, count) in sessions.iter().zip([1, 3]) {
            assert!(
                batch(&last, "fast", &workers(count)) == expected,
                "{case}: batch, {count} workers"
            );
            assert!(
                session.rows("fast").unwrap().iter().eq(expected.clone()),
                "{case}: live, {count} workers"
            );
        }
    }
}

#[test]
fn a_query_with_a_constant_does_not_derive_all_pairs() {
    let rules = "rel e(x, x + 1) = x in 0..2000
                 rel path(a, b) = e(a, b) or e(a, m) and path(m, b)
                 query path(1990, x)";
    let (program, options) =
        (Program::from_text(Language::Scallop, rules).unwrap(), Options::default());
    assert_eq!(program.count(&[], &options).unwrap().results[0].1, 10);
    assert!(options.monitor().derivations() < 3000);
}

#[test]
fn a_cyclic_join_does_not_visit_the_pairs_of_a_hub() {
    // Any two-way join has ten thousand million rows, so only a worst-case optimal one ends.
    let rules = "rel e(n, n + 1) and e(0, n) and e(n, 0) = n in 1..=100000
                 rel triangle(a, b, c) = e(a, b) and e(b, c) and e(c, a)";
    let program = Program::from_text(Language::Scallop, rules).unwrap();
    assert_eq!(program.count(&["triangle"], &Options::default()).unwrap().results[0].1, 299_997);
    let (mut session, _) = Session::start(&program, &Options::default()).unwrap();
    session.edit(|edit| edit.insert_atom("e(100001, 0)")).unwrap();
    assert_eq!(session.size("triangle").unwrap(), 300_000);
}
