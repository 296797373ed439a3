//! After any edits of its rules, a session holds the rows that a fresh run of its texts gives.

use fastrand::Rng;
use itertools::Itertools;
use tidelog::{Language, Program, Session};

use super::lines::Lines;
use crate::harness::{Folder, workers};

/// A fresh run of `texts`, each a file of its own, with the rules that have been dropped blanked out.
fn fresh_rows(texts: &[(Language, String)]) -> tidelog::Result<Vec<String>> {
    let names = texts
        .iter()
        .enumerate()
        .map(|(at, it)| format!("{at}.{}", it.0.extensions()[0]))
        .collect_vec();
    let files = names.iter().zip(texts).map(|(name, (_, text))| (name.as_str(), text.as_str()));
    let folder = Folder::with(&files.collect_vec());
    let program = Program::from_files(&names.iter().map(|name| folder.path(name)).collect_vec())?;
    Ok(program.run(&[], &workers(1))?.results.iter().map(ToString::to_string).collect())
}

#[test]
fn a_session_holds_what_a_fresh_run_of_its_texts_gives() {
    let mut with_rows = 0;
    for seed in tidelog_tests::seeds(8) {
        let (mut random, mut lines) = (Rng::with_seed(seed), Lines::new(seed, false));
        let (mut session, _) = Session::start(&Program::default(), &workers(1)).unwrap();
        let (mut history, mut log) = (vec![Vec::<(Language, String)>::new()], Vec::new());
        for _ in 0..30 {
            let (mut texts, rules) = (history[history.len() - 1].clone(), session.rules());
            let done = match random.u8(..10) {
                0 if history.len() > 1 => {
                    log.push(":undo".to_owned());
                    history.pop();
                    texts = history.pop().unwrap();
                    session.undo().map(drop)
                }
                1 | 2 if !rules.is_empty() => {
                    let rule = &rules[random.usize(..rules.len())];
                    log.push(format!(":drop {rule}"));
                    // A typed rule is all of its text, and the texts are numbered from 1.
                    let number = rule.location.trim_start_matches("<input ").split('>').next();
                    texts[number.unwrap().parse::<usize>().unwrap() - 1].1.clear();
                    session.edit(|edit| edit.drop_rule(rule)).map(drop)
                }
                _ => {
                    // As a file, a Collins text would be another module. A dropped Style block keeps its
                    // number, unlike one that is blanked out.
                    let mut statements = std::iter::repeat_with(|| lines.statement());
                    let (language, text) = statements
                        .find(|it| !matches!(it.0, Language::Collins | Language::Style))
                        .unwrap();
                    log.push(text.clone());
                    texts.push((language, text.clone()));
                    session.edit(|edit| edit.add(language, &text)).map(drop)
                }
            };
            let context = format!("TIDELOG_SEED={seed}\n{}", log.join("\n"));
            match done {
                Ok(()) => history.push(texts),
                // Only a session refuses to change the value of a fact that it holds.
                Err(error) if error.to_string().contains("would not keep its value") => {}
                Err(error) => assert!(fresh_rows(&texts).is_err(), "{context}\n{error}"),
            }
            let rows =
                session.outputs().into_iter().map(|name| session.rows(&name).unwrap().to_string());
            let rows = rows.collect_vec();
            assert_eq!(rows, fresh_rows(&history[history.len() - 1]).unwrap(), "{context}");
            with_rows += usize::from(rows.iter().any(|it| !it.ends_with("{}")));
        }
    }
    assert!(with_rows > 0);
}
