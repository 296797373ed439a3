//! The options under which Soufflé programs are read.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tidelog::{Dialect, WordSize};

#[derive(Args)]
#[command(next_help_heading = "Soufflé")]
pub struct DialectArguments {
    /// Look for included files here too; may be repeated
    #[arg(short = 'I', long = "include-dir", value_name = "DIR")]
    include_folders: Vec<PathBuf>,
    /// Define macros, as in "A=1 B"; may be repeated
    #[arg(short = 'M', long = "macro", value_name = "MACROS")]
    macros: Vec<String>,
    /// Do not run the C preprocessor
    #[arg(long)]
    no_preprocessor: bool,
    /// The bits of a number
    #[arg(long, value_name = "BITS", default_value = "32", value_parser = PossibleValuesParser::new(["32", "64"]).map(word_size))]
    pub word_size: WordSize,
}

fn word_size(bits: String) -> WordSize {
    if bits == "64" { WordSize::Bits64 } else { WordSize::Bits32 }
}

impl DialectArguments {
    pub fn dialect(&self) -> Dialect {
        let definition = |text: &str| {
            let (name, replacement) = text.split_once('=').unwrap_or((text, "1"));
            (name.to_owned(), replacement.to_owned())
        };
        let mut dialect = Dialect::default();
        dialect.preprocesses = !self.no_preprocessor;
        dialect.include_folders.clone_from(&self.include_folders);
        dialect.macros =
            self.macros.iter().flat_map(|it| it.split_whitespace()).map(definition).collect();
        dialect.word_size = self.word_size;
        dialect
    }
}
