use flowlog_peer::{load, program, workers};

program!("debian");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("depends.csv", |rows| engine.insert_depends(rows));
    load("package.csv", |rows| engine.insert_package(rows));
    let results = engine.run();
    println!("needs\t{}", results.needs_size);
    println!("footprint\t{}", results.footprint_size);
    println!("leaf\t{}", results.leaf_size);
}
