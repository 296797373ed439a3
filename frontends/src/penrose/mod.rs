//! Penrose: a Domain gives the `schema`, whose `relations` the `substance` fills and the `style`
//! matches. Nothing is drawn, and whatever depends on a layout is opaque.

mod infer;
mod insertions;
mod labels;
mod relations;
mod schema;
mod style;
mod substance;
mod syntax;

use std::sync::Arc;

pub(crate) use relations::is_rank;
pub(crate) use syntax::editing::{continues_style, highlight, is_incomplete, starts_statement};
use tidelog_engine::{Relation, SourceId, Span, Type, Visibility};

use self::schema::{Role, Schema};
use self::syntax::Parser;
use self::syntax::style::Item;
use crate::common::builder::ProgramBuilder;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::compile::{Request, RuleList};
use crate::{Compiled, Language, Source, Sources};

/// Adds the Domain, Substance and Style units to `compiled`. Those of one language read as one text.
pub(crate) fn compile(
    sources: &Sources,
    request: Request,
    compiled: &mut Compiled,
    report: &mut Diagnostics,
) {
    let units = Units { sources, all: request.units };
    let languages = [Language::Domain, Language::Substance, Language::Style];
    let Some((first, _)) = languages.into_iter().flat_map(|it| units.of(it)).next() else { return };
    let domain = units.parse(Language::Domain, Parser::domain, report);
    let statements = units.parse(Language::Substance, Parser::substance, report);
    let items = units.parse(Language::Style, Parser::style, report);
    if report.errors() > 0 {
        return;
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
        return;
    }

    let mut out = ProgramBuilder::new(sources, compiled);
    let (start, mut rules) =
        (Span { source: first, ..Span::default() }, RuleList::new(request.dropped));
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
    let has_values = |(_, it): &(_, &Relation)| {
        it.visibility != Visibility::Internal && it.types().any(|ty| ty == Type::Any)
    };
    compiled
        .without_integers
        .extend(compiled.program.relations.iter().filter(has_values).map(|it| it.0));
    Arc::make_mut(&mut compiled.statements).extend(listing);
    let symmetric = schema.signatures().filter(|it| it.role == Role::Symmetric);
    compiled.symmetric.extend(symmetric.map(|it| it.relation));
    compiled.order = order.into();
    rules.add_to(compiled);
}

/// The keywords of one of the three languages, and the names of what is built in.
pub(crate) fn words(language: Language) -> Vec<String> {
    let mut words = [syntax::editing::reserved(language), &["Number", "String"]].concat();
    if language == Language::Style {
        words.extend(syntax::editing::CONTEXTUAL.iter().copied().chain(style::built_in_names()));
    }
    words.into_iter().map(str::to_owned).collect()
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
