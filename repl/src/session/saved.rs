//! Saving a session, and putting a saved one in its place.

use std::collections::BTreeMap;
use std::path::Path;

use tidelog_frontends::{Diagnostic, Language};

use super::retype::carry_over;
use super::{Session, Transaction};
use crate::guard::{Contents, Target};
use crate::save::{self, Edits};
use crate::version::is_same_file;
use crate::{Error, Provenance, Result, Warning, outputs};

impl Session {
    /// Writes the texts and stated facts to one file, atomically, for [`Transaction::open`]. A data
    /// file that is in use and the name of a program are refused, so that a slip does not replace one.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let is_read_later =
            self.files().iter().any(|file| !file.exists() && is_same_file(file, path));
        if Language::of_path(path).is_some() || is_read_later {
            let message =
                format!("{} is the name of a program or of one of its data files", path.display());
            let help = "a saved session is neither; give it a name such as `work.tidelog`";
            return Err(Error::file(Diagnostic::error(message).help(help)));
        }
        self.guard.check(&[Target::new(path, Contents::Session)])?;
        self.save_over(path)
    }

    /// As [`save`](Self::save), whatever the file holds or is called.
    pub fn save_over(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut edits = BTreeMap::new();
        let logs = self.definition.compiled.annotations.order.logs.values().copied();
        let edited =
            self.program().relations.keys().filter(|&&it| outputs::takes_edits(self.program(), it));
        for name in edited.copied().chain(logs) {
            let stated = self.ask(|engine| engine.stated(name, &[]))?;
            edits.insert(name, Edits::between(&self.definition.base(name)?, &stated));
        }
        save::write(path.as_ref(), &self.definition, &self.sources, &edits, &self.guard)
    }
}

impl Transaction<'_> {
    /// Replaces all rules and facts by those that [`Session::save`] wrote. It reads no other file.
    /// The provenance becomes the saved one too.
    pub fn open(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let mut sources = self.sources.clone();
        let (definition, mut edits) =
            save::read(path.as_ref(), self.reader.files.max_memory, &mut sources)?;
        let logs =
            definition.compiled.annotations.order.logs.values().filter_map(|log| edits.get(log));
        logs.for_each(|log| self.continue_after(&log.inserted));
        let mut pending = BTreeMap::new();
        for &name in definition.program().relations.keys() {
            let types = definition.types(name).unwrap_or_default();
            let edits = edits.remove(&name).unwrap_or_else(|| Edits::none(&types));
            pending.insert(name, self.replacing(name, carry_over(name, edits, &definition)?)?);
        }
        self.guard.note_session(path.as_ref());
        let (own, saved) = (self.definition.recipe.provenance, definition.recipe.provenance);
        if own != saved && own != Provenance::Unit {
            self.warnings.push(Warning::plain(format!(
                "the provenance is now {saved}, as it was when the session was saved"
            )));
        }
        // What a text says is kept as it was saved, so here it draws only a warning.
        let misreadings = definition.compiled.misreadings.clone();
        if !misreadings.is_empty() {
            self.warnings.push(Warning::from_error(Error::input(misreadings, &sources)));
        }
        (self.sources, self.definition, self.pending) = (sources, definition.into(), pending);
        self.inserted.clear();
        Ok(())
    }
}
