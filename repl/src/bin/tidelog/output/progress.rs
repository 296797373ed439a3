//! A line on the terminal that shows that long work is going on.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use tidelog::Monitor;

use super::escape_controls;

const PATIENCE: Duration = Duration::from_secs(1);
const REFRESH_INTERVAL: Duration = Duration::from_millis(200);
const ERASE_LINE: &str = "\r\x1b[K";

/// One thread serves every piece of work, so that a quick one pays only for a lock.
#[derive(Clone)]
pub struct Progress {
    work: Arc<Mutex<Option<Work>>>,
}

struct Work {
    started: Instant,
    is_shown: bool,
}

fn can_be_shown() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|it| it != "dumb")
}

/// Says where a query has written. That happens during work, so it takes the place of the line.
pub fn announce_file(path: &Path, count: usize) {
    let erase = if can_be_shown() { ERASE_LINE } else { "" };
    let (rows, path) = (if count == 1 { "row" } else { "rows" }, path.to_string_lossy());
    let line = format!("{erase}wrote {count} {rows} to {}\n", escape_controls(&path));
    io::stderr().write_all(line.as_bytes()).ok();
}

impl Progress {
    pub fn new(monitor: Monitor) -> Self {
        let progress = Self { work: Arc::default() };
        if can_be_shown() {
            let shared = Arc::downgrade(&progress.work);
            let refresh = move || {
                while let Some(work) = shared.upgrade() {
                    Self { work }.draw(&monitor);
                    thread::sleep(REFRESH_INTERVAL);
                }
            };
            thread::Builder::new().spawn(refresh).ok();
        }
        progress
    }

    /// Runs `work`, which must print nothing.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        *self.lock() = Some(Work { started: Instant::now(), is_shown: false });
        let result = work();
        if self.lock().take().is_some_and(|work| work.is_shown) {
            write!(io::stderr(), "{ERASE_LINE}").ok();
        }
        result
    }

    fn draw(&self, monitor: &Monitor) {
        if let Some(work) = self.lock().as_mut().filter(|it| it.started.elapsed() > PATIENCE) {
            work.is_shown = true;
            let seconds = work.started.elapsed().as_secs();
            let state = match monitor.derivations() {
                _ if monitor.is_cancelled() => "cancelling".to_owned(),
                0 => "working (Ctrl-C cancels)".to_owned(),
                rows => format!("{rows} rows derived (Ctrl-C cancels)"),
            };
            io::stderr().write_all(format!("{ERASE_LINE}{seconds} s: {state}").as_bytes()).ok();
        }
    }

    fn lock(&self) -> MutexGuard<'_, Option<Work>> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
