use flowlog_peer::{load, program, workers};

program!("groupby");

fn main() {
    let mut engine = BatchEngine::new(workers());
    load("sale.csv", |rows| engine.insert_sale(rows));
    load("shop.csv", |rows| engine.insert_shop(rows));
    let results = engine.run();
    println!("sales\t{}", results.sales_size);
    println!("revenue\t{}", results.revenue_size);
    println!("largest\t{}", results.largest_size);
}
