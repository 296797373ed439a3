//! Collins: text ▶ `syntax`, which resolves names as it parses ▶ `code`, which `run` interprets.
//!
//! The code reaches the engine in two ways: as `functions` for rules, and as the one fold of `actors`.

mod actors;
mod bounds;
mod code;
mod functions;
mod modules;
mod references;
mod run;
mod syntax;

use std::sync::Arc;

use tidelog_engine::GroupProof;

use self::actors::{LAST_SEQ, SEND};
use self::functions::Exports;
use self::references::Demand;
use self::syntax::editing;
use crate::common::builder::ProgramBuilder;
use crate::common::context::{Change, Context};
use crate::common::diagnostic::Diagnostics;
use crate::common::prompt::Line;
use crate::common::translation::Translation;
use crate::frontend::{Frontend, Revision};
use crate::{Language, Message, Token, Wording};

pub(crate) struct Collins;

/// What is kept with a translation.
struct Memory {
    exports: Exports,
    demand: Demand,
}

impl Frontend for Collins {
    /// Loads the Collins units, and the modules that any unit names. Even without one, it offers `$list`.
    fn declare(&self, context: &mut Context<'_>) -> Option<Translation> {
        let mut translation = context.translation();
        let mut loaded = modules::load(context, &mut translation.rules)?;
        loaded.code.files_read = context.sources.files_read();
        let code = Arc::new(loaded.code);
        translation.annotations_mut().sought = loaded.sought;
        if let Some(span) = loaded.span {
            context.report.ok(actors::check_names(context.declared))?;
            let out = ProgramBuilder::new(context.sources, &mut translation);
            actors::translate(&code, loaded.main, out, span);
        }
        let exports = Exports::new(code);
        translation.library = Some(Arc::new(exports.clone()));
        translation.memory = Some(Arc::new(Memory { exports, demand: loaded.demand }));
        Some(translation)
    }

    /// A text in another language matters only if it changes which modules are loaded.
    fn revise(
        &self,
        previous: &Translation,
        change: &Change<'_>,
        context: &mut Context<'_>,
    ) -> Revision {
        let is_unmoved = |memory: &Memory| !memory.demand.is_changed_by(change, context);
        match !change.is_relevant && previous.memory().is_some_and(is_unmoved) {
            true => Revision::Keep,
            false => Revision::Redo,
        }
    }

    fn exported_functions(&self) -> &'static [&'static str] {
        &Exports::CONSTRUCTORS
    }

    fn message(&self, line: &Line<'_>, report: &mut Diagnostics) -> Option<Message> {
        let memory: &Memory = line.own?.memory()?;
        let row = memory.exports.message(line.sources, line.span, report)?;
        Some(Message { log: SEND.into(), last_seq: LAST_SEQ.into(), row })
    }

    fn wording(&self, group: &GroupProof) -> Option<Wording> {
        actors::wording::tell(group)
    }

    fn tokens(&self, _: Language, text: &str) -> Vec<Token> {
        editing::highlight(text)
    }

    fn starts_statement(&self, text: &str) -> bool {
        editing::starts_statement(text)
    }

    fn is_incomplete(&self, _: Language, text: &str) -> bool {
        editing::is_incomplete(text)
    }

    fn continues(&self, _: Language, text: &str, line: &str) -> bool {
        editing::continues(text, line)
    }

    fn words(&self, _: Language) -> Vec<String> {
        let library = run::LIBRARY.iter().map(|builtin| builtin.name);
        syntax::KEYWORDS.into_iter().chain(library).map(str::to_owned).collect()
    }
}
