//! The positions of the facts and objects that are inserted into a live session.
//!
//! An inserted fact counts as stated after the Substance texts that the session has by then, and before those
//! that it gets later. So a *gap* of unused positions follows each text. The session logs every insertion with
//! the number of texts and a serial number, and a rule here turns those two into a position within the gap.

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
    /// Adds a log for each type and predicate. `starts` holds the first position of each gap: that before the
    /// first text, and that after each text.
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
