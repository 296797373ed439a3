//! The driver: texts in any of the languages become one program. It knows none of the languages.
//!
//! It runs two passes over the frontends, first [`declare`](Frontend::declare) and then
//! [`define`](Frontend::define). What one frontend gives in one pass is a *layer*. Each layer sees the
//! relations and functions of the layers before it, and the program is the union of them all.
//!
//! A [`Compiled`] keeps its layers. After an edit, the driver walks them again and asks each frontend whether
//! its layer still holds, can be patched, or must be made anew. It then applies the differences of the
//! layers to the program, and has the engine check what has changed.
//!
//! Take a program of two files, in which the rules of the second read the relations that the first declares:
//!
//! | Edit | Layer of the first file | Layer of the second file |
//! |---|---|---|
//! | a rule in the second language | kept | patched with that rule |
//! | a fact in the first language | made anew | kept, since no declaration has changed |
//! | a relation in the first language | made anew | patched where it names that relation |

mod compiled;
mod layer;
mod lines;

use std::sync::Arc;

pub use compiled::Compiled;
use imbl::{OrdSet, Vector};
use tidelog_engine::{Program, RelationName, SourceId};

use self::layer::{Layer, Pass};
use crate::common::context::{Change, Context, Declared};
use crate::common::diagnostic::Diagnostics;
use crate::common::functions::Functions;
use crate::common::loader::Recorder;
use crate::frontend::{Frontend, Revision};
use crate::language::frontends;
use crate::{Diagnostic, Loader, RuleId, Sources};

/// A change to the texts of a program.
#[derive(Clone, Copy, Debug)]
pub enum Edit<'a> {
    /// Appends these units.
    Add(&'a [SourceId]),
    /// Puts this unit in the place of the last one.
    ReplaceLast(SourceId),
    /// Drops the rule at this position among the [`rules`](Compiled::rules).
    Drop(usize),
}

/// Compiles `units` and what they import, which is added to `sources`, as if the `dropped` rules
/// were not there. The program has passed [`tidelog_engine::check`].
///
/// # Errors
/// At least one error, along with the warnings, in source order.
pub fn compile(
    sources: &mut Sources,
    units: &[SourceId],
    dropped: &[RuleId],
    loader: &mut dyn Loader,
) -> Result<Compiled, Vec<Diagnostic>> {
    let (units, dropped) = (units.iter().copied().collect(), dropped.iter().copied().collect());
    Driver::new(sources, loader, units, dropped).run(None)
}

impl Compiled {
    /// The program after `edit`. It equals what [`compile`] would give for the same texts, but only what the
    /// edit touches is compiled again. `sources` must extend those that this was compiled from.
    ///
    /// # Errors
    /// As for [`compile`].
    pub fn edit(
        &self,
        sources: &mut Sources,
        edit: Edit<'_>,
        loader: &mut dyn Loader,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (mut units, mut dropped) = (self.units.clone(), self.dropped.clone());
        let mut revising = Revising { previous: self, removed: None, added: &[], dropped: None };
        match &edit {
            Edit::Add(added) => revising.added = added,
            Edit::ReplaceLast(unit) => {
                (revising.removed, revising.added) = (units.pop_back(), std::slice::from_ref(unit));
            }
            &Edit::Drop(position) => {
                revising.dropped = self.locate_rule(position);
                dropped.extend(self.rule(position).map(|rule| rule.id));
            }
        }
        units.extend(revising.added.iter().copied());
        Driver::new(sources, loader, units, dropped).run(Some(revising))
    }
}

/// An edit, and the version that it starts from.
#[derive(Clone, Copy)]
struct Revising<'a> {
    previous: &'a Compiled,
    removed: Option<SourceId>,
    added: &'a [SourceId],
    /// The layer of the dropped rule, and its position there.
    dropped: Option<(usize, usize)>,
}

struct Driver<'a> {
    sources: &'a mut Sources,
    loader: &'a mut dyn Loader,
    units: Vector<SourceId>,
    dropped: OrdSet<RuleId>,
    report: Diagnostics,
    items_compiled: usize,
    /// The layers so far, what they offer to the next, and how that differs from the previous version.
    layers: Vec<Arc<Layer>>,
    declared: Declared,
    functions: Functions,
    redeclared: Vec<RelationName>,
    has_new_functions: bool,
}

impl<'a> Driver<'a> {
    fn new(
        sources: &'a mut Sources,
        loader: &'a mut dyn Loader,
        units: Vector<SourceId>,
        dropped: OrdSet<RuleId>,
    ) -> Self {
        let (report, layers, declared, functions, redeclared) = Default::default();
        Self {
            sources,
            loader,
            units,
            dropped,
            report,
            items_compiled: 0,
            layers,
            declared,
            functions,
            redeclared,
            has_new_functions: false,
        }
    }

    fn run(mut self, revising: Option<Revising<'_>>) -> Result<Compiled, Vec<Diagnostic>> {
        self.sources.limits().with_stack(|| {
            for pass in [Pass::Declare, Pass::Define] {
                frontends().for_each(|frontend| self.add_layer(pass, frontend, revising));
            }
            self.finish(revising)
        })
    }

    fn add_layer(
        &mut self,
        pass: Pass,
        frontend: &'static dyn Frontend,
        revising: Option<Revising<'_>>,
    ) {
        if self.report.errors() > 0 {
            // The first pass goes on, so that one run shows the syntax errors of several languages.
            if pass == Pass::Declare {
                let mut report = std::mem::take(&mut self.report);
                self.within(frontend, &mut report, &mut Recorder::default(), |it| {
                    frontend.declare(it)
                });
                self.report = report;
            }
            return;
        }
        let revised = revising.and_then(|revising| self.revise(pass, frontend, revising));
        let layer = revised.unwrap_or_else(|| self.translate(pass, frontend));
        if let Some(old) = revising.map(|it| &it.previous.layers[self.layers.len()])
            && !Arc::ptr_eq(old, &layer)
        {
            let difference = layer.program().difference(old.program());
            self.redeclared.extend(difference.relations().map(|change| change.name));
            self.has_new_functions |= !layer.has_library_of(old);
        }
        layer.warnings.iter().for_each(|warning| self.report.add(warning.clone()));
        self.declared = std::mem::take(&mut self.declared).with(layer.program());
        layer.library().into_iter().for_each(|library| self.functions.add(Arc::clone(library)));
        self.layers.push(layer);
    }

    /// Makes a layer from the start.
    fn translate(&mut self, pass: Pass, frontend: &'static dyn Frontend) -> Arc<Layer> {
        let (mut report, mut recorder) = Default::default();
        let translation = self.within(frontend, &mut report, &mut recorder, |context| match pass {
            Pass::Declare => frontend.declare(context),
            Pass::Define => frontend.define(context),
        });
        let layer = Layer::new(frontend, translation, &mut report, recorder);
        self.items_compiled += layer.program().rules.len() + layer.program().facts.len();
        self.report.take_errors_of(report);
        layer.into()
    }

    /// The previous version's layer, brought up to date. `None` means that it must be made from the start.
    fn revise(
        &mut self,
        pass: Pass,
        frontend: &'static dyn Frontend,
        revising: Revising<'_>,
    ) -> Option<Arc<Layer>> {
        let Revising { previous, removed, added, dropped } = revising;
        let old = &previous.layers[self.layers.len()];
        let dropped = dropped.filter(|it| it.0 == self.layers.len()).map(|it| it.1);
        let languages = removed.iter().chain(added).filter_map(|&unit| self.sources.get(unit));
        let touches_own_text =
            dropped.is_some() || languages.into_iter().any(|it| it.language().is_read_by(frontend));
        let Some(translation) = &old.translation else {
            return (!touches_own_text).then(|| Arc::clone(old));
        };
        // The first pass looks at other layers only to refuse a name that is taken.
        let sees_a_change = match pass {
            Pass::Declare => {
                self.redeclared.iter().any(|it| old.program().relations.contains_key(it))
            }
            Pass::Define => self.has_new_functions || !self.redeclared.is_empty(),
        };
        let is_relevant = touches_own_text || sees_a_change;
        if is_relevant && !old.misreadings.is_empty() {
            return None;
        }

        let (redeclared, has_new_functions) = (self.redeclared.clone(), self.has_new_functions);
        let change = Change {
            removed,
            added,
            dropped,
            redeclared: &redeclared,
            has_new_functions,
            is_relevant,
        };
        let (mut report, mut recorder) = (Diagnostics::default(), Recorder::after(&old.imports));
        let revise = |context: &mut Context<'_>| frontend.revise(translation, &change, context);
        let translation = match self.within(frontend, &mut report, &mut recorder, revise) {
            Revision::Keep => return Some(Arc::clone(old)),
            Revision::Redo => return None,
            Revision::Replace(translation) => Some(*translation),
            Revision::Refuse => None,
        };
        let layer = Layer::new(frontend, translation, &mut report, recorder);
        self.report.take_errors_of(report);
        Some(layer.into())
    }

    /// Runs `work` in the context of the next layer.
    fn within<T>(
        &mut self,
        frontend: &'static dyn Frontend,
        report: &mut Diagnostics,
        recorder: &mut Recorder,
        work: impl FnOnce(&mut Context<'_>) -> T,
    ) -> T {
        work(&mut Context {
            frontend,
            sources: self.sources,
            loader: &mut recorder.around(self.loader),
            report,
            units: &self.units,
            dropped: &self.dropped,
            declared: &self.declared,
            functions: &self.functions,
            section: self.layers.len() as u32,
            items_compiled: &mut self.items_compiled,
        })
    }

    /// Joins the layers, and checks the result.
    fn finish(self, revising: Option<Revising<'_>>) -> Result<Compiled, Vec<Diagnostic>> {
        let Self { units, mut dropped, mut report, items_compiled, layers, functions, .. } = self;
        if report.errors() > 0 {
            return Err(report.finish().unwrap_or_else(|diagnostics| diagnostics));
        }
        // An id whose rule has gone is forgotten, or it would drop an equal rule that is added later.
        if revising.is_none_or(|it| it.removed.is_some()) {
            dropped = layers
                .iter()
                .flat_map(|it| it.rules())
                .flat_map(|it| &it.dropped)
                .copied()
                .collect();
        }
        let previous = revising.map(|it| it.previous);
        let annotations = layer::annotations(&layers, previous);
        let mut program = previous.map_or_else(Program::default, Compiled::program_of_texts);
        layer::update(&mut program, &layers, previous);
        annotations.checks.declare(&mut program);
        report.check(&program);
        Ok(Compiled {
            program: program.into(),
            warnings: report.finish()?,
            misreadings: layers.iter().flat_map(|it| &it.misreadings).cloned().collect(),
            imports: layer::imports(&layers, previous),
            annotations,
            items_compiled,
            units,
            dropped,
            layers,
            functions,
            unwritten: Vec::new(),
        })
    }
}
