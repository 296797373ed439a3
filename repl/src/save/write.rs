//! Saving.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use tidelog_engine::{RelationName, Table, write_atomically};
use tidelog_frontends::{Imports, Sources};

use super::{Edits, Entry, Heading, SIGNATURE, VERSION, VERSION_WITHOUT_TAGS, last_line, row};
use crate::definition::{Definition, Recipe};
use crate::guard::{Contents, Guard, Target};
use crate::{Error, Provenance, Result};

pub(crate) fn write(
    path: &Path,
    definition: &Definition,
    sources: &Sources,
    edits: &BTreeMap<RelationName, Edits>,
    guard: &Guard,
) -> Result<()> {
    let data = definition.data.iter().map(|rows| rows.gather().map_err(Error::unplaced));
    let data = data.collect::<Result<Vec<_>>>()?;
    let contents = |out: &mut dyn Write| {
        let mut writer = SaveWriter { out, checksum: crc32fast::Hasher::new() };
        writer.heading(definition.recipe.provenance, sources)?;
        writer.recipe(&definition.recipe, sources)?;
        for (file, rows) in definition.program().files.iter().zip(&data) {
            let entry = |table| Entry::Data { path: file.path.clone(), table };
            writer.table(entry, file.relation, rows)?;
        }
        let logged: BTreeMap<_, _> = definition
            .compiled
            .annotations
            .order
            .logs
            .iter()
            .map(|(&relation, &log)| (log, relation))
            .collect();
        for (&name, Edits { inserted, retracted }) in edits {
            match logged.get(&name) {
                _ if inserted.is_empty() => {}
                Some(&relation) => writer.table(Entry::Order, relation, inserted)?,
                None => writer.table(Entry::Inserted, name, inserted)?,
            }
            if !retracted.is_empty() {
                writer.table(Entry::Retracted, name, retracted)?;
            }
        }
        writer.out.write_all(last_line(writer.checksum.finalize()).as_bytes())
    };
    let write = |monitor: &_| write_atomically(path, monitor, |out| contents(out));
    guard.write(&Target::new(path, Contents::Session), write).map_err(Error::unnamed_file)
}

struct SaveWriter<W> {
    out: W,
    checksum: crc32fast::Hasher,
}

impl<W: Write> SaveWriter<W> {
    fn line(&mut self, mut line: String) -> io::Result<()> {
        line.push('\n');
        self.checksum.update(line.as_bytes());
        self.out.write_all(line.as_bytes())
    }

    fn json(&mut self, contents: &impl Serialize) -> io::Result<()> {
        self.line(serde_json::to_string(contents)?)
    }

    fn heading(&mut self, provenance: Provenance, sources: &Sources) -> io::Result<()> {
        let mut predicates = sources.functors().predicates().peekable();
        let k = match provenance {
            Provenance::Unit if predicates.peek().is_none() => {
                return self.line(format!("{SIGNATURE}{VERSION_WITHOUT_TAGS}"));
            }
            Provenance::TopKProofs { k } => k,
            _ => Provenance::USUAL_K,
        };
        self.line(format!("{SIGNATURE}{VERSION}"))?;
        self.json(&Entry::Provenance { name: provenance.name().into(), k })?;
        predicates.try_for_each(|name| self.json(&Entry::Predicate(name.into())))
    }

    fn recipe(&mut self, recipe: &Recipe, sources: &Sources) -> io::Result<()> {
        for source in recipe.units().iter().filter_map(|&unit| sources.get(unit)) {
            self.json(&Entry::Unit {
                name: source.name().into(),
                path: source.path().map(Into::into),
                language: source.language().name().into(),
                text: source.text().into(),
            })?;
        }
        let imports = Imports::clone(&recipe.imports);
        let texts = imports.texts.into_iter().map(|(path, text)| Entry::Import { path, text });
        let identities = imports
            .identities
            .into_iter()
            .map(|(path, identity)| Entry::Identity { path, identity });
        let dropped = recipe.dropped.iter().map(|rule| Entry::Dropped(rule.0));
        texts.chain(identities).chain(dropped).try_for_each(|entry| self.json(&entry))
    }

    fn table(
        &mut self,
        entry: impl FnOnce(Heading) -> Entry,
        relation: RelationName,
        table: &Table,
    ) -> io::Result<()> {
        let types = table.types().iter().map(ToString::to_string).collect();
        self.json(&entry(Heading { relation: relation.to_string(), types, rows: table.len() }))?;
        table.rows().try_for_each(|values| self.json(&row::encode(&values)))
    }
}
