//! The functions on strings that take more than a line.

use itertools::Itertools;
use tidelog_engine::{Hazards, Value};

fn offset(value: &Value) -> Option<usize> {
    value.as_i128()?.try_into().ok()
}

pub(super) fn char_at(args: &[Value], _: &mut Hazards) -> Option<Value> {
    args[0].as_str()?.chars().nth(offset(&args[1])?).map(Value::Char)
}

pub(super) fn substring(args: &[Value], _: &mut Hazards) -> Option<Value> {
    let text = args[0].as_str()?;
    let end = args.get(2).map_or(Some(text.len()), offset)?;
    text.get(offset(&args[1])?..end).map(Value::from)
}

pub(super) fn concat(args: &[Value], _: &mut Hazards) -> Option<Value> {
    Some(args.iter().map(Value::as_str).collect::<Option<String>>()?.as_str().into())
}

pub(super) fn replace(args: &[Value], _: &mut Hazards) -> Option<Value> {
    Some(args[0].as_str()?.replace(args[1].as_str()?, args[2].as_str()?).as_str().into())
}

pub(super) fn format(args: &[Value], _: &mut Hazards) -> Option<Value> {
    let pieces = args[0].as_str()?.split("{}");
    if pieces.clone().count() != args.len() {
        return None;
    }
    let fillings = args[1..].iter().map(Value::plain_text);
    Some(pieces.map(Into::into).interleave(fillings).collect::<String>().as_str().into())
}
