//! The steps that build compounds and take them apart, without unpacking their fields.

use super::execute::Execution;
use super::pairs::{Chunk, Right};
use crate::plan::{Pick, Slots, Step};
use crate::row::{Word, encode};
use crate::value::FieldWords;
use crate::{Compound, Constructor, Expr, Type};

/// Where the words of `args` come from, if each is a variable or a constant of its type among `types`.
pub(super) fn picks(args: &[Expr], types: &[Type], slots: &Slots) -> Option<Vec<Pick>> {
    let mut picks = Vec::new();
    for (arg, &ty) in args.iter().zip(types) {
        match arg {
            Expr::Var(var) => {
                let (_, start) = slots[var.index()].filter(|it| it.0 == ty)?;
                picks.extend((start..start + ty.words()).map(Pick::Left));
            }
            Expr::Const(value) => {
                let mut words = Vec::<Word>::new();
                encode(value, ty, &mut words)?;
                picks.extend(words.into_iter().map(Pick::Fixed));
            }
            _ => return None,
        }
    }
    (args.len() == types.len()).then_some(picks)
}

impl Execution<'_> {
    /// Pairs each record with the compound whose fields are the words that it `picks`.
    pub fn build(&mut self, step: &Step, chunk: Chunk<'_>, it: Constructor, picks: &[Pick]) {
        let (mut fields, mut words) = (FieldWords::new(), Vec::with_capacity(chunk.len()));
        let mut pairs = Vec::with_capacity(chunk.len());
        for (at, record) in chunk.records() {
            fields.clear();
            fields.extend(picks.iter().map(|pick| pick.of(record, &[])));
            pairs.push((at, words.len()));
            words.push(it.build_from_words(&fields).word());
        }
        let _ = self.flush(step, chunk, Right { words: &words, ..Right::default() }, &mut pairs);
    }

    /// Pairs each record with the fields of the compound that it has at `pick`, if that is of this constructor.
    pub fn take_apart(&mut self, step: &Step, chunk: Chunk<'_>, it: Constructor, pick: Pick) {
        let (mut pairs, mut words) = (Vec::with_capacity(chunk.len()), Vec::new());
        for (at, record) in chunk.records() {
            let (compound, start) = (Compound::at(pick.of(record, &[])), words.len());
            let fields = compound.and_then(|compound| it.take_apart(compound, &mut words));
            pairs.extend(fields.map(|()| (at, start)));
        }
        let _ = self.flush(step, chunk, Right { words: &words, ..Right::default() }, &mut pairs);
    }
}
