//! What the driver hands to a frontend.

use std::sync::Arc;

use imbl::{OrdSet, Vector};
use tidelog_engine::{Program, Relation, RelationName, Relations, SourceId};

use crate::common::diagnostic::Diagnostics;
use crate::common::functions::Functions;
use crate::common::rules::RuleList;
use crate::common::translation::Translation;
use crate::frontend::Frontend;
use crate::{Loader, RuleId, Sources};

/// All that one pass of one frontend may depend on.
pub(crate) struct Context<'a> {
    pub frontend: &'static dyn Frontend,
    /// Imported files are added here.
    pub sources: &'a mut Sources,
    pub loader: &'a mut dyn Loader,
    pub report: &'a mut Diagnostics,
    /// The files and typed texts of all languages, in the order in which they came.
    pub units: &'a Vector<SourceId>,
    /// The rules that the user has dropped.
    pub dropped: &'a OrdSet<RuleId>,
    /// The relations that earlier passes and frontends have declared.
    pub declared: &'a Declared,
    /// The functions that they offer.
    pub functions: &'a Functions,
    /// The [section](tidelog_engine::Place::section) of the program that is this pass's own.
    pub section: u32,
    /// For [`Compiled::items_compiled`](crate::Compiled::items_compiled). A revision adds its own count.
    pub items_compiled: &'a mut usize,
}

impl Context<'_> {
    /// Whether `unit` is in one of this frontend's languages.
    pub fn is_own(&self, unit: SourceId) -> bool {
        self.sources.get(unit).is_some_and(|source| source.language().is_read_by(self.frontend))
    }

    /// The units in this frontend's languages, in order.
    pub fn own_units(&self) -> Vec<SourceId> {
        self.units.iter().copied().filter(|&unit| self.is_own(unit)).collect()
    }

    /// An empty translation to fill.
    pub fn translation(&self) -> Translation {
        Translation {
            program: Program::in_section(self.section),
            rules: RuleList::default().without(self.dropped),
            annotations: Arc::default(),
            inferred: Default::default(),
            library: None,
            memory: None,
        }
    }
}

/// How the program differs from the one that a [`Translation`] was made for.
pub(crate) struct Change<'a> {
    /// The last unit, if it has been taken away. It may be in any language.
    pub removed: Option<SourceId>,
    /// The units that have been appended, in any language.
    pub added: &'a [SourceId],
    /// The position of the rule that has been dropped, if it is one of the translation's.
    pub dropped: Option<usize>,
    /// The relations that earlier passes and frontends have declared, withdrawn or changed.
    pub redeclared: &'a [RelationName],
    /// Whether any of them offers other functions now.
    pub has_new_functions: bool,
    /// Whether any of the above touches the frontend's own texts, or something that this pass can see.
    pub is_relevant: bool,
}

/// The relations of several translations, as one namespace. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Declared(Vec<Relations>);

impl Declared {
    /// These relations and those of `program`.
    pub fn with(mut self, program: &Program) -> Self {
        self.0.extend((!program.relations.is_empty()).then(|| program.relations.clone()));
        self
    }

    pub fn get(&self, name: RelationName) -> Option<&Relation> {
        self.0.iter().find_map(|relations| relations.get(&name))
    }

    pub fn iter(&self) -> impl Iterator<Item = (RelationName, &Relation)> {
        self.0.iter().flatten().map(|(&name, relation)| (name, relation))
    }
}
