//! Runs the workload named by the first argument in its folder, and prints the size of its result.

use std::error::Error;
use std::{env, fs};

use ascent::ascent_run;

type Fallible<T = ()> = Result<T, Box<dyn Error>>;

fn read<Row>(relation: &str, row: impl Fn(&str) -> Fallible<Row>) -> Fallible<Vec<Row>> {
    fs::read_to_string(format!("{relation}.csv"))?.lines().map(row).collect()
}

fn pairs(relation: &str) -> Fallible<Vec<(u32, u32)>> {
    read(relation, |line| {
        let (first, second) = line.split_once(',').ok_or("a row has two columns")?;
        Ok((first.parse()?, second.parse()?))
    })
}

fn main() -> Fallible {
    match env::args().nth(1).as_deref() {
        Some("tc") => {
            let result = ascent_run! {
                relation edge(u32, u32) = pairs("edge")?;
                relation path(u32, u32);
                path(a, b) <-- edge(a, b);
                path(a, c) <-- path(a, b), edge(b, c);
            };
            println!("path\t{}", result.path.len());
        }
        Some("sg") => {
            let result = ascent_run! {
                relation edge(u32, u32) = pairs("edge")?;
                relation same(u32, u32);
                same(x, y) <-- edge(p, x), edge(p, y), if x != y;
                same(x, y) <-- edge(p, x), same(p, q), edge(q, y);
            };
            println!("same\t{}", result.same.len());
        }
        Some("reach") => {
            let result = ascent_run! {
                relation edge(u32, u32) = pairs("edge")?;
                relation reached(u32) = read("source", |line| Ok((line.parse()?,)))?;
                reached(b) <-- reached(a), edge(a, b);
            };
            println!("reached\t{}", result.reached.len());
        }
        Some("andersen") => {
            let result = ascent_run! {
                relation address_of(u32, u32) = pairs("address_of")?;
                relation assign(u32, u32) = pairs("assign")?;
                relation load(u32, u32) = pairs("load")?;
                relation store(u32, u32) = pairs("store")?;
                relation points_to(u32, u32);
                points_to(p, x) <-- address_of(p, x);
                points_to(p, x) <-- assign(p, q), points_to(q, x);
                points_to(p, y) <-- load(p, q), points_to(q, x), points_to(x, y);
                points_to(x, y) <-- store(p, q), points_to(p, x), points_to(q, y);
            };
            println!("points_to\t{}", result.points_to.len());
        }
        _ => return Err("give one of tc, sg, reach and andersen".into()),
    }
    Ok(())
}
