use flowlog_peer::{load, program, workers};

program!("triangles");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("edge.csv", |rows| engine.insert_edge(rows));
    let results = engine.run();
    println!("triangle\t{}", results.triangle_size);
}
