//! Random programs with random edits.
//!
//! Each program draws on a few types and each type on a few values, so that joins find partners.

mod extremum;
mod large_groups;
mod program;
mod rule;
mod values;

use std::fmt;

use fastrand::Rng;
use itertools::Itertools;
use tidelog_engine::{Program, RelationName, Value, Visibility};

use crate::reference::Database;

/// What a program may use besides joins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    Recursion,
    Negation,
    /// Conditions, bindings, ranges and generators.
    Expressions,
    GroupBys,
    RecursiveExtrema,
    /// Steps that add and drop rules.
    RuleChanges,
    /// A long series of such steps, which starts with half of the rules, over relations of one type.
    ManyRuleChanges,
    /// Only group-bys, over thousands of rows. It overrides the other features.
    LargeGroups,
}

pub type Fact = (RelationName, Vec<Value>);

/// One step of a scenario.
#[derive(Clone, Default)]
pub struct Edit {
    pub retract: Vec<Fact>,
    pub insert: Vec<Fact>,
    /// The rules that are switched off, or on again, by the start of their spans.
    pub toggle: Vec<u32>,
}

/// A program and its edits, of which the first states the initial facts.
#[derive(Clone)]
pub struct Scenario {
    pub program: Program,
    pub edits: Vec<Edit>,
}

impl Scenario {
    pub fn new(seed: u64, features: &[Feature]) -> Self {
        let random = &mut Rng::with_seed(seed);
        if features.contains(&Feature::LargeGroups) {
            return large_groups::generate(random);
        }
        let program = program::generate(random, features);
        let mut edits: Vec<Edit> = Vec::new();
        let mut seen: Vec<Fact> = Vec::new();
        let changes_many_rules = features.contains(&Feature::ManyRuleChanges);
        for step in 0..if changes_many_rules { 12 } else { random.usize(4..9) } {
            let mut edit = Edit::default();
            for _ in 0..if step == 0 { random.usize(8..40) } else { random.usize(..4) } {
                let again = random.choice(&seen).filter(|_| step > 0 && random.bool()).cloned();
                edit.insert.push(again.unwrap_or_else(|| fact(random, &program)));
            }
            for _ in 0..if step == 0 { 0 } else { random.usize(..5) } {
                edit.retract.extend(random.choice(&seen).cloned());
            }
            if features.contains(&Feature::RuleChanges) {
                let rules = (0..random.usize(..3)).filter_map(|_| random.choice(&program.rules));
                edit.toggle = rules.map(|rule| rule.span.start).unique().collect();
            }
            if changes_many_rules {
                let count = if step == 0 { program.rules.len() / 2 } else { random.usize(..3) };
                let rules = (0..count).filter_map(|_| random.choice(&program.rules));
                edit.toggle = rules.map(|rule| rule.span.start).unique().collect();
            }
            seen.extend(edit.insert.iter().cloned());
            edits.push(edit);
        }
        Self { program, edits }
    }

    /// The program and its stated facts after each edit.
    pub fn states(&self) -> impl Iterator<Item = (Program, Database)> {
        let (mut stated, mut toggled) = (Database::new(), Vec::<u32>::new());
        self.edits.iter().map(move |edit| {
            for (name, row) in &edit.retract {
                stated.entry(*name).or_default().remove(row);
            }
            for (name, row) in &edit.insert {
                stated.entry(*name).or_default().insert(row.clone());
            }
            toggled.extend(&edit.toggle);
            let mut program = self.program.clone();
            let is_on = |id| toggled.iter().filter(|&&other| other == id).count() % 2 == 0;
            program.rules.retain(|rule| is_on(rule.span.start));
            (program, stated.clone())
        })
    }

    /// This scenario less one rule, edit or fact, in every way. A bulk edit has too many facts to try each.
    pub fn smaller(&self) -> impl Iterator<Item = Self> {
        let changed = |change: &dyn Fn(&mut Self)| {
            let mut smaller = self.clone();
            change(&mut smaller);
            smaller
        };
        let edits =
            (1..self.edits.len()).rev().map(move |at| changed(&|it| drop(it.edits.remove(at))));
        let rules = (0..self.program.rules.len()).map(move |at| {
            changed(&|it| {
                let mut positions = 0..;
                it.program.rules.retain(|_| positions.next() != Some(at));
            })
        });
        let short_edits = self
            .edits
            .iter()
            .enumerate()
            .filter(|(_, edit)| edit.insert.len() + edit.retract.len() < 50);
        let facts = short_edits.flat_map(move |(step, edit)| {
            let inserts = (0..edit.insert.len())
                .map(move |at| changed(&|it| drop(it.edits[step].insert.remove(at))));
            let retracts = (0..edit.retract.len())
                .map(move |at| changed(&|it| drop(it.edits[step].retract.remove(at))));
            inserts.chain(retracts)
        });
        edits.chain(rules).chain(facts)
    }
}

/// A fact, seldom of a derived relation, and never of an internal one.
fn fact(random: &mut Rng, program: &Program) -> Fact {
    loop {
        let (&name, relation) =
            program.relations.iter().nth(random.usize(..program.relations.len())).unwrap();
        let is_derived = program.rules.iter().any(|rule| rule.head.relation == name);
        if relation.visibility != Visibility::Internal && (!is_derived || random.u8(..6) == 0) {
            return (name, relation.types().map(|ty| values::value(random, ty)).collect());
        }
    }
}

impl fmt::Display for Scenario {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.program)?;
        for (step, edit) in self.edits.iter().enumerate() {
            write!(f, "step {step}:")?;
            for (sign, facts) in [('-', &edit.retract), ('+', &edit.insert)] {
                for (name, row) in facts {
                    write!(f, " {sign}{name}({})", row.iter().format(", "))?;
                }
            }
            for rule in self.program.rules.iter().filter(|it| edit.toggle.contains(&it.span.start))
            {
                write!(f, " toggle `{rule}`")?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
