//! Each field is a relation of keys and values, with a rule for each assignment that can win.
//!
//! A rule joins the fields that its expression reads. Fields that read each other are therefore one
//! recursion, which needs no negation: a slot gets its value once all that it reads has one, and a
//! slot on a cycle never does. What is the same in every run is computed here and needs no relation.

use foldhash::HashMap;
use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use tidelog_engine::{
    Column, Expr, Function, Literal, RelationName, Span, Term, Type, Value, Visibility,
};

use super::block::{Block, BlockKind, Owner};
use super::datum::{Datum, EvalError, shown};
use super::formula::{Formula, Input, Node};
use super::winners::{Winner, winners};
use super::writes::{Field, Write, Writes};
use crate::Diagnostic;
use crate::common::builder::{
    Body, ProgramBuilder, absent, atom, constant, expr_of, joined, terms, unwritten,
};
use crate::common::checks::DETAIL;
use crate::common::hash::StableHash;
use crate::penrose::schema::Schema;

const FIELD: &str = "field";

pub struct Fields<'f, 'o> {
    pub writes: &'f Writes,
    pub blocks: &'f [Block<'f>],
    pub schema: &'f Schema<'f>,
    pub out: &'f mut ProgramBuilder<'o>,
    pub winners: &'f HashMap<Field, Vec<Winner<'f>>>,
    /// The packed values of the locals and namespace members that depend on nothing.
    pub constants: HashMap<Field, Value>,
    /// The fields at hand, if they read each other.
    pub recursion: Vec<Field>,
}

pub fn translate(writes: &Writes, blocks: &[Block], schema: &Schema, out: &mut ProgramBuilder) {
    declare_results(writes, blocks, out);
    let winners = writes
        .fields
        .iter()
        .map(|(&field, all)| (field, winners(field, all, blocks, out)))
        .collect();
    let (constants, recursion) = Default::default();
    let mut fields =
        Fields { writes, blocks, schema, out, winners: &winners, constants, recursion };
    for (component, is_recursive) in fields.in_reading_order() {
        fields.recursion = if is_recursive { component.clone() } else { Vec::new() };
        component.into_iter().for_each(|field| fields.define(field));
    }
}

fn declare_results(writes: &Writes, blocks: &[Block], out: &mut ProgramBuilder) {
    let column = |name: &str, ty| Column { name: Some(name.to_owned()), ty };
    let has = |owner| writes.fields.keys().any(|field| field.owner == owner);
    let entry = [column("name", Type::String), column("value", Type::Any)];
    let object = column("object", if has(Owner::Number) { Type::Any } else { Type::String });
    let span = blocks.first().map(|block| block.span).unwrap_or_default();
    out.declare(FIELD.into(), joined([object], entry.clone()), Visibility::Shown, span);
    for (place, block) in blocks.iter().enumerate() {
        let Some(relation) = locals(block) else { continue };
        let visibility =
            if has(Owner::Run(place)) { Visibility::Shown } else { Visibility::Hidden };
        out.declare(
            relation,
            joined(out.columns(&block.key), entry.clone()),
            visibility,
            block.span,
        );
    }
}

fn locals(block: &Block) -> Option<RelationName> {
    let BlockKind::Numbered(number) = block.kind else { return None };
    Some(format!("local_{number}").as_str().into())
}

impl<'f> Fields<'f, '_> {
    /// The writes to `field` that may leave an expression in it.
    pub fn assignments(
        &self,
        field: Field,
    ) -> impl Iterator<Item = (&'f Winner<'f>, &'f Formula)> + use<'f> {
        let winners = self.winners.get(&field).into_iter().flatten();
        winners.filter_map(|winner| Some((winner, winner.write.formula.as_ref()?)))
    }

    /// Sets of fields that read each other, each after those that it reads.
    fn in_reading_order(&self) -> Vec<(Vec<Field>, bool)> {
        let mut graph = DiGraph::<Field, ()>::new();
        let nodes: HashMap<_, _> =
            self.writes.fields.keys().map(|&it| (it, graph.add_node(it))).collect();
        for &field in self.writes.fields.keys() {
            for (input, _) in self.assignments(field).flat_map(|(_, formula)| &formula.inputs) {
                let read = match input {
                    Input::Read(slot) => nodes.get(&slot.field),
                    Input::Gathered(read) => nodes.get(read),
                    _ => None,
                };
                read.map(|&read| graph.add_edge(nodes[&field], read, ()));
            }
        }
        let describe = |members: Vec<_>| {
            let is_recursive = members.len() > 1 || graph.contains_edge(members[0], members[0]);
            (members.into_iter().map(|node| graph[node]).collect(), is_recursive)
        };
        kosaraju_scc(&graph).into_iter().map(describe).collect()
    }

    pub fn name(&mut self, field: Field, role: &'static str) -> RelationName {
        field.namer(StableHash::default(), self.blocks, self.out).name(role)
    }

    /// The relation of the values that blocks assign to `field`, whose keys are like `key`.
    pub fn values(&mut self, field: Field, key: &[Term], span: Span) -> RelationName {
        let values = self.name(field, "values");
        let types = joined(key.iter().map(|term| self.out.type_of(term)), [Type::Any]);
        self.out.internal(values, &types, span);
        values
    }

    /// Whether `field` has an expression wherever it can be named.
    pub fn is_always_assigned(&self, field: Field) -> bool {
        let Some([Winner { write, .. }]) = self.winners.get(&field).map(Vec::as_slice) else {
            return false;
        };
        write.formula.is_some()
            && matches!(
                (field.owner, self.blocks[write.block].kind),
                (Owner::Run(_), _) | (Owner::Namespace(_), BlockKind::Namespace(_))
            )
    }

    fn define(&mut self, field: Field) {
        for (winner @ Winner { write, body }, formula) in self.assignments(field) {
            let Some((inputs, reads)) = self.inputs(write, body, formula) else { continue };
            let (body, value) = (joined(body.clone(), reads), self.value(write, formula, inputs));
            match &value {
                Expr::Const(value) if EvalError::of(value).is_none() => {
                    self.show(field, &write.key, shown(value).into(), body.clone(), write.span);
                    if self.is_always_assigned(field) {
                        self.constants.insert(field, value.clone());
                        continue;
                    }
                }
                _ => self.show_computed(field, winner, formula),
            }
            let values = self.values(field, &write.key, write.span);
            self.out.rule(values, joined(write.key.iter().map(expr_of), [value]), body, write.span);
        }
        if !self.recursion.is_empty() {
            self.assignments(field).for_each(|(winner, _)| self.refuse_cycle(field, winner));
        }
    }

    fn value(&self, write: &Write, formula: &Formula, inputs: Vec<Expr>) -> Expr {
        let root = formula.root.clone();
        let known = inputs
            .iter()
            .map(|it| if let Expr::Const(value) = it { Some(value.clone()) } else { None });
        if let Some(known) = known.collect::<Option<Vec<_>>>() {
            return Datum::pack(root.evaluate(&known)).into();
        }
        let version = StableHash::default().text(&format!("{root:?}")).finish();
        let name = format!(
            "evaluate[{}]",
            self.out.sources.text(write.span).split_whitespace().format(" ")
        );
        let function = Function::new(&name, Type::Any, move |inputs, _| {
            Some(Datum::pack(root.evaluate(inputs)))
        });
        Expr::Call(function.versioned(version), inputs)
    }

    /// Shows the values that a rule computes, and raises the errors among them.
    fn show_computed(&mut self, field: Field, Winner { write, body }: &Winner, formula: &Formula) {
        let (Write { key, span, .. }, value) = (write, self.out.named("value", Type::Any));
        let computed =
            atom(self.values(field, key, *span), joined(key.clone(), terms(&[value])), *span);
        let of_value = |name, ty, body: fn(&Value) -> Option<Value>| {
            Expr::Call(Function::new(name, ty, move |args, _| body(&args[0])), vec![value.into()])
        };
        // A copy only passes on an error that is raised where it arises.
        if !matches!(formula.root, Node::Input(_) | Node::Constant(_)) {
            let check =
                of_value("failed_check", Type::U64, |it| Some(EvalError::of(it)?.check.into()));
            let message = of_value("failure", Type::String, |it| {
                Some(Value::String(EvalError::of(it)?.message))
            });
            self.out.raise(check, message, vec![computed.clone()], *span);
        }
        // Among several assignments, a proof must name the one that won.
        let has_rivals = self.assignments(field).nth(1).is_some();
        let wins = body
            .iter()
            .filter(|_| has_rivals)
            .map(|it| Literal { span: unwritten(it.span), ..it.clone() });
        let value = of_value("shown", Type::Any, |it| Some(shown(it)));
        self.show(field, key, value, joined([computed], wins), *span);
    }

    /// Adds to `field` or to `local_N`.
    fn show(&mut self, field: Field, key: &[Term], value: Expr, body: Body, span: Span) {
        let (relation, key) = match field.owner {
            Owner::Namespace(_) => return,
            Owner::Run(place) => (locals(&self.blocks[place]), key.iter().map(expr_of).collect()),
            Owner::Number => (Some(FIELD.into()), vec![expr_of(&key[0])]),
            owner => (Some(FIELD.into()), vec![owner.name(key)]),
        };
        let row = joined(key, [constant(field.name.as_str()), value]);
        relation
            .into_iter()
            .for_each(|relation| self.out.rule(relation, row.clone(), body.clone(), span));
    }

    fn refuse_cycle(&mut self, field: Field, Winner { write, body }: &Winner) {
        let values = self.values(field, &write.key, write.span);
        let stuck = absent(values, joined(write.key.clone(), [Term::Wildcard]), write.span);
        let error =
            Diagnostic::error(format!("`{}` depends on a cycle of definitions", spell(field)))
                .at(write.span)
                .note("a read sees only the last expression that is written, never an earlier one");
        let check = self.out.refuse(
            write.content,
            error,
            field.owner.name(&write.key),
            joined(body.clone(), [stuck]),
        );
        self.out.checks.make_last_resort(check);
    }
}

/// What a message calls a slot of `field`, with its owner's name as the detail.
pub fn spell(field: Field) -> String {
    match field.owner {
        Owner::Run(_) => field.name.to_string(),
        _ => format!("{DETAIL}.{}", field.name),
    }
}
