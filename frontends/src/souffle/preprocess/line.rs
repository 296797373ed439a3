//! Replacing a program's macros in a query or an edit.

use foldhash::HashMap;
use tidelog_engine::Span;

use super::tokens::{self, Kind};
use super::{Expanded, Preprocessor};
use crate::Sources;
use crate::common::diagnostic::Checked;
use crate::souffle::Dialect;

/// The macros that are defined at the end of a program, by name. They are kept as text, which threads can share.
pub struct Definitions(HashMap<String, (String, String)>);

impl Definitions {
    pub fn of(preprocessor: &Preprocessor) -> Self {
        let all = preprocessor.macros.definitions();
        Self(all.filter(|_| preprocessor.dialect.preprocesses).collect())
    }

    /// The text at `span`, with the macros replaced.
    pub fn expand(&self, span: Span, sources: &Sources) -> Checked<Expanded> {
        let text = sources.text(span);
        let mut tokens = tokens::scan(text, span).unwrap_or_default();
        if !tokens.iter().any(|it| it.kind == Kind::Name && self.0.contains_key(&*it.text)) {
            return Ok(Expanded::verbatim(text, span));
        }
        let (macros, mut out) = (self.0.values().cloned().collect(), Expanded::default());
        Preprocessor::new(Dialect { macros, ..Dialect::default() })?.flush(
            &mut tokens,
            &mut out,
            sources,
        )?;
        Ok(out)
    }
}
