use flowlog_peer::{load, program, time_edits, workers};

program!("debian_live");

fn main() {
    let started = std::time::Instant::now();
    let mut engine = IncrementalEngine::new(workers());
    load("depends.csv", |rows| engine.insert_depends(rows));
    load("package.csv", |rows| engine.insert_package(rows));
    let mut size = engine.commit().needs_size;
    time_edits(started, "depends", |insert, row| {
        if insert {
            engine.insert_depends(vec![row]);
        } else {
            engine.remove_depends(vec![row]);
        }
        size += engine.commit().needs_size;
    });
    println!("needs\t{size}");
}
