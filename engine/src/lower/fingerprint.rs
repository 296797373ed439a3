//! A hash whose algorithm is fixed, unlike the standard library's.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3Default;

/// A hash that stands for a structure. A [`Text`](crate::Text) counts by its id, so the fingerprint of
/// a structure with one can be sent to another process, but not made again there.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Fingerprint(pub(super) u64);

impl Fingerprint {
    pub fn of(structure: impl Hash) -> Self {
        let mut hasher = Portable(Xxh3Default::new());
        structure.hash(&mut hasher);
        Self(hasher.finish())
    }
}

/// XXH3 of integers in one width and byte order, whatever the machine's are.
struct Portable(Xxh3Default);

macro_rules! little_endian {
    ($($method:ident: $integer:ty as $fixed:ty),*) => {$(
        fn $method(&mut self, integer: $integer) {
            self.write(&(integer as $fixed).to_le_bytes());
        }
    )*};
}

impl Hasher for Portable {
    fn write(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.digest()
    }

    little_endian!(
        write_u16: u16 as u16, write_u32: u32 as u32, write_u64: u64 as u64, write_u128: u128 as u128,
        write_usize: usize as u64, write_isize: isize as i64
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_xxh3_of_little_endian_integers() {
        let bytes = [1, 2, 3, 0, 0, 0, 0, 0, 0, 0, 0xfe, 0xff, 0xff, 0xff];
        assert_eq!(
            Fingerprint::of((0x0201u16, 3usize, -2i32)).0,
            xxhash_rust::xxh3::xxh3_64(&bytes)
        );
    }
}
