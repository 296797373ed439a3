//! An edit compiles what it changes and what reads that, however large the program is. These tests count
//! items and never seconds.

use itertools::Itertools;
use tidelog::{Language, Outcome, Program, Session};

use crate::harness::{Folder, workers};

const LARGE: usize = 300;

fn start(files: &[(&str, &str)]) -> Session {
    let folder = Folder::with(files);
    let paths = files.iter().map(|(name, _)| folder.path(name)).collect_vec();
    Session::start(&Program::from_files(&paths).unwrap(), &workers(1)).unwrap().0
}

fn add(session: &mut Session, text: &str) -> Outcome {
    session.edit(|edit| edit.add(Language::Scallop, text)).unwrap()
}

fn compiled_by_adding(session: &mut Session, text: &str) -> usize {
    add(session, text).work.items_compiled
}

fn compiled_by_dropping(session: &mut Session, text: &str) -> usize {
    let rule = session.rules().into_iter().find(|rule| rule.text == text).unwrap();
    session.edit(|edit| edit.drop_rule(&rule)).unwrap().work.items_compiled
}

/// `r0` holds `first`, and each later relation copies the one before.
fn chain(first: &str) -> Vec<String> {
    let rules = (1..=LARGE).map(|it| format!("rel r{it}(x) = r{}(x)", it - 1));
    [format!("rel r0({first})")].into_iter().chain(rules).collect()
}

/// Adds, continues and drops rules that read `r0`, none of which may compile anything else.
fn check_small_edits(session: &mut Session) {
    let (new, more) = ("rel new_one(x) = r0(x)", "rel new_one(x) = r0(x) and not r0(x)");
    assert_eq!(compiled_by_adding(session, new), 1);
    assert_eq!(session.size("new_one").unwrap(), session.size("r0").unwrap());
    assert_eq!(compiled_by_adding(session, more), 1);
    let continued = session.edit(|edit| edit.extend_last("and r0(x)")).unwrap();
    assert_eq!(continued.work.items_compiled, 1);
    assert_eq!(session.undo().unwrap().unwrap().work.items_compiled, 0);
    assert_eq!(compiled_by_adding(session, more), 1);
    assert_eq!(compiled_by_dropping(session, more), 0);
    assert_eq!(compiled_by_dropping(session, new), 0);
    assert!(session.size("new_one").is_err());
    assert_eq!(compiled_by_adding(session, "type fresh(u8)  const LIMIT = 3"), 2);
}

#[test]
fn beside_many_rules_in_a_file() {
    for first in ["1", "\"one\""] {
        let session = &mut start(&[("chain.scl", &chain(first).join("\n"))]);
        check_small_edits(session);
        let (middle, last) = ("rel r150(x) = r3(x)", chain(first).pop().unwrap());
        assert_eq!(compiled_by_adding(session, middle), 1);
        assert_eq!(compiled_by_dropping(session, middle), 0);
        assert_eq!(compiled_by_dropping(session, &last), 0);
    }
}

#[test]
fn beside_many_rules_that_were_typed_one_by_one() {
    let mut session = start(&[]);
    let typed =
        session.edit(|edit| chain("1").iter().try_for_each(|it| edit.add(Language::Scallop, it)));
    assert_eq!(typed.unwrap().work.items_compiled, LARGE + 1);
    check_small_edits(&mut session);
}

#[test]
fn beside_many_facts() {
    let as_set = format!("rel r0 = {{{}}}", (0..10 * LARGE).join(", "));
    let one_by_one = (0..10 * LARGE).map(|it| format!("rel r0({it}.5)")).join("\n");
    for facts in [as_set, one_by_one] {
        let session = &mut start(&[("facts.scl", &facts)]);
        check_small_edits(session);
        let naming = "rel r0(name) = r0(name)";
        assert_eq!(compiled_by_adding(session, naming), 1);
        assert_eq!(compiled_by_dropping(session, naming), 0);
        assert_eq!(compiled_by_adding(session, "rel r0(-1)"), 1);
    }
}

#[test]
fn beside_large_texts_in_other_languages() {
    let substance = (0..LARGE).map(|it| format!("Item i{it}")).join("\n");
    let collins = (0..LARGE).map(|it| format!("Plus{it}(x) x + {it}")).join("\n");
    let rules = "rel r0(x) = Item(x)  rel two($Sums.Plus1(1))";
    let session = &mut start(&[
        ("items.substance", &substance),
        ("Sums.col", &collins),
        ("rules.scl", rules),
    ]);
    check_small_edits(session);
    assert_eq!(compiled_by_adding(session, "rel three($Sums.Plus2(1))"), 1);
    assert_eq!(session.rows("three").unwrap().to_string(), "three: {(3)}");
}

#[test]
fn a_text_in_another_language_leaves_the_rules_that_do_not_read_it() {
    let session = &mut start(&[("chain.scl", &chain("1").join("\n"))]);
    add(session, "rel items(x) = Item(x)");
    let outcome = session.edit(|edit| edit.add(Language::Substance, "Item i")).unwrap();
    assert!(outcome.work.items_compiled < LARGE / 4, "{:?}", outcome.work);
    assert_eq!(session.rows("items").unwrap().to_string(), r#"items: {("i")}"#);
}

#[test]
fn a_change_of_type_compiles_the_rules_that_share_the_type() {
    let session = &mut start(&[("chain.scl", &chain("1").join("\n"))]);
    add(session, "rel top(x, y) = r7(x) and later(y)");
    assert!(compiled_by_adding(session, r#"rel later("s")"#) <= 5);
    assert_eq!(session.rows("top").unwrap().to_string(), r#"top: {(1, "s")}"#);

    assert!(compiled_by_adding(session, "rel r200(0.5)") > LARGE);
    assert_eq!(
        session.relations().iter().find(|it| it.name == "r0").unwrap().to_string(),
        "r0(f32)"
    );
}

#[test]
fn a_line_of_facts_is_no_new_program() {
    let session = &mut start(&[("chain.scl", &chain("1").join("\n"))]);
    for line in ["rel r0(2)", "rel r0 = {3, 4}  rel r9(5)", "rel r0(2 * 3) // and a comment"] {
        let outcome = add(session, line);
        assert!(outcome.had_effect && !outcome.work.changes_rules, "{line}");
    }
    assert_eq!(session.size("r300").unwrap(), 6);
    session.undo().unwrap();
    assert_eq!(session.size("r300").unwrap(), 5);
    assert!(add(session, "rel unseen(1)").work.changes_rules);
}
