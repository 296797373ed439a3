//! `tidelog watch`.
//!
//! Files are polled by path. Unlike notifications, that works on every file system, and follows a
//! file that an editor replaces by renaming another.

use std::path::PathBuf;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use itertools::Itertools;
use tidelog::{Outcome, Session};

use crate::arguments::RunArguments;
use crate::failure::{Failure, Fallible};
use crate::output::{Console, Progress, summary};
use crate::run::Destination;

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How often a failed reload is tried again, since the cure may be a file that is not yet watched.
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// How far the clock that stamps files may lag.
const CLOCK_SLACK: Duration = Duration::from_millis(20);

pub fn run(arguments: &RunArguments, console: &mut Console) -> Fallible {
    let mut read_at = SystemTime::now();
    let program = arguments.program.evaluation.compile(&arguments.program.files)?;
    let destination =
        Destination::new(arguments, arguments.shown(program.outputs()).len(), console)?;
    let options = arguments.options();
    let progress = Progress::new(options.monitor());
    let (session, outcome) = progress.during(|| Session::start(&program, &options))?;
    let mut watcher = Watcher { arguments, destination, session, shown: Vec::new() };
    watcher.show(&outcome, console)?;

    let (mut last_failure, mut retry) = (None, None);
    loop {
        wait_for_change(&watcher.session.files(), read_at, retry);
        read_at = SystemTime::now();
        let started = Instant::now();
        let reloaded = progress.during(|| watcher.session.edit(|it| it.reload()));
        let shown = reloaded.map_err(Failure::from).and_then(|outcome| {
            if outcome.had_effect || last_failure.is_some() {
                watcher.show(&outcome, console)?;
                console.remark(&summary(&outcome, started.elapsed()));
            }
            Ok(())
        });
        retry = None;
        match shown {
            Ok(()) => last_failure = None,
            Err(failure @ Failure::Output(_)) => return Err(failure),
            Err(failure) => {
                // Trying again must not keep a core busy with a program that runs into a limit.
                retry = Some(RETRY_INTERVAL.max(started.elapsed() * 20));
                if last_failure.replace(failure.to_string()) != last_failure {
                    console.fail(&failure);
                    console.remark("the last good state is kept");
                }
            }
        }
    }
}

struct Watcher<'a> {
    arguments: &'a RunArguments,
    destination: Destination,
    session: Session,
    /// The outputs that have been printed in full, and of which only changes are printed now.
    shown: Vec<String>,
}

impl Watcher<'_> {
    fn show(&mut self, outcome: &Outcome, console: &mut Console) -> Fallible {
        console.warn(&outcome.warnings);
        let names = self.arguments.shown(self.session.outputs());
        let prints_changes = matches!(self.destination, Destination::Printed(_));
        if let Destination::Printed(format) = self.destination {
            console.changes(format, outcome)?;
        }
        for gone in self.shown.extract_if(.., |name| !names.contains(name)) {
            self.session.unsubscribe(&gone);
        }
        let is_stale = |name: &&String| {
            !self.shown.contains(name)
                || !prints_changes && outcome.changes.iter().any(|it| it.relation == **name)
        };
        let stale = names.iter().filter(is_stale).collect_vec();
        stale.iter().try_for_each(|name| self.session.subscribe(name))?;
        let results: Vec<_> = stale.iter().map(|name| self.session.rows(name)).try_collect()?;
        if !results.is_empty() {
            self.destination.deliver(&results, console)?;
        }
        self.shown = names;
        if self.arguments.queries.is_empty() {
            self.session.write_outputs()?;
        }
        Ok(console.flush()?)
    }
}

/// Returns once a file has changed since `read_at` and has then been left alone for a moment, so
/// that a file being written is not read half-way, or once it is time to `retry`.
fn wait_for_change(files: &[PathBuf], read_at: SystemTime, retry: Option<Duration>) {
    let stamp = |path: &PathBuf| {
        let metadata = path.metadata().ok()?;
        Some((metadata.modified().ok()?, metadata.created().ok(), metadata.len()))
    };
    let stamps = || files.iter().map(stamp).collect_vec();
    let (mut known, began) = (stamps(), Instant::now());
    let while_reading = read_at - CLOCK_SLACK..=SystemTime::now();
    let mut has_changed = known.iter().flatten().any(|(time, ..)| while_reading.contains(time));
    loop {
        thread::sleep(POLL_INTERVAL);
        let now = stamps();
        if now != known {
            (known, has_changed) = (now, true);
        } else if has_changed || retry.is_some_and(|retry| began.elapsed() > retry) {
            return;
        }
    }
}
