//! Signals that would end the process in the middle of writing a file.

use std::io::{self, Write};
use std::sync::Arc;
use std::thread;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use crate::output::escape_controls;

const STACK_BYTES: usize = 128 << 10;

/// Makes a write past `ulimit -f` an error like any other, and has a signal that ends the process
/// take unfinished files with it. Ctrl-C is left to a prompt that `handles_ctrl_c`.
pub fn protect_files(handles_ctrl_c: bool) {
    signal_hook::flag::register(SIGXFSZ, Arc::default()).ok();
    let is_wanted = |&signal: &i32| !(signal == SIGINT && handles_ctrl_c || is_ignored(signal));
    let Ok(mut signals) = Signals::new::<_, i32>([]) else { return };
    let handle = signals.handle();
    let wait = move || signals.forever().for_each(end_by);
    // Without the thread, a caught signal would end nothing.
    if thread::Builder::new().stack_size(STACK_BYTES).spawn(wait).is_ok() {
        for signal in [SIGINT, SIGTERM, SIGHUP].into_iter().filter(is_wanted) {
            handle.add_signal(signal).ok();
        }
    }
}

/// The process ends by the signal itself, so that a shell's loop stops too.
fn end_by(signal: i32) {
    tidelog::abandon_writes(|paths| {
        for path in paths {
            let path = escape_controls(&path.to_string_lossy());
            writeln!(io::stderr(), "error: {path}: interrupted; the file is left as it was").ok();
        }
        emulate_default_handler(signal).ok();
    });
}

/// Whether whoever started the process has asked it to outlive `signal`, as `nohup` does. Where the
/// system does not tell, only a hang-up is taken to be so.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|digits| u128::from_str_radix(digits.trim(), 16).ok());
    mask.map_or(signal == SIGHUP, |mask| mask >> (signal - 1) & 1 == 1)
}
