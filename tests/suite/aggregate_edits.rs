//! Scallop's aggregators under edits of large groups.

use itertools::Itertools;
use tidelog::{Language, Options, Program, Session, Value};
use tidelog_engine::{Aggregator, LiteralKind};

use crate::cluster::same_on_a_cluster;
use crate::harness::Folder;

/// Each is over `v(key, name, score)`, and has an edit that reads little of its group.
const AGGREGATES: &[&str] = &[
    "(k, x) = x := sum[n](s: v(k, n, s))",
    "(k, x) = x := avg[n](s: v(k, n, s))",
    "(k, x) = x := avg[n](l: v(k, n, _) and l == $string_length(n))",
    "(k, x) = x := weighted_avg[n](s: v(k, n, s))",
    "(k, x) = x := min(n: v(k, n, _))",
    "(k, x) = x := argmax[s](n: v(k, n, s))",
    "(k, x, y) = (x, y) := top<3>(s, n: v(k, n, s))",
    "(k, x) = x := unique(n: v(k, n, _))",
    "(k, i, x, y) = (i, x, y) := sort[n](s: v(k, n, s))",
    "(k, i, x) = (i, x) := argsort<asc>[s](n: v(k, n, s))",
    "(k, i, x) = (i, x) := rank(n: v(k, n, _))",
    "(k, i, x) = (i, x) := enumerate(s: v(k, _, s))",
    "(k, x) = x := softmax(s: v(k, _, s))",
];

fn rules() -> String {
    let rules = AGGREGATES.iter().enumerate().map(|(number, rule)| format!("rel r{number}{rule}"));
    format!("type v(String, String, f64)\n{}\n", rules.format("\n"))
}

#[test]
fn no_aggregator_is_a_fold_that_the_engine_must_call_on_the_whole_group() {
    let program = crate::planner::compile(&rules());
    let literals = program.rules.iter().flat_map(|rule| &rule.body);
    let aggregators = literals.filter_map(|literal| match &literal.kind {
        LiteralKind::GroupBy(group_by, _) => Some(&group_by.aggregator),
        _ => None,
    });
    let is_known = |it: &&Aggregator| !matches!(it, Aggregator::Fold(fold) if fold.law().is_none());
    assert_eq!(aggregators.filter(is_known).count(), AGGREGATES.len());
}

#[test]
fn a_long_series_of_edits_ends_where_a_batch_run_does() {
    let mut random = fastrand::Rng::with_seed(18);
    let row = |random: &mut fastrand::Rng| -> [Value; 3] {
        let (key, name) = (["a", "a", "a", "b"][random.usize(..4)], format!("n{}", random.u32(..)));
        [key.into(), name.as_str().into(), Value::f64(f64::from(random.u8(..)) / 10.0).unwrap()]
    };
    let program = |text: &str| Program::from_text(Language::Scallop, text).unwrap();
    let (mut session, _) = Session::start(&program(&rules()), &Options::default()).unwrap();
    let mut stated = Vec::from_iter((0..1400).map(|_| row(&mut random)));
    session.edit(|it| stated.iter().try_for_each(|row| it.insert("v", row))).unwrap();
    for _ in 0..40 {
        let (gone, new) = (stated.swap_remove(random.usize(..stated.len())), row(&mut random));
        session.edit(|it| it.retract("v", &gone).and_then(|()| it.insert("v", &new))).unwrap();
        stated.push(new);
    }
    let facts = stated.iter().map(|[k, n, s]| format!("({k}, {n}, {:?})", s.as_f64().unwrap()));
    let batch = program(&format!("{}rel v = {{{}}}", rules(), facts.format(", ")));
    for name in (0..AGGREGATES.len()).map(|number| format!("r{number}")) {
        let expected = batch.run(&[&name], &Options::default()).unwrap();
        assert!(!expected.results[0].is_empty(), "{name}");
        assert!(session.rows(&name).unwrap().iter().eq(expected.results[0].iter()), "{name}");
    }
}

#[test]
fn a_cluster_edits_groups_as_one_process_does() {
    let facts = "rel v($format(\"k{}\", i % 7 / 6), $format(\"n{}\", i), (i % 50) as f64 / 3.0) = i in 0..1167";
    let folder = Folder::with(&[("p.scl", &(rules() + facts))]);
    let watches = (0..AGGREGATES.len()).map(|number| format!(":watch r{number}\n")).join("");
    let edits =
        "+v(\"k0\", \"zz\", -1.5)\n+v(\"k1\", \"a\", 99.0)\n:undo\n-v(\"k0\", \"zz\", _)\nr0\nr6";
    let ran = same_on_a_cluster(&folder, "repl p.scl", &(watches + edits));
    assert!(ran.status == Some(0) && ran.out.contains("\"zz\""), "{ran:?}");
}
