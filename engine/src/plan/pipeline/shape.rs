//! Where a pipeline's variables lie among the words of its records.

use std::collections::BTreeMap;

use itertools::Itertools;

use crate::lower::Vars;
use crate::plan::{Pick, Route, Slots};
use crate::row::{Ids, encode};
use crate::{Term, Type, Var};

/// The type and the words of each bound variable.
#[derive(Clone, Default)]
pub(super) struct Shape(BTreeMap<Var, (Type, Vec<Pick>)>);

impl Shape {
    pub fn vars(&self) -> Vars {
        self.0.keys().copied().collect()
    }

    pub fn binds(&self, var: Var) -> bool {
        self.0.contains_key(&var)
    }

    /// The words of a bound `term` in a column of type `ty`.
    pub fn picks(&self, term: &Term, ty: Type) -> Vec<Pick> {
        match term {
            Term::Wildcard => Vec::new(),
            Term::Var(var) => self.0[var].1.clone(),
            Term::Const(value) => {
                let mut words = Vec::new();
                encode(value, ty, &mut words).expect("the program was checked");
                words.into_iter().map(Pick::Fixed).collect()
            }
        }
    }

    /// This shape beside a row of `types` that is matched against `terms`, and the words that must
    /// agree for it to match.
    pub fn extended(
        mut self,
        terms: &[Term],
        types: &[Type],
        side: fn(usize) -> Pick,
    ) -> (Self, Vec<(Pick, Pick)>) {
        let (mut equal, mut start) = (Vec::new(), 0);
        for (term, &ty) in terms.iter().zip(types) {
            let words = (start..start + ty.words()).map(side);
            match *term {
                Term::Var(var) if !self.binds(var) => {
                    drop(self.0.insert(var, (ty, words.collect())))
                }
                _ => equal.extend(words.zip(self.picks(term, ty))),
            }
            start += ty.words();
        }
        (self, equal)
    }

    /// The shape of a row of just the `needed` variables, and the words that make it. Those of the `head`
    /// come first and in its order, so that the layout does not depend on the order of the text.
    pub fn packed(&self, needed: &Vars, head: &[Term]) -> (Self, Vec<Pick>) {
        let (mut packed, mut output) = (Self::default(), Vec::new());
        let kept = self.0.iter().filter(|(var, _)| needed.contains(var));
        let place =
            |var: Var| head.iter().position(|it| it.var() == Some(var)).unwrap_or(usize::MAX);
        for (&var, (ty, picks)) in kept.sorted_by_cached_key(|(var, _)| place(**var)) {
            let words = (output.len()..output.len() + picks.len()).map(Pick::Left);
            packed.0.insert(var, (*ty, words.collect()));
            output.extend(picks);
        }
        (packed, output)
    }

    /// The route by the hash of bound `terms`, each with its type, for records of this shape.
    pub fn route(&self, terms: impl Iterator<Item = (Term, Type)>) -> Route {
        let key =
            terms.flat_map(|(term, ty)| self.picks(&term, ty).into_iter().map(move |it| (it, ty)));
        Route { key: Some(key.collect()), ids: self.ids() }
    }

    pub fn ids(&self) -> Ids {
        let interned = self.slots().into_iter().flatten().filter(|(ty, _)| ty.is_interned());
        interned.map(|(ty, word)| (word, ty)).collect()
    }

    /// Where an expression finds its variables.
    pub fn slots(&self) -> Slots {
        self.slots_after(0)
    }

    /// The same in a right row of `width` words that is followed by the left record.
    pub fn slots_after(&self, width: usize) -> Slots {
        let mut slots = vec![None; self.0.keys().next_back().map_or(0, |var| var.index() + 1)];
        for (var, (ty, picks)) in &self.0 {
            slots[var.index()] = match picks[0] {
                Pick::Left(start) => Some((*ty, width + start)),
                Pick::Right(start) => Some((*ty, start)),
                Pick::Fixed(_) => None,
            };
        }
        slots
    }
}
