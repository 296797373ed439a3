//! Strata whose result depends on their rounds: those with `choice-domain`, subsumption or `.limitsize`.
//!
//! A recursive group-by is evaluated from the contents of the round before. So one round of Soufflé's is a
//! passage through up to three *layers* of group-bys, which every relation of the stratum has alike:
//!
//! 1. The first takes what the rules derive from the last layer, and all that the last layer holds. Under a
//!    choice it refuses the rows that clash with older or lesser ones.
//! 2. If there is a subsumption, the second takes the rows of the first, less the dominated ones. A mark stays,
//!    or else a row would come back, perhaps for ever, once the row that has replaced it is replaced in turn.
//! 3. If there is a limit, the third takes the rows of the one before, and a count of them is made beside it.
//!    The rules derive nothing once that count has reached the limit.
//!
//! Since the last layer feeds the first, a row stays when the rows that it came from are removed. The layers
//! are [in lockstep](Fold::in_lockstep), which keeps the engine from giving some rules more rounds than others.

use std::ops::ControlFlow;

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{Aggregator, BinaryOp, Fold, GroupBy, Text, Type, Value};

use super::scope::Scope;
use super::{Features, Layout, Lowering, Pool, Reading, RuleLowering};
use crate::common::builder::{compare, constant, exprs, group, grouped, terms, unwritten};
use crate::common::hash::StableHash;

impl Lowering<'_> {
    pub(super) fn in_rounds(
        &mut self,
        members: &[Text],
        is_recursive: bool,
        features: &Features,
    ) -> Vec<(Text, Layout)> {
        let has_subsumption = members.iter().any(|it| features.subsumed.contains(it));
        let has_limit =
            is_recursive && members.iter().any(|it| features.size_limits.contains_key(it));
        let layer = |pool: &Pool, keys: usize, fold: Fold| {
            let group_by = grouped(pool.relation, keys, Aggregator::Fold(fold.in_lockstep()));
            Reading::Layer(
                GroupBy { recursive: is_recursive, ..group_by },
                pool.columns.iter().flatten().copied().collect(),
            )
        };
        let (mut layouts, mut limits) = (Vec::new(), Vec::new());
        for &name in members {
            let (relation, types) = (&self.schema.relations[&name], self.schema.column_types(name));
            let (all, width) = ((0..types.len()).map(Some), types.len());
            // Rows can clash only if they agree in the columns that all keys have.
            let (shared, others): (Vec<_>, Vec<_>) =
                (0..width).partition(|it| relation.keys.iter().all(|key| key.contains(it)));
            let flag = (!others.is_empty()).then_some(None);
            let columns = shared
                .iter()
                .copied()
                .map(Some)
                .chain(flag)
                .chain(others.iter().copied().map(Some));
            let first = self.pool(name, "candidates", columns.collect());
            let mut last = layer(&first, shared.len(), choice(&relation.keys, &others, &types));
            let mut layout = self.pooled(name, first.clone());
            if has_subsumption {
                let marks = self.pool(name, "marks", all.clone().chain([None]).collect());
                self.pass_on(name, &last, &marks);
                if is_recursive && features.subsumed.contains(&name) {
                    let (row, span) = (self.row_of(name), self.span_of(name));
                    let removed = layer(&marks, width, by_mark(true)).literal(terms(&row), span);
                    self.out.rule(
                        marks.relation,
                        marks.row(&exprs(&row), true),
                        vec![removed],
                        span,
                    );
                }
                let survivors = layer(&marks, width, by_mark(false));
                layout.contest = Some((std::mem::replace(&mut last, survivors), marks));
            }
            if has_limit {
                let counted = self.pool(name, "counted", all.collect());
                self.pass_on(name, &last, &counted);
                last = layer(&counted, width, choice(&[], &[], &[]));
                let domain = Some(self.unit(self.span_of(name)));
                let count = GroupBy {
                    domain,
                    recursive: true,
                    ..grouped(counted.relation, 0, Aggregator::Count)
                };
                limits.extend(features.size_limits.get(&name).map(|&limit| (count, limit)));
            }
            if is_recursive {
                self.pass_on(name, &last, &first);
            }
            self.publish(name, &last);
            if relation.qualifiers.is_equivalence {
                self.close_by_rules(name, &last, &first);
            }
            layout.inside = Some(last);
            layouts.push((name, layout));
        }
        layouts.iter_mut().for_each(|it| it.1.limits.clone_from(&limits));
        layouts
    }

    /// Puts the rows of a layer of `relation` into `pool`, with a false flag: they are old, or not marked.
    fn pass_on(&mut self, relation: Text, layer: &Reading, pool: &Pool) {
        let (row, span) = (self.row_of(relation), self.span_of(relation));
        self.out.rule(
            pool.relation,
            pool.row(&exprs(&row), false),
            vec![layer.literal(terms(&row), span)],
            span,
        );
    }
}

impl RuleLowering<'_, '_> {
    /// Requires that the `count` of a relation's rows has not reached its `limit`.
    pub(super) fn require_room(&mut self, count: &GroupBy, limit: usize, scope: &mut Scope) {
        let (rows, span) = (self.program.out.var(Type::Usize), unwritten(self.rule.span));
        scope.add(group(count.clone(), terms(&[rows]), span));
        scope.add(compare(BinaryOp::Less, rows, constant(limit), span));
    }
}

/// Takes each row in order, unless it agrees on one of the `keys` with a row that it has taken. A row is a flag,
/// which puts the old ones first, and the `columns`. Without columns, a group just has one empty result.
fn choice(keys: &[Vec<usize>], columns: &[usize], types: &[Type]) -> Fold {
    let places = |key: &Vec<usize>| columns.iter().positions(|it| key.contains(it)).collect_vec();
    let (keys, results) =
        (keys.iter().map(places).collect_vec(), columns.iter().map(|&it| types[it]).collect_vec());
    let version = StableHash::default().text(&format!("{keys:?}")).finish();
    let fold = Fold::new("choice", &results, move |group, _, emit| {
        let mut taken: HashSet<(usize, Vec<&Value>)> = HashSet::default();
        for row in group.rows.iter().map(|it| it.get(1..).unwrap_or_default()) {
            if keys.iter().all(Vec::is_empty) {
                return emit(row);
            }
            let own = keys
                .iter()
                .map(|key| key.iter().map(|&it| &row[it]).collect())
                .enumerate()
                .collect_vec();
            if !own.iter().any(|it| taken.contains(it)) {
                taken.extend(own);
                emit(row)?;
            }
        }
        ControlFlow::Continue(())
    });
    fold.versioned(version)
}

/// Has one empty result for a group in which some flag is true, or else for one in which none is.
fn by_mark(is_marked: bool) -> Fold {
    let name = if is_marked { "dominated" } else { "not_dominated" };
    Fold::new(name, &[], move |group, _, emit| {
        match group.rows.iter().any(|it| it[0] == Value::Bool(true)) == is_marked {
            true => emit(&[]),
            false => ControlFlow::Continue(()),
        }
    })
}
