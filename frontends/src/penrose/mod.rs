//! Penrose: three languages that describe a diagram, read here as relations. Nothing is drawn, and whatever
//! depends on a layout has an opaque value.
//!
//! A *Domain* declares types and predicates, which make the [`schema`] and its [`relations`]. A *Substance*
//! states objects and facts, which [`substance`] turns into rows. A *Style* has blocks, each with a header that
//! selects objects and a body that assigns their fields, which [`style`] turns into rules.
//!
//! | Language | Text | Becomes |
//! |---|---|---|
//! | Domain | `type Item` and `predicate Weighs(Item, Number)` | the relations `Item` and `Weighs` |
//! | Substance | `Item a` and `Weighs(a, 2)` | the facts `Item("a")` and `Weighs("a", 2)` |
//! | Style | `forall Item i where Weighs(i, kg) { i.grams = 1000 * kg }` | rules that derive `match_1("a", 2)` and `field("a", "grams", 2000)` |
//!
//! Penrose runs statements and matches in order, and a later assignment replaces an earlier one. Relations have
//! no order, so every Substance statement gets a number, its *position*, which rules compare where order matters.

mod infer;
mod insertions;
mod labels;
mod relations;
mod schema;
mod style;
mod substance;
mod syntax;

use tidelog_engine::{Relation, SourceId, Span, Type, Value, Visibility};

use self::schema::{Role, Schema};
use self::syntax::style::Item;
use self::syntax::{Parser, editing};
use crate::common::builder::ProgramBuilder;
use crate::common::context::Context;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::translation::Translation;
use crate::frontend::Frontend;
use crate::{Language, Source, Sources, Token};

/// Domain, Substance and Style.
pub(crate) struct Penrose;

impl Frontend for Penrose {
    fn declare(&self, context: &mut Context<'_>) -> Option<Translation> {
        translate(context)
    }

    fn is_bookkeeping(&self, language: Language, value: &Value) -> bool {
        language == Language::Style && relations::is_rank(value)
    }

    fn tokens(&self, language: Language, text: &str) -> Vec<Token> {
        editing::highlight(language, text)
    }

    fn starts_statement(&self, text: &str) -> bool {
        editing::starts_statement(text)
    }

    fn is_incomplete(&self, language: Language, text: &str) -> bool {
        editing::is_incomplete(language, text)
    }

    fn continues(&self, language: Language, text: &str, line: &str) -> bool {
        language == Language::Style && editing::continues_style(text, line)
    }

    fn words(&self, language: Language) -> Vec<String> {
        let mut words = [editing::reserved(language), &["Number", "String"]].concat();
        if language == Language::Style {
            words.extend(editing::CONTEXTUAL.iter().copied().chain(style::built_in_names()));
        }
        words.into_iter().map(str::to_owned).collect()
    }
}

/// The units of each of the three languages read as one text.
fn translate(context: &mut Context<'_>) -> Option<Translation> {
    let (own, mut translation) = (context.own_units(), context.translation());
    let (sources, report) = (&*context.sources, &mut *context.report);
    let units = Units { sources, all: &own };
    let languages = [Language::Domain, Language::Substance, Language::Style];
    let (first, _) = languages.into_iter().flat_map(|it| units.of(it)).next()?;
    let domain = units.parse(Language::Domain, Parser::domain, report);
    let statements = units.parse(Language::Substance, Parser::substance, report);
    let items = units.parse(Language::Style, Parser::style, report);
    if report.errors() > 0 {
        return None;
    }

    let mut schema = Schema::default();
    domain.iter().for_each(|statement| _ = report.attempt(|| schema.add(statement)));
    let inferred = units.without_domain();
    for statement in statements.iter().filter(|it| inferred.contains(&it.span.source)) {
        report.attempt(|| schema.infer_from_statement(statement));
    }
    for item in &items {
        if let Item::Block(header, _) = item
            && inferred.contains(&header.span.source)
        {
            report.attempt(|| schema.infer_from_header(header));
        }
    }
    if report.errors() > 0 {
        return None;
    }

    let (start, mut rules) = (Span { source: first, ..Span::default() }, translation.rules.clone());
    let mut out = ProgramBuilder::new(sources, &mut translation);
    out.declare_schema(&schema, start);
    out.declare_signature(&relations::copies(), Visibility::Internal);
    out.declare_labels(start);
    let texts = units.of(Language::Substance).map(|(id, _)| id);
    let (listing, gaps) =
        substance::translate(&statements, texts, &schema, &mut rules, &mut out, report);
    let order = out.rank_insertions(&schema, &gaps, start);
    if units.of(Language::Style).next().is_some() {
        style::translate(&items, &schema, &mut rules, &mut out, report);
    }
    drop(out);
    let has_values = |(_, it): &(_, &Relation)| {
        it.visibility != Visibility::Internal && it.types().any(|ty| ty == Type::Any)
    };
    let without_integers =
        translation.program.relations.iter().filter(has_values).map(|it| *it.0).collect();
    let symmetric = schema.signatures().filter(|it| it.role == Role::Symmetric);
    let annotations = translation.annotations_mut();
    annotations.without_integers = without_integers;
    annotations.statements = listing;
    annotations.symmetric = symmetric.map(|it| it.relation).collect();
    annotations.order = order;
    Some(Translation { rules, ..translation })
}

struct Units<'a> {
    sources: &'a Sources,
    all: &'a [SourceId],
}

impl<'a> Units<'a> {
    fn of(&self, language: Language) -> impl Iterator<Item = (SourceId, &'a Source)> {
        let units = self.all.iter().filter_map(|&id| Some((id, self.sources.get(id)?)));
        units.filter(move |(_, source)| source.language() == language)
    }

    fn parse<T>(
        &self,
        language: Language,
        parse: fn(Parser<'a>) -> Checked<Vec<T>>,
        report: &mut Diagnostics,
    ) -> Vec<T> {
        let parsed = self
            .of(language)
            .map(|(id, it)| Parser::new(it, id, self.sources.limits()).and_then(parse));
        parsed.filter_map(|it| report.ok(it)).flatten().collect()
    }

    /// The units that declare by use. A Domain file governs all, but a typed Domain only what follows.
    fn without_domain(&self) -> &'a [SourceId] {
        if self.of(Language::Domain).any(|(_, source)| source.path().is_some()) {
            return &[];
        }
        let first = self.of(Language::Domain).next().map(|(id, _)| id);
        self.all.split(|&id| Some(id) == first).next().unwrap_or_default()
    }
}
