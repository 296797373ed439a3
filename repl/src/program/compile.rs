//! The ways to make a [`Program`] of files and texts.

use std::borrow::Cow;
use std::path::Path;

use tidelog_frontends::{Compiled, Dialect, Edit, Language, Limits, Source, Sources};

use crate::definition::Recipe;
use crate::{Options, Program, Provenance, Result};

impl Program {
    /// Compiles files, each in the language that its extension names. A data file among them is a relation
    /// that is named after it. Data files are not read yet, except to infer columns that are not declared.
    pub fn from_files(paths: &[impl AsRef<Path>]) -> Result<Self> {
        Self::from_files_within(paths, Limits::default())
    }

    /// As [`from_files`](Self::from_files), within `limits`. They also hold for all that is added to
    /// a session of this program.
    pub fn from_files_within(paths: &[impl AsRef<Path>], limits: Limits) -> Result<Self> {
        Self::from_files_in(paths, limits, &Dialect::default())
    }

    /// As [`from_files_within`](Self::from_files_within), with Soufflé's texts read in `dialect`.
    pub fn from_files_in(
        paths: &[impl AsRef<Path>],
        limits: Limits,
        dialect: &Dialect,
    ) -> Result<Self> {
        Self::from_files_for(paths, limits, dialect, &Options::default())
    }

    /// As [`from_files_in`](Self::from_files_in). A data file whose columns are inferred is found and
    /// read as `options` say, and tags draw no warning if those have a provenance.
    pub fn from_files_for(
        paths: &[impl AsRef<Path>],
        limits: Limits,
        dialect: &Dialect,
        options: &Options,
    ) -> Result<Self> {
        Self::compile(limits, dialect, |recipe, sources| add_files(paths, options, recipe, sources))
    }

    /// As [`from_files_for`](Self::from_files_for), with `text` as one more part of the program.
    pub fn from_files_with_text(
        paths: &[impl AsRef<Path>],
        language: Language,
        text: &str,
        limits: Limits,
        options: &Options,
    ) -> Result<Self> {
        Self::from_parts(paths, &[(language, text)], limits, &Dialect::default(), options)
    }

    /// As [`from_files_for`](Self::from_files_for), with each of the `texts` as one more part of the program.
    pub fn from_parts(
        paths: &[impl AsRef<Path>],
        texts: &[(Language, &str)],
        limits: Limits,
        dialect: &Dialect,
        options: &Options,
    ) -> Result<Self> {
        Self::compile(limits, dialect, |recipe, sources| {
            add_files(paths, options, recipe, sources)?;
            for (&(language, text), number) in texts.iter().zip(1..) {
                let name = if number == 1 { "<text>".into() } else { format!("<text {number}>") };
                recipe.add(Source::named(name, language, text), sources);
            }
            Ok(())
        })
    }

    /// Compiles `text` as the contents of the file at `path`, whatever that is called.
    pub fn from_file_text(
        path: impl AsRef<Path>,
        language: Language,
        text: &str,
        limits: Limits,
        dialect: &Dialect,
    ) -> Result<Self> {
        Self::from_source(Source::file(path.as_ref(), language, text), limits, dialect)
    }

    fn from_source(source: Source, limits: Limits, dialect: &Dialect) -> Result<Self> {
        Self::compile(limits, dialect, |recipe, sources| {
            recipe.add(source, sources);
            Ok(())
        })
    }

    fn compile(
        limits: Limits,
        dialect: &Dialect,
        add_texts: impl FnOnce(&mut Recipe, &mut Sources) -> Result<()>,
    ) -> Result<Self> {
        let mut sources = Sources::within(limits).calling(dialect.functors.clone());
        let (mut recipe, options) = (Recipe::default(), dialect.to_string());
        if !options.is_empty() {
            recipe.add(Source::named("<options>", Language::Souffle, options), &mut sources);
        }
        add_texts(&mut recipe, &mut sources)?;
        let compiled = recipe.compile_after(&Compiled::default(), None, &mut sources)?;
        Ok(Self { sources, recipe, compiled, given: Vec::new() })
    }

    /// Compiles `text`. Its relative paths start at the working directory.
    pub fn from_text(language: Language, text: &str) -> Result<Self> {
        Self::from_text_within(language, text, Limits::default())
    }

    /// As [`from_text`](Self::from_text), within `limits`.
    pub fn from_text_within(language: Language, text: &str, limits: Limits) -> Result<Self> {
        Self::from_text_in(language, text, limits, &Dialect::default())
    }

    /// As [`from_text_within`](Self::from_text_within), with Soufflé's texts read in `dialect`.
    ///
    /// ```
    /// use tidelog::{Dialect, Language, Limits, Options, Program};
    ///
    /// let mut dialect = Dialect::default();
    /// dialect.functors.register("upper", |args| Some(args[0].as_str()?.to_uppercase().as_str().into()));
    /// let text = r#".functor upper(symbol): symbol  .decl a(x: symbol)  .output a  a(@upper("hi"))."#;
    /// let program = Program::from_text_in(Language::Souffle, text, Limits::default(), &dialect)?;
    /// assert_eq!(program.run(&[], &Options::default())?.results[0].to_string(), r#"a: {("HI")}"#);
    /// # Ok::<(), tidelog::Error>(())
    /// ```
    pub fn from_text_in(
        language: Language,
        text: &str,
        limits: Limits,
        dialect: &Dialect,
    ) -> Result<Self> {
        Self::from_source(Source::named("<text>", language, text), limits, dialect)
    }

    /// This program as it is compiled for `provenance`.
    pub(crate) fn under(&self, provenance: Provenance) -> Result<Cow<'_, Self>> {
        let before = self.recipe.provenance;
        if before == provenance {
            return Ok(Cow::Borrowed(self));
        }
        let mut other = self.clone();
        other.recipe.provenance = provenance;
        if [before, provenance].contains(&Provenance::Unit) {
            other.compiled = other.recipe.compile(&mut other.sources)?;
        }
        Ok(Cow::Owned(other))
    }

    /// Sets the seed of Collins's random numbers, by stating `collins_seed(seed)`.
    pub fn with_seed(self, seed: i32) -> Result<Self> {
        let Self { mut sources, mut recipe, compiled, given } = self;
        let text = format!("@hidden rel collins_seed({seed})");
        let unit = recipe.add(Source::named("<seed>", Language::Scallop, text), &mut sources);
        let compiled = recipe.compile_after(&compiled, Some(Edit::Add(&[unit])), &mut sources)?;
        let seeded = Self { sources, recipe, compiled, given };
        seeded.check_given().map(|()| seeded)
    }
}

fn add_files(
    paths: &[impl AsRef<Path>],
    options: &Options,
    recipe: &mut Recipe,
    sources: &mut Sources,
) -> Result<()> {
    *recipe = std::mem::take(recipe).reading_with(&options.reader().files);
    recipe.provenance = options.reasoning.provenance;
    paths.iter().try_for_each(|path| recipe.add_file(path.as_ref(), sources).map(drop))
}
