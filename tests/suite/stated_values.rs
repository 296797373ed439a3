//! Inference changes no stated value, and brings no retracted fact back.

use crate::harness::Folder;

const IDS: &str = "rel id = {16777216, 16777217}\n";
const HALF: &str = "rel half(x * 0.5) = id(x)\n";

#[track_caller]
fn check(script: &str, status: i32, out: &str, said: &[&str]) {
    Folder::with(&[("ids.csv", "16777217\n")]).script("", script).check(status, out, said);
}

#[test]
fn a_whole_number_is_not_rounded_to_suit_a_rule() {
    let said = ["16777217 would become 16777216", "as f64"];
    check(&format!("{IDS}{HALF}id"), 1, "id: {(16777216), (16777217)}\n", &said);
    for program in
        [IDS, "const N = 16777217  rel id(N)", "rel id(16777216 + 1)", "rel id(16777217) = 1 < 2"]
    {
        Folder::with(&[("p.scl", &format!("{program} {HALF}"))])
            .run("run p.scl")
            .check(1, "", &said);
    }
    let wide = "type w(f64)  rel id(9007199254740993)  rel both(x) = id(x) and w(x)";
    check(wide, 1, "", &["would become 9007199254740992"]);
    let cast = format!("{IDS}rel half((x as f64) * 0.5) = id(x)\nhalf");
    check(&cast, 0, "half: {(8388608), (8388608.5)}\n", &[]);
}

#[test]
fn nor_is_one_that_comes_after_the_rule() {
    for edit in ["+id(16777217)", "-id(16777217)", ":import id ids.csv", "rel id(16777217)"] {
        check(
            &format!("rel id(16777216)\n{HALF}{edit}\nid"),
            1,
            "id: {(16777216)}\n",
            &["16777217 would"],
        );
    }
}

#[test]
fn a_declared_or_written_float_is_rounded_with_a_warning_if_two_facts_become_one() {
    check("type w(f32)\nrel w(16777217)\n+w(16777219)\nw", 0, "w: {(16777216), (16777220)}\n", &[]);
    check("rel w = {0.1, 0.10000000001}\nw", 0, "w: {(0.1)}\n", &["these two facts are one"]);
}

#[test]
fn a_step_that_would_change_a_fact_is_refused() {
    check(
        &format!("rel id(7 / 2)\n{HALF}id"),
        1,
        "id: {(3)}\n",
        &["`id(3)` would not keep", "`as`"],
    );
    let script = "type w(f64)\nrel v(0.1234567891)\nrel both(x) = v(x) and w(x)\n:drop 1\nv";
    check(script, 1, "v: {(0.1234567891)}\n", &["would not keep its value in `v(f32)`"]);
}

#[test]
fn a_retracted_fact_stays_away_whatever_becomes_of_its_type() {
    check(
        &format!("{IDS}-id(16777217)\n-id(16777216)\n{HALF}id"),
        1,
        "id: {}\n",
        &["would become"],
    );
    let widened = "rel v = {0.1234567891, 0.5}\n-v(0.1234567891)\ntype v(f64)\nv";
    check(widened, 0, "v: {(0.5)}\n", &[]);
    let narrowed = "rel id(16777217)\n-id(16777217)\ntype id(f32)\nid";
    check(narrowed, 1, "id: {}\n", &["the retracted fact `id(16777217)` would come back"]);
}

#[test]
fn a_date_in_a_program_needs_its_century() {
    let (date, said) = ("t\"01/02/20 10:11 +0200\"", ["fewer than four digits"]);
    check(&format!("rel day({date})"), 1, "", &said);
    check(&format!("type day(DateTime)\n+day({date})"), 1, "", &said);
}

#[test]
fn a_saved_session_that_holds_such_values_still_opens() {
    let text = format!("{IDS}{HALF}rel day(t\"01/02/20 10:11 +0200\")");
    let unit = serde_json::json!({"unit": {"name": "<input 1>", "path": null, "language": "scallop", "text": text}});
    let lines = format!("tidelog session 2\n{unit}\n");
    let saved = format!("{lines}end {:08x}\n", crc32fast::hash(lines.as_bytes()));
    let ran = Folder::with(&[("old", &saved)]).script("", ":open old\nrel more(1)\nid\n:size day");
    ran.check(0, "id: {(16777216)}\nday\t1\n", &["warning", "would become"]);
}
