//! What recursions through `min` and `max` cost, in rows touched.

use std::collections::BTreeMap;

use fastrand::Rng;
use tidelog_engine::JoinOrder::Planned;
use tidelog_engine::{Error, Limit, Options, Value};
use tidelog_tests::reference::{Database, Rows};

use crate::planner::{Live, batch, compile, options, relation, within};

const TYPES: &str = "type edge(i32, i32, i32)\n";
const DISTANCES: &str =
    "rel q(b, m) = m := min(c: b == 0 and c == 0 or q(a, s) and edge(a, b, w) and c == s + w)";
const LABELS: &str = "rel offer(a, a) = edge(a, _, _)
    rel offer(b, name) = q(a, name) and edge(a, b, _)
    rel q(a, m) = m := min(name: offer(a, name))";
const SIDE: i32 = 60;

fn edges(rows: impl IntoIterator<Item = [i32; 3]>) -> Database {
    let rows = rows.into_iter().map(|row| row.map(Value::I32).to_vec());
    [("edge".into(), rows.collect())].into()
}

fn both_ways([a, b, weight]: [i32; 3]) -> [[i32; 3]; 2] {
    [[a, b, weight], [b, a, weight]]
}

/// The streets of a square town, each leading away from corner 0.
fn streets() -> Vec<[i32; 3]> {
    let mut random = Rng::with_seed(1);
    let across = (0..SIDE * SIDE).filter(|it| it % SIDE + 1 < SIDE).map(|it| (it, it + 1));
    let down = (0..SIDE * (SIDE - 1)).map(|it| (it, it + SIDE));
    across.chain(down).map(|(a, b)| [a, b, random.i32(1..100)]).collect()
}

fn town() -> Database {
    edges(streets().into_iter().flat_map(both_ways))
}

/// A path that starts at 0, with its other vertices in no order.
fn path(length: i32) -> Database {
    let mut vertices = Vec::from_iter(0..length);
    Rng::with_seed(2).shuffle(&mut vertices[1..]);
    edges(vertices.windows(2).flat_map(|it| both_ways([it[0], it[1], 1])))
}

/// The result of a batch run, which may touch so many rows `for_each` edge and may take few rounds.
fn run(rules: &str, data: &Database, for_each: u64) -> Rows {
    let rows = data.values().map(Rows::len).sum::<usize>() as u64;
    let options = Options { max_rounds: 400, ..within(for_each * rows, Planned) };
    let result = batch(&compile(&format!("{TYPES}{rules}")), data, &options);
    let touched = options.monitor.rows_touched();
    assert!(touched <= for_each * rows, "{touched} rows for {rows} in {rules}");
    result.unwrap()
}

/// The value of each vertex, after improving along the edges until nothing changes.
fn relaxed(
    data: &Database,
    start: i32,
    offer: fn(i32, i32) -> i32,
    best: fn(i32, i32) -> i32,
) -> Rows {
    let number = |value: &Value| value.as_i128().unwrap() as i32;
    let (mut values, mut has_changed) = (BTreeMap::from([(0, start)]), true);
    while std::mem::take(&mut has_changed) {
        for row in &data[&"edge".into()] {
            let [a, b, weight] = [0, 1, 2].map(|it| number(&row[it]));
            let Some(offer) = values.get(&a).map(|&it| offer(it, weight)) else { continue };
            let value = values.get(&b).map_or(offer, |&it| best(it, offer));
            has_changed |= values.insert(b, value) != Some(value);
        }
    }
    values.into_iter().map(|(vertex, value)| vec![vertex.into(), value.into()]).collect()
}

#[test]
fn distances_and_widest_paths_follow_each_edge_about_once() {
    let town = town();
    assert_eq!(run(DISTANCES, &town, 6), relaxed(&town, 0, |s, w| s + w, i32::min));
    let widest = relaxed(&town, 1000, i32::min, i32::max);
    for narrower in [
        "c == $min(s, w)",
        "c == (if s < w then s else w)",
        "(s < w and c == s or s >= w and c == w)",
    ] {
        let rules = format!(
            "rel q(b, m) = m := max(c: b == 0 and c == 1000 or q(a, s) and edge(a, b, w) and {narrower})"
        );
        assert_eq!(run(&rules, &town, 6), widest);
    }
}

#[test]
fn longest_and_negative_paths_without_a_cycle_follow_each_edge_about_once() {
    let streets = edges(streets());
    assert_eq!(
        run(&DISTANCES.replace("min", "max"), &streets, 7),
        relaxed(&streets, 0, |s, w| s + w, i32::max)
    );
    assert_eq!(
        run(&DISTANCES.replace('+', "-"), &streets, 8),
        relaxed(&streets, 0, |s, w| s - w, i32::min)
    );
}

#[test]
fn a_long_path_takes_neither_many_rounds_nor_much_work() {
    let path = path(20_000);
    let with_floats = "rel q(b, m) = m := max(c: b == 0 and c == 1.0 or q(a, s) and edge(a, b, w) and c == s * (w as f64 / 1.01))";
    let with_names = LABELS.replace("offer(a, a)", "offer(a, a as String)");
    let with_the_place_before = "rel q(b, p, m) = (p, m) := min[a](c: b == 0 and a == 0 and c == 0 or q(a, _, s) and edge(a, b, w) and c == s + w)";
    let through_tags = "rel offer(a, a) = edge(a, _, _)
        rel offer(b, name) = q(a, name) and edge(a, tag, _) and edge(b, tag, _)
        rel q(a, m) = m := min(name: offer(a, name))";
    for rules in [DISTANCES, LABELS, with_floats, &with_names, with_the_place_before, through_tags]
    {
        assert_eq!(run(rules, &path, 30).len(), 20_000, "{rules}");
    }
    assert!(run(LABELS, &path, 30).iter().all(|row| row[1] == Value::I32(0)));
}

#[test]
fn things_that_share_a_tag_are_not_paired() {
    let rules = "rel q(b, m) = m := min(c: edge(b, _, _) and c == b or q(a, c) and edge(a, tag, _) and edge(b, tag, _))";
    let data = [relation("edge", 5000, |it| [it, it % 3, 0])].into();
    assert!(run(rules, &data, 30).iter().all(|row| row[1] < Value::I32(3)));
}

#[test]
fn distances_from_many_starts_cost_one_search_each() {
    let rules = "rel q(o, b, m) = m := min(c: o in 0..8 and b == o and c == 0 or q(o, a, s) and edge(a, b, w) and o != b and c == s + w)";
    assert_eq!(run(rules, &town(), 8 * 4).len() as i32, 8 * SIDE * SIDE);
}

#[test]
fn a_maze_whose_moves_are_computed_is_searched() {
    let rules = "rel step(by) = by in -60..61 and (by * by == 1 or by * by == 3600)
        rel cost(b, m) = m := max(w: edge(_, b, w))
        rel q(b, m) = m := min(c: b == 0 and c == 0 or q(a, s) and step(by) and b == a + by and cost(b, w) and c == s + w)";
    assert_eq!(run(rules, &town(), 30).len() as i32, SIDE * SIDE);
}

#[test]
fn an_edit_costs_about_the_rows_that_change() {
    for rules in [DISTANCES, LABELS] {
        let (program, town, options) =
            (compile(&format!("{TYPES}{rules}")), town(), options(2, Planned));
        let mut live = Live::start(&program, &town, &options).unwrap();
        let (mut before, mut costs) = (live.result(), Vec::new());
        for row in town[&"edge".into()].iter().step_by(499) {
            let (row, none) = (Rows::from([row.clone()]), Rows::new());
            for (gone, new) in [(&row, &none), (&none, &row)] {
                options.monitor.reset();
                live.edit("edge".into(), gone, new).unwrap();
                let (touched, after) = (options.monitor.rows_touched(), live.result());
                costs.push(touched / (1 + (&after - &before).len() as u64));
                before = after;
            }
        }
        costs.sort_unstable();
        assert!(costs[costs.len() * 3 / 4] < 100, "{costs:?}");
        assert_eq!(before, batch(&program, &town, &options).unwrap());
    }
}

#[test]
fn edges_that_come_and_go_are_forgotten() {
    let program = compile(&format!("{TYPES}{DISTANCES}"));
    let mut live = Live::start(&program, &Database::new(), &options(1, Planned)).unwrap();
    let (mut old, mut sizes) = (Rows::new(), Vec::new());
    for generation in 0..60 {
        let new = relation("edge", 500, |it| [0, 1 + generation * 500 + it, it]).1;
        live.edit("edge".into(), &old, &new).unwrap();
        assert_eq!(live.result().len(), 501);
        sizes.push(live.session.profile().unwrap().iter().map(|it| it.bytes).sum::<usize>());
        old = new;
    }
    assert!(
        sizes[30..].iter().max().unwrap() < &(sizes[..15].iter().max().unwrap() * 3 / 2),
        "{sizes:?}"
    );
}

#[test]
fn a_cycle_that_improves_for_ever_is_refused_and_changes_nothing() {
    let (program, town) = (compile(&format!("{TYPES}{DISTANCES}")), town());
    let options = within(100_000_000, Planned);
    let mut live = Live::start(&program, &town, &options).unwrap();
    let (before, shortcut) = (live.result(), relation("edge", 1, |_| [1831, 1830, -101]).1);
    let refused = live.edit("edge".into(), &Rows::new(), &shortcut);
    assert!(matches!(refused, Err(Error::Limit { limit: Limit::Rounds(_), .. })), "{refused:?}");
    assert_eq!(live.result(), before);
    let first = town[&"edge".into()].iter().take(1).cloned().collect();
    live.edit("edge".into(), &first, &Rows::new()).unwrap();
    assert_eq!(live.result(), relaxed(&live.data, 0, |s, w| s + w, i32::min));
}

/// An integer product keeps these recursions in rounds. The second reads two rows of the loop at once.
#[test]
fn a_round_costs_what_changes_in_it_and_not_the_history_of_its_groups() {
    let falling = "rel q(b, m) = m := min(c: b == 0 and c == 0 or q(a, s) and edge(a, b, w) and c == s * 1 + w)";
    let pairs = falling.replace("and edge", "and q(b, _) and edge").replace("b == 0", "b in 0..2");
    let data = edges([[0, 1, 1], [1, 0, -2]]);
    for (rules, is_live) in [(falling, false), (falling, true), (&pairs, false)] {
        let program = compile(&format!("{TYPES}{rules}"));
        let options = Options { max_rounds: 3000, ..within(3000 * 60, Planned) };
        let refusal = match is_live {
            true => Live::start(&program, &data, &options).err(),
            false => batch(&program, &data, &options).err(),
        };
        assert!(
            matches!(refusal, Some(Error::Limit { limit: Limit::Rounds(_), .. })),
            "{refusal:?}"
        );
    }
}

#[test]
fn long_histories_are_replayed_rightly_under_edits() {
    // Each label passes every vertex to its right, and the hub hears of them all.
    let rules = LABELS.replace("offer(b, name) = q", "offer(b, name * 1) = q");
    let line = (0..90).flat_map(|it| both_ways([it, it + 1, 0]));
    let data = edges(line.chain((1..90).map(|it| [it, 200, 0])));
    let compiled = |rules: &str| compile(&format!("{TYPES}{rules}"));
    for best in ["min", "max"] {
        let (rounds, search) =
            (compiled(&rules.replace("min", best)), compiled(&LABELS.replace("min", best)));
        let mut live = Live::start(&rounds, &data, &options(2, Planned)).unwrap();
        assert!(!live.session.plan("q".into()).unwrap().contains("best paths"));
        let cut = |at: i32| edges(both_ways([at, at + 1, 0])).into_values().next().unwrap();
        for (gone, new) in
            [(cut(3), Rows::new()), (cut(86), cut(3)), (cut(40), cut(86)), (cut(0), cut(40))]
        {
            live.edit("edge".into(), &gone, &new).unwrap();
            assert_eq!(live.result(), batch(&search, &live.data, &options(1, Planned)).unwrap());
        }
    }
}
