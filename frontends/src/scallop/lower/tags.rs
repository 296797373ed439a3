//! Tags, where they are kept: tagged facts become statements, and a tagged rule gets a mark.

use itertools::Itertools;
use tidelog_engine::{
    self as engine, ChoiceKey, Expr, Fact, FactFile, Hazards, LeadingTag, Mark, MeaningKind,
    RelationName, Span, Text, Value,
};

use super::goal::{Body, Goal};
use super::{InternalRelation, Lowering, Statement, Table, evaluate, translate};
use crate::Diagnostic;
use crate::common::diagnostic::Checked;
use crate::common::hash::StableHash;
use crate::common::persistent::PersistentSet;
use crate::scallop::hir;
use crate::scallop::infer::Inference;

/// The keys of the choices that a program states. Of equal statements, each takes the first key that is free.
#[derive(Clone, Default)]
pub struct Choices(PersistentSet<ChoiceKey>);

impl Choices {
    /// Frees the keys of those of the `facts` that are statements.
    pub fn release(&mut self, facts: &[Fact]) {
        for (relation, facts) in &facts.iter().chunk_by(|it| it.relation) {
            for fact in facts.take_while(move |_| relation.stating().is_some()) {
                let statement = engine::Statement::from_values(fact.row.clone());
                statement.into_iter().for_each(|it| _ = self.0.remove(&it.choice));
            }
        }
    }

    /// Saved files depend on this key. It leaves types out, so that it lasts when a column's type changes.
    fn take(&mut self, relation: RelationName, members: &[Member], is_set: bool) -> ChoiceKey {
        let mut content = StableHash::default().text(relation.as_str());
        for Member { row, tag, .. } in members {
            content = row.iter().fold(content, |hash, it| hash.text(&it.plain_text()));
            content = content.bits(tag.to_bits());
        }
        let key = if is_set { ChoiceKey::of_set } else { ChoiceKey::lone };
        (0..)
            .map(|copy| key(content.number(copy).finish()))
            .find(|&it| self.0.insert(it).is_none())
            .expect("the copies do not run out")
    }
}

struct Member {
    row: Vec<Value>,
    tag: f64,
    span: Span,
}

/// A tag as an expression. One that is written as a number is an `f64`, whatever was inferred for it.
fn translate_tag(tag: &hir::Expr, types: &Inference, span: Span) -> Checked<Expr> {
    let written = match tag {
        hir::Expr::Number(digits, ..) => digits.parse().ok().and_then(Value::f64),
        _ => None,
    };
    let tag = written.map_or_else(|| translate(tag, types), |it| Ok(it.into()))?;
    match tag.vars().is_empty().then(|| evaluate(&tag, &mut Hazards::default())).flatten() {
        Some(value)
            if !engine::Statement::tag_of(&value).is_some_and(engine::Statement::is_tag) =>
        {
            Err(Diagnostic::bad_tag(&value).at(span).into())
        }
        _ => Ok(tag),
    }
}

/// The probability that a tag without variables stands for.
pub fn tag_value(tag: &hir::Expr, types: &Inference, span: Span) -> Checked<f64> {
    let value = evaluate(&translate_tag(tag, types, span)?, &mut Hazards::default());
    let failure = || Diagnostic::error("this tag has no value").at(span).into();
    value.as_ref().and_then(engine::Statement::tag_of).ok_or_else(failure)
}

impl Lowering<'_> {
    pub fn facts(&mut self, facts: Vec<hir::Fact>) {
        let mut facts = facts.into_iter().peekable();
        while let Some(first) = facts.next() {
            let relation = first.relation;
            let Some(tagging) = first.tagging.as_ref().filter(|_| self.choices.is_some()) else {
                let row = self.row_of(&first);
                self.out.facts.extend(row.map(|row| Fact { relation, row, span: first.span }));
                continue;
            };
            let set = tagging.set;
            let is_in_set = |it: &hir::Fact| {
                set.is_some() && it.tagging.as_ref().is_some_and(|it| it.set == set)
            };
            let written = std::iter::once(first).chain(facts.peeking_take_while(is_in_set));
            let members = written.filter_map(|fact| self.member(&fact)).collect_vec();
            self.state_choice(relation, members, set.is_some());
        }
    }

    fn member(&mut self, fact: &hir::Fact) -> Option<Member> {
        let tagging = fact.tagging.as_ref()?;
        if tagging.is_alternative_head {
            let error = Diagnostic::certain_only(ALTERNATIVE_HEADS).at(fact.span);
            self.report
                .add(error.help("a set excludes rows of one relation: `rel a = {0.3::1; 0.7::2}`"));
        }
        let tag = tagging.tag.as_ref().map(|(tag, span)| tag_value(tag, self.types, *span));
        let tag = self.report.ok(tag.unwrap_or(Ok(1.0)))?;
        Some(Member { row: self.row_of(fact)?, tag, span: fact.span })
    }

    fn state_choice(&mut self, relation: RelationName, members: Vec<Member>, is_set: bool) {
        let Some(choices) = &mut self.choices else { return };
        let choice = choices.take(relation, &members, is_set);
        let relation = self.declare_statements(relation);
        let spans = members.iter().map(|it| it.span).collect_vec();
        let statements =
            engine::Statement::all_of(choice, members.into_iter().map(|it| (it.row, it.tag)));
        let facts = statements.zip(spans);
        self.out.facts.extend(facts.map(|(it, span)| Fact {
            relation,
            row: it.into_values(),
            span,
        }));
    }

    /// `file`, whose rows are statements if they have tags and those are kept.
    pub fn file(&mut self, file: FactFile) -> FactFile {
        if self.choices.is_none() || file.leading_tag == LeadingTag::Absent {
            return file;
        }
        let relation = self.declare_statements(file.relation);
        FactFile { relation, leading_tag: LeadingTag::Kept, ..file }
    }

    fn declare_statements(&mut self, of: RelationName) -> RelationName {
        let name = of.statements();
        if let Some(declared) = self.declared.get(of) {
            self.out.internal.entry(name).or_insert_with(|| InternalRelation {
                name,
                relation: declared.statements(),
                rules: Vec::new(),
                meaning: None,
            });
        }
        name
    }

    /// Says what the internal relation `name` is if it turns out to be uncertain.
    pub(super) fn give_meaning(&mut self, name: RelationName, kind: MeaningKind) {
        if let Some(internal) = self.out.internal.get_mut(&name).filter(|_| self.choices.is_some())
        {
            internal.meaning = Some(kind);
        }
    }
}

const ALTERNATIVE_HEADS: &str = "a head with `;`";

impl Statement<'_, '_> {
    pub(super) fn keeps_tags(&self) -> bool {
        self.all.choices.is_some()
    }

    /// Whether each conjunction must stay whole, since each of its solutions has a choice of its own.
    pub(super) fn has_own_choices(&self) -> bool {
        self.keeps_tags() && self.rule.tag.is_some()
    }

    /// What the rule says about uncertainty.
    pub(super) fn marks(&self) -> Checked<Body> {
        let hir::Rule { tag, is_alternative_head, span, .. } = self.rule;
        let mut marks = Vec::new();
        if let Some(hir::RuleTag { tag, span, rule }) = tag.as_ref().filter(|_| self.keeps_tags()) {
            marks.push(Mark::Tag { tag: translate_tag(tag, self.all.types, *span)?, text: *rule });
        }
        if *is_alternative_head && self.keeps_tags() {
            marks.push(Mark::CertainOnly(Text::new(ALTERNATIVE_HEADS)));
        }
        let unwritten = Span { start: span.end, ..*span };
        Ok(marks.into_iter().map(|it| Goal::holds(it.into(), unwritten)).collect_vec().into())
    }

    /// A relation of the rows of `table` that might hold. Reading it grounds variables, and adds no premise.
    pub(super) fn possible(&mut self, table: &Table, span: Span) -> Table {
        if !self.keeps_tags() {
            return table.clone();
        }
        let possible = self.certain_table("possible", table.columns.clone());
        self.emit_groundable(possible.head(), vec![Goal::atom(table.atom(), span)]);
        possible
    }
}
