use flowlog_peer::{load, program, workers};

program!("sg");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("edge.csv", |rows| engine.insert_edge(rows));
    let results = engine.run();
    println!("same\t{}", results.same_size);
}
