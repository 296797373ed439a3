//! The bounds that a user may set on a program's text and on its code. `docs/limits.md` lists them.

use serde::{Deserialize, Serialize};
use tidelog_engine::Value;

/// What the hungriest pass needs for one level of nesting when it is not optimised, twice over.
const STACK_BYTES_PER_LEVEL: usize = 48 << 10;

const USUAL_STATEMENTS: usize = 100_000;
const USUAL_RULES: usize = 4096;

pub(crate) const EXPANSION_FLAG: &str = "--max-expansion";
pub(crate) const CONJUNCTS_FLAG: &str = "--max-conjuncts";

/// How large a program's statements may be, and how far its Collins code may run. A limit that is not
/// set has a default for each thing that it bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    expansion: Option<usize>,
    pub(crate) depth: Option<usize>,
    pub(crate) conjuncts: Option<usize>,
    pub(crate) steps: Option<usize>,
    pub(crate) calls: Option<usize>,
    pub(crate) messages: Option<usize>,
    pub(crate) chain: Option<usize>,
}

impl Limits {
    /// The most that [`max_depth`](Self::max_depth) can allow.
    pub const DEEPEST: usize = Value::DEEPEST;

    /// The most that [`max_conjuncts`](Self::max_conjuncts) can allow. A worker's stack holds a frame
    /// for each.
    pub const MOST_CONJUNCTS: usize = 10_000;

    /// Sets the most statements that the iterators of one may stand for.
    pub fn max_expansion(self, statements: usize) -> Self {
        Self { expansion: Some(statements), ..self }
    }

    /// Sets how deep expressions, rule bodies and Collins values may be nested, up to
    /// [`DEEPEST`](Self::DEEPEST).
    pub fn max_depth(self, levels: usize) -> Self {
        Self { depth: Some(levels.min(Self::DEEPEST)), ..self }
    }

    /// Sets the most conjuncts of a Scallop rule, and the most variables or conditions of a Style header,
    /// up to [`MOST_CONJUNCTS`](Self::MOST_CONJUNCTS).
    pub fn max_conjuncts(self, conjuncts: usize) -> Self {
        Self { conjuncts: Some(conjuncts.min(Self::MOST_CONJUNCTS)), ..self }
    }

    /// Sets the most steps of one Collins call or delivery, and the most items of a value.
    pub fn max_steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Sets how deep Collins calls may be nested.
    pub fn max_calls(self, calls: usize) -> Self {
        Self { calls: Some(calls), ..self }
    }

    /// Sets the most Collins messages that one outside message may cause at once, or for one instance.
    pub fn max_messages(self, messages: usize) -> Self {
        Self { messages: Some(messages), ..self }
    }

    /// Sets the longest chain of Collins messages, each sent on receiving the one before.
    pub fn max_chain(self, messages: usize) -> Self {
        Self { chain: Some(messages), ..self }
    }

    /// What [`max_expansion`](Self::max_expansion) has set.
    pub fn expansion(&self) -> Option<usize> {
        self.expansion
    }

    /// Runs `work` with enough stack to walk whatever these limits let through. The default depths
    /// need no more than any thread has.
    #[doc(hidden)]
    pub fn with_stack<T>(self, work: impl FnOnce() -> T) -> T {
        let Some(levels) = self.depth else { return work() };
        let needed = levels * STACK_BYTES_PER_LEVEL;
        // With some to spare, so that a call within `work` does not ask for another stack.
        stacker::maybe_grow(needed, needed + (4 << 20), work)
    }

    pub(crate) fn statements(self) -> usize {
        self.expansion.unwrap_or(USUAL_STATEMENTS)
    }

    /// A rule costs far more to plan than a fact to store.
    pub(crate) fn rules(self) -> usize {
        self.expansion.unwrap_or(USUAL_RULES)
    }

    /// The most conjunctions that one body may stand for. A low limit on iterators leaves `or` alone.
    pub(crate) fn alternatives(self) -> usize {
        self.rules().max(USUAL_RULES)
    }

    /// The bound on the size of all the copies of a statement, which is `usual` by default.
    pub(crate) fn scaled(self, usual: usize) -> usize {
        usual.max((usual / USUAL_STATEMENTS).saturating_mul(self.statements()))
    }
}
