//! The group-by.

use std::collections::BTreeMap;

use tidelog_engine::{Aggregator, BinaryOp, Group, GroupBy, Hazards, Program, Type, Value};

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
        Aggregator::Sum
            if group.rows.len() > 1000 && matches!(last_column, Some(Type::F32 | Type::F64)) =>
        {
            let terms = Vec::from_iter(group.rows.iter().filter_map(|row| row.last()?.as_f64()));
            let sum = match last_column {
                Some(Type::F32) => Value::f32(float::quotient(&terms, 1)),
                _ => Value::f64(float::quotient(&terms, 1)),
            };
            sum.map(one).unwrap_or_default()
        }
        Aggregator::Sum => {
            let zero = Value::parse(last_column.expect("a column"), "0").expect("a number");
            one(group.rows.iter().filter_map(|row| row.last()).fold(zero, add))
        }
        &Aggregator::Min { values } | &Aggregator::Max { values } => {
            let compared = |row: &[Value]| row[row.len() - values..].to_vec();
            let all = group.rows.iter().map(|row| compared(row));
            let is_min = matches!(aggregator, Aggregator::Min { .. });
            let best = if is_min { all.min() } else { all.max() };
            let winners = group.rows.iter().filter(|row| Some(compared(row)) == best);
            winners.map(|row| row.to_vec()).collect()
        }
        Aggregator::Fold(fold) => emitted(|emit| fold.call(group, &mut Hazards::default(), emit)),
    }
}

fn add(sum: Value, term: &Value) -> Value {
    let total = match sum.integer_bits().zip(term.integer_bits()) {
        Some((sum, bits)) => Value::wrapped_integer(term.ty(), sum.wrapping_add(bits)),
        None => BinaryOp::Add.apply(&sum, term, &mut Hazards::default()),
    };
    total.expect("a finite sum")
}
