//! Checking that each object is declared once, before it is used, and with a type that fits.
//!
//! A template over a whole range is an interval of numbers, which is checked here without being
//! enumerated. Where a condition leaves doubt, the same checks are rules over the declarations.

use std::collections::BTreeMap;

use foldhash::HashMap;
use tidelog_engine::{BinaryOp, Expr, RelationName, Span, Term, Type};

use super::steps::{Object, Steps, length};
use crate::Diagnostic;
use crate::checks::DETAIL;
use crate::diagnostic::Checked;
use crate::names::shared;
use crate::penrose::output::{Output, absent, atom, compare, constant, joined, terms, text};
use crate::penrose::relations::declarations;
use crate::penrose::schema::{Schema, Sort};

#[derive(Default)]
pub struct Objects<'a> {
    /// The names that do not end in a number.
    plain: HashMap<&'a str, Declared>,
    /// By stem, intervals of numbers that are surely declared: from the first to the last and how.
    certain: HashMap<&'a str, BTreeMap<i64, (i64, Declared)>>,
    /// By stem or plain name, intervals of which a condition may declare some part.
    doubtful: HashMap<&'a str, Vec<(i64, i64)>>,
}

#[derive(Clone, Copy)]
struct Declared {
    ty: RelationName,
    span: Span,
}

/// The names that an object may have: a stem and an interval, or one plain name.
#[derive(Clone, Copy)]
struct Names<'a> {
    stem: &'a str,
    numbers: Option<(i64, i64)>,
}

impl<'a> Names<'a> {
    fn of(object: &Object<'a>) -> Self {
        if let Some((stem, range)) = object.template {
            return Self { stem, numbers: Some((range.low, range.high)) };
        }
        let name = object.written.text;
        let (stem, digits) = name.split_at(name.rfind('_').map_or(name.len(), |at| at + 1));
        match digits.parse().ok().filter(|_| digits == "0" || !digits.starts_with('0')) {
            Some(number) => Self { stem, numbers: Some((number, number)) },
            None => Self { stem: name, numbers: None },
        }
    }

    fn interval(self) -> (i64, i64) {
        self.numbers.unwrap_or_default()
    }

    /// The first of them whose number is at least `number`.
    fn example(self, number: i64) -> String {
        let digits = self.numbers.map(|(low, _)| low.max(number).to_string());
        format!("{}{}", self.stem, digits.unwrap_or_default())
    }
}

impl<'a> Objects<'a> {
    /// A sure declaration of some of `names`, with its interval.
    fn overlapping(&self, names: Names) -> Option<(i64, i64, Declared)> {
        let Some((low, high)) = names.numbers else {
            return self.plain.get(names.stem).map(|&it| (0, 0, it));
        };
        let (&first, &(last, declared)) =
            self.certain.get(names.stem)?.range(..=high).next_back()?;
        (last >= low).then_some((first, last, declared))
    }

    fn is_doubtful(&self, names: Names) -> bool {
        let (low, high) = names.interval();
        let intervals = self.doubtful.get(names.stem);
        intervals.is_some_and(|it| it.iter().any(|&(first, last)| first <= high && low <= last))
    }

    pub fn declare(
        &mut self,
        object: &Object<'a>,
        ty: RelationName,
        offset: u64,
        steps: &mut Steps,
        out: &mut Output,
    ) -> Checked {
        let (names, span) = (Names::of(object), object.written.span);
        let earlier = self.overlapping(names);
        let repeats = steps.combinations() != Some(object.template.map_or(1, |it| length(&it.1)));
        let twice = |name: &str| Diagnostic::error(format!("`{name}` is declared twice"));
        if !steps.is_filtered() {
            if let Some((first, _, declared)) = earlier {
                let error = twice(&names.example(first)).label(span, "again here");
                return Err(error.label(declared.span, "first here").into());
            } else if repeats {
                let error = twice(&names.example(i64::MIN));
                return Err(error.label(span, "at more than one step").into());
            }
        }
        if earlier.is_some() || repeats || self.is_doubtful(names) {
            let check =
                out.checks.add(steps.content.number(offset as usize), twice(DETAIL).at(span));
            let row = vec![object.value.clone(), steps.position(offset), constant(check)];
            steps.derive(redeclarations(out, span), row, out);
        }
        match (steps.is_filtered(), names.numbers) {
            (true, _) => self.doubtful.entry(names.stem).or_default().push(names.interval()),
            (false, None) => _ = self.plain.insert(names.stem, Declared { ty, span }),
            (false, Some((low, high))) => {
                self.certain
                    .entry(names.stem)
                    .or_default()
                    .insert(low, (high, Declared { ty, span }));
            }
        }
        Ok(())
    }

    /// The type of `object` at every step, or `None` if only evaluation can tell.
    fn sort(&self, object: &Object, steps: &Steps) -> Checked<Option<Sort>> {
        let (names, (low, high)) = (Names::of(object), Names::of(object).interval());
        match self.overlapping(names) {
            Some((first, last, it)) => {
                Ok((first <= low && high <= last).then_some(Sort::Object(it.ty)))
            }
            None if self.is_doubtful(names) || (steps.is_filtered() && low < high) => Ok(None),
            None => {
                let name = names.example(low);
                let error =
                    Diagnostic::error(format!("`{name}` is not declared")).at(object.written.span);
                Err(error.suggest(&name, self.plain.keys()).into())
            }
        }
    }

    /// Checks an object that is given where a `wanted` one is needed.
    pub fn pass(
        &self,
        object: &Object,
        wanted: Sort,
        schema: &Schema,
        steps: &mut Steps,
        out: &mut Output,
    ) -> Checked {
        let span = object.written.span;
        match self.sort(object, steps)? {
            Some(sort) => schema.require(sort, wanted, span),
            None if !wanted.is_object() => schema.require(Sort::AnyObject, wanted, span),
            None => {
                defer(Side::Object(object), Side::Sort(wanted), schema, steps, out);
                Ok(())
            }
        }
    }

    /// Checks an object that is bound to a `result`.
    pub fn assign(
        &self,
        object: &Object,
        result: Sort,
        schema: &Schema,
        steps: &mut Steps,
        out: &mut Output,
    ) -> Checked {
        match self.sort(object, steps)? {
            Some(sort) => schema.require(result, sort, object.written.span),
            None => {
                defer(Side::Sort(result), Side::Object(object), schema, steps, out);
                Ok(())
            }
        }
    }

    pub fn copy(
        &self,
        target: &Object,
        source: &Object,
        schema: &Schema,
        steps: &mut Steps,
        out: &mut Output,
    ) -> Checked {
        match (self.sort(target, steps)?, self.sort(source, steps)?) {
            (Some(wanted), Some(found)) => schema.require(found, wanted, source.written.span),
            _ => {
                defer(Side::Object(source), Side::Object(target), schema, steps, out);
                Ok(())
            }
        }
    }
}

/// `(name, position, check)`: declarations that may not be the first.
fn redeclarations(out: &mut Output, span: Span) -> RelationName {
    let relation = shared("Substance", "redeclarations");
    let types = [Type::String, Type::U64, Type::U64];
    if out.internal(relation, &types, span) {
        let ([name, position, check], first) = (types.map(|ty| out.var(ty)), out.var(Type::U64));
        let body = vec![
            atom(relation, terms(&[name, position, check]), span),
            atom(declarations(), joined(terms(&[name, first]), [Term::Wildcard]), span),
            compare(BinaryOp::Less, first, position, span),
        ];
        out.raise(check.into(), name.into(), body, span);
    }
    relation
}

/// One side of `found <: wanted`.
#[derive(Clone, Copy)]
enum Side<'o, 'a> {
    Object(&'o Object<'a>),
    Sort(Sort),
}

impl Side<'_, '_> {
    /// A sort is spelled as no object can be, and stands for an object of that sort.
    fn value(self) -> Expr {
        match self {
            Self::Object(object) => object.value.clone(),
            Self::Sort(sort) => constant(format!("<{}>", sort.name()).as_str()),
        }
    }
}

/// Leaves it to evaluation to check that both sides exist, and that `found` fits `wanted`.
fn defer(found: Side, wanted: Side, schema: &Schema, steps: &mut Steps, out: &mut Output) {
    let span = match (found, wanted) {
        (Side::Object(object), _) | (_, Side::Object(object)) => object.written.span,
        _ => steps.span,
    };
    let content = steps.content.number((span.start - steps.span.start) as usize).text("use");
    let check = out.checks.add(content, Diagnostic::error(DETAIL).at(span));
    let row = vec![found.value(), wanted.value(), steps.position(0), constant(check)];
    steps.derive(uses(schema, out, span), row, out);
}

/// `(found, wanted, position, check)`: what [`defer`] is asked.
fn uses(schema: &Schema, out: &mut Output, span: Span) -> RelationName {
    let relation = shared("Substance", "uses");
    let types = [Type::String, Type::String, Type::U64, Type::U64];
    if !out.internal(relation, &types, span) {
        return relation;
    }
    let [found, wanted, position, check] = types.map(|ty| out.var(ty));
    let asked = atom(relation, terms(&[found, wanted, position, check]), span);
    let (sides, subtypes) = sides_and_subtypes(schema, out, span);
    let (since, sorts) = (out.var(Type::U64), out.vars([Type::String; 2]));
    let side = |name, since, sort| vec![Term::Var(name), since, sort];
    for name in [found, wanted] {
        let message = |rest| text(vec![constant("`"), name.into(), constant(rest)]);
        let unknown = absent(sides, side(name, Term::Wildcard, Term::Wildcard), span);
        out.raise(check.into(), message("` is not declared"), vec![asked.clone(), unknown], span);
        let declared = atom(sides, side(name, Term::Var(since), Term::Wildcard), span);
        let body = vec![asked.clone(), declared, compare(BinaryOp::Greater, since, position, span)];
        out.raise(check.into(), message("` is used before it is declared"), body, span);
    }
    let typed = |name, sort| atom(sides, side(name, Term::Wildcard, Term::Var(sort)), span);
    let body = vec![
        asked,
        typed(found, sorts[0]),
        typed(wanted, sorts[1]),
        absent(subtypes, terms(&sorts), span),
    ];
    let parts = vec![
        constant("mismatched types: expected `"),
        sorts[1].into(),
        constant("`, found `"),
        sorts[0].into(),
        constant("`"),
    ];
    out.raise(check.into(), text(parts), body, span);
    relation
}

/// The declarations along with the stand-ins for sorts, and the pairs of sorts that fit.
fn sides_and_subtypes(
    schema: &Schema,
    out: &mut Output,
    span: Span,
) -> (RelationName, RelationName) {
    let row = out.vars([Type::String, Type::U64, Type::String]);
    let declared = vec![atom(declarations(), terms(&row), span)];
    let sides = out.derived(shared("Substance", "operands"), row, declared, span).name;
    let subtypes = shared("Domain", "subtypes");
    out.internal(subtypes, &[Type::String; 2], span);
    let sorts =
        joined(schema.types.values().map(|ty| Sort::Object(ty.relation)), [Sort::AnyObject]);
    for &sort in &sorts {
        let stand_in = format!("<{}>", sort.name());
        out.fact(sides, vec![stand_in.as_str().into(), 0u64.into(), sort.name().into()], span);
        for wanted in sorts.iter().filter(|&&wanted| schema.fits(sort, wanted)) {
            out.fact(subtypes, vec![sort.name().into(), wanted.name().into()], span);
        }
    }
    (sides, subtypes)
}
