//! The *steps* of a statement, which are the times that it is carried out.
//!
//! A plain statement has one step. `In(x_i, s) for i in [0, 9]` has one for each `i`. Its steps are the rows of
//! an internal relation, and what the statement says at each step is derived from that relation by a rule.

use itertools::Itertools;
use tidelog_engine::{BinaryOp, Expr, Function, Literal, RelationName, Span, Type, Value, Var};

use super::condition::Indexes;
use super::numbering::Numbering;
use crate::Diagnostic;
use crate::common::builder::{ProgramBuilder, bind, constant, exprs, joined, number, unwritten};
use crate::common::diagnostic::Checked;
use crate::common::hash::StableHash;
use crate::penrose::schema::Sort;
use crate::penrose::syntax::index::{Indexing, Range};
use crate::penrose::syntax::substance::Statement;
use crate::penrose::syntax::{Arg, Name};

/// The name of an object at each step.
pub struct Object<'a> {
    pub written: Name<'a>,
    /// If the name holds an index, as `x_i` does: the text before the index, and the range of the index.
    pub template: Option<(&'a str, Range<'a>)>,
    pub value: Expr,
}

pub enum Operand<'a> {
    Object(Object<'a>),
    Literal(Expr, Sort),
}

pub struct Steps<'a, 's> {
    pub span: Span,
    /// A hash of the statement's text.
    pub content: StableHash,
    pub start: u64,
    /// How many positions one step takes.
    width: u64,
    indexed: Option<Indexed<'a, 's>>,
    numbering: &'s Numbering<'a>,
}

struct Indexed<'a, 's> {
    indexes: Indexes<'a, 's>,
    position: Expr,
    /// The names and numbers that depend on the indexes, each with its text as written. They become columns of
    /// the steps, so that each is computed once.
    operands: Vec<(&'a str, Var, Expr)>,
    /// The heads of the rules that will read the steps. They are written last, once all operands are known.
    heads: Vec<(RelationName, Vec<Expr>, Option<Literal>)>,
    errors: Vec<Diagnostic>,
}

impl<'a, 's> Steps<'a, 's> {
    pub fn new(
        statement: &'s Statement<'a>,
        numbering: &'s Numbering<'a>,
        start: u64,
        width: u64,
        out: &mut ProgramBuilder,
    ) -> Checked<Self> {
        let indexed = |indexing: &'s Indexing<'a>| -> Checked<_> {
            let indexes = Indexes::new(indexing, out)?;
            Ok(Indexed {
                position: position_of(&indexes, start, width),
                indexes,
                operands: Vec::new(),
                heads: Vec::new(),
                errors: Vec::new(),
            })
        };
        let indexed = statement.indexing.as_deref().map(indexed).transpose()?;
        let content = StableHash::default().text(out.sources.text(statement.span));
        Ok(Self { span: statement.span, content, start, width, indexed, numbering })
    }

    fn ranges(&self) -> &'s [Range<'a>] {
        self.indexed.as_ref().map_or(&[], |it| &it.indexes.indexing.ranges)
    }

    /// How many combinations the ranges have, unless that overflows.
    pub fn combinations(&self) -> Option<u64> {
        let mut lengths = self.ranges().iter().map(length).sorted();
        lengths.try_fold(1, u64::checked_mul)
    }

    pub fn positions(&self) -> Option<u64> {
        self.combinations()?.checked_mul(self.width)
    }

    pub fn is_indexed(&self) -> bool {
        self.indexed.is_some()
    }

    /// Whether only evaluation tells which steps there are.
    pub fn is_filtered(&self) -> bool {
        self.indexed.as_ref().is_some_and(|it| it.indexes.indexing.condition.is_some())
    }

    pub fn position(&self, offset: u64) -> Expr {
        match &self.indexed {
            None => constant(self.start + offset),
            Some(indexed) if offset == 0 => indexed.position.clone(),
            Some(indexed) => {
                Expr::binary(BinaryOp::Add, indexed.position.clone(), constant(offset))
            }
        }
    }

    pub fn operand(&mut self, arg: Arg<'a>, out: &mut ProgramBuilder) -> Checked<Operand<'a>> {
        Ok(match arg {
            Arg::Number(value, _) => Operand::Literal(number(value).into(), Sort::Number),
            Arg::String(text, _) => Operand::Literal(constant(text), Sort::String),
            Arg::Name(name) => {
                match self.place_of(name.text).filter(|_| !name.text.contains('_')) {
                    Some(place) => {
                        let float = Function::new("index_value", Type::F64, |args, _| {
                            Value::f64(args[0].as_f64()?)
                        });
                        Operand::Literal(self.computed(name.text, float, place, out), Sort::Number)
                    }
                    None => Operand::Object(self.object(name, out)?),
                }
            }
        })
    }

    pub fn object(&mut self, written: Name<'a>, out: &mut ProgramBuilder) -> Checked<Object<'a>> {
        let is_index =
            |suffix: &str| self.is_indexed() && !suffix.bytes().all(|it| it.is_ascii_digit());
        let Some((_, suffix)) = written.text.rsplit_once('_').filter(|it| is_index(it.1)) else {
            return Ok(Object { written, template: None, value: constant(written.text) });
        };
        let place = self.place_of(suffix).ok_or_else(|| {
            Diagnostic::error(format!("the index `{suffix}` has no range")).at(written.span).note(
                "in an indexed statement, what follows a name's last `_` is an index or a number",
            )
        })?;
        let stem = &written.text[..written.text.len() - suffix.len()];
        let whole_range = Some(&self.ranges()[place]).filter(|_| !self.is_filtered());
        let name = self.numbering.function(stem, whole_range);
        let value = self.computed(written.text, name, place, out);
        Ok(Object { written, template: Some((stem, self.ranges()[place])), value })
    }

    fn place_of(&self, index: &str) -> Option<usize> {
        self.ranges().iter().position(|range| range.index.text == index)
    }

    fn computed(
        &mut self,
        text: &'a str,
        function: Function,
        place: usize,
        out: &mut ProgramBuilder,
    ) -> Expr {
        let indexed = self.indexed.as_mut().expect("only an indexed statement has an index");
        if let Some(&(_, var, _)) = indexed.operands.iter().find(|it| it.0 == text) {
            return var.into();
        }
        let name = if function.result() == Type::String {
            text.to_owned()
        } else {
            format!("{text}_value")
        };
        let var = out.named(&name, function.result());
        let args = vec![indexed.indexes.vars[place].into()];
        indexed.operands.push((text, var, Expr::Call(function, args)));
        var.into()
    }

    /// Adds `row` to `relation` at each step.
    pub fn derive(&mut self, relation: RelationName, row: Vec<Expr>, out: &mut ProgramBuilder) {
        let value = |expr| match expr {
            Expr::Const(value) => value,
            _ => unreachable!("a plain statement has only constants"),
        };
        match &mut self.indexed {
            Some(indexed) => indexed.heads.push((relation, row, None)),
            None => out.fact(relation, row.into_iter().map(value).collect(), self.span),
        }
    }

    /// Adds `row` to `relation` at each step, for each solution of `literal`.
    pub fn derive_with(
        &mut self,
        relation: RelationName,
        row: Vec<Expr>,
        literal: Literal,
        out: &mut ProgramBuilder,
    ) {
        match &mut self.indexed {
            Some(indexed) => indexed.heads.push((relation, row, Some(literal))),
            None => out.rule(relation, row, vec![literal], self.span),
        }
    }

    /// Makes it an error for this filtered statement to have any step.
    pub fn refuse(&mut self, error: Diagnostic) {
        if let Some(indexed) = &mut self.indexed {
            indexed.heads.clear();
            indexed.errors.push(error);
        }
    }

    pub fn finish(self, out: &mut ProgramBuilder) {
        let Self { span, content, start, .. } = self;
        let Some(Indexed { indexes, operands, heads, errors, .. }) = self.indexed else {
            return;
        };
        // With the indexes among the columns, the engine can see that no two steps give the same row.
        let columns = joined(indexes.vars.clone(), operands.iter().map(|it| it.1));
        let name = out.prefixes.namer("for", content.number(start as usize)).name("steps");
        let steps = out.table(name, columns, span);
        let computed = operands
            .into_iter()
            .map(|(_, var, value)| bind(var, value, unwritten(span)))
            .collect_vec();
        for body in indexes.solutions() {
            out.rule(name, exprs(&steps.columns), joined(body, computed.clone()), span);
        }
        indexes.check(content, out);
        for (relation, row, literal) in heads {
            out.rule(relation, row, joined([steps.atom(span)], literal), span);
        }
        for error in errors {
            out.refuse(content, error, constant(""), vec![steps.atom(span)]);
        }
    }
}

pub fn length(range: &Range) -> u64 {
    (range.high - range.low + 1).max(0) as u64
}

/// The first range is the outermost loop, so it is the most significant digit.
fn position_of(indexes: &Indexes, start: u64, width: u64) -> Expr {
    let ranges =
        indexes.indexing.ranges.iter().map(|range| (range.low, length(range))).collect_vec();
    let version = StableHash::default().text(&format!("{start} {width} {ranges:?}")).finish();
    let position = Function::new("position", Type::U64, move |args, _| {
        let step = args.iter().zip(&ranges).try_fold(0, |step, (index, &(low, length))| {
            let digit = u64::try_from(index.as_i128()? - i128::from(low)).ok()?;
            (digit < length).then(|| step * length + digit)
        });
        Some((start + step? * width).into())
    });
    Expr::Call(position.versioned(version), exprs(&indexes.vars))
}
