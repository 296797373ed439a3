//! Substance: a plain statement becomes facts, and an indexed one the same rows as heads of rules.

mod arithmetic;
mod condition;
mod deferred;
mod listing;
mod numbering;
mod objects;
mod steps;

use tidelog_engine::{Expr, RelationName, SourceId, Span, Type, Value};

use self::numbering::Numbering;
use self::objects::Objects;
use self::steps::{Operand, Steps};
use super::insertions::GAP;
use super::labels::{LabelKind, labellings};
use super::relations::{LATE, copies, declarations, positions};
use super::schema::{Role, Schema, Signature, Sort};
use super::syntax::substance::{Binding, Call, Declares, Kind, Statement};
use super::syntax::{Arg, Name};
use crate::common::builder::{ProgramBuilder, atom, constant, joined, terms};
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::rules::RuleList;
use crate::{Diagnostic, Listed};

/// Translates the `statements` of some `texts`. Tells how to list what they expand to, and where the
/// gaps before and after the texts begin.
pub fn translate<'a>(
    mut statements: &[Statement<'a>],
    texts: impl Iterator<Item = SourceId>,
    schema: &Schema,
    rules: &mut RuleList,
    out: &mut ProgramBuilder,
    report: &mut Diagnostics,
) -> (Vec<Listed>, Vec<u64>) {
    let (objects, listing, numbering) = Default::default();
    let mut substance = Substance { schema, out, objects, listing, position: 0, labelled_at: None };
    let mut gaps = vec![substance.leave_gap()];
    for source in texts {
        while let Some((statement, rest)) = statements.split_first()
            && statement.span.source == source
        {
            let text = substance.out.sources.text(statement.span);
            if statement.indexing.is_none() || rules.keep(text, statement.span).is_some() {
                report.attempt(|| substance.statement(statement, &numbering));
            }
            statements = rest;
        }
        gaps.push(substance.leave_gap());
    }
    if let Some(span) = substance.labelled_at {
        substance.out.derive_labels(schema, span);
    }
    (substance.listing, gaps)
}

struct Substance<'a, 's, 'o> {
    schema: &'s Schema<'s>,
    out: &'s mut ProgramBuilder<'o>,
    objects: Objects<'a>,
    listing: Vec<Listed>,
    /// The first position that no statement has taken.
    position: u64,
    labelled_at: Option<Span>,
}

impl<'a> Substance<'a, '_, '_> {
    /// The position is rounded up, so that editing one text seldom moves the gap after it, or the positions of
    /// later texts.
    fn leave_gap(&mut self) -> u64 {
        let start = self.position.next_multiple_of(GAP);
        self.position = start + GAP;
        start
    }

    fn statement(&mut self, statement: &Statement<'a>, numbering: &Numbering<'a>) -> Checked {
        let width = match &statement.kind {
            Kind::Declare { ty, names } => self.object_type(*ty).map(|_| names.len())?,
            _ => 1,
        };
        let mut steps = Steps::new(statement, numbering, self.position, width as u64, self.out)?;
        let end = steps
            .positions()
            .and_then(|it| it.checked_add(self.position))
            .filter(|&it| it < LATE / 2);
        self.position = end.ok_or_else(|| {
            Diagnostic::error("the ranges of this statement pass the limit of 2^63 combinations")
                .at(statement.span)
        })?;
        if steps.positions() == Some(0) {
            return Ok(());
        }
        match self.effects(&statement.kind, &mut steps) {
            Ok(()) => self.listing.push(listing::list(statement, &mut steps, self.out)?),
            Err(error) if steps.is_filtered() => steps.refuse(*error),
            Err(error) => return Err(error),
        }
        steps.finish(self.out);
        Ok(())
    }

    fn object_type(&self, name: Name) -> Checked<RelationName> {
        self.schema.object_type(name, "have declared objects")
    }

    fn effects(&mut self, kind: &Kind<'a>, steps: &mut Steps<'a, '_>) -> Checked {
        match kind {
            Kind::Declare { ty, names } => {
                let ty = self.object_type(*ty)?;
                (0..)
                    .zip(names)
                    .try_for_each(|(offset, &name)| self.declare(name, ty, offset, steps))
            }
            Kind::Apply(call) => {
                let signature = self.schema.predicate(call.name)?;
                let args = self.args(signature, call, steps)?;
                self.state(signature.relation, args, steps);
                Ok(())
            }
            Kind::Bind { declares, name, value } => self.bind(*declares, *name, value, steps),
            Kind::Label { name, text, is_math } => {
                self.label(*name, LabelKind::of(*is_math), Some(text), steps)
            }
            Kind::NoLabel(names) => names
                .iter()
                .try_for_each(|&name| self.label(name, LabelKind::None, Some(""), steps)),
            Kind::AutoLabel(names) => {
                names.iter().try_for_each(|&name| self.label(name, LabelKind::Math, None, steps))
            }
            Kind::AutoLabelAll => {
                let (name, span) = (self.out.named("name", Type::String), steps.span);
                let object = atom(self.out.objects(self.schema, span), terms(&[name]), span);
                let head =
                    vec![name.into(), constant(LabelKind::Math), name.into(), steps.position(0)];
                steps.derive_with(labellings(), head, object, self.out);
                self.labelled_at.get_or_insert(span);
                Ok(())
            }
        }
    }

    fn declare(
        &mut self,
        name: Name<'a>,
        ty: RelationName,
        offset: u64,
        steps: &mut Steps<'a, '_>,
    ) -> Checked {
        let object = steps.object(name, self.out)?;
        self.objects.declare(&object, ty, offset, steps, self.out)?;
        steps.derive(ty, vec![object.value.clone()], self.out);
        let row = vec![object.value, steps.position(offset), constant(ty.as_str())];
        steps.derive(declarations(), row, self.out);
        Ok(())
    }

    fn bind(
        &mut self,
        declares: Declares<'a>,
        name: Name<'a>,
        value: &Binding<'a>,
        steps: &mut Steps<'a, '_>,
    ) -> Checked {
        match (declares, value) {
            (Declares::No, _) => {}
            (Declares::As(ty), _) => self.declare(name, self.object_type(ty)?, 0, steps)?,
            (Declares::Let, _) => self.declare(name, self.constructed(name, value)?, 0, steps)?,
        }
        let target = steps.object(name, self.out)?;
        let (relation, args) = match value {
            Binding::Call(call) => {
                let signature = self.schema.function(call.name)?;
                self.objects.assign(
                    &target,
                    signature.columns[0].0,
                    self.schema,
                    steps,
                    self.out,
                )?;
                (signature.relation, self.args(signature, call, steps)?)
            }
            Binding::Copy(Arg::Name(source)) => {
                let source = steps.object(*source, self.out)?;
                self.objects.copy(&target, &source, self.schema, steps, self.out)?;
                (copies().relation, vec![source.value])
            }
            Binding::Copy(_) => unreachable!("Substance copies only objects"),
        };
        self.state(relation, joined([target.value], args), steps);
        Ok(())
    }

    /// The type that `Let` gives to `name`.
    fn constructed(&self, name: Name, value: &Binding) -> Checked<RelationName> {
        if let Binding::Call(call) = value
            && let Signature { role: Role::Constructor, columns, .. } =
                self.schema.function(call.name)?
            && [Sort::Object(call.name.text.into()), Sort::AnyObject].contains(&columns[0].0)
        {
            return self.object_type(call.name);
        }
        let error =
            Diagnostic::error("`Let` needs a constructor that is named after its result type");
        Err(error.at(name.span).help("write the type in place of `Let`").into())
    }

    fn args(
        &mut self,
        signature: &Signature,
        call: &Call<'a>,
        steps: &mut Steps<'a, '_>,
    ) -> Checked<Vec<Expr>> {
        let arg = |(&arg, wanted): (&Arg<'a>, Sort)| match steps.operand(arg, self.out)? {
            Operand::Literal(value, sort) => {
                self.schema.require(sort, wanted, arg.span()).map(|()| value)
            }
            Operand::Object(object) => {
                self.objects.pass(&object, wanted, self.schema, steps, self.out)?;
                Ok(object.value)
            }
        };
        call.args.iter().zip(signature.params(call)?).map(arg).collect()
    }

    fn state(&mut self, relation: RelationName, args: Vec<Expr>, steps: &mut Steps) {
        steps.derive(positions(relation), joined(args.clone(), [steps.position(0)]), self.out);
        steps.derive(relation, args, self.out);
    }

    /// Without a `text`, the label is the object's name.
    fn label(
        &mut self,
        name: Name<'a>,
        kind: LabelKind,
        text: Option<&str>,
        steps: &mut Steps<'a, '_>,
    ) -> Checked {
        let object = steps.object(name, self.out)?;
        self.objects.pass(&object, Sort::AnyObject, self.schema, steps, self.out)?;
        let text = text.map_or_else(|| object.value.clone(), |text| Value::from(text).into());
        steps.derive(
            labellings(),
            vec![object.value, constant(kind), text, steps.position(0)],
            self.out,
        );
        self.labelled_at.get_or_insert(steps.span);
        Ok(())
    }
}
