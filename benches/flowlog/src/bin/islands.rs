use flowlog_peer::{load, program, workers};

program!("islands");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("road.csv", |rows| engine.insert_road(rows));
    let results = engine.run();
    println!("island\t{}", results.island_size);
    println!("name\t{}", results.name_size);
}
