//! A union-find that tells which elements have got a new leader.

use std::cmp::Reverse;

use smallvec::SmallVec;

use crate::dataflow::numbering::Numbering;
use crate::memory;
use crate::row::Word;
use crate::trace::{Records, Round};

/// The labels that it gives a component depend on which of that component's links came between which calls of
/// [`label`](Self::label). They depend neither on the order of those links nor on other components.
#[derive(Default)]
pub(super) struct Forest {
    numbering: Numbering,
    /// By number.
    elements: Vec<Element>,
    /// How many elements there were at the last labelling.
    labelled: usize,
    /// The leaders that have given way since then.
    deposed: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Element {
    /// A leader is its own parent.
    parent: u32,
    /// The next in a ring through its component, as that was at the last labelling.
    next: u32,
    /// For a leader, the length of that ring.
    size: u32,
}

impl Forest {
    /// Joins the components of the two halves of `link`. `None` means that there is no memory for it.
    pub fn link(&mut self, link: &[Word]) -> Option<()> {
        let (first, second) = link.split_at(link.len() / 2);
        let ends = [self.number(first)?, self.number(second)?];
        let [a, b] = ends.map(|end| self.leader(end));
        if a != b {
            let claim = |it: usize| (self.elements[it].size, Reverse(self.numbering.key(it)));
            let (winner, loser) = if claim(a) > claim(b) { (a, b) } else { (b, a) };
            memory::reserve(&mut self.deposed, 1).then_some(())?;
            self.deposed.push(loser as u32);
            self.elements[loser].parent = winner as u32;
        }
        Some(())
    }

    /// Adds to `labels` each element that is new or has a new leader, with its leader.
    pub fn label(&mut self, round: Round, labels: &mut Records) {
        for new in self.labelled..self.elements.len() {
            if self.elements[new].parent as usize == new {
                labels.push(&self.row(new, new), round, 1);
            }
        }
        self.labelled = self.elements.len();
        while let Some(loser) = self.deposed.pop().map(|it| it as usize) {
            let leader = self.leader(loser);
            let Element { next, size, .. } = self.elements[loser];
            let mut member = loser;
            for _ in 0..size {
                labels.push(&self.row(member, leader), round, 1);
                member = self.elements[member].next as usize;
            }
            self.elements[loser].next = std::mem::replace(&mut self.elements[leader].next, next);
            self.elements[leader].size += size;
        }
    }

    fn row(&self, element: usize, leader: usize) -> SmallVec<[Word; 8]> {
        let mut row = SmallVec::from_slice(self.numbering.key(element));
        row.extend_from_slice(self.numbering.key(leader));
        row
    }

    fn number(&mut self, element: &[Word]) -> Option<usize> {
        memory::reserve(&mut self.elements, 1).then_some(())?;
        let number = self.numbering.number(element.iter().copied())?;
        if number == self.elements.len() {
            self.elements.push(Element { parent: number as u32, next: number as u32, size: 1 });
        }
        Some(number)
    }

    /// Halves the path that it walks.
    fn leader(&mut self, mut element: usize) -> usize {
        loop {
            let parent = self.elements[element].parent as usize;
            if parent == element {
                return element;
            }
            self.elements[element].parent = self.elements[parent].parent;
            element = self.elements[element].parent as usize;
        }
    }
}
