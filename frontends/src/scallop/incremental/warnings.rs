//! The warnings of a whole program, kept up to date while its chunks come and go.

use std::sync::Arc;

use imbl::OrdMap;
use tidelog_engine::{Program, RelationName, Span, Visibility};

use crate::Diagnostic;
use crate::common::context::Declared;
use crate::common::diagnostic::{Diagnostics, closest};
use crate::scallop::chunk::ChunkId;
use crate::scallop::doubts;
use crate::scallop::library::predicates::PREDICATES;
use crate::scallop::resolve::{KnownRelation, KnownRelations, Phase, Position};
use crate::scallop::syntax::ast::Name;

#[derive(Clone, Default)]
pub struct Warnings {
    by_chunk: OrdMap<ChunkId, Arc<[Diagnostic]>>,
    /// The first tag of each chunk that has one. Only the first of the program draws a warning.
    tags: OrdMap<Position, Span>,
    /// The lower-case variables of classic rules. Whether one draws a warning depends on the whole program.
    doubtful_words: OrdMap<ChunkId, Arc<[Name]>>,
    /// The relations that are used but never defined, by their first mention.
    undefined: imbl::OrdSet<(Position, Span, RelationName)>,
    /// Those of them that can be shown, each with the name that it may be a slip for. Searching for that
    /// looks at every name, so the result is kept.
    suggestions: Arc<[(RelationName, Span, Option<String>)]>,
}

/// The names that can be suggested now and could not before, and the other way round.
#[derive(Default)]
pub struct NameChanges {
    came: Vec<RelationName>,
    went: Vec<RelationName>,
}

impl NameChanges {
    /// Notes what has become of `name`, which may be another language's.
    pub fn note(&mut self, name: RelationName, new: Option<&KnownRelation>, declared: &Declared) {
        let is_visible = declared.get(name).is_some_and(|it| it.visibility != Visibility::Internal);
        if is_visible || new.is_some_and(is_defined) {
            self.came.push(name)
        } else {
            self.went.push(name)
        }
    }
}

fn is_defined(relation: &KnownRelation) -> bool {
    relation.description.defined_by.is_some()
}

impl Warnings {
    pub fn note_chunk(
        &mut self,
        chunk: ChunkId,
        first_tag: Option<(Phase, Span)>,
        warnings: Vec<Diagnostic>,
    ) {
        self.tags.extend(first_tag.map(|(phase, span)| (Position { phase, chunk }, span)));
        if !warnings.is_empty() {
            self.by_chunk.insert(chunk, warnings.into());
        }
    }

    pub fn note_doubtful_words(&mut self, chunk: ChunkId, words: Vec<Name>) {
        if !words.is_empty() {
            self.doubtful_words.insert(chunk, words.into());
        }
    }

    pub fn forget_chunk(&mut self, chunk: ChunkId) {
        self.doubtful_words.remove(&chunk);
        self.by_chunk.remove(&chunk);
        for phase in [Phase::Facts, Phase::Rules] {
            self.tags.remove(&Position { phase, chunk });
        }
    }

    pub fn note_relation(
        &mut self,
        name: RelationName,
        old: Option<&KnownRelation>,
        new: Option<&KnownRelation>,
    ) {
        let entry = |it: &KnownRelation| (it.description.first, it.description.span, name);
        if let Some(old) = old.filter(|it| !is_defined(it)) {
            self.undefined.remove(&entry(old));
        }
        self.undefined.extend(new.filter(|it| !is_defined(it)).map(entry));
    }

    pub fn update_suggestions(
        &mut self,
        changes: &NameChanges,
        own: &KnownRelations,
        declared: &Declared,
    ) {
        let search = |name: RelationName| {
            let declared = declared.iter().filter(|it| it.1.visibility != Visibility::Internal);
            let own = own.iter().filter(|(_, it)| is_defined(it)).map(|(&name, _)| name);
            let defined = declared.map(|it| it.0).chain(own).map(RelationName::as_str);
            closest(name.as_str(), defined.chain(PREDICATES.iter().map(|it| it.name)))
        };
        let suggest = |&(_, span, name): &(Position, Span, RelationName)| {
            let has_gone = |best: &String| changes.went.iter().any(|it| it.as_str() == best);
            let best = match self.suggestions.iter().find(|it| it.0 == name) {
                Some((_, _, best)) if !best.as_ref().is_some_and(has_gone) => {
                    let rivals = changes.came.iter().map(|it| it.as_str());
                    closest(name.as_str(), rivals.map(|it| -> &str { it }).chain(best.as_deref()))
                }
                _ => search(name),
            };
            (name, span, best)
        };
        self.suggestions =
            self.undefined.iter().take(Diagnostics::MOST_WARNINGS).map(suggest).collect();
    }

    /// Adds as many to `report` as it has room for.
    pub fn report(&self, program: &Program, report: &mut Diagnostics) {
        let tag = self.tags.values().take(1).map(|&span| Diagnostic::ignored_tags().at(span));
        let undefined = self
            .suggestions
            .iter()
            .map(|(name, span, best)| undefined(*name, *span, best.as_deref()));
        let others = self.by_chunk.values().flat_map(|warnings| warnings.iter().cloned());
        let words = Vec::from_iter(self.doubtful_words.values().flat_map(|it| it.iter().copied()));
        let (doubts, _) = doubts::in_program(&words, program);
        for warning in tag.chain(undefined).chain(others).chain(doubts) {
            report.add(warning);
            if report.has_all_warnings() {
                return;
            }
        }
    }
}

fn undefined(name: RelationName, span: Span, suggestion: Option<&str>) -> Diagnostic {
    let warning = Diagnostic::warning(format!("`{name}` is used but never defined"))
        .label(span, "so it is empty");
    match name.as_str() {
        "range" => warning.help("the built-in one takes a type: `range<i32>(…)`"),
        "float_eq" => warning.help("the built-in one takes a type: `float_eq<f32>(…)`"),
        name => warning.suggest(name, suggestion),
    }
}
