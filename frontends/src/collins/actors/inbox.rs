//! The fold that delivers one instance's messages in order.

use std::ops::ControlFlow;
use std::sync::Arc;

use tidelog_engine::{Emit, Fold, Group, Text, Type, Value};

use super::services::{self, Files, Service};
use super::stamp::{self, Stamp};
use super::waves;
use crate::collins::bounds::Bounds;
use crate::collins::code::{Code, FunctionId};
use crate::collins::run::{Datum, Failure, Instance, Link, Machine, Outcome, Sent, wrong};

pub const NAME: &str = "deliver";

/// After its stamp, a row of an inbox has the message and the module and id of its sender.
pub const DELIVERY: [Type; 3] = [Type::Any, Type::String, Type::Any];

/// The kinds of row that the fold gives. Each row has its kind, a stamp, and then three columns: a text, a
/// value and a payload.
#[derive(Clone, Copy)]
pub enum Effect {
    /// A message is sent. The three columns are the recipient's module, its id, and the message.
    Send,
    /// The text is printed.
    Print,
    /// The payload is the instance's last state.
    State,
    /// A delivery has failed. The text is the reason, and the payload is the message.
    Error,
    /// A link is made. The payload is a list of its five columns.
    Link,
}

impl From<Effect> for Value {
    fn from(effect: Effect) -> Self {
        Self::U8(effect as u8)
    }
}

pub fn fold(code: Arc<Code>) -> Fold {
    let results =
        [&[Type::U8][..], &stamp::COLUMNS.map(|(_, ty)| ty), &[Type::String, Type::Any, Type::Any]]
            .concat();
    let (version, files) = (code.version.finish(), Files::default());
    let function = |module: Text, name, arity| code.named(&format!("{module}.{name}"), arity);
    let modules: foldhash::HashMap<Text, Module> = (code.modules.keys())
        .map(|&it| {
            (
                it,
                Module { initial: function(it, "Initial", 1), receive: function(it, "Receive", 5) },
            )
        })
        .collect();
    let deliver = move |group: Group<'_>, _: &mut _, emit: Emit<'_>| {
        let Value::String(name) = group.key[0] else { return ControlFlow::Continue(()) };
        let recipient = modules
            .get(&name)
            .copied()
            .map(Recipient::Actor)
            .or_else(|| Service::named(name).map(Recipient::Service));
        let (state, links) = Default::default();
        Inbox {
            code: &code,
            files: &files,
            key: group.key,
            recipient,
            state,
            links,
            emit,
            no_stamp: Stamp::none(),
        }
        .deliver_all(group.rows)
    };
    Fold::new(NAME, &results, deliver).versioned(version)
}

#[derive(Clone, Copy)]
struct Module {
    initial: Option<FunctionId>,
    receive: Option<FunctionId>,
}

#[derive(Clone, Copy)]
enum Recipient {
    Actor(Module),
    Service(Service),
}

/// A row of an inbox, as the interpreter takes it.
pub struct Delivery {
    pub id: Datum,
    pub message: Datum,
    pub from_module: Text,
    pub from_id: Datum,
}

struct Inbox<'a> {
    code: &'a Code,
    files: &'a Files,
    key: &'a [Value],
    recipient: Option<Recipient>,
    /// `None` until `Initial` has run.
    state: Option<Datum>,
    links: Vec<(bool, Link)>,
    emit: Emit<'a>,
    no_stamp: [Value; stamp::COLUMNS.len()],
}

impl Inbox<'_> {
    fn deliver_all(mut self, rows: &[&[Value]]) -> ControlFlow<()> {
        let Bounds { wave, chain, deliveries, .. } = self.code.bounds;
        for rows in rows.chunk_by(|a, b| Stamp::of(a).has_same_cause(Stamp::of(b))) {
            for (count, &row) in rows.iter().enumerate() {
                let mut sent = Vec::new();
                let delivered = match Stamp::of(row).depth() {
                    waves::REFUSED => Err(Failure::WaveTooLarge(wave)),
                    depth if depth as usize > chain => Err(Failure::ChainTooLong(chain)),
                    _ if count >= deliveries => Err(Failure::TooManyDeliveries(deliveries)),
                    _ => self.deliver(row, &mut sent),
                };
                if let Err(failure) = delivered {
                    self.effect(
                        Effect::Error,
                        None,
                        failure.to_string().as_str().into(),
                        row[stamp::COLUMNS.len()].clone(),
                    )?;
                }
                sent.iter()
                    .enumerate()
                    .try_for_each(|(position, it)| self.post(&Stamp::of(row).next(position), it))?;
            }
        }
        let state = self.state.take().map(|state| state.to_value(self.code));
        state.map_or(ControlFlow::Continue(()), |state| {
            self.effect(Effect::State, None, self.no_stamp[1].clone(), state)
        })
    }

    fn deliver(&mut self, row: &[Value], sent: &mut Vec<Sent>) -> Outcome<()> {
        let (stamp, [message, Value::String(from_module), from_id]) =
            row.split_at(stamp::COLUMNS.len())
        else {
            return wrong("a message has no sender");
        };
        let [id, message, from_id] =
            [&self.key[1], message, from_id].map(|it| Datum::of(it, self.code));
        let delivery =
            Delivery { id: id?, message: message?, from_module: *from_module, from_id: from_id? };
        match self.recipient {
            _ if !matches!(delivery.id, Datum::Int(_) | Datum::String(_)) => {
                wrong(format!("the id of an instance cannot be {}", delivery.id.kind()))
            }
            None => wrong("there is no such module"),
            Some(Recipient::Actor(module)) => self.receive(module, row, &delivery, sent),
            Some(Recipient::Service(Service::File)) => {
                self.files.answer(self.code, &delivery).map(|reply| sent.push(reply))
            }
            Some(Recipient::Service(Service::Print | Service::Input)) => {
                let text = delivery.message.text(self.code).as_str().into();
                let _ = self.effect(Effect::Print, Some(stamp), text, 0i64.into());
                Ok(())
            }
            Some(Recipient::Service(Service::Relation)) => {
                let Some((link, notices)) = services::link(&delivery)? else { return Ok(()) };
                let link = Value::list(link.iter().map(|it| it.to_value(self.code)));
                let _ = self.effect(Effect::Link, None, self.no_stamp[1].clone(), link);
                sent.extend(notices);
                Ok(())
            }
        }
    }

    fn receive(
        &mut self,
        module: Module,
        row: &[Value],
        delivery: &Delivery,
        sent: &mut Vec<Sent>,
    ) -> Outcome<()> {
        let instance = Instance { links: &self.links, sent: Vec::new() };
        let mut machine = Machine::new(self.code, row, Some(instance));
        let sends = |machine: &Machine<'_>| machine.instance.as_ref().map_or(0, |it| it.sent.len());
        let state = match (&self.state, module.initial) {
            (Some(state), _) => Ok(state.clone()),
            (None, Some(initial)) => machine.call(initial, &[], vec![delivery.id.clone()]),
            (None, None) => Ok(Datum::Int(0)),
        };
        // What `Initial` sends stands even if the handler then fails.
        let mut kept = if state.is_ok() { sends(&machine) } else { 0 };
        let handled = state.and_then(|state| {
            self.state = Some(state.clone());
            let Delivery { id, message, from_module, from_id } = delivery;
            let args = [
                state,
                message.clone(),
                id.clone(),
                Datum::String(from_module.as_str().into()),
                from_id.clone(),
            ];
            module.receive.map_or(Ok(None), |receive| machine.try_call(receive, &[], &args))
        });
        if matches!(handled, Ok(Some(_))) {
            kept = sends(&machine);
        }
        sent.extend(machine.instance.into_iter().flat_map(|it| it.sent).take(kept));

        let notice = services::noticed_link(&self.key[0], delivery);
        let is_optional = notice.is_some() || Stamp::of(row).is_startup();
        self.links.extend(notice.filter(|it| !self.links.contains(it)));
        match handled? {
            Some(state) => self.state = Some(state),
            None if is_optional => {}
            None => return Err(Failure::NoHandler),
        }
        Ok(())
    }

    /// What is printed skips the inbox of `Print`, which would be folded again in every round.
    fn post(&mut self, stamp: &[Value], Sent { module, id, message }: &Sent) -> ControlFlow<()> {
        if matches!(Service::named(*module), Some(Service::Print | Service::Input)) {
            return self.effect(
                Effect::Print,
                Some(stamp),
                message.text(self.code).as_str().into(),
                0i64.into(),
            );
        }
        let address = [Value::String(*module), id.to_value(self.code), message.to_value(self.code)];
        (self.emit)(&[&[Effect::Send.into()], stamp, &address].concat())
    }

    fn effect(
        &mut self,
        effect: Effect,
        stamp: Option<&[Value]>,
        text: Value,
        payload: Value,
    ) -> ControlFlow<()> {
        (self.emit)(
            &[&[effect.into()], stamp.unwrap_or(&self.no_stamp), &[text, 0i64.into(), payload]]
                .concat(),
        )
    }
}
