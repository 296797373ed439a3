//! The stock operators give what the default ones give, and refuse what they do not cover.

#[cfg(target_os = "linux")]
mod limits;
mod session;
#[cfg(feature = "differential-0_26")]
mod splice;

use itertools::Itertools;
use serde_json::Value as Json;

use crate::harness::{Folder, GRAPH, Ran, repository};

/// Requires the same status, output and messages of both kinds of operators, and gives them.
#[track_caller]
fn same_on_both(folder: &Folder, arguments: &str) -> Ran {
    let usual = folder.run(arguments);
    for workers in [1, 3] {
        let stock = folder.run(&format!("{arguments} --operators stock -w {workers}"));
        let [found, expected] = [&stock, &usual].map(|it| (it.status, &it.out, &it.err));
        assert_eq!(found, expected, "`{arguments}` with {workers} workers");
    }
    usual
}

#[track_caller]
fn run_on_both(program: &str, flags: &str) -> Ran {
    same_on_both(&Folder::with(&[("p.scl", program)]), &format!("run p.scl {flags}"))
}

#[test]
fn the_examples_of_every_language_print_the_same() {
    for files in [
        "packages.scl",
        "points_to.scl",
        "sales.scl",
        "shortest_paths.scl",
        "bank/bank.scl bank/Account.col",
        "kite/kite.geo kite/kite.scl",
        "transit/transit.domain transit/transit.substance transit/transit.style transit/transit.scl",
    ] {
        let [usual, stock] = ["tidelog", "stock"].map(|operators| {
            let mut run =
                Folder::with(&[]).command(&format!("run {files} --operators {operators}"));
            Ran::from(run.current_dir(repository("examples")).output().unwrap())
        });
        assert!(usual.status == Some(0) && !usual.out.is_empty(), "{usual:?}");
        assert_eq!((stock.status, stock.out, stock.err), (usual.status, usual.out, usual.err));
    }
}

#[test]
fn hazards_draw_the_same_warnings() {
    for (rules, rows, warning) in [
        ("rel r(6 / x) = n(x)", "(2), (3)", "divides by zero"),
        ("rel r(x + 126) = n(x)", "(126), (127)", "saturates"),
        ("rel r(s) = s := sum[x](y: n(x) and y == x + 100)", "(49)", "wraps around"),
    ] {
        let program = format!("type n(i8), r(i8)\nrel n = {{0, 2, 3}}\n{rules}\nquery r");
        run_on_both(&program, "").check(0, &format!("r: {{{rows}}}\n"), &[warning, "p.scl:3:"]);
    }
}

#[test]
fn what_is_no_solution_draws_no_warning() {
    for (rules, rows) in [
        ("rel r(y) = y == 6 / x and n(x) and x != 0", "(2), (3)"),
        ("rel zero(0)\nrel r(6 / x) = n(x) and not zero(x)", "(2), (3)"),
        // The sum leaves its type on the way, and comes back.
        ("rel m = {(1, 100), (2, 100), (3, -90)}\nrel r(s) = s := sum[i](x: m(i, x))", "(110)"),
    ] {
        let program = format!("type n(i8), r(i8)\nrel n = {{0, 2, 3}}\n{rules}\nquery r");
        run_on_both(&program, "").check(0, &format!("r: {{{rows}}}\n"), &[]);
    }
}

#[test]
fn floats_are_folded_up_to_a_thousand_and_then_summed_exactly() {
    let folded = (0..1000).fold(0f32, |sum, _| sum + 0.1);
    let program = "type v(i32, i32, f32)
        rel v(n, i, 0.1) = n in 1000..1002 and i in 0..n
        rel r(n, s) = s := sum[i](x: v(n, i, x))";
    run_on_both(program, "-q r").check(
        0,
        &format!("r: {{(1000, {folded}), (1001, 100.1)}}\n"),
        &[],
    );
}

#[test]
fn a_row_with_more_derivations_than_a_count_holds_is_derived() {
    let walk = (0..70).map(|step| format!("e(x{step}, x{})", step + 1)).join(" and ");
    let program = format!("rel e = {{(0, 0), (0, 1), (1, 0), (1, 1)}}\nrel r(x0) = {walk}");
    let folder = Folder::with(&[("p.scl", &program)]);
    folder.run("run p.scl -q r --operators stock").check(0, "r: {(0), (1)}\n", &[]);
}

#[test]
fn a_rule_that_is_written_as_a_cross_product_is_not_evaluated_as_one() {
    for body in
        ["a(x) and b(y) and e(x, y)", "a(x) and b(y) and x == y - 1", "a(z) and e(x, y) and b(y)"]
    {
        let program = format!(
            "rel a(x) = x in 0..10000\nrel b(x) = a(x)\nrel e(x, x + 1) = a(x)\nrel r(x, y) = {body}"
        );
        run_on_both(&program, "-q r --format sizes --max-memory 300MB").check(0, "r\t9999\n", &[]);
    }
}

#[test]
fn an_error_that_rules_find_in_the_data_is_the_same() {
    let folder = Folder::with(&[
        ("a.domain", "type T"),
        ("a.substance", "T t"),
        ("a.style", "forall T x { x.size = x.missing }"),
    ]);
    let ran = same_on_both(&folder, "run a.domain a.substance a.style");
    ran.check(1, "", &["`t.missing` has no value", "a.style:1:"]);
}

#[test]
fn what_is_not_covered_is_refused_by_name() {
    let folder = Folder::with(&[("g.scl", GRAPH)]);
    for (arguments, name) in [
        ("g.scl", "the prompt"),
        ("repl g.scl", "the prompt"),
        ("watch g.scl", "`watch`"),
        ("run g.scl --plan", "`--plan`"),
        ("run g.scl --hosts hosts --process 0", "a cluster"),
        ("bench g.scl --hosts hosts --process 1", "a cluster"),
    ] {
        let ran = folder.run(&format!("{arguments} --operators stock"));
        ran.check(2, "", &["`--operators stock` does not cover", name]);
    }
}

/// Those of the batch run, the load, half of the edits and all of them.
fn checksums(folder: &Folder, arguments: &str) -> [String; 4] {
    let ran = folder.run(&format!("bench {arguments} --checksum --runs 1 --format json"));
    let figures: Json = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"));
    let live = &figures["live"]["checksums"];
    [&figures["batch"]["checksum"], &live["loaded"], &live["half_way"], &live["edited"]]
        .map(|checksum| checksum.as_str().unwrap().to_owned())
}

#[test]
fn checksums_follow_the_rows_and_nothing_else() {
    let rules = "rel path(a, b) = edge(a, b) or (path(a, c) and edge(c, b))\nquery path";
    let folder = Folder::with(&[
        ("g.scl", &format!(r#"rel edge = {{("a", "b"), ("b", "c")}}  {rules}"#)),
        ("reordered.scl", &format!(r#"rel edge = {{("b", "c"), ("a", "b")}}  {rules}"#)),
        ("edited.scl", &format!(r#"rel edge = {{("c", "d"), ("b", "c")}}  {rules}"#)),
        ("edits", "+edge(\"c\", \"d\")\n-edge(\"a\", _)\n+edge(\"a\", \"b\")\n-edge(_, \"d\")"),
    ]);
    let usual = checksums(&folder, "g.scl --edits edits -w 1");
    let [batch, loaded, half_way, edited] = &usual;
    assert!(batch == loaded && batch == edited && batch != half_way, "{usual:?}");
    assert_eq!(*half_way, checksums(&folder, "edited.scl --edits edits")[0]);
    for arguments in ["g.scl --operators stock -w 1", "reordered.scl --operators stock -w 3"] {
        assert_eq!(checksums(&folder, &format!("{arguments} --edits edits")), usual);
    }
    let of_edges = checksums(&folder, "g.scl --edits edits -q edge --operators stock");
    assert!(of_edges[0] == of_edges[1] && of_edges[0] != *batch, "{of_edges:?}");
}

#[test]
fn the_checksum_half_way_is_taken_while_facts_are_retracted() {
    let edits = "-edge(1, 2)\n+edge(1, 2)\n-edge(2, 3)\n+edge(2, 3)";
    let folder = Folder::with(&[("g.scl", GRAPH), ("edits", edits)]);
    let [_, loaded, half_way, edited] = checksums(&folder, "g.scl --edits edits");
    assert!(loaded == edited && loaded != half_way);
}

#[test]
fn edits_of_a_substance_keep_their_order_of_insertion() {
    let folder = Folder::with(&[
        ("a.domain", "type T\nsymmetric predicate Near(T, T)"),
        ("a.substance", "T m, n\nNear(m, n)"),
        (
            "a.style",
            "forall T x { x.rank = match_id }\nforall T x; T y where Near(x, y) { x.near = 1 }",
        ),
        ("edits", "+T(\"z\")\n+T(\"a\")\n-Near(\"n\", \"m\")\n+Near(\"z\", \"a\")"),
    ]);
    let [usual, stock] = ["tidelog", "stock"].map(|operators| {
        checksums(
            &folder,
            &format!("a.domain a.substance a.style --edits edits --operators {operators}"),
        )
    });
    assert_eq!(stock, usual);
    assert!(usual[1..].iter().all_unique());
}
