//! From a program to a dataflow.
//!
//! | The IR | Differential dataflow | File |
//! |---|---|---|
//! | a relation | the `threshold` of its stated facts and of what its rules derive | this one |
//! | relations that depend on each other | an iterative scope, with a `Variable` for each | this one, `strata` |
//! | a rule | a collection of solutions, which each literal extends or thins out in turn | `rule`, `order` |
//! | an atom | a `join` of two arrangements | `solutions` |
//! | a negated atom | an `antijoin` | `solutions` |
//! | a condition, binding, range or generator | a `flat_map` | `computation` |
//! | any group-by | the one `reduce` | `group_by` |
//!
//! Nothing here deals with edits. Every operator is incremental, so an edit is a change of an input.

mod computation;
mod group_by;
mod order;
mod rule;
mod solutions;
mod strata;
mod unifier;

use std::collections::BTreeMap;
use std::sync::Arc;

use differential_dataflow::lattice::Lattice;
use differential_dataflow::operators::iterate::Variable;
use differential_dataflow::{AsCollection, VecCollection};
use tidelog_engine::{Limit, Program, RelationName};
use timely::dataflow::Scope;
use timely::dataflow::operators::vec::{Filter, ToStream};
use timely::order::Product;
use timely::progress::Timestamp;

use self::rule::Context;
use self::strata::{Stratum, strata};
use crate::supervisor::Reporter;
use crate::{Row, Supervisor};

/// Rows that change over the times `T`.
pub type Collection<'scope, T> = VecCollection<'scope, T, Row>;

/// The rows of some relations. Each row that holds has a count of one.
type Relations<'scope, T> = BTreeMap<RelationName, Collection<'scope, T>>;

/// How many times the rules of a stratum have been applied before.
type Round = u32;

/// Builds the `wanted` relations of a [checked](tidelog_engine::check) program, and all that they need.
///
/// `stated` is asked once for the facts of each of those relations. They must fit its columns, and may
/// repeat. Every worker must make the same call.
pub fn render<'scope, T: Timestamp + Lattice>(
    scope: Scope<'scope, T>,
    program: &Program,
    wanted: &[RelationName],
    stated: &mut dyn FnMut(RelationName) -> Collection<'scope, T>,
    supervisor: &Arc<Supervisor>,
) -> BTreeMap<RelationName, Collection<'scope, T>> {
    let unit = constant(scope, (scope.index() == 0).then(Row::default).into_iter().collect());
    let mut relations = Relations::new();
    for stratum in strata(program, wanted) {
        let facts: Relations<'_, T> = stratum.members.iter().map(|&it| (it, stated(it))).collect();
        // A stratum without recursion gets a scope too, so that operators are compiled for one type of time.
        let members: Relations<'_, T> = scope.iterative::<Round, _, _>(|inner| {
            let below = stratum.inputs.iter().map(|it| (*it, relations[it].clone().enter(inner)));
            let (relations, unit) = (below.collect(), unit.clone().enter(inner));
            let facts = facts.into_iter().map(|(name, rows)| (name, rows.enter(inner))).collect();
            let context = Context { program, supervisor, relations, unit };
            let members = fixed_point(&stratum, facts, context);
            members.into_iter().map(|(name, rows)| (name, rows.leave(scope))).collect()
        });
        relations.extend(members);
    }
    relations
}

/// A collection to which this worker adds `rows` at the start, and which never changes.
pub fn constant<T: Timestamp>(scope: Scope<'_, T>, rows: Vec<Row>) -> Collection<'_, T> {
    rows.into_iter().map(|row| (row, T::minimum(), 1)).to_stream(scope).as_collection()
}

/// The members of a stratum in each round: their `facts`, and what their rules derive from the round before.
///
/// Nothing else is carried over between rounds, which is how a better minimum replaces a worse one.
fn fixed_point<'scope, T: Timestamp + Lattice>(
    stratum: &Stratum<'_>,
    facts: Relations<'scope, Product<T, Round>>,
    mut context: Context<'_, 'scope, Product<T, Round>>,
) -> Relations<'scope, Product<T, Round>> {
    let mut variables = BTreeMap::new();
    for &name in &stratum.members {
        if let Some(rule) = stratum.recursive_rule(name) {
            let next_round = Product::new(Default::default(), 1);
            let (variable, round_before) = Variable::new(context.unit.scope(), next_round);
            context.relations.insert(name, round_before);
            variables.insert(name, (variable, Reporter::new(context.supervisor, rule.span)));
        }
    }
    let mut members = Relations::new();
    for (name, facts) in facts {
        let derived = stratum.rules[&name].iter().map(|rule| context.derive(rule));
        let rows = distinct(facts.concatenate(derived.collect::<Vec<_>>()));
        if let Some((variable, reporter)) = variables.remove(&name) {
            variable.set(within_max_rounds(rows.clone(), reporter));
        }
        members.insert(name, rows);
    }
    members
}

fn distinct<T: Timestamp + Lattice>(rows: Collection<'_, T>) -> Collection<'_, T> {
    rows.threshold(|_, &count| isize::from(count > 0))
}

/// Fails the evaluation, and ends the loop, if `rows` still change after the last round that is allowed.
fn within_max_rounds<T: Timestamp>(
    rows: Collection<'_, Product<T, Round>>,
    reporter: Reporter,
) -> Collection<'_, Product<T, Round>> {
    let max_rounds = reporter.options().max_rounds;
    let allowed = rows.inner.filter(move |(_, time, _)| {
        if time.inner > max_rounds {
            reporter.passed(Limit::Rounds(max_rounds));
        }
        time.inner <= max_rounds
    });
    allowed.as_collection()
}
