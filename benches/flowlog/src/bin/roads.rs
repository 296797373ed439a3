use flowlog_peer::{load, program, workers};

program!("roads");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("road.csv", |rows| engine.insert_road(rows));
    let results = engine.run();
    println!("distance\t{}", results.distance_size);
}
