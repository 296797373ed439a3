//! Answers that are longer than the screen: `:more` and `:page`.

use std::io::Seek;

use tidelog::{Rows, Session};

use super::command::Request;
use super::{Prompt, external};
use crate::failure::{Failure, Fallible};
use crate::output::{Format, is_cancellation};

/// An answer of which the screen has shown only a part.
pub(super) struct CutAnswer {
    rows: Rows,
    shown: usize,
}

fn nothing_cut() -> Failure {
    Failure::Input("the last answer was not cut, so there is no more of it".into())
}

impl Prompt<'_> {
    /// Prints the answer to a query, and keeps it if it does not fit.
    pub(super) fn show(&mut self, rows: Rows) -> Fallible {
        self.cut_answer = None;
        if self.format != Format::Table {
            return Ok(self.console.results(self.format, &[rows])?);
        }
        let shown = self.console.table(&rows, 0)?;
        if shown < rows.len() {
            self.chat("`:more` shows the next rows, and `:page` all of them");
            self.cut_answer = Some(CutAnswer { rows, shown });
        }
        Ok(())
    }

    pub(super) fn more(&mut self) -> Fallible {
        let answer = self.cut_answer.as_mut().ok_or_else(nothing_cut)?;
        if answer.shown == answer.rows.len() {
            return Err(Failure::Input("those were the last rows".into()));
        }
        answer.shown = self.console.table(&answer.rows, answer.shown)?;
        Ok(())
    }

    /// Shows the answer to `request` in the pager, or without one the answer that was cut.
    pub(super) fn page(&mut self, request: Option<&Request<'_>>, session: &Session) -> Fallible {
        let print = |prompt: &mut Self| match (request, &prompt.cut_answer) {
            (Some(request), _) => prompt.answer(request, session),
            (None, Some(answer)) => Ok(prompt.console.table(&answer.rows, 0).map(drop)?),
            (None, None) => Err(nothing_cut()),
        };
        if !self.console.is_terminal() {
            return print(self);
        }
        // The pager starts only once the text is whole, so that no warning or progress is written over it.
        let unwritable =
            |error| Failure::Input(format!("cannot keep the answer for the pager: {error}"));
        let mut text = tempfile::tempfile().map_err(unwritable)?;
        let to_file = self.console.for_pager(text.try_clone().map_err(unwritable)?);
        let to_terminal = std::mem::replace(self.console, to_file);
        let printed = print(self).and_then(|()| Ok(self.console.flush()?));
        *self.console = to_terminal;
        match printed {
            Err(Failure::Output(error)) if !is_cancellation(&error) => Err(unwritable(error)),
            printed => printed
                .and_then(|()| text.rewind().map_err(unwritable))
                .and_then(|()| external::page(&text)),
        }
    }
}
