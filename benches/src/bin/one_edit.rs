//! The median microseconds of one edit by value, for `benches/python_overhead.py` to compare with Python's.
//!
//! `one_edit PROGRAM EDITS` inserts and retracts `edge(n, n + 1)` by turns.

use std::env;

use tidelog::{Language, Options, Program, Session};
use tidelog_benches::{Fallible, median, timed};

fn main() -> Fallible {
    let [_, text, edits] = &Vec::from_iter(env::args())[..] else {
        return Err("give the text of a program and a number of edits".into());
    };
    let program = Program::from_text(Language::Scallop, text)?;
    let (mut session, _) = Session::start(&program, &Options::default())?;
    let mut times = Vec::new();
    for number in 0..edits.parse::<i32>()? / 2 {
        let row = [number.into(), (number + 1).into()];
        times.push(timed(|| session.edit(|edit| edit.insert("edge", &row)))?.1);
        times.push(timed(|| session.edit(|edit| edit.retract("edge", &row)))?.1);
    }
    println!("{}", median(&times).as_secs_f64() * 1e6);
    Ok(())
}
