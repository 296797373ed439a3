//! Programs in each language, which need no data files.

use std::fmt::Write;

use fastrand::Rng;

/// Collins actors that add up amounts, or play ping-pong.
pub const COUNTER_MODULE: &str = "
    msg [:add, amount] state + amount
    msg [:ping, 0] state
    msg [:ping, hops] [:ping, hops - 1] :> Main:1 - ident state + 1";

/// A Penrose Domain of sets.
pub const SET_DOMAIN: &str = "type Element\ntype Set\npredicate In(Element, Set)";

/// A Style that counts and weighs the elements of each set.
pub const COLLECTOR_STYLE: &str = "
forall Element e { e.weight = 2 }
collect Element e into es where In(e, s) foreach Set s {
  s.size = numberof es
  s.total = sum(listof weight from es)
}";

/// A Substance with twenty lines for each set: itself, ten elements, and nine memberships.
pub fn set_substance(lines: usize) -> String {
    let line = |number: usize| match (number / 20, number % 20) {
        (set, 0) => format!("Set s{set}\n"),
        (set, element @ 1..=10) => format!("Element e{set}x{element}\n"),
        (set, later) => format!("In(e{set}x{}, s{set})\n", later - 10),
    };
    (0..lines).map(line).collect()
}

/// A GeoScript figure. Each point has a construction on top of another, and five constraints, with
/// its neighbours.
pub fn figure(points: usize) -> String {
    let around = |i: usize| {
        let [a, b, c] = [0, 1, 2].map(|step| format!("P_{}", (i + step) % points));
        format!(
            "let {a} = Point();
             let M_{i} = mid({a}{b});
             let c{i} = circumcircle(M_{i}, {b}, {c});
             $1({a}{b}, {a}{c}) < $2(50, 2 * c{i}.radius());
             angle({a}, M_{i}, {c}) > deg(60);\n"
        )
    };
    (0..points).map(around).collect()
}

/// A Scallop program of `count` rules on a few facts, with joins, recursion, negation and aggregates.
pub fn many_rules(count: usize) -> String {
    let mut random = Rng::with_seed(1);
    let mut text = String::from("rel r0 = {(1, 2), (2, 3), (3, 1), (3, 4)}\n");
    for head in 1..=count / 2 {
        let (previous, other) = (head - 1, random.usize(..head));
        let body = match head % 4 {
            0 => format!("r{head}(a, c) and r{other}(c, b)"),
            1 => format!("r{previous}(a, c) and r{other}(c, b) and a != b"),
            2 => format!("r{other}(a, b) and not r{previous}(b, a)"),
            _ => format!("b := max(c: r{other}(a, c))"),
        };
        writeln!(text, "rel r{head}(a, b) = r{previous}(b, a)\nrel r{head}(a, b) = {body}")
            .unwrap();
    }
    text
}
