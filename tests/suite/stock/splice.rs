//! A program inside the caller's own dataflow.

use std::sync::{Arc, Barrier, Mutex};

use itertools::Itertools;
use tidelog::differential_0_26::differential_dataflow::input::Input;
use tidelog::differential_0_26::{Row, Splice, timely};
use tidelog::{ErrorKind, Language, Options, Program};

use crate::harness::{Folder, GRAPH, GRAPH_FROM_FILE};

/// What one time brought: the changes of all outputs, and what `Splice::check` said.
type Step = (String, Option<ErrorKind>);

/// Feeds one update of `input` at each time after the first, on three workers.
fn feed(splice: Splice, input: &'static str, updates: Vec<(Row, isize)>) -> Vec<Step> {
    const WORKERS: usize = 3;
    let (changes, barrier) = (Arc::new(Mutex::new(Vec::new())), Barrier::new(WORKERS));
    // These workers serialize what they exchange, as those of several processes do.
    let communication = timely::CommunicationConfig::ProcessBinary(WORKERS);
    let config = timely::Config { communication, worker: Default::default() };
    let workers = timely::execute(config, move |worker| {
        let probe = timely::dataflow::ProbeHandle::new();
        let mut session = worker.dataflow::<u64, _, _>(|scope| {
            let (session, rows) = scope.new_collection();
            for (name, rows) in splice.render(scope, [(input, rows)]).unwrap() {
                let changes = Arc::clone(&changes);
                let note = move |(row, _, diff): &(Row, u64, isize)| {
                    let change = format!("{diff:+} {name}({})", row.iter().join(", "));
                    changes.lock().unwrap().push(change);
                };
                rows.inspect(note).probe_with(&probe);
            }
            session
        });
        let mut steps = Vec::new();
        for (update, next) in [None].into_iter().chain(updates.iter().map(Some)).zip(1..) {
            if let (Some((row, diff)), 0) = (update, worker.index()) {
                session.update(row.clone(), *diff);
            }
            session.advance_to(next);
            session.flush();
            worker.step_or_park_while(None, || probe.less_than(&next));
            if worker.index() == 0 {
                let changes = changes.lock().unwrap().drain(..).sorted().join(" ");
                steps.push((changes, splice.check().err().map(|error| error.kind())));
            }
            barrier.wait();
        }
        steps
    });
    workers.unwrap().join().swap_remove(0).unwrap()
}

fn edge(from: i32, to: i32) -> Row {
    [from.into(), to.into()].into()
}

#[test]
fn inputs_join_the_programs_own_facts_and_outputs_are_sets() {
    let folder = Folder::with(&[("g.scl", GRAPH_FROM_FILE), ("edge.csv", "1,2\n2,3\n")]);
    let program = Program::from_files(&[folder.path("g.scl")]).unwrap();
    let splice = Splice::new(&program, &[], &Options::default()).unwrap();
    let updates = vec![(edge(3, 4), 2), (edge(3, 4), -1), (edge(1, 3), 1), (edge(3, 4), -1)];
    let expected = [
        "+1 path(1, 2) +1 path(1, 3) +1 path(2, 3)",
        "+1 path(1, 4) +1 path(2, 4) +1 path(3, 4)",
        "",
        "",
        "-1 path(1, 4) -1 path(2, 4) -1 path(3, 4)",
    ];
    assert_eq!(feed(splice, "edge", updates), expected.map(|changes| (changes.to_owned(), None)));
}

#[test]
fn a_row_that_does_not_fit_or_a_limit_fails_the_check() {
    let program = Program::from_text(Language::Scallop, GRAPH).unwrap();
    for (row, kind) in [(edge(1, -1), ErrorKind::Input), (edge(3, 4), ErrorKind::Limit)] {
        let splice = Splice::new(&program, &["path"], &Options::default().max_rounds(1)).unwrap();
        let errors = feed(splice, "edge", vec![(row, 1)]).into_iter().map(|(_, error)| error);
        assert_eq!(errors.collect_vec(), [None, Some(kind)]);
    }
}

#[test]
fn an_error_in_the_data_lasts_until_its_cause_is_retracted() {
    let folder = Folder::with(&[
        ("a.domain", "type T\npredicate P(T)"),
        ("a.substance", "T t"),
        ("a.style", "forall T x where P(x) { x.size = x.missing }"),
    ]);
    let files = ["a.domain", "a.substance", "a.style"].map(|name| folder.path(name));
    let splice = Splice::new(&Program::from_files(&files).unwrap(), &["P"], &Options::default());
    let row = Row::from(["t".into()]);
    let steps = feed(splice.unwrap(), "P", vec![(row.clone(), 1), (row, -1)]);
    let errors = steps.into_iter().map(|(_, error)| error);
    assert_eq!(errors.collect_vec(), [None, Some(ErrorKind::Input), None]);
}

#[test]
fn an_unknown_name_is_an_error() {
    let (program, options) =
        (Program::from_text(Language::Scallop, GRAPH).unwrap(), Options::default());
    assert!(
        Splice::new(&program, &["pth"], &options).err().unwrap().to_string().contains("`path`")
    );
    let splice = Splice::new(&program, &[], &options).unwrap();
    let error = timely::example(move |scope| {
        splice.render(scope, [("edges", scope.new_collection().1)]).err().unwrap().to_string()
    });
    assert!(error.contains("unknown relation `edges`"), "{error}");
}
