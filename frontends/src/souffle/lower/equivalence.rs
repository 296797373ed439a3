//! `eqrel`.

use tidelog_engine::{self as engine, Aggregator, BinaryOp, GroupBy, Term, Text, Type, Var};

use super::{Layout, Lowering, Reading};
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

    /// Closes `relation` under symmetry and transitivity by rules. Within its own recursion the least element
    /// of a class would keep changing, and take back what has been derived from it.
    pub(super) fn close_by_rules(&mut self, relation: Text, layout: &Layout) {
        let (ty, span) = (self.schema.column_types(relation)[0], self.span_of(relation));
        let reading = layout.inside.clone().unwrap_or(Reading::Relation(relation.as_str().into()));
        let [a, b, c] = ["a", "b", "c"].map(|name| self.out.named(name, ty));
        let pair = |first: Var, second: Var| reading.literal(terms(&[first, second]), span);
        for (head, body) in [([b, a], vec![pair(a, b)]), ([a, c], vec![pair(a, b), pair(b, c)])] {
            match &layout.pool {
                Some(pool) => {
                    self.out.rule(pool.relation, pool.row(&exprs(&head), true), body, span)
                }
                None => self.out.rule(relation.as_str().into(), exprs(&head), body, span),
            }
        }
    }
}
