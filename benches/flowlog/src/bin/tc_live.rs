use flowlog_peer::{load, program, time_edits, workers};

program!("tc_live");

fn main() {
    let started = std::time::Instant::now();
    let mut engine = IncrementalEngine::new(workers());
    load("edge.csv", |rows| engine.insert_edge(rows));
    let mut size = engine.commit().path_size;
    time_edits(started, "edge", |insert, row| {
        if insert {
            engine.insert_edge(vec![row]);
        } else {
            engine.remove_edge(vec![row]);
        }
        size += engine.commit().path_size;
    });
    println!("path\t{size}");
}
