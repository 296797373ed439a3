//! Writing a conjunction out as a rule.

use std::rc::Rc;

use itertools::Itertools;
use tidelog_engine::{
    Atom, BinaryOp, Expr, Head, Literal, LiteralKind, MeaningKind, Term, UnaryOp, Var,
};

use super::Statement;
use super::goal::{Body, Conjunction, Goal, GoalKind, as_var};
use super::ground::Grounding;
use super::solve::{exact, solvable, solve};
use crate::common::diagnostic::Checked;
use crate::scallop::library::predicates::yields;

impl Statement<'_, '_> {
    /// Adds the rules that derive `head` from `body`, which requires the head's variables.
    pub(super) fn derive(&mut self, head: &Head, body: &Body) -> Checked {
        let conjunctions =
            self.conjunctions(body, &head.args.iter().flat_map(Expr::vars).collect())?;
        self.emit_all(head, conjunctions)
    }

    pub(super) fn emit_all(&mut self, head: &Head, conjunctions: Vec<Conjunction>) -> Checked {
        let checked = conjunctions.iter().map(|it| self.check_grounded(it, &conjunctions));
        let groundings: Vec<Grounding> = checked.collect::<Checked<_>>()?;
        let mut all = conjunctions.iter().zip(&groundings);
        all.try_for_each(|(conjunction, grounding)| {
            self.emit_grounded(head, conjunction, grounding)
        })
    }

    /// Adds the rule for a conjunction that is grounded, and those for what it demands and creates.
    pub(super) fn emit(&mut self, head: &Head, conjunction: Conjunction) -> Checked {
        self.emit_grounded(head, &conjunction, &Grounding::of(&conjunction))
    }

    fn emit_grounded(
        &mut self,
        head: &Head,
        conjunction: &Conjunction,
        grounding: &Grounding,
    ) -> Checked {
        let finished: Conjunction =
            conjunction.iter().map(|goal| self.with_wildcards(goal, grounding)).collect();
        self.emit_demands(conjunction, &finished)?;
        self.emit_parses(&finished);
        self.write(head.clone(), &finished, grounding);
        Ok(())
    }

    /// Adds a rule made of those of the `goals` that can be evaluated. Their negations must be in their final
    /// form.
    pub(super) fn emit_groundable(&mut self, head: Head, goals: Conjunction) {
        self.write(head, &goals, &Grounding::of(&goals));
    }

    fn write(&mut self, head: Head, goals: &Conjunction, grounding: &Grounding) {
        let ready =
            goals.iter().enumerate().filter(|(_, goal)| grounding.is_ready(goal, |_| false));
        let literals = ready.sorted_by_key(|(_, goal)| goal.span.start).flat_map(|(at, goal)| {
            let kinds = self.literals(goal, grounding.solvers.get(&at).copied(), grounding);
            kinds.into_iter().map(|kind| Literal { kind, span: goal.span })
        });
        let rule = self.variables.rule(head, literals.collect(), self.rule.span);
        self.all.out.rules.push(rule);
    }

    fn literals(
        &self,
        goal: &Goal,
        solves: Option<Var>,
        grounding: &Grounding,
    ) -> Vec<LiteralKind> {
        match (&goal.kind, solves) {
            (GoalKind::Holds(literal), _) => vec![literal.clone()],
            (GoalKind::Argument { var, value, .. }, Some(unknown)) => {
                self.solution(unknown, value, &Expr::Var(*var))
            }
            (GoalKind::Argument { var, value, in_positive_atom }, None) => {
                let is_exact =
                    *in_positive_atom && goal.vars.iter().any(|it| grounding.solved.contains(it));
                vec![LiteralKind::Bind(*var, if is_exact { exact(value) } else { value.clone() })]
            }
            (GoalKind::Equal([a, b]), Some(unknown)) if solvable(a, unknown) => {
                self.solution(unknown, a, b)
            }
            (GoalKind::Equal([a, b]), Some(unknown)) => self.solution(unknown, b, a),
            (GoalKind::Equal([a, b]), None) => {
                let bind = |(side, other): (&Expr, &Expr)| {
                    Some(LiteralKind::Bind(as_var(side)?, other.clone()))
                };
                let mut ways = [(a, b), (b, a)].into_iter().filter_map(bind).collect_vec();
                if ways.is_empty() {
                    ways.push(LiteralKind::Condition(Expr::binary(
                        BinaryOp::Equal,
                        a.clone(),
                        b.clone(),
                    )));
                }
                ways
            }
            (GoalKind::Absent(_) | GoalKind::Require(..) | GoalKind::Exact(_), _) => Vec::new(),
        }
    }

    /// `side == target`, solved for `unknown`. Integers may be computed in either direction, which
    /// lets the planner choose; floats would round differently.
    fn solution(&self, unknown: Var, side: &Expr, target: &Expr) -> Vec<LiteralKind> {
        let mut ways = vec![LiteralKind::Bind(unknown, solve(side, unknown, target.clone()))];
        if self.variables.ty(unknown).is_integer() {
            ways.extend(as_var(target).map(|target| LiteralKind::Bind(target, exact(side))));
        }
        ways
    }

    /// `goal`, or if it is a negation, its final form: what is not grounded matches anything.
    fn with_wildcards(&mut self, goal: &Rc<Goal>, grounding: &Grounding) -> Rc<Goal> {
        let GoalKind::Absent(literal) = &goal.kind else { return goal.clone() };
        let is_free = |var| !grounding.has(&[var]);
        let present = match literal.clone() {
            LiteralKind::Atom(atom) => {
                return Goal::holds(
                    LiteralKind::Not(self.negatable(atom, goal, grounding)),
                    goal.span,
                );
            }
            LiteralKind::Generate { generator, inputs, outputs } => {
                yields(generator, inputs, &outputs, is_free)
            }
            LiteralKind::Range { var, low, high, inclusive } => {
                let member = if is_free(var) { low.clone() } else { var.into() };
                let below = if inclusive { BinaryOp::LessOrEqual } else { BinaryOp::Less };
                let from_low = Expr::binary(BinaryOp::LessOrEqual, low, member.clone());
                Expr::binary(BinaryOp::And, from_low, Expr::binary(below, member, high))
            }
            _ => unreachable!("only atoms, generators and ranges are negated"),
        };
        Goal::holds(LiteralKind::Condition(Expr::unary(UnaryOp::Not, present)), goal.span)
    }

    /// An atom that has a row just when `atom` has, with only grounded variables.
    fn negatable(&mut self, mut atom: Atom, goal: &Goal, grounding: &Grounding) -> Atom {
        let (given, free): (Vec<Var>, Vec<Var>) =
            goal.vars.iter().partition(|&&it| grounding.has(&[it]));
        if free.iter().all_unique() {
            let is_free = |term: &&mut Term| term.var().is_some_and(|var| free.contains(&var));
            atom.args.iter_mut().filter(is_free).for_each(|term| *term = Term::Wildcard);
            return atom;
        }
        let table =
            self.table("matching", given.into_iter().unique().collect(), MeaningKind::Relation);
        self.emit_groundable(table.head(), vec![Goal::atom(atom, goal.span)]);
        table.atom()
    }
}
