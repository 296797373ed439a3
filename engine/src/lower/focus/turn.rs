//! Turning a linear recursion round, so that it starts from what is wanted.
//!
//! `ancestor(c, a) = parent(c, p) and ancestor(p, a)` builds its rows from the far end, so even
//! `ancestor(0, a)` needs the ancestors of every ancestor. But `a` only rides along. It is enough to find
//! the values of `c` that 0 leads to, and then to apply the rules without recursion to those:
//!
//! ```text
//! reached(0, 0)
//! reached(seed, p) = reached(seed, c) and parent(c, p)
//! ancestor(seed, a) = reached(seed, c) and parent(c, a)
//! ```
//!
//! That costs one search for each seed, where the rules as written cost one for each value that rides along.
//! If the seeds come from data, the program gets both forms, and rules that count and choose.

use itertools::Itertools;

use super::demand::{Demand, Demands, uses};
use super::rules::{Rules, as_expr, atom};
use crate::{
    Aggregator, Atom, BinaryOp, Expr, GroupBy, LiteralKind, RelationName, Rule, Span, Term, Type,
    Value, Var,
};

/// Turning is chosen for at most this many seeds, or if the riding values are this many times more.
const FEW_SEEDS: usize = 16;

/// A linear recursion, with its columns sorted into those that change and those that ride along.
struct Linear {
    relation: RelationName,
    types: Vec<Type>,
    changing: Vec<usize>,
    riding: Vec<usize>,
    starts: Vec<Rule>,
    /// Each recursive rule without its recursive atom, and the arguments of that.
    steps: Vec<(Rule, Vec<Term>)>,
}

impl Rules<'_> {
    /// Does so if it can, and tells whether it has.
    pub(super) fn turn(&mut self, members: &[RelationName]) -> bool {
        let Some(linear) = self.as_linear(members) else { return false };
        let all = Demands::new(self, members);
        let demands = all
            .uses()
            .into_iter()
            .map(|it| all.of(it, &linear.changing))
            .collect::<Option<Vec<_>>>();
        drop(all);
        let Some(demands) = demands.filter(|it| !it.is_empty()) else { return false };

        let (relation, span) = (linear.relation, linear.steps[0].0.span);
        let is_always_better = demands.len() <= FEW_SEEDS
            && demands.iter().all(Demand::is_constant)
            || linear.is_closure();
        let seeds = self.declare(relation, "in demand", &linear.types_of(&linear.changing));
        demands.into_iter().for_each(|demand| self.add(demand.into_rule(seeds)));
        let (written, mut turned) = (self.take(relation), self.turned(&linear, seeds, span));
        if !is_always_better {
            let has_many =
                Atom { relation: self.has_many_seeds(&linear, seeds, span), args: Vec::new() };
            let has_few = self.declare(relation, "is turned", &[]);
            let mut otherwise = Rule::empty(has_few, span);
            otherwise.require(LiteralKind::Not(has_many.clone()));
            turned.iter_mut().for_each(|rule| rule.require(atom(has_few, [])));
            turned.push(otherwise);
            turned.extend(
                written
                    .into_iter()
                    .update(|rule| rule.require(LiteralKind::Atom(has_many.clone()))),
            );
        }
        turned.into_iter().for_each(|rule| self.add(rule));
        true
    }

    fn as_linear(&self, members: &[RelationName]) -> Option<Linear> {
        let &[relation] = members else { return None };
        let (types, mut starts, mut steps) = (self.types(relation), Vec::new(), Vec::new());
        for mut rule in self.of(relation).iter().cloned() {
            uses(&rule, members).at_most_one().ok()?;
            match rule.body.iter().position(|it| it.kind.reads().contains(&relation)) {
                None => starts.push(rule),
                Some(position) => {
                    let LiteralKind::Atom(atom) = rule.body.remove(position).kind else {
                        return None;
                    };
                    steps.push((rule, atom.args));
                }
            }
        }
        let rides = |&column: &usize| {
            steps.iter().all(|(rule, args)| {
                let body = rule.body.iter().flat_map(|it| it.kind.mentions());
                let mentions = body
                    .chain(rule.head.args.iter().flat_map(Expr::vars))
                    .chain(args.iter().filter_map(Term::var));
                let var = rule
                    .head_var(column, types[column])
                    .filter(|&it| args[column] == Term::Var(it));
                var.is_some_and(|var| mentions.filter(|&it| it == var).count() == 2)
            })
        };
        let (riding, changing): (Vec<usize>, Vec<usize>) = (0..types.len()).partition(rides);
        // Values that are computed backwards might never end, so each must come from a relation.
        let can_be_followed = |(rule, args): &(Rule, Vec<Term>)| {
            let atoms = rule.body.iter().filter(|it| matches!(it.kind, LiteralKind::Atom(_)));
            let given = changing.iter().filter_map(|&it| rule.head_var(it, types[it]));
            let bound = atoms.flat_map(|it| it.kind.binds()).chain(given).collect_vec();
            changing.iter().all(|&column| match &args[column] {
                Term::Var(var) => bound.contains(var),
                other => matches!(other, Term::Const(_)),
            })
        };
        let fits = !riding.is_empty()
            && !changing.is_empty()
            && !steps.is_empty()
            && steps.iter().all(can_be_followed);
        fits.then_some(Linear { relation, types, changing, riding, starts, steps })
    }

    fn turned(&mut self, linear: &Linear, seeds: RelationName, span: Span) -> Vec<Rule> {
        let types = linear.types_of(&linear.changing);
        let reached = self.declare(linear.relation, "reached", &types.repeat(2));
        let mut first = self.copying(seeds, seeds, span);
        first.head.relation = reached;
        first.head.args.extend_from_within(..);
        // Makes `rule` go on from what has been reached, and gives the variables of the seed.
        let go_on = |rule: &mut Rule| {
            let seed = types.iter().map(|&ty| rule.fresh(ty)).collect_vec();
            let here = linear
                .changing
                .iter()
                .map(|&it| rule.name_column(it, linear.types[it]))
                .collect_vec();
            rule.require(atom(reached, seed.iter().chain(&here).copied().map(Term::Var)));
            seed.into_iter().map(Expr::Var)
        };
        let steps = linear.steps.iter().cloned().map(|(mut rule, args)| {
            let next = linear.changing.iter().filter_map(|&it| as_expr(&args[it]));
            (rule.head.args, rule.head.relation) =
                (go_on(&mut rule).chain(next).collect(), reached);
            rule
        });
        let ends = linear.starts.iter().cloned().update(|rule| {
            linear
                .changing
                .iter()
                .zip(go_on(rule))
                .for_each(|(&column, seed)| rule.head.args[column] = seed);
        });
        [first].into_iter().chain(steps).chain(ends).collect()
    }

    /// A relation that holds if the recursion is better left as it is written.
    fn has_many_seeds(&mut self, linear: &Linear, seeds: RelationName, span: Span) -> RelationName {
        let riders =
            self.declare(linear.relation, "at the start", &linear.types_of(&linear.riding));
        for mut rule in linear.starts.iter().cloned() {
            rule.head.args = linear.riding.iter().map(|&it| rule.head.args[it].clone()).collect();
            rule.head.relation = riders;
            self.add(rule);
        }
        let mut rule = Rule::empty(self.declare(linear.relation, "is whole", &[]), span);
        let [seeds, riders] = [seeds, riders].map(|rows| {
            let group_by = GroupBy {
                rows,
                keys: 0,
                domain: None,
                aggregator: Aggregator::Count,
                recursive: false,
            };
            let count = rule.fresh(Type::Usize);
            rule.require(LiteralKind::GroupBy(group_by, vec![Term::Var(count)]));
            Expr::Var(count)
        });
        let few = Expr::Const(Value::from(FEW_SEEDS));
        for limit in [few.clone(), Expr::binary(BinaryOp::Divide, riders, few)] {
            rule.require(LiteralKind::Condition(Expr::binary(
                BinaryOp::Greater,
                seeds.clone(),
                limit,
            )));
        }
        let name = rule.head.relation;
        self.add(rule);
        name
    }
}

impl Linear {
    fn types_of(&self, columns: &[usize]) -> Vec<Type> {
        columns.iter().map(|&it| self.types[it]).collect()
    }

    /// Whether it starts with the very step that it repeats. All that a seed reaches is then among its
    /// results, so turning cannot cost more than they do.
    fn is_closure(&self) -> bool {
        let (&[from], &[to], [start], [(step, args)]) =
            (&self.changing[..], &self.riding[..], &self.starts[..], &self.steps[..])
        else {
            return false;
        };
        let end = |rule: &Rule, column: usize| rule.head_var(column, self.types[column]);
        let start = renumbered(start, [end(start, from), end(start, to)]);
        start.is_some() && start == renumbered(step, [end(step, from), args[from].var()])
    }
}

/// The body of `rule` if it has only atoms, with its variables numbered by their first mention after `ends`.
fn renumbered(rule: &Rule, ends: [Option<Var>; 2]) -> Option<Vec<LiteralKind>> {
    let mentions = rule.body.iter().flat_map(|it| it.kind.binds());
    let order = [ends[0]?, ends[1]?].into_iter().chain(mentions).unique().collect_vec();
    let renumber = |term: &Term| {
        let place = order.iter().position(|&it| Some(it) == term.var());
        place.map_or_else(|| term.clone(), |it| Term::Var(Var(it as u32)))
    };
    let atoms = rule.body.iter().map(|literal| match &literal.kind {
        LiteralKind::Atom(it) => Some(atom(it.relation, it.args.iter().map(renumber))),
        _ => None,
    });
    atoms.collect()
}
