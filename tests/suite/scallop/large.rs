//! Programs at and beyond the documented limits, on a test thread's small stack.

use itertools::Itertools;

use super::{compile, outcome};
use crate::harness::nested;

fn deep_programs(expression: usize, formula: usize) -> Vec<String> {
    let head = |expr: String| format!("type L = N() | C(L)  rel n = {{1}}  rel r({expr}) = n(x)");
    let body = |formula: String| format!("type L = N() | C(L)  rel n = {{1}}  rel r() = {formula}");
    vec![
        head(nested("(", "x", ")", expression)),
        head(nested("$abs(", "x", ")", expression)),
        head(nested("", "x", " + x", expression)),
        head(nested("if x == 0 then 0 else ", "x", "", expression)),
        head(nested("new C(", "new N()", ")", expression)),
        body(format!("n({})", nested("", "y", " - 1", expression))),
        body(format!("case e is {}", nested("C(", "_", ")", expression))),
        body(nested("(n(x) and ", "n(x)", ")", formula)),
        body(nested("(n(x) or ", "n(x)", ")", formula)),
        body(nested("forall(x: n(x) implies ", "n(x)", ")", formula)),
        body(nested("not exists(", "n(_)", ")", formula)),
        format!(
            "type L = N() | C(L)  const K = {}  rel r(K)",
            nested("C(", "N()", ")", expression)
        ),
        format!("@storage({}) rel r()", nested("[", "1", "]", expression)),
    ]
}

#[test]
fn nesting_up_to_the_limits_runs() {
    for program in deep_programs(254, 32) {
        let lines = outcome(&program);
        assert!(lines.last().unwrap().starts_with("r: {"), "{lines:?} from {program}");
    }
}

#[test]
fn deeper_nesting_is_refused() {
    for program in deep_programs(10_000, 10_000) {
        let lines = outcome(&program);
        assert!(lines[0].contains("deeper than the limit"), "{lines:?} from {}", &program[..80]);
    }
}

#[test]
fn long_chains_of_definitions_need_no_stack() {
    let chain =
        (0..20_000).map(|n| format!("type T{n} = T{0}  const K{n} = C(K{0})", n + 1)).join("\n");
    let program = format!("{chain}  type T20000 = L  const K20000 = N()  type L = N() | C(T0)");
    assert_eq!(compile(&program).1.unwrap().program.facts.len(), 20_001);
}

#[test]
fn many_disjunctions_make_few_rules() {
    let shapes: [fn(usize) -> String; 5] = [
        |n| format!("(a(x) or x > {n})"),
        |n| format!("(x > {n} implies a(x))"),
        |n| format!("(y{n} == y{0} or e(y{0}, y{n}))", n + 1),
        |n| format!("(e(x, z{n}) or not e(z{n}, x))"),
        |n| format!("(f(x + {n}) or a(x))"),
    ];
    for shape in shapes {
        let program = format!(
            "type f(bound i32)  rel f(v) = v > 0  rel a = {{1}}  rel e = {{(1, 1)}}
             rel r(x) = a(x) and a(y24) and {}  query r",
            (0..24).map(shape).join(" and ")
        );
        let rules = compile(&program).1.unwrap().program.rules.len();
        assert!(rules < 24 * 50, "{rules} rules for {}", shape(0));
        assert_eq!(outcome(&program), ["r: {(1)}"]);
    }
}

#[test]
fn a_body_beyond_the_limits_is_refused() {
    for (connective, limit) in [(" and ", "1000 conjuncts"), (" or ", "4096 alternatives")] {
        let body = (0..5000).map(|n| format!("a({n})")).join(connective);
        let expected = format!("error: this rule has more than the limit of {limit}");
        assert_eq!(outcome(&format!("rel a(1)  rel r() = {body}")), [expected]);
    }
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    let lines = outcome(&(0..500).map(|n| format!("rel r{n}(x)\n")).join(""));
    assert_eq!((lines.len(), &*lines[50]), (51, "error: only 50 of the errors are shown"));
}
