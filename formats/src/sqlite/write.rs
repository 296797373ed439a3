//! Replacing one table of a database, in one transaction, and leaving all else in it as it is.

use std::io;
use std::path::Path;

use itertools::Itertools;
use rusqlite::config::DbConfig;
use rusqlite::types::Value as Stored;
use rusqlite::{Connection, OpenFlags, TransactionBehavior, params_from_iter};
use tidelog_engine::{FileError, FileProblem, Monitor, Type, Value, build_atomically};

use super::{Affinity, connect, entries, explain, quoted};
use crate::NamedRows;

pub fn write(path: &Path, rows: NamedRows<'_>, monitor: &Monitor) -> Result<(), FileError> {
    let write =
        |path: &Path, settings| write_table(path, settings, rows, monitor).map_err(io::Error::from);
    match path.metadata() {
        Ok(old) if !old.is_file() => Err(io::Error::other("a database must be a file on disk")),
        Ok(old) if old.permissions().readonly() => Err(io::ErrorKind::PermissionDenied.into()),
        Ok(old) if old.len() > 0 => write(path, ""),
        // A new database takes its place only once it is complete, so it needs no journal.
        _ => {
            let settings = "PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF";
            return build_atomically(path, monitor, |_, draft| write(draft, settings));
        }
    }
    .map_err(|error| match monitor.is_cancelled() {
        true => FileError::new(path, FileProblem::Cancelled),
        false => FileError::new(path, FileProblem::Unwritable(error)),
    })
}

enum Failure {
    Sqlite(rusqlite::Error),
    View(String),
    Cancelled,
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        Self::Sqlite(error)
    }
}

impl From<Failure> for io::Error {
    fn from(failure: Failure) -> Self {
        Self::other(match failure {
            Failure::Sqlite(error) => explain(&error),
            Failure::View(name) => format!("{name:?} is a view, whose definition would be lost"),
            Failure::Cancelled => "cancelled".to_owned(),
        })
    }
}

fn write_table(
    path: &Path,
    settings: &str,
    rows: NamedRows<'_>,
    monitor: &Monitor,
) -> Result<(), Failure> {
    let mut connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE, "")?;
    connection.execute_batch(settings)?;
    // Either could carry the removal of the old rows over to other tables.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_FKEY, false)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    let storages = Storage::of_columns(rows);
    make_empty_table(&transaction, rows, &storages)?;
    // A table's own clause on conflicts could drop rows without a word.
    let marks = storages.iter().map(|_| "?").format(", ");
    let mut insert = transaction
        .prepare(&format!("INSERT OR ABORT INTO {} VALUES ({marks})", quoted(rows.name)))?;
    for row in rows.table.rows() {
        if monitor.is_cancelled() {
            return Err(Failure::Cancelled);
        }
        insert.execute(params_from_iter(
            row.iter().zip(&storages).map(|(value, it)| it.store(value)),
        ))?;
    }
    drop(insert);
    Ok(transaction.commit()?)
}

/// A table that has the right columns is only emptied, so that it keeps its keys and indexes.
fn make_empty_table(
    connection: &Connection,
    rows: NamedRows<'_>,
    storages: &[Storage],
) -> Result<(), Failure> {
    let (all, name) = (entries(connection)?, quoted(rows.name));
    let find = |name: &str| all.iter().find(|it| it.name.eq_ignore_ascii_case(name));
    let is_generated = find(&format!("_{}", rows.name)).is_some_and(|it| it.is_auxiliary);
    let removal = match find(rows.name) {
        None => String::new(),
        Some(old) if old.is_view && is_generated => format!("DROP VIEW {name};"),
        Some(old) if old.is_view => return Err(Failure::View(old.name.clone())),
        Some(_) if has_same_columns(connection, rows, storages)? => {
            return Ok(connection.execute_batch(&format!("DELETE FROM {name}"))?);
        }
        Some(_) => format!("DROP TABLE {name};"),
    };
    let column =
        |(name, storage): (String, &Storage)| format!("{} {}", quoted(&name), storage.declared());
    let columns = rows.column_names().into_iter().zip(storages).map(column).join(", ");
    Ok(connection.execute_batch(&format!("{removal} CREATE TABLE {name} ({columns})"))?)
}

fn has_same_columns(
    connection: &Connection,
    rows: NamedRows<'_>,
    storages: &[Storage],
) -> rusqlite::Result<bool> {
    let mut statement = connection.prepare("SELECT name, type FROM pragma_table_info(?)")?;
    let old = statement.query_map([rows.name], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let old: Vec<(String, String)> = old.try_collect()?;
    let is_same =
        |((name, declared), (own, storage)): (&(String, String), (&Option<String>, &Storage))| {
            own.as_ref().is_none_or(|it| it.eq_ignore_ascii_case(name))
                && storage.survives(Affinity::of(declared))
        };
    Ok(old.len() == storages.len()
        && old.iter().zip(rows.columns.iter().zip(storages)).all(is_same))
}

/// How the values of one column are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Storage {
    Integer,
    Boolean,
    Real,
    /// Moments that are all at midnight.
    Date,
    Timestamp,
    Text,
    /// Each in its own way.
    Mixed,
}

impl Storage {
    /// SQLite would round an integer beyond 64 bits, so a column that has one holds text.
    fn of_columns(rows: NamedRows<'_>) -> Vec<Self> {
        const NANOS_PER_DAY: i128 = 86_400_000_000_000;
        let all = |at: usize, test: fn(&Value) -> bool| rows.table.rows().all(|row| test(&row[at]));
        let is_midnight =
            |it: &Value| matches!(it, Value::DateTime(it) if it.unix_nanos() % NANOS_PER_DAY == 0);
        let storage = |(at, &ty): (usize, &Type)| match ty {
            Type::U64 | Type::Usize | Type::I128 | Type::U128
                if !all(at, |it| integer(it).is_some()) =>
            {
                Self::Text
            }
            Type::Bool => Self::Boolean,
            Type::DateTime if all(at, is_midnight) => Self::Date,
            Type::DateTime => Self::Timestamp,
            Type::Any => Self::Mixed,
            _ if ty.is_integer() => Self::Integer,
            _ if ty.is_float() => Self::Real,
            _ => Self::Text,
        };
        rows.table.types().iter().enumerate().map(storage).collect()
    }

    fn declared(self) -> &'static str {
        match self {
            Self::Integer => "INTEGER",
            Self::Boolean => "BOOLEAN",
            Self::Real => "REAL",
            Self::Date => "DATE",
            Self::Timestamp => "TIMESTAMP",
            Self::Text => "TEXT",
            Self::Mixed => "",
        }
    }

    /// Whether such values stay what they are in a column of this `affinity`.
    fn survives(self, affinity: Affinity) -> bool {
        match (self, affinity) {
            (Self::Date | Self::Timestamp, _)
            | (_, Affinity::None)
            | (Self::Text, Affinity::Text) => true,
            (Self::Integer | Self::Boolean, _) => {
                matches!(affinity, Affinity::Integer | Affinity::Numeric)
            }
            (Self::Real, _) => matches!(affinity, Affinity::Real | Affinity::Numeric),
            _ => false,
        }
    }

    fn store(self, value: &Value) -> Stored {
        let stored = match (self, value) {
            (Self::Text, _) => None,
            (Self::Boolean, Value::Bool(truth)) => Some(Stored::Integer((*truth).into())),
            // SQLite's functions of dates do not take the name of a zone.
            (Self::Date, _) => value.plain_text().split(' ').next().map(|it| it.to_owned().into()),
            (Self::Timestamp, _) => {
                value.plain_text().strip_suffix(" UTC").map(|it| it.to_owned().into())
            }
            (_, Value::F64(number)) => Some(Stored::Real(number.0)),
            // By way of its text, so that 0.1 does not become 0.10000000149.
            (_, Value::F32(_)) => value.plain_text().parse().ok().map(Stored::Real),
            _ => integer(value).map(Stored::Integer),
        };
        stored.unwrap_or_else(|| Stored::Text(value.plain_text().into()))
    }
}

fn integer(value: &Value) -> Option<i64> {
    value.as_i128()?.try_into().ok()
}
