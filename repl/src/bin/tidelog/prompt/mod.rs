//! The prompt, for people at a terminal and for scripts on standard input.

mod advice;
mod answer;
mod command;
mod editor;
mod help;
mod input;
mod step;

use std::io::{self, IsTerminal};
use std::time::Instant;

use tidelog::{Language, Monitor, Options, Session};

use self::command::{Command, Setting};
use self::input::Input;
use crate::arguments::PromptArguments;
use crate::failure::{Failure, Fallible};
use crate::output::{Console, Format, Progress};

const BANNER: &str =
    concat!("tidelog ", env!("CARGO_PKG_VERSION"), ". Type :help for help, and Ctrl-D to leave.");

struct Prompt<'a> {
    console: &'a mut Console,
    input: Input,
    progress: Progress,
    monitor: Monitor,
    format: Format,
    language: Language,
    is_interactive: bool,
    is_timing: bool,
    has_failed: bool,
    has_quit: bool,
}

pub fn run(arguments: &PromptArguments, options: &Options, console: &mut Console) -> Fallible {
    let is_interactive = io::stdin().is_terminal();
    let usual_format = if is_interactive { console.default_format() } else { Format::Text };
    let program = arguments.evaluation.compile(&arguments.files)?;
    let mut prompt = Prompt {
        console,
        input: Input::new(is_interactive)?,
        progress: Progress::new(options.monitor()),
        monitor: options.monitor(),
        format: arguments.format.unwrap_or(usual_format),
        language: Language::Scallop,
        is_interactive,
        is_timing: false,
        has_failed: false,
        has_quit: false,
    };
    if is_interactive {
        let monitor = options.monitor();
        ctrlc::set_handler(move || monitor.cancel())
            .map_err(|error| Failure::Input(format!("cannot catch Ctrl-C: {error}")))?;
        prompt.console.remark(BANNER);
    } else {
        prompt.console.forgo_colour();
    }

    let started = Instant::now();
    let (mut session, outcome) = prompt.progress.during(|| Session::start(&program, options))?;
    if !arguments.files.is_empty() {
        prompt.report(&outcome, started)?;
    }
    while let Some(entry) = prompt.next_entry("tidelog> ", &session)? {
        let done = prompt.obey(&entry, &mut session);
        let advice =
            done.is_err().then(|| advice::after(&entry, prompt.language, &session)).flatten();
        prompt.note(done)?;
        advice.inspect(|advice| prompt.console.remark(advice));
    }
    if prompt.has_failed && !is_interactive { Err(Failure::Reported) } else { Ok(()) }
}

impl Prompt<'_> {
    fn obey(&mut self, entry: &str, session: &mut Session) -> Fallible {
        let refuse = |reason: &str| Err(Failure::Input(reason.to_owned()));
        match Command::parse(entry, self.language)? {
            Command::Edit(edit) => return self.edit(&edit, session),
            Command::Ask(request) => return self.answer(&request, session),
            Command::Begin => return self.transaction(session),
            Command::Undo => return self.undo(session),
            Command::Commit | Command::Abort => {
                return refuse("no transaction is open; see `:begin`");
            }
            Command::Set(setting) => self.set(setting),
            Command::Watch(name) => {
                session.subscribe(&name)?;
                self.chat(&format!("the changes of `{name}` will be printed after each step"));
            }
            Command::Unwatch(name) if session.unsubscribe(&name) => {}
            Command::Unwatch(name) => return refuse(&format!("`{name}` is not being watched")),
            Command::Quit => self.has_quit = true,
        }
        Ok(())
    }

    fn set(&mut self, setting: Setting) {
        match setting {
            Setting::Language(language) => self.language = language,
            Setting::Timing(is_on) => self.is_timing = is_on,
        }
    }

    fn next_entry(&mut self, prompt: &str, session: &Session) -> Fallible<Option<String>> {
        self.console.flush()?;
        if self.has_quit {
            return Ok(None);
        }
        let entry = self.input.next(prompt, self.language, session)?;
        self.monitor.reset();
        Ok(entry)
    }

    /// Shows why a line failed, and goes on unless nothing can be shown any more.
    fn note(&mut self, done: Fallible) -> Fallible {
        match done {
            Ok(()) | Err(Failure::Output(_)) => return done,
            Err(Failure::Library(error)) if error.kind() == tidelog::ErrorKind::Cancelled => {
                self.console.remark("cancelled; nothing changed");
            }
            Err(failure) => self.console.fail(&failure),
        }
        self.has_failed = true;
        Ok(())
    }

    /// Says something to a person that a script has no use for.
    fn chat(&mut self, remark: &str) {
        if self.is_interactive {
            self.console.remark(remark);
        }
    }
}
