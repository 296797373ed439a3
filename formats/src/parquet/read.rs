//! Opening a file, and cutting its rows into pieces for several threads.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use itertools::Itertools;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use tidelog_engine::{
    Batch, BinaryFormat, FileKind, FileProblem, StoredField, StoredTable, TableRequest, Type,
    has_memory_for,
};

use super::column::Column;
use super::meaning::Meaning;
use crate::panics;

/// The cells of so many rows stay in the cache until they have been packed.
const BATCH_ROWS: usize = 2048;
/// Fewer rows are not worth decoding a dictionary and a page twice.
const LEAST_PIECE_ROWS: usize = 1 << 16;
const PAGE_HEADER_BYTES: usize = 512;

#[derive(Debug)]
pub struct Parquet;

impl BinaryFormat for Parquet {
    fn kind(&self) -> FileKind {
        FileKind::Parquet
    }

    fn open(&self, request: TableRequest<'_>) -> Result<Box<dyn StoredTable>, FileProblem> {
        let (file, length) = (request.file.try_clone()?.into(), request.file.metadata()?.len());
        decoding(|| {
            let file = SerializedFileReader::new(SharedFile { file, length, position: 0 })?;
            let leaves = file.metadata().file_metadata().schema_descr().columns();
            let roots = leaves.iter().counts_by(|it| &it.path().parts()[0]);
            let fields =
                leaves.iter().map(|it| field(it, roots[&it.path().parts()[0]] == 1)).collect();
            let sizes =
                file.metadata().row_groups().iter().map(|it| usize::try_from(it.num_rows()));
            let sizes: Vec<usize> = sizes.try_collect()?;
            let total = sizes.iter().try_fold(0usize, |sum, &it| sum.checked_add(it));
            if total != file.metadata().file_metadata().num_rows().try_into().ok() {
                return Err(ParquetError::General("its numbers of rows do not add up".into()));
            }
            let pieces = pieces(&sizes, request.reader.workers.get());
            Ok(Box::new(Opened { file, fields, pieces }) as Box<dyn StoredTable>)
        })
    }
}

fn decoding<T>(decode: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, FileProblem> {
    let reason = match panics::caught(decode) {
        Some(Ok(decoded)) => return Ok(decoded),
        Some(Err(ParquetError::General(reason) | ParquetError::EOF(reason))) => reason,
        Some(Err(error)) => error.to_string(),
        None => "its sizes do not add up".to_owned(),
    };
    Err(FileProblem::Misread(format!("the file is damaged, or is no Parquet file: {reason}")))
}

/// The fields of a struct are fields in themselves, with names such as `address.city`. A list is its JSON.
fn field(leaf: &ColumnDescriptor, is_alone: bool) -> StoredField {
    let is_list = leaf.max_rep_level() > 0;
    let name =
        if is_list && is_alone { leaf.path().parts()[0].clone() } else { leaf.path().string() };
    let (ty, is_certain) = if is_list { (Type::String, true) } else { Meaning::of(leaf).ty() };
    StoredField { name, ty, is_certain }
}

/// Some rows of one row group.
struct Piece {
    group: usize,
    /// How many rows the earlier groups have.
    rows_before: usize,
    rows: Range<usize>,
}

/// A row group is one piece, unless it holds more than one thread's share of the rows.
fn pieces(sizes: &[usize], workers: usize) -> Vec<Piece> {
    let share = sizes.iter().sum::<usize>().div_ceil(workers).max(LEAST_PIECE_ROWS);
    let (mut pieces, mut rows_before) = (Vec::new(), 0);
    for (group, &size) in sizes.iter().enumerate().filter(|&(_, &size)| size > 0) {
        let step = size.div_ceil(size.div_ceil(share));
        let piece =
            |start: usize| Piece { group, rows_before, rows: start..size.min(start + step) };
        pieces.extend((0..size).step_by(step).map(piece));
        rows_before += size;
    }
    pieces
}

struct Opened {
    file: SerializedFileReader<SharedFile>,
    fields: Vec<StoredField>,
    pieces: Vec<Piece>,
}

impl Opened {
    fn column(&self, piece: &Piece, field: usize) -> Result<Column, FileProblem> {
        let chunk = decoding(|| Ok(self.file.metadata().row_group(piece.group).column(field)))?;
        let (name, leaf) = (&self.fields[field].name, chunk.column_descr_ptr());
        let refusal = match chunk.compression() {
            _ if leaf.max_rep_level() > 1 => {
                "holds lists within lists; the option `fields` can leave it out"
            }
            Compression::BROTLI(_) | Compression::LZO => {
                "is compressed with Brotli or LZO; write it with Snappy, Zstandard, gzip or LZ4"
            }
            _ => {
                return decoding(|| {
                    let reader = self.file.get_row_group(piece.group)?.get_column_reader(field)?;
                    Ok(Column::new(reader, &leaf, piece.rows.start))
                });
            }
        };
        Err(FileProblem::Misread(format!("the field {name:?} {refusal}")))
    }
}

impl StoredTable for Opened {
    fn name(&self) -> Option<&str> {
        None
    }

    fn fields(&self) -> &[StoredField] {
        &self.fields
    }

    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn read(
        &self,
        piece: usize,
        fields: &[usize],
        consume: &mut dyn FnMut(Batch<'_>) -> Result<(), FileProblem>,
    ) -> Result<(), FileProblem> {
        let piece = &self.pieces[piece];
        let mut columns: Vec<Column> =
            fields.iter().map(|&field| self.column(piece, field)).try_collect()?;
        for start in piece.rows.clone().step_by(BATCH_ROWS) {
            let rows = BATCH_ROWS.min(piece.rows.end - start);
            let cells: Vec<_> =
                decoding(|| columns.iter_mut().map(|it| it.next_cells(rows)).collect())?;
            consume(Batch { start: piece.rows_before + start, rows, columns: &cells })?;
        }
        Ok(())
    }
}

/// A file with a position of its own. The library's reader of files moves one that all threads share.
#[derive(Clone)]
struct SharedFile {
    file: Arc<File>,
    length: u64,
    position: u64,
}

impl Read for SharedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let read_at = std::os::unix::fs::FileExt::read_at;
        #[cfg(windows)]
        let read_at = std::os::windows::fs::FileExt::seek_read;
        let count = read_at(self.file.as_ref(), buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Length for SharedFile {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for SharedFile {
    type T = BufReader<Self>;

    fn get_read(&self, position: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::with_capacity(PAGE_HEADER_BYTES, Self { position, ..self.clone() }))
    }

    fn get_bytes(&self, position: u64, length: usize) -> Result<Bytes, ParquetError> {
        // A refusal of memory is remembered, and becomes the error in the place of this one.
        if position.saturating_add(length as u64) > self.length || !has_memory_for(length) {
            return Err(ParquetError::EOF("a part of it lies beyond its end".into()));
        }
        let mut bytes = vec![0; length];
        Self { position, ..self.clone() }.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
