//! Collins: text ▶ `syntax`, which resolves names as it parses ▶ `code`, which `run` interprets.
//!
//! The code reaches the engine in two ways: as `functions` for rules, and as the one fold of `actors`.

mod actors;
mod bounds;
mod code;
mod functions;
mod modules;
mod run;
mod syntax;

use std::sync::Arc;

pub(crate) use actors::wording::tell;
pub(crate) use actors::{LAST_SEQ, SEND};
pub(crate) use functions::Functions;
pub(crate) use syntax::editing::{continues, highlight, is_incomplete, starts_statement};

use self::code::Code;
use crate::common::builder::ProgramBuilder;
use crate::common::diagnostic::Diagnostics;
use crate::compile::{Request, RuleList};
use crate::{Compiled, Loader, Sources};

/// Adds the Collins units, and the modules that any unit names, to `compiled`.
pub(crate) fn compile(
    sources: &mut Sources,
    request: Request,
    loader: &mut dyn Loader,
    compiled: &mut Compiled,
    report: &mut Diagnostics,
) {
    compiled.collins = Functions::new(Code::within(sources.limits()).into());
    let mut listed = RuleList::new(request.dropped);
    let Some(loaded) = modules::load(sources, request.units, loader, &mut listed, report) else {
        return;
    };
    listed.add_to(compiled);
    compiled.imports.extend(loaded.imports);
    compiled.sought = loaded.sought;
    let mut code = loaded.code;
    code.files_read = sources.files_read();
    let code = Arc::new(code);
    compiled.collins = Functions::new(Arc::clone(&code));

    let out = ProgramBuilder::new(sources, compiled);
    report.ok(actors::translate(&code, loaded.main, out, loaded.span));
}

/// The keywords and the library.
pub(crate) fn words() -> Vec<String> {
    let library = run::LIBRARY.iter().map(|builtin| builtin.name);
    syntax::KEYWORDS.into_iter().chain(library).map(str::to_owned).collect()
}
