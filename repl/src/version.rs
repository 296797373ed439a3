//! Telling files, and versions of one file, apart.

use std::fs::Metadata;
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use tidelog_engine::FactReader;

/// A file as it was at one moment. Two are equal if they are of one file that did not change between
/// them. On Unix that is exact even if a change keeps the length and the time of writing.
#[derive(Clone, Debug)]
pub struct FileVersion(Metadata);

impl FileVersion {
    /// The present version of the file to which `path` leads, if there is one.
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        path.as_ref().metadata().ok().map(Self)
    }

    /// When it came to be, by the clock of its file system.
    pub fn since(&self) -> Option<SystemTime> {
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            let (seconds, nanos) =
                (self.0.ctime().try_into().ok()?, self.0.ctime_nsec().try_into().ok()?);
            SystemTime::UNIX_EPOCH.checked_add(std::time::Duration::new(seconds, nanos))
        }
        #[cfg(not(unix))]
        self.0.modified().ok()
    }

    /// Whether it has contents of its own, unlike a device or a pipe.
    pub(crate) fn is_stored(&self) -> bool {
        self.0.is_file()
    }

    /// Whether the contents seem the same, even if the file has got other names or permissions.
    pub(crate) fn was_written_with(&self, other: &Self) -> bool {
        let written = |it: &Self| (it.0.len(), it.0.modified().ok());
        written(self) == written(other)
    }
}

impl PartialEq for FileVersion {
    fn eq(&self, other: &Self) -> bool {
        FactReader::is_same_version(&self.0, &other.0)
    }
}

/// Whether both paths lead to one file, or would once it is created.
pub(crate) fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    if let (Ok(a), Ok(b)) = (a.metadata(), b.metadata()) {
        use std::os::unix::fs::MetadataExt;
        return (a.dev(), a.ino()) == (b.dev(), b.ino());
    }
    let place = |path| resolve(path).or_else(|| std::path::absolute(path).ok());
    place(a) == place(b)
}

/// Where `path` leads through links and `..`, or would once the folders that it names have been made.
pub(crate) fn resolve(path: &Path) -> Option<PathBuf> {
    let mut place = Path::new(".").canonicalize().unwrap_or_default();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = place.pop(),
            _ => place.push(part),
        }
        place = place.canonicalize().unwrap_or(place);
    }
    place.is_absolute().then_some(place)
}
