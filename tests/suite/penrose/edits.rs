//! Random edits of a live session.

use fastrand::Rng;
use itertools::Itertools;
use tidelog::{Language, Session};

use super::compile;
use crate::harness::workers;

const DOMAIN: &str = "type Item\ntype Box\npredicate In(Item, Box)\npredicate Under(Box, Box)\nsymmetric predicate Like(Item, Item)";
const OBJECTS: &str = "Item i_n for n in [0, 4]\nBox b_n for n in [0, 3]\n";

const COLLECTOR: &str =
    "collect Item i into items where In(i, b) foreach Box b { b.size = numberof items }";
const COUNT: &str = r#"
rel counted(b, n) = n := count(i: In(i, b) and Item(i) where b: Box(b) and In(_, b))
rel collected(b, n as usize) = field(b, "size", n)"#;

#[test]
fn a_collector_and_a_count_are_one_operator_and_agree_through_edits() {
    let program = compile(&[
        ("domain", DOMAIN),
        ("substance", OBJECTS),
        ("style", COLLECTOR),
        ("scl", COUNT),
    ])
    .unwrap();
    let (mut session, _) = Session::start(&program, &workers(2)).unwrap();
    for relation in ["field", "counted"] {
        let plan = session.plan(relation).unwrap();
        assert!(plan.lines().any(|line| line.starts_with("count of ")), "{plan}");
    }
    let (random, mut seen) = (&mut Rng::with_seed(1), 0);
    for _ in 0..200 {
        let fact = match (random.u8(..5), random.u8(..4), random.u8(..6)) {
            (item, _, 0) => format!(r#"Item("i_{}")"#, item + 3),
            (item, place, _) => format!(r#"In("i_{}", "b_{place}")"#, item + 3),
        };
        session
            .edit(
                |it| if random.bool() { it.insert_atom(&fact) } else { it.retract_matching(&fact) },
            )
            .unwrap();
        let [counted, collected] =
            ["counted", "collected"].map(|it| session.rows(it).unwrap().iter().collect_vec());
        // A collector has no empty groups.
        assert_eq!(
            counted.into_iter().filter(|row| row[1] != 0usize.into()).collect_vec(),
            collected
        );
        seen += collected.len();
    }
    assert!(seen > 200);
}

const BLOCKS: [&str; 6] = [
    "forall Item i { i.weight = match_id }\nforall Box b { b.load = 0 }",
    "forall Item a, b where Like(a, b) as pair {\n b.weight = 10 * match_id\n pair.n = match_total\n}",
    "collect Item i into items where In(i, b) foreach Box b { b.weights = listof weight from items }",
    "collect Box b into bs where Under(b, top) foreach Box top { top.load = 1 + sum(listof load from bs) }",
    "forall Item a, b; Box c where In(a, c); In(b, c) { c.last = nameof a + nameof b }",
    "forall Item i; Box `b_0` where In(i, `b_0`) { delete i.weight }",
];

/// A fact that is new to `written`: one that is retracted and stated again keeps its first place.
fn new_fact(random: &mut Rng, written: &[[String; 3]]) -> [String; 3] {
    loop {
        let [a, b] = [random.u8(..5), random.u8(..4)];
        let fact = match random.u8(..3) {
            0 => ["In".to_owned(), format!("i_{a}"), format!("b_{b}")],
            1 => ["Like".to_owned(), format!("i_{}", a.max(b)), format!("i_{}", a.min(b))],
            _ => ["Under".to_owned(), format!("b_{}", a % 4), format!("b_{b}")],
        };
        if !written.contains(&fact) {
            return fact;
        }
    }
}

#[test]
fn edited_state_equals_a_fresh_load_of_the_edited_files() {
    let load = |facts: &[[String; 3]], blocks: usize| {
        let lines = facts.iter().map(|[name, a, b]| format!("{name}({a}, {b})"));
        let (substance, style) =
            (format!("{OBJECTS}{}", lines.format("\n")), BLOCKS[..blocks].join("\n"));
        compile(&[("domain", DOMAIN), ("substance", &substance), ("style", &style)]).unwrap()
    };
    let mut refused = 0;
    for seed in 0..3 {
        let (random, mut written) = (&mut Rng::with_seed(seed), Vec::new());
        let (mut facts, mut blocks) = (Vec::<[String; 3]>::new(), 1);
        let (mut session, _) = Session::start(&load(&[], 1), &workers(1 + seed as usize)).unwrap();
        for step in 0..30 {
            let before = (facts.clone(), blocks);
            let done = if step % 3 == 0 && blocks < BLOCKS.len() {
                blocks += 1;
                session.edit(|it| it.add(Language::Style, BLOCKS[blocks - 1]))
            } else if random.u8(..4) == 0 && !facts.is_empty() {
                let [name, a, b] = facts.remove(random.usize(..facts.len()));
                let [a, b] = if name == "Like" { [b, a] } else { [a, b] };
                session.edit(|it| it.retract_matching(&format!("{name}({a:?}, {b:?})")))
            } else {
                let fact @ [name, a, b] = &new_fact(random, &written);
                [&mut written, &mut facts].into_iter().for_each(|it| it.push(fact.clone()));
                match random.bool() {
                    true => session.edit(|it| it.insert_atom(&format!("{name}({a:?}, {b:?})"))),
                    false => {
                        session.edit(|it| it.add(Language::Substance, &format!("{name}({a}, {b})")))
                    }
                }
            };
            // A cycle of boxes is refused, by a fresh load as well.
            assert_eq!(
                done.is_ok(),
                load(&facts, blocks).run(&[], &workers(1)).is_ok(),
                "{done:?}"
            );
            if done.is_err() {
                ((facts, blocks), refused) = (before, refused + 1);
            }
            for rows in load(&facts, blocks).run(&[], &workers(1)).unwrap().results {
                let live = session.rows(&rows.relation().name).unwrap();
                assert_eq!(live.to_string(), rows.to_string(), "seed {seed}, step {step}");
            }
        }
    }
    assert!(refused > 0);
}

#[test]
fn inserted_facts_and_objects_rank_in_the_order_of_their_insertion() {
    let style =
        "collect Item i into all { }\ncollect Item i into items where In(i, b) foreach Box b { }";
    let texts = [("domain", DOMAIN), ("substance", "Item m\nBox x\nIn(m, x)"), ("style", style)];
    let (mut session, _) = Session::start(&compile(&texts).unwrap(), &workers(2)).unwrap();
    let mut check = |edits: &[&str], all: &str, items: &str| {
        let outcome = session.edit(|it| {
            edits.iter().try_for_each(|edit| match edit.split_at(1) {
                ("+", atom) => it.insert_atom(atom),
                (_, atom) => it.retract_matching(atom),
            })
        });
        let lists = ["match_1", "match_2"].map(|name| {
            let row = session.rows(name).unwrap().iter().next().unwrap();
            row.last().unwrap().to_string().replace(['[', ']', '"', ',', ' '], "")
        });
        assert_eq!(lists, [all, items], "{edits:?}");
        outcome.unwrap().had_effect
    };
    check(&[r#"+Item("z")"#, r#"+Item("a")"#, r#"+In("a", "x")"#], "mza", "ma");
    check(&[r#"+Item("k")"#, r#"+In("z", "x")"#, r#"+In("k", "x")"#], "mzak", "mazk");
    assert!(!check(&[r#"+In("a", "x")"#, r#"+Item("m")"#], "mzak", "mazk"));
    check(&[r#"-In("a", _)"#, r#"-Item("z")"#], "mak", "mk");
    check(&[r#"+In("a", "x")"#, r#"+Item("z")"#], "makz", "mzka");
}
