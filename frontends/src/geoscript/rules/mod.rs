//! A script is facts under a fixed set of rules, so its size costs rows and no operators, and a new
//! statement at the prompt is a new fact.

mod evaluation;
mod expansion;
mod term;
pub mod wording;

use std::ops::ControlFlow;

use tidelog_engine::{
    Column, Expr, Function, Generator, Literal, LiteralKind, RelationName, SourceId, Span, Type,
    Value, Var, Visibility,
};

use self::wording::Meaning;
use super::check::{FreePoints, IMAGINARY_UNIT, imaginary_unit};
use super::templates::Template;
use crate::common::builder::{ProgramBuilder, Table, exprs, terms, unwritten};
use crate::common::context::Declared;
use crate::common::diagnostic::Diagnostics;
use crate::common::names;
use crate::{Diagnostic, Listed};

const POINTS: &str = "point";
const LETS: &str = "geo_let";
const RULES: &str = "geo_rule";
const HOLDING: &str = "geo_holds";
const VIOLATED: &str = "geo_violated";
pub const VALUES: &str = "geo_value";

/// Refuses what another language has declared under one of the names that a script defines.
pub fn check_names(declared: &Declared, report: &mut Diagnostics) {
    for name in [POINTS, LETS, RULES, HOLDING, VIOLATED, VALUES] {
        if let Some(relation) = declared.get(name.into()) {
            let message = format!("GeoScript defines `{name}`, so this needs another name");
            report.add(Diagnostic::error(message).at(relation.span));
        }
    }
}

/// Adds the facts and rules, and gives the listing of the statements. The relations are declared
/// at the `start` of the script, and the rules stand in the `wording`.
pub fn translate(
    templates: &[Template],
    free: &FreePoints,
    has_complex_numbers: bool,
    out: ProgramBuilder,
    (start, wording): (Span, SourceId),
) -> Listed {
    let mut writer = RuleWriter { out, start, wording, meaning: Meaning::Expansion };
    let (statements, listing) = writer.expansion(templates);
    let values = writer.evaluation(&statements, free);
    if let Some(unit) = imaginary_unit().to_value().filter(|_| has_complex_numbers) {
        writer.out.fact(values.name, vec![IMAGINARY_UNIT.into(), unit], start);
    }
    Listed::Expanded(listing)
}

struct RuleWriter<'a> {
    out: ProgramBuilder<'a>,
    start: Span,
    wording: SourceId,
    /// What the rules that are being written say.
    meaning: Meaning,
}

impl RuleWriter<'_> {
    fn vars<const N: usize>(&mut self, ty: Type, names: [&str; N]) -> [Var; N] {
        names.map(|name| self.out.named(name, ty))
    }

    fn internal(&mut self, role: &str, columns: &[Var]) -> Table {
        self.out.table(names::shared("geo", role), columns.to_vec(), self.start)
    }

    fn shown(&mut self, name: &str, columns: &[Var]) -> Table {
        let (name, declared): (RelationName, Vec<Column>) =
            (name.into(), self.out.columns(columns));
        self.out.declare(name, declared, Visibility::Shown, self.start);
        Table { name, columns: columns.to_vec() }
    }

    /// Derives the usual columns of `head` from those of the `tables`, and from `more`.
    fn derive<const N: usize>(&mut self, head: &Table, tables: &[&Table], more: [LiteralKind; N]) {
        self.compute(head, exprs(&head.columns), tables, more);
    }

    fn compute<const N: usize>(
        &mut self,
        head: &Table,
        args: Vec<Expr>,
        tables: &[&Table],
        more: [LiteralKind; N],
    ) {
        let (sentence, condition) = self.meaning.spans(self.wording);
        let more = more.into_iter().map(|kind| {
            let is_told = matches!(kind, LiteralKind::GroupBy(..));
            Literal { kind, span: if is_told { condition } else { unwritten(condition) } }
        });
        let body = tables.iter().map(|it| it.atom(condition)).chain(more).collect();
        self.out.rule(head.name, args, body, sentence);
    }

    /// Matches `outputs` against each of the rows that `rows` makes of the `inputs`.
    fn generate<R: IntoIterator<Item = Vec<Value>> + 'static>(
        &self,
        (name, rows): (&str, fn(&[Value]) -> R),
        inputs: &[Var],
        outputs: &[Var],
    ) -> LiteralKind {
        let types: Vec<_> = outputs.iter().map(|&it| self.out.variables.ty(it)).collect();
        let generator = Generator::new(name, &types, move |inputs, emit| -> ControlFlow<()> {
            rows(inputs).into_iter().try_for_each(|row| emit(&row))
        });
        LiteralKind::Generate { generator, inputs: exprs(inputs), outputs: terms(outputs) }
    }
}

fn call(name: &str, result: Type, args: &[Var], body: fn(&[Value]) -> Option<Value>) -> Expr {
    Expr::Call(Function::new(name, result, move |args, _| body(args)), exprs(args))
}
