//! The prompt with its input piped.

use crate::harness::{Folder, GRAPH};

/// Runs a script on the graph. A line that starts with `= ` is expected on standard output, and one
/// that starts with `! ` somewhere on standard error.
#[track_caller]
fn check(status: i32, script: &str) {
    let files = [("g.scl", GRAPH), ("more.csv", "from,to\n3,4\n"), ("bad.csv", "7,8\n9\n")];
    let (mut input, mut out, mut parts) = (String::new(), String::new(), Vec::new());
    for line in script.lines().map(str::trim_start) {
        match line.split_at_checked(2) {
            Some(("= ", expected)) => out += &format!("{expected}\n"),
            Some(("! ", part)) => parts.push(part),
            _ => input += &format!("{line}\n"),
        }
    }
    for workers in [1, 3] {
        let ran = Folder::with(&files).script(&format!("g.scl -w {workers}"), &input);
        ran.check(status, &out, &parts);
    }
}

macro_rules! scripts {
    ($($name:ident: $status:literal, $script:literal;)*) => {$(
        #[test]
        fn $name() {
            check($status, $script);
        }
    )*};
}

scripts! {
    queries_come_in_four_forms: 0, "
        edge
        = edge: {(1, 2), (2, 3)}
        // A comment says nothing.
        query path(1, x)
        = path(1, x): {(1, 2), (1, 3)}
        path(x, x + 2)
        = path(x, (x + 2)): {(1, 3)}
        :size path
        = path\t3";

    facts_form_a_set: 0, "
        +edge(3, 4)
        +edge(3, 4)
        :size path
        = path\t6
        -edge(3, 4)
        :size path
        = path\t3";

    a_retraction_that_changes_nothing_says_why: 0, "
        -edge(7, 8)
        ! there is no `edge(7, 8)`
        -path(1, 3)
        ! `path(1, 3)` is derived
        -path(1, _)
        ! `path(1, _)` is derived
        :size path
        = path\t3";

    a_watched_relation_prints_its_changes: 0, "
        :watch path
        -edge(_, 3)
        = -path(1, 3)
        = -path(2, 3)
        rel path(a, a) = edge(a, _)
        = +path(1, 1)
        :undo
        = -path(1, 1)
        :unwatch path
        +edge(5, 6)";

    input_continues_while_it_is_open: 0, "
        rel far(a,
                c) =
            path(a, c) and
            not edge(a, c)
        +edge(3,
              4)
        far
        = far: {(1, 3), (1, 4), (2, 4)}";

    an_error_changes_nothing_and_does_not_stop_the_script: 1, "
        +edge(1, \"x\")
        ! error
        +edge(1, _)
        ! needs a value
        rel edge(a, b) = path(a, b) and not edge(b, a)
        ! negation
        :sise path
        ! did you mean `:size`?
        :drop 3
        ! no rule 3
        :import edge bad.csv
        ! bad.csv:2:1
        :undo
        ! no step to undo
        rel open(
        ! error
        :size path
        = path\t3";

    a_transaction_is_one_step: 0, "
        :watch edge
        :begin
        +edge(3, 4)
        +edge(3, 5)
        -edge(_, 5)
        -edge(1, 2)
        +edge(1, 2)
        rel start(a) = edge(a, _) and not edge(_, a)
        +start(9)
        :size edge
        = edge\t2
        :commit
        = +edge(3, 4)
        start
        = start: {(1), (9)}
        :undo
        = -edge(3, 4)
        :relations
        = edge(from: u32, to: u32)\t2
        = path(a: u32, b: u32)\t3";

    a_transaction_that_fails_or_is_left_changes_nothing: 1, "
        :watch edge
        :begin
        +edge(3, 4)
        :abort
        :begin
        +edge(3, 4)
        +edge(4)
        +edge(4, 5)
        :commit
        ! nothing was changed
        :begin
        +edge(3, 4)
        ! never committed";

    a_dropped_rule_can_be_undone_or_typed_again: 0, "
        :drop 2
        :rules
        = 1  rel path(a, b) = edge(a, b)  [g.scl:3]
        :size path
        = path\t2
        :undo
        :size path
        = path\t3
        :drop 2
        rel path(a, c) = path(a, b) and edge(b, c)
        :size path
        = path\t3";

    a_retracted_fact_stays_away_until_it_is_stated_again: 0, "
        -edge(1, 2)
        rel edge(5, 6)
        :reload
        edge
        = edge: {(2, 3), (5, 6)}
        rel edge(1, 2)
        :size edge
        = edge\t3";

    inserted_facts_follow_a_change_of_type_or_prevent_it: 1, "
        rel n = {1, 2}
        +n(-7)
        +n(7)
        -n(2)
        rel both(x) = n(x) and edge(x, _)
        ! `n(-7)` would not fit `n(u32)`
        -n(-7)
        rel both(x) = n(x) and edge(x, _)
        n
        = n: {(1), (7)}
        :undo
        :undo
        n
        = n: {(-7), (1), (7)}";

    inserted_facts_outlive_the_last_mention_of_their_relation: 0, "
        rel seen(x) = edge(x, _) and flagged(x)
        ! flagged
        +flagged(2)
        :drop 3
        +flagged(1)
        :save s
        :open s
        flagged
        = flagged: {(1), (2)}
        rel seen(x) = edge(x, _) and flagged(x)
        seen
        = seen: {(1), (2)}";

    what_is_exported_imports_as_the_same_rows: 0, "
        :import edge more.csv
        ! skipped as a header
        :export path p.jsonl
        :export path 'p q.tsv'
        type a(u32, u32), b(u32, u32)
        :import a p.jsonl
        :import b \"p q.tsv\"
        rel same(x, y) = a(x, y) and b(x, y) and path(x, y)
        :size same
        = same\t6";

    a_proof_reaches_the_facts: 0, "
        :why path(1, 3)
        = path(1, 3)  [rule 2, g.scl:4]
        = ├─ path(1, 2)  [rule 1, g.scl:3]
        = │  └─ edge(1, 2)  [fact]
        = └─ edge(2, 3)  [fact]
        = rule 1: rel path(a, b) = edge(a, b)
        = rule 2: rel path(a, c) = path(a, b) and edge(b, c)
        :why path(3, 1)
        = path(3, 1) does not hold; `:whynot` says why
        :whynot edge(3, 1)
        = edge(3, 1) is not stated, and no rule derives that relation";

    an_aggregate_is_explained_in_the_users_words: 0, "
        rel out(a, n) = n := count(b: edge(a, b))
        :why out(1, _)
        = out(1, 1)  [rule 3, <input 1>]
        = └─ count = 1 for the key 1  [over 1 row]
        =    └─ row 2
        =       └─ edge(1, 2)  [fact]
        = rule 3: rel out(a, n) = n := count(b: edge(a, b))
        :whynot out(1, 7)
        = out(1, 7) is not stated, and no rule derives it:
        =   <input 1>: rel out(a, n) = n := count(b: edge(a, b))
        =     fails at n := count(b: edge(a, b)), given a = 1, n = 7";

    a_newcomers_first_tries_get_advice: 1, "
        size path
        ! as in `:size path`
        node(1)
        ! a fact ends in a full stop
        +node(1)
        ! `rel node(1)` starts a new relation
        far(a, b) = path(a, b)
        ! a rule starts with `rel`
        path(a, b) and not edge(a, b)
        ! starts with `?-`";

    a_slip_does_not_replace_a_program: 1, "
        :save g.scl
        ! the name of a program
        :export path g.scl
        ! which format
        :reload
        :size path
        = path\t3";

    nothing_is_read_after_quit: 0, "
        :lang scallop
        :quit
        edge";
}

#[test]
fn a_json_answer_is_one_line() {
    let ran =
        Folder::with(&[("g.scl", GRAPH)]).script("repl g.scl --format json", "path(1, x)\r\n");
    ran.check(0, "{\"path(1, x)\": [[1, 2], [1, 3]]}\n", &[]);
}

#[test]
fn a_step_that_hits_a_limit_leaves_the_state_before_it() {
    let script = "type n(i32)\nrel n(x + 1) = n(x) and x < 1000\n+n(998)\n+n(0)\nn\n";
    let ran = Folder::with(&[]).script("--max-rounds 50", script);
    ran.check(1, "n: {(998), (999), (1000)}\n", &["limit", "--max-rounds"]);
}

#[test]
fn plans_profiles_and_timings_name_what_they_are_about() {
    let folder = Folder::with(&[("g.scl", GRAPH)]);
    assert!(folder.script("g.scl", ":plan path").out.contains("edge"));
    assert!(folder.script("g.scl", ":profile").out.contains("2\trel path(a, c) ="));
    folder.script("g.scl", ":time on\n+edge(3, 4)").check(0, "", &["edge +1, path +3 (", "s)"]);
}
