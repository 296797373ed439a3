//! Timing work in this process, and whole processes of the `tidelog` binary that lies beside it.

use std::env;
use std::error::Error;
use std::ffi::OsStr;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// What a benchmark's steps give.
pub type Fallible<T = ()> = Result<T, Box<dyn Error>>;

/// What `work` gives, and how long it took.
pub fn timed<T, E: Into<Box<dyn Error>>>(
    work: impl FnOnce() -> Result<T, E>,
) -> Fallible<(T, Duration)> {
    let started = Instant::now();
    Ok((work().map_err(Into::into)?, started.elapsed()))
}

/// The least of `figures` that is above `percent` of them.
pub fn percentile<T: Copy + Ord>(figures: &[T], percent: usize) -> T {
    *figures.to_vec().select_nth_unstable(figures.len() * percent / 100).1
}

/// The middle one of `figures`.
pub fn median<T: Copy + Ord>(figures: &[T]) -> T {
    percentile(figures, 50)
}

/// The command `tidelog`, with its output captured.
pub fn tidelog() -> Fallible<Command> {
    let mut command = Command::new(env::current_exe()?.with_file_name("tidelog"));
    command.stdout(Stdio::piped()).stderr(Stdio::inherit());
    Ok(command)
}

/// What one whole process took. Costs order by their time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost {
    /// From start to exit.
    pub time: Duration,
    /// The peak of resident memory.
    pub megabytes: u32,
}

/// Runs a program once in a process of its own. Also gives the size of each output.
pub fn batch(files: &[impl AsRef<OsStr>], workers: usize) -> Fallible<(Cost, serde_json::Value)> {
    let mut command = tidelog()?;
    command.arg("bench").args(files).args(["--runs", "1", "--format", "json"]);
    let (output, time) = timed(|| command.arg(format!("--workers={workers}")).output())?;
    if !output.status.success() {
        return Err("tidelog failed".into());
    }
    let mut figures: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let megabytes = (figures["peak_bytes"].as_f64().ok_or("no peak memory")? / 1e6).round() as u32;
    Ok((Cost { time, megabytes }, figures["batch"]["sizes"].take()))
}

/// The median cost of each case. They take turns, so that a machine's drift meets them all alike.
pub fn in_turn<T>(
    cases: &[T],
    runs: usize,
    run: impl Fn(&T) -> Fallible<Cost>,
) -> Fallible<Vec<Cost>> {
    let mut costs = vec![Vec::new(); cases.len()];
    for _ in 0..runs {
        for (case, costs) in cases.iter().zip(&mut costs) {
            costs.push(run(case)?);
        }
    }
    Ok(costs.iter().map(|costs| median(costs)).collect())
}
