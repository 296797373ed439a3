//! A Soufflé program as one text, for a script that is to run it anywhere.

use std::path::Path;

use itertools::Itertools;
use tidelog_frontends::{FileLoader, standalone_souffle};

use crate::guard::{Contents, Target};
use crate::{Error, Options, Program, Result};

impl Program {
    /// Writes `preamble` to `path`, and then the program's Soufflé texts with all macros and includes replaced.
    /// A file that the program needs is not written over.
    pub fn write_preprocessed(&self, path: &Path, preamble: &str, options: &Options) -> Result<()> {
        let (mut sources, units) = (self.sources.clone(), self.recipe.units().iter().copied());
        let text = standalone_souffle(&mut sources, &units.collect_vec(), &mut FileLoader)
            .map_err(|error| Error::input(vec![*error], &sources))?;
        let (guard, target) = (self.guard(options), Target::new(path, Contents::OtherRows));
        guard.check(std::slice::from_ref(&target))?;
        guard.write_text(&target, &format!("{preamble}{text}"))
    }
}
