//! `--hosts`, `--process` and the cluster's secret.

use std::fs::File;
use std::io::Read;
use std::net::ToSocketAddrs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, value_parser};
use tidelog::{Cluster, Options};

use crate::allocator::{self, Scarce};
use crate::failure::{Failure, Fallible};
use crate::output::Console;

const SECRET_VARIABLE: &str = "TIDELOG_CLUSTER_SECRET";
/// A longer file was named by mistake, and may have no end.
const MOST_SECRET_BYTES: u64 = 64 << 10;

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
    /// Join only processes that have the secret in FILE too [default: $TIDELOG_CLUSTER_SECRET, or none]
    #[arg(long, value_name = "FILE", requires = "hosts")]
    cluster_secret_file: Option<PathBuf>,
}

impl ClusterArguments {
    pub fn is_given(&self) -> bool {
        self.hosts.is_some()
    }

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
        let secret = self.secret()?;
        if let (None, Some(host)) = (&secret, hosts.iter().find(|host| !is_loopback(host))) {
            Console::new().remark(&format!(
                "warning: the cluster has no secret and {host} is not a loopback address, so whoever can reach a waiting process can join it\n  = help: give every process `--cluster-secret-file FILE` or `{SECRET_VARIABLE}`"
            ));
        }
        let timeout = self.cluster_timeout.map(|seconds| Duration::from_secs(seconds.into()));
        let cluster = timeout.into_iter().fold(Cluster::new(hosts), Cluster::timeout);
        let cluster = secret.into_iter().fold(cluster, Cluster::secret);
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

    /// Without white space at its ends, so that a file with a line end and a variable agree.
    fn secret(&self) -> Fallible<Option<Vec<u8>>> {
        let (source, secret) = match (&self.cluster_secret_file, std::env::var_os(SECRET_VARIABLE))
        {
            (Some(path), _) => (path.display().to_string(), read_secret(path)),
            (None, Some(secret)) => (SECRET_VARIABLE.to_owned(), Ok(secret.into_encoded_bytes())),
            (None, None) => return Ok(None),
        };
        match secret.as_deref().map(<[u8]>::trim_ascii) {
            Ok([]) => Err(Failure::Usage(format!("{source}: the secret is empty"))),
            Ok(secret) => Ok(Some(secret.to_vec())),
            Err(error) => Err(Failure::Usage(format!("{source}: {error}"))),
        }
    }
}

fn read_secret(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut secret = Vec::new();
    if File::open(path)?.take(MOST_SECRET_BYTES + 1).read_to_end(&mut secret)? as u64
        > MOST_SECRET_BYTES
    {
        return Err(std::io::Error::other(format!(
            "a secret has at most {MOST_SECRET_BYTES} bytes"
        )));
    }
    Ok(secret)
}

fn is_loopback(host: &str) -> bool {
    host.to_socket_addrs().is_ok_and(|mut all| all.all(|it| it.ip().to_canonical().is_loopback()))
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
