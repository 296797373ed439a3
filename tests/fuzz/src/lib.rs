//! What the fuzz targets share. A panic, a hang or a failed assertion is a fault.

use std::io;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use tidelog::{ErrorKind, Options, Program, Session};
use tidelog_engine::{self as engine, Detail};
use tidelog_frontends::{Language, Limits, Loader, Source, Sources};

pub const DOMAIN: (Language, &str) =
    (Language::Domain, include_str!("../../../examples/transit/transit.domain"));
pub const SUBSTANCE: (Language, &str) =
    (Language::Substance, include_str!("../../../examples/transit/transit.substance"));

const ROUNDS: u32 = 100;
const RANGE: u64 = 300;
const TIME: Duration = Duration::from_millis(300);

/// Low, so that a program which is merely large does not pass for a hang.
fn limits() -> Limits {
    Limits::default().max_expansion(300).max_steps(20_000).max_messages(100).max_chain(20)
}

/// Moves to an empty folder, which is the only place where an input can have a file written.
pub fn enter_scratch_folder() {
    static FOLDER: OnceLock<tempfile::TempDir> = OnceLock::new();
    std::env::set_current_dir(FOLDER.get_or_init(|| tempfile::tempdir().unwrap())).unwrap();
}

/// Whether `text` may name a file outside the working directory.
pub fn may_leave_folder(text: &str) -> bool {
    text.contains("\"/") || text.contains("../")
}

struct NoFiles;

impl Loader for NoFiles {
    fn read(&mut self, _: &Path) -> io::Result<String> {
        Err(io::ErrorKind::NotFound.into())
    }
}

/// Highlights, compiles, prints and evaluates the `texts`, without their imports and data files.
pub fn check_program(texts: &[(Language, &str)]) {
    let mut sources = Sources::within(limits());
    let mut units = Vec::new();
    for &(language, text) in texts {
        assert!(language.tokens(text).into_iter().all(|token| text.get(token.range).is_some()));
        let _ = (language.is_incomplete(text), language.starts_statement(text));
        units.push(sources.add(Source::file("Main", language, text)));
    }
    let compiled = tidelog_frontends::compile(&mut sources, &units, &[], &mut NoFiles);
    for diagnostic in compiled.as_ref().map_or_else(|errors| errors, |it| &it.warnings) {
        check_message(&diagnostic.render(&sources, false));
    }
    let Ok(compiled) = compiled else { return };
    let program = &compiled.program;
    let _ = program.to_string();
    let options = engine::Options {
        workers: NonZeroUsize::MIN,
        max_rounds: ROUNDS,
        max_range: RANGE,
        max_time: Some(TIME),
        ..engine::Options::default()
    };
    let wanted: Vec<_> = program.relations.keys().map(|&name| (name, Detail::Size)).collect();
    if let Err(error) = engine::evaluate(program, engine::into_datasets(program.written_facts()), &wanted, &options) {
        assert!(matches!(error, engine::Error::Limit { .. }), "{error}");
    }
}

/// The engine must never be the one to refuse what a frontend gives it.
pub fn check_message(message: &str) {
    assert!(!message.starts_with("error: invalid program"), "{message}");
}

/// A live session of a Scallop program, unless the machine is too busy to start it in time.
pub fn session(text: &str) -> Option<Session> {
    let options = Options::default().workers(NonZeroUsize::MIN);
    let options = options.max_rounds(ROUNDS).max_range(RANGE).max_time(TIME);
    let program = Program::from_text_within(Language::Scallop, text, limits()).unwrap();
    match Session::start(&program, &options) {
        Err(error) if error.kind() == ErrorKind::Limit => None,
        started => Some(started.unwrap().0),
    }
}
