//! Checking that a property is written only to what is a shape at that time.

use itertools::Itertools;
use tidelog_engine::{Aggregator, RelationName, Term, Type};

use super::block::Block;
use super::writes::{Edit, Write, Writes};
use crate::Diagnostic;
use crate::hash::StableHash;
use crate::penrose::output::{
    Output, absent, constant, expr_of, exprs, group, grouped, joined, terms,
};

pub fn check(writes: &Writes, blocks: &[Block], out: &mut Output) {
    let edits = writes
        .edits
        .iter()
        .unique_by(|it| (it.block, it.slot.field, it.slot.key.clone(), it.after));
    for edit in edits {
        let (all, block) = (writes.of(edit.slot.field), &blocks[edit.block]);
        let (earlier, mut body) = (&all[..edit.after], block.runs.clone());
        let is_own = |write: &&Write| write.block == edit.block;
        match earlier.iter().filter(is_own).rfind(|write| write.key == edit.slot.key) {
            Some(last) if last.is_shape => continue,
            Some(_) => {}
            // Another variable may have the same object in this match or an earlier one.
            None if all.iter().filter(is_own).any(|it| it.is_shape && it.key != edit.slot.key) => {
                continue;
            }
            None => body.push(absent(
                shaped(edit, earlier, blocks, out),
                edit.slot.key.clone(),
                edit.span,
            )),
        }
        let message =
            format!("`{}` is not a shape here, so it has no properties", edit.slot.field.name);
        out.refuse(edit.content, Diagnostic::error(message).at(edit.span), constant(""), body);
    }
}

/// The keys for which the last of the `earlier` writes is a shape.
fn shaped(edit: &Edit, earlier: &[Write], blocks: &[Block], out: &mut Output) -> RelationName {
    let history = earlier.iter().fold(StableHash::default().text("shape"), |hash, it| {
        hash.number(it.content.finish() as usize)
    });
    let (mut namer, span) = (edit.slot.field.namer(history, blocks, out), edit.span);
    let (shaped, written) = (namer.name("shapes"), namer.name("writes"));
    let types = edit.slot.key.iter().map(|term| out.type_of(term)).collect_vec();
    if !out.internal(shaped, &types, span) {
        return shaped;
    }
    out.internal(written, &joined(types.clone(), [Type::U32, Type::Bool]), span);
    for (rank, write) in (0u32..).zip(earlier) {
        let row = joined(write.key.iter().map(expr_of), [constant(rank), constant(write.is_shape)]);
        out.rule(written, row, blocks[write.block].runs.clone(), write.span);
    }
    let key = out.vars(types);
    let last = grouped(written, key.len(), Aggregator::Max { values: 2 });
    let output = joined(terms(&key), [Term::Wildcard, Term::Const(true.into())]);
    out.rule(shaped, exprs(&key), vec![group(last, output, span)], span);
    shaped
}
