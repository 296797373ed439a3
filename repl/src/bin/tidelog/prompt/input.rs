//! Lines from a terminal or a script, joined into entries.

use std::collections::VecDeque;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{ColorMode, CompletionType, Config, Editor};
use tidelog::{Language, Session};

use super::editor::Assistant;
use super::entry::{continues, is_blank, is_command, is_incomplete, is_statement};
use super::script::Script;
use crate::failure::{Failure, Fallible};
use crate::output::wants_colour;

const HISTORY_ENTRIES: usize = 5000;
/// How long a statement waits for its next line from a pipe. A later one is joined to it afterwards.
const PATIENCE: Duration = Duration::from_millis(20);

pub struct Input {
    source: LineSource,
    /// Lines that have been read but not yet used.
    lines: VecDeque<String>,
    has_ended: bool,
    /// Why the input has ended early. It is reported once the lines before it are used.
    failure: Option<Failure>,
}

enum LineSource {
    Terminal(Box<Terminal>),
    Script(Script),
}

struct Terminal {
    editor: Editor<Assistant, FileHistory>,
    history: Option<PathBuf>,
}

impl Input {
    pub fn new(is_interactive: bool) -> Fallible<Self> {
        let source = match is_interactive {
            true => LineSource::Terminal(Terminal::new().map_err(unreadable)?.into()),
            false => LineSource::Script(Script::new()),
        };
        Ok(Self { source, lines: VecDeque::new(), has_ended: false, failure: None })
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
                self.read(prompt, language, session);
                continue;
            }
            if let Some(failure) = self.failure.take_if(|_| self.lines.is_empty()) {
                return Err(failure);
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
            } else if let Some(blank) = self.lines_before_continuation(&entry, language, session) {
                entry.push('\n');
                self.lines.drain(..blank).for_each(|line| entry.extend([&line, "\n"]));
            } else {
                return Ok(Some(entry.trim().to_owned()));
            }
        }
    }

    /// If the next line that says anything is there already and is more of `entry`, the number of
    /// blank lines and comments before it.
    fn lines_before_continuation(
        &mut self,
        entry: &str,
        language: Language,
        session: &Session,
    ) -> Option<usize> {
        if entry.trim_start().starts_with([':', '+', '-']) {
            return None;
        }
        let patience = if is_statement(entry, language) { PATIENCE } else { Duration::ZERO };
        // `ahead` holds the lines from `blank` on, of which there are several in a long comment.
        let (mut blank, mut ahead) = (0, String::new());
        for position in 0.. {
            let is_coming =
                |it: &LineSource| matches!(it, LineSource::Script(it) if it.has_more(patience));
            if position == self.lines.len() && !self.has_ended && is_coming(&self.source) {
                self.read("", language, session);
            }
            ahead.extend([self.lines.get(position)?, "\n"]);
            if !is_blank(&ahead, language) {
                break;
            }
            if !language.is_incomplete(&ahead) {
                (blank, ahead) = (position + 1, String::new());
            }
        }
        continues(entry, &ahead, language, session).then_some(blank)
    }

    fn read(&mut self, prompt: &str, language: Language, session: &Session) {
        let bytes = match &mut self.source {
            LineSource::Terminal(terminal) => {
                terminal.read(prompt, language, session).map_err(unreadable)
            }
            LineSource::Script(script) => script.read_line().map_err(unreadable),
        };
        let decode =
            |bytes| String::from_utf8(bytes).map_err(|_| unreadable("a line is not UTF-8"));
        match bytes.and_then(|bytes| bytes.map(decode).transpose()) {
            Ok(Some(text)) => self.add(&text, language),
            end => (self.has_ended, self.failure) = (true, end.err()),
        }
    }

    fn add(&mut self, text: &str, language: Language) {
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
    }
}

fn unreadable(cause: impl std::fmt::Display) -> Failure {
    Failure::Input(format!("cannot read the input: {cause}"))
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
