use flowlog_peer::{load, program, workers};

program!("tc");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("edge.csv", |rows| engine.insert_edge(rows));
    let results = engine.run();
    println!("path\t{}", results.path_size);
}
