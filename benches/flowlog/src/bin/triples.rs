use flowlog_peer::{load, program, workers};

program!("triples");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("triple.csv", |rows| engine.insert_triple(rows));
    let results = engine.run();
    println!("local_grandmentor\t{}", results.local_grandmentor_size);
    println!("peer\t{}", results.peer_size);
}
