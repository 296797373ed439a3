//! `eqrel`.

use tidelog_engine::{
    self as engine, Aggregator, BinaryOp, GroupBy, RelationName, Term, Text, Type, Var,
};

use super::{Layout, Lowering, Pool, Reading};
use crate::common::builder::{
    absent, atom, bind, compare, exprs, group, grouped, terms, unwritten,
};
use crate::common::names;

impl Lowering<'_> {
    /// Keeps the class of each element. Rules read that, and so does `.printsize`. All pairs are listed only for
    /// whoever asks for the relation itself.
    pub(super) fn keep_classes(&mut self, relation: Text, is_recursive: bool) -> Layout {
        let (pool, written) =
            (self.pool(relation, "pairs", vec![Some(0), Some(1)]), self.span_of(relation));
        let ty = self.schema.column_types(relation)[0];
        let vars @ [a, b, leader] = ["a", "b", "leader"].map(|name| self.out.named(name, ty));
        let name = names::shared(relation.as_str(), "classes");
        let leaders = self.out.table(name, vec![a, leader], written).name;
        let labels = if is_recursive {
            Some(self.lead_by_labels(relation, &pool, leaders, vars))
        } else {
            self.lead_by_least(relation, &pool, leaders, vars);
            None
        };
        let classes = Reading::Classes { leaders, labels };
        let ends = [a, b].map(|end| classes.literal(terms(&[end, leader]), unwritten(written)));
        self.out.rule(relation.as_str().into(), exprs(&[a, b]), ends.into(), written);
        Layout {
            inside: Some(classes.clone()),
            outside: Some(classes),
            size: Some(self.count_pairs(relation, leaders, [a, leader])),
            ..self.pooled(relation, pool)
        }
    }

    /// Makes the least element of each class its leader. That is a graph search, which an edit only repairs.
    fn lead_by_least(
        &mut self,
        relation: Text,
        pool: &Pool,
        leaders: RelationName,
        [a, b, least]: [Var; 3],
    ) {
        let written = self.span_of(relation);
        let pair = |relation, first: Var, second: Var| {
            atom(relation, terms(&[first, second]), unwritten(written))
        };
        let name = names::shared(relation.as_str(), "offers");
        let offers = self.out.table(name, vec![a, least], written).name;
        for link in [pair(pool.relation, a, b), pair(pool.relation, b, a)] {
            self.out.rule(offers, exprs(&[a, a]), vec![link.clone()], written);
            self.out.rule(offers, exprs(&[b, least]), vec![pair(leaders, a, least), link], written);
        }
        let least_offer =
            GroupBy { recursive: true, ..grouped(offers, 1, Aggregator::Min { values: 1 }) };
        self.out.rule(
            leaders,
            exprs(&[a, least]),
            vec![group(least_offer, terms(&[a, least]), written)],
            written,
        );
    }

    /// Gives the labels of a `relation` that depends on itself. Within its own recursion the least element of a class
    /// would keep changing, and take back what has come of it. The leader is the label that has no other.
    fn lead_by_labels(
        &mut self,
        relation: Text,
        pool: &Pool,
        leaders: RelationName,
        [a, b, label]: [Var; 3],
    ) -> GroupBy {
        let (written, span) = (self.span_of(relation), unwritten(self.span_of(relation)));
        let labels =
            GroupBy { recursive: true, ..grouped(pool.relation, 0, Aggregator::Components) };
        let labelled =
            |element: Var, label: Var| group(labels.clone(), terms(&[element, label]), span);
        let has_other = vec![labelled(a, b), compare(BinaryOp::NotEqual, a, b, span)];
        let name = names::shared(relation.as_str(), "led");
        let led = self.out.derived(name, vec![a], has_other, written).name;
        let body = vec![labelled(a, label), absent(led, terms(&[label]), span)];
        self.out.rule(leaders, exprs(&[a, label]), body, written);
        labels
    }

    /// A relation whose only row is the sum of the squares of the sizes of the classes.
    fn count_pairs(
        &mut self,
        relation: Text,
        leaders: RelationName,
        [a, leader]: [Var; 2],
    ) -> RelationName {
        let (written, span) = (self.span_of(relation), unwritten(self.span_of(relation)));
        let [count, square, sum] = [(); 3].map(|()| self.out.var(Type::Usize));
        let name = |role| names::shared(relation.as_str(), role);
        let members = self.out.derived(
            name("members"),
            vec![leader, a],
            vec![atom(leaders, terms(&[a, leader]), span)],
            written,
        );
        let counting = group(members.grouped(1, Aggregator::Count), terms(&[leader, count]), span);
        let squaring = bind(
            square,
            engine::Expr::binary(BinaryOp::Multiply, count.into(), count.into()),
            span,
        );
        let squares = self.out.derived(
            name("squares"),
            vec![leader, square],
            vec![counting, squaring],
            written,
        );
        let summing =
            GroupBy { domain: Some(self.unit(written)), ..squares.grouped(0, Aggregator::Sum) };
        let body = vec![group(summing, vec![Term::Var(sum)], span)];
        self.out.derived(name("size"), vec![sum], body, written).name
    }

    /// Closes `relation` under symmetry and transitivity by rules that read its last layer, and fill its first.
    pub(super) fn close_by_rules(&mut self, relation: Text, last: &Reading, first: &Pool) {
        let (ty, span) = (self.schema.column_types(relation)[0], self.span_of(relation));
        let [a, b, c] = ["a", "b", "c"].map(|name| self.out.named(name, ty));
        let pair = |first: Var, second: Var| last.literal(terms(&[first, second]), span);
        for (head, body) in [([b, a], vec![pair(a, b)]), ([a, c], vec![pair(a, b), pair(b, c)])] {
            self.out.rule(first.relation, first.row(&exprs(&head), true), body, span);
        }
    }
}
