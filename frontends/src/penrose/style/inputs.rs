//! The literals that supply what a formula reads.

use std::ops::ControlFlow;

use itertools::Itertools;
use tidelog_engine::{
    Aggregator, Expr, Fold, FoldLaw, GroupBy, Ranking, RelationName, Span, Term, Type, Value, Var,
};

use super::block::{Block, BlockKind, Collection, Owner};
use super::fields::{Fields, spell};
use super::formula::{Formula, Input};
use super::writes::{Field, Slot, Write};
use crate::Diagnostic;
use crate::common::builder::{
    Body, absent, atom, constant, expr_of, exprs, group, grouped, joined, terms,
};
use crate::penrose::labels::LABEL;

impl Fields<'_, '_> {
    /// An expression for each input of `formula`, and the literals that bind their variables. It is `None` if
    /// the formula reads a slot that nothing ever assigns. It also adds the rules that raise an error where
    /// `wins` holds and a slot that is read has no expression.
    pub fn inputs(
        &mut self,
        write: &Write,
        wins: &Body,
        formula: &Formula,
    ) -> Option<(Vec<Expr>, Body)> {
        let (block, mut body) = (&self.blocks[write.block], Body::new());
        let inputs = formula.inputs.iter().map(|(input, span)| {
            let (var, literals) = match (input, &block.collection) {
                (Input::Given(expr), _) => return Some(expr.clone()),
                (Input::Read(slot), _) if let Some(value) = self.constants.get(&slot.field) => {
                    return Some(value.clone().into());
                }
                (Input::Rank | Input::Total, _)
                    if matches!(block.kind, BlockKind::Namespace(_)) =>
                {
                    return Some(constant(1));
                }
                (Input::Read(slot), _) => self.read(slot, write, wins, *span)?,
                (Input::Rank, _) => self.rank(block, *span),
                (Input::Total, _) => self.total(block, *span),
                (Input::Gathered(field), Some(collection)) => {
                    self.gather(*field, block, collection, *span)
                }
                (Input::Members, Some(collection)) => collection.list.clone(),
                (Input::Size, Some(collection)) => (collection.size, block.runs.clone()),
                (_, None) => unreachable!("only a collector's body can name a collection"),
            };
            body.extend(literals);
            Some(var.into())
        });
        let inputs = inputs.collect_vec().into_iter().collect::<Option<_>>()?;
        body.retain(|literal| wins.iter().all(|it| it.kind != literal.kind));
        Some((inputs, body))
    }

    fn read(
        &mut self,
        Slot { field, key }: &Slot,
        write: &Write,
        wins: &Body,
        span: Span,
    ) -> Option<(Var, Body)> {
        let (field, writes) = (*field, self.writes.of(*field));
        let exists = is_label(field) || self.assignments(field).next().is_some();
        let is_assigned = self.is_always_assigned(field)
            || (writes.iter().all(|it| it.formula.is_some())
                && (is_label(field)
                    || writes.iter().any(|it| it.block == write.block && it.key == *key)));
        if !is_assigned {
            let unassigned =
                exists.then(|| absent(self.assigned(field, key, span), key.clone(), span));
            let others = self.writes.fields.keys().filter(|it| it.owner == field.owner);
            let error = Diagnostic::error(format!("`{}` has no value", spell(field)))
                .label(
                    span,
                    if writes.is_empty() {
                        "nothing assigns it"
                    } else {
                        "it is not assigned, or is deleted"
                    },
                )
                .suggest(
                    field.name.as_str(),
                    others.map(|it| it.name.as_str()).filter(|_| writes.is_empty()),
                );
            self.out.refuse(
                write.content,
                error,
                field.owner.name(key),
                joined(wins.clone(), unassigned),
            );
        }
        let value = self.out.named(&format!("{}_value", field.name), Type::Any);
        exists.then(|| {
            (
                value,
                vec![atom(
                    self.readable(field, key, span),
                    joined(key.clone(), [Term::Var(value)]),
                    span,
                )],
            )
        })
    }

    /// The relation of the keys whose slot ends up with an expression.
    fn assigned(&mut self, field: Field, key: &[Term], span: Span) -> RelationName {
        let (assigned, types) =
            (self.name(field, "assigned"), key.iter().map(|it| self.out.type_of(it)).collect_vec());
        if self.out.internal(assigned, &types, span) {
            let has_deletes = self.writes.of(field).iter().any(|write| write.formula.is_none());
            for (winner, _) in self.assignments(field) {
                let body =
                    if has_deletes { &winner.body } else { &self.blocks[winner.write.block].runs };
                self.out.rule(
                    assigned,
                    winner.write.key.iter().map(expr_of).collect(),
                    body.clone(),
                    winner.write.span,
                );
            }
            if is_label(field) {
                let (name, _, body) = self.untouched_labels(field, span);
                self.out.rule(assigned, exprs(&[name]), body, span);
            }
        }
        assigned
    }

    /// The relation of the values that a read finds: those assigned, and the Substance's labels.
    fn readable(&mut self, field: Field, key: &[Term], span: Span) -> RelationName {
        let (values, readable) = (self.values(field, key, span), self.name(field, "final"));
        if !is_label(field) {
            return values;
        } else if self.out.internal(readable, &[Type::String, Type::Any], span) {
            let ((name, text, body), value) =
                (self.untouched_labels(field, span), self.out.var(Type::Any));
            self.out.rule(readable, exprs(&[name, text]), body, span);
            self.out.rule(
                readable,
                exprs(&[name, value]),
                vec![atom(values, terms(&[name, value]), span)],
                span,
            );
        }
        readable
    }

    /// The objects and labels that no block writes to.
    fn untouched_labels(&mut self, field: Field, span: Span) -> (Var, Var, Body) {
        let (name, text) =
            (self.out.named("name", Type::String), self.out.named("text", Type::String));
        let touched = self.name(field, "written");
        if self.out.internal(touched, &[Type::String], span) {
            for write in self.writes.of(field) {
                self.out.rule(
                    touched,
                    vec![expr_of(&write.key[0])],
                    self.blocks[write.block].runs.clone(),
                    write.span,
                );
            }
        }
        (
            name,
            text,
            vec![
                self.out.initial_label(self.schema, name, text, span),
                absent(touched, terms(&[name]), span),
            ],
        )
    }

    /// An internal relation of `block`, which is defined when it is first asked for.
    fn of_block(
        &mut self,
        block: &Block,
        role: &'static str,
        columns: &[Var],
        body: &Body,
    ) -> RelationName {
        let name = self.out.prefixes.namer("match", block.content).name(role);
        if !self.out.program.relations.contains_key(&name) {
            self.out.derived(name, columns.to_vec(), body.clone(), block.span);
        }
        name
    }

    fn total(&mut self, block: &Block, span: Span) -> (Var, Body) {
        let runs = self.of_block(block, "runs", &block.key, &block.runs);
        let total = self.out.named("match_total", Type::Usize);
        (total, vec![group(grouped(runs, 0, Aggregator::Count), terms(&[total]), span)])
    }

    /// The number of each run, for `match_id`. Adding or removing a run renumbers all later ones, so an edit
    /// costs that many rows.
    fn rank(&mut self, block: &Block, span: Span) -> (Var, Body) {
        let runs = self.of_block(block, "order", &block.order, &block.ordered_runs);
        let columns = block
            .key
            .iter()
            .filter_map(|key| block.order.iter().position(|it| it == key))
            .collect_vec();
        let rank = self.out.named("match_id", Type::Usize);
        let output = joined(block.key.clone(), [rank]);
        let row = block.order.iter().map(|&var| self.out.variables.ty(var)).collect_vec();
        let name = format!("rank{columns:?}");
        let ranking =
            Ranking { first_position: 1, before_position: columns, ..Ranking::in_order([]) };
        let number = Fold::from_law(&name, &row, FoldLaw::Ranking(ranking));
        (rank, vec![group(grouped(runs, 0, Aggregator::Fold(number)), terms(&output), span)])
    }

    /// The values of `field` among a group's members, in their order.
    ///
    /// If fields read each other, these values arrive over several rounds, and a list of only some must not be
    /// seen. So each member that will get a value has an [`AWAITED`] row from the start, and the list is given
    /// only once there are as many values as such rows.
    fn gather(
        &mut self,
        field: Field,
        block: &Block,
        collection: &Collection,
        span: Span,
    ) -> (Var, Body) {
        let (Collection { matches, member, .. }, recursive) =
            (collection, self.recursion.contains(&field));
        let rows = field.namer(block.content, self.blocks, self.out).name(if recursive {
            "arrivals"
        } else {
            "members"
        });
        if !self.out.program.relations.contains_key(&rows) {
            let value = self.out.var(Type::Any);
            let has_value = atom(
                self.readable(field, &member.key, span),
                joined(member.key.clone(), terms(&[value])),
                span,
            );
            self.out.derived(
                rows,
                joined(matches.columns.clone(), [value]),
                vec![matches.atom(span), has_value],
                span,
            );
            if recursive {
                let will_have =
                    atom(self.assigned(field, &member.key, span), member.key.clone(), span);
                self.out.rule(
                    rows,
                    joined(exprs(&matches.columns), [AWAITED.into()]),
                    vec![matches.atom(span), will_have],
                    span,
                );
            }
        }
        let list = Fold::new("listof", &[Type::Any], move |group, _, emit| {
            let values = group
                .rows
                .iter()
                .filter_map(|row| row.last())
                .filter(|&it| *it != AWAITED)
                .cloned()
                .collect_vec();
            let is_complete = !recursive || 2 * values.len() == group.rows.len();
            if is_complete { emit(&[Value::list(values)]) } else { ControlFlow::Continue(()) }
        });
        let domain = Some(self.of_block(block, "runs", &block.key, &block.runs));
        let aggregator = Aggregator::Fold(list.versioned(recursive.into()));
        let group_by = GroupBy { rows, keys: block.key.len(), domain, aggregator, recursive };
        let values = self.out.named(&format!("{}_values", field.name), Type::Any);
        (values, vec![group(group_by, joined(terms(&block.key), terms(&[values])), span)])
    }
}

/// Marks a value that is yet to come. No value of Style is stored as a boolean, so none can be taken for it.
const AWAITED: Value = Value::Bool(false);

fn is_label(field: Field) -> bool {
    field.owner == Owner::Object && field.name.as_str() == LABEL
}
