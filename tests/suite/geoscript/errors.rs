//! What is refused, and where the message points.

use itertools::Itertools;
use tidelog_frontends::{FileLoader, Language, Source, Sources, compile};
use tidelog_tests::seeds;

/// Each message, followed by the texts that it marks.
fn messages(script: &str) -> String {
    let mut sources = Sources::default();
    let unit = sources.add(Source::named("case.geo", Language::GeoScript, script));
    let all = match compile(&mut sources, &[unit], &[], &mut FileLoader) {
        Ok(compiled) => compiled.warnings,
        Err(all) => all.into_iter().filter(|it| it.is_error()).collect(),
    };
    let described = all.iter().map(|it| {
        assert!(it.render(&sources, false).contains(&it.message));
        let marked = it.labels.iter().map(|label| format!(" «{}»", sources.text(label.span)));
        it.message.clone() + &marked.collect::<String>()
    });
    described.format("; ").to_string()
}

/// A case is a line: a script, `⇒` and its messages.
fn check(cases: &str) {
    for case in cases.trim().lines() {
        let (script, expected) = case.split_once('⇒').unwrap();
        assert_eq!(messages(script), expected.trim(), "{script}");
    }
}

#[test]
fn each_rule_of_iterators_has_its_own_error() {
    check(
        "
        1, 2 < $0(3, 4, 5); ⇒ an implicit iterator has the id 0, so it must be as long as `$0(…)` «$0(3, 4, 5)» «1, 2»
        1, 2 < 3, 4, 5; ⇒ iterators with the id 0 differ in length «3, 4, 5» «1, 2»
        $1(0, $2(1, 2)) < $2(3, 4, 5); ⇒ iterators with the id 2 differ in length «$2(3, 4, 5)» «$2(1, 2)»
        let $1(a, b) = 1; ⇒ the left of a `let` takes no explicit iterator «$»
        let a, b = $1(1, $2(2, 3)); ⇒ a definition takes at most one level of iteration «$2(2, 3)» «$1(1, $2(2, 3))»
        let a, b = $1(1, 2) + 3, 4; ⇒ a definition takes at most one level of iteration «3, 4» «$1(1, 2)»
        let a = 1, 2; ⇒ a definition may iterate only if the left of its `let` does «1, 2» «a»
        let a, b = 1, 2, 3; ⇒ a definition that iterates needs one variant for each word «1, 2, 3» «a, b»
        let a, b = 1 < 1, 2, 3; ⇒ iterators with the id 0 differ in length «1, 2, 3» «a, b»
        ?$1(2); ⇒ an iterator needs at least two variants «$1(2)»
        (1, 2), 3 < 4; ⇒ an iterator with the id 0 contains another with that id «1, 2» «(1, 2), 3»
        $n(1, 2) < 4; ⇒ the id of an iterator must be an integer «n»
        $1.(1, 2) < 4; ⇒ the id of an iterator must be an integer «1.»
        ",
    );
    let list = |length| format!("0 < {};", (0..length).join(", "));
    assert_eq!(messages(&list(255)), "");
    assert!(messages(&list(256)).starts_with("an iterator may have at most 255 variants"));
}

#[test]
fn names_and_types_are_checked_in_every_expansion() {
    check(
        "
        AB < k; ⇒ `A` is not declared «AB»; `B` is not declared «AB»; `k` is not declared «k»
        let a = b + 1; let b = 2; ⇒
        let A = Point(); let BA = &(C, D); ⇒ `A` is bound twice «BA» «A»
        @language.complex_numbers: 1 let i = 2; ⇒ `i` is bound twice «i»
        let a = b; let b = a; ⇒ `a` is defined in terms of itself «a» «b»
        let k = AB; ⇒ the name `k` cannot hold a collection of points «k» «AB»
        let K = line(AB); ⇒ `K` needs 1 point «K» «line(AB)»
        let KLM = polygon(4); ⇒ `KLM` needs 3 points «KLM» «polygon(4)»
        AB = $1(1, angle(ABC)); ⇒ `=` needs two points, or two numbers of one unit «AB» «angle(ABC)»
        AB + AB * AB > 0; ⇒ `+` needs two numbers of one unit «AB» «AB * AB»
        A + 1 > 0; ⇒ arithmetic needs a number «A»
        ?&(A, 1); ⇒ `&` needs a point «1»
        ?line(k, k, k); ⇒ `line` cannot take (unknown value, unknown value, unknown value) «line(k, k, k)»
        ?circle(A, deg(1)); ⇒ `circle` cannot take (point, angle) «circle(A, deg(1))»
        ?A.middle(B); ⇒ unknown function `middle` «A.middle(B)»
        A !near B; ⇒ unknown operator `near` «A !near B»
        ?MID(A, B); ⇒ only a name can be called «MID»
        1 < 2 ^ (1/0); 1 < 2 ^ 0.5; ⇒ the denominator of an exponent must not be zero «0»; expected an integer, found `0.5` «0.5»
        let a = 1 let b = %; ⇒ expected `;`, found `let` «let» «»; unexpected `%` «%»
        ",
    );
}

#[test]
fn what_is_too_large_or_too_deep_is_refused() {
    let wide = |id: usize| format!("${id}({})", (0..255).join(", "));
    let cases = [
        (format!("{} < 0;", (1..4).map(wide).join(" + ")), "at least 16581375 statements"),
        (format!("?mid({});", (1..40).map(wide).join(", ")), "the limit is 100000"),
        (format!("$9({} + {}, {0} * {1}) < 0;", wide(1), wide(2)), "at least 130050 statements"),
        (format!("mid({}{}) < {};", "1, ".repeat(999), wide(1), wide(2)), "too large to expand"),
        (format!("{}1 < 2;", "(".repeat(100_000)), "64 brackets"),
        ("@a: {".repeat(100_000), "64 brackets"),
        (format!("1{} < 2;", " + 1".repeat(100_000)), "256 operations"),
        (format!("A{} < 2;", ".x()".repeat(100_000)), "256 operations"),
    ];
    for (script, expected) in cases {
        assert!(messages(&script).contains(expected), "{expected}");
    }
    let deepest = format!("{}1{}{} < 2, 3;", "re(".repeat(64), ")".repeat(64), " + 1".repeat(191));
    assert_eq!(super::statements(&deepest).len(), 2);
}

#[test]
fn a_damaged_script_draws_messages_and_no_panic() {
    let script =
        std::fs::read_to_string(crate::harness::repository("examples/kite/kite.geo")).unwrap();
    let pieces =
        ["$", "(", ")", ",", ";", "é", "\"", "[", "@", "^", "&(", ".", "let ", "!", "A", "→"];
    let refused = seeds(1000).filter(|&seed| {
        let (mut random, mut script) = (fastrand::Rng::with_seed(seed), script.clone());
        let at = random.usize(..script.len() - 3);
        script.replace_range(at..at + random.usize(..3), random.choice(pieces).unwrap());
        !messages(&script).is_empty()
    });
    assert!(refused.count() > 0);
}
