//! Programs and what they must give, in a batch run and in a live session alike.
//!
//! A case is a `=== title` and sections. `--- gives` holds printed relations, `--- fails` parts of
//! the message in order, and any other is a text with that extension.

use itertools::Itertools;
use tidelog::Session;

use super::compile;
use crate::harness::{Folder, repository, workers};

/// What a case has unless it brings its own. An empty section means none.
const DOMAIN: &str = "
type Node
type Leaf <: Node
type Bag
predicate Edge(Node, Node)
symmetric predicate Near(Node, Node)
predicate Has(Bag, Node)
predicate Cost(Node, Number)
predicate Tag(Node, String)
function join(Node, Node) -> Leaf
constructor Bag(Node first)
";

fn check(cases: &str) {
    for case in cases.split("=== ").skip(1) {
        let mut sections = case.split("\n--- ").map(|it| it.split_once('\n').unwrap_or((it, "")));
        let (title, mut texts) = (sections.next().unwrap().0, sections.collect_vec());
        let (verdict, expected) = texts.pop().unwrap();
        if texts.iter().all(|text| text.0 != "domain") {
            texts.push(("domain", DOMAIN));
        }
        texts.retain(|text| !text.1.is_empty());
        let expected = expected.trim().lines().collect_vec();
        let names = expected.iter().filter_map(|line| Some(line.split_once(": ")?.0));
        let names = names.filter(|_| verdict == "gives").collect_vec();
        let batch = compile(&texts).and_then(|it| Ok(it.run(&names, &workers(1))?.results));
        let live = compile(&texts).and_then(|program| {
            let (session, _) = Session::start(&program, &workers(2))?;
            names.iter().map(|name| session.rows(name)).collect()
        });
        for result in [batch, live] {
            match (verdict, result) {
                ("gives", Ok(rows)) => {
                    let lines = rows.iter().map(ToString::to_string).sorted().collect_vec();
                    assert_eq!(lines, expected.iter().copied().sorted().collect_vec(), "{title}");
                }
                ("fails", Err(error)) => {
                    let message = error.to_string();
                    let rest = expected
                        .iter()
                        .try_fold(&*message, |rest, part| Some(rest.split_once(part)?.1));
                    assert!(rest.is_some(), "{title}:\n{message}");
                    assert_eq!(message.matches("error:").count(), 1, "{title}:\n{message}");
                }
                (_, other) => panic!("{title}: {other:?}"),
            }
        }
    }
}

#[test]
fn substance_states_what_it_says() {
    check(include_str!("cases/substance.txt"));
}

#[test]
fn fields_hold_their_last_expression() {
    check(include_str!("cases/fields.txt"));
}

#[test]
fn errors_point_at_their_cause() {
    check(include_str!("cases/errors.txt"));
}

#[test]
fn the_example_in_the_manual_gives_what_it_says() {
    let page = std::fs::read_to_string(repository("docs/penrose.md")).unwrap();
    let block = |kind: &str| {
        page.split(&format!("```{kind}\n")).nth(1).unwrap().split("```").next().unwrap()
    };
    let [domain, substance, style, gives] = ["domain", "substance", "style", "text"].map(block);
    check(&format!(
        "=== manual\n--- domain\n{domain}--- substance\n{substance}--- style\n{style}--- gives\n{gives}"
    ));
}

#[test]
fn the_transit_example_mixes_all_four_languages() {
    let folder = Folder::with(&[]);
    for extension in ["domain", "substance", "style", "scl"] {
        let text = std::fs::read(repository(&format!("examples/transit/transit.{extension}")));
        folder.write(&format!("t.{extension}"), text.unwrap());
    }
    let ran = folder.run("run t.scl t.style t.substance t.domain -q busy -q match_3");
    ran.check(0, "busy: {(\"blue\")}\nmatch_3: {(\"s_3\")}\n", &[]);
}

#[test]
fn deep_nesting_is_refused_and_long_sums_are_not() {
    let nested =
        |open: &str, close: &str| format!("{}1{}", open.repeat(50_000), close.repeat(50_000));
    for expr in
        [nested("(", ")"), nested("[", "]"), nested("2^", ""), nested("", "'"), nested("f(", ")")]
    {
        check(&format!(
            "=== style\n--- style\nn {{ x = {expr} }}\n--- fails\ndeeper than the limit"
        ));
    }
    for test in
        [nested("(", ")"), nested("!", ""), nested("- ", ""), nested("1+", ""), nested("2^", "")]
    {
        check(&format!(
            "=== index\n--- substance\nNode n_i for i in [0, 1] where {test} > 0\n--- fails\ndeeper than the limit"
        ));
    }
    let sum = nested("1+", "");
    check(&format!(
        "=== sum\n--- substance\nNode a\n--- style\nforall Node n {{ x = {sum} }}\n--- gives\nlocal_1: {{(\"a\", \"x\", 50001)}}"
    ));
}

#[test]
fn no_damaged_text_makes_a_panic_or_an_invalid_program() {
    let read = |it| {
        std::fs::read_to_string(repository(&format!("examples/transit/transit.{it}"))).unwrap()
    };
    let extensions = ["domain", "substance", "style"];
    let (texts, mut random) = (extensions.map(read), fastrand::Rng::with_seed(5));
    for _ in 0..400 {
        let (mut texts, which) = (texts.clone(), random.usize(..3));
        let mut pieces = texts[which].split_inclusive(|c: char| !c.is_alphanumeric()).collect_vec();
        let (from, to) = (random.usize(..pieces.len()), random.usize(..pieces.len()));
        pieces[to] = if random.bool() { pieces[from] } else { "" };
        texts[which] = pieces.concat();
        let files = extensions.into_iter().zip(texts.iter().map(String::as_str)).collect_vec();
        if let Err(error) = compile(&files) {
            assert!(!error.to_string().contains("invalid program"), "{error}");
        }
    }
}
