//! A row of a saved session: a JSON array of `kind:text` tokens, in postfix order.
//!
//! `["u8:1", "atom:a", "bool:true", "list:2"]` is the row `(1, [:a, true])`. Unlike plain JSON this
//! keeps the type of each number in an `Any` column, and reading it needs no recursion.

use std::sync::Arc;

use itertools::Itertools;
use tidelog_engine::{Compound, Type, Value};

pub(super) fn encode(row: &[Value]) -> Vec<String> {
    let (mut tokens, mut waiting) = (Vec::new(), row.to_vec());
    while let Some(value) = waiting.pop() {
        tokens.push(match value {
            Value::Atom(name) => format!("atom:{name}"),
            Value::Opaque(description) => format!("opaque:{description}"),
            Value::List(items) => {
                waiting.extend_from_slice(&items);
                format!("list:{}", items.len())
            }
            Value::Map(entries) => {
                waiting.extend(entries.iter().flat_map(|(key, value)| [key, value]).cloned());
                format!("map:{}", entries.len())
            }
            Value::Record(tag, fields) => {
                waiting.extend_from_slice(&fields);
                format!("record:{}:{tag}", fields.len())
            }
            Value::Compound(compound) => {
                waiting.extend(compound.fields());
                let count = compound.fields().len();
                compound
                    .tag()
                    .map_or(format!("tuple:{count}"), |tag| format!("compound:{count}:{tag}"))
            }
            scalar => format!("{}:{}", scalar.ty(), scalar.plain_text()),
        });
    }
    tokens.reverse();
    tokens
}

pub(super) fn decode(tokens: &[String]) -> Option<Vec<Value>> {
    // Each value with its levels.
    let mut stack: Vec<(Value, usize)> = Vec::new();
    for token in tokens {
        let ((kind, text), mut levels) = (token.split_once(':')?, 0);
        let mut take = |count: &str, each: usize| {
            let count = count.parse::<usize>().ok()?.checked_mul(each)?;
            let (parts, depths): (Vec<_>, Vec<_>) =
                stack.drain(stack.len().checked_sub(count)?..).unzip();
            levels = 1 + depths.into_iter().max().unwrap_or(0);
            (levels <= Value::DEEPEST).then_some(parts)
        };
        let value = match kind {
            "atom" => Value::Atom(text.into()),
            "opaque" => Value::Opaque(text.into()),
            "list" => Value::list(take(text, 1)?),
            "map" => Value::Map(Arc::new(take(text, 2)?.into_iter().tuples().collect())),
            "record" => {
                let (count, tag) = text.split_once(':')?;
                Value::Record(tag.into(), take(count, 1)?.into())
            }
            "tuple" => Compound::new(None, &take(text, 1)?)?.into(),
            "compound" => {
                let (count, tag) = text.split_once(':')?;
                Compound::new(Some(tag.into()), &take(count, 1)?)?.into()
            }
            scalar => Value::parse(Type::named(scalar)?, text)?,
        };
        let levels = if matches!(value, Value::Compound(_)) { 0 } else { levels };
        stack.push((value, levels));
    }
    Some(stack.into_iter().map(|(value, _)| value).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_value_reads_back() {
        let sample = |ty| match ty {
            Type::Bool => "true",
            Type::DateTime => "2021-03-04 03:06:07.000000001 UTC",
            Type::Duration => "R-14MO -PT1.000000001S",
            Type::Entity => "entity(0x1f)",
            Type::String | Type::Symbol => "list:1\n",
            _ => "7",
        };
        let scalars = Type::ALL.iter().map(|&ty| Value::parse(ty, sample(ty)).unwrap());
        let scalars = Value::list(scalars);
        let map = [(Value::Atom("a:b".into()), Value::list([])), (1u8.into(), scalars.clone())];
        let record = Value::Record("t:1".into(), [Value::Map(Arc::new(map.into()))].into());
        let end = Compound::new(Some("t:1".into()), std::slice::from_ref(&scalars));
        let deep = (0..3 * Value::DEEPEST).fold(end, |it, _| Compound::new(None, &[it?.into()]));
        let row = vec![deep.unwrap().into(), record, Value::Opaque("?".into()), scalars];
        assert_eq!(decode(&encode(&row)), Some(row));
    }

    #[test]
    fn a_value_too_deep_to_drop_is_refused() {
        let nested =
            |levels: usize| [vec!["u8:1".to_owned()], vec!["list:1".to_owned(); levels]].concat();
        assert!(decode(&nested(Value::DEEPEST)).is_some());
        assert!(decode(&nested(1_000_000)).is_none());
    }
}
