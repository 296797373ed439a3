//! The texts from which a program is compiled, kept so that it can be compiled again.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use itertools::Itertools;
use tidelog_engine::SourceId;
use tidelog_frontends::{
    Compiled, Diagnostic, FileLoader, Language, Loader, RuleId, Source, Sources,
};

use crate::{Error, Result};

/// Everything that a compilation depends on. Only what is new to it is read from disk.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Recipe {
    /// The files and typed texts, in the order in which they came.
    pub units: Vec<SourceId>,
    pub dropped: Vec<RuleId>,
    pub imports: Imports,
}

/// What the last compilation learnt from the disk, by the paths that it asked about.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Imports {
    pub texts: BTreeMap<PathBuf, String>,
    pub identities: BTreeMap<PathBuf, PathBuf>,
}

impl Recipe {
    /// Reads a file. If it is a unit already, the new text takes its place. Tells whether it is new.
    pub fn add_file(&mut self, path: &Path, sources: &mut Sources) -> Result<Option<SourceId>> {
        let identity = FileLoader.identity(path);
        let known = self.units.iter().enumerate().find_map(|(position, &unit)| {
            let known = sources.get(unit)?.path()?;
            (FileLoader.identity(known) == identity).then(|| (position, known.to_owned()))
        });
        if let Some((position, path)) = known {
            self.units[position] = sources.add(read(&path)?);
            return Ok(None);
        }
        self.units.push(sources.add(read(path)?));
        Ok(self.units.last().copied())
    }

    /// Reads every file again, and leaves the imported ones for the next compilation to read.
    pub fn read_again(&mut self, sources: &mut Sources) -> Result<()> {
        for unit in &mut self.units {
            if let Some(path) = sources.get(*unit).and_then(Source::path) {
                *unit = sources.add(read(path)?);
            }
        }
        self.imports = Imports::default();
        Ok(())
    }

    /// Compiles texts that have been accepted before, as those of a saved session have.
    pub fn compile(&mut self, sources: &mut Sources) -> Result<Compiled> {
        self.compile_with(sources, OptionalFiles::Known)
    }

    /// Compiles texts that are new or changed since they gave `before`.
    pub fn compile_after(&mut self, before: &Compiled, sources: &mut Sources) -> Result<Compiled> {
        let compiled = self.compile_with(sources, OptionalFiles::Sought)?;
        let is_new =
            |it: &&Diagnostic| before.misreadings.iter().all(|old| old.message != it.message);
        let errors = compiled.misreadings.iter().filter(is_new).cloned().collect_vec();
        if errors.is_empty() { Ok(compiled) } else { Err(Error::input(errors, sources)) }
    }

    fn compile_with(&mut self, sources: &mut Sources, optional: OptionalFiles) -> Result<Compiled> {
        let mut loader = Remembering { known: &self.imports, used: Imports::default(), optional };
        let compiled = tidelog_frontends::compile(sources, &self.units, &self.dropped, &mut loader)
            .map_err(|diagnostics| Error::input(diagnostics, sources))?;
        self.imports = loader.used;
        self.dropped.retain(|rule| compiled.dropped.contains(rule));
        Ok(compiled)
    }

    /// The program files, imported ones included.
    pub fn paths<'a>(&'a self, sources: &'a Sources) -> impl Iterator<Item = &'a Path> {
        let units = self.units.iter().filter_map(|&unit| sources.get(unit)?.path());
        units.chain(self.imports.texts.keys().map(PathBuf::as_path))
    }
}

fn read(path: &Path) -> Result<Source> {
    let name = path.display();
    let language = Language::of_path(path).ok_or_else(|| {
        let extensions = Language::ALL.iter().flat_map(|language| language.extensions());
        let help = format!("a program's name ends in .{}", extensions.format(", ."));
        Error::file(Diagnostic::error(format!("cannot tell the language of {name}")).help(help))
    })?;
    let text = (FileLoader.read(path))
        .map_err(|error| Error::file(Diagnostic::error(format!("cannot read {name}: {error}"))))?;
    Ok(Source::file(path, language, text))
}

/// Whether the disk is searched for the files that a program can do without.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OptionalFiles {
    Known,
    Sought,
}

struct Remembering<'a> {
    known: &'a Imports,
    used: Imports,
    optional: OptionalFiles,
}

impl Loader for Remembering<'_> {
    fn read(&mut self, path: &Path) -> io::Result<String> {
        let known = self.used.texts.get(path).or(self.known.texts.get(path));
        let text = known.cloned().map_or_else(|| FileLoader.read(path), Ok)?;
        self.used.texts.insert(path.to_owned(), text.clone());
        Ok(text)
    }

    fn read_if_present(&mut self, path: &Path) -> io::Result<Option<String>> {
        let is_present = self.known.texts.contains_key(path)
            || self.optional == OptionalFiles::Sought && path.is_file();
        is_present.then(|| self.read(path)).transpose()
    }

    fn identity(&mut self, path: &Path) -> PathBuf {
        let known = self.known.identities.get(path).cloned();
        let identity = known.unwrap_or_else(|| FileLoader.identity(path));
        self.used.identities.insert(path.to_owned(), identity.clone());
        identity
    }
}
