//! Deciding whether a thread that has to wait should poll before it sleeps.
//!
//! Waking a thread takes longer than most rounds of an edit. But on a busy machine two workers may share a
//! core, and then polling only keeps the other one waiting. So the more often it has been in vain, the more
//! waits go without it.

use std::time::Duration;

/// How long one wait polls.
pub(crate) const POLLING: Duration = Duration::from_micros(200);

#[derive(Clone, Copy)]
pub(crate) struct Backoff {
    /// How many of the next waits sleep at once.
    skips: u32,
    /// What `skips` is set to when a poll is next in vain.
    penalty: u32,
    most_skips: u32,
}

impl Backoff {
    pub const fn up_to(most_skips: u32) -> Self {
        Self { skips: 0, penalty: 0, most_skips }
    }

    /// Calls `poll`, unless this wait is to go without. Both tell whether the wait is over.
    pub fn attempt(&mut self, poll: impl FnOnce() -> bool) -> bool {
        if self.skips > 0 {
            self.skips -= 1;
            return false;
        }
        let is_over = poll();
        (self.skips, self.penalty) = if is_over {
            (0, 0)
        } else {
            (self.penalty, self.most_skips.min(2 * self.penalty + 1))
        };
        is_over
    }
}
