//! A body of the engine's in the making.

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{Literal, LiteralKind, Var};

use crate::souffle::normal::Ground;

/// Each piece with two ways doubles the engine's rules, so a body gets no more of them than this.
const MOST_CHOICES: usize = 4;

/// A part of a body, which may hold in several ways that all bind the same variables.
#[derive(Clone)]
pub struct Piece {
    pub ways: Vec<Vec<Literal>>,
    /// Whether it reads the stratum of the rule's head.
    pub is_recursive: bool,
}

/// A body in the making.
#[derive(Default)]
pub struct Scope {
    pub pieces: Vec<Piece>,
    pub ground: Ground,
}

impl Scope {
    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    pub fn is_recursive(&self) -> bool {
        self.pieces.iter().any(|it| it.is_recursive)
    }

    pub fn add(&mut self, literal: Literal) {
        self.pieces.push(Piece { ways: vec![vec![literal]], is_recursive: false });
    }

    pub fn has_room_for_a_choice(&self) -> bool {
        self.pieces.iter().filter(|it| it.ways.len() > 1).count() < MOST_CHOICES
    }

    /// The engine's bodies that it stands for.
    pub fn bodies(&self) -> impl Iterator<Item = Vec<Literal>> {
        let choices = self.pieces.iter().map(|it| &it.ways).multi_cartesian_product();
        choices.map(|ways| ways.into_iter().flatten().cloned().collect())
    }
}

impl Piece {
    /// The variables that it needs from other pieces, and those that it binds.
    pub fn needs_and_binds(&self) -> (HashSet<Var>, HashSet<Var>) {
        let literals = || self.ways[0].iter().map(|it| &it.kind);
        let binds: HashSet<Var> = literals().flat_map(LiteralKind::binds).collect();
        let own = |var: &Var| self.ways[0].len() > 1 && binds.contains(var);
        (literals().flat_map(LiteralKind::needs).filter(|it| !own(it)).collect(), binds)
    }
}
