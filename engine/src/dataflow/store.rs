//! One worker's partition of a node: its rows, and the arrangements that all readers share.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use super::{Parcel, Port, Router};
use crate::Table;
use crate::plan::{Known, Route};
use crate::row::{CompressedRows, Schema, Word};
use crate::trace::{Batcher, Index, IndexShape, Layout, Mode, Placement, Records, Verdict, View};

const SHORT_LIST: usize = 1 << 10;

/// Cuts rows in bulk into pieces for a dataflow: long enough to be worth their messages, and short
/// enough to stay in the cache on their way.
pub(crate) fn in_pieces(words: &[Word], stride: usize) -> std::slice::Chunks<'_, Word> {
    const RECORDS: usize = 1 << 14;
    words.chunks(RECORDS * stride)
}

/// The first word of the partition key within a row. If a recursion passes any column on unchanged,
/// it is this one.
pub(crate) fn lead(schema: &Schema, partition_key: &[usize]) -> usize {
    partition_key.first().map_or(0, |&column| schema.words_of(column).end - 1)
}

pub(crate) struct Store {
    pub schema: Schema,
    /// The columns whose hash decides which worker has a row, if any do.
    pub partition_key: Option<Vec<usize>>,
    pub contents: Contents,
    /// The number of rows on all workers together.
    pub size: Cell<usize>,
    /// The same on every worker, so that a position names one.
    pub arrangements: RefCell<Vec<Rc<Arrangement>>>,
    /// The net number of rows that the running stratum has added here.
    pub growth: Cell<i64>,
    /// What the running stratum has changed here, while anything follows this node's changes.
    pub changes: RefCell<Option<Batcher>>,
}

/// Where a scan finds the rows.
pub(crate) enum Contents {
    /// Nowhere, since only their number is wanted.
    Unkept,
    /// This worker's part of the stated facts of a batch run.
    Slices(Vec<Slice>),
    /// In the order of their derivation.
    Listed(RefCell<Vec<Records>>),
    /// As `Listed`, where memory counts for more than time.
    Compressed(RefCell<CompressedRows>),
    /// With the number of derivations of each, which only its own operator can use in a join.
    Counts(Rc<Arrangement>),
    /// As a set, which also serves lookups.
    Set(Rc<Arrangement>),
}

/// One worker's rows of a table that its process has.
pub(crate) struct Slice(Arc<Table>, Range<usize>);

impl Slice {
    pub fn of(table: Arc<Table>, router: &Router) -> Self {
        let (rows, width) = (router.local_range(table.len()), table.schema.width());
        Self(table, rows.start * width..rows.end * width)
    }

    pub fn words(&self) -> &[Word] {
        &self.0.words[self.1.clone()]
    }
}

/// Which worker has some updates of a node.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sender {
    /// The one that the node's own placement picks.
    Owner,
    Any,
}

/// An index with what it takes to keep it filled.
pub(crate) struct Arrangement {
    pub shape: IndexShape,
    pub index: RefCell<Index>,
    order: Vec<usize>,
    /// For the index's own rows.
    route: Route,
    /// Whether those belong on the worker that has them in the node.
    needs_no_exchange: bool,
}

impl Arrangement {
    /// For a node whose rows are placed by the hash of the columns `partition_key`, if any.
    pub fn new(
        schema: &Schema,
        partition_key: Option<&[usize]>,
        shape: IndexShape,
        mode: Mode,
    ) -> Rc<Self> {
        let order = schema.words_in(&shape.columns);
        let own = Schema::new(shape.columns.iter().map(|&column| schema.types()[column]));
        let route = match &shape.placement {
            Placement::Hashed(columns) => {
                let moved = |column| shape.columns.iter().position(|it| it == column);
                Route::hashed(&own, &Vec::from_iter(columns.iter().filter_map(moved)))
            }
            Placement::Everywhere => Route::everywhere(own.ids()),
        };
        let needs_no_exchange = matches!(&shape.placement, Placement::Hashed(columns) if partition_key == Some(columns));
        let index = RefCell::new(Index::new(Layout::new(order.len(), mode)));
        Rc::new(Self { shape, index, order, route, needs_no_exchange })
    }

    /// The arrangement in which a node's own operator keeps its rows.
    pub fn primary(schema: &Schema, partition_key: &[usize], mode: Mode) -> Rc<Self> {
        let columns = (0..schema.types().len()).collect();
        let placement = Placement::Hashed(partition_key.to_vec());
        Self::new(schema, Some(partition_key), IndexShape { columns, placement }, mode)
    }

    /// Whether this worker should contribute its rows to a scan that wants each row once. Of an
    /// index that is copied to every worker, only one copy does.
    pub fn is_first_copy(&self, router: &Router) -> bool {
        self.shape.placement != Placement::Everywhere || router.worker == 0
    }

    /// Some of its records, with their columns as the node has them.
    pub fn in_node_order(&self, words: &[Word]) -> Records {
        let layout = self.index.borrow().layout();
        let places =
            (0..self.order.len()).filter_map(|word| self.order.iter().position(|&it| it == word));
        Records::reshaped(words, layout, &Vec::from_iter(places), layout.mode)
    }

    /// Parcels that take updates of the node from its own workers to those that index them.
    pub fn parcels(
        &self,
        router: &Router,
        port: Port,
        layout: Layout,
        words: &[Word],
    ) -> Vec<Parcel> {
        self.parcels_from(Sender::Owner, router, port, layout, words)
    }

    /// As [`parcels`](Self::parcels), for updates that this `sender` has.
    pub fn parcels_from(
        &self,
        sender: Sender,
        router: &Router,
        port: Port,
        layout: Layout,
        words: &[Word],
    ) -> Vec<Parcel> {
        let mode = self.index.borrow().layout().mode;
        let records = Records::reshaped(words, layout, &self.order, mode);
        let stays = self.needs_no_exchange && sender == Sender::Owner;
        router.parcels_or_own(port, records, (!stays).then_some(&self.route))
    }
}

impl Store {
    pub fn new(schema: Schema, partition_key: Option<Vec<usize>>, contents: Contents) -> Rc<Self> {
        let (size, arrangements, growth, changes) = Default::default();
        Rc::new(Self { schema, partition_key, contents, size, arrangements, growth, changes })
    }

    pub fn layout(&self, mode: Mode) -> Layout {
        Layout::new(self.schema.width(), mode)
    }

    pub fn lead(&self) -> usize {
        lead(&self.schema, self.partition_key.as_deref().unwrap_or_default())
    }

    pub fn primary(&self) -> Option<&Rc<Arrangement>> {
        match &self.contents {
            Contents::Counts(primary) | Contents::Set(primary) => Some(primary),
            _ => None,
        }
    }

    /// The arrangements that a higher stratum may look rows up in. A batch run never retracts, so it
    /// cannot use one in which updates cancel.
    pub fn searchable(&self, retracting: bool) -> Vec<Rc<Arrangement>> {
        let own = if let Contents::Set(primary) = &self.contents { Some(primary) } else { None };
        let usable =
            |it: &&Rc<Arrangement>| retracting || it.index.borrow().layout().mode == Mode::Present;
        own.into_iter().chain(&*self.arrangements.borrow()).filter(usable).cloned().collect()
    }

    /// The arrangements that the node's own loop can search. Those that a live reader has made lack the rounds.
    pub fn loop_arrangements(&self) -> Vec<Rc<Arrangement>> {
        let has_rounds = |it: &&Rc<Arrangement>| it.index.borrow().layout().mode != Mode::Counted;
        self.arrangements.borrow().iter().filter(has_rounds).cloned().collect()
    }

    /// Visits, in pieces, the updates that tell in which rounds each of this worker's rows held before the
    /// running epoch, if they have the `fixed` words. The node must be a member of a live loop.
    pub fn scan_history(&self, fixed: &[(usize, Word)], visit: impl FnMut(&[Word])) {
        if let Some(primary) = self.primary() {
            let history = primary.index.borrow().history(View::BeforeEpoch, fixed);
            in_pieces(&history.words, history.layout.stride()).for_each(visit);
        }
    }

    pub fn known(&self, retracting: bool) -> Known {
        let indexes = self.searchable(retracting).iter().map(|it| it.shape.clone()).collect();
        Known {
            size: self.size.get(),
            changes: 0,
            partition_key: self.partition_key.clone(),
            indexes,
        }
    }

    /// Visits the words of this worker's rows in `view`, in pieces. Rows without the `fixed` words
    /// are left out only where they can be told apart cheaply.
    pub fn scan(&self, view: View, fixed: &[(usize, Word)], mut visit: impl FnMut(&[Word])) {
        let mut visit = |words: &[Word]| in_pieces(words, self.schema.width()).for_each(&mut visit);
        match &self.contents {
            Contents::Unkept => {}
            Contents::Slices(slices) => slices.iter().for_each(|it| visit(it.words())),
            Contents::Listed(lists) => lists.borrow().iter().for_each(|it| visit(&it.words)),
            Contents::Compressed(rows) => rows.borrow().scan(visit),
            Contents::Counts(primary) | Contents::Set(primary) => {
                let rows = primary.index.borrow().rows(view, fixed);
                visit(&rows.words);
            }
        }
    }

    /// Notes changes that the node's operator has made.
    pub fn record(&self, changes: &Records) {
        self.growth.set(self.growth.get() + changes.net_count());
        if let Some(batcher) = &mut *self.changes.borrow_mut() {
            batcher.push(Records::converted(&changes.words, changes.layout, Mode::Counted));
        }
        match &self.contents {
            Contents::Listed(lists) => {
                // Short lists are joined, since each becomes a message of its own when it is scanned.
                let mut lists = lists.borrow_mut();
                match lists.last_mut().filter(|last| last.len() + changes.len() < SHORT_LIST) {
                    Some(last) => last.append(changes.copied()),
                    None => lists.push(changes.copied()),
                }
            }
            Contents::Compressed(rows) => rows.borrow_mut().push(&changes.words),
            _ => {}
        }
    }

    pub fn end_epoch(&self, verdict: Verdict) {
        for arrangement in self.primary().into_iter().chain(&*self.arrangements.borrow()) {
            arrangement.index.borrow_mut().end_epoch(verdict);
        }
    }

    pub fn conclude(&self) {
        for arrangement in self.primary().into_iter().chain(&*self.arrangements.borrow()) {
            arrangement.index.borrow_mut().conclude();
        }
    }

    /// Drops the arrangements that no stratum reads.
    pub fn drop_unread_arrangements(&self) {
        self.arrangements.borrow_mut().retain(|it| Rc::strong_count(it) > 1);
    }
}
