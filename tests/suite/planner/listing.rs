//! A user can see what each step was expected to yield, what it did, and which join outgrew a limit.

use crate::harness::Folder;

const OFFERS: &str = "rel lives(p, p % 2) = p in 0..5000
                      rel shop(s % 2, s) = s in 0..5000
                      rel offer(p, s) = lives(p, town) and shop(town, s) and p < 4";

/// The estimated and the actual rows of the first line that starts with `step` and has been run.
fn rows_of(step: &str, plan: &str) -> (f64, f64) {
    let mut lines = plan.lines().filter(|line| line.trim_start().starts_with(step));
    let figures = lines.find_map(|line| {
        let (estimated, actual) = line.split_once("estimated ")?.1.split_once(", actual ")?;
        estimated.parse().ok().zip(actual.parse().ok())
    });
    figures.unwrap_or_else(|| panic!("no `{step}` in\n{plan}"))
}

#[test]
fn a_plan_gives_estimated_and_actual_rows_after_a_run_and_at_the_prompt() {
    let folder = Folder::with(&[("p.scl", OFFERS)]);
    let ran = folder.run("run p.scl -q offer --format sizes --plan -w 3");
    assert_eq!(ran.out, "offer\t10000\n");
    for plan in [ran.err, folder.script("p.scl -w 3", ":plan offer").out] {
        let (estimated, actual) = rows_of("join shop(town, s) by town", &plan);
        assert!(actual == 10_000.0 && (3000.0..30_000.0).contains(&estimated), "{plan}");
    }
    assert_eq!(folder.run("run p.scl -q offer --format sizes").err, "");
}

#[test]
fn a_limit_names_the_join_that_grew() {
    let folder =
        Folder::with(&[("p.scl", &OFFERS.replace("5000", "200000").replace("p < 4", "p != s"))]);
    let ran = folder.run("run p.scl -q offer --max-memory 150MB");
    assert_eq!(ran.status, Some(1));
    let note = ran.err.lines().find(|line| line.contains("by town")).expect(&ran.err);
    let rows = note
        .split_once("had grown to ")
        .and_then(|it| it.1.strip_suffix(" rows")?.parse::<u64>().ok());
    assert!(rows > Some(1_000_000) && ran.err.contains("rel offer(p, s)"), "{}", ran.err);
}
