//! The leaves of the graph, and the choices that they are members of.

use tidelog_engine::{ChoiceKey, Statement};

use super::{FamilyId, Graph, NodeId};
use crate::plan::Kind;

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
        let is_one = matches!(self.kind(node), Kind::Statements(_));
        is_one.then(|| Statement::from_values(self.row(node)))?
    }

    /// The choice of a `leaf` that is in use.
    pub fn choice(&self, leaf: NodeId) -> ChoiceId {
        match self.stated_choice(leaf) {
            Some(set @ ChoiceId::Set(..)) => set,
            Some(lone) if self.members_of(&lone) == [leaf] => lone,
            _ => ChoiceId::OwnedBy(leaf),
        }
    }

    /// The name that `leaf` asks for. Two statements of a row may ask for the same without being in a set.
    fn stated_choice(&self, leaf: NodeId) -> Option<ChoiceId> {
        let Statement { choice, copy, .. } =
            self.choices.as_ref().and_then(|_| self.statement(leaf))?;
        Some(match choice.is_of_set() {
            true => ChoiceId::Set(self.family(leaf), choice),
            false => ChoiceId::Lone(self.users(leaf).next()?, choice, copy),
        })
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
        self.changes.leaves.push(leaf);
        if let Some((choice, choices)) = self.stated_choice(leaf).zip(self.choices.as_mut()) {
            let members = choices.entry(choice).or_default();
            members.extend(
                (members.is_empty() || matches!(choice, ChoiceId::Set(..))).then_some(leaf),
            );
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
