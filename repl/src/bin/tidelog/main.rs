//! The `tidelog` command. It reaches the engine only through the public API of the library.

mod arguments;
mod bench;
mod failure;
mod output;
mod prompt;
mod run;
mod watch;

use std::process::ExitCode;

use clap::Parser;
use tidelog::Program;

use self::arguments::{Arguments, Command, Files};
use self::failure::Fallible;
use self::output::Console;

fn main() -> ExitCode {
    let Arguments { command, prompt } = Arguments::parse();
    let console = &mut Console::new();
    let done = match command.unwrap_or(Command::Repl(prompt)) {
        Command::Repl(arguments) => prompt::run(&arguments, console),
        Command::Run(arguments) => run::run(&arguments, console),
        Command::Watch(arguments) => watch::run(&arguments, console),
        Command::Bench(arguments) => bench::run(&arguments, console),
        Command::Check(files) => compile(&files, console).map(drop),
        Command::Expand(files) => {
            compile(&files, console).and_then(|it| Ok(console.print(format_args!("{it}"))?))
        }
    };
    match done.and_then(|()| Ok(console.flush()?)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) if failure.is_closed_pipe() => ExitCode::SUCCESS,
        Err(failure) => {
            console.fail(&failure);
            failure.exit_code()
        }
    }
}

/// Compiles the files, and shows the warnings.
fn compile(files: &Files, console: &mut Console) -> Fallible<Program> {
    let program = Program::from_files(&files.files)?;
    console.warn(&program.warnings());
    Ok(program)
}
