//! Standard input, when it is a terminal: the line editor and its history.

use std::io;
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{ColorMode, CompletionType, Config, Editor};
use tidelog::{Language, Session};

use super::editor::Assistant;
use crate::output::wants_colour;

const HISTORY_ENTRIES: usize = 5000;

pub struct Terminal {
    editor: Editor<Assistant, FileHistory>,
    history: Option<PathBuf>,
    /// The lines of the entry at hand, which go into the history as one.
    typed: Vec<String>,
}

/// What came of asking for a line.
pub enum Line {
    Text(String),
    /// Ctrl-C.
    Discarded,
    End,
}

impl Terminal {
    pub fn new() -> rustyline::Result<Self> {
        let colour = wants_colour(&io::stdout());
        let config = Config::builder()
            .max_history_size(HISTORY_ENTRIES)?
            .completion_type(CompletionType::List)
            .color_mode(if colour { ColorMode::Enabled } else { ColorMode::Disabled })
            .build();
        let mut editor = Editor::with_config(config)?;
        editor.set_helper(Some(Assistant::new()));
        // The prompt works as well without a history, as on a first start or a read-only disk.
        let folder = dirs::data_dir().map(|folder| folder.join("tidelog"));
        let history =
            folder.filter(|it| std::fs::create_dir_all(it).is_ok()).map(|it| it.join("history"));
        history.as_ref().and_then(|path| editor.load_history(path).ok());
        Ok(Self { editor, history, typed: Vec::new() })
    }

    pub fn read(
        &mut self,
        prompt: &str,
        language: Language,
        session: &Session,
    ) -> rustyline::Result<Line> {
        if let Some(assistant) = self.editor.helper_mut() {
            (assistant.language, assistant.relations) = (language, session.relations());
        }
        match self.editor.readline(prompt) {
            Ok(text) => {
                self.typed.push(text.clone());
                Ok(Line::Text(text))
            }
            Err(ReadlineError::Interrupted) => {
                self.remember();
                Ok(Line::Discarded)
            }
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(error) => Err(error),
        }
    }

    /// Adds the lines that have been read to the history, as one entry.
    pub fn remember(&mut self) {
        let entry = std::mem::take(&mut self.typed).join("\n");
        if self.editor.add_history_entry(entry.trim()).is_ok_and(|is_new| is_new) {
            self.history.as_ref().and_then(|path| self.editor.append_history(path).ok());
        }
    }

    /// Keeps the lines that have been read out of the history.
    pub fn forget(&mut self) {
        self.typed.clear();
    }
}
