use flowlog_peer::{load, program, workers};

program!("reach");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("edge.csv", |rows| engine.insert_edge(rows));
    load("source.csv", |rows| engine.insert_source(rows));
    let results = engine.run();
    println!("reached\t{}", results.reached_size);
}
