//! What the parts of one formula have in common.
//!
//! A *module* is a part whose choices occur nowhere else in the formula, so that it can be taken for a choice of its
//! own. One search finds them all: a part is a module if all beneath it is met only while the part is being searched.

use std::cmp::Reverse;

use foldhash::HashMap;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use smallvec::SmallVec;

use super::{Formula, Formulas, Operands, Shape};
use crate::effort::Effort;
use crate::error::Result;
use crate::stack::deeper;

/// A position among the parts. Each comes after its operands.
pub(super) type Place = usize;

/// The steps of the search.
type Time = u32;

struct Part {
    formula: Formula,
    operands: SmallVec<[Place; 4]>,
    is_test: bool,
    /// When its search began and ended, and when it was last met.
    entered: Time,
    left: Time,
    last_met: Time,
    /// The position of the first operand of the whole that has it.
    owner: usize,
}

pub(super) struct Survey {
    parts: Vec<Part>,
    groups: Vec<Operands>,
}

struct Search<'a> {
    formulas: &'a Formulas,
    parts: Vec<Part>,
    places: HashMap<Formula, Place>,
    now: Time,
    sharing: UnionFind<usize>,
}

impl Search<'_> {
    fn visit(&mut self, formula: Formula, owner: Option<usize>) -> Place {
        self.now += 1;
        if let Some(&place) = self.places.get(&formula) {
            self.parts[place].last_met = self.now;
            self.sharing.union(self.parts[place].owner, owner.unwrap_or_default());
            return place;
        }
        let (entered, shape) = (self.now, self.formulas.shape(formula));
        let operands = shape.operands().iter().enumerate();
        let operands =
            deeper(|| operands.map(|(at, &it)| self.visit(it, owner.or(Some(at)))).collect());
        let (is_test, owner) = (matches!(shape, Shape::Test(..)), owner.unwrap_or_default());
        let (left, last_met) = (self.now, entered);
        self.parts.push(Part { formula, operands, is_test, entered, left, last_met, owner });
        self.places.insert(formula, self.parts.len() - 1);
        self.parts.len() - 1
    }
}

impl Survey {
    pub fn of(formulas: &Formulas, formula: Formula, effort: &mut Effort) -> Result<Self> {
        let operands = formulas.shape(formula).operands();
        let (parts, now) = Default::default();
        let places = HashMap::with_capacity_and_hasher(8 * operands.len(), Default::default());
        let sharing = UnionFind::new(operands.len());
        let mut search = Search { formulas, parts, places, now, sharing };
        search.visit(formula, None);
        effort.spend(search.now as usize + search.parts.len())?;
        let labelled = search.sharing.into_labeling().into_iter().zip(operands.iter().copied());
        let labelled = labelled.sorted_unstable().collect_vec();
        let groups = labelled.chunk_by(|a, b| a.0 == b.0);
        let groups = groups.map(|group| group.iter().map(|it| it.1).collect()).collect();
        Ok(Self { parts: search.parts, groups })
    }

    pub fn root(&self) -> Place {
        self.parts.len() - 1
    }

    pub fn formula(&self, place: Place) -> Formula {
        self.parts[place].formula
    }

    pub fn formulas(&self) -> impl Iterator<Item = Formula> {
        self.parts.iter().map(|it| it.formula)
    }

    pub fn operands(&self, place: Place) -> &[Place] {
        &self.parts[place].operands
    }

    /// The operands of the whole, in groups that share no choice.
    pub fn independent_groups(&self) -> &[Operands] {
        &self.groups
    }

    /// The module, or the choice, to decide first. Those nearest the top leave the fewest different residues, and
    /// of those the most used is the likeliest to leave independent parts.
    pub fn pivot(&self) -> Place {
        let is_module = self.modules();
        let (mut depths, mut uses) = (vec![None; self.parts.len()], vec![0; self.parts.len()]);
        depths[self.root()] = Some(0);
        for (place, part) in self.parts.iter().enumerate().rev() {
            let Some(depth) = depths[place].filter(|_| place == self.root() || !is_module[place])
            else {
                continue;
            };
            let (depth, added) = if part.is_test { (depth, uses[place]) } else { (depth + 1, 1) };
            for &operand in &part.operands {
                depths[operand] = Some(depths[operand].map_or(depth, |it: u32| it.min(depth)));
                uses[operand] += added;
            }
        }
        let candidates = (0..self.root()).filter(|&it| is_module[it]);
        let ranked = candidates
            .filter_map(|it| Some((depths[it]?, Reverse(uses[it]), self.formula(it), it)));
        ranked.min().expect("a formula has a choice").3
    }

    fn modules(&self) -> Vec<bool> {
        let (mut met_within, mut is_module) = (Vec::<(Time, Time)>::new(), Vec::new());
        for part in &self.parts {
            let beneath = part.operands.iter().map(|&it| met_within[it]);
            let (first, last) = beneath.fold((Time::MAX, 0), |a, b| (a.0.min(b.0), a.1.max(b.1)));
            is_module.push(part.entered < first && last <= part.left);
            met_within.push((first.min(part.entered), last.max(part.last_met)));
        }
        is_module
    }

    /// The places that have `place` beneath them, in ascending order.
    pub fn above(&self, place: Place) -> Vec<Place> {
        let mut has_it = vec![false; self.parts.len()];
        has_it[place] = true;
        let mut is_above = |&it: &Place| {
            has_it[it] = self.operands(it).iter().any(|&operand| has_it[operand]);
            has_it[it]
        };
        (place + 1..self.parts.len()).filter(&mut is_above).collect()
    }
}
