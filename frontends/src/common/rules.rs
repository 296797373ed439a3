//! The statements that the user can list and drop, and the ids that name them.

use imbl::{OrdSet, Vector};
use tidelog_engine::Span;

use crate::common::hash::StableHash;
use crate::common::persistent::PersistentMap;

/// A rule as the user wrote it. The engine's rules that come from it have its span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SourceRule {
    /// What names it in a later compilation.
    pub id: RuleId,
    /// The whole statement.
    pub span: Span,
}

/// A hash of a rule's text and of how many equal rules come before it. It survives edits elsewhere
/// in the file, and may be saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleId(pub u64);

/// The rules of one frontend. It gives each its id, and tells which are dropped. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct RuleList {
    /// The ids that the user has dropped, in any language.
    unwanted: OrdSet<RuleId>,
    /// How many rules have each text, by its hash. Dropped ones count, so that the others keep their ids.
    repeats: PersistentMap<u64, usize>,
    pub kept: Vector<SourceRule>,
    pub dropped: OrdSet<RuleId>,
}

impl RuleList {
    /// From now on, rules with these ids are dropped.
    pub fn without(self, unwanted: &OrdSet<RuleId>) -> Self {
        Self { unwanted: unwanted.clone(), ..self }
    }

    /// Lists the rule with this `text`. Unless it is dropped, gives the hash that is its id.
    pub fn keep(&mut self, text: &str, span: Span) -> Option<StableHash> {
        let content = StableHash::default().text(text);
        let repeats = self.repeats.entry(content.finish()).or_default();
        let content = content.number(*repeats);
        *repeats += 1;
        let id = RuleId(content.finish());
        if self.unwanted.contains(&id) {
            self.dropped.insert(id);
            return None;
        }
        self.kept.push_back(SourceRule { id, span });
        Some(content)
    }

    /// Drops the kept rule at `position`.
    pub fn drop_at(&mut self, position: usize) {
        self.dropped.insert(self.kept.remove(position).id);
    }

    /// Forgets the last kept rule, whose `text` is no longer part of the program.
    pub fn forget_last(&mut self, text: &str) {
        self.kept.pop_back();
        if let Some(repeats) = self.repeats.get_mut(&StableHash::default().text(text).finish()) {
            *repeats -= 1;
        }
    }
}
