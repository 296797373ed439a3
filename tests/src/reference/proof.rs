//! Checking a proof tree step by step.

use std::collections::BTreeSet;

use tidelog_engine::{
    GroupProof, LiteralKind, Premise, Program, Proof, Reason, RelationName, Span, Value, Visibility,
};

use super::solve::Solver;
use super::{Database, Rows, group, matches};

type Fact = (RelationName, Vec<Value>);
type Verdict = Result<(), String>;

/// Checks one proof against what a program is known to mean.
pub struct ProofChecker<'a> {
    program: &'a Program,
    stated: &'a Database,
    model: &'a Database,
    /// The rows whose proofs are being checked, which must not be used.
    open: BTreeSet<Fact>,
    proved: BTreeSet<Fact>,
}

impl<'a> ProofChecker<'a> {
    /// A checker for `program`, whose relations given the `stated` facts are `model`.
    pub fn new(program: &'a Program, stated: &'a Database, model: &'a Database) -> Self {
        Self { program, stated, model, open: BTreeSet::new(), proved: BTreeSet::new() }
    }

    /// The first wrong step of `proof`, if there is one.
    pub fn check(&mut self, proof: &Proof) -> Verdict {
        let fact = (proof.relation, proof.row.clone());
        let require = |holds: bool, fault| require(holds, || format!("{fact:?} {fault}"));
        let is_in = |rows: &Database| rows.get(&fact.0).is_some_and(|it| it.contains(&fact.1));
        require(is_in(self.model), "does not hold")?;
        require(self.open.insert(fact.clone()), "rests on itself")?;
        match &proof.reason {
            Reason::Stated => require(is_in(self.stated), "is not stated")?,
            Reason::Repeated => require(self.proved.contains(&fact), "was not proved earlier")?,
            Reason::Derived { rule, premises } => {
                require(self.follows(&fact, *rule, premises), "does not follow from its premises")?;
                self.premises(premises)?;
            }
            _ => {}
        }
        self.open.remove(&fact);
        self.proved.insert(fact);
        Ok(())
    }

    fn premises(&mut self, premises: &[Premise]) -> Verdict {
        premises.iter().try_for_each(|premise| match premise {
            Premise::Holds(proof) => self.check(proof),
            Premise::Absent { relation, pattern, .. } => {
                let is_absent = !self.model[relation].iter().any(|row| matches(pattern, row));
                require(is_absent, || format!("{relation}{pattern:?} is not absent"))
            }
            Premise::Group(group) => self.group(group),
            _ => Ok(()),
        })
    }

    fn group(&mut self, proof: &GroupProof) -> Verdict {
        let literals = self.program.rules.iter().flat_map(|rule| &rule.body);
        let is_right = literals.filter(|literal| literal.span == proof.span).any(|literal| {
            let LiteralKind::GroupBy(group_by, _) = &literal.kind else { return false };
            let results = group::results(self.program, self.model, group_by);
            group::groups(self.model, group_by).get(&*proof.key).is_some_and(|rows| {
                rows.len() == proof.size
                    && proof.rows.iter().all(|(row, _)| rows.contains(&&**row))
                    && results.contains(&[&*proof.key, &*proof.result].concat())
            })
        });
        require(is_right, || format!("there is no such group: {proof:?}"))?;
        self.premises(&proof.domain)?;
        proof.rows.iter().try_for_each(|(_, premises)| self.premises(premises))
    }

    /// Whether the rule at `span` derives `fact` when the user's relations hold only the premises.
    fn follows(&self, fact: &Fact, span: Span, premises: &[Premise]) -> bool {
        let is_internal = |name| self.program.relations[&name].visibility == Visibility::Internal;
        let mut support: Database = self.model.keys().map(|&name| (name, Rows::new())).collect();
        support.extend(self.stated.clone().into_iter().filter(|&(name, _)| is_internal(name)));
        for premise in premises {
            if let Premise::Holds(proof) = premise {
                support.entry(proof.relation).or_default().insert(proof.row.clone());
            }
        }
        loop {
            let solver = Solver { program: self.program, atoms: &support, complete: self.model };
            let mut next = support.clone();
            for rule in &self.program.rules {
                let derived = || solver.derive(rule, &mut { usize::MAX }).unwrap_or_default();
                let head = rule.head.relation;
                if head == fact.0 && rule.span == span && derived().contains(&fact.1) {
                    return true;
                } else if is_internal(head) {
                    next.entry(head).or_default().extend(derived());
                }
            }
            if next == support {
                return false;
            }
            support = next;
        }
    }
}

fn require(holds: bool, fault: impl FnOnce() -> String) -> Verdict {
    if holds { Ok(()) } else { Err(fault()) }
}
