//! What probabilities cost, in rows touched.

use itertools::Itertools;
use tidelog::{Options, Provenance};

use super::{ALL, assert_close, batch, live, start, top, under};

fn work(options: &Options, task: impl FnOnce()) -> u64 {
    options.monitor().reset();
    task();
    options.monitor().rows_touched()
}

fn digits(samples: usize, places: usize) -> String {
    let set = |(sample, place)| {
        let members = (0..10).map(|value| {
            format!(
                "0.0{}::({sample}, {place}, {value})",
                100 + (value * 373 + place * place * 97) % 887
            )
        });
        format!("rel digit = {{{}}}\n", members.format("; "))
    };
    let sum = (0..places).map(|it| format!("d{it}")).join(" + ");
    let body = (0..places).map(|it| format!("digit(s, {it}, d{it})")).join(" and ");
    format!(
        "{}rel total(s, {sum}) = {body}",
        (0..samples).cartesian_product(0..places).map(set).join("")
    )
}

#[test]
fn a_long_sum_does_not_go_through_all_its_derivations() {
    for provenance in ALL {
        let options = under(provenance).max_memory(2 << 30);
        let touched = work(&options, || _ = batch(&digits(1, 9), &options).unwrap());
        assert!(touched < 1_000_000, "{provenance}: {touched} rows for a billion derivations");
    }
}

#[test]
fn a_new_tag_costs_what_depends_on_it() {
    for provenance in ALL {
        let (options, mut session) = (under(provenance), None);
        let load = work(&options, || session = Some(start(&digits(100, 3), &options)));
        let edit = work(&options, || {
            _ = session.unwrap().edit(|it| it.insert_atom("0.001::digit(7, 1, 4)")).unwrap()
        });
        assert!((1..load / 100).contains(&edit), "{provenance}: {edit} rows after {load}");
    }
}

#[test]
fn an_edit_within_a_large_cycle_costs_what_it_changes() {
    let grid = "
        rel 1.0e-30::dash(1, 500)
        rel (0.5 + ((c * 7919 % 997) as f64) / 2000.0)::dash(c, c + d) = c in 0..900 and (d == 1 or d == 30)
        rel reached(0)
        rel reached(b) = reached(a) and (dash(a, b) or dash(b, a))";
    for provenance in [Provenance::MinMaxProb, top(3)] {
        let (options, mut session) = (under(provenance), None);
        let load = work(&options, || session = Some(start(grid, &options)));
        let edit = work(&options, || {
            _ = session.unwrap().edit(|it| it.insert_atom("2.0e-30::dash(1, 500)")).unwrap()
        });
        assert!((1..load / 100).contains(&edit), "{provenance}: {edit} rows after {load}");
    }
}

#[test]
fn exact_probabilities_of_a_long_chain_and_of_many_alternatives_take_few_nodes() {
    let chain = "rel 0.999::e(x, x + 1) = x in 0..3000  rel at(0)  rel at(y) = e(x, y) and at(x)  query at(3000)";
    let pairs = "rel 0.01::a(x) = x in 0..1000  rel 0.01::b(x) = x in 0..1000  rel any() = a(x) and b(x)  query any";
    for (text, expected) in [(chain, 0.999f64.powi(3000)), (pairs, 1.0 - 0.9999f64.powi(1000))] {
        let found = batch(text, &under(Provenance::ProbProofs).max_nodes(30_000)).unwrap();
        assert!((found.values().sum::<f64>() - expected).abs() < 1e-10, "{found:?}");
    }
}

#[test]
fn a_markov_chain_and_a_maximum_are_exact_in_linear_work() {
    let steps = (0..200).cartesian_product(0..4).map(|(at, from)| {
        format!(
            "rel step = {{{}}}\n",
            (0..4).map(|to| format!("0.25::({at}, {from}, {to})")).format("; ")
        )
    });
    let chain = String::from_iter(steps)
        + "rel at(0, 0)  rel at(t + 1, b) = at(t, a) and step(t, a, b)  query at(200, _)";
    let maximum = "rel 0.5::a(x) = x in 0..5000  rel m(v) = v := max(x: a(x))  query m";
    for text in [&chain, maximum] {
        let options = under(Provenance::ProbProofs);
        options.monitor().cancel_after(20_000_000);
        assert!((batch(text, &options).unwrap().values().sum::<f64>() - 1.0).abs() < 1e-10);
    }
}

#[test]
fn reachability_in_a_long_ladder_of_two_way_links_is_exact() {
    let text = "
        rel 0.9::e(c, c + d) = c in 0..120 and (d == 3 or d == 1 and c % 3 < 2)
        rel at(0)
        rel at(y) = at(x) and (e(x, y) or e(y, x))
        query at(120)";
    let options = under(Provenance::ProbProofs);
    options.monitor().cancel_after(20_000_000);
    let [exact, bound] =
        [options, under(top(10))].map(|it| batch(text, &it).unwrap().into_values().sum::<f64>());
    assert!(0.0 < bound && bound < exact && exact < 0.99, "{bound} and {exact}");
}

#[test]
fn a_large_tangled_cycle_that_is_nearly_sure_is_exact() {
    let text = "
        rel e(x, (x * x + d * 37) % 2000) = x in 0..2000 and d in 0..4
        rel start = {0.5::1, 0.5::2}
        rel at(y) = start(y) or at(x) and e(x, y)
        query at";
    let options = under(Provenance::ProbProofs);
    options.monitor().cancel_after(2_000_000);
    assert_eq!(batch(text, &options).unwrap().into_values().reduce(f64::max), Some(0.75));
}

/// The probabilities of the rows of `text`, which must take less than so much work.
fn exact_within(most: u64, text: &str) -> Vec<f64> {
    let options = under(Provenance::ProbProofs);
    options.monitor().cancel_after(most);
    batch(text, &options).unwrap().into_values().collect()
}

#[test]
fn outputs_that_share_choices_do_not_spoil_each_other() {
    let facts = "rel 0.1::a(x) = x in 0..40  rel 0.1::b(x) = x in 0..40  query any  query both";
    let rules = ["rel any() = a(_)", "rel both() = a(x) and b(x)"];
    for rules in rules.iter().permutations(2) {
        let found = exact_within(100_000, &format!("{facts} {}", rules.iter().format(" ")));
        let expected = [1.0 - 0.9f64.powi(40), 1.0 - 0.99f64.powi(40)];
        assert!(found.iter().zip_eq(expected).all(|(a, b)| (a - b).abs() < 1e-11), "{found:?}");
    }
    let counts = "
        rel 0.3::a(x) = x in 0..16  rel 0.3::b(x) = x in 0..16  rel 0.5::big(x) = x in 0..16
        rel more(m > n, n > m) = m := count(x: a(x) and big(x)) and n := count(x: b(x) and big(x))
        query more";
    let found = exact_within(1_000_000, counts);
    assert!(found[1] == found[2] && (found.iter().sum::<f64>() - 1.0).abs() < 1e-11, "{found:?}");
}

/// No order of its choices gives small diagrams, and a sum of products is exact for it.
fn wide_markov_chain() -> String {
    let set = |(at, from): (usize, usize)| {
        let member =
            |to| format!("{}::({at}, {from}, {to})", ((at + from + to) % 12 + 1) as f64 / 128.0);
        format!("rel step = {{{}}}\n", (0..12).map(member).format("; "))
    };
    String::from_iter((0..6).cartesian_product(0..12).map(set))
        + "rel at(0, 0)  rel at(t + 1, b) = at(t, a) and step(t, a, b)  rel lost() = not at(6, 3)\n"
}

#[test]
fn a_wide_markov_chain_is_exact_and_follows_edits() {
    let [mut exact, mut summed] = [Provenance::ProbProofs, Provenance::AddMultProb].map(|it| {
        let options = under(it);
        options.monitor().cancel_after(20_000_000);
        start(&wide_markov_chain(), &options)
    });
    assert_close(&live(&exact), &live(&summed), "at the start");
    for edit in ["0.01::step(2, 3, 4)", "0.5::step(6, 3, 4)", "0.0::step(0, 0, 1)"] {
        for session in [&mut exact, &mut summed] {
            session.edit(|it| it.insert_atom(edit)).unwrap();
        }
        assert_close(&live(&exact), &live(&summed), edit);
    }
}

#[test]
fn influence_in_an_uneven_tree_is_exact() {
    let text = "
        rel parent(x, (x * 7919 + 13) % 1009 % x) = x in 1..200
        rel 0.3::smokes(x) = x in 0..200
        rel 0.2::smokes(x) = smokes(y) and (parent(x, y) or parent(y, x))
        query smokes";
    let found = exact_within(20_000_000, text);
    // Each has a friend who smokes anyway with a probability of 0.3.
    assert!(found.len() == 200 && found.iter().all(|&it| (0.342..1.0).contains(&it)), "{found:?}");
}

#[test]
fn a_large_set_takes_linear_work() {
    let set = (0..8192).map(|it| format!("{}::{it}", 1.0 / 8192.0)).join("; ");
    let text = format!("rel d = {{{set}}}  rel no(x) = x in 0..8192 and not d(x)  query no");
    for provenance in [Provenance::ProbProofs, top(3)] {
        let options = under(provenance);
        options.monitor().cancel_after(10_000_000);
        let found = batch(&text, &options).unwrap();
        assert!((found.values().sum::<f64>() - 8191.0).abs() < 1e-6, "{provenance}");
    }
}

#[test]
fn a_query_with_a_value_does_not_ground_the_whole_closure() {
    let text = "
        rel 0.9999::e(x, x + 1) = x in 0..3000
        rel path(x, z) = e(x, z) or path(x, y) and e(y, z)
        rel far(x) = path(x, 3000) and not path(x, 0)
        query far(7)";
    let options = under(Provenance::AddMultProb);
    let touched = work(&options, || assert_eq!(batch(text, &options).unwrap().len(), 1));
    assert!(touched < 500_000, "{touched} rows");
}
