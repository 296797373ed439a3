//! The seeds and edges of a search, with their vertices numbered.

use itertools::Itertools;

use super::edges::{Contents, Edge, Edges, Vertex};
use super::tree::TreeId;
use crate::dataflow::numbering::Numbering;
use crate::row::Word;
use crate::trace::{Diff, Layout, Records};
use crate::{Limit, memory};

/// With more searches than this, even edges that lie near each other are worth putting side by side.
const FEW_TREES: usize = 4;

/// A position in [`Graph::tables`]: that of the clause which yields the edges, or else that of the seeds.
pub(super) type Kind = usize;

/// The words that the parts of a row take.
#[derive(Clone, Copy)]
pub(super) struct Widths {
    pub carried: usize,
    pub vertex: usize,
}

pub(super) struct Graph {
    widths: Widths,
    pub vertices: Numbering,
    /// Numbers the tuples of carried values.
    pub trees: Numbering,
    /// One for each kind of edge, and last the seeds, each of which leads from its tree to a vertex.
    tables: Vec<Edges>,
    /// What the running epoch has added to the counts.
    journal: Vec<(u32, Edge, Diff)>,
}

/// An edge or a seed that has come or gone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Change {
    pub kind: Kind,
    pub edge: Edge,
    pub is_added: bool,
}

/// Why updates were not taken.
pub(super) enum Refusal {
    Memory,
    TooManyDerivations,
}

impl Graph {
    /// `weights` are the numbers of words that the weights of each kind take.
    pub fn new(widths: Widths, weights: impl Iterator<Item = usize>, is_editable: bool) -> Self {
        let (vertices, trees, journal) = Default::default();
        let tables = weights.map(|width| Edges::new(width, is_editable)).collect();
        Self { widths, vertices, trees, tables, journal }
    }

    pub fn seeds(&self) -> &Edges {
        &self.tables[self.seed_kind()]
    }

    pub fn seed_kind(&self) -> Kind {
        self.tables.len() - 1
    }

    pub fn table(&self, kind: Kind) -> &Edges {
        &self.tables[kind]
    }

    /// The tables of all but the seeds.
    #[inline]
    pub fn edges(&self) -> impl Iterator<Item = (Kind, &Edges)> {
        self.tables[..self.seed_kind()].iter().enumerate()
    }

    pub fn successors(&self, source: Vertex) -> impl Iterator<Item = Vertex> {
        self.edges().flat_map(move |(_, it)| it.leaving(source).map(|edge| it.target(edge)))
    }

    /// The number of edges and seeds.
    pub fn len(&self) -> usize {
        self.tables.iter().map(Edges::len).sum()
    }

    /// The number of those that are gone, but still take memory.
    pub fn dead(&self) -> usize {
        self.tables.iter().map(Edges::dead).sum()
    }

    /// The tree and the vertex that a row of the search is about.
    pub fn find(&self, row: &[Word]) -> Option<(TreeId, Vertex)> {
        let (carried, rest) = row.split_at(self.widths.carried);
        let vertex = self.vertices.find(rest[..self.widths.vertex].iter().copied())?;
        Some((self.trees.find(carried.iter().copied())? as TreeId, vertex as Vertex))
    }

    /// The edge that a `row` of this `kind` stands for, unless there is no memory to number its ends.
    #[inline(always)]
    fn contents_of<'a>(&mut self, kind: Kind, row: &'a [Word]) -> Option<Contents<'a>> {
        let (Widths { carried, vertex }, is_seed) = (self.widths, kind == self.seed_kind());
        let (source, rest) = row.split_at(if is_seed { carried } else { vertex });
        let sources = if is_seed { &mut self.trees } else { &mut self.vertices };
        let source = sources.number(source.iter().copied())?;
        let target = self.vertices.number(rest[..vertex].iter().copied())?;
        Some(([source as Vertex, target as Vertex], &rest[vertex..][..self.tables[kind].width()]))
    }

    /// Takes some rows of a batch run.
    pub fn append(&mut self, kind: Kind, records: &Records) -> Option<()> {
        self.tables[kind].make_room(records.len())?;
        records.iter().try_for_each(|row| {
            let contents = self.contents_of(kind, row)?;
            self.tables[kind].append(contents)
        })
    }

    /// Lays out the appended edges for their searches, where that takes less time than it saves.
    pub fn finish_appending(&mut self) {
        let (trees, kinds) = (self.trees.len(), self.seed_kind());
        let tables = self.tables[..kinds].iter_mut();
        tables
            .filter(|it| trees > FEW_TREES || trees > 0 && it.is_scattered())
            .for_each(Edges::gather_by_source);
    }

    pub fn link_backward(&mut self) -> Option<()> {
        self.tables.iter_mut().try_for_each(Edges::link_backward)
    }

    /// Takes consolidated `updates` of one kind, and tells of each edge that comes or goes.
    pub fn update(
        &mut self,
        kind: Kind,
        updates: &Records,
        mut tell: impl FnMut(&Edges, Change),
    ) -> Result<(), Refusal> {
        self.tables[kind].make_room(updates.len()).ok_or(Refusal::Memory)?;
        memory::reserve(&mut self.journal, updates.len()).then_some(()).ok_or(Refusal::Memory)?;
        for record in updates.iter() {
            let (contents, diff) = (self.contents_of(kind, record), updates.layout.diff(record));
            let table = &mut self.tables[kind];
            let edge = contents.and_then(|it| table.find_or_add(it)).ok_or(Refusal::Memory)?;
            let [before, after] = table.count(edge, diff);
            self.journal.push((kind as u32, edge, diff));
            if i64::from(diff).abs().max(i64::from(before) + i64::from(diff))
                > Limit::MAX_DERIVATIONS
            {
                return Err(Refusal::TooManyDerivations);
            }
            if before == 0 || after == 0 {
                tell(table, Change { kind, edge, is_added: before == 0 });
            }
        }
        Ok(())
    }

    pub fn commit(&mut self) {
        self.journal = Vec::new();
    }

    pub fn abandon(&mut self) {
        for (kind, edge, diff) in std::mem::take(&mut self.journal).into_iter().rev() {
            self.tables[kind as usize].count(edge, diff.wrapping_neg());
        }
    }

    /// For each kind, the updates that make an empty graph equal to this one.
    pub fn contents(&self, layouts: impl Iterator<Item = Layout>) -> Vec<Records> {
        let records = |(kind, layout): (Kind, Layout)| {
            let (table, mut records) = (&self.tables[kind], Records::new(layout));
            let sources = if kind == self.seed_kind() { &self.trees } else { &self.vertices };
            for (edge, count) in table.counted() {
                let (source, target) = (table.source(edge) as usize, table.target(edge) as usize);
                let mut row =
                    [sources.key(source), self.vertices.key(target), table.weights(edge)].concat();
                row.resize(layout.width, 0);
                records.push(&row, 0, count);
            }
            records.consolidate();
            records
        };
        layouts.enumerate().map(records).collect()
    }

    /// For each vertex, its place in an order in which all edges lead forward, unless they are on a cycle.
    pub fn topological_ranks(&self) -> Vec<u32> {
        const UNSEEN: u32 = u32::MAX;
        let (mut ranks, mut rank) = (vec![UNSEEN; self.vertices.len()], self.vertices.len() as u32);
        // Depth first. A vertex stays on the stack, marked as entered, below its successors.
        let mut stack = (0..rank).rev().map(|vertex| (vertex, false)).collect_vec();
        while let Some((vertex, is_entered)) = stack.pop() {
            if is_entered {
                rank -= 1;
                ranks[vertex as usize] = rank;
            } else if ranks[vertex as usize] == UNSEEN {
                ranks[vertex as usize] = 0;
                stack.push((vertex, true));
                let unseen = self.successors(vertex).filter(|&it| ranks[it as usize] == UNSEEN);
                stack.extend(unseen.map(|it| (it, false)));
            }
        }
        ranks
    }

    pub fn bytes(&self) -> usize {
        self.vertices.bytes()
            + self.trees.bytes()
            + self.tables.iter().map(Edges::bytes).sum::<usize>()
    }
}
