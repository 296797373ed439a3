//! The texts from which a program is compiled, kept so that it can be compiled again.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use imbl::Vector;
use itertools::Itertools;
use tidelog_engine::{FactReader, SourceId, Span};
use tidelog_frontends::{
    Compiled, Diagnostic, Edit, FileLoader, Imports, Infer, Language, Loader, RuleId, Source,
    Sources,
};

use super::data_files;
use crate::{Error, Provenance, Result};

/// Everything that a compilation depends on. Only what is new to it is read from disk. It is cheap to clone.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Recipe {
    /// The files and typed texts, in the order in which they came.
    units: Vector<SourceId>,
    /// The positions of the files among them, so that finding those need not pass every typed line.
    files: Vector<usize>,
    pub dropped: Vector<RuleId>,
    pub imports: Arc<Imports>,
    /// The texts are compiled with their tags unless this is `Unit`.
    pub provenance: Provenance,
    surveyor: Surveyor,
}

/// What reads the data files whose columns are inferred. The texts that come of it are among the
/// imports, so it makes no difference between two recipes.
#[derive(Clone, Debug)]
struct Surveyor(FactReader);

impl Default for Surveyor {
    fn default() -> Self {
        Self(FactReader { formats: tidelog_formats::FORMATS, ..FactReader::default() })
    }
}

impl PartialEq for Surveyor {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Recipe {
    /// Has `reader` find and read the data files whose columns are inferred from now on.
    pub fn reading_with(self, reader: &FactReader) -> Self {
        Self { surveyor: Surveyor(reader.clone()), ..self }
    }

    pub fn units(&self) -> &Vector<SourceId> {
        &self.units
    }

    /// Appends a `text` that is no file. It is named after how many such units there are.
    pub fn add_typed(&mut self, language: Language, text: &str, sources: &mut Sources) -> SourceId {
        let name = format!("<input {}>", self.units.len() - self.files.len() + 1);
        self.add(Source::named(name, language, text), sources)
    }

    /// Appends a unit, which must be one of `sources`.
    pub fn push(&mut self, unit: SourceId, sources: &Sources) {
        self.files.extend(sources.get(unit).and_then(Source::path).map(|_| self.units.len()));
        self.units.push_back(unit);
    }

    /// Appends `source` as a unit.
    pub fn add(&mut self, source: Source, sources: &mut Sources) -> SourceId {
        let unit = sources.add(source);
        self.push(unit, sources);
        unit
    }

    /// Takes away the last unit, unless it is a file.
    pub fn pop_typed(&mut self) -> Option<SourceId> {
        let is_file = self.files.back().is_some_and(|position| position + 1 == self.units.len());
        if is_file { None } else { self.units.pop_back() }
    }

    /// Reads a file. If it is a unit already, the new text takes its place. Otherwise, gives the new unit.
    pub fn add_file(&mut self, path: &Path, sources: &mut Sources) -> Result<Option<SourceId>> {
        let identity = FileLoader.identity(path);
        let known =
            self.file_units(sources).find(|(_, known)| FileLoader.identity(known) == identity);
        if let Some((position, path)) = known {
            let source = read(path, &self.surveyor.0)?;
            self.units[position] = sources.add(source);
            return Ok(None);
        }
        Ok(Some(self.add(read(path, &self.surveyor.0)?, sources)))
    }

    /// Reads every file again, and leaves the imported ones for the next compilation to read.
    pub fn read_again(&mut self, sources: &mut Sources) -> Result<()> {
        let files = self
            .file_units(sources)
            .map(|(position, path)| Ok((position, read(path, &self.surveyor.0)?)));
        for (position, source) in files.collect::<Result<Vec<_>>>()? {
            self.units[position] = sources.add(source);
        }
        self.imports = Arc::default();
        Ok(())
    }

    /// Compiles texts that have been accepted before, as those of a saved session have.
    pub fn compile(&mut self, sources: &mut Sources) -> Result<Compiled> {
        self.compile_with(sources, OptionalFiles::Known, None)
    }

    /// Compiles texts that are new or changed since they gave `before`. If the recipe differs from that
    /// of `before` by an `edit`, only what that touches is compiled.
    pub fn compile_after(
        &mut self,
        before: &Compiled,
        edit: Option<Edit<'_>>,
        sources: &mut Sources,
    ) -> Result<Compiled> {
        let compiled =
            self.compile_with(sources, OptionalFiles::Sought, edit.map(|it| (before, it)))?;
        let is_new =
            |it: &&Diagnostic| before.misreadings.iter().all(|old| old.message != it.message);
        let errors = compiled.misreadings.iter().filter(is_new).cloned().collect_vec();
        if errors.is_empty() { Ok(compiled) } else { Err(Error::input(errors, sources)) }
    }

    fn compile_with(
        &mut self,
        sources: &mut Sources,
        optional: OptionalFiles,
        edit: Option<(&Compiled, Edit<'_>)>,
    ) -> Result<Compiled> {
        sources.keep_tags(self.provenance != Provenance::Unit);
        let loader = &mut Remembering {
            known: &self.imports,
            fresh: BTreeMap::new(),
            optional,
            reader: &self.surveyor.0,
        };
        let compiled = match edit {
            Some((before, edit)) => before.edit(sources, edit, loader),
            None => {
                let units = self.units.iter().copied().collect_vec();
                tidelog_frontends::compile(
                    sources,
                    &units,
                    &self.dropped.iter().copied().collect_vec(),
                    loader,
                )
            }
        };
        let compiled = compiled.map_err(|diagnostics| Error::input(diagnostics, sources))?;
        refuse_foreign_rows(&compiled, sources)?;
        crate::statements::refuse_foreign_readers(&compiled, self.provenance, sources)?;
        self.imports = Arc::clone(&compiled.imports);
        if self.dropped.len() > compiled.dropped().len() {
            self.dropped.retain(|rule| compiled.dropped().contains(rule));
        }
        Ok(compiled)
    }

    /// The program files, imported ones included.
    pub fn paths<'a>(&'a self, sources: &'a Sources) -> impl Iterator<Item = &'a Path> {
        let units = self.files.iter().filter_map(|&it| sources.get(self.units[it]));
        // The text of a unit that stands for a data file is not in that file.
        let programs = units.filter_map(|it| {
            it.path().filter(|path| Language::of_path(path) == Some(it.language()))
        });
        programs.chain(self.imports.files())
    }

    /// The position and the path of each unit that is a file.
    fn file_units<'s>(
        &self,
        sources: &'s Sources,
    ) -> impl Iterator<Item = (usize, &'s Path)> + use<'s> {
        let files =
            self.files.iter().filter_map(|&it| Some((it, sources.get(self.units[it])?.path()?)));
        files.collect_vec().into_iter()
    }
}

/// A relation that chooses among its rows does so only for those of its own language, so no other may add any.
fn refuse_foreign_rows(compiled: &Compiled, sources: &Sources) -> Result<()> {
    let program = &compiled.program;
    let language = |span: Span| sources.get(span.source).map(Source::language);
    let foreign = compiled.annotations.stated_in.keys().sorted().flat_map(|&name| {
        let rules = program.rules.of(name).map(|it| it.span);
        let spans = rules
            .chain(program.facts.of(name).map(|it| it.span))
            .chain(program.files.of(name).map(|it| it.span));
        let declared = program.relations[&name].span;
        spans.filter(move |&it| language(it) != language(declared)).take(1).map(move |span| {
            Diagnostic::error(format!("only the language that declares `{name}` can add to it"))
                .at(span)
                .label(declared, "it has a choice, a subsumption or an equivalence")
                .help(format!("`+{name}(…)` states a fact at the prompt"))
        })
    });
    let errors = foreign.collect_vec();
    if errors.is_empty() { Ok(()) } else { Err(Error::input(errors, sources)) }
}

fn read(path: &Path, reader: &FactReader) -> Result<Source> {
    if data_files::is_data(path) {
        return data_files::program(path, reader);
    }
    let name = path.display();
    let language = Language::of_path(path).ok_or_else(|| {
        let extensions = Language::ALL.iter().flat_map(|language| language.extensions());
        let help = format!(
            "a program's name ends in .{}; `:import NAME FILE` reads data under any name",
            extensions.format(", .")
        );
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

/// Reads each file from disk at most once, and not at all if an earlier compilation has.
struct Remembering<'a> {
    known: &'a Imports,
    fresh: BTreeMap<PathBuf, String>,
    optional: OptionalFiles,
    reader: &'a FactReader,
}

impl Loader for Remembering<'_> {
    fn read(&mut self, path: &Path) -> io::Result<String> {
        if let Some(text) = self.known.texts.get(path).or(self.fresh.get(path)) {
            return Ok(text.clone());
        }
        FileLoader.read(path).inspect(|text| _ = self.fresh.insert(path.to_owned(), text.clone()))
    }

    fn read_if_present(&mut self, path: &Path) -> io::Result<Option<String>> {
        let is_present = self.known.texts.contains_key(path)
            || self.optional == OptionalFiles::Sought && path.is_file();
        is_present.then(|| self.read(path)).transpose()
    }

    fn identity(&mut self, path: &Path) -> PathBuf {
        self.known.identities.get(path).cloned().unwrap_or_else(|| FileLoader.identity(path))
    }

    fn declaration(&mut self, key: &Path, infer: &mut Infer<'_>) -> Option<String> {
        let known = self.known.texts.get(key).cloned();
        known.or_else(|| (self.optional == OptionalFiles::Sought).then(|| infer(self.reader))?)
    }
}
