//! The `tidelog` command. It reaches the engine only through the public API of the library.
//!
//! `python/command` includes this file as a module, which is why its own modules are not private.

pub(crate) mod allocator;
pub(crate) mod arguments;
pub(crate) mod bench;
pub(crate) mod checksum;
pub(crate) mod cluster;
pub(crate) mod dialect;
pub(crate) mod failure;
pub(crate) mod hosted;
pub(crate) mod limits;
pub(crate) mod output;
pub(crate) mod prompt;
pub(crate) mod provenance;
pub(crate) mod run;
#[cfg(unix)]
pub(crate) mod signals;
pub(crate) mod souffle;
pub(crate) mod textbook;
pub(crate) mod watch;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use clap_complete::Shell;
use tidelog::Program;

use self::arguments::{Arguments, Command, ExpandArguments, Files};
use self::failure::Fallible;
pub use self::hosted::run_hosted;
use self::output::Console;

/// Runs the command on the arguments of this process.
pub fn main() -> ExitCode {
    run_command(std::env::args_os().collect())
}

pub(crate) fn run_command(words: Vec<OsString>) -> ExitCode {
    allocator::tune(allocator::Scarce::Time);
    let Arguments { command, prompt } = Arguments::parse_from(command_line(words));
    let console = &mut Console::new();
    let mut command = command.unwrap_or(Command::Repl(prompt));
    command.fit_limits();
    #[cfg(unix)]
    signals::protect_files(matches!(&command, Command::Repl(it) if it.is_interactive()));
    match execute(command, console).and_then(|()| Ok(console.flush()?)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) if failure.is_closed_pipe() => ExitCode::SUCCESS,
        Err(failure) => {
            console.fail(&failure);
            failure.exit_code()
        }
    }
}

/// Under the name `souffle`, the binary is that command.
fn command_line(mut words: Vec<OsString>) -> Vec<OsString> {
    if words.first().and_then(|it| Path::new(it).file_stem()).is_some_and(|it| it == "souffle") {
        words.insert(1, "souffle".into());
    }
    words
}

fn execute(command: Command, console: &mut Console) -> Fallible {
    command.check_operators()?;
    command.evaluation().and_then(|it| it.provenance.warning()).inspect(|it| console.remark(it));
    match command {
        Command::Repl(it) => {
            it.cluster.run(it.evaluation.options(), |options| prompt::run(&it, options, console))
        }
        Command::Run { arguments: it, plan, cluster } => {
            let options = if plan { it.options().record_plans() } else { it.options() };
            cluster.run(options, |options| run::run(&it, options, console))
        }
        Command::Watch(arguments) => watch::run(&arguments, console),
        Command::Bench(it) => it
            .cluster
            .run(it.program.evaluation.options(), |options| bench::run(&it, options, console)),
        Command::Check(files) => {
            Ok(compile(&files, console)?.check_sets(&files.evaluation.options())?)
        }
        Command::Expand(arguments) => expand(&arguments, console),
        Command::Souffle { arguments } => souffle::run(&arguments, console),
        Command::Completions { shell } => completions(shell, console),
    }
}

fn expand(arguments: &ExpandArguments, console: &mut Console) -> Fallible {
    let program = compile(&arguments.program, console)?;
    if !arguments.statements {
        return Ok(console.print(format_args!("{program}"))?);
    }
    let report = program.statements(&arguments.program.evaluation.options())?;
    console.warn(&report.warnings);
    Ok(report.results.iter().try_for_each(|line| console.print(format_args!("{line}\n")))?)
}

fn completions(shell: Shell, console: &mut Console) -> Fallible {
    // The generator panics if it cannot write, as to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "tidelog", &mut script);
    Ok(console.print(format_args!("{}", String::from_utf8_lossy(&script)))?)
}

/// Compiles the files, and shows the warnings.
pub(crate) fn compile(files: &Files, console: &mut Console) -> Fallible<Program> {
    let program = files.evaluation.compile(&files.files)?;
    console.warn(&program.warnings());
    console.declare(&program.inferred());
    Ok(program)
}
