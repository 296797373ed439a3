//! The two output streams.

use std::fmt::{self, Display};
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};

use anstyle::{AnsiColor, Style};
use tidelog::{Monitor, Warning};

use super::guard::{Guarded, is_dangerous};
use super::interrupt::Interruptible;
use crate::failure::Failure;

const BUFFER_BYTES: usize = 64 << 10;

type Output = BufWriter<Interruptible<Guarded<Box<dyn Write>>>>;

pub struct Console {
    pub(super) out: Output,
    /// Whether standard output is a terminal.
    pub(super) is_terminal: bool,
    error_colour: bool,
}

/// Whether `stream` is a terminal whose user has not asked to go without colour.
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

fn output(stream: impl Write + 'static, is_guarded: bool, monitor: Monitor) -> Output {
    let inner = Guarded::new(Box::new(stream) as Box<dyn Write>, is_guarded);
    BufWriter::with_capacity(BUFFER_BYTES, Interruptible { inner, monitor })
}

impl Console {
    pub fn new() -> Self {
        let is_terminal = io::stdout().is_terminal();
        let out = output(io::stdout(), is_terminal, Monitor::default());
        Self { out, is_terminal, error_colour: wants_colour(&io::stderr()) }
    }

    /// Makes printing fail while `monitor` is cancelled.
    pub fn stop_with(&mut self, monitor: Monitor) {
        self.out.get_mut().monitor = monitor;
    }

    /// Drops what has not been printed of a cancelled answer, and ends its line.
    pub fn cut_short(&mut self) -> io::Result<()> {
        let fresh = output(io::stdout(), self.is_terminal, self.out.get_ref().monitor.clone());
        let (mut stream, _unprinted) = std::mem::replace(&mut self.out, fresh).into_parts();
        stream.inner.write_all(b"\n").and_then(|()| stream.flush())
    }

    /// One that prints to `file` what a terminal will show later, with nothing cut to the screen.
    pub fn for_pager(&self, file: File) -> Self {
        let out = output(file, true, self.out.get_ref().monitor.clone());
        Self { out, is_terminal: false, error_colour: self.error_colour }
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub fn forgo_colour(&mut self) {
        self.error_colour = false;
    }

    /// Standard output.
    pub fn stream(&mut self) -> &mut dyn Write {
        &mut self.out
    }

    pub fn print(&mut self, text: fmt::Arguments<'_>) -> io::Result<()> {
        self.out.write_fmt(text)
    }

    pub fn line(&mut self, line: impl Display) -> io::Result<()> {
        writeln!(self.out, "{line}")
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    pub fn warn(&mut self, warnings: &[Warning]) {
        for warning in warnings {
            self.message(&warning.to_string(), || warning.coloured());
        }
    }

    pub fn fail(&mut self, failure: &Failure) {
        match failure {
            Failure::Reported => {}
            Failure::Library(error) => self.message(&error.to_string(), || error.coloured()),
            other => {
                let red = AnsiColor::BrightRed.on_default().bold();
                self.message(&format!("error: {other}"), || format!("{red}error{red:#}: {other}"));
            }
        }
    }

    /// Shows the declarations of the `relations` whose columns were inferred.
    pub fn declare(&mut self, relations: &[tidelog::Relation]) {
        relations.iter().for_each(|relation| self.remark(&format!("type {relation}")));
    }

    /// Says something that is neither a result nor a problem.
    pub fn remark(&mut self, remark: &str) {
        let dim = Style::new().dimmed();
        self.message(remark, || format!("{dim}{remark}{dim:#}"));
    }

    /// A message that holds control characters goes without colour, as ours and its own would be
    /// hard to tell apart. There is nowhere to report a failure to write one.
    fn message(&mut self, plain: &str, coloured: impl FnOnce() -> String) {
        self.flush().ok();
        if self.error_colour && !plain.contains(is_dangerous) {
            writeln!(io::stderr(), "{}", coloured()).ok();
        } else {
            Guarded::new(io::stderr(), true).write_all(format!("{plain}\n").as_bytes()).ok();
        }
    }
}
