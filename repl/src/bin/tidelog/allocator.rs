//! Settings of the system allocator.

/// Has large vectors go back to the system when they are freed.
///
/// Left alone, glibc raises its threshold for that as a load goes on, and the holes that merged runs
/// then leave in its heap make the peak of a large live load a third higher.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code)]
pub fn tune() {
    // SAFETY: `mallopt` takes plain integers and checks them, and no other thread has started yet.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
        // Fixing one threshold fixes both, and the default of this one costs many page faults.
        libc::mallopt(libc::M_TRIM_THRESHOLD, 32 << 20);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn tune() {}
