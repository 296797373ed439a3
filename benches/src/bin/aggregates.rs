//! What an edit costs under each aggregator, in a group of a million rows and in a group of ten.
//!
//! `cargo run --release --bin aggregates [ROWS]`. Each edit changes one result row. The two sessions take
//! turns, so that a machine's drift meets both alike.

use std::env;
use std::time::Duration;

use tidelog::{Language, Options, Program, Session, Value};
use tidelog_benches::{Fallible, median, timed};

const SMALL: i32 = 10;
const EDITS: i32 = 4_000;

/// How the group changes. Its rows are numbered, and their values grow with their numbers.
#[derive(Clone, Copy)]
enum Edits {
    /// The least row goes and a new greatest one comes, so the winner of a minimum is retracted again and again.
    SlideUp,
    SlideDown,
    /// A new greatest row comes and goes.
    ToggleGreatest,
    ToggleLeast,
}

#[derive(Clone, Copy)]
enum Column {
    Integer,
    Float,
    Text,
}

const CASES: &[(&str, Column, Edits)] = {
    use Column::*;
    use Edits::*;
    &[
        ("sum[i](x: v(i, x))", Integer, SlideUp),
        ("sum[i](x: v(i, x))", Float, SlideUp),
        ("avg[i](x: v(i, x))", Integer, SlideUp),
        ("avg[i](x: v(i, x))", Float, SlideUp),
        ("weighted_avg[i](x: v(i, x))", Float, SlideUp),
        ("min(x: v(_, x))", Integer, SlideUp),
        ("min(x: v(_, x))", Text, SlideUp),
        ("max(x: v(_, x))", Text, SlideDown),
        ("argmin[i](x: v(i, x))", Text, SlideUp),
        ("argmax[i](x: v(i, x))", Text, SlideDown),
        ("top<3>(x, i: v(i, x))", Integer, SlideUp),
        ("top<3>(x: v(_, x))", Text, SlideUp),
        ("unique(x: v(_, x))", Text, SlideUp),
        ("sort[i](x: v(i, x))", Float, ToggleLeast),
        ("sort<asc>(x: v(_, x))", Text, ToggleGreatest),
        ("argsort[i](x: v(i, x))", Text, ToggleLeast),
        ("rank(x: v(_, x))", Integer, ToggleGreatest),
        ("enumerate(x: v(_, x))", Text, ToggleGreatest),
        ("normalize(x: v(_, x))", Integer, SlideUp),
    ]
};

impl Column {
    fn type_name(self) -> &'static str {
        match self {
            Self::Integer => "i32",
            Self::Float => "f64",
            Self::Text => "String",
        }
    }

    fn row(self, number: i32) -> [Value; 2] {
        let value = match self {
            Self::Integer => number.into(),
            Self::Float => Value::F64((f64::from(number) / 7.0).into()),
            Self::Text => format!("{:09}", number + EDITS).as_str().into(),
        };
        [number.into(), value]
    }
}

impl Edits {
    /// The numbers of the rows that the edit `step` retracts and inserts, in a group that began with `rows`.
    fn rows(self, step: i32, rows: i32) -> [Option<i32>; 2] {
        let toggle = |row| if step % 2 == 0 { [None, Some(row)] } else { [Some(row), None] };
        match self {
            Self::SlideUp => [Some(step), Some(rows + step)],
            Self::SlideDown => [Some(rows - 1 - step), Some(-1 - step)],
            Self::ToggleGreatest => toggle(rows),
            Self::ToggleLeast => toggle(-1),
        }
    }
}

fn main() -> Fallible {
    let large = env::args().nth(1).map_or(Ok(1_000_000), |rows| rows.parse())?;
    println!("Median time of {EDITS} edits, in groups of {SMALL} and of {large} rows");
    for &(aggregate, column, edits) in CASES {
        let text = format!("type v(i32, {})\nrel r = {aggregate}", column.type_name());
        let program = Program::from_text(Language::Scallop, &text)?;
        let mut groups = Vec::new();
        for rows in [SMALL, large] {
            let (mut session, _) = Session::start(&program, &Options::default())?;
            session.edit(|it| (0..rows).try_for_each(|row| it.insert("v", &column.row(row))))?;
            groups.push((session, rows, Vec::new()));
        }
        for step in 0..EDITS {
            for (session, rows, times) in &mut groups {
                times.push(edit(session, edits.rows(step, *rows), column)?);
            }
        }
        let [small, large] = [0, 1].map(|group| median(&groups[group].2));
        let total = |group: usize| groups[group].2.iter().sum::<Duration>();
        println!(
            "{aggregate:<28} {:<6} {small:>8.1?} {large:>8.1?}  ratio {:.2}, of the totals {:.2}",
            column.type_name(),
            large.div_duration_f64(small),
            total(1).div_duration_f64(total(0)),
        );
    }
    Ok(())
}

fn edit(session: &mut Session, rows: [Option<i32>; 2], column: Column) -> Fallible<Duration> {
    let [gone, new] = rows.map(|row| row.map(|row| column.row(row)));
    let (_, time) = timed(|| {
        session.edit(|it| {
            gone.iter().try_for_each(|row| it.retract("v", row))?;
            new.iter().try_for_each(|row| it.insert("v", row))
        })
    })?;
    Ok(time)
}
