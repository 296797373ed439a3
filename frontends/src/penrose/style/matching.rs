//! A header becomes a join, a group-by that picks each match's representative, and for a collector
//! a group-by over the matches.
//!
//! Positions are joined in only by internal relations, which are evaluated only if something reads
//! them. So a selector whose order nothing depends on is a plain join of the user's relations.

use itertools::Itertools;
use tidelog_engine::{Aggregator, Fold, Type, Value, Var, Visibility};

use super::block::{Block, BlockKind, Collection, Subject};
use super::candidates::Candidates;
use super::header::{Pattern, Variable};
use crate::common::builder::{Body, ProgramBuilder, atom, exprs, group, joined, terms};
use crate::common::hash::StableHash;
use crate::common::names::Namer;
use crate::penrose::schema::Schema;

pub fn translate<'a>(
    pattern: &Pattern<'a, '_>,
    number: usize,
    content: StableHash,
    schema: &Schema,
    out: &mut ProgramBuilder,
) -> Block<'a> {
    let (span, mut namer) = (pattern.header.span, out.prefixes.namer("match", content));
    let candidates = Candidates::new(pattern, schema, out);
    let (relation, has_duplicates) =
        (format!("match_{number}").as_str().into(), pattern.has_duplicates());
    let mut matches = joined(candidates.conditions.clone(), candidates.ranks.clone());
    if has_duplicates {
        matches = vec![candidates.representatives(pattern, matches, &mut namer, out)];
    }
    let visible = match pattern.header.into {
        Some(_) => pattern.declared(&pattern.header.foreach),
        None => pattern.variables.clone(),
    };
    let mut block = Block {
        kind: BlockKind::Numbered(number),
        names: visible
            .iter()
            .map(|it| (it.name.text, Subject::variable(it.sort, it.var)))
            .collect(),
        quoted: visible.iter().filter(|it| it.is_quoted).map(|it| it.name.text).collect(),
        key: visible.iter().map(|it| it.var).collect(),
        is_repeatable: pattern.header.is_repeatable,
        order: candidates.order,
        content,
        span,
        ..Block::default()
    };
    let (columns, body) = if let Some(into) = pattern.header.into {
        let member = pattern.declared(&pattern.header.subjects)[0];
        let (list, body) = collect(&mut block, into.text, member, matches, &mut namer, out);
        (joined(block.key.clone(), [list]), body)
    } else {
        block.names.extend(candidates.aliases.into_iter().map(|(name, fact)| (name.text, fact)));
        block.ordered_runs =
            vec![out.derived(namer.name("matches"), block.order.clone(), matches, span).atom(span)];
        block.runs = match candidates.has_symmetric_alias {
            true => block.ordered_runs.clone(),
            false => vec![atom(relation, terms(&block.key), span)],
        };
        // The conditions are repeated beside the representatives, for `:why` and `:whynot` to name.
        let chosen = block.ordered_runs.iter().filter(|_| has_duplicates).cloned();
        (block.key.clone(), joined(candidates.conditions, chosen))
    };
    out.declare(relation, out.columns(&columns), Visibility::Shown, span);
    out.rule(relation, exprs(&columns), body, span);
    block
}

/// Groups the `matches`, and gives the list of each group's members.
fn collect<'a>(
    block: &mut Block<'a>,
    name: &'a str,
    member: Variable,
    matches: Body,
    namer: &mut Namer,
    out: &mut ProgramBuilder,
) -> (Var, Body) {
    let (span, keys) = (block.span, block.key.len());
    let within = block.order.iter().copied().filter(|var| !block.key.contains(var)).collect_vec();
    let columns = joined(block.key.clone(), within.clone());
    let matches = out.derived(namer.name("matches"), columns.clone(), matches, span);
    // A group-by would run the join of an internal relation again for itself.
    let rows = out.derived(namer.name("members"), columns, vec![matches.atom(span)], span);
    let result = |aggregator, results: &[Var]| {
        vec![group(rows.grouped(keys, aggregator), joined(terms(&block.key), terms(results)), span)]
    };
    let column =
        within.iter().position(|&var| var == member.var).expect("every variable is ordered");
    let members = Fold::new("collect", &[Type::Any], move |group, _, emit| {
        emit(&[Value::list(group.rows.iter().map(|row| row[column].clone()))])
    });
    let (size, list) = (out.named("size", Type::Usize), out.named(name, Type::Any));
    let list = (list, result(Aggregator::Fold(members.versioned(column as u64)), &[list]));
    let (runs, first) = (
        result(Aggregator::Count, &[size]),
        result(Aggregator::Min { values: within.len() }, &within),
    );
    (block.runs, block.ordered_runs) = (runs, first);
    let member = Subject::variable(member.sort, member.var);
    block.collection = Some(Collection { name, member, matches, size, list: list.clone() });
    list
}
