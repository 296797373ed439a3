//! The limits on a step's time and on the process's memory, as operators look at them.

use std::cell::Cell;
use std::time::Instant;

use crate::lower::Origin;
use crate::{Limit, Options, Value, memory};

/// What interning a text takes beside its bytes.
const TEXT_OVERHEAD_BYTES: usize = 64;

/// What the running job has used.
#[derive(Debug)]
pub(crate) struct Budget {
    started: Cell<Instant>,
    /// The rule that was last at work, which is blamed for memory that no rule asked for itself.
    pub(super) spender: Cell<Option<Origin>>,
}

impl Default for Budget {
    fn default() -> Self {
        Self { started: Instant::now().into(), spender: None.into() }
    }
}

impl Budget {
    pub fn restart(&self) {
        self.started.set(Instant::now());
        self.spender.set(None);
    }

    /// The limit that a computed `value` passes, if any.
    ///
    /// A registered function allocates its result without asking for memory first. So this looks
    /// ahead: after a string, there must be room for one twice as long to be made and interned. No
    /// string may take more than a small part of the memory, because interned strings stay even if
    /// the step fails.
    #[inline]
    pub fn passed_by(value: &Value, options: &Options) -> Option<Limit> {
        match (value.as_str(), options.max_memory) {
            (Some(text), Some(limit)) if text.len() > limit / 16 => Some(Limit::Memory(limit)),
            (Some(text), _) => match memory::charge(4 * text.len() + TEXT_OVERHEAD_BYTES) {
                Some(_) => None,
                None => memory::refusal(),
            },
            // One of these is a few words, so the look after each batch of records is soon enough.
            (None, _) if matches!(value, Value::Compound(_)) => None,
            (None, _) if value.ty().is_interned() => memory::poll(),
            (None, _) => None,
        }
    }

    /// The limit that has been passed, if any.
    pub fn passed(&self, options: &Options) -> Option<Limit> {
        let late = options.max_time.filter(|&limit| self.started.get().elapsed() > limit);
        late.map(Limit::Time).or_else(memory::poll)
    }
}
