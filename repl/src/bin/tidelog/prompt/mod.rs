//! The prompt, for people at a terminal and for scripts on standard input.
//!
//! [`input`] reads lines and joins them into *entries*, since a statement may span several. [`command`] says what
//! an entry asks for. One that changes the session is carried out in [`step`], as a transaction of its own unless
//! `:begin` has opened one. One that only asks is carried out in [`answer`]. At a terminal, [`editor`] completes
//! and highlights the line that is being typed, and [`leaving`] asks before typed work is lost.
//!
//! ```text
//! rel big(x) = n(x) and       incomplete, so the next line is read
//!     x > 10                  one entry with the line before: a step that adds a rule
//!     and x < 99              more of that rule, which is replaced by the longer one
//! +n(50)                      a step that inserts a fact
//! big                         a query, which changes nothing
//! ```
//!
//! At a terminal, the second line has been carried out by the time the third is typed. So the prompt remembers
//! the last statement, and a line that a file would read as more of it extends it.

mod advice;
mod answer;
mod command;
mod drafts;
mod draw;
mod editor;
mod entry;
mod external;
mod help;
mod input;
mod leaving;
mod lone_atom;
mod paging;
mod script;
mod start;
mod step;
mod terminal;

use std::time::Instant;

use tidelog::{Language, Monitor, Options, Session};

use self::command::{Command, Edit, Headings, Setting};
use self::drafts::Drafts;
use self::input::Input;
use self::leaving::UnsavedWork;
use self::lone_atom::Evidence;
use self::paging::CutAnswer;
use self::start::Opening;
use crate::arguments::PromptArguments;
use crate::failure::{Failure, Fallible};
use crate::output::{Console, Format, Progress, is_cancellation};

const BANNER: &str =
    concat!("tidelog ", env!("CARGO_PKG_VERSION"), ". Type :help for help, and Ctrl-D to leave.");

struct Prompt<'a> {
    console: &'a mut Console,
    input: Input,
    progress: Progress,
    monitor: Monitor,
    format: Format,
    headings: Headings,
    language: Language,
    is_interactive: bool,
    is_timing: bool,
    has_failed: bool,
    has_quit: bool,
    evidence: Evidence,
    drafts: Drafts,
    unsaved: UnsavedWork,
    cut_answer: Option<CutAnswer>,
    /// The statement that the next entry may be more of.
    last_statement: Option<Statement>,
    /// That statement with the entry at hand, if that is more of it.
    joined: Option<String>,
}

struct Statement {
    text: String,
    /// Whether the program has it, and it was not refused.
    is_added: bool,
}

/// An entry, made ready to be obeyed.
struct Entry {
    text: String,
    role: Role,
}

/// What an entry is, where its text alone does not tell.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    AsWritten,
    /// One more line of the statement that was added last.
    Extension,
    /// An atom with a full stop, which states it.
    Fact,
    /// One that asks, although it may have been meant as a fact.
    DoubtfulQuery,
}

impl Entry {
    fn command(&self, language: Language) -> Fallible<Command<'_>> {
        match self.role {
            Role::Extension => Ok(Command::Edit(Edit::Extend(&self.text))),
            Role::Fact => Ok(Command::Edit(Edit::Add(&self.text))),
            Role::AsWritten | Role::DoubtfulQuery => Command::parse(&self.text, language),
        }
    }
}

pub fn run(arguments: &PromptArguments, options: &Options, console: &mut Console) -> Fallible {
    let is_interactive = arguments.is_interactive();
    let is_piped = !is_interactive && arguments.lines.is_empty();
    let usual_format = if is_piped { Format::Text } else { console.default_format() };
    let opening = Opening::of(arguments)?;
    let mut prompt = Prompt {
        console,
        input: Input::new(arguments)?,
        progress: Progress::new(options.monitor()),
        monitor: options.monitor(),
        format: arguments.format.unwrap_or(usual_format),
        headings: if arguments.headings { Headings::Always } else { Headings::AtTerminal },
        language: Language::Scallop,
        is_interactive,
        is_timing: false,
        has_failed: false,
        has_quit: false,
        evidence: Evidence::default(),
        drafts: Drafts::default(),
        unsaved: UnsavedWork::default(),
        cut_answer: None,
        last_statement: None,
        joined: None,
    };
    if is_interactive {
        let monitor = options.monitor();
        ctrlc::set_handler(move || monitor.cancel())
            .map_err(|error| Failure::Input(format!("cannot catch Ctrl-C: {error}")))?;
        prompt.console.stop_with(options.monitor());
        prompt.console.remark(BANNER);
    } else if is_piped {
        prompt.console.forgo_colour();
    }

    let started = Instant::now();
    let (mut session, outcome) = prompt.progress.during(|| opening.start(options))?;
    if !arguments.files.is_empty() {
        let reported = prompt.report(&outcome, started);
        prompt.note(reported)?;
    }
    prompt.converse(&mut session)?;
    while prompt.stays(&session) {
        prompt.converse(&mut session)?;
    }
    if prompt.has_failed && !is_interactive { Err(Failure::Reported) } else { Ok(()) }
}

impl Prompt<'_> {
    /// Obeys entries until the input ends or the user quits.
    fn converse(&mut self, session: &mut Session) -> Fallible {
        while let Some(entry) = self.next_entry("tidelog> ", session)? {
            let done = self.obey(&entry, session);
            let has_failed = matches!(done, Err(Failure::Library(_) | Failure::Input(_)));
            let advice = (has_failed && entry.role == Role::AsWritten)
                .then(|| advice::after(&entry.text, self.language, session));
            self.note(done)?;
            for remark in advice.flatten().into_iter().chain(self.drafts.settle(false)) {
                self.console.remark(&remark);
            }
            self.note_doubt(&entry, session);
        }
        Ok(())
    }

    /// Says how to state a fact that was taken for a query and does not hold.
    fn note_doubt(&mut self, entry: &Entry, session: &Session) {
        if entry.role == Role::DoubtfulQuery {
            advice::on_doubtful_query(&entry.text, self.language, session)
                .inspect(|it| self.console.remark(it));
        }
    }

    fn obey(&mut self, entry: &Entry, session: &mut Session) -> Fallible {
        let refuse = |reason: &str| Err(Failure::Input(reason.to_owned()));
        match entry.command(self.language)? {
            Command::Edit(edit) => return self.edit(&edit, session),
            Command::Ask(request) => return self.answer(&request, session),
            Command::Begin => return self.transaction(session),
            Command::Undo => return self.undo(session),
            Command::Commit | Command::Abort => {
                return refuse("no transaction is open; see `:begin`");
            }
            Command::Set(setting) => {
                self.set(setting);
                session.set_query_language(self.language);
            }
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

    fn next_entry(&mut self, prompt: &str, session: &Session) -> Fallible<Option<Entry>> {
        let flushed = self.console.flush();
        self.note(flushed.map_err(Failure::from))?;
        if self.has_quit {
            return Ok(None);
        }
        let last = self.last_statement.as_ref().map(|it| it.text.as_str());
        let entry = self.input.next(prompt, last, self.language, session)?;
        self.monitor.reset();
        Ok(entry.map(|typed| self.prepare(typed, session)))
    }

    /// Joins what was `typed` to the statement just before it, if a file would read them as one.
    fn prepare(&mut self, typed: String, session: &Session) -> Entry {
        let (language, last) = (self.language, self.last_statement.take());
        self.joined = None;
        let Some(last) = last.filter(|it| entry::continues(&it.text, &typed, language, session))
        else {
            if let Some(text) = entry::as_command(&typed, language, session) {
                return Entry { text, role: Role::AsWritten };
            }
            let entry = Entry {
                text: entry::without_stops(&typed, language),
                role: self.evidence.role_of(&typed, language, session),
            };
            let stays_open = entry::stays_open(&typed, language);
            self.last_statement = stays_open.then_some(Statement { text: typed, is_added: false });
            return entry;
        };
        let whole = format!("{}\n{typed}", last.text);
        let mut text = language.without_stops(&whole).into_owned();
        if last.is_added {
            text.drain(..=last.text.len());
        }
        let entry =
            Entry { text, role: if last.is_added { Role::Extension } else { Role::AsWritten } };
        self.joined = Some(whole);
        self.last_statement = Some(last);
        entry
    }

    /// Notes that the statement at hand is in the program, and says so if it came in two entries.
    fn note_added(&mut self) {
        let Some(statement) = &mut self.last_statement else { return };
        statement.is_added = true;
        if let Some(whole) = self.joined.take() {
            let on_one_line = whole.lines().map(str::trim).collect::<Vec<_>>().join(" ");
            self.console.remark(&format!("joined to the line before: {on_one_line}"));
            statement.text = whole;
        }
    }

    /// Shows why a line failed, and goes on unless nothing can be shown any more.
    fn note(&mut self, done: Fallible) -> Fallible {
        match done {
            Err(Failure::Output(error)) if is_cancellation(&error) => {
                self.console.cut_short()?;
                self.console.remark("cancelled; the rest was not printed");
            }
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
