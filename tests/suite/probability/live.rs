//! After every edit, a session has what a batch run of its rules and facts gives.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;
use tidelog::{
    Basis, ErrorKind, Language, Options, Outcome, Proof, Provenance, Session, Transaction, Value,
};
use tidelog_tests::seeds;

use super::random::*;
use super::{Table, assert_close, batch, live, start, table, top};
use crate::harness::{Folder, workers};

const SHAPES: &[&[Shape]] =
    &[POSITIVE, RECURSIVE, RECURSIVE, NEGATIVE, AGGREGATES, SELECTIONS, TAGGED];

/// What has been stated, kept in the plainest way.
#[derive(Clone, Default)]
struct Model {
    lines: Vec<String>,
    sure: BTreeSet<String>,
    choices: Vec<Choice>,
}

impl Model {
    fn text(&self) -> String {
        let sure = self.sure.iter().map(|it| format!("rel {it}\n")).join("");
        let choices =
            self.choices.iter().filter(|it| !it.members.is_empty()).map(Choice::text).join("");
        format!("{DECLARATIONS}{}\n{sure}{choices}", self.lines.join("\n"))
    }

    fn retract(&mut self, relation: &str, row: &[Value]) {
        self.sure.remove(&spell(relation, row));
        self.choices
            .iter_mut()
            .filter(|it| it.relation == relation)
            .for_each(|it| it.members.retain(|it| it.1 != row));
    }

    fn set(&mut self, relation: &str, row: &[Value], tag: f64) {
        let was_sure = self.sure.remove(&spell(relation, row));
        let members = self
            .choices
            .iter_mut()
            .filter(|it| it.relation == relation)
            .flat_map(|it| &mut it.members);
        if let Ok(only) = members.filter(|it| it.1 == row).exactly_one()
            && !was_sure
        {
            only.0 = tag;
            return;
        }
        self.retract(relation, row);
        self.choices
            .push(Choice { relation: relation.to_owned(), members: vec![(tag, row.to_vec())] });
    }

    /// Lines that state a fact become facts, which edits can retract.
    fn add(&mut self, lines: Vec<String>) {
        for line in lines {
            match line.strip_prefix("rel ").filter(|it| !it.contains('=')) {
                Some(fact) => _ = self.sure.insert(fact.to_owned()),
                None => self.lines.push(line),
            }
        }
    }

    /// Makes one random edit both here and in `edit`.
    fn edit(
        &mut self,
        edit: &mut Transaction<'_>,
        rules: &mut Rules,
        random: &mut Rng,
    ) -> tidelog::Result<()> {
        let (relation, arity) =
            if random.usize(..5) == 0 { rules.any(random) } else { stated_relation(random) };
        let (row, tag) = (row(arity, random), tag(random));
        match random.usize(..12) {
            0..=3 => {
                self.set(&relation, &row, tag);
                edit.insert_atom(&format!("{tag:?}::{}", spell(&relation, &row)))
            }
            4 | 5 => {
                self.retract(&relation, &row);
                edit.retract(&relation, &row)
            }
            6 => {
                self.retract(&relation, &row);
                self.sure.insert(spell(&relation, &row));
                edit.insert(&relation, &row)
            }
            7..=9 => {
                let choice = Choice::random(random);
                self.choices.push(choice.clone());
                match random.bool() {
                    true => edit.add(Language::Scallop, &choice.text()),
                    false => edit.add_choice(&choice.relation, &choice.members),
                }
            }
            10 => {
                let lines = rules.next(SHAPES, random);
                self.add(lines.clone());
                lines.iter().try_for_each(|line| edit.add(Language::Scallop, line))
            }
            _ => {
                let present = edit
                    .rules()
                    .into_iter()
                    .filter(|it| self.lines.contains(&it.text))
                    .collect_vec();
                let Some(rule) = random.choice(present) else { return Ok(()) };
                self.lines.retain(|it| *it != rule.text);
                edit.drop_rule(&rule)
            }
        }
    }
}

/// The rows from `before`, after the changes that were told.
fn revised(mut before: Table, outcome: &Outcome) -> Table {
    for (row, probability) in table(outcome.changes.iter().flat_map(|it| &it.removed_rows)) {
        assert_eq!(before.remove(&row), Some(probability), "{row:?}");
    }
    for (row, probability) in table(outcome.changes.iter().flat_map(|it| &it.added_rows)) {
        assert_eq!(before.insert(row, probability), None);
    }
    before
}

fn is_whole(proof: &Proof) -> bool {
    proof.basis != Basis::Elided
        && proof.probability != Some(0.0)
        && proof.premises.iter().all(is_whole)
}

/// Any row is either proved or has obstacles, and a query of it gives its probability.
fn check_questions(session: &Session, rules: &Rules, random: &mut Rng, context: &str) {
    let (relation, arity) = rules.any(random);
    let row = row(arity, random);
    let (atom, probability) =
        (spell(&relation, &row), session.probability(&relation, &row).unwrap());
    let proof = session.why(&atom).unwrap();
    assert_eq!(
        proof.as_ref().and_then(|it| it.probability).unwrap_or(0.0),
        probability,
        "{atom}\n{context}"
    );
    assert!(proof.iter().all(is_whole), "{}\n{context}", proof.unwrap());
    assert_eq!(session.why_not(&atom).unwrap().is_some(), probability == 0.0, "{atom}\n{context}");
    let asked = session.query(&format!("?- {atom} and 1 < 2")).unwrap();
    assert!(
        (asked.probabilities().unwrap().iter().sum::<f64>() - probability).abs() < 1e-11,
        "{atom}\n{context}"
    );
}

fn check_edits(seed: u64, options: &Options) {
    let (random, mut rules, mut model) =
        (&mut Rng::with_seed(seed), Rules::new(), Model::default());
    (0..3).for_each(|_| model.add(rules.next(SHAPES, random)));
    model.choices.extend((0..7).map(|_| Choice::random(random)));
    let (mut session, folder) = (start(&model.text(), options), Folder::with(&[]));
    for step in 0..12 {
        let (before, earlier_rules) = (live(&session), rules.clone());
        let watched = session.outputs();
        watched.iter().for_each(|name| session.subscribe(name).unwrap());
        let mut next = model.clone();
        let outcome = session.edit(|edit| {
            (0..random.usize(1..=5)).try_for_each(|_| next.edit(edit, &mut rules, random))
        });
        let context =
            format!("seed {seed}, step {step}, {}\n{}", session.provenance(), next.text());
        match (outcome, batch(&next.text(), options)) {
            (Ok(outcome), Ok(expected)) => {
                let mut now = live(&session);
                assert_close(&now, &expected, &context);
                now.retain(|(name, _), _| watched.contains(name));
                assert_eq!(revised(before.clone(), &outcome), now, "{context}");
                if !outcome.had_effect || random.usize(..5) > 0 {
                    model = next;
                    check_questions(&session, &rules, random, &context);
                    continue;
                }
                session.undo().unwrap();
            }
            // A sum such as x = 1/4 + x² nears its end too slowly, and meets the limit on rounds.
            (Err(error), Err(expected)) => {
                let is_refusal = matches!(error.kind(), ErrorKind::Input | ErrorKind::Limit);
                assert!(is_refusal && error.kind() == expected.kind(), "{error}\n{context}")
            }
            (outcome, expected) => {
                panic!("{:?} against {:?}\n{context}", outcome.err(), expected.err())
            }
        }
        assert_close(&live(&session), &before, &context);
        rules = earlier_rules;
    }
    session.save(folder.path("saved")).unwrap();
    let mut opened = start("", &workers(1));
    opened.edit(|edit| edit.open(folder.path("saved"))).unwrap();
    assert_close(
        &live(&opened),
        &live(&session),
        &format!("seed {seed}, after saving\n{}", model.text()),
    );
}

fn check_seeds(provenance: impl Fn(u64) -> Provenance) {
    seeds(12).for_each(|seed| {
        check_edits(seed, &workers(1 + 2 * (seed as usize % 2)).provenance(provenance(seed)))
    });
}

#[test]
fn minmaxprob_follows_edits() {
    check_seeds(|_| Provenance::MinMaxProb);
}

#[test]
fn addmultprob_follows_edits() {
    check_seeds(|_| Provenance::AddMultProb);
}

#[test]
fn topkproofs_follows_edits() {
    check_seeds(|seed| top(1 + seed as usize % 3));
}

#[test]
fn probproofs_follows_edits() {
    check_seeds(|_| Provenance::ProbProofs);
}

/// Larger cycles than the random programs have, in which proofs are displaced and come back.
#[test]
fn searches_follow_edits_of_a_graph_with_cycles() {
    const RULES: &str =
        "type e(i32, i32)  rel reach(0)  rel reach(y) = reach(x) and (e(x, y) or e(y, x))\n";
    for seed in seeds(12) {
        let (random, mut model) = (&mut Rng::with_seed(seed), Model::default());
        let options = workers(1)
            .provenance([Provenance::MinMaxProb, top(1), top(2), top(4)][seed as usize % 4]);
        let mut session = start(RULES, &options);
        for step in 0..40 {
            let (row, tag) = ([random.i32(0..7).into(), random.i32(0..7).into()], tag(random));
            let is_retraction = step > 15 && random.usize(..3) == 0;
            if is_retraction {
                model.retract("e", &row)
            } else {
                model.set("e", &row, tag)
            }
            session
                .edit(|it| {
                    if is_retraction {
                        it.retract("e", &row)
                    } else {
                        it.set_probability("e", &row, tag)
                    }
                })
                .unwrap();
            let text = model.text().replace(DECLARATIONS, RULES);
            assert_close(
                &live(&session),
                &batch(&text, &options).unwrap(),
                &format!("seed {seed}, step {step}\n{text}"),
            );
        }
    }
}

#[test]
fn a_step_that_is_cancelled_at_any_point_leaves_the_state() {
    const RULES: &str = "
        type e(i32, i32)  rel 0.9::e(x, x + 1) = x in 0..40
        rel path(x, y) = e(x, y) or path(x, z) and e(z, y)
        rel reached(n) = n := count(y: path(0, y))
        rel far() = reached(n) and n > 20";
    for provenance in super::ALL {
        let options = workers(1).provenance(provenance);
        let (mut session, monitor) = (start(RULES, &options), options.monitor());
        let (before, mut rows) = (live(&session), 10);
        loop {
            monitor.reset();
            monitor.cancel_after(rows);
            let outcome = session.edit(|edit| {
                edit.insert_atom("0.5::e(9, 0)").and_then(|()| edit.insert_atom("0.5::e(40, 41)"))
            });
            monitor.reset();
            let Err(error) = outcome else { break };
            assert_eq!(error.kind(), ErrorKind::Cancelled);
            assert_close(&live(&session), &before, &format!("{provenance}, after {rows} rows"));
            rows += rows / 2;
        }
        let expected =
            batch(&format!("{RULES}\nrel e = {{0.5::(9, 0), 0.5::(40, 41)}}"), &options).unwrap();
        assert_close(&live(&session), &expected, provenance.name());
    }
}
