//! Collins: a small language of functions and actors, which is interpreted rather than turned into rules.
//!
//! [`modules`] finds the files that a program needs. The parser in [`syntax`] resolves names as it reads, and
//! gives [`code`], which the interpreter in [`run`] executes. That code reaches the engine in two ways. Other
//! languages call it as [`functions`], which are pure. And [`actors`] writes a few fixed rules that deliver
//! messages, with the interpreter as the aggregator over each instance's inbox.
//!
//! ```text
//! Fee(balance) where balance >= 100   0
//! Fee(_balance)                       2
//! msg [:deposit, amount]              state + amount
//! ```
//!
//! If this is `Account.col`, a rule may call `$Account.Fee(50)`, which gives 2. A row of `collins_send` that
//! sends `[:deposit, 5]` to `Account:1` gives that instance the state 5, and retracting the row takes that back.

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
use self::references::ModuleRequests;
use self::syntax::editing;
use crate::common::builder::ProgramBuilder;
use crate::common::context::{Change, Context};
use crate::common::diagnostic::Diagnostics;
use crate::common::prompt::PromptLine;
use crate::common::translation::Translation;
use crate::frontend::{Frontend, Revision};
use crate::{Language, Message, Token, Wording};

pub(crate) struct Collins;

/// What is kept with a translation.
struct Memory {
    exports: Exports,
    requests: ModuleRequests,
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
        translation.memory = Some(Arc::new(Memory { exports, requests: loaded.requests }));
        Some(translation)
    }

    /// A text in another language matters only if it changes which modules are loaded.
    fn revise(
        &self,
        previous: &Translation,
        change: &Change<'_>,
        context: &mut Context<'_>,
    ) -> Revision {
        let is_unmoved = |memory: &Memory| !memory.requests.is_changed_by(change, context);
        match !change.is_relevant && previous.memory().is_some_and(is_unmoved) {
            true => Revision::Keep,
            false => Revision::Redo,
        }
    }

    fn exported_functions(&self) -> &'static [&'static str] {
        &Exports::CONSTRUCTORS
    }

    fn message(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Message> {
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
