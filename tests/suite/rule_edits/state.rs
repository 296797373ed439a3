//! The engine keeps its state when rules change, so an edit touches only the rows that it changes.

use std::collections::BTreeSet;

use tidelog::{Language, Options, Program, Session, Value};

use crate::cluster::same_on_a_cluster;
use crate::harness::Folder;

/// Forty chains of forty nodes, so 31,200 paths, with readers of every kind above them.
const CHAINS: &str = "
    type link(i32, i32), spare(i32, i32), closed(i32)
    rel spare = {(39, 5000), (5000, 5001)}
    rel closed = {7}
    rel edge(n, n + 1) = n in 0..1600 and n % 40 != 39
    rel path(a, b) = edge(a, b)
    rel path(a, c) = edge(a, b) and path(b, c) and not closed(b)
    rel reach(a, n) = n := count(b: path(a, b))
    rel sink(b) = path(_, b) and not path(b, _)
    rel hop(a, 0) = spare(a, _)
    rel hop(b, n) = n := min(m: hop(a, k) and path(a, b) and m == k + 1)";

/// A name, and statements that change little or nothing.
const EDITS: &[(&str, &str)] = &[
    ("a base rule that derives nothing", "rel path(a, b) = link(a, b)"),
    ("a base rule", "rel path(a, b) = spare(a, b)"),
    ("a recursive rule", "rel path(a, c) = spare(a, b) and path(b, c) or spare(a, c)"),
    ("a rule that starts from the loop's rows", "rel path(b, 9000) = path(30, b)"),
    ("a rule for a relation below the loop", "rel edge(a, b) = spare(a, b)"),
    ("a first rule for a negated relation", "rel closed(a) = spare(a, _) or a == 41"),
    ("a rule with a projection", "rel path(a, 9000) = spare(a, _) and not closed(a)"),
    ("a rule with a group-by", "rel path(a, b) = b := max(b: spare(a, b))"),
    (
        "a new relation that joins the loop",
        "rel detour(a, c) = spare(a, b) and path(b, c) or spare(a, c)  rel path(a, b) = detour(a, b)",
    ),
];

fn program(text: &str) -> Program {
    Program::from_text(Language::Scallop, text).unwrap()
}

/// A session whose work is counted.
struct Counted {
    session: Session,
    options: Options,
    /// The rows that starting it has touched.
    load: u64,
}

impl Counted {
    fn start(program: &Program, workers: usize) -> Self {
        let options = crate::harness::workers(workers);
        let (session, _) = Session::start(program, &options).unwrap();
        Self { session, load: options.monitor().rows_touched(), options }
    }

    /// Takes a `step`, which must cost less than a twentieth of the load.
    #[track_caller]
    fn cheaply<T>(
        &mut self,
        case: &str,
        step: impl FnOnce(&mut Session) -> tidelog::Result<T>,
    ) -> T {
        self.options.monitor().reset();
        let outcome = step(&mut self.session).unwrap();
        let touched = self.options.monitor().rows_touched();
        assert!(touched < self.load / 20, "{case}: {touched} rows, and {} to load", self.load);
        outcome
    }

    #[track_caller]
    fn agrees_with(&self, case: &str, program: &Program) {
        let names = ["hop", "path", "reach", "sink"];
        let expected = program.run(&names, &Options::default()).unwrap().results;
        for (name, expected) in names.into_iter().zip(expected) {
            assert!(self.session.rows(name).unwrap().iter().eq(expected.iter()), "{case}: {name}");
        }
    }
}

#[test]
fn adding_a_rule_and_undoing_that_touch_few_rows() {
    let base = program(CHAINS);
    for workers in [1, 3] {
        let mut counted = Counted::start(&base, workers);
        for (case, rules) in EDITS {
            counted.cheaply(case, |it| it.edit(|edit| edit.add(Language::Scallop, rules)));
            counted.agrees_with(case, &program(&format!("{CHAINS}\n{rules}")));
            counted.cheaply(case, Session::undo);
        }
        counted.agrees_with("after all edits", &base);
    }
}

#[test]
fn the_readers_of_a_rebuilt_stratum_keep_their_state() {
    // `open` becomes a loop and ceases to be one, while all the work is above it.
    let text = format!("{CHAINS}\nrel open(a) = spare(a, _)  rel closed(a) = open(a) and a > 9000");
    let looping = "rel open(b) = open(a) and spare(a, b) or open(39) and b == 9001";
    let mut counted = Counted::start(&program(&text), 3);
    counted.cheaply("into a loop", |it| it.edit(|edit| edit.add(Language::Scallop, looping)));
    assert_eq!(counted.session.size("closed").unwrap(), 2);
    counted.cheaply("out of the loop", Session::undo);
    counted.agrees_with("out of the loop", &program(&text));
}

#[test]
fn a_reload_that_replaces_a_rule_and_facts_touches_few_rows() {
    let version = |rule: &str| format!("{CHAINS}\n{rule}");
    let folder = Folder::with(&[("p.scl", &version("rel path(a, b) = spare(a, b)"))]);
    let files = [folder.path("p.scl")];
    let mut counted = Counted::start(&Program::from_files(&files).unwrap(), 3);
    counted.session.subscribe("path").unwrap();
    let paths = |it: &Counted| BTreeSet::from_iter(it.session.rows("path").unwrap().iter());
    let before = paths(&counted);

    let second = version("rel path(b, a) = spare(a, b)  rel spare(5, 79)  rel closed(78)");
    folder.write("p.scl", &second);
    let outcome = counted.cheaply("a reload", |it| it.edit(|edit| edit.reload()));
    counted.agrees_with("a reload", &program(&second));
    let change = outcome.changes.iter().find(|change| change.relation == "path").unwrap();
    let after = paths(&counted);
    assert!(change.added_rows.as_ref().unwrap().iter().eq(&after - &before));
    assert!(change.removed_rows.as_ref().unwrap().iter().eq(&before - &after));
}

#[test]
fn the_profile_keeps_what_the_other_rules_have_cost() {
    let mut counted = Counted::start(&program(CHAINS), 3);
    let derivations = |it: &Counted| -> Vec<u64> {
        let costs = it.session.profile().unwrap();
        BTreeSet::from_iter(costs.iter().map(|cost| cost.derivations)).into_iter().collect()
    };
    let before = derivations(&counted);
    let rule = "rel path(a, a + 1) = a in 0..13";
    counted.cheaply(rule, |it| it.edit(|edit| edit.add(Language::Scallop, rule)));
    let mut after = derivations(&counted);
    after.remove(after.binary_search(&13).expect("the new rule has thirteen derivations"));
    assert_eq!(after, before);
}

#[test]
fn a_new_rule_does_not_fail_on_rows_that_its_step_retracts() {
    let text = "type seed(u64), n(u64)  rel n(x) = seed(x) or n(y) and y < 3 and x == y + 1";
    let (mut session, _) = Session::start(&program(text), &Options::default()).unwrap();
    let vast = [Value::U64(1 << 60)];
    session.edit(|edit| edit.insert("seed", &vast)).unwrap();
    let rule = "rel n(x) = n(y) and range<u64>(0, y, x)";
    assert!(session.edit(|edit| edit.add(Language::Scallop, rule)).is_err());
    let step = session.edit(|edit| {
        edit.retract("seed", &vast)?;
        edit.insert("seed", &[Value::U64(5)])?;
        edit.add(Language::Scallop, rule)
    });
    step.unwrap();
    assert_eq!(session.size("n").unwrap(), 6);
}

#[test]
fn a_cluster_edits_rules_as_one_process_does() {
    let text = r#"
        rel edge($format("n{}", n), $format("n{}", n + 1)) = n in 0..30
        rel spare = {("n30", "x"), ("y", "n28")}
        rel closed = {"n3"}
        rel path(a, b) = edge(a, b) or edge(a, m) and path(m, b) and not closed(m)
        rel reach(a, n) = n := count(b: path(a, b))"#;
    let script = r#":watch reach
rel path(a, c) = spare(a, b) and path(b, c)
rel path(b, "z") = path("n27", b)
rel closed(a) = spare(_, a)
rel edge(a, b) = spare(a, b)
:why path("y", "x")
rel path(a, $format("{}", n)) = path(a, _) and n in 0..2000000000
:undo
:undo
+spare("n29", "n31")
reach"#;
    let ran = same_on_a_cluster(&Folder::with(&[("p.scl", text)]), "repl p.scl", script);
    assert!(
        ran.out.contains(r#"+reach("y", 2)"#) && ran.err.contains("a range has more"),
        "{ran:?}"
    );
}
