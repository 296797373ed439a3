use flowlog_peer::{load, program, workers};

program!("orders");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("order.csv", |rows| engine.insert_order(rows));
    load("customer.csv", |rows| engine.insert_customer(rows));
    load("depot.csv", |rows| engine.insert_depot(rows));
    load("shipped.csv", |rows| engine.insert_shipped(rows));
    let results = engine.run();
    println!("served_locally\t{}", results.served_locally_size);
}
