//! `eqrel`.

use tidelog_engine::{self as engine, Aggregator, BinaryOp, GroupBy, Term, Text, Type, Var};

use super::{Layout, Lowering, Pool, Reading};
use crate::common::builder::{atom, bind, exprs, group, grouped, terms, unwritten};
use crate::common::names;

impl Lowering<'_> {
    /// Keeps the least element of each element's class. Rules read that, and so does `.printsize`. All pairs
    /// are listed only for whoever asks for the relation itself.
    pub(super) fn keep_classes(&mut self, relation: Text) -> Layout {
        let (pool, written) =
            (self.pool(relation, "pairs", vec![Some(0), Some(1)]), self.span_of(relation));
        let (ty, span) = (self.schema.column_types(relation)[0], unwritten(written));
        let [a, b, least] = ["a", "b", "least"].map(|name| self.out.named(name, ty));
        let pair =
            |relation, first: Var, second: Var| atom(relation, terms(&[first, second]), span);
        let [offers, leaders] = ["offers", "classes"].map(|role| {
            self.out.table(names::shared(relation.as_str(), role), vec![a, least], written).name
        });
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
        self.out.rule(
            relation.as_str().into(),
            exprs(&[a, b]),
            vec![pair(leaders, a, least), pair(leaders, b, least)],
            written,
        );

        let [count, square, sum] = [(); 3].map(|()| self.out.var(Type::Usize));
        let name = |role| names::shared(relation.as_str(), role);
        let members = self.out.derived(
            name("members"),
            vec![least, a],
            vec![pair(leaders, a, least)],
            written,
        );
        let counting = group(members.grouped(1, Aggregator::Count), terms(&[least, count]), span);
        let squaring = bind(
            square,
            engine::Expr::binary(BinaryOp::Multiply, count.into(), count.into()),
            span,
        );
        let squares = self.out.derived(
            name("squares"),
            vec![least, square],
            vec![counting, squaring],
            written,
        );
        let summing =
            GroupBy { domain: Some(self.unit(written)), ..squares.grouped(0, Aggregator::Sum) };
        let size = self
            .out
            .derived(
                name("size"),
                vec![sum],
                vec![group(summing, vec![Term::Var(sum)], span)],
                written,
            )
            .name;
        Layout {
            outside: Some(Reading::Classes(leaders)),
            size: Some(size),
            ..self.pooled(relation, pool)
        }
    }

    /// Lists the pairs of a `relation` that depends on itself, by following the links that its rules derive. Within
    /// its own recursion the least element of a class would keep changing, and take back what has come of it.
    pub(super) fn close_by_links(&mut self, relation: Text) -> Layout {
        let (pool, span) =
            (self.pool(relation, "links", vec![Some(0), Some(1)]), self.span_of(relation));
        let (own, ty) = (relation.as_str().into(), self.schema.column_types(relation)[0]);
        let [a, b, c] = ["a", "b", "c"].map(|name| self.out.named(name, ty));
        let pair = |relation, first: Var, second: Var| {
            atom(relation, terms(&[first, second]), unwritten(span))
        };
        self.out.rule(pool.relation, exprs(&[b, a]), vec![pair(pool.relation, a, b)], span);
        self.out.rule(own, exprs(&[a, b]), vec![pair(pool.relation, a, b)], span);
        self.out.rule(own, exprs(&[a, c]), vec![pair(own, a, b), pair(pool.relation, b, c)], span);
        self.pooled(relation, pool)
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
