//! Each rewrite and search is really taken, and gives the right rows.
//!
//! Every case here is quadratic or worse without the shortcut that it names. On large data it must touch a
//! number of rows that is linear. On small data it must agree with the naive evaluator and the stock
//! operators, under edits.

use std::sync::Arc;

use fastrand::Rng;
use tidelog_engine::JoinOrder::{Planned, Restless};
use tidelog_engine::Program;
use tidelog_tests::reference::{Database, Rows};

use super::{Live, batch, compile, naive, options, relation, stock, within};

const LARGE: i32 = 6000;
const MEDIUM: i32 = 90;
const SMALL: i32 = 24;
/// How many rows a run may touch for each that is stated or is in the result. Quadratic work is over 1,000.
const LINEAR: u64 = 100;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holds {
    /// A live session keeps every relation whole.
    InBatch,
    /// Also for a live load, whether the rules or the facts come first.
    Live,
}

type Oracle = fn(&Program, &Database) -> Rows;

pub(super) fn check(holds: Holds, program: Arc<Program>, data: impl Fn(i32) -> Database) {
    let large = data(LARGE);
    let stated = large.values().map(Rows::len).sum::<usize>() as u64;
    let bounded = within(LINEAR * 3 * stated, Planned);
    let expected = batch(&program, &large, &bounded).expect("a batch run is linear");
    let linear = LINEAR * (stated + expected.len() as u64);
    assert!(bounded.monitor.rows_touched() < linear, "{} rows", bounded.monitor.rows_touched());
    assert!(!expected.is_empty());
    if holds == Holds::Live {
        let options = || within(3 * linear, Planned);
        let sessions = [
            Live::start(&program, &large, &options()).expect("a load is linear"),
            Live::start_with_rules(&program, &large, &options())
                .expect("facts after rules are linear"),
            Live::start_with_rules(&program, large.iter().rev(), &options()).expect("in any order"),
        ];
        assert!(sessions.iter().all(|live| live.result() == expected));
    }

    let mut random = Rng::with_seed(1);
    let checks: [(_, _, _, Oracle); 3] = [
        (SMALL, options(1, Planned), 8, naive),
        (SMALL, options(3, Restless), 8, naive),
        (MEDIUM, options(2, Restless), 2, stock),
    ];
    for (size, options, edits, oracle) in checks {
        let data = data(size);
        let mut live = Live::start(&program, &data, &options).unwrap();
        for (&name, rows) in data.iter().cycle().take(edits) {
            let (gone, new) = rows.iter().cloned().partition(|_| random.u8(..5) == 0);
            live.edit(name, &gone, &new).unwrap();
            let expected = oracle(&program, &live.data);
            assert_eq!(live.result(), expected, "{:?}", live.data);
            assert_eq!(batch(&program, &live.data, &options).unwrap(), expected, "{:?}", live.data);
        }
    }
}

macro_rules! cases {
    ($($name:ident: $holds:ident, $rules:literal, |$n:ident| [$($relation:literal: $count:expr, $row:expr;)*])*) => {$(
        #[test]
        fn $name() {
            check(Holds::$holds, compile($rules), |$n| [$(relation($relation, $count, $row)),*].into());
        }
    )*};
}

cases! {
    a_column_of_few_values_is_not_joined_first: Live,
    "type c(i32, i32), o(i32, i32), s(i32, i32), d(i32, i32)
     rel q(c, d) = c(c, r) and o(c, p) and s(p, d) and d(d, r)",
    |n| ["c": n / 2, |i| [i, i % 2]; "d": n / 2, |i| [i, i / 3 % 2]; "o": n, |i| [i / 2, i]; "s": n, |i| [i, i * 7 % (n / 2)];]

    constants_tell_the_parts_of_one_table_apart: Live,
    "type t(i32, i32, i32)
     rel q(a, b) = t(a, 0, g) and t(b, 0, g) and t(a, 1, m) and t(b, 1, m)",
    |n| ["t": 2 * n, |i| [i / 2, i % 2, if i % 2 == 0 { i / 2 % 2 } else { i / 8 }];]

    a_selective_condition_is_used_early: Live,
    "type l(i32, i32), s(i32, i32), k(i32, i32)
     rel q(p, s, k) = l(p, t) and s(t, s) and k(p, k) and k < 1",
    |n| ["l": n, |i| [i, i % 2]; "s": n, |i| [i % 2, i]; "k": n, |i| [i, i];]

    a_filter_that_selects_a_hub_is_seen_through: Live,
    "type f(i32), e(i32, i32), g(i32, i32), h(i32, i32)
     rel q(x, k, y) = f(x) and e(x, k) and g(k, y) and h(x, y)",
    |n| ["f": n / 2, |i| [i]; "e": n, |i| [i, if i < n / 2 { 0 } else { i }]; "g": n, |i| [if i < n / 2 { 0 } else { i }, i];
         "h": 3 * n, |i| [i % n, i % n + i / n];]

    each_record_takes_the_smaller_of_two_ways_onward: Live,
    "type e(i32, i32), l(i32, i32), r(i32, i32), m(i32, i32)
     rel q(a, b, x, y) = m(x, y) and l(a, x) and r(b, y) and e(a, b)",
    |n| ["e": n, |i| if i % 2 == 0 { [0, i] } else { [i, 0] }; "l": 2 * n, |i| [if i < n { 0 } else { i - n }, i];
         "r": 2 * n, |i| [if i < n { 0 } else { i - n }, i + n]; "m": 3 * n, |i| [i, i];]

    filters_on_both_sides_come_before_the_join: Live,
    "type a(i32, i32), b(i32, i32), p(i32), r(i32)
     rel q(x, y) = a(x, k) and p(x) and b(k, y) and r(y)",
    |n| ["a": n, |i| [i, i % 2]; "b": n, |i| [i % 2, i]; "p": n / 2, |i| [2 * i + (i == 0) as i32]; "r": n / 2, |i| [2 * i + (i > 0) as i32];]

    what_the_head_does_not_see_is_only_tested: Live,
    "type a(i32, i32, i32), b(i32, i32), c(i32), d(i32, i32), e(i32)
     rel q(x) = a(x, k, j) and b(k, y) and c(y) and d(j, z) and e(z)",
    |n| ["a": n, |i| [i, i % 2, i % 3]; "b": n, |i| [i % 2, i]; "c": n, |i| [i]; "d": n, |i| [i % 3, i]; "e": n, |i| [i];]

    points_are_sought_in_intervals: Live,
    "type p(i32), w(i32, i32)  rel q(t, s) = p(t) and w(s, e) and s <= t and t < e",
    |n| ["p": n, |i| [9 * i + 4]; "w": n, |i| [10 * i, if i == 5 { 10 * n } else { 10 * i + 7 }];]

    a_window_may_be_given_by_its_length: Live,
    "type p(i32), w(i32, i32)  rel q(t, s) = p(t) and w(s, l) and s <= t and t < s + l",
    |n| ["p": n, |i| [9 * i + 4]; "w": n, |i| [10 * i, i % 13];]

    a_range_bounds_a_search: Live,
    "type p(i32), w(i32, i32)  rel q(t, s) = w(s, e) and t in s..e and p(t)",
    |n| ["p": n, |i| [n * i + i]; "w": n, |i| [n * i, n * i + n / 2];]

    a_band_narrows_a_range: Live,
    "type p(i32), top(i32)  rel q(a, b) = p(a) and top(n) and b in 0..n and b - a >= 1 and b - a < 3",
    |n| ["p": n, |i| [i]; "top": 1, |_| [n];]

    a_chain_of_comparisons_bounds_its_far_end: Live,
    "type a(i32), b(i32), c(i32)
     rel q(s, t, u) = a(s) and c(u) and u - s < 4 and b(t) and s < t and t < u",
    |n| ["a": n, |i| [i]; "b": n, |i| [i]; "c": n, |i| [i];]

    intervals_find_those_that_they_overlap: Live,
    "type a(i32, i32), b(i32, i32)  rel q(s, t) = a(s, e) and b(t, f) and s < f and t < e",
    |n| ["a": n, |i| [10 * i, 10 * i + i % 17]; "b": n, |i| [7 * i, 7 * i + i % 5];]

    a_band_is_sought_within_a_key: Live,
    "type a(i32, i32), b(i32, i32)  rel q(s, t) = a(k, s) and b(k, t) and t > s and t - s <= 5",
    |n| ["a": n, |i| [i % 2, 3 * i]; "b": n, |i| [i % 2, 2 * i];]

    an_absolute_difference_is_a_band: Live,
    "type a(i32), b(i32)  rel q(s, t) = a(s) and b(t) and $abs(s as f64 - t as f64) < 2.5",
    |n| ["a": n, |i| [3 * i]; "b": n, |i| [4 * i];]

    a_linear_equality_is_solved_for_either_variable: Live,
    "type a(i32), b(i32)  rel q(x, y) = a(x) and b(y) and 3 * x - y == 1",
    |n| ["a": n, |i| [i]; "b": n, |i| [2 * i];]

    no_greater_row_costs_what_a_maximum_does: Live,
    "type s(i32, i32)  rel beaten(x) = s(x, v) and s(_, w) and w > v  rel q(x) = s(x, _) and not beaten(x)",
    |n| ["s": n, |i| [i, i * 7 % (n - 3)];]

    the_greater_row_may_have_to_be_another: Live,
    "type s(i32, i32, i32)
     rel beaten(x, v) = s(g, x, v) and s(g, y, w) and w >= v and x != y  rel q(x, v) = s(_, x, v) and not beaten(x, v)",
    |n| ["s": n, |i| [i % 2, i / 4, i];]

    not_exists_with_a_comparison_is_a_maximum_too: Live,
    "type s(i32, i32)  rel q(x) = s(x, v) and not exists(y, w: s(y, w) and w > v where v: s(_, v))",
    |n| ["s": n, |i| [i, i];]

    and_so_is_forall: Live,
    "type s(i32, i32)  rel q(x) = s(x, v) and forall(y, w: s(y, w) implies w >= v where v: s(_, v))",
    |n| ["s": n, |i| [i, i];]

    one_row_that_is_better_in_two_ways_is_enough: InBatch,
    "type s(i32, i32)  rel beaten(a, b) = s(a, b) and s(c, d) and c > a and d - b > 0  rel q(a) = s(a, b) and not beaten(a, b)",
    |n| ["s": n, |i| [i, i * 7919 % n];]

    the_latest_row_before_a_time_is_sought: InBatch,
    "type t(i32, i32), u(i32, i32, i32)
     rel q(k, t, p) = p := argmax[p](s: t(k, t) and u(k, s, p) and s <= t and p % 5 != 0)
     rel q(k, t, s) = s := min(s: t(k, t) and u(k, s, _) and s - t > 1)",
    |n| ["t": n, |i| [i % 2, i]; "u": n, |i| [i % 2, i / 4 * 4, i];]

    any_other_row_is_one_of_two: Live,
    "type p(i32, i32)  rel q(a) = p(a, g) and p(b, g) and a != b",
    |n| ["p": n, |i| [i, if i < 3 { i + 2 } else { i % 2 }];]

    a_loop_is_planned_by_its_own_rows: Live,
    "type e(i32, i32), c(i32, i32), s(i32, i32)
     rel q(x, k) = s(x, k)  rel q(y, k) = q(x, k) and c(y, k) and e(x, y)",
    |n| ["s": n / 4, |i| [i, i % 2]; "c": n, |i| [i, i % 2]; "e": 2 * n, |i| [i / 2, i / 2 + n / 4 + i % 2];]

    a_constant_enters_a_left_recursion: InBatch,
    "type e(i32, i32)  rel p(a, b) = e(a, b) or p(a, m) and e(m, b)  rel q(b) = p(a, b) and a == 0",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9];]

    a_right_recursion_is_turned_round: InBatch,
    "type e(i32, i32)  rel p(a, b) = e(a, b) or e(a, m) and p(m, b)  rel q(b) = p(0, b) or p(3, b)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9];]

    and_so_is_a_mutual_one: InBatch,
    "type e(i32, i32)  rel odd(a, b) = e(a, b) or e(a, m) and even(b, m)  rel even(b, a) = e(a, m) and odd(m, b)
     rel q(b) = even(b, 0)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9];]

    the_groups_of_an_aggregate_are_its_demand: InBatch,
    "type e(i32, i32), s(i32)  rel p(a, b) = e(a, b) or e(a, m) and p(m, b)  rel q(a, n) = n := count(b: p(a, b) where a: s(a))",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9]; "s": 3, |i| [i - 1];]

    seeds_come_from_a_lower_relation_and_through_a_view: InBatch,
    "type e(i32, i32), s(i32, i32)  rel p(a, b) = e(a, b) or p(a, m) and e(m, b)
     rel view(b, a) = p(a, b)  rel q(a) = s(b, k) and k > 1 and view(b, a)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9]; "s": 3, |i| [n / 9 - i, i + 1];]

    a_few_seeds_turn_a_recursion_that_is_no_closure: InBatch,
    "type e(i32, i32), o(i32, i32), s(i32)  rel p(a, r) = o(a, r) or e(a, m) and p(m, r)  rel q(a, r) = s(a) and p(a, r)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9]; "o": n, |i| [i / 9, i]; "s": 2, |i| [i];]

    many_seeds_do_not: InBatch,
    "type e(i32, i32), o(i32, i32), s(i32)  rel p(a, r) = o(a, r) or e(a, m) and p(m, r)  rel q(a, r) = s(a) and p(a, r)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9]; "o": 1, |_| [n / 9, 7]; "s": n, |i| [i];]

    a_filter_on_a_carried_column_moves_to_the_start: InBatch,
    "type e(i32, i32), v(i32)  rel g(a, b) = e(a, b) or e(a, m) and not v(m) and g(m, b)
     rel q(a, b) = v(a) and g(a, b) and v(b)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9]; "v": 2, |i| [i * (n / 9)];]

    and_so_does_a_condition: InBatch,
    "type e(i32, i32)  rel p(a, b) = e(a, b) or p(a, m) and e(m, b)  rel q(a, b) = p(a, b) and (a < 1 or a % 1000 == 2)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9];]

    a_constant_passes_a_recursive_minimum: InBatch,
    "type e(i32, i32)  rel t(a, b, 1) = e(a, b)  rel t(a, c, d + 1) = best(a, b, d) and e(b, c)
     rel best(a, b, m) = m := min(d: t(a, b, d))  rel q(b, d) = best(0, b, d)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9];]

    a_constant_passes_a_count: InBatch,
    "type e(i32, i32)  rel p(a, b) = e(a, b) or p(a, m) and e(m, b)
     rel size(a, n) = n := count(b: p(a, b))  rel q(n) = size(1, n)",
    |n| ["e": n, |i| [i / 9, i / 9 + 1 + i % 9];]

    a_transitive_relation_is_made_linear: InBatch,
    "type p(i32, i32)  rel p(a, c) = p(a, b) and p(b, c)  rel q(a) = p(a, 5)",
    |n| ["p": n, |i| [i / 9 + 1 + i % 9, i / 9 + 4];]

    magic_sets_serve_a_recursion_that_carries_nothing: InBatch,
    "type e(i32, i32), s(i32)  rel same(x, y) = e(p, x) and e(p, y) or e(p, x) and same(p, r) and e(r, y)
     rel q(y) = s(x) and same(x, y)",
    |n| ["e": n, |i| [i / 2, i + 1]; "s": 1, |_| [n / 2];]

    a_constant_enters_a_join_that_nobody_asked_for: InBatch,
    "type m(i32, i32)  rel pair(a, b) = m(a, g) and m(b, g)  rel q(b) = pair(1, b)",
    |n| ["m": n, |i| [i, i % 2];]
}

#[test]
fn a_relation_that_is_asked_for_stays_whole() {
    let program = compile(
        "type e(i32, i32)  rel q(a, b) = e(a, b) or q(a, m) and e(m, b)  rel first(b) = q(0, b)",
    );
    let facts = tidelog_engine::into_datasets(super::packed(
        &program,
        &[relation("e", 20, |i| [i, i + 1])].into(),
    ));
    let wanted = ["q", "first"].map(|name| (name.into(), tidelog_engine::Detail::Size));
    let found = tidelog_engine::evaluate(&program, facts, &wanted, &options(2, Planned)).unwrap();
    assert_eq!(wanted.map(|(name, _)| found.sizes[&name]), [210, 20]);
}
