//! The exchange: deciding which worker each record goes to.

use std::cell::RefCell;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::{Parcel, Port};
use crate::plan::{Pick, Route};
use crate::row::{Word, decode, hash_words};
use crate::trace::Records;
use crate::{Type, Value, wire};

/// One worker's place among all.
#[derive(Clone)]
pub(crate) struct Router {
    pub worker: usize,
    pub peers: usize,
    /// The workers of this process, which share its interned ids.
    pub local: Range<usize>,
    /// A cache of the hashes of interned values by their ids, with zero for unknown. One vector is
    /// for strings, and one for `Any` values.
    content_hashes: RefCell<[Vec<Word>; 2]>,
}

impl Router {
    pub fn new(worker: usize, peers: usize, per_process: usize) -> Self {
        let first = worker - worker % per_process;
        Self {
            worker,
            peers,
            local: first..first + per_process,
            content_hashes: RefCell::default(),
        }
    }

    pub fn spans_processes(&self) -> bool {
        self.local.len() < self.peers
    }

    /// This worker's part of `count` things that only its process has.
    pub fn local_range(&self, count: usize) -> Range<usize> {
        let edge = |worker: usize| count * (worker - self.local.start) / self.local.len();
        edge(self.worker)..edge(self.worker + 1)
    }

    /// Parcels that take `records` along `route`.
    pub fn parcels(&self, port: Port, records: Records, route: &Route) -> Vec<Parcel> {
        let parts = match &route.key {
            Some(key) => self.partition(records, key),
            None => records.repeated(self.peers).collect(),
        };
        let parts = parts.into_iter().enumerate().filter(|(_, part)| !part.is_empty());
        let mut parcels = Vec::with_capacity(self.peers);
        for (worker, part) in parts {
            match self.local.contains(&worker) {
                true => parcels.push(Parcel::new(port, worker, part)),
                false => Parcel::portable(port, worker, &part, &route.ids, &mut parcels),
            }
        }
        parcels
    }

    /// As [`parcels`](Self::parcels), but without a `route` the records stay on this worker.
    pub fn parcels_or_own(
        &self,
        port: Port,
        records: Records,
        route: Option<&Route>,
    ) -> Vec<Parcel> {
        match route {
            Some(route) => self.parcels(port, records, route),
            None if records.is_empty() => Vec::new(),
            None => vec![Parcel::new(port, self.worker, records)],
        }
    }

    fn partition(&self, records: Records, key: &[(Pick, Type)]) -> Vec<Records> {
        let peers = self.peers;
        if self.spans_processes() && key.iter().any(|(_, ty)| ty.is_interned()) {
            return records.partition(peers, |record| {
                owner(key.iter().map(|&(pick, ty)| self.portable(pick.of(record, &[]), ty)), peers)
            });
        }
        match *key {
            [(Pick::Left(word), _)] => {
                records.partition(peers, |record| owner([record[word]].into_iter(), peers))
            }
            _ => records.partition(peers, |record| {
                owner(key.iter().map(|(it, _)| it.of(record, &[])), peers)
            }),
        }
    }

    /// A word that stands for the same value in every process.
    fn portable(&self, word: Word, ty: Type) -> Word {
        if !ty.is_interned() {
            return word;
        }
        let hashes = &mut self.content_hashes.borrow_mut()[usize::from(ty == Type::Any)];
        hashes.resize(hashes.len().max(word as usize + 1), 0);
        if hashes[word as usize] == 0 {
            // Strings and symbols share their ids, so they must share their hashes too.
            let value = decode(if ty == Type::Any { ty } else { Type::String }, &[word]);
            let hash = match value {
                Value::Compound(compound) => compound.fingerprint(),
                _ => xxh3_64(&wire::encode(&value).expect("a value can be written to memory")),
            };
            hashes[word as usize] = hash as Word | 1;
        }
        hashes[word as usize]
    }
}

/// The worker that is responsible for a key.
#[inline]
fn owner(key: impl Iterator<Item = Word>, peers: usize) -> usize {
    (((hash_words(key) >> 32) * peers as u64) >> 32) as usize
}
