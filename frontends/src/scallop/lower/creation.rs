//! Facts, and the entities that `new` and `$parse_entity` bring into being.

use std::sync::LazyLock;

use itertools::Itertools;
use tidelog_engine::{
    Atom, Expr, Fact, Hazards, Head, Literal, LiteralKind, MeaningKind, RelationName, Span, Term,
    Type, UnaryOp, Value,
};

use super::expr::translate_all;
use super::goal::{Body, Conjunction, Goal, Vars};
use super::ground::Grounding;
use super::{Lowering, Statement, evaluate};
use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::common::variables::Variables;
use crate::scallop::hir;
use crate::scallop::library::entities::{Effect, effect, parsed_texts};

/// Looked for after every statement, so its name is made only once.
static PARSED_TEXTS: LazyLock<RelationName> = LazyLock::new(parsed_texts);

/// A row that evaluating an expression adds, if it takes the branches with these `conditions`.
struct Creation {
    head: Head,
    conditions: Vec<Expr>,
}

impl Creation {
    fn all_in<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Self> {
        let mut found = Vec::new();
        exprs.into_iter().for_each(|expr| Self::find(expr, &mut Vec::new(), &mut found));
        found
    }

    fn find<'a>(expr: &'a Expr, branches: &mut Vec<(&'a Expr, bool)>, found: &mut Vec<Self>) {
        for (index, operand) in expr.operands().iter().enumerate() {
            let depth = branches.len();
            if let (Expr::If(parts), 1..) = (expr, index) {
                branches.push((&parts[0], index == 1));
            }
            Self::find(operand, branches, found);
            branches.truncate(depth);
        }
        found.extend(Self::of_call(expr, branches));
    }

    fn of_call(expr: &Expr, branches: &[(&Expr, bool)]) -> Option<Self> {
        let Expr::Call(function, args) = expr else { return None };
        let head = match effect(function)? {
            Effect::Creates(relation) => {
                Head { relation, args: std::iter::once(expr).chain(args).cloned().collect() }
            }
            Effect::Parses => Head { relation: parsed_texts(), args: args.clone() },
        };
        let conditions = branches.iter().map(|&(condition, holds)| {
            if holds { condition.clone() } else { Expr::unary(UnaryOp::Not, condition.clone()) }
        });
        Some(Self { head, conditions: conditions.collect() })
    }

    fn vars(&self) -> Vars {
        self.head.args.iter().chain(&self.conditions).flat_map(Expr::vars).collect()
    }

    fn emit(self, statement: &mut Statement, mut goals: Conjunction, span: Span) {
        let conditions = self.conditions.into_iter().map(LiteralKind::Condition);
        goals.extend(conditions.map(|condition| Goal::holds(condition, span)));
        statement.emit_groundable(self.head, goals);
    }
}

impl Lowering<'_> {
    /// The values of `fact`, unless it has none. Also states what it creates.
    pub(super) fn row_of(&mut self, fact: &hir::Fact) -> Option<Vec<Value>> {
        let (args, span) = (self.report.ok(translate_all(&fact.args, self.types))?, fact.span);
        let mut hazards = Hazards::default();
        let mut row = |args: &[Expr]| {
            args.iter().map(|it| evaluate(it, &mut hazards)).collect::<Option<Vec<_>>>()
        };
        let values = row(&args);
        if values.is_some() {
            for Creation { head, conditions } in Creation::all_in(&args) {
                if row(&conditions).is_some_and(|it| !it.contains(&Value::Bool(false))) {
                    let fact = |row| Fact { relation: head.relation, row, span };
                    self.out.facts.extend(row(&head.args).map(fact));
                }
            }
        } else if let Some(limit) = hazards.passed() {
            self.report.add(Diagnostic::gave_up(limit, span));
        } else if hazards == Hazards::default() {
            let warning =
                Diagnostic::warning("an expression of this fact fails, so it does not hold");
            self.report.add(warning.at(span));
        }
        for hazard in hazards.iter() {
            self.report.add(Diagnostic::hazard(hazard, "fact", span));
        }
        values
    }

    /// If the output calls `$parse_entity`, feeds each variant's table from the texts that it is given.
    pub(super) fn create_parsed_entities(&mut self) {
        let texts = *PARSED_TEXTS;
        let in_facts = self.out.facts.iter().map(|fact| (fact.relation, fact.span));
        let in_rules = self.out.rules.iter().map(|rule| (rule.head.relation, rule.span));
        let first = in_facts.chain(in_rules).find(|&(relation, _)| relation == texts);
        let Some((_, span)) = first else { return };
        let mut rules = Vec::new();
        for variant in self.scope.variants.iter() {
            let mut variables = Variables::default();
            let text = variables.add(Some("text".into()), Type::String);
            let row = variant.columns().into_iter().map(|ty| variables.add(None, ty)).collect_vec();
            let body = [
                LiteralKind::Atom(Atom { relation: texts, args: vec![Term::Var(text)] }),
                LiteralKind::Generate {
                    generator: self.scope.variants.subterms(variant),
                    inputs: vec![text.into()],
                    outputs: row.iter().copied().map(Term::Var).collect(),
                },
            ];
            let head =
                Head { relation: variant.table(), args: row.into_iter().map(Expr::Var).collect() };
            let body = body.map(|kind| Literal { kind, span }).into();
            rules.push(variables.rule(head, body, span));
        }
        self.declare_shared(texts, vec![Type::String.into()], rules, span);
    }
}

impl Statement<'_, '_> {
    /// Derives `head` and what it creates. The body is evaluated once, into a relation that holds
    /// the head's values too, so a solution whose head fails creates nothing.
    pub(super) fn derive_and_create(&mut self, head: Head, span: Span, body: &Body) -> Checked {
        let creations = Creation::all_in(&head.args);
        if creations.is_empty() {
            return self.derive(&head, body);
        }
        let types = self.all.column_types(head.relation);
        let values = types.into_iter().map(|ty| self.variables.add(None, ty)).collect_vec();
        let inputs = creations.iter().flat_map(Creation::vars).unique().collect_vec();
        let solutions = self.table("creating", [&values[..], &inputs].concat(), MeaningKind::Part);
        let args = head.args.into_iter().chain(inputs.into_iter().map(Expr::Var)).collect();
        self.derive(&Head { relation: solutions.relation, args }, body)?;
        let solved = vec![Goal::atom(solutions.atom(), span)];
        for creation in creations {
            creation.emit(self, solved.clone(), span);
        }
        let args = values.into_iter().map(Expr::Var).collect();
        self.emit_groundable(Head { relation: head.relation, args }, solved);
        Ok(())
    }

    /// Adds a rule for each `$parse_entity` in a finished conjunction. The rest of the body may look
    /// at the entity, so the rule keeps to the goals that give the text.
    pub(super) fn emit_parses(&mut self, conjunction: &Conjunction) {
        for (at, goal) in conjunction.iter().enumerate() {
            let parses = Creation::all_in(goal.exprs()).into_iter();
            for creation in parses.filter(|it| it.head.relation == parsed_texts()) {
                let (mut others, needed) = (conjunction.clone(), creation.vars());
                others.remove(at);
                let downstream = &goal.vars.iter().copied().collect::<Vars>() - &needed;
                let giving = connected(&others, needed.clone(), &downstream);
                let suffices = |goals: &Conjunction| needed.is_subset(&Grounding::of(goals).bound);
                if let Some(goals) = [giving, others].into_iter().find(suffices) {
                    creation.emit(self, goals, goal.span);
                }
            }
        }
    }
}

/// The goals that share variables with `reached`, directly or not, except through `avoided` ones.
fn connected(conjunction: &Conjunction, mut reached: Vars, avoided: &Vars) -> Conjunction {
    let touches = |goal: &Goal, vars: &Vars| goal.vars.iter().any(|var| vars.contains(var));
    let mut left: Conjunction =
        conjunction.iter().filter(|goal| !touches(goal, avoided)).cloned().collect();
    let mut found = Vec::new();
    while let Some(at) = left.iter().position(|goal| touches(goal, &reached)) {
        reached.extend(&left[at].vars);
        found.push(left.remove(at));
    }
    found
}
