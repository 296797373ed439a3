//! Parsing the units, everything that they import, and the declarations that are inferred for them.

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{SourceId, Span};

use super::inferred;
use super::syntax::Parser;
use super::syntax::ast::{Item, ItemKind};
use crate::common::context::{Context, Declared};
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::{Diagnostic, Language, Loader, Source, Sources};

/// The items of `units`, with those of each imported file in the place of its first `import`, and
/// the identities of all the files.
pub(super) fn load(units: &[SourceId], context: &mut Context<'_>) -> (Vec<Item>, HashSet<PathBuf>) {
    let Context { sources, declared, loader, report, .. } = context;
    let mut walk =
        Walk { sources, declared, loader: *loader, seen: HashSet::default(), open: Vec::new() };
    let mut items = Vec::new();
    for &unit in units {
        let path = walk.sources.get(unit).and_then(Source::path);
        let identity = path.map(|path| walk.loader.identity(path));
        if identity.clone().is_none_or(|identity| walk.seen.insert(identity)) {
            walk.enter(unit, identity, report);
        }
        while let Some(file) = walk.open.last_mut() {
            let Some(mut item) = file.items.next() else {
                walk.open.pop();
                continue;
            };
            if let ItemKind::Import(path) = item.kind
                && let Some(Some((id, identity))) = report.ok(walk.import(path.as_str(), item.span))
            {
                walk.enter(id, Some(identity), report);
            }
            if item.lacks_columns()
                && let Some(id) = inferred::complete(&item, walk.sources, walk.loader, report)
            {
                // The whole declaration takes its place, as the items of an imported file do.
                item.kind = ItemKind::Import(item.subjects()[0].text);
                item.attributes.clear();
                walk.enter(id, None, report);
            }
            items.push(item);
        }
    }
    (items, walk.seen)
}

/// The items that are written at `text`.
pub(super) fn parse(
    text: Span,
    sources: &Sources,
    declared: &Declared,
    report: &mut Diagnostics,
) -> Vec<Item> {
    Parser::new(sources.text(text), text).within(sources.limits()).beside(declared).items(report)
}

struct Walk<'a> {
    sources: &'a mut Sources,
    /// What the other languages have declared.
    declared: &'a Declared,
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
        let items = parse(self.sources.span(id), self.sources, self.declared, report).into_iter();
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
