//! What the frontend does for the prompt.

use std::sync::Arc;

use itertools::Itertools;
use tidelog::{Language, Program, Session};
use tidelog_frontends::{Compiled, FileLoader, RuleId, Source, SourceRule};

use super::compile;
use crate::harness::workers;

const PROGRAM: &str = "
    type edge(from: u8, to: u8), square(bound i64, i64), holds(Term)
    type Term = Leaf(i32)  type Colour = RED | GREEN  const TWO = 2, ONE = Leaf(1)
    rel edge = {(1, 2), (1, 3), (2, 2)}  rel paint = {(GREEN, 1.5)}  rel holds = {ONE}
    rel square(x, x * x)";

#[test]
fn patterns_take_the_types_of_their_columns() {
    let (mut sources, compiled) = compile(PROGRAM);
    let compiled = compiled.unwrap();
    let mut read = |line: &str| {
        let id = sources.add(Source::named("<prompt>", Language::Scallop, line));
        match compiled.patterns(&sources, sources.span(id)) {
            Ok(patterns) => format!("{:?}", patterns.rows.concat()),
            Err(errors) => errors[0].message.clone(),
        }
    };
    for (line, expected) in [
        ("edge(TWO * 3, _)", "[Some(U8(6)), None]"),
        ("paint(GREEN, 2)", "[Some(Usize(1)), Some(F32(2.0))]"),
        ("edge(1, 256)", "`256` does not fit the type `u8`"),
        ("edge(1, 200 + 100)", "an integer saturates in this expression"),
        ("edge(1, x)", "unknown constant `x`"),
        ("edge(1)", "`edge` has 2 columns, but is given 1"),
        ("egde(1, 2)", "unknown relation `egde`"),
        ("edge(1, 2) 3", "expected nothing more, found `3`"),
        ("holds(new Leaf(2))", "an edit cannot create an entity"),
    ] {
        assert_eq!(read(line), expected);
    }
    assert_eq!(read("holds(Leaf(1))"), read("holds(ONE)"));
}

#[test]
fn questions_are_answered_against_the_running_program() {
    let program = Program::from_text(Language::Scallop, PROGRAM).unwrap();
    let (session, _) = Session::start(&program, &workers(1)).unwrap();
    for (line, rows) in [
        ("query edge(1, x)", "{(1, 2), (1, 3)}"),
        ("edge(x, x)", "{(2, 2)}"),
        ("square(5, y)", "{(5, 25)}"),
        ("square", "{}"),
        ("?- edge(a, b) and not edge(b, c) and square(b as i64, s)", "{(1, 3, 9)}"),
        ("?- edge(a, _) and n := count(b: edge(a, b))", "{(1, 2), (2, 1)}"),
        ("?- n := count(b: edge(a, b))", "{(2)}"),
        ("?- edge(1, 2)", "{()}"),
        ("?- e == $parse_entity(\"Leaf(4)\") and case e is Leaf(4) and e == ONE", "{}"),
    ] {
        let answer = session.query(line).unwrap().to_string();
        assert!(answer.ends_with(&format!(": {rows}")), "{answer}");
    }
}

#[test]
fn internal_relations_keep_their_names_when_the_text_around_them_changes() {
    let rule = "rel n(k, c) = c := count(x: e(k, x) and not t(x, y, y) where k: e(k, _))";
    let rules_of = |text: &str| {
        let program = compile(text).1.unwrap().program;
        program.rules.iter().map(ToString::to_string).collect_vec()
    };
    let (alone, among) =
        (rules_of(rule), rules_of(&format!("rel n(0, c) = c := count(x: e(x, _))\n{rule}")));
    assert!(alone.len() > 3 && among.ends_with(&alone), "{among:#?}");
}

/// A compiled program, with its rules and its dropped ids as plain lists.
struct Listing {
    rules: Vec<SourceRule>,
    dropped: Vec<RuleId>,
    program: Arc<tidelog_engine::Program>,
}

fn listing(compiled: Compiled) -> Listing {
    let (rules, dropped) =
        (compiled.rules().collect(), compiled.dropped().iter().copied().collect());
    Listing { rules, dropped, program: compiled.program }
}

#[test]
fn dropping_one_of_two_equal_rules_leaves_the_other() {
    let (mut sources, compiled) = compile("rel a(1)  rel b(x) = a(x)  rel b(x) = a(x)");
    let [first, second] = listing(compiled.unwrap()).rules[..] else {
        panic!("the fact is no rule")
    };
    let units = [first.span.source];
    let rest = tidelog_frontends::compile(&mut sources, &units, &[first.id], &mut FileLoader);
    let rest = listing(rest.unwrap());
    assert_eq!(
        (rest.rules, rest.dropped, rest.program.rules.len()),
        (vec![second], vec![first.id], 1)
    );
}

#[test]
fn input_continues_while_it_cannot_be_whole() {
    let open = [
        "rel a(1,",
        "rel a(x) =",
        "rel a(x) = b(x) and // more",
        "rel s(\"a",
        "/* a",
        "@hidden",
        "type T = A() |",
    ];
    let whole = [
        "",
        "rel a(\"(\")",
        "rel a(1))",
        "@hidden rel a(1)",
        "type T = i32",
        "edge // (",
        "rel c('(')",
    ];
    assert_eq!(open.iter().find(|text| !Language::Scallop.is_incomplete(text)), None);
    assert_eq!(whole.iter().find(|text| Language::Scallop.is_incomplete(text)), None);
}
