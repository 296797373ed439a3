//! Reading, dropping and replacing all the rules of a relation at once.

use std::collections::HashSet;

use itertools::Itertools;
use tidelog_engine::{Offers, Span};
use tidelog_frontends::{Diagnostic, Language, Source, TokenKind};

use super::{Rule, Session, Transaction};
use crate::definition::KnownData;
use crate::{Error, Result, outputs};

impl Session {
    /// Those of the [rules](Self::rules) that derive rows of the relation `name`.
    pub fn rules_of(&self, name: &str) -> Result<Vec<Rule>> {
        let (program, relation) = (self.program(), outputs::relation(self.program(), name)?);
        let offers = self.offers().iter().filter(|it| it.relation == relation);
        let heads = offers.flat_map(Offers::written_heads).chain([relation]);
        let spans: HashSet<Span> =
            heads.flat_map(|it| program.rules.of(it)).map(|it| it.span).collect();
        let numbers = self.definition.compiled.rules().positions(|it| spans.contains(&it.span));
        Ok(numbers.filter_map(|position| self.rule(position + 1)).collect())
    }

    /// The `rules` as they are written, with their attributes and each on lines of its own, and their language.
    /// `None` means that there are none.
    pub fn text_of(&self, rules: &[Rule]) -> Result<Option<(Language, String)>> {
        let ids: HashSet<_> = rules.iter().map(|it| it.id).collect();
        let spans = self
            .definition
            .compiled
            .rules()
            .filter(|it| ids.contains(&Some(it.id)))
            .map(|it| it.span);
        let written =
            spans.filter_map(|span| Some((self.sources.get(span.source)?, span))).collect_vec();
        let text = written
            .iter()
            .map(|(source, span)| format!("{}\n", with_attributes(source, *span)))
            .join("");
        match written.iter().map(|(source, _)| source.language()).unique().at_most_one() {
            Ok(language) => Ok(language.map(|language| (language, text))),
            Err(languages) => {
                let languages = languages.map(Language::name).join(" and ");
                Err(Error::plain(Diagnostic::error(format!(
                    "these rules are in {languages}, which one text cannot hold"
                ))))
            }
        }
    }

    /// Whether any text of the program is in `language`.
    pub fn has_text_in(&self, language: Language) -> bool {
        let mut units = self.definition.recipe.units().iter();
        units.any(|&unit| self.sources.get(unit).is_some_and(|it| it.language() == language))
    }
}

/// What is written at `span`, with each `@name` or `@name(…)` that stands before it.
fn with_attributes(source: &Source, span: Span) -> &str {
    let (text, Span { start, end, .. }) = (source.text(), span);
    let (before, mut start) = (&text[..start as usize], start as usize);
    let mut tokens =
        if before.contains('@') { source.language().tokens(before) } else { Vec::new() };
    tokens.retain(|it| it.kind != TokenKind::Comment);
    let mut backwards =
        tokens.iter().rev().map(|it| (&text[it.range.clone()], it.range.start)).peekable();
    loop {
        let mut depth = 0;
        while let Some((word, _)) = backwards.next_if(|(word, _)| depth > 0 || *word == ")") {
            depth += i32::from(word == ")") - i32::from(word == "(");
        }
        match backwards.nth(1) {
            Some(("@", at)) => start = at,
            _ => return &text[start..end as usize],
        }
    }
}

impl Transaction<'_> {
    /// Removes all of the `rules` at once.
    pub fn drop_rules(&mut self, rules: &[Rule]) -> Result<()> {
        self.rewrite(rules, None)
    }

    /// Puts `text` in the place of the `rules`. It is as [`drop_rules`](Self::drop_rules) and then
    /// [`add`](Self::add), but only the program that comes of both has to be right.
    pub fn replace_rules(&mut self, rules: &[Rule], language: Language, text: &str) -> Result<()> {
        self.rewrite(rules, Some((language, text)))
    }

    fn rewrite(&mut self, rules: &[Rule], replacement: Option<(Language, &str)>) -> Result<()> {
        let present: HashSet<_> = self.definition.compiled.rules().map(|it| Some(it.id)).collect();
        if let Some(gone) = rules.iter().find(|it| !present.contains(&it.id)) {
            return self.drop_rule(gone);
        }
        let (mut recipe, mut sources) = self.texts();
        recipe.dropped.extend(rules.iter().filter_map(|it| it.id).unique());
        let Some((language, text)) = replacement else {
            return self.recompile(recipe, sources, None, KnownData::Keep, &[]);
        };
        let unit = recipe.add_typed(language, text, &mut sources);
        self.take_text(unit, None, recipe, sources)
    }
}
