//! What the aggregators compute.
//!
//! Most are the engine's own or follow one of its laws, so an edit does not read the rest of its group. A
//! product and a joined string depend on every row in order, and are given as code.

use std::ops::ControlFlow::{self, Continue};

use itertools::Itertools;
use tidelog_engine::{
    Aggregator, BinaryOp, Emit, Fold, FoldLaw, Hazards, Ranking, Text, Type, Value,
};

use super::aggregators::Operator;
use super::numbers::small;

type Rows<'a> = &'a [&'a [Value]];

impl Operator {
    /// The engine's aggregator for rows of these types. `forall` asks whether a counterexample
    /// exists, and `argmin` and `argmax` yield their bindings too.
    pub fn aggregator(self, args: &[Type], bindings: &[Type]) -> Aggregator {
        let (row, values) = ([args, bindings].concat(), bindings.len());
        let lawful = |name: &str, law| Fold::from_law(name, &row, law);
        let fold = match self {
            Self::Count => return Aggregator::Count,
            Self::Exists | Self::Forall => return Aggregator::Exists,
            Self::Sum => return Aggregator::Sum,
            Self::Extreme { greatest: false, .. } => return Aggregator::Min { values },
            Self::Extreme { greatest: true, .. } => return Aggregator::Max { values },
            Self::Average => lawful("avg", FoldLaw::Mean),
            Self::Top(count) => lawful(&format!("top<{count}>"), FoldLaw::First(count)),
            Self::Unchanged => lawful("each", FoldLaw::Identity),
            Self::Enumerate => {
                lawful("enumerate", FoldLaw::Ranking(Ranking::in_order(0..row.len())))
            }
            Self::Sort { descending, args_only } => {
                let (prefix, shown) = if args_only { ("arg", args.len()) } else { ("", row.len()) };
                let name = format!("{prefix}sort<{}>", if descending { "desc" } else { "asc" });
                let ranking =
                    Ranking { compared: values, descending, ..Ranking::in_order(0..shown) };
                lawful(&name, FoldLaw::Ranking(ranking))
            }
            Self::Product => {
                let one = bindings.first().and_then(|&ty| small(ty, 1));
                Fold::new("prod", bindings, move |group, hazards, emit| {
                    let product = one.clone().and_then(|one| product(one, group.rows, hazards));
                    product.map_or(Continue(()), |product| emit(&[product]))
                })
            }
            Self::Join { separator, all } => {
                let (separator, args) = (separator.map_or("", Text::as_str), args.len());
                let name = format!("string_join<{separator:?}{}>", if all { ", all" } else { "" });
                Fold::new(&name, bindings, move |group, _, emit| {
                    join(group.rows, separator, args, all, emit)
                })
            }
        };
        Aggregator::Fold(fold.versioned(args.len() as u64))
    }
}

fn product(one: Value, rows: Rows, hazards: &mut Hazards) -> Option<Value> {
    rows.iter()
        .try_fold(one, |product, row| BinaryOp::Multiply.apply(&product, row.last()?, hazards))
}

fn join(rows: Rows, separator: &str, args: usize, all: bool, emit: Emit) -> ControlFlow<()> {
    let mut emit_joined = |chosen: Vec<&&[Value]>| {
        emit(&[chosen.iter().filter_map(|row| row[args].as_str()).join(separator).as_str().into()])
    };
    if !all || args == 0 || rows.is_empty() {
        return emit_joined(rows.iter().collect());
    }
    // An odometer with one wheel for each distinct args tuple: there may be too many to recurse over.
    let slots: Vec<Rows> = rows.chunk_by(|a, b| a[..args] == b[..args]).collect();
    let mut choices = vec![0; slots.len()];
    loop {
        emit_joined(slots.iter().zip(&choices).map(|(slot, &choice)| &slot[choice]).collect())?;
        let Some(wheel) = (0..slots.len()).rfind(|&at| choices[at] + 1 < slots[at].len()) else {
            return Continue(());
        };
        choices[wheel] += 1;
        choices[wheel + 1..].fill(0);
    }
}
