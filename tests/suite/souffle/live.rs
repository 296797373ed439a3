//! Each kind of stratum gives the same rows live, after every edit, as in a batch run and in a plain model.

use std::collections::BTreeSet;

use itertools::Itertools;
use tidelog::{Language, Program, Rows, Session};

use crate::harness::workers;

type Edges = BTreeSet<[i32; 3]>;
type Pairs = BTreeSet<[i32; 2]>;

const NODES: i32 = 7;

/// `rules` define `out(a, b)` from `edge(a, b, w)`.
fn check(qualifiers: &str, rules: &str, model: impl Fn(&Edges) -> Pairs) {
    let text = format!(
        ".decl edge(a: number, b: number, w: number) .decl out(a: number, b: number) {qualifiers} .output out {rules}"
    );
    let compile = |edges: &Edges| {
        let facts = edges.iter().map(|[a, b, w]| format!("edge({a}, {b}, {w}).")).join("\n");
        Program::from_text(Language::Souffle, &format!("{text}\n{facts}"))
            .unwrap_or_else(|it| panic!("{it}"))
    };
    let pairs = |rows: &Rows| {
        Pairs::from_iter(rows.iter().map(|row| [0, 1].map(|it| row[it].as_i128().unwrap() as i32)))
    };
    for seed in 0..4 {
        let (mut random, mut edges) = (fastrand::Rng::with_seed(seed), Edges::new());
        let options = workers(1 + 2 * (seed as usize % 2));
        let (mut session, _) = Session::start(&compile(&edges), &options).unwrap();
        for _ in 0..30 {
            let old = random.choice(&edges).copied().filter(|_| random.u8(..3) == 0);
            let edge = old
                .unwrap_or_else(|| [random.i32(0..NODES), random.i32(0..NODES), random.i32(0..4)]);
            let row = edge.map(Into::into);
            if edges.insert(edge) {
                session.edit(|it| it.insert("edge", &row)).unwrap();
            } else {
                edges.remove(&edge);
                session.edit(|it| it.retract("edge", &row)).unwrap();
            }
            let (expected, batch) = (model(&edges), compile(&edges).run(&[], &options).unwrap());
            assert_eq!(pairs(&batch.results[0]), expected, "in batch, on {edges:?}");
            assert_eq!(pairs(&session.rows("out").unwrap()), expected, "live, on {edges:?}");
        }
    }
}

/// Repeats `round` on `rows` until that changes nothing.
fn fixed_point(mut rows: Pairs, round: impl Fn(&Pairs) -> Pairs) -> Pairs {
    while let next = round(&rows)
        && next != rows
    {
        rows = next;
    }
    rows
}

/// `[b, d + w]` for each row `[a, d]` and each edge from `a`, and the rows themselves.
fn extended(rows: &Pairs, edges: &Edges) -> Pairs {
    let steps = rows.iter().cartesian_product(edges).filter(|(row, edge)| row[0] == edge[0]);
    steps.map(|(row, edge)| [edge[1], row[1] + edge[2]]).chain(rows.iter().copied()).collect()
}

const WALK: &str = "out(0, 0). out(b, d + w) :- out(a, d), edge(a, b, w).";

fn distances(edges: &Edges) -> Pairs {
    fixed_point([[0, 0]].into(), |rows| {
        extended(rows, edges).into_iter().unique_by(|it| it[0]).collect()
    })
}

#[test]
fn a_subsumption_that_keeps_the_least_value() {
    check("", &format!("{WALK} out(a, d) <= out(a, e) :- e < d."), distances);
}

#[test]
fn any_other_subsumption() {
    check("", &format!("{WALK} out(a, d) <= out(a, e) :- d - e > 0."), distances);
}

#[test]
fn a_subsumption_that_is_not_transitive() {
    let rules = "out(0, 0). out(b, d + 1) :- out(a, d), edge(a, b, _), d < 6. out(a, d) <= out(_, e) :- e = d + 1, a < 4.";
    check("", rules, |edges| {
        let (mut rows, mut removed) = (Pairs::from([[0, 0]]), Pairs::new());
        loop {
            let steps = rows
                .iter()
                .cartesian_product(edges)
                .filter(|(row, edge)| row[0] == edge[0] && row[1] < 6);
            let offered = steps.map(|(row, edge)| [edge[1], row[1] + 1]).chain([[0, 0]]);
            let all = Pairs::from_iter(offered.chain(rows.iter().copied()));
            removed.extend(
                all.iter().filter(|row| row[0] < 4 && all.iter().any(|it| it[1] == row[1] + 1)),
            );
            if std::mem::replace(&mut rows, &all - &removed) == rows {
                return rows;
            }
        }
    });
}

#[test]
fn a_choice() {
    check("choice-domain a", WALK, |edges| {
        fixed_point([[0, 0]].into(), |rows| {
            let candidates = rows.iter().copied().chain(extended(rows, edges));
            candidates.unique_by(|it| it[0]).collect()
        })
    });
}

#[test]
fn a_limit_on_size() {
    check("", &format!("{WALK} .limitsize out(n = 6)"), |edges| {
        fixed_point([[0, 0]].into(), |rows| {
            if rows.len() < 6 { extended(rows, edges) } else { rows.clone() }
        })
    });
}

fn closed(rows: &Pairs) -> Pairs {
    let joined = rows
        .iter()
        .cartesian_product(rows)
        .filter(|(a, b)| a[0] == b[0])
        .map(|(a, b)| [a[1], b[1]]);
    joined.chain(rows.iter().flat_map(|&[a, b]| [[a, b], [b, a]])).collect()
}

fn free_edges(edges: &Edges) -> Pairs {
    edges.iter().filter(|it| it[2] == 0).map(|it| [it[0], it[1]]).collect()
}

#[test]
fn an_equivalence() {
    check("eqrel", "out(a, b) :- edge(a, b, 0).", |edges| fixed_point(free_edges(edges), closed));
}

#[test]
fn an_equivalence_that_reads_itself() {
    check(
        "eqrel",
        "out(a, b) :- edge(a, b, 0). out(c, d) :- out(a, b), edge(a, c, 1), edge(b, d, 1).",
        |edges| {
            fixed_point(free_edges(edges), |rows| {
                let steps = edges.iter().filter(|it| it[2] == 1);
                let both = steps
                    .clone()
                    .cartesian_product(steps)
                    .filter(|(a, b)| rows.contains(&[a[0], b[0]]));
                both.map(|(a, b)| [a[1], b[1]]).chain(closed(rows)).collect()
            })
        },
    );
}

#[test]
fn an_aggregate_whose_outer_variable_comes_from_the_recursion() {
    let rules =
        "out(0, 0). out(b, n) :- out(a, _), edge(a, b, _), n = count : { edge(c, _, _), c < b }.";
    check("", rules, |edges| {
        let below = |b: i32| edges.iter().filter(|it| it[0] < b).count() as i32;
        fixed_point([[0, 0]].into(), |rows| {
            let reached = edges.iter().filter(|edge| rows.iter().any(|row| row[0] == edge[0]));
            reached.map(|edge| [edge[1], below(edge[1])]).chain([[0, 0]]).collect()
        })
    });
}

#[test]
fn a_counter() {
    check("", "out(a, autoinc()) :- edge(a, b, w).", |edges| {
        edges.iter().zip(0..).map(|(edge, number)| [edge[0], number]).collect()
    });
}
