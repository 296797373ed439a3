//! SQLite databases.
//!
//! A user's text reaches a statement only as a bound value or a [`quoted`] name, except for a query
//! that they wrote themselves. That runs on a connection which can neither write nor attach.

mod read;
mod write;

use std::path::Path;
use std::time::Duration;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use tidelog_engine::FileProblem;

pub use self::read::{Sqlite, tables, tables_read};
pub use self::write::write;

/// How long another program's lock is waited for.
const PATIENCE: Duration = Duration::from_secs(5);

/// Where Soufflé keeps the symbols of its views. Each view `r` has its numbers in a table `_r`.
const SYMBOL_TABLE: &str = "__SymbolTable";

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// Opens the database at `path`, with the `parameters` of a URI.
fn connect(path: &Path, access: OpenFlags, parameters: &str) -> rusqlite::Result<Connection> {
    let invalid = |_| rusqlite::Error::InvalidPath(path.to_owned());
    let absolute = std::path::absolute(path).map_err(invalid)?;
    let escaped = absolute.as_os_str().as_encoded_bytes().iter().map(|&byte| match byte {
        b'/' => "/".to_owned(),
        _ => format!("%{byte:02X}"),
    });
    let uri = format!("file:{}?{parameters}", String::from_iter(escaped));
    let flags = access | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(uri, flags)?;
    connection.busy_timeout(PATIENCE)?;
    connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, true)?;
    connection.execute_batch("PRAGMA cell_size_check = ON")?;
    Ok(connection)
}

/// A table or a view.
struct Entry {
    name: String,
    is_view: bool,
    /// Whether it only serves another, as the tables of a full-text index or of Soufflé's views do.
    is_auxiliary: bool,
}

/// In the order of their names.
fn entries(connection: &Connection) -> rusqlite::Result<Vec<Entry>> {
    let mut statement = connection
        .prepare("SELECT name, type FROM pragma_table_list WHERE schema = 'main' ORDER BY name")?;
    let all = statement.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let all: Vec<(String, String)> = all.collect::<Result<_, _>>()?;
    let has = |wanted: &str, kind: &str| all.iter().any(|it| it.0 == wanted && it.1 == kind);
    let serves_view = |name: &str| {
        let is_numbers =
            || name.strip_prefix('_').is_some_and(|it| has(it, "view") || has(it, "table"));
        has(SYMBOL_TABLE, "table") && (name == SYMBOL_TABLE || is_numbers())
    };
    let entry = |(name, kind): &(String, String)| Entry {
        name: name.clone(),
        is_view: kind == "view",
        is_auxiliary: kind == "shadow" || name.starts_with("sqlite_") || serves_view(name),
    };
    Ok(all.iter().map(entry).collect())
}

/// What a column's declared type makes SQLite do to the values that are stored in it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Affinity {
    Integer,
    Text,
    None,
    Real,
    Numeric,
}

impl Affinity {
    /// By SQLite's own rules, which look for these words in this order.
    fn of(declared: &str) -> Self {
        match () {
            () if mentions(declared, &["INT"]) => Self::Integer,
            () if mentions(declared, &["CHAR", "CLOB", "TEXT"]) => Self::Text,
            () if mentions(declared, &["BLOB"]) || declared.is_empty() => Self::None,
            () if mentions(declared, &["REAL", "FLOA", "DOUB"]) => Self::Real,
            () => Self::Numeric,
        }
    }
}

fn mentions(declared: &str, words: &[&str]) -> bool {
    words.iter().any(|word| declared.to_ascii_uppercase().contains(word))
}

fn explain(error: &rusqlite::Error) -> String {
    match (error.sqlite_error_code(), error) {
        (Some(ErrorCode::NotADatabase), _) => {
            "the file is no SQLite database, or it is encrypted".into()
        }
        (Some(ErrorCode::DatabaseCorrupt), _) => format!("the database is damaged ({error})"),
        (Some(ErrorCode::DatabaseBusy), _) => "another program keeps the database locked".into(),
        _ if error.sqlite_error().is_some_and(|it| it.extended_code.get() == rusqlite::ffi::SQLITE_READONLY_ROLLBACK) => {
            "a write to the database was cut short; opening it once with `sqlite3`, or writing to it, takes that back".into()
        }
        (_, rusqlite::Error::SqlInputError { msg, .. }) => format!("SQLite says: {msg}"),
        _ => format!("SQLite says: {error}"),
    }
}

fn misread(error: rusqlite::Error) -> FileProblem {
    FileProblem::Misread(explain(&error))
}
