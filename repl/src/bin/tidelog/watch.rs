//! `tidelog watch`.
//!
//! Files are polled by path. Unlike notifications, that works on every file system, and follows a
//! file that an editor replaces by renaming another.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use itertools::Itertools;
use tidelog::{Change, FileVersion, Outcome, Rows, Session};

use crate::arguments::RunArguments;
use crate::failure::{Failure, Fallible};
use crate::output::{Console, Progress, summary};
use crate::run::Destination;

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How often a failed reload is tried again, since the cure may be a file that is not yet watched.
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// How far the clock that stamps files may lag.
const CLOCK_SLACK: Duration = Duration::from_millis(20);
/// The same on a file system that keeps only whole seconds, or every other one.
const COARSE_CLOCK_SLACK: Duration = Duration::from_secs(2);

pub fn run(arguments: &RunArguments, console: &mut Console) -> Fallible {
    let mut read = Snapshot::of(&[]);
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
        read = wait_for_change(&watcher.session.files(), &read, retry);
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
                // A file that could not be written has missed changes, so all are written next time.
                if !matches!(watcher.destination, Destination::Printed(_)) {
                    watcher.shown.clear();
                }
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
        console.declare(&outcome.inferred);
        let mut names = self.arguments.shown(self.session.outputs());
        if let Some(place) = self.arguments.place_for_directives() {
            let directed = self.session.write_directives(&place, console.stream())?;
            names.retain(|name| !directed.contains(name));
        }
        if let exports @ [_, ..] = &self.destination.files(&names)[..]
            && self.arguments.queries.is_empty()
        {
            self.session.check_exports(exports)?;
        }
        let prints_changes = matches!(self.destination, Destination::Printed(_));
        if let Destination::Printed(format) = self.destination {
            console.changes(format, outcome)?;
        }
        for gone in self.shown.extract_if(.., |name| !names.contains(name)) {
            self.session.unsubscribe(&gone);
        }
        // A change does not list the rows that went with a column's old type, so all are shown again.
        let is_listed = |it: &Change| it.removed_rows.as_ref().map(Rows::len) == Some(it.removed);
        let is_stale = |name: &&String| {
            let change = outcome.changes.iter().find(|it| it.relation == **name);
            !self.shown.contains(name) || change.is_some_and(|it| !prints_changes || !is_listed(it))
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

/// The versions of some files, or their absence, from just before they were read.
struct Snapshot {
    taken: SystemTime,
    versions: HashMap<PathBuf, Option<Stamp>>,
}

/// What tells two versions of a file apart.
#[derive(PartialEq)]
enum Stamp {
    File(FileVersion),
    /// The length and the time of writing of a database's log. Merely reading the database may change
    /// the status of its log, which must not start another reload.
    Log(u64, SystemTime),
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        if !path.as_os_str().as_encoded_bytes().ends_with(b"-wal") {
            return FileVersion::of(path).map(Self::File);
        }
        let metadata = path.metadata().ok()?;
        Some(Self::Log(metadata.len(), metadata.modified().ok()?))
    }

    fn since(&self) -> Option<SystemTime> {
        match self {
            Self::File(version) => version.since(),
            Self::Log(_, written) => Some(*written),
        }
    }
}

impl Snapshot {
    fn of(files: &[PathBuf]) -> Self {
        let taken = SystemTime::now();
        let versions = files.iter().map(|path| (path.clone(), Stamp::of(path)));
        Self { taken, versions: versions.collect() }
    }

    /// Whether a file may have changed between `earlier` and this. For a file that was not known
    /// then, or whose clock is too coarse to show every change, only its time tells.
    fn may_differ_from(&self, earlier: &Self) -> bool {
        let is_recent = |time: SystemTime| {
            let is_coarse = time.duration_since(UNIX_EPOCH).is_ok_and(|it| it.subsec_nanos() == 0);
            let slack = if is_coarse { COARSE_CLOCK_SLACK } else { CLOCK_SLACK };
            (earlier.taken - slack..=self.taken).contains(&time)
        };
        self.versions.iter().any(|(path, now)| {
            earlier.versions.get(path).is_some_and(|then| then != now)
                || now.as_ref().and_then(Stamp::since).is_some_and(is_recent)
        })
    }
}

/// Returns once a file has changed since it was `read` and has then been left alone for a moment, so
/// that a file being written is not read half-way, or once it is time to `retry`.
fn wait_for_change(files: &[PathBuf], read: &Snapshot, retry: Option<Duration>) -> Snapshot {
    let (mut known, began) = (Snapshot::of(files), Instant::now());
    let mut has_changed = known.may_differ_from(read);
    loop {
        thread::sleep(POLL_INTERVAL);
        let now = Snapshot::of(files);
        if now.versions != known.versions {
            (known, has_changed) = (now, true);
        } else if has_changed || retry.is_some_and(|retry| began.elapsed() > retry) {
            return now;
        }
    }
}
