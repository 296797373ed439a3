//! The bounds on compiling that a user may set.

/// How far a program's text may be expanded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Limits {
    expansion: Option<usize>,
}

impl Limits {
    /// Sets the most statements that the iterators of one may stand for.
    pub fn max_expansion(mut self, statements: usize) -> Self {
        self.expansion = Some(statements);
        self
    }

    /// What [`max_expansion`](Self::max_expansion) has set.
    pub fn expansion(&self) -> Option<usize> {
        self.expansion
    }

    pub(crate) fn statements(self) -> usize {
        self.expansion.unwrap_or(USUAL_STATEMENTS)
    }

    /// A rule costs far more to plan than a fact to store.
    pub(crate) fn rules(self) -> usize {
        self.expansion.unwrap_or(USUAL_RULES)
    }

    /// The bound on the size of all the copies of a statement, which is `usual` by default.
    pub(crate) fn scaled(self, usual: usize) -> usize {
        usual.max((usual / USUAL_STATEMENTS).saturating_mul(self.statements()))
    }
}

const USUAL_STATEMENTS: usize = 100_000;
const USUAL_RULES: usize = 4096;

pub(crate) const RAISE_EXPANSION: &str = "`--max-expansion N` raises the limit";
