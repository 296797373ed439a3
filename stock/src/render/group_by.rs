//! The group-by.
//!
//! Every aggregate of every language comes here: Scallop's `count … where` as well as Style's
//! `collect … foreach`, the deliveries to a Collins actor and the values of GeoScript's definitions. They
//! differ only in the function that is applied to a group's rows.

use std::ops::ControlFlow;

use differential_dataflow::lattice::Lattice;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use tidelog_engine::{
    Aggregator, BinaryOp, Emit, ExactSum, Group, GroupBy, Hazard, Hazards, Type, Value,
};
use timely::progress::Timestamp;

use super::{Collection, Relations};
use crate::Row;
use crate::supervisor::Reporter;

/// The distinct rows of keys and results. `types` are the columns of the relation that is grouped.
pub(super) fn group_by<'scope, T: Timestamp + Lattice>(
    group_by: &GroupBy,
    types: Vec<Type>,
    relations: &Relations<'scope, T>,
    reporter: Reporter,
) -> Collection<'scope, T> {
    let GroupBy { rows, keys, domain, aggregator, .. } = group_by.clone();
    let result_types = aggregator.result_types(&types[keys..]);

    // `reduce` skips a key without input, so a key of the domain is given the member `None`.
    let key_of = move |row: &Row| row[..keys].iter().cloned().collect::<Row>();
    let members = relations[&rows].clone().map(move |row| (key_of(&row), Some(row)));
    let markers = domain.map(|domain| relations[&domain].clone().map(|key| (key, None)));

    let results = members.concatenate(markers).reduce(move |key, members, results| {
        // Members come in ascending order, which puts the marker first.
        if domain.is_some() && members[0].0.is_some() {
            return;
        }
        let rows = members.iter().filter_map(|(row, _)| Some(&row.as_ref()?[keys..])).collect_vec();
        let emit: Emit<'_> = &mut |result| {
            reporter.at_work();
            if matches!(aggregator, Aggregator::Fold(_)) && !reporter.admits(result, &result_types)
            {
                return ControlFlow::Break(());
            }
            results.push((key.iter().chain(result).cloned().collect::<Row>(), 1isize));
            ControlFlow::Continue(())
        };
        let group = Group { key, rows: &rows };
        let _ =
            reporter.noting(|hazards| aggregate(&aggregator, group, &result_types, hazards, emit));
        // A fold may repeat a result.
        results.sort();
        results.dedup();
    });
    results.map(|(_, result)| result)
}

/// Emits the results of one group, which are of these `types`.
fn aggregate(
    aggregator: &Aggregator,
    group: Group<'_>,
    types: &[Type],
    hazards: &mut Hazards,
    emit: Emit<'_>,
) -> ControlFlow<()> {
    let rows = group.rows.iter().copied();
    match aggregator {
        Aggregator::Count => emit(&[rows.len().into()]),
        Aggregator::Exists => emit(&[(rows.len() > 0).into()]),
        Aggregator::Sum => {
            let terms = rows.filter_map(<[Value]>::last).collect_vec();
            let add_up = if types[0].is_integer() { integer_sum } else { float_sum };
            add_up(&terms, types[0], hazards).into_iter().try_for_each(|sum| emit(&[sum]))
        }
        Aggregator::Min { values } => {
            rows.min_set_by_key(|&row| &row[row.len() - values..]).into_iter().try_for_each(emit)
        }
        Aggregator::Max { values } => {
            rows.max_set_by_key(|&row| &row[row.len() - values..]).into_iter().try_for_each(emit)
        }
        Aggregator::Components => label_with_least(group.rows, emit),
        Aggregator::Fold(fold) => fold.call(group, hazards, emit),
    }
}

/// Emits each end of the `links` with the least element of its component.
fn label_with_least(links: &[&[Value]], emit: Emit<'_>) -> ControlFlow<()> {
    let elements = links.iter().copied().flatten().sorted().dedup().collect_vec();
    let number = |element: &Value| elements.partition_point(|&it| it < element);
    let mut components = UnionFind::new(elements.len());
    for link in links {
        components.union(number(&link[0]), number(&link[1]));
    }
    let mut least = vec![None; elements.len()];
    elements.iter().zip(components.into_labeling()).try_for_each(|(&element, root)| {
        emit(&[element.clone(), (*least[root].get_or_insert(element)).clone()])
    })
}

/// The low bits of the sum. It has wrapped only if the total does not fit, whatever happened on the way.
fn integer_sum(terms: &[&Value], ty: Type, hazards: &mut Hazards) -> Option<Value> {
    let zero = Value::integer(ty, 0)?;
    let (mut sum, mut carries) = (zero.clone(), 0i64);
    for &term in terms {
        let bits = sum.integer_bits()?.wrapping_add(term.integer_bits()?);
        let next = Value::wrapped_integer(ty, bits)?;
        carries += i64::from(*term > zero && next < sum) - i64::from(*term < zero && next > sum);
        sum = next;
    }
    if carries != 0 {
        hazards.note(Hazard::Wrapped);
    }
    Some(sum)
}

/// `None` if the sum is NaN.
fn float_sum(terms: &[&Value], ty: Type, hazards: &mut Hazards) -> Option<Value> {
    if terms.len() <= ExactSum::MOST_FOLDED_TERMS {
        let zero = Value::parse(ty, "0")?;
        return terms.iter().try_fold(zero, |sum, term| BinaryOp::Add.apply(&sum, term, hazards));
    }
    let sum: ExactSum = terms.iter().filter_map(|term| term.as_f64()).collect();
    if ty == Type::F32 { Value::f32(sum.total_f32()) } else { Value::f64(sum.total_f64()) }
}
