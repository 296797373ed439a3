//! What programs mean, at one worker and at three.

use std::fs;

use itertools::Itertools;
use tidelog::{Language, Program};

use crate::harness::{repository, workers};

#[track_caller]
fn check(text: &str, expected: &str) {
    let program = Program::from_text(Language::Souffle, text).unwrap_or_else(|it| panic!("{it}"));
    for count in [1, 3] {
        assert_eq!(program.run(&[], &workers(count)).unwrap().results.iter().join("\n"), expected);
    }
}

#[test]
fn the_examples_of_the_manual_are_true() {
    let page = fs::read_to_string(repository("docs/souffle.md")).unwrap();
    let blocks = page.split("```souffle\n").skip(1).filter_map(|rest| rest.split("```").next());
    let check_block = |block: &str| {
        check(block, &block.lines().filter_map(|it| it.strip_prefix("//> ")).join("\n"))
    };
    assert!(blocks.map(check_block).count() > 0);
}

#[test]
fn macros_paste_and_quote_their_arguments() {
    check(
        "#define SHOW(name, value) .decl name##_of(s: symbol, n: number) output name##_of(#value, value).
         #if defined(SHOW) && 2 * 3 > 5
         SHOW(size, 6 / 2)
         #else
         #error not taken
         #endif",
        r#"size_of: {("6 / 2", 3)}"#,
    );
}

#[test]
fn integers_wrap_and_a_failed_functor_drops_its_solution() {
    check(
        r#".decl n(x: number) .decl s(x: symbol) .decl out(x: number) .output out
           n(2147483647). s("12ab"). s("none").
           out(x + 1) :- n(x).
           out(to_number(x)) :- s(x)."#,
        "out: {(-2147483648), (12)}",
    );
}

#[test]
fn a_lone_pattern_takes_a_record_or_a_branch_apart() {
    check(
        ".type List = [head: number, tail: List]
         .type Shape = Dot {} | Box {side: number}
         .decl list(l: List) .decl shape(s: Shape) .decl out(x: number) .output out
         list([1, [2, nil]]). list(nil). shape($Dot). shape($Box(7)).
         out(x) :- list([_, [x, nil]]).
         out(x) :- shape($Box(x)).",
        "out: {(2), (7)}",
    );
}

#[test]
fn aggregates_have_outer_local_and_witness_variables() {
    let prices =
        r#".decl price(item: symbol, p: number) price("a", 4). price("b", 4). price("c", 9)."#;
    let of = |rule: &str| format!("{prices} .decl out(s: symbol, n: number) .output out {rule}");
    check(&of(r#"out("all", s) :- s = sum p : price(_, p)."#), r#"out: {("all", 17)}"#);
    check(&of("out(i, m) :- m = min p : price(i, p)."), r#"out: {("a", 4), ("b", 4)}"#);
    check(
        &of("out(i, n) :- price(i, p), n = count : { price(_, q), q < p }."),
        r#"out: {("a", 0), ("b", 0), ("c", 2)}"#,
    );
    // The inner `y` is local, since the outer one has its value from the result.
    check(
        &of(r#"out("y", y) :- y = max x + y : { price("a", x), price("c", y) }."#),
        r#"out: {("y", 13)}"#,
    );
}

#[test]
fn components_inherit_override_and_nest() {
    check(
        ".comp Base<T> { .decl r(x: T) overridable r(1). .decl s(x: T) s(x) :- r(x). }
         .comp Derived : Base<number> { .override r r(2). }
         .comp Outer { .init inner = Derived inner.r(3). }
         .init a = Base<number> .init b = Outer
         .output a.s, b.inner.s",
        "a.s: {(1)}\nb.inner.s: {(2), (3)}",
    );
}

#[test]
fn a_choice_takes_the_earliest_row_and_then_the_least() {
    check(
        ".decl edge(a: number, b: number) edge(9, 5). edge(9, 4). edge(9, 7). edge(4, 7). edge(5, 1). edge(4, 1).
         .decl tree(parent: number, child: number) choice-domain child .output tree
         tree(0, 9). tree(p, c) :- tree(_, p), edge(p, c).",
        "tree: {(0, 9), (4, 1), (9, 4), (9, 5), (9, 7)}",
    );
}

#[test]
fn what_was_derived_from_a_dominated_row_stays() {
    check(
        ".decl n(x: number) .output n
         n(0). n(x + 1) :- n(x), x < 5.
         n(x) <= n(y) :- x < y.",
        "n: {(5)}",
    );
}

#[test]
fn a_dominated_row_stays_away_after_its_dominator_has_gone() {
    check(
        ".decl n(x: number) .output n
         n(0). n(x + 1) :- n(x), x < 5.
         n(x) <= n(y) :- x + 1 = y.",
        "n: {(5)}",
    );
}

#[test]
fn a_limit_on_size_ends_a_recursion() {
    check(
        ".decl n(x: number) .limitsize n(n = 3) .output n n(0). n(x + 1) :- n(x).",
        "n: {(0), (1), (2)}",
    );
}

#[test]
fn the_pairs_of_an_equivalence_are_counted_without_being_listed() {
    let text = ".decl same(a: number, b: number) eqrel .printsize same same(x, x + 1) :- x = range(1, 50000).";
    let program = Program::from_text(Language::Souffle, text).unwrap();
    let report = program.run(&[], &workers(2).max_memory(2 << 30)).unwrap();
    assert_eq!(report.sizes, [("same".to_owned(), 50_000 * 50_000)]);
}
