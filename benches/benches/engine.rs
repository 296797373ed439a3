//! Batch runs and single edits: `cargo bench -p tidelog-benches`.

use criterion::{Criterion, SamplingMode};
use tidelog::{Language, Options, Program, Session};
use tidelog_benches::{WORKLOADS, many_rules};

/// How many different facts the edits go through.
const EDITED_FACTS: usize = 100;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let (folder, options) = (tempfile::tempdir().unwrap(), Options::default());
    for workload in WORKLOADS {
        let program = Program::from_files(&[workload.write(folder.path()).unwrap()]).unwrap();
        let mut group = criterion.benchmark_group(workload.name);
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        group.bench_function("batch", |bencher| {
            bencher.iter(|| program.count(&[], &options).unwrap())
        });

        let rows: Vec<String> = workload.rows().collect();
        let facts = rows.iter().step_by(rows.len() / EDITED_FACTS).map(|it| format!("input({it})"));
        let mut edits = facts.flat_map(|fact| [(false, fact.clone()), (true, fact)]).cycle();
        let mut session = None;
        group.bench_function("edit", |bencher| {
            let session =
                session.get_or_insert_with(|| Session::start(&program, &options).unwrap().0);
            bencher.iter(|| match edits.next().unwrap() {
                (true, fact) => session.edit(|it| it.insert_atom(&fact)).unwrap(),
                (false, fact) => session.edit(|it| it.retract_matching(&fact)).unwrap(),
            });
        });
    }
    let mut group = criterion.benchmark_group("compile_and_run");
    for count in [10, 2000] {
        let text = many_rules(count);
        let run = || Program::from_text(Language::Scallop, &text)?.count(&[], &options);
        group
            .sample_size(10)
            .bench_function(format!("{count}_rules"), |it| it.iter(|| run().unwrap()));
    }
    group.finish();
    criterion.final_summary();
}
