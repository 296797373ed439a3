//! What one frontend has given in one pass, and how the layers are joined.

use std::fmt;
use std::sync::{Arc, LazyLock};

use tidelog_engine::Program;

use crate::common::diagnostic::Diagnostics;
use crate::common::functions::Library;
use crate::common::loader::Recorder;
use crate::common::rules::RuleList;
use crate::common::translation::Translation;
use crate::frontend::Frontend;
use crate::{Annotations, Compiled, Diagnostic, Imports};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pass {
    Declare,
    Define,
}

pub(super) struct Layer {
    pub frontend: &'static dyn Frontend,
    pub translation: Option<Translation>,
    /// Kept, so that a version which reuses this layer has them too.
    pub warnings: Vec<Diagnostic>,
    pub misreadings: Vec<Diagnostic>,
    pub imports: Arc<Imports>,
}

static NO_PROGRAM: LazyLock<Program> = LazyLock::new(Program::default);

impl Layer {
    /// Takes all but the errors out of `report`.
    pub fn new(
        frontend: &'static dyn Frontend,
        translation: Option<Translation>,
        report: &mut Diagnostics,
        recorder: Recorder,
    ) -> Self {
        let (warnings, misreadings) = (report.take_warnings(), report.take_misreadings());
        Self { frontend, translation, warnings, misreadings, imports: recorder.finish() }
    }

    pub fn program(&self) -> &Program {
        self.translation.as_ref().map_or(&NO_PROGRAM, |it| &it.program)
    }

    pub fn rules(&self) -> Option<&RuleList> {
        self.translation.as_ref().map(|it| &it.rules)
    }

    pub fn library(&self) -> Option<&Arc<dyn Library>> {
        self.translation.as_ref()?.library.as_ref()
    }

    pub fn has_library_of(&self, other: &Self) -> bool {
        match (self.library(), other.library()) {
            (Some(own), Some(other)) => Arc::ptr_eq(own, other),
            (own, other) => own.is_none() && other.is_none(),
        }
    }

    fn annotations(&self) -> Option<&Arc<Annotations>> {
        self.translation.as_ref().map(|it| &it.annotations)
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer").field("imports", &self.imports).finish_non_exhaustive()
    }
}

/// Makes `program`, which is the union of the layers of `previous`, that of `layers`.
pub(super) fn update(program: &mut Program, layers: &[Arc<Layer>], previous: Option<&Compiled>) {
    let old = |position: usize| previous.map_or(&*NO_PROGRAM, |it| it.layers[position].program());
    let parts = layers.iter().enumerate().map(|(position, new)| (old(position), new.program()));
    let changed: Vec<_> = parts.filter(|&(old, new)| !std::ptr::eq(old, new)).collect();
    program.replace_parts(&changed);
}

/// The annotations of all `layers`. Those of `previous` are shared if no layer has new ones.
pub(super) fn annotations(layers: &[Arc<Layer>], previous: Option<&Compiled>) -> Arc<Annotations> {
    let address = |layer: &Arc<Layer>| layer.annotations().map(Arc::as_ptr);
    if let Some(previous) =
        previous.filter(|it| it.layers.iter().map(address).eq(layers.iter().map(address)))
    {
        return Arc::clone(&previous.annotations);
    }
    let mut all = Annotations::default();
    layers.iter().filter_map(|it| it.annotations()).for_each(|it| all.extend(it));
    all.into()
}

/// What all `layers` have read from the disk. That of `previous` is shared if none has read more.
pub(super) fn imports(layers: &[Arc<Layer>], previous: Option<&Compiled>) -> Arc<Imports> {
    let address = |layer: &Arc<Layer>| Arc::as_ptr(&layer.imports);
    if let Some(previous) =
        previous.filter(|it| it.layers.iter().map(address).eq(layers.iter().map(address)))
    {
        return Arc::clone(&previous.imports);
    }
    let mut all = Imports::default();
    for layer in layers {
        all.texts.extend(layer.imports.texts.clone());
        all.identities.extend(layer.imports.identities.clone());
    }
    all.into()
}
