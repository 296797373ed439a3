//! What tags mean where they meet the rest of the language.

use tidelog::{ErrorKind, Provenance};

use super::{ALL, compile, top, under};

fn run(text: &str, provenance: Provenance) -> String {
    match compile(text).run(&["q"], &under(provenance)) {
        Ok(report) => report.results[0].to_string(),
        Err(error) => error.to_string(),
    }
}

#[track_caller]
fn exact(text: &str, expected: &str) {
    assert_eq!(run(text, Provenance::ProbProofs), expected);
}

#[test]
fn each_statement_and_each_derivation_is_a_choice_of_its_own() {
    exact("rel 0.5::q(1)  rel 0.5::q(1)  rel q = {0.5::1}", "q: {0.875::(1)}");
    exact("rel q = {0.25::1; 0.25::1, 0.5::2; 0.5::3}", "q: {0.5::(1), 0.5::(2), 0.5::(3)}");
    exact("rel a = {1, 2}  rel 0.5::q() = a(_)", "q: {0.75::()}");
    exact("rel a(1)  rel 0.5::q() = a(1)  rel 0.5::q() = a(1)", "q: {0.75::()}");
    exact(
        "rel a(1)  rel 0.5::q() = (a(1) or a(_)) and (a(1) or a(_)) and (a(1) or a(_)) and (a(1) or a(2))",
        "q: {0.99609375::()}",
    );
}

#[test]
fn a_tag_before_several_heads_holds_for_each_that_has_none() {
    for (heads, both) in [
        ("0.5::g() and h()", "0.25"),
        ("0.5::{g(), h()}", "0.25"),
        ("0.5::g(), 0.2::h()", "0.1"),
        ("0.5::{0.2::g(), h()}", "0.1"),
        ("{0.5::g(), h()}", "0.5"),
    ] {
        for body in ["= b()", ""] {
            let text = format!("rel b()  rel {heads} {body}  rel q() = g() and h()");
            exact(&text, &format!("q: {{{both}::()}}"));
        }
    }
}

#[test]
fn addmultprob_counts_every_derivation() {
    let run = |text: &str| run(text, Provenance::AddMultProb);
    assert_eq!(run("rel 0.1::a()  rel c = {1, 2, 3}  rel q() = a() and c(_)"), "q: {0.3::()}");
    assert_eq!(run("rel 0.1::a()  rel q() = a()  rel q() = a()"), "q: {0.2::()}");
    let counting = "rel q(n) = n := count(x: a(x))\n";
    assert_eq!(run(&format!("rel 0.25::a(1)\n{counting}{counting}")), "q: {1::(0), 0.5::(1)}");
    let many = "(c(1) or c(2)) and (c(1) or c(2)) and (c(1) or c(2)) and (c(1) or c(2))";
    assert_eq!(
        run(&format!("rel 0.01::a()  rel c = {{1, 2}}  rel q() = {many} and (a() or c(3))")),
        "q: {0.16::()}"
    );
}

#[test]
fn a_positive_exists_is_capped_and_cut() {
    let text = "rel 0.5::a()  rel b = {0.7::1, 0.6::2}  rel q() = a() and exists(x: b(x))";
    assert_eq!(run(text, Provenance::AddMultProb), "q: {0.5::()}");
    let text = "rel b = {0.7::1, 0.6::2}  rel q() = b(2) and exists(x: b(x))";
    assert_eq!(run(text, top(1)), "q: {0.42::()}");
}

#[test]
fn demand_and_entities_hold_for_whatever_might() {
    let fibonacci = "
        type fib(bound i32, i32)
        rel fib = {(0, 1), 0.5::(1, 1)}
        rel fib(n, a + b) = n > 1 and fib(n - 1, a) and fib(n - 2, b)
        rel 0.5::ask(6)
        rel q(y) = ask(x) and fib(x, y)";
    exact(fibonacci, "q: {0.25::(13)}");
    let wrapping = "
        type Box = Holding(i32)
        rel 0.5::n(1)
        rel 0.5::boxed(new Holding(x)) = n(x)
        rel q(x) = boxed(b) and case b is Holding(x)";
    exact(wrapping, "q: {0.25::(1)}");
}

#[test]
fn a_recursion_ends_at_a_negation_that_is_sure() {
    exact(
        "rel stop = {0.5::1, 3}  rel q(0)  rel q(x + 1) = q(x) and not stop(x)",
        "q: {1::(0), 1::(1), 0.5::(2), 0.5::(3)}",
    );
}

#[test]
fn certain_rows_can_be_normalized() {
    exact(
        "rel a = {1, 2, 3, 4}  rel d(x) = x := normalize(y: a(y))  rel q() = d(1) or d(2)",
        "q: {0.5::()}",
    );
}

#[test]
fn what_has_no_meaning_is_refused_where_it_is_written() {
    for (text, message) in [
        ("rel a = {2}\nrel x::q(x) = a(x)", "the tag 2 is not between 0 and 1"),
        ("rel a = {2}\nrel -0.5::q(x) = a(x)", "the tag -0.5 is not between"),
        ("rel 0.5::a(1)\nrel {q(x); r(x)} = a(x)", "a head with `;` has no meaning"),
        ("rel a(1)\nrel {0.5::q(1); 0.5::r(1)}", "a head with `;` has no meaning"),
        ("rel 0.5::a(1)\nrel q(x) = x := disjunct(y: a(y))", "`disjunct` has no meaning"),
        (
            "rel 0.5::a(\"x\")\nrel q(s) = s := string_join<all>(w: a(w))",
            "`string_join<all>` has no meaning",
        ),
        (
            "rel 0.5::a(1)\nrel q(m) = m := min(x: a(x) or q(x))",
            "a recursive `min` or `max` has no meaning",
        ),
    ] {
        for provenance in ALL {
            let error = run(text, provenance);
            assert!(
                error.contains(message) && error.contains("<text>:2:"),
                "{provenance}: {error}"
            );
        }
    }
    exact("rel 0.5::z(1)  rel a(1)  rel {q(x); r(x)} = a(x)", "q: {1::(1)}");
}

#[test]
fn no_limit_approximates() {
    let kind = |text, options| compile(text).run(&["q"], &options).err().map(|it| it.kind());
    let sums = "rel 0.5::a(x * x) = x in 0..30  rel q(s) = s := sum(x: a(x))";
    assert_eq!(kind(sums, under(Provenance::MinMaxProb).max_states(1000)), Some(ErrorKind::Limit));
    assert_eq!(kind(sums, under(Provenance::MinMaxProb)), None);
    assert_eq!(kind(sums, under(Provenance::ProbProofs).max_nodes(1000)), Some(ErrorKind::Limit));
    let cycle = "rel 0.001::q()  rel 0.999::q() = q()";
    assert_eq!(
        kind(cycle, under(Provenance::AddMultProb).max_rounds(1000)),
        Some(ErrorKind::Limit)
    );
}
