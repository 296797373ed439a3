//! Reading a typed line against a compiled program, by the frontend of the line's language.

use std::path::Path;

use tidelog_engine::{FactFile, RelationName, Span, Value};

use crate::common::diagnostic::Diagnostics;
use crate::common::prompt::PromptLine;
use crate::frontend::QueryReader;
use crate::{Compiled, Diagnostic, Intent, Language, Message, Patterns, Question, Source, Sources};

type Read<T> = Result<T, Vec<Diagnostic>>;

impl Compiled {
    /// Reads and evaluates a message for an actor, such as `Module:id EXPRESSION`, which is all of its source.
    ///
    /// # Errors
    /// They point only into `span`.
    pub fn message(&self, sources: &Sources, span: Span) -> Read<Message> {
        let language = language_at(sources, span);
        let read =
            |line: &PromptLine<'_>, report: &mut _| language.frontend().message(line, report);
        Ok(self.read(language, sources, span, read)?.0)
    }

    /// The file at `path` for one of the program's relations, with the options that are written at `span`.
    ///
    /// # Errors
    /// They point only into `span`.
    pub fn fact_file(
        &self,
        relation: RelationName,
        path: &Path,
        sources: &Sources,
        span: Span,
    ) -> Read<FactFile> {
        let (file, _) = self.read_query(sources, span, |reader, line, report| {
            report.ok(reader.fact_file(line, relation, path))
        })?;
        Ok(FactFile { keeps_whole_numbers: self.has_inferred_types(relation), ..file })
    }

    /// Reads the atom at `span`, such as `edge(1, _)`, whose arguments are `_` or have no variables.
    ///
    /// # Errors
    /// They point only into `span`, so `sources` need hold nothing but that line.
    pub fn patterns(&self, sources: &Sources, span: Span) -> Read<Patterns> {
        let (mut patterns, _) =
            self.read_query(sources, span, |reader, line, report| reader.patterns(line, report))?;
        if self.annotations.without_integers.contains(&patterns.relation) {
            for cell in patterns.rows.iter_mut().flatten() {
                *cell = cell.take().and_then(|it| it.as_f64().map_or(Some(it), Value::f64));
            }
        }
        Ok(patterns)
    }

    /// Reads the query at `span`, such as `path`, `path(1, x)` or `?- path(1, x) and x > 2`.
    ///
    /// # Errors
    /// They may point into the program too, so `sources` must extend those it was compiled from.
    pub fn question(&self, sources: &Sources, span: Span) -> Read<Question> {
        let (question, warnings) =
            self.read_query(sources, span, |reader, line, report| reader.question(line, report))?;
        Ok(Question { warnings, ..question })
    }

    /// Whether the line at `span`, which [starts no statement](Language::starts_statement), states a fact after all.
    pub fn intent(&self, sources: &Sources, span: Span) -> Intent {
        let intent = self.read_query(sources, span, |reader, line, _| Some(reader.intent(line)));
        intent.map_or(Intent::Query, |(intent, _)| intent)
    }

    fn read_query<T>(
        &self,
        sources: &Sources,
        span: Span,
        read: impl FnOnce(&dyn QueryReader, &PromptLine<'_>, &mut Diagnostics) -> Option<T>,
    ) -> Read<(T, Vec<Diagnostic>)> {
        let language = language_at(sources, span).for_queries();
        let reader = language.frontend().queries().expect("a language for queries reads them");
        self.read(language, sources, span, |line, report| read(reader, line, report))
    }

    fn read<T>(
        &self,
        language: Language,
        sources: &Sources,
        span: Span,
        read: impl FnOnce(&PromptLine<'_>, &mut Diagnostics) -> Option<T>,
    ) -> Read<(T, Vec<Diagnostic>)> {
        let own = self.layers.iter().rev().filter(|layer| language.is_read_by(layer.frontend));
        let line = PromptLine {
            sources,
            span,
            program: &self.program,
            functions: &self.functions,
            own: own.filter_map(|layer| layer.translation.as_ref()).next(),
        };
        let mut report = Diagnostics::default();
        let value = sources.limits().with_stack(|| read(&line, &mut report));
        report.conclude(value)
    }
}

fn language_at(sources: &Sources, span: Span) -> Language {
    sources.get(span.source).map_or(crate::USUAL_QUERY_LANGUAGE, Source::language)
}
