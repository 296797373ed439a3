//! Hashes that are the same in every process and release, since saved files and names hold them.

use tidelog_engine::Value;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A running hash. Each part is hashed on its own, so `"ab", "c"` differs from `"a", "bc"`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StableHash(u64);

impl StableHash {
    pub fn text(self, text: &str) -> Self {
        self.bytes(text.as_bytes())
    }

    pub fn number(self, number: usize) -> Self {
        self.bits(number as u64)
    }

    pub fn bits(self, bits: u64) -> Self {
        self.bytes(&bits.to_le_bytes())
    }

    pub fn values(self, values: &[Value]) -> Self {
        values.iter().fold(self, Self::value)
    }

    pub fn finish(self) -> u64 {
        self.0
    }

    fn value(self, value: &Value) -> Self {
        let typed = self.text(value.ty().name());
        match (value, value.integer_bits()) {
            (_, Some(bits)) => typed.bytes(&bits.to_le_bytes()),
            (Value::Entity(hash), _) => typed.bytes(&hash.to_le_bytes()),
            (Value::Compound(it), _) => typed.bytes(&it.fingerprint().to_le_bytes()),
            _ => typed.text(&value.plain_text()),
        }
    }

    fn bytes(self, bytes: &[u8]) -> Self {
        Self(xxh3_64_with_seed(bytes, self.0))
    }
}
