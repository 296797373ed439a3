//! The user's own editor and pager.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::failure::{Failure, Fallible};

/// The command that the environment `variable` holds, read as a shell would.
fn command_in(variable: &str) -> Option<Command> {
    let words = shlex::split(&std::env::var(variable).ok()?)?;
    let (program, arguments) = words.split_first()?;
    let mut command = Command::new(program);
    command.args(arguments);
    Some(command)
}

fn cannot_start(command: &Command, variable: &str, error: &io::Error) -> Failure {
    let program = command.get_program().display();
    Failure::Input(format!(
        "cannot start `{program}`: {error}; set {variable} to a program that is installed"
    ))
}

/// Lets the user edit the file at `path`. Tells whether the editor has ended well.
pub fn edit(path: &Path) -> Fallible<bool> {
    let has_terminal = io::stdin().is_terminal();
    let usual = || has_terminal.then(|| Command::new(if cfg!(windows) { "notepad" } else { "vi" }));
    let editor = command_in("EDITOR").or_else(|| command_in("VISUAL")).or_else(usual);
    let mut editor =
        editor.ok_or(Failure::Input("there is no terminal, and EDITOR names no editor".into()))?;
    // The rest of a script is not the editor's to read.
    editor.arg(path).stdin(if has_terminal { Stdio::inherit() } else { Stdio::null() });
    editor.status().map(|it| it.success()).map_err(|error| cannot_start(&editor, "EDITOR", &error))
}

/// Lets the user page through `text`.
pub fn page(text: &File) -> Fallible {
    let run = |mut pager: Command| {
        // These make `less` leave at once if the text fits, and scroll long lines sideways.
        pager.envs(std::env::var_os("LESS").is_none().then_some(("LESS", "FSX")));
        let status = text.try_clone().and_then(|text| pager.stdin(text).status());
        status.map(drop).map_err(|error| cannot_start(&pager, "PAGER", &error))
    };
    match command_in("PAGER") {
        Some(pager) => run(pager),
        None => run(Command::new("less")).or_else(|_| run(Command::new("more"))),
    }
}
