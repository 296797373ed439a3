//! The dataflow of one stratum. Every stratum has the same shape, whatever its rules:
//!
//! ```text
//! input ─▶ join ═▶ join ═▶ … ═▶ reduce ═▶ arrange ─┐
//!           ▲                                      │      ═▶ crosses between workers
//!           └────────────── next round ────────────┘
//! ```
//!
//! *Join* runs the plan's steps, with one operator for each exchange on the longest pipeline.
//! *Reduce* turns derivations into changes of a set, by removing repeats or by grouping. *Arrange*
//! adds those changes to the indexes, and starts the next round with them.
//!
//! One stream carries the records of all members, each [`Parcel`] naming where it goes. So the cost
//! of tracking progress does not grow with the number of rules, and all members move in step: while
//! a round is being joined, no index changes.
//!
//! The members' state lies in the [`Wiring`], outside the dataflow. So when the [`Watch`] calls for a new
//! plan, a new dataflow can take over where this one has stopped.

mod accounts;
mod arrange;
mod budget;
mod context;
mod join;
mod numbering;
mod parcel;
mod reduce;
mod render;
mod router;
mod store;
mod time;
mod watch;

pub(crate) use accounts::JoinSize;
pub(crate) use budget::Budget;
pub(crate) use context::{Context, Cost, Halt, HaltReason};
pub(crate) use parcel::{Parcel, Port, Signal, addressed};
pub(crate) use render::{Flow, Wiring};
pub(crate) use router::Router;
pub(crate) use store::{Arrangement, Contents, Slice, Store, in_pieces, lead};
pub(crate) use watch::Watch;

use self::time::{Time, round_of};

type Parcels<'scope> = timely::dataflow::Stream<'scope, Time, Parcel>;
