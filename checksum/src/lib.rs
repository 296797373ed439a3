//! For build scripts: gives a crate a checksum of its sources.
//!
//! The processes of a cluster must compile, plan and encode alike, and builds from two commits can have
//! one version number. So each crate whose code a follower runs has a checksum, and the handshake compares
//! them all.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// Sets the variable `SOURCE_CHECKSUM` for the crate that is being built, from its library's sources.
pub fn export() -> io::Result<()> {
    let mut parts = entries(Path::new("src"))?;
    parts.retain(|path| !path.ends_with("bin"));
    parts.iter().for_each(|path| println!("cargo::rerun-if-changed={}", path.display()));
    println!("cargo::rustc-env=SOURCE_CHECKSUM={:08x}", checksum(&parts)?);
    Ok(())
}

/// Of the Rust files among and below `paths`.
fn checksum(paths: &[PathBuf]) -> io::Result<u32> {
    let mut sum = crc32fast::Hasher::new();
    for path in paths {
        if path.is_dir() {
            sum.update(&checksum(&entries(path)?)?.to_le_bytes());
        } else if path.is_file() && path.extension().is_some_and(|it| it == "rs") {
            // A checkout may change the ends of lines.
            sum.update(fs::read_to_string(path)?.replace("\r\n", "\n").as_bytes());
        }
    }
    Ok(sum.finalize())
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.map(|entry| entry.map(|entry| entry.path()));
    let mut paths = paths.collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_code_at_any_depth_and_not_its_line_ends() {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("inner")).unwrap();
        let [first, other_ends, changed] = ["a\nb\n", "a\r\nb\r\n", "a\nc\n"].map(|code| {
            fs::write(folder.path().join("inner/mod.rs"), code).unwrap();
            checksum(&[folder.path().into()]).unwrap()
        });
        assert!(first == other_ends && first != changed);
    }
}
