//! Settings of the system allocator.

/// Whether time or memory matters more to this process.
#[derive(Clone, Copy)]
pub enum Scarce {
    Time,
    /// As on a cluster, which is for relations that outgrow one machine.
    Memory,
}

/// Has large vectors go back to the system when they are freed. No other thread may have started.
///
/// Left alone, glibc raises its threshold for that as a load goes on, and the holes that merged runs
/// then leave in its heap make the peak of a large live load a third higher.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code)]
pub fn tune(scarce: Scarce) {
    // Fixing one threshold fixes both. Low ones cost many page faults.
    let (mapped, trimmed) = match scarce {
        Scarce::Time => (1 << 20, 32 << 20),
        Scarce::Memory => (128 << 10, 128 << 10),
    };
    keep_at_most(trimmed);
    let mut space = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: `mallopt` takes plain integers and checks them, and no other thread has started yet.
    // `getrlimit` only writes to `space`.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, mapped);
        // Half of the mappings that Linux allows a process, so that stacks can still get theirs.
        libc::mallopt(libc::M_MMAP_MAX, 1 << 15);
        libc::getrlimit(libc::RLIMIT_AS, &raw mut space);
        if space.rlim_cur != libc::RLIM_INFINITY {
            // Each thread's arena reserves 64 MB of what `ulimit -v` allows. One for each GiB is little.
            libc::mallopt(libc::M_ARENA_MAX, (space.rlim_cur >> 30).clamp(1, 1 << 10) as i32);
        }
    }
}

/// Keeps the free memory that each thread's arena may hold on to small beside a `limit`, against which it counts.
pub fn fit(limit: usize) {
    keep_at_most(limit / 256);
}

/// Lowers the free memory that an arena keeps at its top, which nothing else makes it give back.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code)]
fn keep_at_most(bytes: usize) {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static KEPT: AtomicUsize = AtomicUsize::new(i32::MAX as usize);
    let bytes = bytes.min(KEPT.fetch_min(bytes, Relaxed));
    // SAFETY: `mallopt` takes plain integers, checks them, and holds the allocator's lock.
    unsafe { libc::mallopt(libc::M_TRIM_THRESHOLD, bytes as i32) };
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn tune(_: Scarce) {}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn keep_at_most(_: usize) {}
