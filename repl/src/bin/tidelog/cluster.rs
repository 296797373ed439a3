//! `--hosts` and `--process`.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, value_parser};
use tidelog::{Cluster, Options};

use crate::allocator::{self, Scarce};
use crate::failure::{Failure, Fallible};
use crate::output::Console;

#[derive(Args)]
#[command(next_help_heading = "Cluster")]
pub struct ClusterArguments {
    /// Be one process of a cluster; FILE holds one host:port a line. Only for a trusted network
    #[arg(long, value_name = "FILE", requires = "process")]
    hosts: Option<PathBuf>,
    /// The line of the hosts file that is this process, from 0. Process 0 takes commands and prints
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,
    /// Give up on a process that has not started, or has been silent, for this long [default: 30]
    #[arg(long, value_name = "SECONDS", requires = "hosts", value_parser = value_parser!(u32).range(1..))]
    cluster_timeout: Option<u32>,
}

impl ClusterArguments {
    /// Runs `work` under `options`, on all processes if there are several. Any process but the first
    /// only serves that one.
    pub fn run(&self, options: Options, work: impl FnOnce(&Options) -> Fallible) -> Fallible {
        let (Some(path), Some(process)) = (&self.hosts, self.process) else {
            return work(&options);
        };
        let hosts = read_hosts(path)?;
        if process >= hosts.len() {
            let (path, count) = (path.display(), hosts.len());
            return Err(Failure::Usage(format!(
                "there is no process {process}: {path} names {count} hosts, numbered from 0"
            )));
        }
        if hosts.len() > 1 {
            allocator::tune(Scarce::Memory);
        }
        let timeout = self.cluster_timeout.map(|seconds| Duration::from_secs(seconds.into()));
        let cluster = timeout.into_iter().fold(Cluster::new(hosts), Cluster::timeout);
        if let Some(process) = NonZeroUsize::new(process) {
            return Ok(cluster.follow(process, &options)?);
        }
        // The prompt may be waiting for a line, with the terminal in raw mode, when a process is lost.
        let restore_terminal = terminal_restorer();
        let leave = |error: tidelog::Error| {
            restore_terminal();
            Console::new().fail(&error.into());
            std::process::exit(1)
        };
        work(&cluster.lead(options, leave)?)
    }
}

fn read_hosts(path: &Path) -> Fallible<Vec<String>> {
    let fail = |reason: String| Failure::Usage(format!("{}: {reason}", path.display()));
    let text = std::fs::read_to_string(path).map_err(|error| fail(error.to_string()))?;
    let mut hosts = Vec::<String>::new();
    for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines().map(str::trim)) {
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let has_port = |(host, port): (&str, &str)| {
            !host.is_empty() && port.parse::<u16>().is_ok_and(|it| it > 0)
        };
        if !line.rsplit_once(':').is_some_and(has_port) {
            return Err(fail(format!("line {number} is not of the form host:port")));
        }
        if hosts.iter().any(|host| host == line) {
            return Err(fail(format!("line {number} repeats {line}")));
        }
        hosts.push(line.to_owned());
    }
    Ok(hosts)
}

#[cfg(unix)]
fn terminal_restorer() -> impl FnOnce() + Send + 'static {
    use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
    let usual = tcgetattr(std::io::stdin());
    move || _ = usual.and_then(|usual| tcsetattr(std::io::stdin(), OptionalActions::Now, &usual))
}

#[cfg(not(unix))]
fn terminal_restorer() -> impl FnOnce() + Send + 'static {
    || ()
}
