//! Opening.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::Lines;
use std::sync::Arc;

use tidelog_engine::{
    FactFile, Relation, RelationName, Span, Table, Type, Visibility, has_memory_for, poll_memory,
    within_memory,
};
use tidelog_frontends::{Diagnostic, Language, RuleId, Source, Sources};

use super::{Edits, Entry, Heading, SIGNATURE, VERSION, last_line, row};
use crate::definition::{Definition, Recipe};
use crate::{Error, Provenance, Result, statements};

/// Why a file is not opened.
#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("{0}")]
    Io(#[from] std::io::Error),
    #[error("it is not a saved session")]
    Foreign,
    #[error(
        "it is in version {0} of the format, and this tidelog reads up to version {VERSION}; upgrade"
    )]
    Newer(u32),
    #[error("it uses the language `{0}`, which this tidelog lacks; upgrade")]
    Language(String),
    #[error("it uses the provenance `{0}`, which this tidelog lacks; upgrade")]
    Provenance(String),
    #[error("it was saved with the foreign predicate `{0}`, which is not given")]
    Predicate(String),
    #[error("it is damaged: {0}")]
    Damaged(&'static str),
}

const UNREADABLE: Refusal = Refusal::Damaged("a line cannot be read");

#[derive(Default)]
struct SavedSession {
    recipe: Recipe,
    data: Vec<(RelationName, PathBuf, Table)>,
    edits: BTreeMap<RelationName, Edits>,
    order: Vec<(RelationName, Table)>,
}

/// The saved definition, whose texts are added to `sources`, and the edits of its facts.
pub(crate) fn read(
    path: &Path,
    max_memory: Option<usize>,
    sources: &mut Sources,
) -> Result<(Definition, BTreeMap<RelationName, Edits>)> {
    let refuse = |refusal: Refusal| {
        Error::file(Diagnostic::error(format!("cannot open {}: {refusal}", path.display())))
    };
    let contents = within_memory(max_memory, || contents(path, sources));
    let contents =
        contents.map_err(|limit| Error::unplaced(tidelog_engine::Error::beyond(limit)))?;
    let SavedSession { mut recipe, mut data, mut edits, order } = contents.map_err(refuse)?;
    let mut compiled = recipe.compile(sources)?;
    for (&name, edits) in &edits {
        let (relation, mut types) = (name.stating().unwrap_or(name), edits.inserted.types());
        if relation != name {
            types = statements::row_types(types);
        }
        let columns = types.iter().map(|&ty| ty.into()).collect();
        let unmentioned =
            Relation { columns, visibility: Visibility::Shown, span: Span::default() };
        compiled.declare_unwritten(relation, unmentioned);
        name.stating().into_iter().for_each(|it| statements::declare(&mut compiled, it));
    }
    let program = &compiled.program;
    let rows_of = |file: &FactFile| {
        let types: Vec<Type> = program.relations[&file.relation].types().collect();
        let position = data.iter().position(|(relation, path, rows)| {
            (*relation, path, rows.types()) == (file.relation, &file.path, &types)
        });
        Some(data.remove(position?).2.into())
    };
    let data = program.files.iter().map(rows_of).collect::<Option<_>>();
    let data =
        data.ok_or_else(|| refuse(Refusal::Damaged("the rows of a data file are missing")))?;
    for (relation, inserted) in order {
        let log = compiled.annotations.order.logs.get(&relation);
        let log =
            log.ok_or_else(|| refuse(Refusal::Damaged("it orders facts that have no order")))?;
        edits.insert(*log, Edits { retracted: Table::new(inserted.types().to_vec()), inserted });
    }
    Ok((Definition::new(recipe, compiled, data), edits))
}

fn contents(path: &Path, sources: &mut Sources) -> Result<SavedSession, Refusal> {
    // A refusal of memory is remembered, and becomes the error in the place of this one.
    let ask = |bytes: usize| has_memory_for(bytes).then_some(()).ok_or(UNREADABLE);
    ask(std::fs::metadata(path)?.len().try_into().unwrap_or(usize::MAX))?;
    let bytes = std::fs::read(path)?;
    let mut text = String::from_utf8_lossy(&bytes);
    // Version control and editors may change line ends, and JSON holds no raw one of its own.
    if text.contains('\r') {
        ask(text.len())?;
        text = text.replace("\r\n", "\n").into();
    }
    let (mut lines, mut contents) = (verified(&text)?, SavedSession::default());
    while let Some(line) = lines.next() {
        contents.add(serde_json::from_str(line).map_err(|_| UNREADABLE)?, &mut lines, sources)?;
    }
    Ok(contents)
}

/// The lines between the first and the last, if both of those are right.
fn verified(text: &str) -> Result<Lines<'_>, Refusal> {
    let version = text.strip_prefix(SIGNATURE).ok_or(Refusal::Foreign)?.lines().next();
    match version.and_then(|version| version.parse().ok()) {
        Some(1..=VERSION) => {}
        Some(newer) if newer > VERSION => return Err(Refusal::Newer(newer)),
        _ => return Err(Refusal::Damaged("its version cannot be read")),
    }
    let end = text.rfind("\nend ").ok_or(Refusal::Damaged("its end is missing"))?;
    let (body, last) = text.split_at(end + 1);
    if last.trim_end() != last_line(crc32fast::hash(body.as_bytes())).trim_end() {
        return Err(Refusal::Damaged("its checksum is wrong"));
    }
    let mut lines = body.lines();
    lines.next();
    Ok(lines)
}

impl SavedSession {
    fn add(
        &mut self,
        entry: Entry,
        lines: &mut Lines<'_>,
        sources: &mut Sources,
    ) -> Result<(), Refusal> {
        let mut table = |heading| table(heading, lines).ok_or(UNREADABLE);
        match entry {
            Entry::Provenance { name, k } => {
                self.recipe.provenance =
                    Provenance::named(&name, k).ok_or(Refusal::Provenance(name))?;
            }
            Entry::Predicate(name) => {
                if sources.functors().predicates().all(|given| given != name) {
                    return Err(Refusal::Predicate(name));
                }
            }
            Entry::Unit { name, path, language, text } => {
                let language = Language::named(&language).ok_or(Refusal::Language(language))?;
                let source = match path {
                    Some(path) => Source::file(path, language, text),
                    None => Source::named(name, language, text),
                };
                self.recipe.add(source, sources);
            }
            Entry::Import { path, text } => {
                Arc::make_mut(&mut self.recipe.imports).texts.insert(path, text);
            }
            Entry::Identity { path, identity } => {
                Arc::make_mut(&mut self.recipe.imports).identities.insert(path, identity);
            }
            Entry::Dropped(rule) => self.recipe.dropped.push_back(RuleId(rule)),
            Entry::Data { path, table: heading } => {
                let (relation, rows) = table(heading)?;
                self.data.push((relation, path, rows));
            }
            Entry::Inserted(heading) => {
                let (relation, rows) = table(heading)?;
                let edits = self.edits.entry(relation).or_insert(Edits::none(rows.types()));
                edits.inserted = rows;
            }
            Entry::Retracted(heading) => {
                let (relation, rows) = table(heading)?;
                let edits = self.edits.entry(relation).or_insert(Edits::none(rows.types()));
                edits.retracted = rows;
            }
            Entry::Order(heading) => self.order.push(table(heading)?),
        }
        Ok(())
    }
}

fn table(heading: Heading, lines: &mut Lines<'_>) -> Option<(RelationName, Table)> {
    let types: Option<Vec<Type>> = heading.types.iter().map(|name| Type::named(name)).collect();
    let mut table = Table::new(types?);
    for _ in 0..heading.rows {
        poll_memory().is_none().then_some(())?;
        let tokens: Vec<String> = serde_json::from_str(lines.next()?).ok()?;
        table.push(&row::decode(&tokens)?).ok()?;
    }
    Some((RelationName::new(&heading.relation), table))
}
