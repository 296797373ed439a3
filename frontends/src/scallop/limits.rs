//! The defaults of the [`Limits`](crate::Limits) on Scallop.

/// Levels of an expression or term. Each operator of a chain such as `a + b + c` is one.
pub(super) const EXPRESSION_DEPTH: usize = 256;

/// Levels of parentheses and aggregates in a rule's body.
pub(super) const FORMULA_DEPTH: usize = 32;

/// Atoms, conditions and computed arguments joined by `and`.
pub(super) const CONJUNCTS: usize = 1000;

/// Tokens in all the facts or rules that the iterators of one expand to.
pub(super) const EXPANDED_TOKENS: usize = 5_000_000;
