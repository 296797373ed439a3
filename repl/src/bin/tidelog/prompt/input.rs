//! Lines from a terminal or a script, joined into entries.

use std::collections::VecDeque;
use std::io::{self, BufRead};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{ColorMode, CompletionType, Config, Editor};
use tidelog::{Language, Session};
use tidelog_frontends::TokenKind;

use super::editor::Assistant;
use super::help;
use crate::failure::{Failure, Fallible};
use crate::output::wants_colour;

const HISTORY_ENTRIES: usize = 5000;

pub struct Input {
    terminal: Option<Terminal>,
    /// Lines that have been read but not yet used.
    lines: VecDeque<String>,
    has_ended: bool,
}

struct Terminal {
    editor: Editor<Assistant, FileHistory>,
    history: Option<PathBuf>,
}

impl Input {
    pub fn new(is_interactive: bool) -> Fallible<Self> {
        let terminal = is_interactive.then(Terminal::new).transpose().map_err(unreadable)?;
        Ok(Self { terminal, lines: VecDeque::new(), has_ended: false })
    }

    /// The next command, query or statement, which is not blank, or `None` at the end.
    pub fn next(
        &mut self,
        prompt: &str,
        language: Language,
        session: &Session,
    ) -> Fallible<Option<String>> {
        let mut entry = String::new();
        loop {
            if self.lines.is_empty() && !self.has_ended {
                self.read(prompt, language, session)?;
                continue;
            }
            // A bracket that is never closed does not swallow the commands after it.
            let Some(line) = self.lines.pop_front_if(|it| entry.is_empty() || !is_command(it))
            else {
                return Ok((!entry.is_empty()).then(|| entry.trim().to_owned()));
            };
            // Reading the whole entry again for each line of a long list would take quadratic time.
            let is_in_list =
                !entry.is_empty() && line.trim_end().ends_with(',') && !line.contains(['/', '#']);
            entry += &line;
            if is_in_list || is_incomplete(&entry, language) {
                entry.push('\n');
            } else if is_blank(&entry, language) {
                entry.clear();
            } else {
                return Ok(Some(entry.trim().to_owned()));
            }
        }
    }

    fn read(&mut self, prompt: &str, language: Language, session: &Session) -> Fallible {
        let text = match &mut self.terminal {
            Some(terminal) => terminal.read(prompt, language, session).map_err(unreadable),
            None => read_line().map_err(unreadable),
        };
        self.has_ended = !matches!(text, Ok(Some(_)));
        let Some(bytes) = text? else { return Ok(()) };
        let text = String::from_utf8(bytes).map_err(|_| unreadable("a line is not UTF-8"))?;
        let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']);
        // A pasted program is one text, however its lines are broken.
        let is_prompt_line = |line: &str| is_command(line) || line.starts_with(['+', '-', '?']);
        if text.contains('\n')
            && language.starts_statement(text)
            && !text.lines().any(is_prompt_line)
        {
            self.lines.push_back(text.to_owned());
        } else {
            self.lines.extend(text.split('\n').map(str::to_owned));
        }
        Ok(())
    }
}

fn read_line() -> io::Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    Ok((io::stdin().lock().read_until(b'\n', &mut line)? > 0).then_some(line))
}

fn unreadable(cause: impl std::fmt::Display) -> Failure {
    Failure::Input(format!("cannot read the input: {cause}"))
}

fn is_command(line: &str) -> bool {
    let name = line.strip_prefix(':').and_then(|rest| rest.split_whitespace().next());
    name.and_then(help::find).is_some()
}

fn is_blank(entry: &str, language: Language) -> bool {
    !entry.starts_with(['+', '-', ':'])
        && language.tokens(entry.trim()).iter().all(|token| token.kind == TokenKind::Comment)
}

/// Whether `entry` needs another line. Edits and queries are Scallop, whatever the `language`.
pub fn is_incomplete(entry: &str, language: Language) -> bool {
    match entry.trim_start().split_at_checked(1) {
        Some((":", _)) => false,
        Some(("+" | "-", atom)) => Language::Scallop.is_incomplete(atom),
        Some(("?", _)) => Language::Scallop.is_incomplete(entry),
        _ => language.is_incomplete(entry),
    }
}

impl Terminal {
    fn new() -> rustyline::Result<Self> {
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
        Ok(Self { editor, history })
    }

    fn read(
        &mut self,
        prompt: &str,
        language: Language,
        session: &Session,
    ) -> rustyline::Result<Option<Vec<u8>>> {
        if let Some(assistant) = self.editor.helper_mut() {
            (assistant.language, assistant.relations) = (language, session.relations());
        }
        let text = match self.editor.readline(prompt) {
            Err(ReadlineError::Eof) => return Ok(None),
            Err(ReadlineError::Interrupted) => String::new(),
            read => read?,
        };
        if self.editor.add_history_entry(text.trim())? {
            self.history.as_ref().and_then(|path| self.editor.append_history(path).ok());
        }
        Ok(Some(text.into_bytes()))
    }
}
