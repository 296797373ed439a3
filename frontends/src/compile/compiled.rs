//! The result of compiling.

use std::sync::Arc;

use imbl::{OrdSet, Vector};
use tidelog_engine::{Program, Relation, RelationName, SourceId};

use super::compile;
use super::layer::Layer;
use crate::common::functions::Functions;
use crate::{Annotations, Diagnostic, FileLoader, Imports, RuleId, SourceRule, Sources};

/// A checked program, and what is needed to ask about it and to edit it. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Compiled {
    /// What the engine runs.
    pub program: Arc<Program>,
    /// What is allowed but probably not meant, in source order.
    pub warnings: Vec<Diagnostic>,
    /// Errors for values that the program holds otherwise than they are written. They are kept apart
    /// because a saved session may have them, and must still open. A new text is refused for them.
    pub misreadings: Vec<Diagnostic>,
    /// What the API must know of the program, beyond what the engine runs.
    pub annotations: Arc<Annotations>,
    /// What was read from the disk.
    pub imports: Arc<Imports>,
    /// About how many rules, facts and other items were translated to make this version. It measures
    /// the work of an edit without a clock.
    pub items_compiled: usize,
    pub(super) units: Vector<SourceId>,
    pub(super) dropped: OrdSet<RuleId>,
    /// One for each pass and frontend, in the order in which they ran.
    pub(super) layers: Vec<Arc<Layer>>,
    pub(super) functions: Functions,
    /// The relations that are in `program` although no text names them.
    pub(super) unwritten: Vec<RelationName>,
}

/// The program of no texts.
impl Default for Compiled {
    fn default() -> Self {
        compile(&mut Sources::default(), &[], &[], &mut FileLoader).expect("no text has no error")
    }
}

impl Compiled {
    /// The rules as the user wrote them, in source order within each language, without the dropped ones.
    pub fn rules(&self) -> impl Iterator<Item = SourceRule> {
        self.layers.iter().filter_map(|layer| layer.rules()).flat_map(|it| &it.kept).copied()
    }

    /// The one of the [`rules`](Self::rules) at `position`.
    pub fn rule(&self, position: usize) -> Option<SourceRule> {
        let (layer, position) = self.locate_rule(position)?;
        self.layers[layer].rules()?.kept.get(position).copied()
    }

    /// The layer of the rule at `position`, and its position there.
    pub(super) fn locate_rule(&self, mut position: usize) -> Option<(usize, usize)> {
        for (number, layer) in self.layers.iter().enumerate() {
            match position.checked_sub(layer.rules().map_or(0, |it| it.kept.len())) {
                Some(beyond) => position = beyond,
                None => return Some((number, position)),
            }
        }
        None
    }

    /// Those of the dropped ids that name a rule.
    pub fn dropped(&self) -> &OrdSet<RuleId> {
        &self.dropped
    }

    /// Whether nothing declares the types of `relation`, so that a new rule may change them.
    pub fn has_inferred_types(&self, relation: RelationName) -> bool {
        self.layers.iter().flat_map(|it| &it.translation).any(|it| it.inferred.contains(&relation))
    }

    /// Adds a relation that no text names, unless one does. It lasts until the next [`edit`](Self::edit).
    pub fn declare_unwritten(&mut self, name: RelationName, relation: Relation) {
        if !self.program.relations.contains_key(&name) {
            Arc::make_mut(&mut self.program).relations.insert(name, relation);
            self.unwritten.push(name);
        }
    }

    /// The program as the texts alone give it.
    pub(super) fn program_of_texts(&self) -> Program {
        let mut program = Program::clone(&self.program);
        self.unwritten.iter().for_each(|name| _ = program.relations.remove(name));
        program
    }
}
