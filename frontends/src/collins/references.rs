//! Which modules the texts of other languages need.
//!
//! Such a text may call `$Module.Name`, and then that module must be loaded. If the program sends messages,
//! any of its strings may be the name of a module too, which is loaded if there is such a file.

use std::ops::Range;

use foldhash::HashSet;
use tidelog_engine::{SourceId, Span, Text};

use super::actors::SEND;
use super::modules::{file_of, folder_of, is_built_in};
use crate::Source;
use crate::common::context::{Change, Context};

/// A module's name, and where it stands.
pub type ModuleMention = (Text, Span);

/// Enough of what the other languages have asked for to tell whether one more text asks for more.
#[derive(Default)]
pub struct ModuleRequests {
    /// The modules that are units, or that a unit calls. A later mention changes nothing for them.
    given: HashSet<Text>,
    /// The names in the units' strings. `None` means that no text sends messages, so that none counts.
    quoted: Option<HashSet<Text>>,
}

/// What the units in other languages, and the files that they import, say of modules: the calls, and then
/// the strings that count.
pub fn scan(context: &mut Context<'_>) -> (ModuleRequests, Vec<ModuleMention>, Vec<ModuleMention>) {
    let Context { sources, loader, units, .. } = context;
    let mut waiting: std::collections::VecDeque<_> =
        units.iter().map(|&unit| (unit, true)).collect();
    let (mut requests, mut named, mut callers, mut seen) =
        (ModuleRequests::default(), Vec::new(), Vec::new(), HashSet::default());
    while let Some((unit, is_unit)) = waiting.pop_front() {
        let Some(source) = sources.get(unit) else { continue };
        let (language, folder) = (source.language(), folder_of(source));
        let Some(references) = language.frontend().references(source.text()) else { continue };
        callers.push((unit, is_unit));
        for mention in references.modules.into_iter().map(|range| word(source, unit, range)) {
            requests.given.extend(is_unit.then_some(mention.0));
            named.push(mention);
        }
        // An import that fails is reported by the language that asks for it.
        for path in references.imports.iter().map(|written| folder.join(written)) {
            if seen.insert(loader.identity(&path))
                && let Ok(text) = loader.read(&path)
            {
                waiting.push_back((sources.add(Source::file(path, language, text)), false));
            }
        }
    }
    let texts =
        || callers.iter().filter_map(|&(unit, is_unit)| Some((unit, is_unit, sources.get(unit)?)));
    let mut quoted = Vec::new();
    if texts().any(|(.., source)| source.text().contains(SEND)) {
        let in_units = requests.quoted.insert(HashSet::default());
        for (unit, is_unit, source) in texts() {
            let names = quoted_names(source, unit);
            in_units
                .extend(names.iter().filter(|_| is_unit && source.path().is_none()).map(|it| it.0));
            quoted.extend(names);
        }
    }
    (requests, named, quoted)
}

impl ModuleRequests {
    pub fn note_given(&mut self, modules: impl Iterator<Item = Text>) {
        self.given.extend(modules);
    }

    /// Whether other modules, or the same in another order, might be loaded after `change`.
    pub fn is_changed_by(&self, change: &Change<'_>, context: &mut Context<'_>) -> bool {
        let added = change.added.iter().map(|&unit| (unit, true));
        added.chain(change.removed.map(|unit| (unit, false))).any(|(unit, is_added)| {
            let Some(source) = context.sources.get(unit) else { return false };
            let Some(references) = source.language().frontend().references(source.text()) else {
                return false;
            };
            let is_settled =
                |module: Text| is_built_in(module) || is_added && self.given.contains(&module);
            let mut called =
                references.modules.into_iter().map(|range| word(source, unit, range).0);
            if !references.imports.is_empty() || !called.all(is_settled) {
                return true;
            }
            let sends = source.text().contains(SEND);
            let Some(quoted) = &self.quoted else { return sends };
            let was_tried =
                |module| is_added && source.path().is_none() && quoted.contains(&module);
            let names = quoted_names(source, unit).into_iter().map(|it| it.0);
            sends && !is_added
                || names.filter(|&it| !is_settled(it) && !was_tried(it)).any(|module| {
                    !matches!(context.loader.read_if_present(&file_of(module, source)), Ok(None))
                })
        })
    }
}

fn quoted_names(source: &Source, unit: SourceId) -> Vec<ModuleMention> {
    names_among(source, unit, source.language().frontend().strings(source.text()).into_iter())
        .collect()
}

fn word(source: &Source, unit: SourceId, range: Range<usize>) -> ModuleMention {
    let span = Span { source: unit, start: range.start as u32, end: range.end as u32 };
    (Text::new(&source.text()[range]), span)
}

/// Those of the `strings` that are spelled as the name of a module is, and so lead to no other folder.
pub fn names_among(
    source: &Source,
    unit: SourceId,
    strings: impl Iterator<Item = Range<usize>>,
) -> impl Iterator<Item = ModuleMention> {
    let is_name = |range: &Range<usize>| {
        let text = &source.text()[range.clone()];
        text.starts_with(|it: char| it.is_ascii_alphabetic() || it == '_')
            && text.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_')
    };
    strings.filter(is_name).map(move |range| word(source, unit, range))
}
