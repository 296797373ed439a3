//! Lines from a terminal or a script, joined into entries.

use std::collections::VecDeque;
use std::time::Duration;

use tidelog::{Language, Session};

use super::entry::{continues, has_sign, is_blank, is_command, is_incomplete, is_statement};
use super::script::Script;
use super::terminal::{Line, Terminal};
use crate::arguments::PromptArguments;
use crate::failure::{Failure, Fallible};

const CONTINUATION_PROMPT: &str = "...> ";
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
    /// All lines are there from the start.
    Given,
}

impl Input {
    pub fn new(arguments: &PromptArguments) -> Fallible<Self> {
        let source = match &arguments.lines[..] {
            [_, ..] => LineSource::Given,
            [] if arguments.is_interactive() => {
                LineSource::Terminal(Terminal::new().map_err(unreadable)?.into())
            }
            [] => LineSource::Script(Script::new()),
        };
        let lines =
            arguments.lines.iter().flat_map(|text| text.lines()).map(str::to_owned).collect();
        Ok(Self { source, lines, has_ended: false, failure: None })
    }

    /// The next command, query or statement, which is not blank, or `None` at the end. It may be more of the
    /// `last` one.
    pub fn next(
        &mut self,
        prompt: &str,
        last: Option<&str>,
        language: Language,
        session: &Session,
    ) -> Fallible<Option<String>> {
        let entry = self.gather(prompt, last, language, session);
        if let LineSource::Terminal(terminal) = &mut self.source {
            terminal.remember();
        }
        entry.map(|entry| (!entry.is_empty()).then(|| entry.trim().to_owned()))
    }

    /// The reply to a `question` at the terminal, or `None` if the input has ended there.
    pub fn ask(&mut self, question: &str, language: Language, session: &Session) -> Option<String> {
        let LineSource::Terminal(terminal) = &mut self.source else { return None };
        let reply = terminal.read(question, language, session);
        terminal.forget();
        match reply.ok()? {
            Line::Text(text) => Some(text),
            Line::Discarded => Some(String::new()),
            Line::End => None,
        }
    }

    /// Goes on after the end, with `line` if there is one.
    pub fn resume(&mut self, line: Option<String>) {
        (self.has_ended, self.lines) = (false, line.into_iter().collect());
    }

    fn gather(
        &mut self,
        prompt: &str,
        last: Option<&str>,
        language: Language,
        session: &Session,
    ) -> Fallible<String> {
        // `joined` is the last entry, if this one is more of it.
        let (mut entry, mut joined) = (String::new(), None);
        loop {
            if self.lines.is_empty() && !self.has_ended {
                let continuation = format!("{CONTINUATION_PROMPT:>0$}", prompt.len());
                if !self.read(
                    if entry.is_empty() { prompt } else { &continuation },
                    language,
                    session,
                ) {
                    entry.clear();
                }
                // Ctrl-D within an entry ends only that.
                if self.has_ended
                    && !entry.is_empty()
                    && matches!(self.source, LineSource::Terminal(_))
                    && self.failure.is_none()
                {
                    self.has_ended = false;
                    return Ok(entry);
                }
                continue;
            }
            if let Some(failure) = self.failure.take_if(|_| self.lines.is_empty()) {
                return Err(failure);
            }
            // A bracket that is never closed, or a missing stop, does not swallow what comes after it.
            let is_part = |line: &mut String| {
                let is_in_list = entry.trim_end().ends_with(',');
                entry.is_empty()
                    || !is_command(line) && (is_in_list || !language.interrupts(&entry, line))
            };
            let Some(line) = self.lines.pop_front_if(is_part) else { return Ok(entry) };
            if entry.is_empty() {
                joined = last.filter(|last| continues(last, &line, language, session));
            }
            // Reading the whole entry again for each line of a long list would take quadratic time.
            let is_in_list = !entry.is_empty()
                && line.trim_end().ends_with(',')
                && !line.contains(['/', '#', '%']);
            entry += &line;
            let is_unfinished = || match joined {
                Some(last) => is_incomplete(&format!("{last}\n{entry}"), language),
                None => is_incomplete(&entry, language),
            };
            if is_in_list || is_unfinished() {
                entry.push('\n');
            } else if joined.is_none() && is_blank(&entry, language) {
                entry.clear();
            } else if let Some(blank) = self.lines_before_continuation(&entry, language, session) {
                entry.push('\n');
                self.lines.drain(..blank).for_each(|line| entry.extend([&line, "\n"]));
            } else {
                return Ok(entry);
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
        if has_sign(entry.trim_start()) {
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
            // On its own, the rest of an expression such as `% 2` is a comment.
            if !is_blank(&ahead, language) || continues(entry, &ahead, language, session) {
                break;
            }
            if !language.is_incomplete(&ahead) {
                (blank, ahead) = (position + 1, String::new());
            }
        }
        continues(entry, &ahead, language, session).then_some(blank)
    }

    /// Asks for more lines. `false` means that the user wants the entry at hand discarded.
    fn read(&mut self, prompt: &str, language: Language, session: &Session) -> bool {
        let decode = |bytes| {
            String::from_utf8(bytes).map(Line::Text).map_err(|_| unreadable("a line is not UTF-8"))
        };
        let line = match &mut self.source {
            LineSource::Terminal(terminal) => {
                terminal.read(prompt, language, session).map_err(unreadable)
            }
            LineSource::Script(script) => script
                .read_line()
                .map_err(unreadable)
                .and_then(|it| it.map_or(Ok(Line::End), decode)),
            LineSource::Given => Ok(Line::End),
        };
        match line {
            Ok(Line::Text(text)) => self.add(&text, language),
            Ok(Line::Discarded) => return false,
            end => (self.has_ended, self.failure) = (true, end.err()),
        }
        true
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
