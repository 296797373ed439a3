//! Labels: of all the statements that label an object, the last decides.

use tidelog_engine::{
    Aggregator, BinaryOp, Literal, RelationName, Span, Term, Type, Value, Var, Visibility,
};

use super::schema::Schema;
use crate::common::builder::{
    ProgramBuilder, absent, atom, compare, constant, exprs, group, grouped, terms,
};
use crate::common::names::shared;

pub const LABEL: &str = "label";

#[derive(Clone, Copy)]
pub enum LabelKind {
    None,
    Text,
    Math,
}

impl LabelKind {
    pub fn of(is_math: bool) -> Self {
        if is_math { Self::Math } else { Self::Text }
    }
}

impl From<LabelKind> for Value {
    fn from(kind: LabelKind) -> Self {
        match kind {
            LabelKind::None => "none".into(),
            LabelKind::Text => "text".into(),
            LabelKind::Math => "math".into(),
        }
    }
}

/// `(name, kind, text, position)` for each labelling statement.
pub fn labellings() -> RelationName {
    shared(LABEL, "statements")
}

/// The last statement that labels `name` gives it this `kind` and `text`.
pub fn last_labelling(name: Var, kind: Term, text: Term, span: Span) -> Literal {
    let last = grouped(labellings(), 1, Aggregator::Max { values: 1 });
    group(last, vec![Term::Var(name), kind, text, Term::Wildcard], span)
}

impl ProgramBuilder<'_> {
    pub fn declare_labels(&mut self, span: Span) {
        let columns = [self.named("name", Type::String), self.named("text", Type::String)];
        self.declare(LABEL.into(), self.columns(&columns), Visibility::Shown, span);
        self.internal(labellings(), &[Type::String, Type::String, Type::String, Type::U64], span);
    }

    /// Fills `label`, because of the labelling statement at `span`.
    pub fn derive_labels(&mut self, schema: &Schema, span: Span) {
        let (name, text) = (self.named("name", Type::String), self.named("text", Type::String));
        let body = vec![
            atom(self.objects(schema, span), terms(&[name]), span),
            last_labelling(name, Term::Wildcard, Term::Var(text), span),
            compare(BinaryOp::NotEqual, text, constant(""), span),
        ];
        self.rule(LABEL.into(), exprs(&[name, text]), body, span);
    }

    /// `text` is the one label that Style reads: a row added to `label` wins over the Substance's.
    pub fn initial_label(&mut self, schema: &Schema, name: Var, text: Var, span: Span) -> Literal {
        let offers = shared(LABEL, "offers");
        if self.internal(offers, &[Type::String, Type::U8, Type::String], span) {
            let object = atom(self.objects(schema, span), terms(&[name]), span);
            self.rule(offers, vec![name.into(), constant(0u8), constant("")], vec![object], span);
            let labelled = atom(LABEL.into(), terms(&[name, text]), span);
            let head = |priority: u8| vec![name.into(), constant(priority), text.into()];
            self.rule(offers, head(1), vec![labelled.clone()], span);
            let last = last_labelling(name, Term::Wildcard, Term::Var(text), span);
            let stated = self.derived(shared(LABEL, "stated"), vec![name, text], vec![last], span);
            self.rule(
                offers,
                head(2),
                vec![labelled, absent(stated.name, terms(&[name, text]), span)],
                span,
            );
        }
        let best = grouped(offers, 1, Aggregator::Max { values: 2 });
        group(best, vec![Term::Var(name), Term::Wildcard, Term::Var(text)], span)
    }
}
