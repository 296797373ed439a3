//! Whether `edge(1, 2).`, alone on its line, states a fact or asks.
//!
//! It is a fact, as in a textbook. But a full stop may also end one of Scallop's queries, and scripts rely on that.
//! So where both readings make sense, it asks if the session so far is one that such a script could have made.

use tidelog::{Intent, Language, Outcome, Session};

use super::{Role, entry};

/// What the steps so far say about a line that could be either.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Evidence {
    /// No relation has ever had a row, so a query would be pointless.
    #[default]
    NoRows,
    Rows,
    /// A relation has come from a data file without a declaration, as none does in such a script.
    InferredRelation,
}

impl Evidence {
    pub fn note(&mut self, outcome: &Outcome) {
        let rows = (!outcome.changes.is_empty()).then_some(Self::Rows);
        let inferred = (!outcome.inferred.is_empty()).then_some(Self::InferredRelation);
        *self = rows.into_iter().chain(inferred).fold(*self, Self::max);
    }

    pub fn role_of(self, typed: &str, language: Language, session: &Session) -> Role {
        let could_be_fact = typed.contains('.')
            && language.for_queries() == language
            && !entry::has_sign(typed)
            && !language.starts_statement(typed);
        match could_be_fact.then(|| session.intent(typed)) {
            Some(Intent::Unclear) if self == Self::Rows => Role::DoubtfulQuery,
            Some(Intent::Fact | Intent::Unclear) => Role::Fact,
            _ => Role::AsWritten,
        }
    }
}
