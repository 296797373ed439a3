//! A persistent B+ tree of packed records that knows the position of each.
//!
//! The collections of other crates would give every row an allocation of its own, since the width of a
//! row and its order are known only at run time. Here the records of a leaf lie end to end, as in a run.
//!
//! Nodes are immutable. An update makes a new tree that shares all untouched nodes with the old one. So
//! the rows before a step can be read beside those after it, and undoing the step is dropping the new tree.

use std::ops::Range;
use std::rc::Rc;

use super::order::RowOrder;
use crate::dataflow::reduce::reducer::ReduceError;
use crate::row::{Word, same};
use crate::trace::{Layout, bisect, gallop_from};
use crate::{Limit, memory};

/// An edit copies one leaf and one branch on each level, so both are small.
const MOST_RECORDS: usize = 128;
const MOST_CHILDREN: usize = 16;

/// Distinct rows in a [`RowOrder`], each with its positive number of derivations.
#[derive(Clone)]
pub(super) struct RowTree {
    layout: Layout,
    root: Option<Node>,
}

/// A subtree, which is never empty. All of its leaves are equally deep.
#[derive(Clone)]
struct Node {
    /// The number of records in it.
    len: usize,
    contents: Contents,
}

#[derive(Clone)]
enum Contents {
    Leaf(Rc<[Word]>),
    Branch(Rc<[Node]>),
}

impl Node {
    fn last_record(&self, stride: usize) -> &[Word] {
        match &self.contents {
            Contents::Leaf(words) => &words[words.len() - stride..],
            Contents::Branch(children) => children[children.len() - 1].last_record(stride),
        }
    }

    fn bytes(&self) -> usize {
        match &self.contents {
            Contents::Leaf(words) => size_of_val(&**words),
            Contents::Branch(children) => {
                size_of_val(&**children) + children.iter().map(Self::bytes).sum::<usize>()
            }
        }
    }
}

impl RowTree {
    pub fn new(layout: Layout) -> Self {
        Self { layout, root: None }
    }

    pub fn bytes(&self) -> usize {
        self.root.as_ref().map_or(0, Node::bytes)
    }

    pub fn cursor(&self) -> TreeCursor<'_> {
        TreeCursor { root: self.root.as_ref(), stride: self.layout.stride(), leaf: &[], held: 0..0 }
    }

    /// This tree with `updates` added, which are consolidated and in `order`. It lacks rows if it is refused
    /// their [memory].
    pub fn updated(&self, updates: &[Word], order: &RowOrder) -> Result<Self, ReduceError> {
        let (update, mut level) = (Update { layout: self.layout, order }, Vec::new());
        match &self.root {
            Some(root) => update.node(root, updates, &mut level)?,
            None => update.leaf(&[], updates, &mut level)?,
        }
        while level.len() > 1 {
            push_branches(&std::mem::take(&mut level), &mut level);
        }
        let mut root = level.pop();
        while let Some(Node { contents: Contents::Branch(children), .. }) = &root
            && let [only] = &**children
        {
            root = Some(only.clone());
        }
        Ok(Self { layout: self.layout, root })
    }
}

/// Rewrites the nodes that some updates fall into. Each becomes any number of nodes of the same height.
struct Update<'a> {
    layout: Layout,
    order: &'a RowOrder,
}

impl Update<'_> {
    fn node(&self, node: &Node, updates: &[Word], out: &mut Vec<Node>) -> Result<(), ReduceError> {
        match &node.contents {
            _ if updates.is_empty() => out.push(node.clone()),
            Contents::Leaf(words) => self.leaf(words, updates, out)?,
            Contents::Branch(children) => self.branch(children, updates, out)?,
        }
        Ok(())
    }

    fn branch(
        &self,
        mut children: &[Node],
        mut updates: &[Word],
        out: &mut Vec<Node>,
    ) -> Result<(), ReduceError> {
        let (stride, mut rewritten) = (self.layout.stride(), Vec::with_capacity(MOST_CHILDREN + 1));
        count_work(children.len());
        while !updates.is_empty() {
            // The last child also takes the rows that are beyond all others.
            let untouched = children[..children.len() - 1]
                .partition_point(|it| self.order.compare(it.last_record(stride), updates).is_lt());
            rewritten.extend_from_slice(&children[..untouched]);
            let child = &children[untouched];
            children = &children[untouched + 1..];
            let (count, last) = (updates.len() / stride, child.last_record(stride));
            let is_within = |at: usize| self.order.compare(&updates[at * stride..], last).is_le();
            let taken = if children.is_empty() { count } else { bisect(1..count, is_within) };
            self.node(child, &updates[..taken * stride], &mut rewritten)?;
            updates = &updates[taken * stride..];
        }
        rewritten.extend_from_slice(children);
        rewritten.dedup_by(|next, kept| absorb_if_small(kept, next));
        push_branches(&rewritten, out);
        Ok(())
    }

    fn leaf(
        &self,
        mut old: &[Word],
        updates: &[Word],
        out: &mut Vec<Node>,
    ) -> Result<(), ReduceError> {
        let (Layout { width, .. }, stride) = (self.layout, self.layout.stride());
        let full = MOST_RECORDS * stride;
        let mut merged = Vec::with_capacity((old.len() + updates.len()).min(3 * full));
        for update in updates.chunks_exact(stride) {
            let is_before = |at: usize| self.order.compare(&old[at * stride..], update).is_lt();
            let before;
            (before, old) = old.split_at(gallop_from(0, 0..old.len() / stride, is_before) * stride);
            merged.extend_from_slice(before);
            let mut count = i64::from(self.layout.diff(update));
            if !old.is_empty() && same(&update[..width], old) {
                count += i64::from(self.layout.diff(old));
                old = &old[stride..];
            }
            if count > Limit::MAX_DERIVATIONS {
                return Err(ReduceError::TooManyDerivations);
            }
            if count > 0 {
                merged.extend(update[..width].iter().copied().chain([count as Word]));
            }
            // Leaves are cut off as they fill, so that a load needs no further copy of all its rows.
            if merged.len() >= 2 * full {
                push_leaves(&merged[..full], stride, out);
                merged.drain(..full);
            }
        }
        merged.extend_from_slice(old);
        push_leaves(&merged, stride, out);
        Ok(())
    }
}

/// Cuts `count` items into as few ranges of at most `most` as possible, of about equal length.
fn even_ranges(count: usize, most: usize) -> impl Iterator<Item = Range<usize>> {
    let pieces = count.div_ceil(most);
    (0..pieces).map(move |piece| piece * count / pieces..(piece + 1) * count / pieces)
}

fn push_leaves(records: &[Word], stride: usize, out: &mut Vec<Node>) {
    for range in even_ranges(records.len() / stride, MOST_RECORDS) {
        let words = &records[range.start * stride..range.end * stride];
        count_work(range.len());
        let Some(_charge) = memory::charge(size_of_val(words) + 2 * size_of::<Node>()) else {
            return;
        };
        out.push(Node { len: range.len(), contents: Contents::Leaf(words.into()) });
    }
}

fn push_branches(children: &[Node], out: &mut Vec<Node>) {
    out.extend(even_ranges(children.len(), MOST_CHILDREN).map(|range| Node {
        len: children[range.clone()].iter().map(|child| child.len).sum(),
        contents: Contents::Branch(children[range].into()),
    }));
}

/// Appends `next` to its neighbour `kept` if both fit in half a node. Without this, retractions would leave
/// a tree of nearly empty nodes.
fn absorb_if_small(kept: &mut Node, next: &Node) -> bool {
    kept.contents = match (&kept.contents, &next.contents) {
        (Contents::Leaf(a), Contents::Leaf(b)) if kept.len + next.len <= MOST_RECORDS / 2 => {
            Contents::Leaf(a.iter().chain(&**b).copied().collect())
        }
        (Contents::Branch(a), Contents::Branch(b)) if a.len() + b.len() <= MOST_CHILDREN / 2 => {
            Contents::Branch(a.iter().chain(&**b).cloned().collect())
        }
        _ => return false,
    };
    kept.len += next.len;
    true
}

/// Reads a tree by position. It remembers its leaf, so reading on from there costs no descent.
pub(super) struct TreeCursor<'a> {
    root: Option<&'a Node>,
    stride: usize,
    leaf: &'a [Word],
    /// The positions of the records in `leaf`.
    held: Range<usize>,
}

impl<'a> TreeCursor<'a> {
    /// The record at `position`, which must be in the tree.
    #[inline]
    pub fn record(&mut self, position: usize) -> &'a [Word] {
        count_work(1);
        if !self.held.contains(&position) {
            self.descend(|children, mut end| {
                let ends_before = |child: &&Node| {
                    end += child.len;
                    end <= position
                };
                children.iter().take_while(ends_before).count()
            });
        }
        &self.leaf[(position - self.held.start) * self.stride..][..self.stride]
    }

    /// The first of `positions` whose record is not `before`, or else their end. Throughout the tree, the
    /// records that are `before` must precede the others.
    #[inline]
    pub fn seek(&mut self, positions: Range<usize>, before: impl Fn(&[Word]) -> bool) -> usize {
        let (stride, len) = (self.stride, self.root.map_or(0, |root| root.len));
        let Range { start, end } = positions.start..positions.end.min(len);
        if start >= end {
            return start;
        }
        let before = |record: &[Word]| {
            count_work(1);
            before(record)
        };
        let is_near = self.held.contains(&start)
            && (end <= self.held.end || !before(&self.leaf[self.leaf.len() - stride..]));
        if !is_near {
            self.descend(|children, _| {
                children[..children.len() - 1].partition_point(|it| before(it.last_record(stride)))
            });
        }
        let Self { leaf, ref held, .. } = *self;
        let is_before = |position: usize| before(&leaf[(position - held.start) * stride..]);
        gallop_from(start.clamp(held.start, held.end), held.clone(), is_before).clamp(start, end)
    }

    /// Moves to a leaf. At each branch, `choose` gets the children and the position of their first record.
    fn descend(&mut self, choose: impl Fn(&[Node], usize) -> usize) {
        let (mut next, mut start) = (self.root, 0);
        while let Some(node) = next.take() {
            match &node.contents {
                Contents::Leaf(words) => (self.leaf, self.held) = (words, start..start + node.len),
                Contents::Branch(children) => {
                    let chosen = choose(children, start);
                    start += children[..chosen].iter().map(|child| child.len).sum::<usize>();
                    next = Some(&children[chosen]);
                }
            }
        }
    }
}

#[cfg(test)]
thread_local! {
    /// The records and nodes that this thread has read or copied, by which tests tell what an edit costs.
    pub(super) static WORK: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

#[inline(always)]
fn count_work(_items: usize) {
    #[cfg(test)]
    WORK.set(WORK.get() + _items);
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::Type;
    use crate::row::Schema;
    use crate::trace::Mode;

    fn leaves(node: &Node) -> usize {
        match &node.contents {
            Contents::Leaf(_) => 1,
            Contents::Branch(children) => children.iter().map(leaves).sum(),
        }
    }

    #[test]
    fn every_version_agrees_with_an_ordered_map() {
        const ROWS: Word = 60_000;
        let mut random = fastrand::Rng::with_seed(5);
        let order = RowOrder::new(&Schema::new([Type::U32]), 0, &[]);
        let mut versions = vec![(RowTree::new(Layout::new(1, Mode::Counted)), BTreeMap::new())];
        for step in 0..60 {
            let (tree, mut counts) = versions[versions.len() - 1].clone();
            // The tree grows and shrinks in turn, by scattered rows and by whole stretches.
            let (start, length) = (random.u32(..ROWS / 2), ROWS >> random.u32(..12));
            let (shrinks, gap, mut updates) = (step / 15 % 2 == 1, random.usize(1..4), Vec::new());
            for row in (start..start + length).step_by(gap).filter(|row| row % 97 != 0 || !shrinks)
            {
                let old: i32 = counts.remove(&row).unwrap_or(0);
                let new = if shrinks { 0 } else { random.i32(0..3) };
                counts.extend((new > 0).then_some((row, new)));
                updates.extend([row, (new - old) as Word].iter().filter(|_| new != old));
            }
            versions.push((tree.updated(&updates, &order).unwrap(), counts));
        }
        for (tree, counts) in &versions {
            let (mut cursor, rows) = (tree.cursor(), Vec::from_iter(counts.keys().copied()));
            assert_eq!(tree.root.as_ref().map_or(0, |root| root.len), rows.len());
            assert!(tree.root.as_ref().map_or(0, leaves) <= 1 + rows.len() / (MOST_RECORDS / 8));
            for (position, (&row, &count)) in counts.iter().enumerate() {
                assert_eq!(cursor.record(position), [row, count as Word]);
            }
            for _ in 0..500 {
                let (bound, start) = (random.u32(..2 * ROWS), random.usize(..=rows.len()));
                let end = random.usize(start..=rows.len());
                let expected = rows.partition_point(|&row| row < bound).clamp(start, end);
                assert_eq!(cursor.seek(start..end, |record| record[0] < bound), expected);
            }
        }
    }
}
