//! The command line.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use clap_complete::Shell;
use tidelog::{Dialect, Language, Operators, Options, Program};

use crate::cluster::ClusterArguments;
use crate::dialect::DialectArguments;
use crate::failure::{Failure, Fallible};
use crate::limits::LimitArguments;
use crate::output::{Format, announce_file};
use crate::provenance::ProvenanceArguments;
use crate::textbook;

const MAX_WORKERS: i64 = 256;

const EXAMPLES: &str = "\
Examples:
  tidelog graph.scl                          the prompt, with a program loaded
  tidelog run graph.scl -q path              evaluate once and print one relation
  tidelog run graph.scl --format csv -D out  write each relation to a file
  tidelog graph.scl -c 'path(1, x)'          run a line of the prompt, and exit
  tidelog graph.scl < edits.txt              run a script of prompt lines
  tidelog work.tidelog                       go on with a session that `:save` wrote

Languages, by the extension of a file:
  Scallop and classic Datalog .scl .datalog .pl    Soufflé .dl    GeoScript .geo    Collins .col
  Penrose .domain .dsl .substance .sub .style .sty

Exit status: 0 done; 1 the program or its data is wrong, or a limit was hit; 2 the command line is wrong.";

/// An incremental Datalog engine. Without a command, it opens the prompt.
#[derive(Parser)]
#[command(name = "tidelog", version, args_conflicts_with_subcommands = true, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub prompt: PromptArguments,
}

#[derive(Subcommand)]
pub enum Command {
    /// Open the prompt, with the files loaded
    #[command(after_help = "Examples:
  tidelog repl graph.scl              `:help` there lists the commands
  tidelog repl graph.scl < edits.txt  run a script of prompt lines")]
    Repl(PromptArguments),
    /// Evaluate once and print the result
    #[command(after_help = "Examples:
  tidelog run graph.scl -F data -q path      read the data in a folder, and print one relation
  tidelog run graph.scl --format csv -D out  write each relation to a file
  tidelog run a.domain a.substance a.style   files of several languages form one program")]
    Run {
        #[command(flatten)]
        arguments: RunArguments,
        /// Also show each rule's steps with their estimated and actual rows, on standard error
        #[arg(long)]
        plan: bool,
        #[command(flatten)]
        cluster: ClusterArguments,
    },
    /// Print the result, then what changes whenever a program or data file is saved
    #[command(after_help = "Examples:
  tidelog watch graph.scl -q path  print the rows that enter and leave one relation")]
    Watch(RunArguments),
    /// Report errors and warnings, and evaluate nothing
    #[command(after_help = "Examples:
  tidelog check graph.scl  exit with 1 if the program has an error")]
    Check(Files),
    /// Print the relations and rules that the files are translated to
    #[command(after_help = "Examples:
  tidelog expand graph.scl              what the engine is given
  tidelog expand kite.geo --statements  each statement that an iterator stands for")]
    Expand(ExpandArguments),
    /// Time a batch run, and optionally a live load and its edits
    #[command(after_help = "Examples:
  tidelog bench graph.scl --runs 5                      the median of five batch runs
  tidelog bench graph.scl --edits edits.txt             also the time of each edit
  tidelog bench graph.scl --checksum --operators stock  the checksum that a run without `--operators` must match")]
    Bench(BenchArguments),
    /// Run a program with Soufflé's own command line
    #[command(disable_help_flag = true)]
    Souffle {
        /// As Soufflé takes them; `--help` lists them
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<OsString>,
    },
    /// Print a script that completes commands and options in a shell
    #[command(after_help = "Examples:
  source <(tidelog completions bash)  in ~/.bashrc
  tidelog completions fish | source   in ~/.config/fish/config.fish")]
    Completions {
        /// The shell to write it for
        shell: Shell,
    },
}

#[derive(Args)]
pub struct ExpandArguments {
    #[command(flatten)]
    pub program: Files,
    /// List the Substance and GeoScript statements instead, with indices and iterators written out
    #[arg(long)]
    pub statements: bool,
}

#[derive(Args)]
pub struct Files {
    /// The files of the program; the extension picks the language
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    #[command(flatten)]
    pub evaluation: Evaluation,
}

#[derive(Args)]
pub struct PromptArguments {
    /// Program files to load, whose extensions pick their languages, or a saved session
    pub files: Vec<PathBuf>,
    /// Run these lines of the prompt after loading the files, and exit; may be repeated
    #[arg(short = 'c', long = "command", value_name = "TEXT", allow_hyphen_values = true)]
    pub lines: Vec<String>,
    /// Give `:profile` and `:relations` a line of headings in a script too
    #[arg(long)]
    pub headings: bool,
    /// How to print answers [default: table on a terminal, otherwise text]
    #[arg(long)]
    pub format: Option<Format>,
    #[command(flatten)]
    pub evaluation: Evaluation,
    #[command(flatten)]
    pub cluster: ClusterArguments,
}

#[derive(Args)]
pub struct RunArguments {
    /// Print only this relation; may be repeated
    #[arg(short, long = "query", value_name = "NAME")]
    pub queries: Vec<String>,
    /// How to print the result [default: table on a terminal, otherwise text]
    #[arg(long)]
    pub format: Option<Format>,
    /// Write each relation to DIR/name.csv instead of printing it
    #[arg(short = 'D', long, value_name = "DIR")]
    pub output_dir: Option<PathBuf>,
    #[command(flatten)]
    pub program: Files,
}

#[derive(Args)]
pub struct BenchArguments {
    /// Also load the program live, and time each `+fact` or `-fact` line of this file
    #[arg(long, value_name = "FILE")]
    pub edits: Option<PathBuf>,
    /// How many batch runs to take the median of; 0 measures only the live mode
    #[arg(long, value_name = "N", default_value_t = 3)]
    pub runs: usize,
    /// Also report checksums of the rows: of a batch run, after the live load, half way and after the edits
    #[arg(long)]
    pub checksum: bool,
    /// Evaluate only this relation in the batch runs, and take checksums of it alone; may be repeated
    #[arg(short, long = "query", value_name = "NAME")]
    pub queries: Vec<String>,
    /// How to print the figures
    #[arg(long, default_value = "text")]
    pub format: BenchFormat,
    #[command(flatten)]
    pub program: Files,
    #[command(flatten)]
    pub cluster: ClusterArguments,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum BenchFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum OperatorsArgument {
    /// Tidelog's own, which are faster
    Tidelog,
    /// Those that come with differential dataflow; for `run` and `bench` in one process
    Stock,
}

#[derive(Args)]
pub struct Evaluation {
    /// Look for relative data files here, before the working directory and the program's folder
    #[arg(short = 'F', long, value_name = "DIR", value_parser = PathBufValueParser::new().try_map(folder))]
    fact_dir: Option<PathBuf>,
    /// Let `@file` write in this folder too, besides the working and output directories; may be repeated
    #[arg(long, value_name = "DIR", value_parser = PathBufValueParser::new().try_map(folder))]
    allow_write: Vec<PathBuf>,
    /// Write over a program or data file that is in use, even if something in it is lost
    #[arg(long)]
    overwrite: bool,
    /// Worker threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u16).range(1..=MAX_WORKERS))]
    workers: Option<u16>,
    /// Which operators evaluate the rules
    #[arg(long, value_name = "WHICH", default_value = "tidelog")]
    operators: OperatorsArgument,
    /// The seed of the random numbers of Collins [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<i32>,
    #[command(flatten)]
    pub provenance: ProvenanceArguments,
    #[command(flatten)]
    limits: LimitArguments,
    #[command(flatten)]
    dialect: DialectArguments,
}

/// A misspelt folder must not make the search fall through to other data.
pub fn folder(path: PathBuf) -> Result<PathBuf, &'static str> {
    if path.is_dir() { Ok(path) } else { Err("there is no such folder") }
}

impl Command {
    /// Fits the limits that are not set to the languages of the files.
    pub fn fit_limits(&mut self) {
        let (files, evaluation) = match self {
            Self::Repl(it) => (&it.files, &mut it.evaluation),
            Self::Run { arguments: RunArguments { program, .. }, .. }
            | Self::Watch(RunArguments { program, .. })
            | Self::Bench(BenchArguments { program, .. }) => {
                (&program.files, &mut program.evaluation)
            }
            _ => return,
        };
        if has_souffle(files) {
            evaluation.limits.lift_for_counting();
        }
    }

    pub fn evaluation(&self) -> Option<&Evaluation> {
        match self {
            Self::Repl(it) => Some(&it.evaluation),
            Self::Run { arguments: RunArguments { program, .. }, .. }
            | Self::Watch(RunArguments { program, .. })
            | Self::Bench(BenchArguments { program, .. })
            | Self::Expand(ExpandArguments { program, .. })
            | Self::Check(program) => Some(&program.evaluation),
            Self::Souffle { .. } | Self::Completions { .. } => None,
        }
    }

    /// Fails if the stock operators are asked for together with something that they do not cover.
    pub fn check_operators(&self) -> Fallible {
        let (evaluation, uncovered) = match self {
            Self::Repl(it) => (&it.evaluation, "the prompt and its rule edits"),
            Self::Watch(it) => (&it.program.evaluation, "`watch` and its rule edits"),
            Self::Run { arguments, plan: true, .. } => (&arguments.program.evaluation, "`--plan`"),
            Self::Run { arguments: RunArguments { program, .. }, cluster, .. }
            | Self::Bench(BenchArguments { program, cluster, .. })
                if cluster.is_given() =>
            {
                (&program.evaluation, "a cluster (`--hosts`)")
            }
            _ => return Ok(()),
        };
        if evaluation.operators == OperatorsArgument::Stock {
            return Err(Failure::Usage(format!(
                "`--operators stock` does not cover {uncovered}; leave it out to use tidelog's own operators"
            )));
        }
        Ok(())
    }
}

impl PromptArguments {
    /// Whether a person types the lines.
    pub fn is_interactive(&self) -> bool {
        self.lines.is_empty() && io::stdin().is_terminal()
    }
}

pub fn has_souffle(files: &[PathBuf]) -> bool {
    files.iter().any(|it| Language::of_path(it) == Some(Language::Souffle))
}

impl Evaluation {
    pub fn compile(&self, files: &[PathBuf]) -> tidelog::Result<Program> {
        let (limits, dialect) = (self.limits.limits(), self.dialect.dialect());
        let options = &self.options();
        let program = match (dialect == Dialect::default())
            .then(|| textbook::split(files))
            .flatten()
        {
            Some((others, text)) => {
                Program::from_files_with_text(&others, Language::Scallop, &text, limits, options)?
            }
            None => Program::from_files_for(files, limits, &dialect, options)?,
        };
        self.seed.into_iter().try_fold(program, Program::with_seed)
    }

    pub fn options(&self) -> Options {
        let workers = self.workers.and_then(|workers| NonZeroUsize::new(workers.into()));
        let operators = match self.operators {
            OperatorsArgument::Tidelog => Operators::Tidelog,
            OperatorsArgument::Stock => Operators::Stock,
        };
        let options = self.limits.options().operators(operators).on_write(announce_file);
        let options = self.provenance.apply(options);
        let options = self.allow_write.iter().fold(options, Options::allow_write);
        let options = self.fact_dir.iter().fold(options, Options::data_folder);
        let options = if self.overwrite { options.overwrite() } else { options };
        workers.into_iter().fold(options, Options::workers)
    }
}
