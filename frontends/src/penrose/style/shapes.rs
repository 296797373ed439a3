//! Checking that a property is written only to what is a shape at that time.

use std::ops::ControlFlow;

use itertools::Itertools;
use tidelog_engine::{Aggregator, Fold, Literal, RelationName, Term, Type};

use super::block::Block;
use super::writes::{PropertyWrite, Write, Writes};
use crate::Diagnostic;
use crate::common::builder::{
    ProgramBuilder, absent, constant, expr_of, exprs, group, grouped, joined, terms,
};
use crate::common::hash::StableHash;

pub fn check(writes: &Writes, blocks: &[Block], out: &mut ProgramBuilder) {
    let edits = writes
        .edits
        .iter()
        .unique_by(|it| (it.block, it.slot.field, it.slot.key.clone(), it.after));
    for edit in edits {
        let (all, block) = (writes.of(edit.slot.field), &blocks[edit.block]);
        let own = all.iter().enumerate().filter(|(_, write)| write.block == edit.block);
        let earlier = &all[..all.partition_point(|write| write.block < edit.block)];
        let unshaped = |out: &mut ProgramBuilder| {
            absent(shaped(edit, earlier, blocks, out), edit.slot.key.clone(), edit.span)
        };
        // Only in a repeatable block can two variables of one match be the same object.
        let may_meet = |write: &Write| block.is_repeatable || write.key == edit.slot.key;
        let last = own.clone().rfind(|&(number, write)| number < edit.after && may_meet(write));
        let bodies = match last.map(|it| it.1).filter(|write| write.key == edit.slot.key) {
            Some(last) if last.is_shape => continue,
            Some(_) => vec![block.runs.clone()],
            None if own.clone().next().is_none() => {
                vec![joined(block.runs.clone(), [unshaped(out)])]
            }
            // Another variable or another match may write to the same slot first.
            None => {
                let [first, misplaced] = mistakes(edit, own, blocks, out);
                vec![vec![first, unshaped(out)], vec![misplaced]]
            }
        };
        for body in bodies {
            let name = edit.slot.field.name;
            let message = format!("`{name}` is not a shape here, so it has no properties");
            out.refuse(edit.content, Diagnostic::error(message).at(edit.span), constant(""), body);
        }
    }
}

/// Finds the slots in which `edit` meets no shape, by going through it and the `writes` of its block in the
/// order of match and statement. It gives two literals. The first holds where the edit comes before all those
/// writes, so that earlier blocks decide. The second holds where the write just before it is no shape.
fn mistakes<'w>(
    edit: &PropertyWrite,
    writes: impl Iterator<Item = (usize, &'w Write)>,
    blocks: &[Block],
    out: &mut ProgramBuilder,
) -> [Literal; 2] {
    let (block, PropertyWrite { slot, span, .. }) = (&blocks[edit.block], edit);
    let events = slot.field.namer(edit.content.number(edit.after), blocks, out).name("events");
    let key_types = slot.key.iter().map(|term| out.type_of(term));
    let order_types = block.order.iter().map(|&var| out.variables.ty(var));
    let types = key_types.chain(order_types).chain([Type::Usize, Type::Bool]).collect_vec();
    out.internal(events, &types, *span);
    // Writes get odd numbers and the edit an even one. That sorts it between two writes, and lets the fold
    // tell it from them.
    let writes = writes.map(|(number, write)| (&write.key, 2 * number + 1, write.is_shape));
    for (key, place, is_shape) in writes.chain([(&slot.key, 2 * edit.after, false)]) {
        let row = key.iter().map(expr_of).chain(exprs(&block.order));
        let row = joined(row, [constant(place), constant(is_shape)]);
        out.rule(events, row, block.ordered_runs.clone(), *span);
    }
    let judge = Fold::new("misplaced_edit", &[Type::Bool], |group, _, emit| {
        let mut is_shape = None;
        for row in group.rows {
            let [.., place, shape] = row else { continue };
            if place.as_i128().is_some_and(|place| place % 2 == 1) {
                is_shape = shape.as_bool();
            } else if is_shape != Some(true) {
                emit(&[is_shape.is_none().into()])?;
            }
        }
        ControlFlow::Continue(())
    });
    let mistakes = grouped(events, slot.key.len(), Aggregator::Fold(judge));
    [true, false].map(|is_first| {
        group(mistakes.clone(), joined(slot.key.clone(), [Term::Const(is_first.into())]), *span)
    })
}

/// The keys for which the last of the `earlier` writes is a shape.
fn shaped(
    edit: &PropertyWrite,
    earlier: &[Write],
    blocks: &[Block],
    out: &mut ProgramBuilder,
) -> RelationName {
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
