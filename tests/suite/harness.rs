//! Running the real binary in a folder of its own, and what else the tests share.

use std::fs;
use std::io::{Seek, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tidelog::Options;

pub const BINARY: &str = env!("CARGO_BIN_EXE_tidelog");

/// Paths in a small graph whose edges are in the program.
pub const GRAPH: &str = "\
type edge(from: u32, to: u32)
rel edge = {(1, 2), (2, 3)}
rel path(a, b) = edge(a, b)
rel path(a, c) = path(a, b) and edge(b, c)
";

/// Paths in a graph whose edges are in `edge.csv`.
pub const GRAPH_FROM_FILE: &str = "\
@file(\"edge.csv\")
type edge(from: u32, to: u32)
rel path(a, b) = edge(a, b)
rel path(a, c) = path(a, b) and edge(b, c)
query path
";

/// A program whose relation `n` is quick to derive and long to write.
pub fn wordy_program() -> String {
    format!("rel n(x, \"{}\") = x in 0..100000", "word ".repeat(2000))
}

/// A file of the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

pub fn workers(count: usize) -> Options {
    Options::default().workers(NonZeroUsize::new(count).unwrap())
}

pub fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    format!("{}{middle}{}", open.repeat(depth), close.repeat(depth))
}

/// A temporary folder.
pub struct Folder(tempfile::TempDir);

/// What a finished process left.
#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, contents)| folder.write(name, contents));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names of what it holds, in order.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    /// The binary with these arguments, which hold no spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.script(arguments, "")
    }

    /// Runs with `input` on standard input.
    pub fn script(&self, arguments: &str, input: &str) -> Ran {
        let mut stdin = tempfile::tempfile().unwrap();
        stdin.write_all(input.as_bytes()).and_then(|()| stdin.rewind()).unwrap();
        self.command(arguments).stdin(stdin).output().unwrap().into()
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let [out, err] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        Self { status: output.status.code(), out, err }
    }
}

impl Ran {
    /// Checks the status and the whole output, and that the messages hold these `parts` in order.
    /// Without parts, there must be no message.
    #[track_caller]
    pub fn check(&self, status: i32, out: &str, parts: &[&str]) {
        assert_eq!((self.status, self.out.as_str()), (Some(status), out), "{}", self.err);
        assert!(!parts.is_empty() || self.err.is_empty(), "unexpected messages:\n{}", self.err);
        parts.iter().fold(self.err.as_str(), |rest, part| match rest.split_once(part) {
            Some((_, rest)) => rest,
            None => panic!("{part:?} is missing from:\n{}", self.err),
        });
    }
}
