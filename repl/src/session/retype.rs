//! Carrying facts over to a program in which their columns have other types.
//!
//! No stated value may change on the way, and no retracted fact may come back.

use std::collections::{HashMap, HashSet};

use itertools::Itertools;
use tidelog_engine::{RelationName, Table, Type, Value};
use tidelog_frontends::Diagnostic;

use super::convert;
use crate::definition::Definition;
use crate::save::Edits;
use crate::statements::spell_fact;
use crate::{Error, Relation, Result};

/// The stated facts of a relation in `definition`, after `edits` whose columns may differ.
pub(super) fn carry_over(
    name: RelationName,
    edits: Edits,
    definition: &Definition,
) -> Result<Table> {
    let mut stated = definition.base(name)?;
    let (inserted, misfit) = convert::table(edits.inserted, stated.types());
    if let Some(row) = misfit {
        let (fact, schema) = (spell_fact(name, &row), schema(name, definition));
        let message = format!("the inserted fact `{fact}` would not fit `{schema}`");
        return Err(refusal(message, name, "retract it first, "));
    }
    if edits.retracted.types() != stated.types() {
        stated = without_retracted(name, &stated, &edits.retracted, definition)?;
    } else if !edits.retracted.is_empty() {
        stated = stated.without(&edits.retracted);
    }
    stated.append(inserted);
    Ok(stated)
}

fn without_retracted(
    name: RelationName,
    base: &Table,
    retracted: &Table,
    definition: &Definition,
) -> Result<Table> {
    let types = common_types(retracted.types(), base.types());
    let (mut gone, mut changed) = (HashSet::new(), HashMap::new());
    for old in retracted.rows() {
        match convert::row(&old, &types) {
            Some(row) => _ = gone.insert(row),
            None => changed.extend(nearest(&old, &types).map(|row| (row, old))),
        }
    }
    if gone.is_empty() && changed.is_empty() {
        return Ok(base.clone());
    }
    let mut kept = Table::new(base.types().iter().copied());
    for row in base.rows() {
        let known_as = nearest(&row, &types).unwrap_or_default();
        if let Some(old) = changed.get(&known_as) {
            let (old, new, schema) =
                (spell_fact(name, old), spell_fact(name, &row), schema(name, definition));
            let message =
                format!("the retracted fact `{old}` would come back as `{new}` in `{schema}`");
            return Err(refusal(message, name, "insert it again first, "));
        }
        if !gone.contains(&known_as) {
            kept.push(&row).expect("the same shape");
        }
    }
    Ok(kept)
}

/// Fails if the texts of `old` are all in `new`, and inference has changed a fact that they state.
pub(super) fn check_written_facts(
    name: RelationName,
    old: &Definition,
    new: &Definition,
) -> Result<()> {
    let (old_units, new_units) = (old.recipe.units(), new.recipe.units());
    if !new.compiled.has_inferred_types(name)
        || !new_units.iter().take(old_units.len()).eq(old_units)
    {
        return Ok(());
    }
    let (before, after) = (old.base(name)?, new.base(name)?);
    let types = common_types(before.types(), after.types());
    let after: HashSet<_> = after.rows().filter_map(|row| nearest(&row, &types)).collect();
    let is_changed =
        |row: &Vec<Value>| convert::row(row, &types).is_none_or(|it| !after.contains(&it));
    let Some(row) = before.rows().find(is_changed) else { return Ok(()) };
    let (fact, schema) = (spell_fact(name, &row), schema(name, new));
    Err(refusal(format!("the fact `{fact}` would not keep its value in `{schema}`"), name, ""))
}

/// The types in which rows from before and after a change are compared. These are the `new` types, except
/// where an `f32` has become an `f64`. The text or file may have more digits than the `f32` kept, so the `f64`
/// would differ from it. Such a column is compared as `f32`.
fn common_types(old: &[Type], new: &[Type]) -> Vec<Type> {
    let was_f32 = |column| old.get(column) == Some(&Type::F32);
    let common = |(column, &ty)| if ty == Type::F64 && was_f32(column) { Type::F32 } else { ty };
    new.iter().enumerate().map(common).collect_vec()
}

/// What the text of `row` is read as in columns of these `types`.
fn nearest(row: &[Value], types: &[Type]) -> Option<Vec<Value>> {
    let value = |(value, &ty): (&Value, _)| match value.fits(ty) {
        true => Some(value.clone()),
        false => Value::parse(ty, &value.plain_text()),
    };
    row.iter().zip(types).map(value).collect::<Option<_>>().filter(|_| row.len() == types.len())
}

fn schema(name: RelationName, definition: &Definition) -> Relation {
    let name = name.stating().unwrap_or(name);
    Relation::new(name.as_str(), &definition.program().relations[&name])
}

/// `way_out` opens the list of what the user can do.
fn refusal(message: String, name: RelationName, way_out: &str) -> Error {
    let name = name.stating().unwrap_or(name);
    let help = format!(
        "{way_out}cast with `as` where another type is needed, or declare the columns of `{name}`"
    );
    Error::plain(Diagnostic::error(message).help(help))
}
