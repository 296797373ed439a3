//! The options under which Soufflé texts are read.

use std::fmt;
use std::path::PathBuf;

use itertools::Itertools;

use super::preprocess::quoted;
use super::syntax::unescaped;
use crate::Functors;

const PREFIX: &str = "#pragma tidelog ";

/// The width of `number`, `unsigned` and `float`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WordSize {
    /// As in Soufflé when it is built from source.
    #[default]
    Bits32,
    /// As in its official Linux packages.
    Bits64,
}

impl WordSize {
    /// 32 or 64.
    pub fn bits(self) -> u32 {
        if self == Self::Bits32 { 32 } else { 64 }
    }
}

/// How to read Soufflé texts.
///
/// It is displayed as a Soufflé text of pragmas, which goes before the program's own. So whatever keeps or
/// sends the texts of a program, as a saved session and a cluster do, has these options too.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dialect {
    /// Whether texts pass through the C preprocessor.
    pub preprocesses: bool,
    /// Where included files are looked for, after the folder of the file that includes them.
    pub include_folders: Vec<PathBuf>,
    /// The macros that are defined from the start, each with its replacement.
    pub macros: Vec<(String, String)>,
    /// The width of numbers.
    pub word_size: WordSize,
    /// The functions behind `.functor` declarations, and Scallop's foreign functions and predicates. They are
    /// neither displayed, saved nor sent to a cluster.
    pub functors: Functors,
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            preprocesses: true,
            include_folders: Vec::new(),
            macros: Vec::new(),
            word_size: WordSize::default(),
            functors: Functors::default(),
        }
    }
}

impl Dialect {
    /// Takes the options of the pragmas with which `text` begins, and tells whether it has nothing else.
    pub(super) fn read(&mut self, text: &str) -> bool {
        let mut take = |line: &str| {
            let (option, value) = line.strip_prefix(PREFIX)?.split_once(' ')?;
            let value = unescaped(value.strip_prefix('"')?.strip_suffix('"')?).ok()?;
            match (option, value.split_once('=')) {
                ("preprocessor", _) => self.preprocesses = value != "off",
                ("include", _) => self.include_folders.push(value.into()),
                ("macro", Some((name, body))) => self.macros.push((name.into(), body.into())),
                ("word_size", _) if value == "64" => self.word_size = WordSize::Bits64,
                _ => return None,
            }
            Some(())
        };
        text.lines().all(|line| take(line).is_some())
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut options =
            Vec::from_iter((!self.preprocesses).then(|| ("preprocessor", "off".to_owned())));
        options
            .extend((self.word_size == WordSize::Bits64).then(|| ("word_size", "64".to_owned())));
        options.extend(self.include_folders.iter().map(|it| ("include", it.display().to_string())));
        options.extend(self.macros.iter().map(|(name, body)| ("macro", format!("{name}={body}"))));
        let line = |(option, value): &(&str, String)| {
            format!("{PREFIX}{option} {}\n", quoted(value).replace('\n', "\\n"))
        };
        f.write_str(&options.iter().map(line).join(""))
    }
}
