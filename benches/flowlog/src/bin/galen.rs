use flowlog_peer::{load, program, workers};

program!("galen");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("told.csv", |rows| engine.insert_told(rows));
    load("named.csv", |rows| engine.insert_named(rows));
    load("premise.csv", |rows| engine.insert_premise(rows));
    load("both.csv", |rows| engine.insert_both(rows));
    load("some.csv", |rows| engine.insert_some(rows));
    load("role.csv", |rows| engine.insert_role(rows));
    let results = engine.run();
    println!("classified\t{}", results.classified_size);
    println!("is_a\t{}", results.is_a_size);
    println!("link\t{}", results.link_size);
}
