//! Sets of nodes and of edges.

/// Something that is numbered densely from 0.
pub(crate) trait Numbered: Copy {
    fn index(self) -> usize;
}

/// A set that is listed and emptied in the time of its size.
pub(crate) struct Marks<T> {
    is_marked: Vec<bool>,
    marked: Vec<T>,
}

impl<T> Default for Marks<T> {
    fn default() -> Self {
        Self { is_marked: Vec::new(), marked: Vec::new() }
    }
}

impl<T: Numbered> Marks<T> {
    /// Tells whether `item` is new.
    #[inline]
    pub fn insert(&mut self, item: T) -> bool {
        if item.index() >= self.is_marked.len() {
            self.is_marked.resize(item.index() + 1, false);
        }
        let is_new = !std::mem::replace(&mut self.is_marked[item.index()], true);
        self.marked.extend(is_new.then_some(item));
        is_new
    }

    #[inline]
    pub fn contains(&self, item: T) -> bool {
        self.is_marked.get(item.index()) == Some(&true)
    }

    /// In the order in which they came.
    pub fn items(&self) -> &[T] {
        &self.marked
    }

    pub fn clear(&mut self) {
        self.marked.drain(..).for_each(|it| self.is_marked[it.index()] = false);
    }
}
