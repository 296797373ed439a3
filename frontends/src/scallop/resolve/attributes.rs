//! Attributes, which are read once every relation's columns are known.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use tidelog_engine::{FactFile, OutputFile, RelationName, Span};

use super::Resolver;
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, counted};
use crate::scallop::files;
use crate::scallop::syntax::ast::{Attribute, Item, ItemKind, Name};

const KNOWN: [&str; 7] =
    ["file", "hidden", "demand", "goal", "storage", "scheduler", "no_temp_relation"];

#[derive(Default)]
pub(super) struct Attributes {
    pub hidden: HashSet<RelationName>,
    /// Which columns are bound, and where that is said.
    pub demands: HashMap<RelationName, (Vec<bool>, Span)>,
    pub files: Vec<FactFile>,
    goal: Option<Name>,
}

impl Attributes {
    fn demand(&mut self, relation: Name, bound: Vec<bool>, span: Span) -> Checked {
        let (known, first) =
            self.demands.entry(relation.relation()).or_insert((bound.clone(), span));
        if *known == bound {
            return Ok(());
        }
        let error = Diagnostic::error(format!("`{}` has two patterns of demand", relation.text));
        Err(error.label(span, "this one").label(*first, "and this one").into())
    }
}

impl Resolver<'_> {
    pub(super) fn attributes(&mut self, item: &Item, all: &mut Attributes) {
        if let ItemKind::Relations(declarations) = &item.kind {
            for declaration in declarations {
                let bound = declaration.columns.iter().map(|column| column.bound).collect_vec();
                let name = declaration.name;
                if bound.contains(&true) && self.arity(name.relation()) == Some(bound.len()) {
                    self.report.ok(all.demand(name, bound, name.span));
                }
            }
        }
        for attribute in &item.attributes {
            self.notes.is_goal |= attribute.name.as_str() == "goal";
            let applied = self.apply(attribute, item, all);
            self.report.ok(applied);
        }
    }

    pub(super) fn output_file(&mut self, query: &Item) -> Option<OutputFile> {
        let attribute = query.attributes.iter().rfind(|it| it.name.as_str() == "file")?;
        self.report.ok(files::output(attribute))
    }

    fn apply(&mut self, attribute: &Attribute, item: &Item, all: &mut Attributes) -> Checked {
        let (name, subjects) = (attribute.name, item.subjects());
        match (name.as_str(), &item.kind) {
            ("storage" | "scheduler" | "no_temp_relation", _) => {}
            ("tagged", _) => {
                return Err(Diagnostic::error("`@tagged` is not supported").at(name.span).into());
            }
            (unknown, _) if !KNOWN.contains(&unknown) => {
                let error = Diagnostic::error(format!("unknown attribute `@{unknown}`"));
                return Err(error
                    .at(name.span)
                    .suggest(&format!("@{unknown}"), KNOWN.map(|known| format!("@{known}")))
                    .into());
            }
            ("file", kind @ (ItemKind::Query(_) | ItemKind::Relations(_))) => {
                files::warn_of_unknown_keys(attribute, kind, self.report);
                for relation in subjects.iter().map(|subject| subject.relation()) {
                    let Some(signature) = self.relations.get(&relation) else { continue };
                    let types = signature.columns.iter().map(|&ty| self.types.resolve(ty));
                    let types = types.collect_vec();
                    all.files.push(files::input(attribute, relation, &types, self.outer.sources)?);
                }
            }
            (known, _) if known == "file" || subjects.is_empty() => {
                let place = if known == "file" { "query" } else { "fact or rule" };
                let warning = Diagnostic::warning(format!("`@{known}` has no effect here"));
                let note = format!("it applies to the declaration of a relation, or to a {place}");
                self.report.add(warning.at(name.span).note(note));
            }
            ("hidden", _) => all.hidden.extend(subjects.iter().map(|subject| subject.relation())),
            ("demand", _) => subjects.iter().try_for_each(|&it| self.demand(attribute, it, all))?,
            _ => subjects.iter().try_for_each(|&subject| self.goal(subject, all))?,
        }
        Ok(())
    }

    fn demand(&self, attribute: &Attribute, relation: Name, all: &mut Attributes) -> Checked {
        let Some(arity) = self.arity(relation.relation()) else { return Ok(()) };
        let span = attribute.args.first().map_or(attribute.name.span, |arg| arg.span);
        let pattern = attribute.args.iter().exactly_one().ok().and_then(|arg| arg.value.as_str());
        match pattern.filter(|it| it.len() == arity && it.chars().all(|c| c == 'b' || c == 'f')) {
            Some(pattern) => {
                all.demand(relation, pattern.chars().map(|c| c == 'b').collect(), span)
            }
            None => Err(Diagnostic::error(
                "`@demand` takes a string with one `b` or `f` for each column",
            )
            .at(span)
            .label(relation.span, format!("this has {}", counted(arity, "column")))
            .into()),
        }
    }

    fn goal(&self, relation: Name, all: &mut Attributes) -> Checked {
        if self.arity(relation.relation()).is_some_and(|arity| arity > 0) {
            return Err(Diagnostic::error("a `@goal` has no columns").at(relation.span).into());
        }
        let first = all.goal.get_or_insert(relation);
        if first.text == relation.text {
            return Ok(());
        }
        let error = Diagnostic::error("only one relation can be the `@goal`").at(relation.span);
        Err(error.label(first.span, "this is the first").into())
    }
}
