//! Reversing a linear recursion, so that it starts from the values that are asked about.
//!
//! `ancestor(c, a) = parent(c, p) and ancestor(p, a)` builds its rows from the far end, so even
//! `ancestor(0, a)` needs the ancestors of every ancestor. But the recursion never looks at `a`,
//! which only *rides* along. It is enough to find the values of `c` that 0 leads to, and then to
//! apply the rules without recursion to those:
//!
//! ```text
//! reached(0, 0)
//! reached(seed, p)  = reached(seed, c) and parent(c, p)
//! ancestor(seed, a) = reached(seed, c) and parent(c, a)
//! ```
//!
//! That costs one search for each *seed*, which is a value that is asked about. The rules as
//! written cost one search for each value that rides along. If the seeds come from data, nobody
//! knows beforehand which is less. The program then gets both forms, and rules that count the seeds
//! and switch one form on.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::carried::Columns;
use super::demand::{Demand, Demands, uses};
use super::rules::{Rules, atom};
use crate::{
    Aggregator, Atom, BinaryOp, Expr, GroupBy, Head, LiteralKind, RelationName, Rule, Span, Term,
    Type, Value, Var,
};

/// Turning is chosen for at most this many seeds, or if the riding values are this many times more.
const FEW_SEEDS: usize = 16;

/// A recursion in which each rule reads one member at most.
struct Linear {
    /// The only member that other rules use.
    entry: RelationName,
    members: BTreeMap<RelationName, Member>,
    starts: Vec<Rule>,
    /// Each recursive rule without its recursive atom, and that atom.
    steps: Vec<(Rule, Atom)>,
}

struct Member {
    types: Vec<Type>,
    changing: Vec<usize>,
    /// In an order in which the columns of all members correspond.
    riding: Vec<usize>,
}

impl Rules<'_> {
    /// Does so if it can, and tells whether it has. `members` carry the `carried` columns.
    pub(super) fn turn(&mut self, members: &[RelationName], carried: &[Columns]) -> bool {
        let all = Demands::new(self, members);
        let entry = all.uses().iter().map(|it| it.relation).all_equal_value().ok();
        let Some(linear) = entry.and_then(|entry| self.as_linear(members, entry, carried)) else {
            return false;
        };
        let (entry, own) = (linear.entry, &linear.members[&linear.entry]);
        let demands =
            all.uses().into_iter().map(|it| all.of(it, &own.changing)).collect::<Option<Vec<_>>>();
        drop(all);
        let Some(demands) = demands else { return false };

        let span = linear.steps[0].0.span;
        let is_always_better = demands.len() <= FEW_SEEDS
            && demands.iter().all(Demand::is_constant)
            || linear.is_closure();
        let seeds = self.declare(entry, "in demand", &own.types_of(&own.changing));
        demands.into_iter().for_each(|demand| self.add(demand.into_rule(seeds)));
        let written = members.iter().flat_map(|&it| self.take(it)).collect_vec();
        let mut turned = self.turned(&linear, seeds, span);
        if !is_always_better {
            let has_many =
                Atom { relation: self.has_many_seeds(&linear, seeds, span), args: Vec::new() };
            let has_few = self.declare(entry, "is turned", &[]);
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

    fn as_linear(
        &self,
        members: &[RelationName],
        entry: RelationName,
        carried: &[Columns],
    ) -> Option<Linear> {
        let (mut starts, mut steps) = (Vec::new(), Vec::new());
        for mut rule in members.iter().flat_map(|&it| self.of(it)).cloned() {
            uses(&rule, members).at_most_one().ok()?;
            match rule.body.iter().position(|it| it.kind.reads().any(|it| members.contains(&it))) {
                None => starts.push(rule),
                Some(position) => {
                    let LiteralKind::Atom(atom) = rule.body.remove(position).kind else {
                        return None;
                    };
                    steps.push((rule, atom));
                }
            }
        }
        // A carried value only rides along if no step looks at it.
        let rides = |columns: &&Columns| {
            steps.iter().all(|(rule, atom)| {
                let body = rule.body.iter().flat_map(|it| it.kind.mentions());
                let head = rule.head.args.iter().flat_map(Expr::vars);
                let mentions = body.chain(head).chain(atom.args.iter().filter_map(Term::var));
                mentions.filter(|&it| Some(it) == atom.args[columns[&atom.relation]].var()).count()
                    == 2
            })
        };
        let riding = carried.iter().filter(rides).collect_vec();
        let member = |&name: &RelationName| {
            let (types, riding) =
                (self.types(name), riding.iter().map(|it| it[&name]).collect_vec());
            let changing = (0..types.len()).filter(|it| !riding.contains(it)).collect();
            (name, Member { types, changing, riding })
        };
        let members: BTreeMap<_, _> = members.iter().map(member).collect();
        // Values that are computed backwards might never end, so each must come from a relation.
        let can_be_followed = |(rule, next): &(Rule, Atom)| {
            let Member { types, changing, .. } = &members[&rule.head.relation];
            let atoms = rule.body.iter().filter(|it| matches!(it.kind, LiteralKind::Atom(_)));
            let given = changing.iter().filter_map(|&it| rule.head_var(it, types[it]));
            let bound = atoms.flat_map(|it| it.kind.binds()).chain(given).collect_vec();
            members[&next.relation].changing.iter().all(|&column| match &next.args[column] {
                Term::Var(var) => bound.contains(var),
                other => matches!(other, Term::Const(_)),
            })
        };
        let has_both = !riding.is_empty() && !members[&entry].changing.is_empty();
        let fits = has_both && !steps.is_empty() && steps.iter().all(can_be_followed);
        fits.then_some(Linear { entry, members, starts, steps })
    }

    fn turned(&mut self, linear: &Linear, seeds: RelationName, span: Span) -> Vec<Rule> {
        let (entry, seed_types) = (&linear.members[&linear.entry], self.types(seeds));
        let declare = |(&name, member): (&RelationName, &Member)| {
            (
                name,
                self.declare(
                    name,
                    "reached",
                    &[&seed_types[..], &member.types_of(&member.changing)].concat(),
                ),
            )
        };
        let reached: BTreeMap<_, _> = linear.members.iter().map(declare).collect();
        let mut first = self.copying(seeds, seeds, span);
        first.head.relation = reached[&linear.entry];
        first.head.args.extend_from_within(..);
        // Makes `rule` go on from what has been reached, and gives the variables of the seed.
        let go_on = |rule: &mut Rule| {
            let Member { types, changing, .. } = &linear.members[&rule.head.relation];
            let seed = seed_types.iter().map(|&ty| rule.fresh(ty)).collect_vec();
            let here = changing.iter().map(|&it| rule.name_column(it, types[it])).collect_vec();
            rule.require(atom(
                reached[&rule.head.relation],
                seed.iter().chain(&here).copied().map(Term::Var),
            ));
            seed.into_iter().map(Expr::Var)
        };
        let steps = linear.steps.iter().cloned().map(|(mut rule, next)| {
            let there = linear.members[&next.relation]
                .changing
                .iter()
                .filter_map(|&it| Term::to_expr(&next.args[it]));
            rule.head = Head {
                relation: reached[&next.relation],
                args: go_on(&mut rule).chain(there).collect(),
            };
            rule
        });
        let ends = linear.starts.iter().cloned().update(|rule| {
            let values = go_on(rule).chain(linear.riders(rule));
            let by_column =
                entry.changing.iter().chain(&entry.riding).zip(values).sorted_by_key(|it| it.0);
            rule.head = Head { relation: linear.entry, args: by_column.map(|it| it.1).collect() };
        });
        [first].into_iter().chain(steps).chain(ends).collect()
    }

    /// A relation that holds if the recursion is better left as it is written.
    fn has_many_seeds(&mut self, linear: &Linear, seeds: RelationName, span: Span) -> RelationName {
        let entry = &linear.members[&linear.entry];
        let riders = self.declare(linear.entry, "at the start", &entry.types_of(&entry.riding));
        for rule in &linear.starts {
            self.add(Rule {
                head: Head { relation: riders, args: linear.riders(rule) },
                ..rule.clone()
            });
        }
        let mut rule = Rule::empty(self.declare(linear.entry, "is whole", &[]), span);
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

impl Member {
    fn types_of(&self, columns: &[usize]) -> Vec<Type> {
        columns.iter().map(|&it| self.types[it]).collect()
    }
}

impl Linear {
    /// What the head of `rule` has in the columns that ride along.
    fn riders(&self, rule: &Rule) -> Vec<Expr> {
        self.members[&rule.head.relation]
            .riding
            .iter()
            .map(|&it| rule.head.args[it].clone())
            .collect()
    }

    /// Whether the recursion is a transitive closure, which starts with the same step that it
    /// repeats. Everything that a seed reaches is then among its results, so reversing cannot cost
    /// more than listing those.
    fn is_closure(&self) -> bool {
        let Member { types, changing, riding } = &self.members[&self.entry];
        let (&[from], &[to], [start], [(step, next)]) =
            (&changing[..], &riding[..], &self.starts[..], &self.steps[..])
        else {
            return false;
        };
        let end = |rule: &Rule, column: usize| rule.head_var(column, types[column]);
        let start = renumbered(start, [end(start, from), end(start, to)]);
        start.is_some() && start == renumbered(step, [end(step, from), next.args[from].var()])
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
