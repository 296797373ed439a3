//! Instances, the built-in ones, and the prompt.

use std::fs;

use super::printed_and_errors;
use crate::cluster::same_on_a_cluster;
use crate::harness::{Folder, repository};

/// Gives each line of a file to an instance named by it, which keeps a closure until it is asked.
const FAN_OUT: [(&str, &str); 2] = [
    (
        "Main.col",
        r#"Initial(_id) [0, 0]
        msg [:startup] :read_lines :> File:"lines.txt" state
        msg [:read_lines_result, lines]
            Enum.Each(lines, &(line) { :ask :> Line:line 0 }) => _sent
            [List.Length(lines), 0]
        Receive([1, sum], &/1=>add, _id, "Line", _from) add(sum) :> Print:0 :done
        msg &/1=>add [state[0] - 1, add(state[1])]"#,
    ),
    ("Line.col", "Initial(id) Convert.ToInt(id) => n &(x) {x + n}  msg :ask state :> Main:0 state"),
];

fn lines(count: usize) -> String {
    (1..=count).map(|n| format!(" {n}\r\n")).collect()
}

#[test]
fn replies_are_gathered_from_a_thousand_instances() {
    let found = printed_and_errors(&[FAN_OUT[0], FAN_OUT[1], ("lines.txt", &lines(1000))]);
    assert_eq!(found, (vec!["500500".to_owned()], vec![]));
}

#[test]
fn closures_and_lists_cross_a_cluster() {
    let folder = Folder::with(&[FAN_OUT[0], FAN_OUT[1], ("lines.txt", &lines(40))]);
    assert!(same_on_a_cluster(&folder, "run Main.col", "").out.contains(r#"(0, "820")"#));
}

#[test]
fn a_file_outside_the_folder_of_the_module_is_not_read() {
    let main =
        r#"msg [:startup] :read :> File:"../b.txt" 0  msg [:read_result, text] text :> Print:0 0"#;
    let (printed, errors) = printed_and_errors(&[("in/Main.col", main), ("b.txt", "b")]);
    assert!(printed.is_empty() && errors[0].contains("not at or below"), "{errors:?}");
}

#[test]
fn both_ends_of_a_link_are_told_and_can_list_it() {
    let main = r#"msg [:startup] [:add_to, "next", "Main", 1] :> Relation:0 0
        msg [:relation_added, side] [side, Relation.GetTos("next"), Relation.GetFroms()] :> Print:0 :ask :> Main:ident 0
        msg :ask [ident, Relation.GetTos("next"), Relation.GetFroms()] :> Print:0 0"#;
    let link = r#"[["Main", 0, "next", "Main", 1]]"#;
    let expected = [
        "[:from, [], []]".into(),
        "[:to, [], []]".into(),
        format!("[1, [], {link}]"),
        format!("[0, {link}, []]"),
    ];
    assert_eq!(printed_and_errors(&[("Main.col", main)]), (expected.into(), vec![]));
}

#[test]
fn an_endless_chain_of_messages_ends_in_an_error_row() {
    let (_, errors) = printed_and_errors(&[("Main.col", "msg _any :go :> Main:ident + 1 state")]);
    assert!(errors.len() == 1 && errors[0].contains("limit"), "{errors:?}");
}

#[test]
fn messages_that_multiply_over_new_instances_end_in_an_error_row() {
    let main = "msg _any Enum.Each(Enum.Range(1001), &(n) {:go :> Main:ident * 1001 + n + 1 0}) => _sent 0";
    let (_, errors) = printed_and_errors(&[("Main.col", main)]);
    assert!(errors.len() == 1 && errors[0].contains("limit of 1000000 at once"), "{errors:?}");
}

#[test]
fn random_numbers_follow_the_seed() {
    let main = "msg _any Enum.Map([1, 2, 3], &(_n) {Random.RandomInt(1000000)})";
    let folder = Folder::with(&[("Main.col", main)]);
    let [first, again, other] = ["1 -w 1", "1 -w 3", "2"]
        .map(|it| folder.run(&format!("run Main.col -q collins_state --seed {it}")).out);
    assert_eq!(first, again);
    assert_ne!(first, other);
}

#[test]
fn handlers_are_typed_and_messages_sent_retracted_and_saved() {
    let script = r#":lang collins
        msg [:add, n] state * 10 + n
        :send Main:"a" [:add, 1]
        :send Main:"a" [:add, 1 + 1]
        :send Main:"a" :clear
        :lang scallop
        collins_state
        :size collins_error
        -collins_send(1, _, _, _)
        :save kept.tidelog
        :lang collins
        msg :clear 0
        :lang scallop
        collins_state
        :open kept.tidelog
        collins_state
    "#;
    let state = |n| format!("collins_state: {{(\"Main\", \"a\", {n})}}\n");
    let expected = format!("1\n2\n3\n{}collins_error\t1\n{}{}", state(12), state(0), state(2));
    Folder::with(&[]).script("", script).check(0, &expected, &[]);
}

#[test]
fn the_example_answers_what_if_a_deposit_had_not_been_made() {
    let read = |name| fs::read_to_string(repository(&format!("examples/bank/{name}"))).unwrap();
    let folder =
        Folder::with(&[("Account.col", &read("Account.col")), ("b.scl", &read("bank.scl"))]);
    let expected = r#"wealth: {("household", 420), ("landlord", 120)}
fee: {("current", 2), ("rent", 0), ("savings", 0)}
wealth: {("household", 40)}
collins_print: {(0, "savings cannot pay 100"), (1, "current cannot pay 120")}
"#;
    let script = "wealth\nfee\n-deposit(1, _, _)\nwealth\ncollins_print";
    folder.script("b.scl Account.col", script).check(0, expected, &[]);
}

#[test]
fn explanations_speak_of_messages_and_show_no_stamps() {
    let module = "msg :ask :answer :> Pair:2 0\nmsg :answer 7";
    let script = ":send Pair:1 :ask\n:why collins_state(_, 2, _)\n:whynot collins_state(_, 3, _)";
    let expected = r#"1
collins_state("Pair", 2, 7)  [rule 1, Pair.col:1]
└─ Pair:2 ends in the state 7  [over 1 row]
   └─ row :answer from Pair:1
      └─ Pair:1 sends :answer to Pair:2  [over 1 row]
         └─ row :ask from system:0
            └─ collins_send(1, "Pair", 1, :ask)  [fact]
rule 1: msg :ask :answer :> Pair:2 0
collins_state(_, 3, _) is not stated, and no rule derives it:
  Pair.col:1: msg :ask :answer :> Pair:2 0
    fails at the delivery of the messages, which gives no such row
"#;
    Folder::with(&[("Pair.col", module)]).script("Pair.col", script).check(0, expected, &[]);
}
