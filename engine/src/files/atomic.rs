//! Replacing a file in one step, and leaving nothing behind if that fails or is interrupted.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{FileError, FileProblem};
use crate::{Monitor, OutputFile};

/// The temporary files of this process. One is created, renamed or removed only under this lock.
static DRAFTS: Mutex<Vec<Draft>> = Mutex::new(Vec::new());

struct Draft {
    temporary: PathBuf,
    target: PathBuf,
}

fn drafts() -> MutexGuard<'static, Vec<Draft>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

impl OutputFile {
    /// Removes the temporary file of every write that is under way, and calls `end` with the paths
    /// that they were to replace. No write starts or finishes until it returns, so a process that is
    /// ended from within `end` leaves nothing behind.
    pub fn abandon_writes<T>(end: impl FnOnce(&[PathBuf]) -> T) -> T {
        let mut drafts = drafts();
        let abandon = |draft: Draft| {
            fs::remove_file(draft.temporary).ok();
            draft.target
        };
        end(&Vec::from_iter(drafts.drain(..).map(abandon)))
    }
}

/// Writes a temporary file, syncs it and renames it to `path`, so that whatever happens, `path`
/// holds either all of its old contents or all of the new. A link is followed, and a device or pipe
/// is simply written to. The `monitor` can cancel it until the rename.
pub fn write_atomically(
    path: &Path,
    monitor: &Monitor,
    contents: impl FnOnce(&mut BufWriter<&mut dyn Write>) -> io::Result<()>,
) -> Result<(), FileError> {
    let fill = |file: &File| {
        let mut file = Cancellable { file, monitor };
        let mut out = BufWriter::new(&mut file as &mut dyn Write);
        contents(&mut out).and_then(|()| out.flush())
    };
    build_atomically(path, monitor, |file, _| fill(file))
}

/// As [`write_atomically`], for code that needs the empty file itself, or its path.
pub fn build_atomically(
    path: &Path,
    monitor: &Monitor,
    fill: impl FnOnce(&File, &Path) -> io::Result<()>,
) -> Result<(), FileError> {
    let written = match fs::metadata(path) {
        Ok(old) if !old.is_file() => File::create(path).and_then(|file| fill(&file, path)),
        Ok(old) if old.permissions().readonly() => Err(io::ErrorKind::PermissionDenied.into()),
        old => replace(path, old.ok().map(|it| it.permissions()), monitor, fill),
    };
    written.map_err(|error| match monitor.is_cancelled() {
        true => FileError::new(path, FileProblem::Cancelled),
        false => FileError::new(path, FileProblem::Unwritable(error)),
    })
}

/// `permissions` are those of the old file, if there is one.
fn replace(
    target: &Path,
    permissions: Option<fs::Permissions>,
    monitor: &Monitor,
    fill: impl FnOnce(&File, &Path) -> io::Result<()>,
) -> io::Result<()> {
    let path = if permissions.is_some() { target.canonicalize()? } else { target.to_owned() };
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Asked first so that the error for a missing folder does not name the temporary file.
    folder.metadata()?;
    let temporary = {
        let (mut drafts, mut builder) = (drafts(), tempfile::Builder::new());
        let temporary = builder.prefix(".tidelog-").make_in(folder, |it| File::create_new(it))?;
        drafts.push(Draft { temporary: temporary.path().to_owned(), target: target.to_owned() });
        temporary
    };
    let file = temporary.as_file();
    let filled = (permissions.map_or(Ok(()), |it| file.set_permissions(it)))
        .and_then(|()| fill(file, temporary.path()))
        .and_then(|()| file.sync_all())
        .and_then(|()| unless_cancelled(monitor));
    let mut drafts = drafts();
    drafts.retain(|draft| draft.temporary != temporary.path());
    // After a failure, dropping the closure removes the file.
    filled.and_then(|()| Ok(temporary.persist(&path)?))?;
    drop(drafts);
    // Not every system can sync a folder, and the file is in place either way.
    File::open(folder).and_then(|folder| folder.sync_all()).ok();
    Ok(())
}

fn unless_cancelled(monitor: &Monitor) -> io::Result<()> {
    if monitor.is_cancelled() { Err(io::Error::other("cancelled")) } else { Ok(()) }
}

struct Cancellable<'a> {
    file: &'a File,
    monitor: &'a Monitor,
}

impl Write for Cancellable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        unless_cancelled(self.monitor).and_then(|()| self.file.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
