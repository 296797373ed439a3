//! A program of files and one more text.

use std::path::Path;

use tidelog_frontends::{Dialect, Language, Limits, Source};

use crate::{Options, Program, Result};

impl Program {
    /// As [`from_files_for`](Self::from_files_for), with `text` as one more part of the program.
    pub fn from_files_with_text(
        paths: &[impl AsRef<Path>],
        language: Language,
        text: &str,
        limits: Limits,
        options: &Options,
    ) -> Result<Self> {
        Self::compile(limits, &Dialect::default(), |recipe, sources| {
            *recipe = std::mem::take(recipe).reading_with(&options.reader().files);
            paths.iter().try_for_each(|path| recipe.add_file(path.as_ref(), sources).map(drop))?;
            recipe.add(Source::named("<text>", language, text), sources);
            Ok(())
        })
    }
}
