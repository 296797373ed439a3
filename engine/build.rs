//! Gives the crate a checksum of its sources, as `SOURCE_CHECKSUM`.
//!
//! The processes of a cluster must plan and encode alike, and builds from two commits can have one
//! version number.

use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    let mut checksum = crc32fast::Hasher::new();
    add_folder(Path::new("src"), &mut checksum)?;
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=SOURCE_CHECKSUM={:08x}", checksum.finalize());
    Ok(())
}

fn add_folder(folder: &Path, checksum: &mut crc32fast::Hasher) -> io::Result<()> {
    let paths = fs::read_dir(folder)?.map(|entry| entry.map(|entry| entry.path()));
    let mut paths = paths.collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            add_folder(&path, checksum)?;
        } else if path.is_file() && path.extension().is_some_and(|it| it == "rs") {
            // By lines, since a checkout may change their ends.
            fs::read_to_string(path)?.lines().for_each(|line| checksum.update(line.as_bytes()));
        }
    }
    Ok(())
}
