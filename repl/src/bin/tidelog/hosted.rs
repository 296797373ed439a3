//! The command inside another program, such as the interpreter that runs the Python package.

use std::ffi::OsString;
use std::io;
use std::path::{self, PathBuf};
use std::process::ExitCode;
use std::sync::OnceLock;

static LAUNCHER: OnceLock<PathBuf> = OnceLock::new();

/// Runs the command as the whole job of this process, which has started no thread, and gives its exit status. The
/// first of the `words` is the path of a program that does the same.
pub fn run_hosted(words: Vec<OsString>) -> u8 {
    if let Some(launcher) = words.first().and_then(|word| path::absolute(word).ok()) {
        LAUNCHER.get_or_init(|| launcher);
    }
    let code = crate::run_command(words);
    (0..=u8::MAX).find(|&status| ExitCode::from(status) == code).unwrap_or(1)
}

/// The program that runs the command.
pub(crate) fn executable() -> io::Result<PathBuf> {
    LAUNCHER.get().cloned().map_or_else(std::env::current_exe, Ok)
}
