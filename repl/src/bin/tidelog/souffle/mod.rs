//! `tidelog souffle`: Soufflé's own command line, for the scripts that exist.

mod script;

use std::ffi::{OsStr, OsString};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, CommandFactory, FromArgMatches, Parser};
use tidelog::{Language, Options, OutputPlace, Program};

use crate::arguments::folder;
use crate::dialect::DialectArguments;
use crate::failure::{Failure, Fallible};
use crate::limits::LimitArguments;
use crate::output::Console;
use crate::run::output_place;

/// The release of Soufflé whose language is read.
const SOUFFLE_VERSION: &str = "2.5";

/// Evaluate a Soufflé program, with Soufflé's options. Those that only steer its compiler are accepted and ignored.
#[derive(Parser)]
#[command(name = "souffle", args_override_self = true)]
struct SouffleArguments {
    /// The program
    #[arg(required_unless_present = "version")]
    file: Option<PathBuf>,
    /// Where input files are [default: .]
    #[arg(short = 'F', long, value_name = "DIR")]
    fact_dir: Option<PathBuf>,
    /// Where output files go, or - for standard output [default: .]
    #[arg(short = 'D', long, value_name = "DIR")]
    output_dir: Option<PathBuf>,
    /// Worker threads, or auto [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = jobs)]
    jobs: Option<u8>,
    /// Write a script that holds the program and runs it, and do not run it now
    #[arg(short = 'o', long = "dl-program", value_name = "FILE")]
    script: Option<PathBuf>,
    /// Run the program even with -o
    #[arg(short, long, short_alias = 'C', alias = "compile-many")]
    compile: bool,
    /// Show no warnings
    #[arg(short = 'w', long)]
    no_warn: bool,
    /// Only check the program
    #[arg(long)]
    parse_errors: bool,
    /// With parse-errors, the same
    #[arg(long, value_name = "WHAT")]
    show: Option<String>,
    /// Set fact-dir or output-dir, as in fact-dir:data; other keys are ignored
    #[arg(short = 'P', long = "pragma", value_name = "KEY:VALUE")]
    pragmas: Vec<String>,
    /// Print the versions and the word size
    #[arg(long)]
    version: bool,
    /// Let the program write in this folder too; may be repeated
    #[arg(long, value_name = "DIR")]
    allow_write: Vec<PathBuf>,
    /// Write over an input file, even if something in it is lost
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    dialect: DialectArguments,
    #[command(flatten)]
    limits: LimitArguments,
}

/// What becomes of an option that has no meaning here.
#[derive(Clone, Copy)]
enum Treatment {
    Ignored,
    Warned(&'static str),
    Refused(&'static str),
}

const NO_PROFILE: Treatment =
    Treatment::Warned("`:profile` at the prompt shows what each rule costs");
const NO_CODE: Treatment =
    Treatment::Refused("tidelog writes no C++; the `tidelog` crate embeds it in a program");

/// Each has its names, and whether it takes a value.
const FOREIGN_OPTIONS: [(Option<char>, &str, bool, Treatment); 22] = [
    (Some('v'), "verbose", false, Treatment::Ignored),
    (None, "legacy", false, Treatment::Ignored),
    (Some('m'), "magic-transform", true, Treatment::Ignored),
    (None, "magic-transform-exclude", true, Treatment::Ignored),
    (None, "inline-exclude", true, Treatment::Ignored),
    (Some('z'), "disable-transformers", true, Treatment::Ignored),
    (Some('a'), "auto-schedule", true, Treatment::Ignored),
    (Some('W'), "warn", true, Treatment::Ignored),
    (None, "wno", true, Treatment::Ignored),
    (Some('l'), "libraries", true, Treatment::Ignored),
    (Some('L'), "library-dir", true, Treatment::Ignored),
    (None, "preprocessor", true, Treatment::Ignored),
    (Some('p'), "profile", true, NO_PROFILE),
    (Some('r'), "debug-report", true, NO_PROFILE),
    (None, "profile-frequency", false, NO_PROFILE),
    (None, "live-profile", false, NO_PROFILE),
    (None, "emit-statistics", false, NO_PROFILE),
    (Some('g'), "generate", true, NO_CODE),
    (Some('G'), "generate-many", true, NO_CODE),
    (Some('N'), "generate-namespace", true, NO_CODE),
    (Some('s'), "swig", true, NO_CODE),
    (Some('t'), "provenance", true, Treatment::Refused("`:why` at the prompt explains any row")),
];

/// Zero stands for `auto`.
fn jobs(text: &str) -> Result<u8, &'static str> {
    let number = || text.parse::<usize>().ok().map(|it| u8::try_from(it).unwrap_or(u8::MAX));
    if text == "auto" { Ok(0) } else { number().ok_or("expected a number or `auto`") }
}

/// Any mistake has status 1, as in Soufflé.
pub fn run(words: &[OsString], console: &mut Console) -> Fallible {
    let foreign = FOREIGN_OPTIONS.map(|(short, long, has_value, _)| {
        let action = if has_value { ArgAction::Append } else { ArgAction::SetTrue };
        Arg::new(long).short(short).long(long).action(action).hide(true)
    });
    let command = SouffleArguments::command().args(foreign).no_binary_name(true);
    let parsed = command
        .try_get_matches_from(words)
        .and_then(|it| Ok((SouffleArguments::from_arg_matches(&it)?, it)));
    let (arguments, matches) = match parsed {
        Ok(parsed) => parsed,
        Err(help) if help.kind() == ErrorKind::DisplayHelp => return Ok(console.line(help)?),
        Err(error) => {
            return Err(Failure::Input(
                error.to_string().trim_start_matches("error: ").trim_end().to_owned(),
            ));
        }
    };
    let is_given =
        |name| matches.value_source(name) == Some(clap::parser::ValueSource::CommandLine);
    for (_, name, _, treatment) in FOREIGN_OPTIONS.into_iter().filter(|it| is_given(it.1)) {
        match treatment {
            Treatment::Refused(why) => {
                return Err(Failure::Input(format!("`--{name}` is not possible: {why}")));
            }
            Treatment::Warned(hint) if !arguments.no_warn => {
                console.remark(&format!("warning: `--{name}` is ignored; {hint}"))
            }
            _ => {}
        }
    }
    arguments.run(console)
}

impl SouffleArguments {
    fn run(mut self, console: &mut Console) -> Fallible {
        let Some(file) = self.file.clone().filter(|_| !self.version) else {
            let (own, bits) = (env!("CARGO_PKG_VERSION"), self.dialect.word_size.bits());
            return Ok(console.line(format!(
                "tidelog {own}\nVersion: {SOUFFLE_VERSION}\nWord size: {bits} bits"
            ))?);
        };
        if let Some(what) = self.show.as_ref().filter(|it| *it != "parse-errors") {
            return Err(Failure::Input(format!(
                "`--show={what}` is not possible: `tidelog expand` prints the translated rules"
            )));
        }
        self.fact_dir = self.fact_dir.take().or_else(|| self.pragma("fact-dir"));
        self.output_dir = self.output_dir.take().or_else(|| self.pragma("output-dir"));
        self.limits.lift_for_counting();
        let (limits, dialect) = (self.limits.limits(), self.dialect.dialect());
        let program = match Language::of_path(&file) {
            Some(Language::Souffle) => Program::from_files_in(&[file], limits, &dialect)?,
            _ => {
                let unreadable =
                    |error| Failure::Input(format!("cannot read {}: {error}", file.display()));
                let text = script::program_in(std::fs::read_to_string(&file).map_err(unreadable)?);
                Program::from_file_text(&file, Language::Souffle, &text, limits, &dialect)?
            }
        };
        let warn = |console: &mut Console, warnings: &[_]| {
            console.warn(if self.no_warn { &[] } else { warnings })
        };
        warn(console, &program.warnings());
        if self.parse_errors || self.show.is_some() {
            return Ok(());
        }
        if let Some(path) = &self.script {
            self.write_script(path, &program)?;
            if !self.compile {
                return Ok(());
            }
        }
        let place = self.output_dir.as_deref().map_or(OutputPlace::Declared, output_place);
        let report = program.run_directives(&place, console.stream(), &self.options()?)?;
        warn(console, &report.warnings);
        Ok(())
    }

    /// As in a program that Soufflé compiles, the folders and workers that are given now become its defaults.
    fn write_script(&self, path: &Path, program: &Program) -> Fallible {
        let (bits, jobs) =
            (self.dialect.word_size.bits().to_string(), self.jobs.map(|it| it.to_string()));
        let folders = [("-F", &self.fact_dir), ("-D", &self.output_dir)];
        let folders = folders.into_iter().filter_map(|(flag, it)| Some((flag, it.as_ref()?)));
        let folders = folders.chain(self.allow_write.iter().map(|it| ("--allow-write", it)));
        let mut arguments =
            Vec::from_iter(folders.flat_map(|(flag, it)| [flag.as_ref(), it.as_os_str()]));
        let others =
            ["--word-size", &bits].into_iter().chain(jobs.iter().flat_map(|it| ["-j", it]));
        arguments.extend(others.chain(self.no_warn.then_some("-w")).map(OsStr::new));
        let options =
            if self.overwrite { Options::default().overwrite() } else { Options::default() };
        script::write(path, program, &arguments, &options)
    }

    fn pragma(&self, key: &str) -> Option<PathBuf> {
        self.pragmas
            .iter()
            .rev()
            .find_map(|it| it.strip_prefix(key)?.strip_prefix(':'))
            .map(Into::into)
    }

    fn options(&self) -> Fallible<Options> {
        let facts = self.fact_dir.clone();
        let missing = |path: &PathBuf, why| Failure::Input(format!("{}: {why}", path.display()));
        let facts =
            facts.map(|it| folder(it.clone()).map_err(|why| missing(&it, why))).transpose()?;
        let options = facts.into_iter().fold(self.limits.options(), Options::data_folder);
        let options = self.allow_write.iter().fold(options, Options::allow_write);
        let options = if self.overwrite { options.overwrite() } else { options };
        Ok(self
            .jobs
            .and_then(|it| NonZeroUsize::new(it.into()))
            .into_iter()
            .fold(options, Options::workers))
    }
}
