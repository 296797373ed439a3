//! What the system says of this process's memory. Only Linux tells of any limits.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;

/// The limits of `ulimit -v` and `ulimit -d`, each with the line of the process's status that it bounds.
/// They count memory that is only reserved, such as stacks, and an allocation that passes one fails.
static SPACE_LIMITS: LazyLock<Vec<(usize, &str)>> = LazyLock::new(|| {
    let limits = read("/proc/self/limits");
    let kinds = [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter();
    kinds.filter_map(|(name, used)| Some((number_after(&limits, name)?, used))).collect()
});

#[derive(Clone, Copy)]
pub(super) struct Usage {
    pub resident: usize,
    pub space: Option<AddressSpace>,
}

/// The limit on address space that is nearest, and how near.
#[derive(Clone, Copy)]
pub(super) struct AddressSpace {
    pub limit: usize,
    pub free: usize,
}

impl Usage {
    pub fn now() -> Option<Self> {
        Some(Self { resident: memory_stats::memory_stats()?.physical_mem, space: address_space() })
    }
}

/// How many more bytes the process may reserve, if that is limited.
pub(crate) fn free_address_space() -> Option<usize> {
    address_space().map(|space| space.free)
}

fn address_space() -> Option<AddressSpace> {
    let status = (!SPACE_LIMITS.is_empty()).then(|| read("/proc/self/status"))?;
    let under = |&(limit, used): &(usize, &str)| {
        Some(AddressSpace { limit, free: limit.saturating_sub(number_after(&status, used)? << 10) })
    };
    SPACE_LIMITS.iter().filter_map(under).min_by_key(|space| space.free)
}

/// The most memory that the system lets this process have, where it tells.
pub(crate) fn available() -> Option<usize> {
    let bounds = [
        number_after(&read("/proc/meminfo"), "MemTotal:").map(|kib| kib << 10),
        number_after(&read("/proc/self/limits"), "Max address space"),
        cgroup_limit(Path::new("/sys/fs/cgroup"), &read("/proc/self/cgroup")),
    ];
    bounds.into_iter().flatten().min()
}

/// The least limit of the process's control group and of those above it, in either version of cgroups.
/// `memberships` has a line `number:controllers:path` for each hierarchy under `mount`.
fn cgroup_limit(mount: &Path, memberships: &str) -> Option<usize> {
    let limit_in = |controller: &str, file: &str| {
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|it| it == controller).then_some(path)
        });
        // A container may see its own group as the root, which is the last of the ancestors.
        let groups = Path::new(own.unwrap_or_default().trim_start_matches('/')).ancestors();
        let files = groups.map(|group| mount.join(controller).join(group).join(file));
        files.filter_map(|file| number_after(&read(file), "")).min()
    };
    limit_in("", "memory.max").into_iter().chain(limit_in("memory", "memory.limit_in_bytes")).min()
}

/// Has the allocator hand back the pages that it holds free, which would count against the limit. After
/// a stopped step they can be nearly all of it.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code)]
pub(super) fn return_freed_memory() {
    // SAFETY: `malloc_trim` takes a plain integer, holds the allocator's locks, and touches only free memory.
    unsafe { libc::malloc_trim(0) };
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn return_freed_memory() {}

/// Whether the allocator has given `buffer` pages of its own, which it moves and does not copy. Glibc
/// starts those with a header of two words. A buffer in a heap lies just there by chance once in 256 times.
pub(super) fn grows_without_copy<T>(buffer: &[T]) -> bool {
    const LEAST_PAGE_BYTES: usize = 4096;
    cfg!(all(target_os = "linux", target_env = "gnu"))
        && buffer.as_ptr().addr() % LEAST_PAGE_BYTES == 2 * size_of::<usize>()
}

/// A file that is missing tells as little as an empty one.
fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn number_after(text: &str, label: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_the_least_from_the_own_control_group_up() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("jobs/memory.max", "700"),
            ("jobs/small/memory.max", "300"),
            ("jobs/free/memory.max", "max"),
            ("memory/memory.limit_in_bytes", "9000"),
            ("memory/old/memory.limit_in_bytes", "500"),
        ] {
            let path = mount.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, format!("{limit}\n")).unwrap();
        }
        for (memberships, limit) in [
            ("0::/jobs/small", 300),
            ("0::/jobs/free", 700),
            ("5:cpu:/jobs/small\n4:blkio,memory:/old\n0::/", 500),
            ("4:memory:/outside/the/container", 9000),
            ("", 9000),
        ] {
            assert_eq!(cgroup_limit(mount.path(), memberships), Some(limit), "{memberships}");
        }
    }
}
