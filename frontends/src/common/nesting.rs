//! Keeping syntax trees within the limit on depth, since every later pass recurses over them.

use tidelog_engine::{Limit, Span};

use crate::Diagnostic;
use crate::common::diagnostic::Checked;

/// The error for what has more than `limit` of these `levels`.
pub(crate) fn too_deep(limit: usize, levels: &str, span: Span) -> Diagnostic {
    let error =
        Diagnostic::error(format!("this is nested deeper than the limit of {limit} {levels}"));
    error.at(span).passing(Limit::Depth(limit))
}

/// Bounds the height of a tree whose nodes do not know theirs, while it is parsed.
pub(crate) struct Nesting {
    limit: usize,
    now: Subtree,
}

/// The part of the tree that is being read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Subtree {
    level: usize,
    /// The level of its deepest leaf so far.
    reach: usize,
}

impl Nesting {
    pub fn new(limit: usize) -> Self {
        Self { limit, now: Subtree::default() }
    }

    /// Begins a part so many `levels` further down, and gives the one to [`leave`](Self::leave) it for.
    pub fn enter(&mut self, levels: usize, at: Span) -> Checked<Subtree> {
        let level = self.check(self.now.level + levels, at)?;
        Ok(std::mem::replace(&mut self.now, Subtree { level, reach: level }))
    }

    pub fn leave(&mut self, outer: Subtree) {
        self.now = Subtree { reach: outer.reach.max(self.now.reach), ..outer };
    }

    /// Puts a node above all that has been read of this part, as an operator after its left side does.
    pub fn wrap(&mut self, at: Span) -> Checked {
        self.now.reach = self.check(self.now.reach + 1, at)?;
        Ok(())
    }

    fn check(&self, level: usize, at: Span) -> Checked<usize> {
        if level > self.limit { Err(too_deep(self.limit, "levels", at).into()) } else { Ok(level) }
    }
}
