//! The group-by.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use tidelog_engine::{
    Aggregator, BinaryOp, FoldLaw, Group, GroupBy, Hazards, Program, Ranking, Type, Value,
};

use super::solve::emitted;
use super::{Database, Rows, float};

/// The rows of each group, in order and without the key.
pub(super) fn groups<'a>(
    database: &'a Database,
    group_by: &GroupBy,
) -> BTreeMap<&'a [Value], Vec<&'a [Value]>> {
    let domain = group_by.domain.iter().flat_map(|domain| &database[domain]);
    let mut groups: BTreeMap<_, _> = domain.map(|key| (key.as_slice(), Vec::new())).collect();
    for row in &database[&group_by.rows] {
        let (key, rest) = row.split_at(group_by.keys);
        if group_by.domain.is_none() || groups.contains_key(key) {
            groups.entry(key).or_default().push(rest);
        }
    }
    groups
}

/// The rows of keys and results.
pub(super) fn results(program: &Program, database: &Database, group_by: &GroupBy) -> Rows {
    let last = program.relations[&group_by.rows].types().last();
    let mut results = Rows::new();
    for (key, rows) in groups(database, group_by) {
        let yielded = aggregate(&group_by.aggregator, Group { key, rows: &rows }, last);
        results.extend(yielded.iter().map(|result| [key, result].concat()));
    }
    results
}

fn aggregate(aggregator: &Aggregator, group: Group<'_>, last_column: Option<Type>) -> Rows {
    let one = |value: Value| Rows::from([vec![value]]);
    match aggregator {
        Aggregator::Count => one(group.rows.len().into()),
        Aggregator::Exists => one((!group.rows.is_empty()).into()),
        Aggregator::Sum => {
            sum(group.rows, last_column.expect("a column"), 1).map(one).unwrap_or_default()
        }
        &Aggregator::Min { values } | &Aggregator::Max { values } => {
            let compared = |row: &[Value]| row[row.len() - values..].to_vec();
            let all = group.rows.iter().map(|row| compared(row));
            let is_min = matches!(aggregator, Aggregator::Min { .. });
            let best = if is_min { all.min() } else { all.max() };
            let winners = group.rows.iter().filter(|row| Some(compared(row)) == best);
            winners.map(|row| row.to_vec()).collect()
        }
        Aggregator::Components => labelled(group.rows),
        Aggregator::Fold(fold) => match fold.law() {
            None => emitted(|emit| fold.call(group, &mut Hazards::default(), emit)),
            Some(FoldLaw::Identity) => group.rows.iter().map(|row| row.to_vec()).collect(),
            Some(&FoldLaw::First(count)) => {
                group.rows.iter().take(count).map(|row| row.to_vec()).collect()
            }
            Some(FoldLaw::Mean) => mean(group.rows).map(one).unwrap_or_default(),
            Some(FoldLaw::Ranking(ranking)) => ranked(ranking, group.rows),
        },
    }
}

/// Each end of the `links`, with the least element that is connected with it.
fn labelled(links: &[&[Value]]) -> Rows {
    let mut least = BTreeMap::from_iter(links.iter().copied().flatten().map(|it| (it, it)));
    while let Some(link) = links.iter().find(|it| least[&it[0]] != least[&it[1]]) {
        let lesser = least[&link[0]].min(least[&link[1]]);
        least.extend(link.iter().map(|end| (end, lesser)));
    }
    least.into_iter().map(|(element, label)| vec![element.clone(), label.clone()]).collect()
}

/// The sum of the last column of `rows`, which is of type `ty`. A sum of floats is divided by `divisor`.
fn sum(rows: &[&[Value]], ty: Type, divisor: usize) -> Option<Value> {
    let mut terms = rows.iter().filter_map(|row| row.last());
    let number = |number: usize| Value::parse(ty, &number.to_string()).expect("a number");
    if ty.is_integer() {
        let sum = terms.filter_map(Value::integer_bits).fold(0, i128::wrapping_add);
        return Value::wrapped_integer(ty, sum);
    }
    if rows.len() <= 1000 {
        let hazards = &mut Hazards::default();
        let sum =
            terms.try_fold(number(0), |sum, term| BinaryOp::Add.apply(&sum, term, hazards))?;
        return BinaryOp::Divide.apply(&sum, &number(divisor), hazards);
    }
    let terms = Vec::from_iter(terms.filter_map(Value::as_f64));
    match ty {
        Type::F32 => Value::f32(float::quotient(&terms, divisor)),
        _ => Value::f64(float::quotient(&terms, divisor)),
    }
}

fn mean(rows: &[&[Value]]) -> Option<Value> {
    let ty = rows.first()?.last()?.ty();
    if !ty.is_integer() {
        return sum(rows, ty, rows.len());
    }
    let terms = rows.iter().filter_map(|row| row.last()?.to_string().parse::<BigInt>().ok());
    Value::parse(ty, &(terms.sum::<BigInt>() / rows.len()).to_string())
}

fn ranked(ranking: &Ranking, rows: &[&[Value]]) -> Rows {
    let mut ties = BTreeMap::<&[Value], Vec<&[Value]>>::new();
    rows.iter()
        .for_each(|row| ties.entry(&row[row.len() - ranking.compared..]).or_default().push(row));
    let mut ties = Vec::from_iter(ties.into_values());
    if ranking.descending {
        ties.reverse();
    }
    let result = |(row, position): (&[Value], usize)| {
        let pick = |columns: &[usize]| Vec::from_iter(columns.iter().map(|&it| row[it].clone()));
        [pick(&ranking.before_position), vec![position.into()], pick(&ranking.after_position)]
            .concat()
    };
    ties.concat().into_iter().zip(ranking.first_position as usize..).map(result).collect()
}
