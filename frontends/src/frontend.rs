//! The trait through which a language offers itself to the driver and to the prompt.

use std::any::Any;
use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use tidelog_engine::{FactFile, GroupProof, RelationName, Value};

use crate::common::context::{Change, Context};
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::functions::References;
use crate::common::prompt::PromptLine;
use crate::common::translation::Translation;
use crate::{Intent, Language, Message, Patterns, Question, Token, Wording};

/// One language, or a family that is translated together, as Penrose's three are.
///
/// The driver makes two passes over all frontends. In the first, each [declares](Self::declare) the
/// relations and functions that follow from its own texts alone. In the second, each
/// [defines](Self::define) what depends on the others. A language that stands alone does everything in
/// the first pass. One that reads or extends other languages' relations translates its rules in the second.
///
/// Only [`tokens`](Self::tokens), [`starts_statement`](Self::starts_statement) and one of the two passes
/// are needed. The defaults of the rest are correct for any language, though they may be slower or plainer.
pub(crate) trait Frontend: Any + Sync {
    // Translating

    /// The first pass. `None` means that it has nothing to add, or that it has reported an error.
    fn declare(&self, _context: &mut Context<'_>) -> Option<Translation> {
        None
    }

    /// The second pass, which sees all that the first has declared. It runs only if there is no error so far.
    fn define(&self, _context: &mut Context<'_>) -> Option<Translation> {
        None
    }

    /// Brings what one of the passes gave up to date with an edit. The result must equal what the pass
    /// would give now. By default it is kept unless the edit touches its texts or what it can see.
    fn revise(
        &self,
        _previous: &Translation,
        change: &Change<'_>,
        _context: &mut Context<'_>,
    ) -> Revision {
        if change.is_relevant { Revision::Redo } else { Revision::Keep }
    }

    // Meeting other languages

    /// What `text` names in other languages' code, which must be loaded before `text` is translated.
    /// `None` is for a language that cannot call foreign functions.
    fn references(&self, _text: &str) -> Option<References> {
        None
    }

    /// Where the contents of the strings in `text` lie. A string may name a module to send messages to.
    fn strings(&self, _text: &str) -> Vec<Range<usize>> {
        Vec::new()
    }

    /// The functions that it offers to other languages in every program, for suggestions and completion.
    fn exported_functions(&self) -> &'static [&'static str] {
        &[]
    }

    // Reading a line against a running program

    /// Its own notation for queries and edits of facts, if it has one.
    fn queries(&self) -> Option<&dyn QueryReader> {
        None
    }

    /// Reads a message for one of its actors, if it has any. `None` comes with an error in `report`.
    fn message(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Message> {
        report.add(crate::Diagnostic::error("this language has no messages").at(line.span));
        None
    }

    /// How a proof should tell of `group`, if it is one that this frontend has made up.
    fn wording(&self, _group: &GroupProof) -> Option<Wording> {
        None
    }

    /// Whether `value`, in a group that is written in `language`, is bookkeeping that proofs leave out.
    fn is_bookkeeping(&self, _language: Language, _value: &Value) -> bool {
        false
    }

    // Helping a line editor. `Language` has a method of each name, which tells what is wanted.

    fn tokens(&self, language: Language, text: &str) -> Vec<Token>;

    fn starts_statement(&self, text: &str) -> bool;

    fn is_incomplete(&self, _language: Language, _text: &str) -> bool {
        false
    }

    fn continues(&self, _language: Language, _text: &str, _line: &str) -> bool {
        false
    }

    fn interrupts(&self, _text: &str, _line: &str) -> bool {
        false
    }

    fn without_stops<'a>(&self, text: &'a str) -> Cow<'a, str> {
        text.into()
    }

    fn words(&self, _language: Language) -> Vec<String> {
        Vec::new()
    }
}

/// What becomes of a [`Translation`] after an edit.
pub(crate) enum Revision {
    /// It still holds.
    Keep,
    /// This takes its place. The warnings that were reported are all that it has, old and new.
    Replace(Box<Translation>),
    /// The edit is refused, for the errors that were reported.
    Refuse,
    /// The pass must run again from the start. Whatever was reported is forgotten.
    Redo,
}

/// Reads the lines that ask about a running program or edit its facts. [`Compiled`](crate::Compiled) has a
/// method of each name, which tells what is wanted. `None` comes with an error in `report`.
pub(crate) trait QueryReader {
    fn patterns(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Patterns>;

    fn question(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Question>;

    fn intent(&self, _line: &PromptLine<'_>) -> Intent {
        Intent::Query
    }

    fn fact_file(
        &self,
        line: &PromptLine<'_>,
        relation: RelationName,
        path: &Path,
    ) -> Checked<FactFile>;
}
