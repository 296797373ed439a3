//! Files as people save them, and the files that are written.

mod facts;
mod guard;
#[cfg(unix)]
mod interruptions;
#[cfg(target_os = "linux")]
mod memory;
mod programs;
mod writing;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}
