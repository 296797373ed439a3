//! Expressions, patterns and static errors.

use fastrand::Rng;
use itertools::Itertools;
use tidelog::Language;
use tidelog_tests::seeds;

use super::{compile, printed_and_errors};
use crate::harness::Folder;

const FUNCTIONS: &str = r#"
Kind(0) "zero"
Kind(int=>n) where n < 0 or n > 99 "far"
Kind(int) "int"
Kind(float) "float"
Kind(:stop) "stop"
Kind(&/2) "binary"
Kind([x, x]) "twins"
Kind([string, _rest]=>all) List.Length(all)
Kind({"size": int=>size}) size
Kind(_other) "other"
Adder(n) &(x) {x + n}
Count(0) 0
Count(n) 1 + .Count(n - 1)
Forever(n) 1 + .Forever(n)
Nest(x) .Nest([x])
Double(s) .Double(s + s)
"#;

/// Prints each expression in a delivery of its own.
fn evaluate(expressions: impl Iterator<Item = &'static str>) -> (Vec<String>, Vec<String>) {
    let (sends, handlers): (String, String) = expressions
        .enumerate()
        .map(|(n, it)| (format!("{n} :> Main:0\n"), format!("msg {n} {it} :> Print:0 state\n")))
        .unzip();
    printed_and_errors(&[(
        "Main.col",
        &format!("{FUNCTIONS}{handlers}msg [:startup] {sends} state"),
    )])
}

#[test]
fn expressions_have_these_values() {
    let cases = [
        ("[-7 / 2, -7 % 2, 7 % -2, 1 + 2 * 3, 1.5 * 2]", "[-4, 1, -1, 7, 3.0]"),
        ("[1 < 2 and 2 != 2, 0 or :true]", "[:false, :true]"),
        (r#"{"a": 1} |> {"a": 2, "b": [3] |> [4]}"#, r#"{"a": 2, "b": [3, 4]}"#),
        (
            r#"Enum.Map([0, -1, 5, 0.5, :stop, Enum.Map/2, [1, 1], [1, 2], ["a", 1, 2], {"size": 8}], Main.Kind/1)"#,
            r#"["zero", "far", "int", "float", "stop", "binary", "twins", "other", 3, 8]"#,
        ),
        (".Adder(2)(3)", "5"),
        ("Enum.Map([-2, 3], &(x) where x < 0 {-x} &(x) {x * 10})", "[2, 30]"),
        (r#""3 1  2" |> String.Split() |> Enum.Map(Convert.ToInt/1) |> sort()"#, "[1, 2, 3]"),
        ("Enum.Range(5) |> Enum.Filter(&(x) {x % 2 = 0}) |> Enum.Reduce(&(a, b) {a - b})", "-6"),
        ("1 => x  x + 1 => x  List.Update([0, 0], 1, x)[1]", "2"),
        (".Count(50000)", "50000"),
    ];
    let (printed, errors) = evaluate(cases.iter().map(|case| case.0));
    assert_eq!(errors, [""; 0]);
    assert_eq!(printed, cases.map(|case| case.1));
}

#[test]
fn a_failing_expression_gives_an_error_row() {
    let cases = [
        ("1 / 0", "division by zero"),
        ("9223372036854775807 + 1", "does not fit"),
        ("Enum.Range(1)[1]", "no item 1"),
        (".Count(:a)", "cannot do arithmetic"),
        (".Forever(0)", "limit"),
        (".Nest(0)", "limit"),
        (r#".Double("ab")"#, "limit"),
        ("Enum.Range(1000000000000)", "limit"),
    ];
    let (printed, errors) = evaluate(cases.iter().map(|case| case.0));
    assert_eq!((printed.len(), errors.len()), (0, cases.len()), "{errors:?}");
    for ((expression, reason), error) in cases.iter().zip(errors) {
        assert!(error.contains(reason), "{expression}: {error}");
    }
}

#[test]
fn a_static_error_points_at_its_cause() {
    let deep = format!("F(x) {}", "[".repeat(100_000));
    let cases = [
        ("F(count) cuont", "unknown name `cuont`", ":1:10"),
        ("F(_x) _x", "unknown name `_x`", ":1:7"),
        ("F(x) .G(x)", "unknown function", ":1:6"),
        ("F(x) .F(x, x)", "but is given 2", ":1:6"),
        ("F(x) Nowhere.G(x)", "unknown module `Nowhere`", ":1:6"),
        ("F(x) x => y", "no return value", ":1:1"),
        (&deep, "limit", ":1:"),
    ];
    for (module, message, place) in cases {
        Folder::with(&[("M.col", module)]).run("check M.col").check(1, "", &[message, place]);
    }
}

#[test]
fn a_rule_calls_a_function_unless_it_can_send() {
    let folder = Folder::with(&[
        ("M.col", "Half(n) where n > 0 10 / (n - 1)  Loud(n) .Say(n)  Say(n) n :> Print:0 n"),
        ("a.scl", "rel n = {0, 1, 3}  rel half(n, $M.Half(n) as i32) = n(n)  query half"),
        ("b.scl", "rel loud($M.Loud(1))"),
    ]);
    assert_eq!(folder.run("run a.scl").out, "half: {(3, 5)}\n");
    folder.run("run b.scl").check(1, "", &["can send a message", "b.scl:1:11"]);
}

#[test]
fn mutated_modules_are_compiled_or_refused() {
    let tokens = Language::Collins.tokens(FUNCTIONS);
    let words = tokens.iter().map(|it| &FUNCTIONS[it.range.clone()]).collect_vec();
    let mut accepted = 0;
    for seed in seeds(1000) {
        let (rng, mut mutated) = (&mut Rng::with_seed(seed), words.clone());
        let odd = ["", "é", "\"", "&", "|>", ":>", "msg", "99999999999999999999"];
        mutated[rng.usize(..words.len())] =
            rng.choice(if seed % 3 == 0 { &odd[..] } else { &words }).unwrap();
        let text = mutated.join(" ");
        Language::Collins.is_incomplete(&text);
        match compile(&text) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(error.to_string().contains("<text>:1:"), "seed {seed}: {error}"),
        }
    }
    assert!(accepted * 50 >= seeds(1000).count() - 1, "only {accepted} modules got to the end");
}
