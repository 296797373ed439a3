//! The session with which the prompt opens.

use std::path::PathBuf;

use tidelog::{Options, Outcome, Program, Session};

use crate::arguments::PromptArguments;
use crate::failure::{Failure, Fallible};

const SAVED_EXTENSION: &str = "tidelog";

/// What the files of the command line amount to.
pub struct Opening<'a> {
    program: Program,
    /// A saved session, and the files to load beside it.
    saved: Option<(&'a PathBuf, Vec<&'a PathBuf>)>,
}

impl<'a> Opening<'a> {
    pub fn of(PromptArguments { files, evaluation, .. }: &'a PromptArguments) -> Fallible<Self> {
        let is_saved = |path: &&PathBuf| {
            path.extension().is_some_and(|it| it.eq_ignore_ascii_case(SAVED_EXTENSION))
        };
        let (saved, others): (Vec<_>, Vec<_>) = files.iter().partition(is_saved);
        match saved[..] {
            [] => Ok(Self { program: evaluation.compile(files)?, saved: None }),
            [path] => Ok(Self { program: evaluation.compile(&[])?, saved: Some((path, others)) }),
            _ => Err(Failure::Usage("only one saved session can be opened at a time".into())),
        }
    }

    pub fn start(&self, options: &Options) -> tidelog::Result<(Session, Outcome)> {
        match &self.saved {
            Some((path, others)) => Session::start_saved(&self.program, path, others, options),
            None => Session::start(&self.program, options),
        }
    }
}
