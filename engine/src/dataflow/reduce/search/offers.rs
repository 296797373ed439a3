//! Computing what an edge offers its target.

use super::graph::Kind;
use super::measure::{Measure, Packed, Scale};
use crate::dataflow::HaltReason;
use crate::lower::{Origin, PathSearch, Transfer};
use crate::row::{Schema, Word, decode};
use crate::{BinaryOp, Expr, Hazard, Hazards, Type, Var};

pub(super) struct Offers {
    pub scale: Scale,
    carried: Schema,
    rules: Vec<Rule>,
    /// Set when an assumption is false or an expression fails. A better value may then give a worse offer.
    pub is_irregular: bool,
    /// How many vertices and edges have been visited.
    pub work: usize,
}

struct Rule {
    transfer: Transfer,
    form: Form,
    origin: Origin,
    hazards: Hazards,
    has_wrong_type: bool,
}

/// The commonest offers need no interpreter.
#[derive(Clone, Copy)]
enum Form {
    Same,
    /// The sum with the column that starts at this word of the weights.
    Sum(usize),
    /// The sum with the constant that has these words.
    SumWith([Word; 2]),
    Other,
}

impl Offers {
    pub fn new(search: &PathSearch, seed: &Schema) -> Self {
        let ty = seed.types()[seed.types().len() - 1];
        let rule = |(transfer, origin): (&Transfer, Origin)| Rule {
            form: Form::of(transfer, search.carried, ty),
            transfer: transfer.clone(),
            origin,
            hazards: Hazards::default(),
            has_wrong_type: false,
        };
        Self {
            scale: Scale { ty, greatest_wins: search.greatest_wins },
            carried: Schema::new(seed.types()[..search.carried].iter().copied()),
            rules: search
                .transfers
                .iter()
                .zip(search.edges.iter().map(|it| it.origin))
                .map(rule)
                .collect(),
            is_irregular: false,
            work: 0,
        }
    }

    /// What an edge of this `kind` with these `weights` makes of the `value` at its source, in the tree of the `carried` words.
    #[inline(always)]
    pub fn along<M: Measure>(
        &mut self,
        kind: Kind,
        weights: &[Word],
        carried: &[Word],
        value: &M,
    ) -> Option<M> {
        self.work += 1;
        let Rule { transfer, form, .. } = &self.rules[kind];
        let quick = match *form {
            Form::Same => Some(value.clone()),
            Form::Sum(word) => value.plus(&weights[word..], self.scale),
            Form::SumWith(words) => value.plus(&words, self.scale),
            Form::Other => None,
        };
        match quick {
            Some(offer) if transfer.tests.is_empty() => Some(offer),
            _ => self.interpret(kind, weights, carried, value, quick),
        }
    }

    fn interpret<M: Measure>(
        &mut self,
        kind: Kind,
        weights: &[Word],
        carried: &[Word],
        value: &M,
        offer: Option<M>,
    ) -> Option<M> {
        let (Rule { transfer, hazards, has_wrong_type, .. }, value) =
            (&mut self.rules[kind], value.value(self.scale));
        let column = |schema: &Schema, words: &[Word], at: usize| {
            decode(schema.types()[at], &words[schema.prefix_width(at)..])
        };
        let value_of = |var: Var| match (var.index().checked_sub(1), self.carried.types().len()) {
            (None, _) => value.clone(),
            (Some(at), count) if at < count => column(&self.carried, carried, at),
            (Some(at), count) => column(&transfer.weights, weights, at - count),
        };
        let holds =
            |test: &Expr, hazards: &mut Hazards| test.evaluate(&value_of, hazards)?.as_bool();
        // The rules do not evaluate the assumptions, so nothing that those meet is the user's concern.
        self.is_irregular |=
            transfer.assumptions.iter().any(|it| holds(it, &mut Hazards::default()) != Some(true));
        for test in &transfer.tests {
            let outcome = holds(test, hazards);
            self.is_irregular |= outcome.is_none();
            outcome?.then_some(())?;
        }
        offer.or_else(|| {
            let computed = transfer.offer.evaluate(&value_of, hazards);
            self.is_irregular |= computed.is_none();
            let offer = M::of(&computed?, self.scale);
            *has_wrong_type |= offer.is_none();
            offer
        })
    }

    pub fn origin(&self, kind: Kind) -> Origin {
        self.rules[kind].origin
    }

    /// Takes the reason why the step must fail, if a registered function has given one.
    pub fn take_failure(&mut self) -> Option<HaltReason> {
        self.rules.iter_mut().find_map(|Rule { origin, hazards, has_wrong_type, .. }| {
            let wrong_type =
                std::mem::take(has_wrong_type).then_some(HaltReason::WrongType(Some(*origin)));
            hazards.passed().map(|limit| HaltReason::Limit(limit, Some(*origin))).or(wrong_type)
        })
    }

    pub fn take_hazards(&mut self) -> Vec<(Origin, Hazard)> {
        let met = self.rules.iter_mut().map(|it| (it.origin, std::mem::take(&mut it.hazards)));
        met.flat_map(|(origin, hazards)| hazards.iter().map(move |it| (origin, it))).collect()
    }

    /// Runs `work` that is not part of the evaluation, so that what it meets is not reported.
    pub fn quietly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = Vec::from_iter(self.rules.iter().map(|it| it.hazards));
        let result = work(self);
        self.rules.iter_mut().zip(before).for_each(|(rule, hazards)| rule.hazards = hazards);
        result
    }
}

impl Form {
    fn of(
        Transfer { weights, offer, assumptions, .. }: &Transfer,
        carried: usize,
        ty: Type,
    ) -> Self {
        let value = Expr::Var(Transfer::VALUE);
        let weight = match offer {
            _ if !assumptions.is_empty() => None,
            _ if *offer == value => return Self::Same,
            Expr::Binary(BinaryOp::Add, terms) if terms[0] == value => Some(&terms[1]),
            Expr::Binary(BinaryOp::Add, terms) if terms[1] == value => Some(&terms[0]),
            _ => None,
        };
        if let Some(Expr::Const(step)) = weight
            && let Some(words) = Packed::words_of(step, ty)
        {
            return Self::SumWith(words);
        }
        let Some(Expr::Var(weight)) = weight else { return Self::Other };
        let column =
            weight.index().checked_sub(1 + carried).filter(|&it| weights.types()[it] == ty);
        column.map_or(Self::Other, |it| Self::Sum(weights.prefix_width(it)))
    }
}
