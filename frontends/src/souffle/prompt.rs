//! Queries and edits of facts in Soufflé's notation, which are read against the running program.

use std::path::Path;

use itertools::Itertools;
use tidelog_engine::{FactFile, RelationName, Span, Text, Value};

use super::lower::{Layout, Lowering};
use super::normal::{Inlines, Normaliser, Rule, vars_of};
use super::schema::{Relation, Schema};
use super::syntax::Parser;
use super::syntax::ast::{Atom, Body, Clause, Expr, ExprKind, Name};
use super::translate::{Memory, refusal, unsupported_in};
use super::types::Kind;
use super::{Souffle, io, kinds, with_stack};
use crate::common::builder::ProgramBuilder;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::prompt::PromptLine;
use crate::common::translation::Translation;
use crate::frontend::QueryReader;
use crate::{Diagnostic, Lookup, Patterns, Question};

/// The relation that holds the answer to a query. No relation of the user's can have this name.
const ANSWER: &str = "query#answer";

impl QueryReader for Souffle {
    fn patterns(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Patterns> {
        let running = report.ok(Running::at(line))?;
        let atom = report.ok(with_stack(|| running.parse(|it| it.atom())))?;
        let row = report.ok(with_stack(|| running.pattern(&atom)))?;
        Some(Patterns {
            relation: atom.relation.text.as_str().into(),
            rows: vec![row],
            tags: Vec::new(),
        })
    }

    fn question(&self, line: &PromptLine<'_>, report: &mut Diagnostics) -> Option<Question> {
        let question = report.ok(Running::at(line).and_then(|it| with_stack(|| it.question())))?;
        if let Lookup::Program(program) = &question.lookup {
            report.check(program);
        }
        Some(question)
    }

    fn fact_file(
        &self,
        line: &PromptLine<'_>,
        relation: RelationName,
        path: &Path,
    ) -> Checked<FactFile> {
        let running = Running::at(line)?;
        let name = Name { text: Text::new(relation.as_str()), span: line.span };
        io::imported(
            running.schema.relation(name)?,
            path,
            running.parse(|it| it.options())?,
            &running.schema,
            line.span,
        )
    }
}

struct Running<'a> {
    line: &'a PromptLine<'a>,
    own: &'a Translation,
    memory: &'a Memory,
    /// The relations that run, with those of other languages whose columns Soufflé has kinds for.
    schema: Schema,
    /// The line without its `?-`.
    span: Span,
}

impl<'a> Running<'a> {
    fn at(line: &'a PromptLine<'a>) -> Checked<Self> {
        let nothing = || {
            Diagnostic::error("no Soufflé relation is declared yet")
                .at(line.span)
                .help("`.decl NAME(…)` declares one")
        };
        let (own, memory) =
            line.own.and_then(|it| Some((it, it.memory::<Memory>()?))).ok_or_else(nothing)?;
        let (mut schema, text) = (memory.schema.clone(), line.sources.text(line.span));
        schema.relations.retain(|name, _| {
            line.program.relations.contains_key(&RelationName::new(name.as_str()))
        });
        let kind = |ty| {
            [Kind::Number, Kind::Unsigned, Kind::Float, Kind::Symbol]
                .into_iter()
                .find(|&it| schema.types.column(it) == ty)
        };
        let foreign =
            line.program.relations.iter().filter(|it| !it.0.as_str().contains('#')).filter_map(
                |(name, relation)| {
                    let name = Name { text: Text::new(name.as_str()), span: relation.span };
                    let columns = relation
                        .types()
                        .map(|ty| Some((name.text, kind(ty)?)))
                        .collect::<Option<_>>()?;
                    Some(Relation {
                        name,
                        columns,
                        qualifiers: Default::default(),
                        keys: Vec::new(),
                        unsupported: None,
                    })
                },
            );
        foreign
            .collect_vec()
            .into_iter()
            .for_each(|it| _ = schema.relations.entry(it.name.text).or_insert(it));
        let skipped = text.len() - text.trim_start().trim_start_matches("?-").len();
        Ok(Self {
            line,
            own,
            memory,
            schema,
            span: Span { start: line.span.start + skipped as u32, ..line.span },
        })
    }

    fn parse<T>(&self, read: impl for<'p> FnOnce(&mut Parser<'p>) -> Checked<T>) -> Checked<T> {
        let text = self.memory.macros.expand(self.span, self.line.sources)?;
        Parser::new(&text, self.line.sources).whole(read)
    }

    /// Runs `work` on a copy of the running program, and gives that.
    fn lower<T>(
        &self,
        work: impl FnOnce(&mut Lowering<'_>) -> Checked<T>,
    ) -> Checked<(T, tidelog_engine::Program)> {
        let mut translation =
            Translation { program: self.line.program.clone(), ..self.own.clone() };
        let out = ProgramBuilder::new(self.line.sources, &mut translation);
        let outcome = work(&mut Lowering::new(out, &self.schema, self.memory.compares_ordinals))?;
        Ok((outcome, translation.program))
    }

    /// The values of the arguments of `atom`, each of which is `_` or has no variable.
    fn pattern(&self, atom: &Atom) -> Checked<Vec<Option<Value>>> {
        let mut rule = Rule {
            head: atom.clone(),
            is_subsumption: false,
            body: Vec::new(),
            span: self.span,
            text: None,
        };
        let kinds = kinds::infer(Some(&mut rule.head), &mut [], &self.schema)?;
        Ok(self.lower(|it| it.pattern(&rule, &kinds))?.0)
    }

    fn question(&self) -> Checked<Question> {
        let label = self.line.sources.text(self.span).trim().trim_end_matches('.').to_owned();
        let rows = |name: Name, pattern| Question {
            label: label.clone(),
            relation: name.text.as_str().into(),
            lookup: Lookup::Rows(pattern),
            warnings: Vec::new(),
            doubts: Vec::new(),
        };
        if let Ok(Some(name)) = self.parse(|it| Ok(it.lone_name())) {
            return self.schema.relation(name).map(|_| rows(name, Vec::new()));
        }
        let mut body = self.parse(|it| it.body())?;
        body.take_bound_values(self.line.sources)?;
        let mut shown = None;
        if let Body::Atom(atom) = &mut body {
            // An atom shows whole rows. One of values and distinct variables needs no rule.
            let mut plain = atom.clone();
            plain
                .args
                .iter_mut()
                .filter(|it| it.var().is_some())
                .for_each(|it| it.kind = ExprKind::Wildcard);
            // That would list all pairs of an equivalence, where a rule reads its classes.
            let has_classes =
                self.memory.layouts.get(&atom.relation.text).is_some_and(Layout::has_classes);
            if vars_of(&atom.args).iter().all_unique()
                && !(has_classes && plain.args.iter().any(|it| !it.is_wildcard()))
                && let Ok(pattern) = self.pattern(&plain)
            {
                return Ok(rows(atom.relation, pattern));
            }
            let columns = (0..atom.args.len())
                .map(|it| Expr::new(ExprKind::Var(Text::new(&format!("_#column{it}"))), atom.span))
                .collect_vec();
            let written =
                std::mem::replace(&mut atom.args, columns.clone()).into_iter().zip(columns.clone());
            let equal = |(given, column): (Expr, Expr)| {
                Body::Compare(tidelog_engine::BinaryOp::Equal, [given, column].into(), self.span)
            };
            let equalities = written.filter(|it| !it.0.is_wildcard()).map(equal).collect_vec();
            (body, shown) =
                (Body::And([body].into_iter().chain(equalities).collect()), Some(columns));
        }
        let relation = Name { text: Text::new("query"), span: self.span };
        let clause = Clause {
            heads: Vec::new(),
            dominator: None,
            body: Some(body),
            span: self.span,
            text: Some(Text::new(&label)),
        };
        let inlines = Inlines::default();
        let mut rules = Vec::new();
        for mut rule in
            Normaliser::new(&self.schema, &inlines, self.line.sources.limits(), self.span)
                .query(&clause, relation, shown)?
        {
            unsupported_in(&rule, &self.schema).map_or(Ok(()), |it| Err(refusal(it)))?;
            let kinds = kinds::infer(None, &mut rule.body, &self.schema)?;
            rules.push((rule, kinds));
        }
        if rules.is_empty() {
            return Err(Diagnostic::error("this can never hold").at(self.span).into());
        }
        let ((), program) =
            self.lower(|it| it.query(&rules, &self.memory.layouts, ANSWER.into()))?;
        Ok(Question {
            label,
            relation: ANSWER.into(),
            lookup: Lookup::Program(program.into()),
            warnings: Vec::new(),
            doubts: Vec::new(),
        })
    }
}
