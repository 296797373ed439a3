//! Where the facts and objects that a live session inserts rank: after the Substance texts that it has
//! by then, and before those that it gets later.

use itertools::Itertools;
use tidelog_engine::{BinaryOp, Expr, Function, RelationName, Span, Type, Var};

use super::relations::{inserted_objects, positions};
use super::schema::Schema;
use crate::InsertionOrder;
use crate::common::builder::{ProgramBuilder, atom, exprs, joined, terms, unwritten};
use crate::common::names::shared;

/// The positions that stay free after each text. An insertion's number has 32 bits.
pub const GAP: u64 = 1 << u32::BITS;

/// `(count, position)`: where the gap after so many texts begins.
fn gaps() -> RelationName {
    shared("Substance", "gaps")
}

impl ProgramBuilder<'_> {
    /// `starts` has the start of the gap before the first text, and of that after each.
    pub fn rank_insertions(
        &mut self,
        schema: &Schema,
        starts: &[u64],
        span: Span,
    ) -> InsertionOrder {
        self.internal(gaps(), &[Type::U32, Type::U64], span);
        for (count, &start) in (0u32..).zip(starts) {
            self.fact(gaps(), vec![count.into(), start.into()], span);
        }
        let types = schema.types.values().map(|ty| (ty.relation, inserted_objects()));
        let signatures = schema.signatures().map(|it| (it.relation, positions(it.relation)));
        let logs = types.chain(signatures).map(|(it, ranks)| (it, self.log(it, ranks))).collect();
        InsertionOrder { logs, texts: starts.len() as u32 - 1 }
    }

    /// Declares the log of `relation`, whose rows go to `ranks` with their positions.
    fn log(&mut self, relation: RelationName, ranks: RelationName) -> RelationName {
        let declared = &self.program.relations[&relation];
        let (types, span) = (declared.types().collect_vec(), declared.span);
        let log = shared(relation.as_str(), "insertions");
        self.internal(log, &joined(types.clone(), [Type::U32, Type::U32]), span);
        self.program.open.push(log);

        let args = self.vars(types);
        let [texts, number, start]: [Var; 3] =
            [Type::U32, Type::U32, Type::U64].map(|it| self.var(it));
        let widen = Function::new("offset", Type::U64, |args, _| {
            Some(u64::try_from(args[0].as_i128()?).ok()?.into())
        });
        let position =
            Expr::binary(BinaryOp::Add, start.into(), Expr::Call(widen, vec![number.into()]));
        let body = vec![
            atom(log, terms(&joined(args.clone(), [texts, number])), unwritten(span)),
            atom(gaps(), terms(&[texts, start]), unwritten(span)),
        ];
        self.rule(ranks, joined(exprs(&args), [position]), body, span);
        log
    }
}
