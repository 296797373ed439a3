//! On random programs and edits, a batch run and a live session both agree with the reference.

mod rule_edits;
mod stock;
mod versions;

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use tidelog_engine::{
    Atom, Datasets, Detail, Error, Evaluation, Facts, Head, JoinOrder, Literal, LiteralKind,
    Options, Outcome, Program, Relation, RelationName, Rule, Session, Span, Step, Table, Term,
    Type, Value, Var, Variable, Visibility,
};

use self::rule_edits::{cancelled_anywhere, proved_as_if_fresh};
use self::stock::{stock_batch, stock_cancelled, stock_live};
use crate::random::Feature::{self, *};
use crate::random::{Fact, Scenario};
use crate::reference::{self, Database, ProofChecker, Rows};

const EVERYTHING: &[Feature] = &[Recursion, Negation, Expressions, GroupBys, RecursiveExtrema];
const EVERYTHING_AND_RULE_CHANGES: &[Feature] =
    &[Recursion, Negation, Expressions, GroupBys, RecursiveExtrema, RuleChanges];
const LOOP_EDITS: &[Feature] = &[Recursion, Negation, ManyRuleChanges];
const ALL_RULE_EDITS: &[Feature] =
    &[Recursion, Negation, Expressions, GroupBys, RecursiveExtrema, ManyRuleChanges];
/// For each property. An unoptimised engine takes about half a second for a case.
const CASES: u64 = 20;

/// What is stated and what holds after one edit.
struct State {
    program: Arc<Program>,
    stated: Database,
    model: Database,
}

type Verdict = Result<(), Box<dyn std::error::Error>>;
type Property = fn(&Scenario, &[State], &Options) -> Verdict;
type Evaluate =
    fn(&Program, Datasets, &[(RelationName, Detail)], &Options) -> Result<Evaluation, Error>;

macro_rules! properties {
    ($($name:ident: $property:ident, $features:expr;)*) => {$(
        #[test]
        fn $name() {
            check($property, $features);
        }
    )*};
}

properties! {
    batch_joins_agree_with_the_reference: batch, &[];
    batch_recursion_agrees_with_the_reference: batch, &[Recursion];
    batch_negation_agrees_with_the_reference: batch, &[Recursion, Negation];
    batch_expressions_agree_with_the_reference: batch, &[Recursion, Expressions];
    batch_group_bys_agree_with_the_reference: batch, &[GroupBys];
    batch_recursive_extrema_agree_with_the_reference: batch, &[RecursiveExtrema];
    batch_mixtures_agree_with_the_reference: batch, EVERYTHING;
    live_joins_agree_with_the_reference: live, &[];
    live_recursion_agrees_with_the_reference: live, &[Recursion];
    live_negation_agrees_with_the_reference: live, &[Recursion, Negation];
    live_expressions_agree_with_the_reference: live, &[Recursion, Expressions];
    live_group_bys_agree_with_the_reference: live, &[GroupBys];
    live_recursive_extrema_agree_with_the_reference: live, &[RecursiveExtrema];
    live_mixtures_agree_with_the_reference: live, EVERYTHING;
    live_rule_changes_agree_with_the_reference: live, EVERYTHING_AND_RULE_CHANGES;
    inverse_steps_lead_back_through_every_state: undone, EVERYTHING_AND_RULE_CHANGES;
    one_off_queries_answer_and_leave_no_trace: queried, EVERYTHING_AND_RULE_CHANGES;
    a_step_that_fails_half_way_changes_nothing: interrupted, EVERYTHING_AND_RULE_CHANGES;
    every_step_of_a_proof_is_valid: explained, &[Recursion, Negation, Expressions, GroupBys];
    rule_edits_of_loops_agree_with_the_reference: live, LOOP_EDITS;
    rule_edits_of_mixtures_agree_with_the_reference: live, ALL_RULE_EDITS;
    rule_edits_can_be_undone: undone, ALL_RULE_EDITS;
    rule_edits_leave_queries_right: queried, LOOP_EDITS;
    rule_edits_leave_the_proofs_of_a_fresh_session: proved_as_if_fresh, LOOP_EDITS;
    rule_edits_that_fail_change_nothing: interrupted, LOOP_EDITS;
    rule_edits_that_are_cancelled_at_any_point_change_nothing: cancelled_anywhere, ALL_RULE_EDITS;
    batch_large_groups_agree_with_the_reference: batch, &[LargeGroups];
    live_large_groups_agree_with_the_reference: live, &[LargeGroups];
    a_step_that_fails_leaves_large_groups_as_they_were: interrupted, &[LargeGroups];
    stock_live_large_groups_agree_with_the_reference_and_the_engine: stock_live, &[LargeGroups];
    stock_batch_mixtures_agree_with_the_reference: stock_batch, EVERYTHING;
    stock_live_group_bys_agree_with_the_reference_and_the_engine: stock_live, &[GroupBys];
    stock_live_mixtures_agree_with_the_reference_and_the_engine: stock_live, EVERYTHING;
    a_cancelled_stock_step_changes_nothing: stock_cancelled, &[Recursion, Negation];
}

/// Tries `property` on many scenarios, and shows the first that fails, made as small as it goes.
fn check(property: Property, features: &[Feature]) {
    let mut deriving = 0;
    let seeds = crate::seeds(if features.contains(&LargeGroups) { CASES / 2 } else { CASES });
    for seed in seeds.clone() {
        let mut scenario = Scenario::new(seed, features);
        assert_eq!(tidelog_engine::check(&scenario.program), Ok(()), "seed {seed}\n{scenario}");
        let Some(states) = states(&scenario) else { continue };
        deriving += u64::from(states.iter().any(|it| count(&it.model) > count(&it.stated)));
        let Some(mut fault) = failure(property, &scenario, &states) else { continue };
        let still_fails = |it: Scenario| Some((failure(property, &it, &self::states(&it)?)?, it));
        while let Some(smaller) = { scenario.smaller().find_map(still_fails) } {
            (fault, scenario) = smaller;
        }
        panic!("TIDELOG_SEED={seed}: {fault}\n{scenario}");
    }
    assert!(deriving >= (seeds.end - seeds.start) * 2 / 3, "only {deriving} cases derive a row");
}

fn count(database: &Database) -> usize {
    database.values().map(Rows::len).sum()
}

fn states(scenario: &Scenario) -> Option<Vec<State>> {
    let state = |(program, stated)| {
        let model = reference::evaluate(&program, &stated)?;
        Some(State { program: Arc::new(program), stated, model })
    };
    scenario.states().map(state).collect()
}

fn failure(property: Property, scenario: &Scenario, states: &[State]) -> Option<String> {
    let settings = [(1, JoinOrder::Planned), (3, JoinOrder::Planned), (2, JoinOrder::Restless)];
    settings.into_iter().find_map(|(workers, join_order): (usize, _)| {
        let options =
            Options { workers: workers.try_into().unwrap(), join_order, ..Options::default() };
        let verdict = catch_unwind(AssertUnwindSafe(|| property(scenario, states, &options)));
        let fault = verdict.unwrap_or_else(|_| Err("a panic".into())).err()?;
        Some(format!("with {workers} workers and {join_order:?} orders, {fault}"))
    })
}

fn same<T: PartialEq + Debug>(what: impl Debug, found: T, expected: T) -> Verdict {
    if found == expected {
        return Ok(());
    }
    Err(format!("{what:?}:\n  expected {expected:?}\n  found    {found:?}").into())
}

/// Compares the order too.
fn same_rows<'a>(
    what: impl Debug,
    found: &Table,
    expected: impl IntoIterator<Item = &'a Vec<Value>>,
) -> Verdict {
    same(what, found.rows().collect::<Vec<_>>(), expected.into_iter().cloned().collect())
}

fn packed(program: &Program, facts: impl IntoIterator<Item = Fact>) -> Facts {
    let mut packed = Facts::new();
    for (name, row) in facts {
        let empty = || Table::new(program.relations[&name].types());
        packed.entry(name).or_insert_with(empty).push(&row).unwrap();
    }
    packed
}

fn users_relations(program: &Program) -> impl Iterator<Item = RelationName> {
    let users = program.relations.iter().filter(|(_, it)| it.visibility != Visibility::Internal);
    users.map(|(&name, _)| name)
}

fn batch(_: &Scenario, states: &[State], options: &Options) -> Verdict {
    batch_by(tidelog_engine::evaluate, states, options)
}

/// Wants all of the user's relations at first, and later other selections with less detail.
fn batch_by(evaluate: Evaluate, states: &[State], options: &Options) -> Verdict {
    for (step, State { program, stated, model }) in states.iter().enumerate().step_by(2) {
        let detail = |(at, &name)| match (step + at) % 3 {
            _ if step == 0 => {
                users_relations(program).find(|&it| it == name).zip(Some(Detail::Rows))
            }
            0 => None,
            1 => Some((name, Detail::Size)),
            _ => Some((name, Detail::Rows)),
        };
        let wanted: Vec<_> = program.relations.keys().enumerate().filter_map(detail).collect();
        let facts =
            stated.iter().flat_map(|(&name, rows)| rows.iter().map(move |it| (name, it.clone())));
        // Files may repeat a row.
        let facts = packed(program, facts.clone().chain(facts.step_by(3)));
        let found = evaluate(program, tidelog_engine::into_datasets(facts), &wanted, options)?;
        for (name, detail) in wanted {
            if detail == Detail::Rows {
                same_rows(("rows at step", step, name), &found.rows[&name], &model[&name])?;
            }
            same(("size at step", step, name), found.sizes[&name], model[&name].len())?;
        }
    }
    Ok(())
}

fn step(scenario: &Scenario, states: &[State], number: usize) -> Step {
    let (edit, program) = (&scenario.edits[number], &states[number].program);
    Step {
        program: (number == 0 || !edit.toggle.is_empty()).then(|| Arc::clone(program)),
        retract: packed(program, edit.retract.iter().cloned()),
        insert: packed(program, edit.insert.iter().cloned()),
        ..Step::default()
    }
}

/// The questions that a session of either kind answers.
trait Readable {
    fn size(&self, name: RelationName) -> Result<usize, Error>;
    fn rows(&self, name: RelationName, pattern: &[Option<Value>]) -> Result<Table, Error>;
    fn stated(&self, name: RelationName) -> Result<Table, Error>;
}

macro_rules! readable {
    ($($session:ty),*) => {$(
        impl Readable for $session {
            fn size(&self, name: RelationName) -> Result<usize, Error> {
                self.size(name)
            }

            fn rows(&self, name: RelationName, pattern: &[Option<Value>]) -> Result<Table, Error> {
                self.rows(name, pattern)
            }

            fn stated(&self, name: RelationName) -> Result<Table, Error> {
                self.stated(name, &[])
            }
        }
    )*};
}

readable!(Session, tidelog_stock::Session);

fn holds(session: &impl Readable, step: usize, state: &State) -> Verdict {
    for name in users_relations(&state.program) {
        let rows = &state.model[&name];
        same_rows(("rows at step", step, name), &session.rows(name, &[])?, rows)?;
        same(("size at step", step, name), session.size(name)?, rows.len())?;
        let stated = state.stated.get(&name).into_iter().flatten();
        same_rows(("stated at step", step, name), &session.stated(name)?, stated)?;
        if let Some(sample) = rows.iter().nth(rows.len() / 2) {
            let keep = |(at, value): (usize, &Value)| (step >> at & 1 == 1).then(|| value.clone());
            let pattern: Vec<_> = sample.iter().enumerate().map(keep).collect();
            let matching = rows.iter().filter(|row| reference::matches(&pattern, row));
            same_rows((step, name, &pattern), &session.rows(name, &pattern)?, matching)?;
        }
    }
    Ok(())
}

fn is_subscribed(name: RelationName) -> bool {
    name.as_str().ends_with(['0', '2', '3', '5', '7', '8'])
}

fn changes_are_exact(outcome: &Outcome, step: usize, before: &Database, after: &State) -> Verdict {
    for name in users_relations(&after.program) {
        let (old, new) = (before.get(&name).cloned().unwrap_or_default(), &after.model[&name]);
        let (added, removed) = (new - &old, &old - new);
        let change = outcome.changes.get(&name);
        let counts = (old != *new).then_some((added.len(), removed.len()));
        same(("change at step", step, name), change.map(|it| (it.added, it.removed)), counts)?;
        if let Some(change) = change.filter(|_| is_subscribed(name)) {
            let rows = change.rows.as_ref().ok_or("a subscribed change without its rows")?;
            same_rows(("added at step", step, name), &rows.added, &added)?;
            same_rows(("removed at step", step, name), &rows.removed, &removed)?;
        }
    }
    Ok(())
}

fn live(scenario: &Scenario, states: &[State], options: &Options) -> Verdict {
    let mut session = Session::new(options)?;
    users_relations(&scenario.program)
        .for_each(|name| session.subscribe(name, is_subscribed(name)));
    let mut before = &Database::new();
    for (number, state) in states.iter().enumerate() {
        let outcome = session.apply(step(scenario, states, number))?;
        holds(&session, number, state)?;
        changes_are_exact(&outcome, number, before, state)?;
        before = &state.model;
    }
    Ok(())
}

fn undone(scenario: &Scenario, states: &[State], options: &Options) -> Verdict {
    let mut session = Session::new(options)?;
    let mut inverses = Vec::new();
    for number in 0..states.len() {
        let outcome = session.apply(Step { reversible: true, ..step(scenario, states, number) })?;
        inverses.push(outcome.inverse.ok_or("a reversible step without its inverse")?);
    }
    for (number, inverse) in inverses.into_iter().skip(1).enumerate().rev() {
        session.apply(inverse)?;
        holds(&session, number, &states[number])?;
    }
    Ok(())
}

/// Tries each step first with a rule that fails once all the user's relations are up to date.
fn interrupted(scenario: &Scenario, states: &[State], options: &Options) -> Verdict {
    let mut session = Session::new(options)?;
    for (number, state) in states.iter().enumerate() {
        let program = Some(Arc::new(doomed(&state.program)));
        let failed = session.apply(Step { program, ..step(scenario, states, number) });
        same("a limit", matches!(failed, Err(Error::Limit { .. })), true)?;
        if number > 0 {
            holds(&session, number - 1, &states[number - 1])?;
        }
        session.apply(step(scenario, states, number))?;
        holds(&session, number, state)?;
    }
    Ok(())
}

/// `program` with one more relation, which reads all of the user's and has too large a range.
fn doomed(program: &Program) -> Program {
    let (relation, span) = (RelationName::new("doomed"), Span::default());
    let rule = |kind| Rule {
        head: Head { relation, args: Vec::new() },
        body: vec![Literal { kind, span }],
        variables: vec![Variable { name: "n".into(), ty: Type::U64 }],
        span,
    };
    let mut doomed = program.clone();
    doomed.rules.extend(users_relations(program).map(|relation| {
        let args = vec![Term::Wildcard; program.relations[&relation].columns.len()];
        rule(LiteralKind::Atom(Atom { relation, args }))
    }));
    let [low, high] = [0, u64::MAX].map(|bound| Value::U64(bound).into());
    doomed.rules.push(rule(LiteralKind::Range { var: Var(0), low, high, inclusive: false }));
    doomed
        .relations
        .insert(relation, Relation { columns: Vec::new(), visibility: Visibility::Shown, span });
    doomed
}

/// Asks about the program with all its rules, while the session runs only some of them.
fn queried(scenario: &Scenario, states: &[State], options: &Options) -> Verdict {
    let (mut session, whole) = (Session::new(options)?, &scenario.program);
    for (number, state) in states.iter().enumerate() {
        session.apply(step(scenario, states, number))?;
        let Some(model) = reference::evaluate(whole, &state.stated) else { continue };
        for &name in whole.relations.keys().skip(number % 3).step_by(3) {
            let answer = session.query(whole, name)?;
            same_rows(("query at step", number, name), &answer.rows, &model[&name])?;
        }
        holds(&session, number, state)?;
    }
    Ok(())
}

fn explained(scenario: &Scenario, states: &[State], options: &Options) -> Verdict {
    let mut session = Session::new(options)?;
    for (number, State { program, stated, model }) in states.iter().enumerate().take(3) {
        session.apply(step(scenario, states, number))?;
        for name in users_relations(program) {
            let ever = states.iter().flat_map(|state| &state.model[&name]).collect::<Vec<_>>();
            for &row in ever.iter().step_by(ever.len() / 4 + 1) {
                let is_true = model[&name].contains(row);
                let proof = session.why(name, row)?;
                same(("a proof at step", number, name, row), proof.is_some(), is_true)?;
                if let Some(proof) = proof {
                    same("the conclusion", (proof.relation, &proof.row), (name, row))?;
                    (ProofChecker::new(program, stated, model).check(&proof))
                        .map_err(|fault| format!("at step {number}, {fault}, in {proof:?}"))?;
                }
                let pattern: Vec<_> = row.iter().cloned().map(Some).collect();
                let obstacles = session.why_not(name, &pattern)?;
                same(("obstacles at step", number, name, row), obstacles.is_none(), is_true)?;
            }
        }
    }
    Ok(())
}
