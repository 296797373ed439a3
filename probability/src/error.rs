//! What can go wrong.

use tidelog_engine::{self as engine, Limit, RelationName, Span, Statement, Text, Value};

/// Why reasoning was refused or has stopped.
#[derive(Clone, Debug)]
pub enum Error {
    /// The engine has failed, or a limit was passed.
    Engine(engine::Error),
    /// A tag is no probability.
    BadTag {
        /// What it is.
        tag: Value,
        /// The rule that has computed it, if one has.
        rule: Option<Span>,
    },
    /// The tags of a set add up to more than 1.
    Overfull {
        /// Whose rows the members are.
        relation: RelationName,
        /// The members.
        members: Vec<Statement>,
        /// The sum of their tags.
        total: f64,
    },
    /// Something that has no meaning for uncertain rows is used with some.
    CertainOnly {
        /// What it is.
        feature: Text,
        /// Where it is used.
        span: Span,
    },
    /// Gradients are asked for through a sum that depends on itself, in a relation with this rule.
    CyclicGradient(Span),
    /// Gradients are asked for through an aggregate whose result is a number that is made of probabilities.
    WeightedGradient(Span),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// Blames the rule at `span` for a limit that no rule is blamed for yet.
    pub(crate) fn in_rule(mut self, span: Span) -> Self {
        if let Self::Engine(engine::Error::Limit { span: blamed, .. }) = &mut self {
            blamed.get_or_insert(span);
        }
        self
    }

    /// Whether another way to hold the same values might get further.
    pub(crate) fn is_of_size(&self) -> bool {
        self.is_of_nodes()
            || matches!(self, Self::Engine(engine::Error::Limit { limit: Limit::States(_), .. }))
    }

    pub(crate) fn is_of_nodes(&self) -> bool {
        matches!(self, Self::Engine(engine::Error::Limit { limit: Limit::Nodes(_), .. }))
    }
}

impl From<engine::Error> for Error {
    fn from(error: engine::Error) -> Self {
        Self::Engine(error)
    }
}

impl From<Limit> for Error {
    fn from(limit: Limit) -> Self {
        engine::Error::beyond(limit).into()
    }
}
