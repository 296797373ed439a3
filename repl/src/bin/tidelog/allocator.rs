//! Settings of the system allocator.

/// What a process can least spare.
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
    // SAFETY: `mallopt` takes plain integers and checks them, and no other thread has started yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, mapped);
        libc::mallopt(libc::M_TRIM_THRESHOLD, trimmed);
        // Half of the mappings that Linux allows a process, so that stacks can still get theirs.
        libc::mallopt(libc::M_MMAP_MAX, 1 << 15);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn tune(_: Scarce) {}
