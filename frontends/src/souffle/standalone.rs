//! One text that says all that a program and the files which it includes say, and needs no preprocessor.

use tidelog_engine::{SourceId, Span};

use super::preprocess::{Expanded, Preprocessor, Search, quoted};
use super::read::take_dialect;
use super::syntax::lexer::{self, Token};
use super::syntax::unescaped;
use super::{Souffle, with_stack};
use crate::common::context::Context;
use crate::common::diagnostic::Checked;
use crate::{Diagnostic, Loader, Sources};

/// The Soufflé texts among `units`, which must compile, with their macros and includes replaced.
///
/// # Errors
/// If an included file cannot be read.
pub fn standalone_text(
    sources: &mut Sources,
    units: &[SourceId],
    loader: &mut dyn Loader,
) -> Result<String, Box<Diagnostic>> {
    let context = &mut Context {
        frontend: &Souffle,
        sources,
        loader,
        report: &mut Default::default(),
        units: &units.iter().copied().collect(),
        dropped: &Default::default(),
        declared: &Default::default(),
        functions: &Default::default(),
        section: 0,
        items_compiled: &mut 0,
    };
    let mut units = context.own_units();
    let preprocessor = Preprocessor::new(take_dialect(&mut units, context.sources))?;
    let mut it = Standalone { preprocessor, context, text: String::new() };
    let add = |unit| it.preprocessor.run(unit, it.context).and_then(|text| it.append(&text));
    with_stack(|| units.into_iter().try_for_each(add))?;
    Ok(it.text)
}

struct Standalone<'a, 'c> {
    preprocessor: Preprocessor,
    context: &'a mut Context<'c>,
    text: String,
}

impl Standalone<'_, '_> {
    /// Does what `.include`, `.once`, `__FILE__` and `__LINE__` ask, which the parser otherwise sees to.
    fn append(&mut self, expanded: &Expanded) -> Checked {
        let mut tokens = lexer::tokens(&expanded.text).filter(|it| it.0 != Token::Comment);
        let (mut copied, mut skipped) = (0, None);
        while let Some((_, range)) = tokens.next() {
            let (start, end) = (range.start as u32, range.end as u32);
            let (origin, word) = (
                expanded.origin(Span { start, end, ..Span::default() }),
                &expanded.text[range.clone()],
            );
            self.text
                .push_str(&expanded.text[std::mem::replace(&mut copied, range.end)..range.start]);
            let place =
                || self.context.sources.location(origin).map_or(("", 0), |it| (it.name, it.line));
            match word {
                _ if skipped == Some(origin.source) => {}
                "__FILE__" => self.text.push_str(&quoted(place().0)),
                "__LINE__" => self.text.push_str(&place().1.to_string()),
                ".once" => {
                    let is_first = self.preprocessor.is_first_visit(origin.source, self.context);
                    skipped = (!is_first).then_some(origin.source);
                }
                ".include" if let Some((Token::String, name)) = tokens.next() => {
                    copied = name.end;
                    let name =
                        unescaped(&expanded.text[name.start + 1..name.end - 1]).unwrap_or_default();
                    let file = self.preprocessor.enter(
                        &name,
                        Search::BesideIncluder,
                        origin,
                        self.context,
                    )?;
                    let whole = self.context.sources.span(file);
                    self.append(&Expanded::verbatim(self.context.sources.text(whole), whole))?;
                    self.preprocessor.leave();
                }
                _ => self.text.push_str(word),
            }
        }
        self.text.push('\n');
        Ok(())
    }
}
