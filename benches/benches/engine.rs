//! What a change should not slow down: `cargo bench -p tidelog-benches [FILTER]`.

use std::fs;
use std::path::Path;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, BenchmarkId, Criterion, SamplingMode};
use tidelog::{Language, Operators, Options, Program, Session};
use tidelog_benches::{
    COLLECTOR_STYLE, COUNTER_MODULE, SET_DOMAIN, WORKLOADS, Workload, figure, many_rules,
    set_substance,
};

type Group<'a> = BenchmarkGroup<'a, WallTime>;

const OPERATORS: [(&str, Operators); 2] =
    [("tidelog", Operators::Tidelog), ("stock", Operators::Stock)];

/// How many different facts the edits go through.
const EDITED_FACTS: usize = 100;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let folder = tempfile::tempdir().unwrap();
    loading(&mut criterion, folder.path());
    for workload in WORKLOADS {
        let program = compile(workload, folder.path());
        let mut group = group(&mut criterion, workload.name);
        batch(&mut group, "batch", &program, &[]);
        edits(&mut group, workload, &program);
    }
    rule_edits(&mut criterion, folder.path());
    frontends(&mut criterion, folder.path());
    criterion.final_summary();
}

fn group<'a>(criterion: &'a mut Criterion, name: &str) -> Group<'a> {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).sampling_mode(SamplingMode::Flat);
    group
}

fn compile(workload: &Workload, folder: &Path) -> Program {
    Program::from_files(&[workload.write(folder).unwrap()]).unwrap()
}

/// A batch run for `relations`, or for all outputs if there are none.
fn batch(group: &mut Group, name: &str, program: &Program, relations: &[&str]) {
    for (label, operators) in OPERATORS {
        let options = Options::default().operators(operators);
        group.bench_function(BenchmarkId::new(name, label), |bencher| {
            bencher.iter(|| program.count(relations, &options).unwrap())
        });
    }
}

/// Asking for the input alone evaluates no rule.
fn loading(criterion: &mut Criterion, folder: &Path) {
    let mut group = group(criterion, "loading");
    for (name, workload) in [("numbers", "reach"), ("strings", "wide")] {
        batch(&mut group, name, &compile(Workload::named(workload).unwrap(), folder), &["input"]);
    }
}

/// Retracts a fact, or puts it back.
fn edits(group: &mut Group, workload: &Workload, program: &Program) {
    let rows: Vec<String> = workload.rows().collect();
    let facts = rows.iter().step_by(rows.len() / EDITED_FACTS).map(|it| format!("input({it})"));
    let edits = facts.flat_map(|fact| [(false, fact.clone()), (true, fact)]).cycle();
    for (label, operators) in OPERATORS {
        let (mut edits, mut session) = (edits.clone(), None);
        group.bench_function(BenchmarkId::new("edit", label), |bencher| {
            let session = session.get_or_insert_with(|| start(program, operators));
            bencher.iter(|| match edits.next().unwrap() {
                (true, fact) => session.edit(|it| it.insert_atom(&fact)).unwrap(),
                (false, fact) => session.edit(|it| it.retract_matching(&fact)).unwrap(),
            });
        });
    }
}

fn start(program: &Program, operators: Operators) -> Session {
    Session::start(program, &Options::default().operators(operators)).unwrap().0
}

/// Adds a rule to a live closure, and takes it back. The stock operators take no rule edits.
fn rule_edits(criterion: &mut Criterion, folder: &Path) {
    let program = compile(Workload::named("closure").unwrap(), folder);
    let mut group = group(criterion, "rule_edit");
    for (name, rule) in [
        ("new_relation", "rel on_cycle(a) = path(a, a)"),
        ("in_recursion", "rel path(a, b) = input(b, a) and a < 10"),
    ] {
        let mut session = None;
        group.bench_function(name, |bencher| {
            let session = session.get_or_insert_with(|| start(&program, Operators::Tidelog));
            bencher.iter(|| {
                session.edit(|it| it.add(Language::Scallop, rule)).unwrap();
                session.undo().unwrap().expect("a step to undo")
            });
        });
    }
}

/// Compiles a program of each language, and runs it.
fn frontends(criterion: &mut Criterion, folder: &Path) {
    let places = r#"rel point($format("P_{}", i), (i * 37 % 100) as f64, (i * i % 97) as f64) = i in 0..500"#;
    let messages = r#"rel collins_send(n as i64, "Main", n % 1000, $list($atom("add"), n % 97)) = n in 0..10000"#;
    let (sets, figure) = (set_substance(10_000), figure(500));
    let programs: [(&str, &[(&str, &str)]); 5] = [
        ("scallop_10_rules", &[("few.scl", &many_rules(10))]),
        ("scallop_2000_rules", &[("many.scl", &many_rules(2000))]),
        (
            "penrose",
            &[("a.domain", SET_DOMAIN), ("a.substance", &sets), ("a.style", COLLECTOR_STYLE)],
        ),
        ("geoscript", &[("figure.geo", &figure), ("places.scl", places)]),
        ("collins", &[("Main.col", COUNTER_MODULE), ("messages.scl", messages)]),
    ];
    for (name, files) in programs {
        files.iter().for_each(|(file, text)| fs::write(folder.join(file), text).unwrap());
        let paths: Vec<_> = files.iter().map(|(file, _)| folder.join(file)).collect();
        let compile = || Program::from_files(&paths).unwrap();
        let mut group = group(criterion, name);
        group.bench_function("compile", |bencher| bencher.iter(compile));
        batch(&mut group, "batch", &compile(), &[]);
    }
}
