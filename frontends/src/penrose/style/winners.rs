//! Which of the writes to a slot gives it its value. The last block wins, and within a block the last match.
//!
//! That depends on the matches alone, so it is decided before any value is computed.

use itertools::Itertools;
use tidelog_engine::{Aggregator, Literal, Term, Type, Var};

use super::block::Block;
use super::formula::Input;
use super::writes::{Field, Write};
use crate::common::builder::{
    Body, ProgramBuilder, constant, expr_of, exprs, group, grouped, joined, terms, unwritten,
};
use crate::common::hash::StableHash;

/// A write, with a body that holds for the runs in which it has the last word.
pub struct Winner<'w> {
    pub write: &'w Write,
    pub body: Body,
}

/// The `writes` to `field` that may be the last, each with the condition under which it is. One that a later
/// statement of its own block always replaces is left out.
pub fn winners<'w>(
    field: Field,
    writes: &'w [Write],
    blocks: &[Block],
    out: &mut ProgramBuilder,
) -> Vec<Winner<'w>> {
    let mut kept = writes.iter().rev().unique_by(|write| (write.block, &write.key)).collect_vec();
    kept.reverse();
    let by_block = kept.chunk_by(|a, b| a.block == b.block).collect_vec();
    let mut winners = Vec::new();
    for (rank, &rivals) in (0u32..).zip(&by_block) {
        let block = &blocks[rivals[0].block];
        for (statement, &write) in (0u32..).zip(rivals) {
            let mut body = block.runs.clone();
            if rivals.len() > 1 || !is_same_in_every_run(write, block) {
                body.push(last_in_block(field, write, statement, blocks, out));
            }
            if by_block.len() > 1 {
                body.push(last_block(field, write, rank, blocks, out));
            }
            winners.push(Winner { write, body });
        }
    }
    winners
}

/// Whether all runs that write to one slot write the same, so that their order does not matter.
fn is_same_in_every_run(write: &Write, block: &Block) -> bool {
    let is_in_key = |var: Var| write.key.contains(&Term::Var(var));
    let mut inputs = write.formula.iter().flat_map(|formula| &formula.inputs);
    block.key.iter().copied().all(is_in_key)
        || inputs.all(|(input, _)| match input {
            Input::Read(slot) => slot.key.iter().filter_map(Term::var).all(is_in_key),
            Input::Given(expr) => expr.vars().into_iter().all(is_in_key),
            other => *other == Input::Total,
        })
}

fn last_in_block(
    field: Field,
    write: &Write,
    statement: u32,
    blocks: &[Block],
    out: &mut ProgramBuilder,
) -> Literal {
    let (block, span) = (&blocks[write.block], write.span);
    let rows = field.namer(block.content, blocks, out).name("writes");
    let place = joined(terms(&block.order), [Term::Const(statement.into())]);
    let row = joined(write.key.clone(), place);
    out.internal(rows, &row.iter().map(|term| out.type_of(term)).collect_vec(), span);
    let head = write.key.iter().map(expr_of).chain(exprs(&block.order));
    out.rule(rows, joined(head, [constant(statement)]), block.ordered_runs.clone(), span);
    group(
        grouped(rows, write.key.len(), Aggregator::Max { values: block.order.len() + 1 }),
        row,
        unwritten(span),
    )
}

fn last_block(
    field: Field,
    write: &Write,
    rank: u32,
    blocks: &[Block],
    out: &mut ProgramBuilder,
) -> Literal {
    let (rows, span) = (field.namer(StableHash::default(), blocks, out).name("blocks"), write.span);
    out.internal(rows, &joined(write.key.iter().map(|term| out.type_of(term)), [Type::U32]), span);
    let head = joined(write.key.iter().map(expr_of), [constant(rank)]);
    out.rule(rows, head, blocks[write.block].runs.clone(), span);
    let last = grouped(rows, write.key.len(), Aggregator::Max { values: 1 });
    group(last, joined(write.key.clone(), [Term::Const(rank.into())]), unwritten(span))
}
