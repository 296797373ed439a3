//! The size of the buffers in which timely sends and receives.
//!
//! Timely asks for a megabyte at a time, and holds two buffers for each connection's receiving thread
//! and two for each connection of each worker. That is 12 MB for four processes of one worker, and
//! 1.8 GB for a hundred of eight. A buffer need only hold the next message, though, and it is asked
//! for on the thread that is about to write or read that message. So that thread says first how long
//! the message is, and gets that much.

use std::ops::{DerefMut, Range};
use std::sync::Arc;

use memmap2::MmapMut;
use timely_communication::allocator::zero_copy::bytes_slab::BytesRefill;

use crate::wire::buffer_size::{expect_message, next_buffer_bytes};

/// The bound on one message. Parcels are cut far shorter, unless a single row is this long.
const MOST_BYTES: usize = 1 << 30;

/// A header is six big-endian numbers. The third and fourth are the range of workers that the message is
/// for, and the fifth is its length.
const HEADER_BYTES: usize = 48;

pub(super) fn refill() -> BytesRefill {
    let logic = Arc::new(|_| buffer(next_buffer_bytes()));
    BytesRefill { logic, limit: Some(0) }
}

/// Maps a buffer straight from the operating system if possible. The allocator would keep a heap
/// for each connection's thread, and that heap would stay as large as the thread's longest backlog.
fn buffer(bytes: usize) -> Box<dyn DerefMut<Target = [u8]> + Send> {
    match MmapMut::map_anon(bytes) {
        Ok(pages) => Box::new(pages),
        Err(_) => Box::new(vec![0; bytes]),
    }
}

/// Follows the messages in what a connection receives.
pub(super) struct Arrivals {
    /// Those of this process.
    workers: Range<usize>,
    /// What has come of the next header.
    header: Vec<u8>,
    /// What has yet to come of the message after the last one.
    missing: usize,
    length: usize,
}

impl Arrivals {
    pub fn new(workers: Range<usize>) -> Self {
        Self { workers, header: Vec::new(), missing: 0, length: 0 }
    }

    /// To be called with all that this thread reads, before it asks for another buffer. After an error,
    /// which says what is wrong with a header, timely must not see these bytes.
    pub fn note(&mut self, mut bytes: &[u8]) -> Result<(), String> {
        loop {
            let passed = self.missing.min(bytes.len());
            let wanted = (HEADER_BYTES - self.header.len()).min(bytes.len() - passed);
            self.header.extend_from_slice(&bytes[passed..][..wanted]);
            (self.missing, bytes) = (self.missing - passed, &bytes[passed + wanted..]);
            if self.header.len() < HEADER_BYTES {
                break;
            }
            self.length = self.checked_length()?;
            self.missing = self.length;
            self.header.clear();
        }
        expect_message(if self.missing > 0 { HEADER_BYTES + self.length } else { 0 });
        Ok(())
    }

    fn checked_length(&self) -> Result<usize, String> {
        let numbers = self.header.as_chunks().0;
        let [first, end, length] =
            [2, 3, 4].map(|at| u64::from_be_bytes(numbers[at]).try_into().unwrap_or(usize::MAX));
        if length > MOST_BYTES {
            return Err(format!(
                "a frame of {length} bytes is longer than the limit of {MOST_BYTES}"
            ));
        }
        // An empty message ends the stream, and is for nobody.
        if length > 0
            && !(self.workers.contains(&first) && (first..=self.workers.end).contains(&end))
        {
            return Err("a frame is for a worker of another process".into());
        }
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use timely_communication::allocator::zero_copy::bytes_slab::BytesSlab;
    use timely_communication::networking::MessageHeader;

    use super::*;
    use crate::wire::buffer_size::LEAST_BYTES;

    #[test]
    fn a_header_with_too_great_a_length_or_for_other_workers_is_refused() {
        for (target_lower, target_upper, length, is_taken) in [
            (2, 4, MOST_BYTES, true),
            (2, 3, MOST_BYTES + 1, false),
            (1, 3, 8, false),
            (3, 5, 8, false),
        ] {
            let (channel, source, seqno, mut sent) = (0, 0, 0, Vec::new());
            let header =
                MessageHeader { channel, source, target_lower, target_upper, length, seqno };
            header.write_to(&mut sent).unwrap();
            assert_eq!(Arrivals::new(2..4).note(&sent).is_ok(), is_taken);
        }
    }

    /// As timely's receiving thread reads.
    #[test]
    fn messages_of_any_length_arrive_whole_however_the_stream_is_cut() {
        let mut random = fastrand::Rng::with_seed(9);
        let near = |edge: usize| edge - 2 * HEADER_BYTES..edge + 2;
        let lengths = (1..200).chain(near(LEAST_BYTES)).chain([3 << 20, 5, 1 << 20, 70_000]);
        let mut lengths = Vec::from_iter(lengths);
        random.shuffle(&mut lengths);
        let mut sent = Vec::new();
        for (seqno, &length) in lengths.iter().enumerate() {
            let (channel, source, target_lower, target_upper) = (7, 1, 2, 3);
            let header =
                MessageHeader { channel, source, target_lower, target_upper, length, seqno };
            header.write_to(&mut sent).unwrap();
            sent.resize(sent.len() + length, 0xff);
        }

        let (mut slab, mut arrivals) = (BytesSlab::new(20, refill()), Arrivals::new(2..4));
        let (mut rest, mut received) = (&sent[..], Vec::new());
        while !rest.is_empty() {
            slab.ensure_capacity(1);
            let most = [7, 100, 50_000][random.usize(..3)].min(slab.empty().len()).min(rest.len());
            let read = rest.split_off(..random.usize(1..=most)).unwrap();
            slab.empty()[..read.len()].copy_from_slice(read);
            arrivals.note(read).unwrap();
            slab.make_valid(read.len());
            while let Some(header) = MessageHeader::try_read(slab.valid()) {
                received.push(slab.extract(header.required_bytes()).len() - HEADER_BYTES);
                assert!(slab.empty().len() <= LEAST_BYTES);
            }
        }
        assert_eq!(received, lengths);
    }
}
