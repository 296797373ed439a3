//! The limits hold on the stock operators too.

use super::run_on_both;
use crate::limits::{COUNTING, PAIRS, capped};

#[test]
fn a_limit_names_the_rule_and_its_flag() {
    for (flags, program, flag) in [
        ("--max-rounds 1000", COUNTING, "--max-rounds"),
        ("", "type n(i32)\nrel n(x) = x in 0..2000000000", "--max-range"),
        // One key has all the rows, and the join does not return before it has paired them.
        ("--max-memory 150MB", PAIRS, "--max-memory"),
        ("--max-memory 150MB", "type n(i32)\nrel n(x) = x in 0..90000000", "--max-memory"),
        ("--max-memory 150MB", "rel n(\"a\")\nrel n($string_concat(x, x)) = n(x)", "--max-memory"),
        ("--max-seconds 1 --max-rounds 4000000000", COUNTING, "--max-seconds"),
    ] {
        let ran = capped(&format!("run p.scl --operators stock {flags}"), program);
        ran.check(1, "", &["limit", "p.scl:2:", flag]);
    }
}

#[test]
fn rounds_and_ranges_are_counted_as_by_default() {
    let counting = format!("{COUNTING} and x < 20");
    run_on_both(&counting, "--max-rounds 20 --format sizes").check(0, "n\t21\n", &[]);
    run_on_both(&counting, "--max-rounds 19").check(1, "", &["limit of 19 rounds", "p.scl:2:"]);
    let range = "type n(i32)\nrel n(x) = x in 0..=255";
    run_on_both(range, "--max-range 256 --format sizes").check(0, "n\t256\n", &[]);
    run_on_both(range, "--max-range 255").check(1, "", &["limit of 255", "p.scl:2:"]);
}
