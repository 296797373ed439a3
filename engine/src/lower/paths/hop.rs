//! An unfolded clause, taken apart into a source, a target, and the way between them.

use foldhash::HashMap;
use itertools::Itertools;

use super::Unfolded;
use super::monotone::{Monotonicity, is_strictly_increasing};
use super::unfold::Unfolding;
use crate::lower::{Clause, Goal, Vars};
use crate::{BinaryOp, Expr, LiteralKind, Term, Var};

/// Writing bindings into each other can double an expression with each, so it stops at this many variables.
const MOST_MENTIONS: usize = 64;

/// Tells apart the keys of a loop's several group-bys, and of the stops between them.
pub(super) type Layer = usize;

#[derive(Clone)]
pub(super) struct Key {
    pub layer: Layer,
    pub terms: Vec<Term>,
}

impl Key {
    pub fn vars(&self) -> Vars {
        self.terms.iter().filter_map(Term::var).collect()
    }
}

pub(super) struct Hop {
    /// The key that it starts from, and the variable for the value there. A seed has none.
    pub source: Option<(Key, Var)>,
    pub target: Key,
    /// The literals that do not depend on the source's value. It has no head.
    pub body: Clause,
    pub offer: Expr,
    pub tests: Vec<Expr>,
    pub assumptions: Vec<Expr>,
    pub witnesses: Witnesses,
}

/// What a clause does with the columns that its source has beside the key and the value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Witnesses {
    Ignored,
    /// They go into such columns of the head, and nowhere else.
    PassedOn,
}

impl Hop {
    pub fn of(
        Unfolding { clause, source, .. }: &Unfolding,
        layer: Layer,
        groups: &[Unfolded],
        greatest_wins: bool,
    ) -> Option<Self> {
        let mut body = clause.clone();
        let mut terms = std::mem::take(&mut body.head);
        let results = terms.split_off(groups[layer].keys);
        let mut hop = Self {
            source: None,
            target: Key { layer, terms },
            body,
            offer: results[0].to_expr()?,
            tests: Vec::new(),
            assumptions: Vec::new(),
            witnesses: Witnesses::Ignored,
        };
        let Some(Goal { node, args }) = source else { return Some(hop) };

        let (layer, group) = groups.iter().find_position(|it| it.id == *node)?;
        let as_var = |(term, &ty): (&Term, _)| match term {
            Term::Wildcard => Term::Var(hop.body.fresh(ty)),
            other => other.clone(),
        };
        let mut terms = args.iter().zip(&group.types).map(as_var).collect_vec();
        // A constant or a repeat among these would be a test for equality, which a better row may fail.
        let read: Vec<Var> =
            terms.split_off(group.keys).iter().map(Term::var).collect::<Option<_>>()?;
        let key = Key { layer, terms };
        if !read.iter().chain(&key.vars()).all_unique() {
            return None;
        }
        hop.source = Some((key, read[0]));
        hop.set_witnesses_aside(&read[1..], &results[1..])?;
        hop.separate_value(read[0], greatest_wins)?;
        Some(hop)
    }

    /// Whether a strictly better value at the source gives a strictly better offer, as a sum does.
    pub fn keeps_values_apart(&self) -> bool {
        self.source.as_ref().is_none_or(|(_, value)| is_strictly_increasing(&self.offer, *value))
    }

    /// The variables that the transfer reads.
    pub fn transfer_vars(&self) -> Vars {
        let exprs = self.tests.iter().chain(&self.assumptions).chain([&self.offer]);
        exprs.flat_map(Expr::vars).collect()
    }

    /// Removes what is computed from the source's `witnesses`, if it can have no effect on keys and values.
    fn set_witnesses_aside(&mut self, witnesses: &[Var], results: &[Term]) -> Option<()> {
        let derived = self.take_definitions(witnesses)?;
        let may_fail = |expr: &Expr| match expr {
            Expr::Var(_) | Expr::Const(_) => false,
            Expr::Binary(BinaryOp::Add | BinaryOp::Subtract, _) => {
                !self.body.type_of_expr(expr).is_integer()
            }
            _ => true,
        };
        let in_source = self.source.iter().flat_map(|(key, _)| key.vars());
        let mut used = self
            .body
            .mentions()
            .chain(self.target.vars())
            .chain(self.offer.vars())
            .chain(in_source);
        if used.any(|var| derived.contains_key(&var))
            || derived.values().any(|it| it.contains(&may_fail))
        {
            return None;
        }
        if results.iter().filter_map(Term::var).any(|var| derived.contains_key(&var)) {
            self.witnesses = Witnesses::PassedOn;
        }
        Some(())
    }

    /// Moves all that depends on the source's `value` from the body into the transfer.
    fn separate_value(&mut self, value: Var, greatest_wins: bool) -> Option<()> {
        let derived = self.take_definitions(&[value])?;
        let expand = |expr: &Expr| expanded(expr, &derived);
        let depends = |vars: Vec<Var>| vars.iter().any(|var| derived.contains_key(var));
        self.tests =
            self.body.take_conditions(|it| depends(it.vars())).iter().map(expand).collect();
        self.offer = expand(&self.offer);
        let in_source = self.source.iter().flat_map(|(key, _)| key.vars());
        if depends(self.body.mentions().chain(self.target.vars()).chain(in_source).collect()) {
            return None;
        }

        let mut proof = Monotonicity::new(&self.body, value, greatest_wins);
        proof.never_falls(&self.offer)?;
        self.tests.iter().try_for_each(|test| proof.passes_better_values(test))?;
        // A binding that fails drops the solution, even if nothing reads it.
        for (_, binding) in derived.iter().sorted_by_key(|it| it.0) {
            if !matches!(binding, Expr::Var(_)) && !always_evaluates(&self.offer, binding) {
                proof.never_falls(binding)?;
                self.tests.push(Expr::binary(BinaryOp::Equal, binding.clone(), binding.clone()));
            }
        }
        self.assumptions = proof.assumptions();
        Some(())
    }

    /// Removes the bindings that define variables from `given` ones, directly or not. Gives each of all
    /// those variables as an expression in which none of the defined ones is left.
    fn take_definitions(&mut self, given: &[Var]) -> Option<HashMap<Var, Expr>> {
        let mut derived: HashMap<Var, Expr> = given.iter().map(|&var| (var, var.into())).collect();
        loop {
            let next = self.body.constraints.iter().enumerate().find_map(|(position, it)| {
                let LiteralKind::Bind(var, expr) = it else { return None };
                let is_new = !derived.contains_key(var)
                    && expr.vars().iter().any(|it| derived.contains_key(it));
                is_new.then(|| (position, *var, expanded(expr, &derived)))
            });
            let Some((position, var, expr)) = next else { return Some(derived) };
            self.body.constraints.remove(position);
            // An earlier definition may have used this variable before it was known to be one of them.
            let only = HashMap::from_iter([(var, expr.clone())]);
            derived.values_mut().for_each(|it| *it = expanded(it, &only));
            if expr.mentions(var) || derived.values().any(|it| it.vars().len() > MOST_MENTIONS) {
                return None;
            }
            derived.insert(var, expr);
        }
    }
}

impl Clause {
    pub(super) fn take_conditions(&mut self, is_wanted: impl Fn(&Expr) -> bool) -> Vec<Expr> {
        let mut taken = Vec::new();
        self.constraints.retain(|it| match it {
            LiteralKind::Condition(test) if is_wanted(test) => {
                taken.push(test.clone());
                false
            }
            _ => true,
        });
        taken
    }
}

fn expanded(expr: &Expr, definitions: &HashMap<Var, Expr>) -> Expr {
    expr.substitute(&|var| definitions.get(&var).cloned().unwrap_or(var.into()))
}

fn always_evaluates(whole: &Expr, part: &Expr) -> bool {
    whole == part || whole.strict_operands().iter().any(|it| always_evaluates(it, part))
}

impl Expr {
    /// The operands that are evaluated whatever their values are, which the branches of an `if` are not.
    pub(super) fn strict_operands(&self) -> &[Self] {
        if let Self::If(parts) = self { &parts[..1] } else { self.operands() }
    }
}
