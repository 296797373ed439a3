//! Code that does not end. In a rule that is an error, and in a delivery it is a row.

use super::capped;

const FUNCTIONS: &str = ":lang collins
Down(n) where n > 0 .Down(n - 1)
Down(_n) 0
Spin(n) List.Length(Enum.Range(n))
Wrap(n) Enum.Reduce(Enum.Range(n), 0, &(all, _item) {[all]})
Grow(n) List.Length(Enum.Reduce(Enum.Range(n), [], &(all, _item) {[all, all]}))
";

#[test]
fn a_call_that_passes_a_limit_fails_its_step_until_a_flag_moves_the_limit() {
    for (function, argument, low, flag, enough) in [
        ("Down", 150_000, "", "--max-calls", 200_000),
        ("Spin", 2000, "--max-steps 1000", "--max-steps", 3000),
        ("Grow", 26, "", "--max-steps", 200_000_000),
        ("Wrap", 1990, "", "--max-depth", 2000),
    ] {
        let call = format!("$Main.{function}");
        let rule = format!("rel n(1)\nrel r(x) = n(x) and y == {call}(x)");
        let script = format!("{FUNCTIONS}:lang scallop\n{rule}\n+n({argument})\n:size r");
        let said = ["limit", "in this rule", flag];
        capped(&format!("repl {low}"), &script).check(1, "r\t1\n", &said);
        capped(&format!("repl {flag} {enough}"), &script).check(0, "r\t2\n", &[]);

        let fact = format!("{FUNCTIONS}:lang scallop\nrel r({call}({argument}))");
        capped(&format!("repl {low}"), &fact).check(1, "", &["limit", &call, flag]);
    }
}

#[test]
fn a_delivery_that_passes_a_limit_gives_a_row_that_names_the_flag() {
    let each = |send: &str| format!("Enum.Each(Enum.Range(8), &(i) {{{send} 0}})");
    for (handler, flag, low, enough) in [
        ("n where n > 0 .Down(30)".to_owned(), "--max-calls", 20, 40),
        ("n where n > 0 .Spin(300)".to_owned(), "--max-steps", 200, 400),
        ("n where n > 0 .Wrap(30)".to_owned(), "--max-depth", 20, 40),
        ("n where n < 30 n + 1 :> Main:0 0".to_owned(), "--max-chain", 20, 40),
        // Too many from one handler, at once over many instances, and in all for one instance.
        (format!("1 {}", each("0 :> Main:i")), "--max-messages", 7, 8),
        (
            format!("n where n < 3 {}", each("n + 1 :> Main:ident * 8 + i + 1")),
            "--max-messages",
            60,
            64,
        ),
        ("n where n < 30 n + 1 :> Main:0 0".to_owned(), "--max-messages", 20, 40),
    ] {
        let script = format!("{FUNCTIONS}msg {handler}\nmsg _n 0\n:send Main:0 1\ncollins_error");
        let ran = capped(&format!("repl {flag} {low}"), &script);
        let names_both = ran.out.contains(&format!("limit of {low}")) && ran.out.contains(flag);
        assert!(ran.status == Some(0) && names_both, "{handler}: {ran:?}");
        capped(&format!("repl {flag} {enough}"), &script).check(0, "1\ncollins_error: {}\n", &[]);
    }
}

#[test]
fn a_file_that_is_read_is_held_to_the_size_of_a_value() {
    // The script reads itself.
    let script = ":lang collins\nmsg 1 :read :> File:\"p.scl\" 0\n:send Main:0 1\ncollins_error";
    let ran = capped("repl --max-steps 50", script);
    assert!(ran.out.contains("limit of 50 bytes; `--max-steps N`"), "{ran:?}");
}
