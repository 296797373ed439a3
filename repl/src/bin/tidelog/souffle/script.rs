//! What `-o` writes in place of a compiled program: a shell script that holds the program, and passes itself
//! to tidelog.

use std::ffi::OsStr;
use std::path::Path;

use itertools::Itertools;
use tidelog::{Options, Program};

use crate::failure::{Failure, Fallible};

const INTERPRETER: &str = "#!/bin/sh\n";
/// The shell never reads on after these arguments.
const LAST_ARGUMENTS: &str = " \"$0\" \"$@\"\n";

/// Writes a script that runs `program` with these `arguments`, and then with those that it is given.
pub fn write(path: &Path, program: &Program, arguments: &[&OsStr], options: &Options) -> Fallible {
    let failed = |why: String| Failure::Input(format!("cannot write {}: {why}", path.display()));
    let own = crate::hosted::executable().map_err(|error| failed(error.to_string()))?;
    let command = (own.file_stem() != Some("souffle".as_ref())).then_some("souffle".as_ref());
    let words = [own.as_os_str()].into_iter().chain(command).chain(arguments.iter().copied());
    let quoted = |word: &OsStr| Some(shlex::try_quote(word.to_str()?).ok()?.into_owned());
    let words: Option<Vec<_>> = words.map(quoted).collect();
    let words = words.ok_or_else(|| failed("a path is not UTF-8".into()))?;
    let preamble =
        format!("{INTERPRETER}exec {} --no-preprocessor{LAST_ARGUMENTS}", words.iter().format(" "));
    program.write_preprocessed(path, &preamble, options)?;
    #[cfg(unix)]
    allow_running(path).map_err(|error| failed(error.to_string()))?;
    Ok(())
}

/// Whoever may read the file may run it.
#[cfg(unix)]
fn allow_running(path: &Path) -> std::io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let metadata = path.metadata()?;
    let mode = metadata.permissions().mode();
    match metadata.is_file() {
        true => {
            std::fs::set_permissions(path, PermissionsExt::from_mode(mode | (mode & 0o444) >> 2))
        }
        false => Ok(()),
    }
}

/// `text`, in which the lines for the shell are blank if it is such a script.
pub fn program_in(text: String) -> String {
    match text.split_once(LAST_ARGUMENTS).filter(|_| text.starts_with(INTERPRETER)) {
        Some((preamble, program)) => "\n".repeat(preamble.lines().count()) + program,
        None => text,
    }
}
