//! Choosing how each relation is kept.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use tidelog_engine::{Aggregator, Column, GroupBy, RelationName, Span, Text, Var, Visibility};

use super::best::Best;
use super::{Layout, Layouts, Lowering, Pool, Reading};
use crate::common::builder::{atom, exprs, grouped, terms};
use crate::common::names;
use crate::souffle::strata::Strata;

/// What the clauses and directives say of the relations, beyond their declarations.
#[derive(Default)]
pub struct Features {
    /// The relations that have a subsumption, other than one that is a [`Best`].
    pub subsumed: HashSet<Text>,
    pub best: HashMap<Text, Best>,
    pub size_limits: HashMap<Text, usize>,
}

/// Adds what the relations of the `strata` need beside their own rules, unless they are `left_out`.
pub fn lay_out(
    lowering: &mut Lowering<'_>,
    strata: &Strata,
    features: &Features,
    left_out: &HashSet<Text>,
) -> Layouts {
    let (schema, mut layouts) = (lowering.schema, Layouts::default());
    for members in strata.members.iter().filter(|it| !left_out.contains(&it[0])) {
        let is_recursive = strata.is_recursive(members[0]);
        let has_rounds = |name: &Text| {
            !schema.relations[name].keys.is_empty()
                || features.subsumed.contains(name)
                || is_recursive && features.size_limits.contains_key(name)
        };
        if members.iter().any(has_rounds) {
            layouts.extend(lowering.in_rounds(members, is_recursive, features));
            continue;
        }
        for &name in members {
            match (features.best.get(&name), schema.relations[&name].qualifiers.is_equivalence) {
                (Some(best), _) => {
                    _ = layouts.insert(name, lowering.keep_best(name, best, is_recursive))
                }
                (_, true) => _ = layouts.insert(name, lowering.keep_classes(name, is_recursive)),
                _ => {}
            }
        }
    }
    layouts
}

impl Lowering<'_> {
    pub(super) fn span_of(&self, relation: Text) -> Span {
        self.schema.relations[&relation].name.span
    }

    /// A variable for each column of `relation`.
    pub(super) fn row_of(&mut self, relation: Text) -> Vec<Var> {
        let columns = self.schema.relations[&relation].columns.iter();
        columns
            .map(|&(name, kind)| self.out.named(name.as_str(), self.schema.types.column(kind)))
            .collect()
    }

    /// Declares an internal relation with these `columns` of `relation`.
    pub(super) fn pool(&mut self, relation: Text, role: &str, columns: Vec<Option<usize>>) -> Pool {
        let (types, name) =
            (self.schema.column_types(relation), names::shared(relation.as_str(), role));
        let types = columns
            .iter()
            .map(|it| it.map_or(tidelog_engine::Type::Bool, |column| types[column]))
            .collect_vec();
        self.out.internal(name, &types, self.span_of(relation));
        Pool { relation: name, columns }
    }

    /// The layout of a relation whose rules and facts go into `pool`, and whose own rows come from elsewhere.
    pub(super) fn pooled(&mut self, relation: Text, pool: Pool) -> Layout {
        let (row, span) = (self.row_of(relation), self.span_of(relation));
        // It is a relation of the user's, so that a session can edit and save its facts.
        let mut names =
            std::iter::successors(Some(format!("{relation}.stated")), |it| Some(format!("{it}_")));
        let stated = RelationName::new(
            &names
                .find(|it| !self.schema.relations.contains_key(&Text::new(it)))
                .unwrap_or_default(),
        );
        let columns: Vec<Column> = self.out.columns(&row);
        self.out.declare(stated, columns, Visibility::Hidden, span);
        self.out.rule(
            pool.relation,
            pool.row(&exprs(&row), true),
            vec![atom(stated, terms(&row), span)],
            span,
        );
        Layout { stated: Some(stated), pool: Some(pool), ..Layout::default() }
    }

    /// Gives `relation` the rows that `reading` has.
    pub(super) fn publish(&mut self, relation: Text, reading: &Reading) {
        let (row, span) = (self.row_of(relation), self.span_of(relation));
        self.out.rule(
            relation.as_str().into(),
            exprs(&row),
            vec![reading.literal(terms(&row), span)],
            span,
        );
    }

    fn keep_best(&mut self, relation: Text, best: &Best, is_recursive: bool) -> Layout {
        let order =
            best.keys.iter().chain(&best.others).chain([&best.value]).copied().collect_vec();
        let pool = self.pool(relation, "candidates", order.iter().copied().map(Some).collect());
        let aggregator = if best.greatest_wins {
            Aggregator::Max { values: 1 }
        } else {
            Aggregator::Min { values: 1 }
        };
        let group_by = GroupBy {
            recursive: is_recursive,
            ..grouped(pool.relation, best.keys.len(), aggregator)
        };
        self.publish(relation, &Reading::Layer(group_by, order));
        Layout { best: is_recursive.then_some(best.value), ..self.pooled(relation, pool) }
    }
}
