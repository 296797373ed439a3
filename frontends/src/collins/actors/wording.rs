//! The groups of a proof, told as messages and without their stamps.

use tidelog_engine::{GroupProof, Value};

use super::inbox::{self, Effect};
use super::{NUMBER, stamp, waves};
use crate::Wording;

/// What stops any of the rules that deliver messages.
pub const OBSTACLE: &str = "the delivery of the messages, which gives no such row";

/// `None` unless `group` is one of those that deliver messages.
pub fn tell(group: &GroupProof) -> Option<Wording> {
    let rows = group.rows.iter().map(|(row, _)| &row[..]);
    let (claim, rows) = match (&*group.aggregator, &group.result[..]) {
        (waves::NAME, [_depth, admitted @ ..]) => {
            return Some(Wording::Through(rows.into_iter().position(|row| row == admitted)));
        }
        (inbox::NAME, result) => (effect(&group.key, result)?, rows.map(delivery).collect()),
        (NUMBER, [number, text]) => {
            let texts = rows.map(|row| Some(row.last()?.to_string()));
            (format!("{text} is printed as number {number}"), texts.collect::<Option<_>>())
        }
        _ => return None,
    };
    Some(Wording::Told { claim, rows: rows? })
}

fn address(module: &Value, id: &Value) -> String {
    format!("{}:{id}", module.plain_text())
}

fn effect(instance: &[Value], result: &[Value]) -> Option<String> {
    let ([module, id], [effect, .., text, value, payload]) = (instance, result) else {
        return None;
    };
    let is = |kind: Effect| *effect == kind.into();
    let deed = match () {
        () if is(Effect::Send) => format!("sends {payload} to {}", address(text, value)),
        () if is(Effect::Print) => format!("prints {text}"),
        () if is(Effect::State) => format!("ends in the state {payload}"),
        () if is(Effect::Error) => format!("fails on {payload}"),
        () => format!("makes the link {payload}"),
    };
    Some(format!("{} {deed}", address(module, id)))
}

fn delivery(row: &[Value]) -> Option<String> {
    let [message, module, id] = row.get(stamp::COLUMNS.len()..)? else { return None };
    Some(format!("{message} from {}", address(module, id)))
}
