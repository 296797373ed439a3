//! Bounds that keep recursion within the stack and expansion within reason. `docs/scallop.md` lists them.

/// Levels of an expression or term. Each operator of a chain such as `a + b + c` is one.
pub(super) const EXPRESSION_DEPTH: usize = 256;

/// Levels of parentheses and aggregates in a rule's body.
pub(super) const FORMULA_DEPTH: usize = 32;

/// Atoms, conditions and computed arguments joined by `and`.
pub(super) const CONJUNCTS: usize = 1000;

/// Tokens in all the facts or rules that the iterators of one expand to, by default.
pub(super) const EXPANDED_TOKENS: usize = 5_000_000;

/// Conjunctions that one body expands to, after those that can share a relation have been merged.
pub(super) const CASES: usize = 4096;
