//! Checking that each object is declared once, before it is used, and with a type that fits.
//!
//! `Item x_i for i in [0, 999]` declares a thousand objects. Their names are the *stem* `x_` and a number, so
//! they are kept here as that stem and the interval 0 to 999, and are never listed. If a statement has a `where`
//! condition, only evaluation can tell which names it declares. The checks that this leaves open become rules,
//! in [`deferred`](super::deferred).

use std::collections::BTreeMap;

use foldhash::HashMap;
use tidelog_engine::{RelationName, Span};

use super::deferred::{Side, defer, redeclarations};
use super::steps::{Object, Steps, length};
use crate::Diagnostic;
use crate::common::builder::{ProgramBuilder, constant};
use crate::common::checks::DETAIL;
use crate::common::diagnostic::Checked;
use crate::penrose::schema::{Schema, Sort};

#[derive(Default)]
pub struct Objects<'a> {
    /// The names that do not end in a number.
    plain: HashMap<&'a str, ObjectDeclaration>,
    /// For each stem, the intervals that are declared without a condition. Each maps its first number to its
    /// last, and to the declaration.
    certain: HashMap<&'a str, BTreeMap<i64, (i64, ObjectDeclaration)>>,
    /// For each stem or plain name, the intervals of statements that have a condition, and so may declare any
    /// part of them.
    doubtful: HashMap<&'a str, Vec<(i64, i64)>>,
}

#[derive(Clone, Copy)]
struct ObjectDeclaration {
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

    /// The first of these names whose number is at least `number`, for an error to show.
    fn example(self, number: i64) -> String {
        let digits = self.numbers.map(|(low, _)| low.max(number).to_string());
        format!("{}{}", self.stem, digits.unwrap_or_default())
    }
}

impl<'a> Objects<'a> {
    /// A declaration without a condition that covers some of `names`, with the first and last number that it
    /// covers.
    fn overlapping(&self, names: Names) -> Option<(i64, i64, ObjectDeclaration)> {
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
        out: &mut ProgramBuilder,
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
            (false, None) => _ = self.plain.insert(names.stem, ObjectDeclaration { ty, span }),
            (false, Some((low, high))) => {
                self.certain
                    .entry(names.stem)
                    .or_default()
                    .insert(low, (high, ObjectDeclaration { ty, span }));
            }
        }
        Ok(())
    }

    /// The type of `object` at every step, or `None` if only evaluation can tell.
    fn sort(&self, object: &Object, steps: &Steps) -> Checked<Option<Sort>> {
        let (names, (low, high)) = (Names::of(object), Names::of(object).interval());
        match self.overlapping(names) {
            // One statement may declare, at a later step, what it uses.
            Some((first, last, it))
                if steps.span.to(it.span) == steps.span
                    && it.span.source == steps.span.source
                    && (first, last) != (low, high) =>
            {
                Ok(None)
            }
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
        out: &mut ProgramBuilder,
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
        out: &mut ProgramBuilder,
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
        out: &mut ProgramBuilder,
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
