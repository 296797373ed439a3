//! Starting from a saved session.

use std::path::Path;

use super::history::History;
use super::{Outcome, Session};
use crate::{Options, Program, Result};

impl Session {
    /// As [`start`](Self::start), with the rules and facts that [`save`](Self::save) wrote to `path`, and then the
    /// program `files` as [`load`](crate::Transaction::load) adds them. Of `program`, only the limits remain.
    pub fn start_saved(
        program: &Program,
        path: impl AsRef<Path>,
        files: &[impl AsRef<Path>],
        options: &Options,
    ) -> Result<(Self, Outcome)> {
        let (mut session, _) = Self::start(program, options)?;
        let outcome = session.edit(|edit| {
            edit.open(path)?;
            if files.is_empty() { Ok(()) } else { edit.load(files) }
        })?;
        session.history = History::default();
        Ok((session, outcome))
    }
}
