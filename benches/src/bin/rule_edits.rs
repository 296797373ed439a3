//! What an edit of the rules costs beside a large program, as a multiple of its cost beside a small one.
//!
//! `cargo build --release && target/release/rule_edits`. For each edit it gives the median time to stage
//! it, which is mostly compiling, and the median time of the whole step with the engine's part.

use std::fs;
use std::time::Duration;

use tidelog::{Language, Options, Program, Session, Transaction};
use tidelog_benches::{Fallible, SET_DOMAIN, many_rules, median, set_substance, timed};

const RUNS: usize = 31;
const TYPED_FACTS: usize = 2000;
const EDITS: [&str; 3] = ["add a rule", "drop it", "undo both"];

fn main() -> Fallible {
    typed_facts()?;
    let small = many_rules(8);
    let facts = (0..100_000).map(|it| format!("rel seen({it})\n")).collect::<String>();
    let functions = (0..2000).map(|it| format!("Plus{it}(x) x + {it}\n")).collect::<String>();
    let mut typed = start(&[])?;
    typed
        .edit(|edit| many_rules(2000).lines().try_for_each(|it| edit.add(Language::Scallop, it)))?;
    let beside = |name, text: &str| {
        start(&[("small.scl", &small), ("sets.domain", SET_DOMAIN), (name, text)])
    };

    let base = rule_edits(&mut start(&[("small.scl", &small)])?)?;
    report("10 lines", &base, &base);
    for (name, mut session) in [
        ("2,000 rules", start(&[("rules.scl", &many_rules(2000))])?),
        ("2,000 typed rules", typed),
        ("100,000 facts", start(&[("small.scl", &small), ("facts.scl", &facts)])?),
        ("100,000 Substance lines", beside("sets.substance", &set_substance(100_000))?),
        ("2,000 Collins functions", start(&[("small.scl", &small), ("Sums.col", &functions)])?),
    ] {
        report(name, &rule_edits(&mut session)?, &base);
    }
    Ok(())
}

fn start(files: &[(&str, &str)]) -> Fallible<Session> {
    let folder = tempfile::tempdir()?;
    let paths: Vec<_> = files.iter().map(|(name, _)| folder.path().join(name)).collect();
    paths.iter().zip(files).try_for_each(|(path, (_, text))| fs::write(path, text))?;
    let options = Options::default().workers(1.try_into()?);
    Ok(Session::start(&Program::from_files(&paths)?, &options)?.0)
}

/// The two ways take turns, so that a machine's drift meets both alike.
fn typed_facts() -> Fallible {
    let program = [("seen.scl", "rel seen(0)")];
    let (mut inserting, mut typing) = (start(&program)?, start(&program)?);
    let (mut inserted, mut typed) = (Vec::new(), Vec::new());
    for number in 1..=TYPED_FACTS {
        let (atom, line) = (format!("seen({number})"), format!("rel seen({number})"));
        inserted.push(timed(|| inserting.edit(|edit| edit.insert_atom(&atom)))?.1);
        typed.push(timed(|| typing.edit(|edit| edit.add(Language::Scallop, &line)))?.1);
    }
    let (inserted, typed) = (median(&inserted), median(&typed));
    let ratio = typed.div_duration_f64(inserted);
    println!(
        "each of {TYPED_FACTS} facts: `+seen(1)` {inserted:.1?}, `rel seen(1)` {typed:.1?} ({ratio:.1}x)\n"
    );
    Ok(())
}

/// For each of the [`EDITS`], the time to stage it and the time of the whole step.
fn rule_edits(session: &mut Session) -> Fallible<Vec<[Duration; 2]>> {
    let number = session.rules().len() + 1;
    let mut runs = Vec::new();
    for run in 0..RUNS {
        let text = format!("rel extra(a) = r1(a, b) and not r2(b, a) and a != {run}");
        let added = step(session, |edit| edit.add(Language::Scallop, &text))?;
        let rule = session.rule(number).ok_or("the new rule is not the last")?;
        let dropped = step(session, |edit| edit.drop_rule(&rule))?;
        let (_, undone) = timed(|| session.undo().and_then(|_| session.undo()))?;
        runs.push([added, dropped, [Duration::ZERO, undone]]);
    }
    let median_of =
        |edit: usize, part: usize| median(&Vec::from_iter(runs.iter().map(|it| it[edit][part])));
    Ok((0..EDITS.len()).map(|edit| [median_of(edit, 0), median_of(edit, 1)]).collect())
}

fn step(
    session: &mut Session,
    edit: impl FnOnce(&mut Transaction<'_>) -> tidelog::Result<()>,
) -> Fallible<[Duration; 2]> {
    let mut transaction = session.begin();
    let ((), staging) = timed(|| edit(&mut transaction))?;
    Ok([staging, staging + timed(|| transaction.commit())?.1])
}

fn report(program: &str, times: &[[Duration; 2]], base: &[[Duration; 2]]) {
    for ((edit, times), base) in EDITS.iter().zip(times).zip(base) {
        let [staging, whole] = [0, 1].map(|part| match times[part] {
            Duration::ZERO => String::new(),
            time => format!("{time:.1?} ({:.1}x)", time.div_duration_f64(base[part])),
        });
        println!("{program:<24} {edit:<11} staged {staging:<18} whole {whole}");
    }
}
