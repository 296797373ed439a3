//! The dataflow that evaluates one stratum, which is a set of nodes that depend on each other.
//! Those nodes are its *members*. Every stratum has the same shape, whatever its rules:
//!
//! ```text
//! input ─▶ join ═▶ join ═▶ … ═▶ reduce ═▶ arrange ─┐
//!           ▲                                      │      ═▶ an exchange between workers
//!           └────────────── next round ────────────┘
//! ```
//!
//! *Join* runs the steps of the plan. There is one such operator for each exchange on the longest
//! pipeline. *Reduce* turns the derivations that come out into changes of a set, by removing
//! repeats or by grouping. *Arrange* adds those changes to the indexes, and starts the next round
//! with them.
//!
//! Take `path(a, c) = path(a, b) and edge(b, c)` with the edges 1 → 2 and 2 → 3, and say that the
//! last round has found `path(1, 2)`. Join looks 2 up in the index of `edge`, and sends `(1, 3)` to
//! the worker that is responsible for that row. Reduce has not seen the row before, so it passes it
//! on. Arrange stores it, and sends it back to join. That round finds no edge from 3, and the
//! stratum is done.
//!
//! The records of all members travel on one stream, in [`Parcel`]s that say which step or member
//! they are for. Timely therefore tracks the progress of a few operators, however many rules there
//! are. It also keeps the members in step, so that no index changes while a round is being joined.
//!
//! The state of the members lies in the [`Wiring`], outside the dataflow. When the [`Watch`] finds
//! that the plan is poor, a new dataflow can thus take over where this one has stopped. So can a
//! [`Relay`], when the rounds are too small to be worth a dataflow.

mod accounts;
mod arrange;
mod budget;
mod context;
mod join;
mod numbering;
mod parcel;
mod reduce;
mod relay;
mod render;
mod router;
mod store;
mod succession;
mod time;
mod watch;

pub(crate) use accounts::JoinSize;
pub(crate) use arrange::Paused;
pub(crate) use budget::Budget;
pub(crate) use context::{Context, Cost, Halt, HaltReason};
pub(crate) use parcel::{Parcel, Port, Signal, addressed};
pub(crate) use reduce::Derivations;
pub(crate) use relay::{Baton, Relay};
pub(crate) use render::{Flow, Wiring};
pub(crate) use router::Router;
pub(crate) use store::{Arrangement, Contents, Sender, Slice, Store, in_pieces, lead};
pub(crate) use watch::Watch;

use self::time::{Time, round_of};

type Parcels<'scope> = timely::dataflow::Stream<'scope, Time, Parcel>;
