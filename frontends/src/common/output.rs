//! Results that a program writes in a format of its own language.

use std::fmt::Debug;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;

use tidelog_engine::{RelationName, Span, Table};

/// A request to write the rows of a relation, or their number.
#[derive(Clone, Debug)]
pub struct Output {
    /// The relation.
    pub relation: RelationName,
    /// What is written, and where.
    pub destination: Destination,
    /// Where it is asked for.
    pub span: Span,
}

/// What an [`Output`] writes, and where.
#[derive(Clone, Debug)]
pub enum Destination {
    /// The number of rows, on standard output. If a relation is given, its only row tells that number.
    Size(Option<RelationName>),
    /// The rows.
    Rows {
        /// A file, relative to the output folder. Without one, the rows go to standard output.
        path: Option<PathBuf>,
        /// Whether the file is gzipped.
        is_compressed: bool,
        /// The table that receives them, if the file is a database.
        table: Option<String>,
        /// The format.
        writer: Arc<dyn RowWriter>,
    },
}

/// Writes rows in some format.
pub trait RowWriter: Debug + Send + Sync {
    /// Writes all `rows` of a relation.
    ///
    /// # Errors
    /// Those of `out`.
    fn write(&self, rows: &Table, framing: Framing, out: &mut dyn Write) -> io::Result<()>;

    /// The names of the columns, and `rows` as the cells of a database.
    ///
    /// # Errors
    /// If a value has no such form.
    fn tabulate(&self, rows: &Table) -> io::Result<(Vec<String>, Table)>;
}

/// Where rows are going, which decides what stands around them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// To a file of their own.
    File,
    /// To standard output, as the program has asked.
    Standard,
    /// To standard output, because the user has sent every result there.
    Redirected,
}
