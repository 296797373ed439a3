//! Parsing the units and everything that they import.

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{Program, SourceId, Span};

use super::syntax::Parser;
use super::syntax::ast::{Item, ItemKind};
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::{Diagnostic, Language, Loader, Source, Sources};

/// The items of `units`, with those of each imported file in the place of its first `import`, and
/// the files that were imported.
pub(super) fn load(
    sources: &mut Sources,
    units: &[SourceId],
    program: &Program,
    loader: &mut dyn Loader,
    report: &mut Diagnostics,
) -> (Vec<Item>, Vec<SourceId>) {
    let mut walk = Walk { sources, program, loader, seen: HashSet::default(), open: Vec::new() };
    let (mut items, mut imports) = (Vec::new(), Vec::new());
    for &unit in units {
        let path = walk.sources.get(unit).and_then(Source::path);
        let identity = path.map(|path| walk.loader.identity(path));
        if identity.clone().is_none_or(|identity| walk.seen.insert(identity)) {
            walk.enter(unit, identity, report);
        }
        while let Some(file) = walk.open.last_mut() {
            let Some(item) = file.items.next() else {
                walk.open.pop();
                continue;
            };
            if let ItemKind::Import(path) = item.kind
                && let Some(Some((id, identity))) = report.ok(walk.import(path.as_str(), item.span))
            {
                imports.push(id);
                walk.enter(id, Some(identity), report);
            }
            items.push(item);
        }
    }
    (items, imports)
}

struct Walk<'a> {
    sources: &'a mut Sources,
    /// What the other languages have declared.
    program: &'a Program,
    loader: &'a mut dyn Loader,
    seen: HashSet<PathBuf>,
    /// The chain of imports that leads to the item at hand.
    open: Vec<OpenFile>,
}

struct OpenFile {
    id: SourceId,
    identity: Option<PathBuf>,
    items: std::vec::IntoIter<Item>,
}

impl Walk<'_> {
    fn enter(&mut self, id: SourceId, identity: Option<PathBuf>, report: &mut Diagnostics) {
        let Some(source) = self.sources.get(id) else { return };
        let Some(()) = report.ok(source.check_size()) else { return };
        let items = Parser::new(source.text(), self.sources.span(id))
            .within(self.sources.limits())
            .beside(self.program)
            .items(report)
            .into_iter();
        self.open.push(OpenFile { id, identity, items });
    }

    /// Reads the file that the `import` at `span` names, unless it was read before.
    fn import(&mut self, written: &str, span: Span) -> Checked<Option<(SourceId, PathBuf)>> {
        let path = folder_of(self.sources, span).unwrap_or(Path::new("")).join(written);
        let identity = self.loader.identity(&path);
        let is_same = |file: &OpenFile| file.identity.as_ref() == Some(&identity);
        if let Some(start) = self.open.iter().position(is_same) {
            let cycle = self.open[start..].iter().chain([&self.open[start]]);
            let names = cycle.filter_map(|file| self.sources.get(file.id)).map(Source::name);
            let error = Diagnostic::error(format!("`{written}` imports itself")).at(span);
            return Err(error.note(format!("the cycle is {}", names.format(" -> "))).into());
        }
        if !self.seen.insert(identity.clone()) {
            return Ok(None);
        }
        let text = self.loader.read(&path).map_err(|error| {
            Diagnostic::error(format!("cannot import `{}`: {error}", path.display()))
                .at(span)
                .note("the path is relative to the importing file")
        })?;
        Ok(Some((self.sources.add(Source::file(path, Language::Scallop, text)), identity)))
    }
}

/// The folder of the file in which `span` lies.
pub(super) fn folder_of(sources: &Sources, span: Span) -> Option<&Path> {
    sources.get(span.source)?.path()?.parent()
}
