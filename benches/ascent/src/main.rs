//! `ascent-peer WORKLOAD MODE` runs a workload in its folder, and prints the size of its result.
//!
//! The mode is `serial` or `parallel`. Both parse on all threads, whose number `RAYON_NUM_THREADS` sets.

use std::error::Error;
use std::{env, fs};

use ascent::rayon::prelude::*;
use ascent::{ascent_run, ascent_run_par};

type Fallible<T = ()> = Result<T, Box<dyn Error + Send + Sync>>;

/// The rows of a file, in whichever container the mode keeps a relation in.
fn read<Row: Send, Rows: FromIterator<Row>>(
    relation: &str,
    row: fn(&str) -> Fallible<Row>,
) -> Fallible<Rows> {
    let text = fs::read_to_string(format!("{relation}.csv"))?;
    Ok(text.par_lines().map(row).collect::<Fallible<Vec<Row>>>()?.into_iter().collect())
}

fn single(line: &str) -> Fallible<(u32,)> {
    Ok((line.parse()?,))
}

fn pair(line: &str) -> Fallible<(u32, u32)> {
    let (first, second) = line.split_once(',').ok_or("a row has two columns")?;
    Ok((first.parse()?, second.parse()?))
}

/// Defines the function `$mode`, which runs a workload with the Ascent macro `$run`.
macro_rules! mode {
    ($mode:ident, $run:ident) => {
        fn $mode(workload: &str) -> Fallible {
            match workload {
                "tc" => {
                    let result = $run! {
                        relation edge(u32, u32) = read("edge", pair)?;
                        relation path(u32, u32);
                        path(a, b) <-- edge(a, b);
                        path(a, c) <-- path(a, b), edge(b, c);
                    };
                    println!("path\t{}", result.path.len());
                }
                "sg" => {
                    let result = $run! {
                        relation edge(u32, u32) = read("edge", pair)?;
                        relation same(u32, u32);
                        same(x, y) <-- edge(p, x), edge(p, y), if x != y;
                        same(x, y) <-- edge(p, x), same(p, q), edge(q, y);
                    };
                    println!("same\t{}", result.same.len());
                }
                "reach" => {
                    let result = $run! {
                        relation edge(u32, u32) = read("edge", pair)?;
                        relation reached(u32) = read("source", single)?;
                        reached(b) <-- reached(a), edge(a, b);
                    };
                    println!("reached\t{}", result.reached.len());
                }
                "andersen" => {
                    let result = $run! {
                        relation address_of(u32, u32) = read("address_of", pair)?;
                        relation assign(u32, u32) = read("assign", pair)?;
                        relation load(u32, u32) = read("load", pair)?;
                        relation store(u32, u32) = read("store", pair)?;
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
    };
}

mode!(serial, ascent_run);
mode!(parallel, ascent_run_par);

fn main() -> Fallible {
    match (env::args().nth(1), env::args().nth(2).as_deref()) {
        (Some(workload), Some("serial")) => serial(&workload),
        (Some(workload), Some("parallel")) => parallel(&workload),
        _ => Err("give a workload, and serial or parallel".into()),
    }
}
