//! Group-bys over a few thousand rows, with edits of every size.
//!
//! The other random programs have so few rows that a sorted group never fills a leaf of its tree, and a sum
//! of floats never becomes exact. Here one group starts at about the size where that happens.

use fastrand::Rng;
use itertools::Itertools;
use tidelog_engine::{
    Aggregator, Atom, ExactSum, Fold, FoldLaw, GroupBy, Head, LiteralKind, Ranking, RelationName,
    Term, Type, Value, Var, Visibility,
};

use super::program::Builder;
use super::{Edit, Fact, Scenario};

/// Only the first group is large.
const KEYS: [&str; 5] = ["north", "east", "south", "west", "centre"];
/// The columns of the input: a key, a label, a value, and a number that lets two facts derive one row.
const COLUMNS: u32 = 4;

pub fn generate(random: &mut Rng) -> Scenario {
    use Type::*;
    let label = random.choice([I32, String, String, Any]).unwrap();
    let value = random.choice([F32, F32, F64, F64, F64, I32, I128, U8, String, Any]).unwrap();
    let types = [String, label, value, U8];
    let mut builder = Builder::new(random, &[], Vec::new());
    let [input, domain] =
        [&types[..], &types[..1]].map(|it| builder.declare(it, Visibility::Shown));
    let rows = builder.declare(&types[..3], Visibility::Internal);
    let body = LiteralKind::Atom(Atom { relation: input, args: terms(COLUMNS) });
    builder.add_rule(head(rows, COLUMNS - 1), vec![body], &types);
    let mut aggregators = aggregators(builder.random, &types[1..3]);
    aggregators.truncate(4);
    for aggregator in aggregators {
        let results = [&types[..1], &aggregator.result_types(&types[1..3])].concat();
        let (relation, count) =
            (builder.declare(&results, Visibility::Shown), results.len() as u32);
        let domain = builder.one_in(3).then_some(domain);
        let group_by = GroupBy { rows, keys: 1, domain, aggregator, recursive: false };
        let body = LiteralKind::GroupBy(group_by, terms(count));
        builder.add_rule(head(relation, count), vec![body], &results);
    }
    let program = builder.program;
    Scenario { program, edits: edits(random, input, domain, [label, value]) }
}

fn terms(count: u32) -> Vec<Term> {
    (0..count).map(|var| Term::Var(Var(var))).collect()
}

fn head(relation: RelationName, count: u32) -> Head {
    Head { relation, args: (0..count).map(|var| Var(var).into()).collect() }
}

/// Those that apply to such a `row`, in random order but for the sum and the mean, which come first.
fn aggregators(random: &mut Rng, row: &[Type]) -> Vec<Aggregator> {
    let lawful = |law| Aggregator::Fold(Fold::from_law("lawful", row, law));
    let ranking = |random: &mut Rng| Ranking {
        compared: random.usize(..=2),
        descending: random.bool(),
        first_position: random.u32(..2),
        before_position: (0..random.usize(..2)).map(|_| random.usize(..2)).collect(),
        after_position: (0..random.usize(..3)).map(|_| random.usize(..2)).collect(),
    };
    let mut others = vec![
        Aggregator::Min { values: random.usize(1..=2) },
        Aggregator::Max { values: random.usize(1..=2) },
        lawful(FoldLaw::Identity),
        lawful(FoldLaw::First(random.choice([0, 1, 3, 200, 990]).unwrap())),
        lawful(FoldLaw::Ranking(ranking(random))),
        lawful(FoldLaw::Ranking(ranking(random))),
        Aggregator::Fold(super::values::first_two(row)),
    ];
    random.shuffle(&mut others);
    let sums = [Aggregator::Sum, lawful(FoldLaw::Mean)];
    sums.into_iter().filter(|_| row[1].is_number()).chain(others).collect()
}

/// One of so many `choices` of type `ty`.
fn value(random: &mut Rng, ty: Type, choices: i32) -> Value {
    let number = random.i32(0..choices);
    match ty {
        // Some of these differ only after their first eight bytes.
        Type::String => {
            format!("{}{number}", ["", "a long prefix "][number as usize % 2]).as_str().into()
        }
        Type::Any if number % 3 == 0 => Value::list([number.into()]),
        Type::Any => value(random, [Type::I32, Type::String][number as usize % 2], choices),
        Type::F32 | Type::F64 => {
            let magnitude = match random.u32(..3000) {
                0 => f64::INFINITY,
                // These cancel each other, and swallow the small terms of a sum that is folded.
                1..30 => 1e30,
                _ => f64::from(number) / 10.0,
            };
            let float = if random.bool() { magnitude } else { -magnitude };
            if ty == Type::F32 { Value::f32(float as f32) } else { Value::f64(float) }.unwrap()
        }
        _ => Value::wrapped_integer(ty, i128::from(number - choices / 2) * 7919).unwrap(),
    }
}

fn edits(
    random: &mut Rng,
    input: RelationName,
    domain: RelationName,
    types: [Type; 2],
) -> Vec<Edit> {
    let choices = [100_000, random.choice([3, 40, 100_000]).unwrap()];
    let fact = |random: &mut Rng, key: &str| -> Fact {
        let [label, value] = [0, 1].map(|column| value(random, types[column], choices[column]));
        (input, vec![key.into(), label, value, 0u8.into()])
    };
    let key = |key: &str| (domain, vec![key.into()]);
    let start = ExactSum::MOST_FOLDED_TERMS - 2 + random.usize(..8);
    let mut stated = Vec::from_iter((0..start).map(|_| fact(random, KEYS[0])));
    let insert = stated.iter().cloned().chain(KEYS[..3].iter().copied().map(key)).collect();
    let mut edits = vec![Edit { insert, ..Edit::default() }];
    for _ in 0..7 {
        let mut edit = Edit::default();
        let size = |random: &mut Rng| random.choice([0, 1, 1, 2, 3, 5, 8, 60, 700]).unwrap();
        // An edit takes the first rows by one column, which holds the winners of some aggregator, or any rows.
        match random.usize(..4) {
            column @ 1..=2 => stated.sort_by(|a, b| a.1[column].cmp(&b.1[column])),
            _ => random.shuffle(&mut stated),
        }
        if random.bool() {
            stated.reverse();
        }
        edit.retract = stated.split_off(stated.len().saturating_sub(size(random)));
        for _ in 0..size(random) {
            let mut again = random.choice(&stated).filter(|_| random.u8(..8) == 0).cloned();
            again.iter_mut().for_each(|(_, row)| row[3] = 1u8.into());
            let group = KEYS[random.usize(..2) * random.usize(..KEYS.len())];
            edit.insert.push(again.unwrap_or_else(|| fact(random, group)));
        }
        stated = stated.into_iter().chain(edit.insert.iter().cloned()).unique().collect();
        let side = if random.bool() { &mut edit.insert } else { &mut edit.retract };
        side.extend(random.choice(KEYS).map(key));
        edits.push(edit);
    }
    edits
}
