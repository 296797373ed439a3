//! After any mixture of edits, rule changes and undos, a session holds what a fresh evaluation by
//! the reference gives, and each step of its proofs follows from that step's premises.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;
use tidelog::{Basis, Language, Options, Program, Proof, Session, Transaction};
use tidelog_frontends::{FileLoader, Source, Sources};
use tidelog_tests::reference;

use crate::harness::Folder;

const TYPES: &str = "type edge(i32, i32), mark(i32), path(i32, i32), odd(i32, i32), lone(i32), \
                     degree(i32, usize), top(i32, i32), total(i32)";

/// Any selection of these is stratified.
const RULES: &[&str] = &[
    "rel path(a, b) = edge(a, b)",
    "rel path(a, c) = path(a, b) and edge(b, c)",
    "rel path(a, c) = path(a, b) and path(b, c)",
    "rel path(a, c) = odd(a, b) and edge(b, c)",
    "rel odd(a, b) = edge(a, b) and a != b or mark(a) and mark(b)",
    "rel odd(a, c) = path(a, b) and edge(b, c) and not mark(b)",
    "rel edge(a, a + 1) = mark(a) and a < 3",
    "rel lone(a) = mark(a) and not path(_, a)",
    "rel lone(a) = a in 0..4 and not edge(a, _)",
    "rel degree(a, n) = n := count(b: path(a, b) where a: mark(a))",
    "rel top(a, m) = m := max(b: odd(a, b))",
    "rel total(t) = t := sum[a](m: top(a, m) and not lone(a))",
];

/// What a session should be, as Scallop text.
#[derive(Clone, Default, PartialEq, Debug)]
struct Model {
    rules: Vec<&'static str>,
    facts: BTreeSet<String>,
}

/// Every atom that holds, by the reference evaluator.
fn truths<'a>(rules: &[&str], facts: impl IntoIterator<Item = &'a String>) -> BTreeSet<String> {
    let facts = facts.into_iter().map(|fact| format!("rel {fact}")).join("\n");
    let (text, mut sources) =
        (format!("{TYPES}\n{}\n{facts}", rules.join("\n")), Sources::default());
    let unit = sources.add(Source::named("model", Language::Scallop, text));
    let compiled = tidelog_frontends::compile(&mut sources, &[unit], &[], &mut FileLoader).unwrap();
    let stated = compiled.program.written_facts();
    let stated = stated.iter().map(|(&name, table)| (name, table.rows().collect())).collect();
    let model = reference::evaluate(&compiled.program, &stated).unwrap();
    let users = model.iter().filter(|(name, _)| TYPES.contains(&format!(" {name}(")));
    users.flat_map(|(name, rows)| rows.iter().map(move |row| atom(name.as_str(), row))).collect()
}

fn atom(name: &str, row: &[tidelog::Value]) -> String {
    format!("{name}({})", row.iter().format(", "))
}

fn matches(pattern: &str, fact: &str) -> bool {
    let parts = |atom| str::split(atom, ['(', ',', ')']).map(str::trim);
    parts(pattern).zip(parts(fact)).all(|(wanted, part)| wanted == "_" || wanted == part)
}

/// Makes one random edit to both, and tells what it was.
fn edit(random: &mut Rng, transaction: &mut Transaction<'_>, model: &mut Model) -> String {
    let (a, b) = (random.i32(0..4), random.i32(0..4));
    let fact = match random.u8(..6) {
        0 => format!("path({a}, {b})"),
        1 | 2 => format!("mark({a})"),
        _ => format!("edge({a}, {b})"),
    };
    let (kind, rule) = (random.u8(..10), *random.choice(RULES).unwrap());
    let running = transaction.rules().into_iter().find(|it| it.text == rule);
    let (done, what) = match (kind, running) {
        (0..=3, None) if !model.rules.contains(&rule) => {
            model.rules.push(rule);
            (transaction.add(Language::Scallop, rule), rule.to_owned())
        }
        (0..=3, Some(running))
            if model.rules.contains(&rule) && transaction.drop_rule(&running).is_ok() =>
        {
            model.rules.retain(|&it| it != rule);
            (Ok(()), format!("drop {rule}"))
        }
        (4 | 5, _) => {
            let pattern = if kind == 4 { fact } else { format!("edge({a}, _)") };
            model.facts.retain(|fact| !matches(&pattern, fact));
            (transaction.retract_matching(&pattern), format!("-{pattern}"))
        }
        (6, _) => {
            model.facts.insert(fact.clone());
            (transaction.add(Language::Scallop, &format!("rel {fact}")), format!("rel {fact}"))
        }
        _ => {
            model.facts.insert(fact.clone());
            (transaction.insert_atom(&fact), format!("+{fact}"))
        }
    };
    done.unwrap_or_else(|error| panic!("{what}: {error}"));
    what
}

/// Checks `proof` and all below it. `above` are the claims that rest on it.
fn check_proof(proof: &Proof, above: &[&str], model: &Model, holding: &BTreeSet<String>) -> bool {
    let claim = proof.claim.as_str();
    let is_row = |it: &&Proof| matches!(it.basis, Basis::Stated | Basis::Rule(_) | Basis::Repeated);
    let is_valid = match &proof.basis {
        Basis::Stated => model.facts.contains(claim),
        Basis::Repeated | Basis::Elided => holding.contains(claim),
        Basis::Absent => !holding.iter().any(|fact| matches(&claim["not ".len()..], fact)),
        // An aggregate depends on more rows than are shown.
        Basis::Rule(rule) if rule.text.contains(":=") => holding.contains(claim),
        Basis::Rule(rule) => {
            let premises = proof.premises.iter().filter(is_row).map(|it| &it.claim);
            let absences = proof.premises.iter().filter(|it| it.basis == Basis::Absent).count();
            model.rules.contains(&rule.text.as_str())
                && absences == rule.text.matches("not ").count()
                && truths(&[&rule.text], premises).contains(claim)
        }
        _ => true,
    };
    let below = [above, &[claim]].concat();
    is_valid
        && !(is_row(&proof) && above.contains(&claim))
        && proof.premises.iter().all(|premise| check_proof(premise, &below, model, holding))
}

#[test]
fn rule_changes_edits_and_undos_agree_with_a_fresh_evaluation() {
    for seed in tidelog_tests::seeds(12) {
        let (random, folder) = (&mut Rng::with_seed(seed), Folder::with(&[]));
        let options = Options::default().workers([1, 3][seed as usize % 2].try_into().unwrap());
        let program = Program::from_text(Language::Scallop, TYPES).unwrap();
        let (mut session, _) = Session::start(&program, &options).unwrap();
        let (mut model, mut history, mut log) = (Model::default(), Vec::new(), Vec::new());
        for _ in 0..40 {
            let before = model.clone();
            if random.u8(..5) == 0 {
                log.push("undo".to_owned());
                assert_eq!(session.undo().unwrap().is_some(), !history.is_empty(), "{log:#?}");
                model = history.pop().unwrap_or(model);
            } else {
                let mut transaction = session.begin();
                if random.u8(..12) == 0 {
                    log.push("save and open".to_owned());
                    transaction.save(folder.path("saved")).unwrap();
                    transaction.open(folder.path("saved")).unwrap();
                }
                let edits =
                    (0..random.u8(1..5)).map(|_| edit(random, &mut transaction, &mut model));
                log.push(edits.collect_vec().join("; "));
                let had_effect = transaction.commit().unwrap().had_effect;
                assert!(had_effect || model == before, "TIDELOG_SEED={seed} {log:#?}");
                history.extend(had_effect.then_some(before));
            }

            let holding = truths(&model.rules, &model.facts);
            let rows = session.relations().into_iter().map(|it| session.rows(&it.name).unwrap());
            let atoms = |rows: tidelog::Rows| {
                rows.iter().map(|row| atom(&rows.relation().name, &row)).collect_vec()
            };
            let found: BTreeSet<String> = rows.flat_map(atoms).collect();
            assert_eq!(found, holding, "TIDELOG_SEED={seed} {log:#?}");
            for claim in random.choose_multiple(holding.iter(), 3) {
                let proof = session.why(claim).unwrap().expect(claim);
                let is_valid = proof.claim == *claim && check_proof(&proof, &[], &model, &holding);
                assert!(is_valid, "TIDELOG_SEED={seed} {log:#?}\n{proof}");
            }
        }
    }
}
