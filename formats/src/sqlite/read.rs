//! Reading a table, a view or the result of a query.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use rusqlite::hooks::{AuthAction, AuthContext, Authorization};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags, Statement};
use tidelog_engine::{
    Batch, BinaryFormat, Cells, FactFile, FactReader, FileKind, FilePart, FileProblem, Limit,
    RelationName, StoredField, StoredTable, TableRequest, Type, Value,
};

use super::{Affinity, connect, entries, mentions, misread, quoted};
use crate::{panics, strings};

const BATCH_ROWS: usize = 1024;
/// A batch ends early once its texts are this long, so that the limit on memory is looked at.
const BATCH_BYTES: usize = 1 << 20;
/// How many of SQLite's instructions run between two looks at the limits.
const PROGRESS_STEPS: i32 = 20_000;
/// Those that SQLite's own virtual tables use, and those that only describe a table.
const HARMLESS_PRAGMAS: [&str; 5] =
    ["data_version", "page_size", "table_info", "table_list", "table_xinfo"];

#[derive(Debug)]
pub struct Sqlite;

impl BinaryFormat for Sqlite {
    fn kind(&self) -> FileKind {
        FileKind::Sqlite
    }

    fn open(&self, request: TableRequest<'_>) -> Result<Box<dyn StoredTable>, FileProblem> {
        let mut selection = Selection::new(request.path, request.part, request.relation)?;
        let watch = Watch { reader: request.reader.clone(), started: Instant::now() };
        watch.apply(&mut selection.connection).map_err(misread)?;
        let fields = fields(&selection.prepare()?)?;
        Ok(Box::new(Opened {
            name: selection.table.clone(),
            fields,
            watch,
            selection: selection.into(),
        }))
    }
}

pub fn tables(path: &Path) -> Result<Vec<String>, FileProblem> {
    let all = entries(&connect_read_only(path)?).map_err(misread)?;
    Ok(all.into_iter().filter(|it| !it.is_auxiliary).map(|it| it.name).collect())
}

pub fn tables_read(path: &Path, file: &FactFile) -> Result<Vec<String>, FileProblem> {
    let selection = Selection::new(path, file.part.as_ref(), file.subject())?;
    selection.prepare()?;
    let read = selection.tables_read.lock().unwrap_or_else(PoisonError::into_inner);
    Ok(selection.table.iter().chain(&*read).cloned().collect())
}

/// A database that keeps a write-ahead log, and has none now, is all in its file. Opening that as
/// immutable leaves no new files beside it, and works in a folder that cannot be written.
fn connect_read_only(path: &Path) -> Result<Connection, FileProblem> {
    const READ_VERSION_OFFSET: usize = 19;
    const KEEPS_LOG: u8 = 2;
    let mut header = [0; READ_VERSION_OFFSET + 1];
    let keeps_log = File::open(path)?.read_exact(&mut header).is_ok()
        && header[READ_VERSION_OFFSET] == KEEPS_LOG;
    let mut log = path.canonicalize()?.into_os_string();
    log.push("-wal");
    let parameters = if keeps_log && !Path::new(&log).exists() { "immutable=1" } else { "" };
    let connection =
        connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY, parameters).map_err(misread)?;
    connection.execute_batch("PRAGMA query_only = ON").map_err(misread)?;
    Ok(connection)
}

/// A database, and the query that gives the wanted rows.
struct Selection {
    connection: Connection,
    query: String,
    /// The table or view, unless the user wrote the query.
    table: Option<String>,
    /// Those that the query has been seen to read.
    tables_read: Arc<Mutex<Vec<String>>>,
}

impl Selection {
    fn new(
        path: &Path,
        part: Option<&FilePart>,
        relation: RelationName,
    ) -> Result<Self, FileProblem> {
        let mut connection = connect_read_only(path)?;
        let whole = |wanted| -> Result<_, FileProblem> {
            let table = choose_table(&connection, wanted, relation)?;
            Ok((format!("SELECT * FROM {}", quoted(&table)), Some(table)))
        };
        let (query, table) = match part {
            Some(FilePart::Query(query)) => (query.clone(), None),
            Some(FilePart::Table(name)) => whole(Some(name))?,
            None => whole(None)?,
        };
        let tables_read = Arc::<Mutex<Vec<String>>>::default();
        let noted = Arc::clone(&tables_read);
        let authorize = move |context: AuthContext<'_>| match context.action {
            AuthAction::Attach { .. } | AuthAction::Detach { .. } => Authorization::Deny,
            AuthAction::Pragma { pragma_name, .. } if !HARMLESS_PRAGMAS.contains(&pragma_name) => {
                Authorization::Deny
            }
            AuthAction::Read { table_name, .. } => {
                let mut noted = noted.lock().unwrap_or_else(PoisonError::into_inner);
                if !noted.iter().any(|it| it == table_name) {
                    noted.push(table_name.to_owned());
                }
                Authorization::Allow
            }
            _ => Authorization::Allow,
        };
        connection.authorizer(Some(authorize)).map_err(misread)?;
        Ok(Self { connection, query, table, tables_read })
    }

    fn prepare(&self) -> Result<Statement<'_>, FileProblem> {
        // The library denies access to a column whose name is not UTF-8, by way of a panic.
        match panics::caught(|| self.connection.prepare(&self.query)).ok_or_else(not_utf8)? {
            Ok(statement) if statement.column_count() > 0 && statement.readonly() => Ok(statement),
            Err(error)
                if !matches!(error, rusqlite::Error::MultipleStatement)
                    && error.sqlite_error_code()
                        != Some(ErrorCode::AuthorizationForStatementDenied) =>
            {
                Err(misread(error))
            }
            _ if self.table.is_some() => Err(not_utf8()),
            _ => Err(FileProblem::Misread(
                "a query must be one `SELECT`, which only reads this database".into(),
            )),
        }
    }
}

/// The table that is `wanted`, or else that of the relation's name, or else the only one.
fn choose_table(
    connection: &Connection,
    wanted: Option<&String>,
    relation: RelationName,
) -> Result<String, FileProblem> {
    let all = entries(connection).map_err(misread)?;
    let name = wanted.map_or(relation.as_str(), String::as_str);
    if let Some(found) = all.iter().find(|it| it.name.eq_ignore_ascii_case(name)) {
        return Ok(found.name.clone());
    }
    let mut names = Vec::from_iter(all.into_iter().filter(|it| !it.is_auxiliary).map(|it| it.name));
    match (wanted, names.len()) {
        (None, 1) => Ok(names.remove(0)),
        _ => Err(FileProblem::Table { wanted: wanted.cloned(), names }),
    }
}

fn fields(statement: &Statement<'_>) -> Result<Vec<StoredField>, FileProblem> {
    panics::caught(|| statement.columns().map(|it| field(&it)).collect()).ok_or_else(not_utf8)
}

fn not_utf8() -> FileProblem {
    FileProblem::Misread("the name or the type of a column is not UTF-8".into())
}

/// Any column may hold values of any type, so only text is sure to hold them all.
fn field(column: &rusqlite::Column<'_>) -> StoredField {
    let declared = column.decl_type().unwrap_or_default();
    let ty = match Affinity::of(declared) {
        Affinity::Integer => Type::I64,
        Affinity::Real => Type::F64,
        Affinity::Numeric if mentions(declared, &["BOOL"]) => Type::Bool,
        Affinity::Numeric if mentions(declared, &["DATE", "TIMESTAMP"]) => Type::DateTime,
        Affinity::Numeric if mentions(declared, &["DEC", "NUM"]) => Type::F64,
        _ => Type::String,
    };
    StoredField {
        name: column.name().to_owned(),
        ty,
        is_certain: Affinity::of(declared) == Affinity::Text,
    }
}

/// The limits that stop a query, even one that yields no row.
#[derive(Clone)]
struct Watch {
    reader: FactReader,
    started: Instant,
}

impl Watch {
    fn apply(&self, connection: &mut Connection) -> rusqlite::Result<()> {
        // A value is copied a few times on its way into a row.
        let longest = self.reader.max_memory.and_then(|limit| (limit / 4).try_into().ok());
        connection
            .set_limit(rusqlite::limits::Limit::SQLITE_LIMIT_LENGTH, longest.unwrap_or(i32::MAX))?;
        let watch = self.clone();
        connection.progress_handler(PROGRESS_STEPS, Some(move || watch.check().is_err()))
    }

    fn check(&self) -> Result<(), FileProblem> {
        match self.reader.max_time.filter(|&limit| self.started.elapsed() > limit) {
            Some(limit) => Err(FileProblem::Limit(Limit::Time(limit))),
            None => self.reader.unless_stopped(),
        }
    }
}

struct Opened {
    name: Option<String>,
    fields: Vec<StoredField>,
    watch: Watch,
    selection: Mutex<Selection>,
}

impl StoredTable for Opened {
    fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    fn fields(&self) -> &[StoredField] {
        &self.fields
    }

    fn pieces(&self) -> usize {
        1
    }

    fn read(
        &self,
        _: usize,
        fields: &[usize],
        consume: &mut dyn FnMut(Batch<'_>) -> Result<(), FileProblem>,
    ) -> Result<(), FileProblem> {
        let failed = |error| self.watch.check().err().unwrap_or_else(|| misread(error));
        let selection = self.selection.lock().unwrap_or_else(PoisonError::into_inner);
        let mut statement = selection.prepare()?;
        let (mut results, mut start, mut has_more) =
            (statement.query([]).map_err(failed)?, 0, true);
        while has_more {
            let (mut columns, mut rows, mut length) = (vec![Vec::new(); fields.len()], 0, 0);
            while rows < BATCH_ROWS && length < BATCH_BYTES {
                let Some(row) = results.next().map_err(failed)? else {
                    has_more = false;
                    break;
                };
                for (&field, column) in fields.iter().zip(&mut columns) {
                    let cell = row.get_ref(field).map_err(failed)?;
                    length += cell.as_bytes().map_or(0, <[u8]>::len);
                    column.push(value(cell));
                }
                rows += 1;
            }
            consume(Batch {
                start,
                rows,
                columns: &Vec::from_iter(columns.into_iter().map(Cells::Values)),
            })?;
            start += rows;
        }
        Ok(())
    }
}

fn value(cell: ValueRef<'_>) -> Option<Value> {
    match cell {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(Value::I64(number)),
        ValueRef::Real(number) => Value::f64(number),
        ValueRef::Text(text) => Some(Value::String(strings::text(text))),
        ValueRef::Blob(blob) => Some(Value::String(strings::blob(blob))),
    }
}
