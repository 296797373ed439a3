//! The leaves of the graph, and the choices that they are members of.

use tidelog_engine::{ChoiceKey, Statement};

use super::{FamilyId, Graph, NodeId};

/// Names a choice. One that is stated keeps its name when only its tags change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ChoiceId {
    /// A set among these statements.
    Set(FamilyId, ChoiceKey),
    /// A statement of this row, which is in no set.
    Lone(NodeId, ChoiceKey, u32),
    /// That of a derivation of a tagged rule, or of a group that is normalized.
    OwnedBy(NodeId),
}

impl Graph {
    /// What `node` states, if it is a statement.
    pub fn statement(&self, node: NodeId) -> Option<Statement> {
        let is_one = matches!(self.kind(node), crate::plan::Kind::Statements(_));
        is_one.then(|| Statement::from_values(self.row(node)))?
    }

    /// The choice of a `leaf` that is in use.
    pub fn choice(&self, leaf: NodeId) -> ChoiceId {
        match (
            self.choices.is_some().then(|| self.statement(leaf)).flatten(),
            self.users(leaf).next(),
        ) {
            (Some(it), _) if it.choice.is_of_set() => ChoiceId::Set(self.family(leaf), it.choice),
            (Some(it), Some(row)) => ChoiceId::Lone(row, it.choice, it.copy),
            _ => ChoiceId::OwnedBy(leaf),
        }
    }

    /// The members of `choice`, in no order. It has none once it is gone.
    pub fn members_of<'a>(&'a self, choice: &'a ChoiceId) -> &'a [NodeId] {
        match (choice, &self.choices) {
            (ChoiceId::OwnedBy(leaf), _) if !self.uses(*leaf).is_empty() => {
                std::slice::from_ref(leaf)
            }
            (_, Some(choices)) => choices.get(choice).map_or(&[], |members| members),
            _ => &[],
        }
    }

    pub(super) fn join_choice(&mut self, leaf: NodeId) {
        let choice = self.choice(leaf);
        self.changes.leaves.push(leaf);
        if let Some(choices) = self.choices.as_mut().filter(|_| choice != ChoiceId::OwnedBy(leaf)) {
            choices.entry(choice).or_default().push(leaf);
        }
    }

    pub(super) fn leave_choice(&mut self, leaf: NodeId) {
        let choice = self.choice(leaf);
        let Some(choices) = &mut self.choices else { return };
        self.changes.choices.push(choice);
        if let Some(members) = choices.get_mut(&choice) {
            members.retain(|it| *it != leaf);
            if members.is_empty() {
                choices.remove(&choice);
            }
        }
    }
}
