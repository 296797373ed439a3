//! Actors as rules.
//!
//! Every message has a [`stamp`] that sorts as one first-in first-out queue would deliver it. The
//! engine's group-by gathers each instance's inbox, and one fold ([`inbox`]) turns that into effects:
//! a last state, errors, and the messages that it sends, which a rule feeds back into the inboxes. An
//! effect depends only on smaller stamps, so the loop has one fixed point, and that is the queue's.

mod inbox;
mod services;
mod stamp;
mod waves;
pub mod wording;

use std::sync::Arc;

use tidelog_engine::{
    Aggregator, Column, Expr, Fold, FoldLaw, Function, GroupBy, Literal, Ranking, RelationName,
    Span, Term, Text, Type, Value, Var, Visibility,
};

use self::inbox::Effect;
pub use self::services::Service;
use super::code::Code;
use super::run::Datum;
use crate::Diagnostic;
use crate::common::builder::{
    ProgramBuilder, atom, constant, exprs, group, grouped, joined, terms, unwritten,
};
use crate::common::context::Declared;
use crate::common::diagnostic::Checked;

/// The messages from outside.
pub const SEND: &str = "collins_send";
/// Holds the greatest `seq` of those, if there is one.
pub const LAST_SEQ: &str = "collins#last";
const STATE: &str = "collins_state";
const PRINT: &str = "collins_print";
const LINK: &str = "collins_link";
const ERROR: &str = "collins_error";
const SEED: &str = "collins_seed";
const INBOX: &str = "collins#inbox";
/// The name of the fold that numbers what is printed.
const NUMBER: &str = "number_lines";

const RELATIONS: &[(&str, &[(&str, Type)])] = {
    use Type::{Any, I32, I64, String, Usize};
    &[
        (SEND, &[("seq", I64), ("module", String), ("id", Any), ("message", Any)]),
        (STATE, &[("module", String), ("id", Any), ("state", Any)]),
        (PRINT, &[("n", Usize), ("text", String)]),
        (
            LINK,
            &[
                ("from_module", String),
                ("from_id", Any),
                ("name", Any),
                ("to_module", String),
                ("to_id", Any),
            ],
        ),
        (ERROR, &[("module", String), ("id", Any), ("message", Any), ("reason", String)]),
        (SEED, &[("seed", I32)]),
    ]
};

/// Adds the relations and rules that run `code`. The `main` module is sent `[:startup, []]`.
pub fn translate(code: &Arc<Code>, main: Option<Text>, mut out: ProgramBuilder<'_>, span: Span) {
    let has_actors = code
        .functions
        .iter()
        .any(|it| it.name().ends_with(".Receive") || it.name().ends_with(".Initial"));
    for &(name, columns) in RELATIONS {
        let columns =
            columns.iter().map(|&(name, ty)| Column { name: Some(name.into()), ty }).collect();
        let visibility =
            if has_actors && name != SEED { Visibility::Shown } else { Visibility::Hidden };
        out.declare(name.into(), columns, visibility, span);
    }
    out.captions.insert(span, wording::OBSTACLE);
    let mut rules = Rules::new(code, out, span);
    rules.outside_messages(code, main);
    rules.effects();
    rules.last_seq();
}

/// Fails if another language has `declared` one of the relations of actors.
pub fn check_names(declared: &Declared) -> Checked {
    for &(name, _) in RELATIONS {
        if let Some(other) = declared.get(name.into()) {
            let error = Diagnostic::error(format!("`{name}` is a relation of Collins"));
            return Err(error.label(other.span, "so this needs another name").into());
        }
    }
    Ok(())
}

struct Rules<'a> {
    out: ProgramBuilder<'a>,
    span: Span,
    /// The effects of each instance.
    effects: GroupBy,
    instance: [Var; 2],
    stamp: Vec<Var>,
    largest_wave: usize,
}

impl<'a> Rules<'a> {
    fn new(code: &Arc<Code>, mut out: ProgramBuilder<'a>, span: Span) -> Self {
        let instance = [out.named("module", Type::String), out.named("id", Type::Any)];
        let stamp = stamp::COLUMNS.iter().map(|&(name, ty)| out.named(name, ty)).collect();
        let types = stamp::COLUMNS.map(|(_, ty)| ty);
        out.internal(
            INBOX.into(),
            &[&[Type::String, Type::Any], &types[..], &inbox::DELIVERY].concat(),
            span,
        );
        let fold = Aggregator::Fold(inbox::fold(Arc::clone(code)));
        let effects = GroupBy { recursive: true, ..grouped(INBOX.into(), instance.len(), fold) };
        Self { out, span, effects, instance, stamp, largest_wave: code.bounds.wave }
    }

    fn outside_messages(&mut self, code: &Arc<Code>, main: Option<Text>) {
        let (span, unit) = (self.span, RelationName::new("collins#once"));
        self.out.internal(unit, &[], span);
        self.out.rule(unit, Vec::new(), Vec::new(), span);
        let seed = self.out.named("seed", Type::I32);
        let seeds = GroupBy { domain: Some(unit), ..grouped(SEED.into(), 0, Aggregator::Sum) };
        let seeded = group(seeds, terms(&[seed]), unwritten(span));
        let mut post = |[seq, module, id, message]: [Expr; 4],
                        order: [Expr; 3],
                        mut body: Vec<Literal>| {
            let stamp =
                joined([seq], order).into_iter().chain([constant(0u32), constant(""), seed.into()]);
            let sender = [constant(services::OUTSIDE), constant(0i64)];
            body.push(seeded.clone());
            self.out.rule(
                INBOX.into(),
                [module, id].into_iter().chain(stamp).chain([message]).chain(sender).collect(),
                body,
                span,
            );
        };
        if let Some(main) = main {
            let startup = Value::list([Value::Atom("startup".into()), Value::list([])]);
            let first = [
                constant(i64::MIN),
                constant(Value::String(main)),
                constant(0i64),
                constant(startup),
            ];
            post(first, [constant(stamp::STARTUP), constant(0i64), constant(0i64)], Vec::new());
        }

        // Rules may give numbers of any width, and `1` must be one instance whatever its type was.
        let shared = Arc::clone(code);
        let normal = Function::new("collins_value", Type::Any, move |args, _| {
            Some(
                Datum::of(&args[0], &shared)
                    .map_or_else(|_| args[0].clone(), |it| it.to_value(&shared)),
            )
        });
        let normal = |var: Var| {
            Expr::Call(normal.clone().versioned(code.version.finish()), vec![var.into()])
        };
        let [module, id] = self.instance;
        let (seq, message) = (self.stamp[0], self.stamp[3]);
        let row = [seq.into(), module.into(), normal(id), normal(message)];
        post(
            row,
            [module.into(), id.into(), message.into()],
            vec![atom(SEND.into(), terms(&[seq, module, id, message]), span)],
        );
    }

    fn effects(&mut self) {
        let (span, [module, id]) = (self.span, self.instance);
        let [text, value, payload] =
            [("text", Type::String), ("value", Type::Any), ("payload", Type::Any)]
                .map(|(name, ty)| self.out.named(name, ty));
        let effect = |this: &Self, effect: Effect| {
            let columns = terms(&joined(this.stamp.clone(), [text, value, payload]));
            vec![group(
                this.effects.clone(),
                joined(joined(terms(&this.instance), [Term::Const(effect.into())]), columns),
                span,
            )]
        };
        let (columns, body) = (
            joined(self.stamp.clone(), [text, value, payload, module, id]),
            effect(self, Effect::Send),
        );
        self.deliver(columns, body);
        self.out.rule(
            STATE.into(),
            exprs(&[module, id, payload]),
            effect(self, Effect::State),
            span,
        );
        self.out.rule(
            ERROR.into(),
            exprs(&[module, id, payload, text]),
            effect(self, Effect::Error),
            span,
        );

        let end = |(at, ty): (usize, Type)| {
            let item = Function::new(&format!("item_{at}"), ty, move |args, _| {
                args[0].as_list()?.get(at).cloned()
            });
            Expr::Call(item, vec![payload.into()])
        };
        let link =
            [Type::String, Type::Any, Type::Any, Type::String, Type::Any].into_iter().enumerate();
        self.out.rule(LINK.into(), link.map(end).collect(), effect(self, Effect::Link), span);

        let (columns, body) = (joined(self.stamp.clone(), [text]), effect(self, Effect::Print));
        let row: Vec<_> = columns.iter().map(|&it| self.out.variables.ty(it)).collect();
        let printed = self.out.derived("collins#printed".into(), columns, body, span);
        let texts_in_order = FoldLaw::Ranking(Ranking::in_order([self.stamp.len()]));
        let number = Fold::from_law(NUMBER, &row, texts_in_order);
        let line = [self.out.named("n", Type::Usize), text];
        let numbered = group(printed.grouped(0, Aggregator::Fold(number)), terms(&line), span);
        self.out.rule(PRINT.into(), exprs(&line), vec![numbered], span);
    }

    /// Puts the solutions of `body` into the inboxes. Their `columns` are a stamp, the module and id of
    /// the recipient, and the rest of a delivery.
    fn deliver(&mut self, columns: Vec<Var>, body: Vec<Literal>) {
        let sent = self.out.derived("collins#sent".into(), columns.clone(), body, self.span);
        let (cause, rest) = columns.split_at(stamp::DEPTH);
        let types: Vec<_> = rest.iter().map(|&it| self.out.variables.ty(it)).collect();
        let waves = GroupBy {
            recursive: true,
            ..sent.grouped(waves::KEYS, Aggregator::Fold(waves::fold(&types, self.largest_wave)))
        };
        let admitted =
            group(waves, joined(joined(terms(cause), [Term::Wildcard]), terms(rest)), self.span);
        let (stamp, rest) = columns.split_at(stamp::COLUMNS.len());
        let (recipient, delivery) = rest.split_at(self.instance.len());
        self.out.rule(
            INBOX.into(),
            exprs(&[recipient, stamp, delivery].concat()),
            vec![admitted],
            self.span,
        );
    }

    fn last_seq(&mut self) {
        let (span, seq) = (self.span, self.stamp[0]);
        let sent = atom(SEND.into(), joined([Term::Var(seq)], vec![Term::Wildcard; 3]), span);
        let all = self.out.derived("collins#seqs".into(), vec![seq], vec![sent], span);
        let greatest = group(all.grouped(0, Aggregator::Max { values: 1 }), terms(&[seq]), span);
        self.out.derived(LAST_SEQ.into(), vec![seq], vec![greatest], span);
    }
}
