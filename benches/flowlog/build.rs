//! Turns each program into Rust.

use std::error::Error;
use std::fs;

fn main() -> Result<(), Box<dyn Error>> {
    for entry in fs::read_dir("programs")? {
        let program = entry?.path();
        let builder = flowlog_build::Builder::default()
            .string_intern(fs::read_to_string(&program)?.contains("string"));
        builder.compile(&[program], &[] as &[&str]).map_err(|error| error.to_string())?;
    }
    Ok(())
}
