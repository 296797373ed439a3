//! What it costs to add a rule to a relation that has many rows or many readers, and to undo that.
//!
//! `cargo run --release --bin redefinitions WORKLOADS`, where `WORKLOADS/debian` holds `program.scl` and its data.

use std::env;
use std::path::Path;
use std::time::Duration;

use tidelog::{Language, Options, Program, Session};
use tidelog_benches::{Fallible, many_rules, median, timed};

const RULES: usize = 20;

/// Rules that derive nothing, each of which is added with twenty numbers in the place of `#`.
const IDLE_RULES: &[&str] = &[
    r#"rel needs(a, b) = depends(a, b) and a == "none #""#,
    r#"rel needs(a, c) = package(a, "none #", _) and depends(a, b) and needs(b, c)"#,
    r#"type extra#(String, String)  rel needs(a, c) = extra#(a, b) and needs(b, c)"#,
    r#"type extra#(String, String)  rel needs(a, c) = needs(a, b) and extra#(b, c)"#,
    r#"rel needs(a, c) = needs(a, b) and depends(b, c) and a == "none #""#,
    r#"rel depends(a, b) = package(a, b, _) and a == "none #""#,
];

fn main() -> Fallible {
    let workloads = env::args_os().nth(1).ok_or("give the folder of the workloads")?;
    let debian = Program::from_files(&[Path::new(&workloads).join("debian/program.scl")])?;
    println!("On debian, {RULES} rules added one by one and then undone, as parts of the load");
    for rule in IDLE_RULES {
        let ((mut session, _), load) = timed(|| Session::start(&debian, &Options::default()))?;
        let (added, undone) = add_and_undo(&mut session, rule)?;
        let part = |times: &[Duration]| times.iter().sum::<Duration>().div_duration_f64(load);
        println!("load {load:>8.2?}  add {:.3}  undo {:.3}  {rule}", part(&added), part(&undone));
    }

    println!("Median time to add a rule at the bottom of a chain of relations, and in its middle");
    for rule in
        ["rel r2(a, b) = r0(a, b) and a < -1 - #", "rel MIDDLE(a, b) = r0(a, b) and a < -1 - #"]
    {
        let mut medians = Vec::new();
        for size in [8, 2000] {
            let program = Program::from_text(Language::Scallop, &many_rules(size))?;
            let (mut session, _) = Session::start(&program, &Options::default())?;
            let rule = rule.replace("MIDDLE", &format!("r{}", size / 4));
            medians.push(median(&add_and_undo(&mut session, &rule)?.0));
        }
        let ratio = medians[1].div_duration_f64(medians[0]);
        println!(
            "10 lines {:.2?}  2,000 rules {:.2?}  ratio {ratio:.1}  {rule}",
            medians[0], medians[1]
        );
    }
    Ok(())
}

/// The times of the steps that add each variant of `rule`, and of those that take them back.
fn add_and_undo(session: &mut Session, rule: &str) -> Fallible<(Vec<Duration>, Vec<Duration>)> {
    let add = |number: usize| {
        let rule = rule.replace('#', &number.to_string());
        Ok(timed(|| session.edit(|it| it.add(Language::Scallop, &rule)))?.1)
    };
    let added = (0..RULES).map(add).collect::<Fallible<_>>()?;
    let undone = (0..RULES).map(|_| Ok(timed(|| session.undo())?.1)).collect::<Fallible<_>>()?;
    Ok((added, undone))
}
