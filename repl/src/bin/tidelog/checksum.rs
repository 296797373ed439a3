//! A short name for a set of rows, by which two runs can be compared.

use std::{fmt, io};

use serde::{Serialize, Serializer};
use tidelog::Rows;
use xxhash_rust::xxh3::Xxh3;

/// A hash of the names and rows of some relations.
#[derive(Clone, Copy)]
pub struct Checksum(u64);

impl Checksum {
    /// It hashes each relation as JSON, in which rows are sorted by value and strings are spelled out. The
    /// hashes are added, so neither the order of the relations matters nor that in which rows were derived.
    pub fn of(relations: &[Rows]) -> io::Result<Self> {
        let mut sum = 0u64;
        for rows in relations {
            let mut text = Hashed::default();
            text.0.update(rows.relation().name.as_bytes());
            rows.write_json(&mut text)?;
            sum = sum.wrapping_add(text.0.digest());
        }
        Ok(Self(sum))
    }
}

impl fmt::Display for Checksum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// As a string, since many readers of JSON round a number of 64 bits.
impl Serialize for Checksum {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Text of which only the hash is kept.
#[derive(Default)]
struct Hashed(Xxh3);

impl io::Write for Hashed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
