//! Parquet files, read and written a column at a time.

mod column;
mod meaning;
mod read;
mod write;

pub use self::read::Parquet;
pub use self::write::write;
