use flowlog_peer::{load, program, workers};

program!("andersen");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("address_of.csv", |rows| engine.insert_address_of(rows));
    load("assign.csv", |rows| engine.insert_assign(rows));
    load("load.csv", |rows| engine.insert_ld(rows));
    load("store.csv", |rows| engine.insert_store(rows));
    let results = engine.run();
    println!("points_to\t{}", results.points_to_size);
}
