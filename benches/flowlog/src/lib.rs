//! What FlowLog's library mode leaves to its caller: reading files, and timing edits.
//!
//! Each binary runs in a workload's folder and takes the number of workers.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Seek, SeekFrom};
use std::time::Instant;
use std::{env, thread};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Includes the code that was generated for a program.
#[macro_export]
macro_rules! program {
    ($name:literal) => {
        include!(concat!(env!("OUT_DIR"), "/", $name, ".rs"));
    };
}

fn argument(position: usize, meaning: &str) -> String {
    env::args().nth(position).unwrap_or_else(|| panic!("argument {position} is {meaning}"))
}

pub fn workers() -> usize {
    argument(1, "the number of workers").parse().expect("a number of workers")
}

/// A field or a row of them, in the workloads' files, which hold no quotes and no negative numbers.
pub trait Parse: Send {
    fn parse(rest: &mut &[u8]) -> Self;
}

impl Parse for i32 {
    fn parse(rest: &mut &[u8]) -> Self {
        let mut number = 0;
        while let Some(digit @ b'0'..=b'9') = rest.split_off_first() {
            number = number * 10 + i32::from(digit - b'0');
        }
        number
    }
}

impl Parse for String {
    fn parse(rest: &mut &[u8]) -> Self {
        let field = rest[..].split(|byte| matches!(byte, b',' | b'\r' | b'\n')).next().unwrap();
        *rest = rest.get(field.len() + 1..).unwrap_or_default();
        str::from_utf8(field).expect("UTF-8").to_owned()
    }
}

macro_rules! rows {
    ($(($($field:ident),+)),*) => {$(
        impl<$($field: Parse),+> Parse for ($($field,)+) {
            fn parse(rest: &mut &[u8]) -> Self {
                ($($field::parse(rest),)+)
            }
        }
    )*};
}
rows!((A), (A, B), (A, B, C));

/// Reads a file on as many threads as there are workers, and hands over each thread's rows.
pub fn load<Row: Parse>(path: &str, mut insert: impl FnMut(Vec<Row>)) {
    let (length, pieces) = (fs::metadata(path).expect(path).len(), workers() as u64);
    let cut = |piece| length * piece / pieces;
    thread::scope(|scope| {
        let readers: Vec<_> = (0..pieces)
            .map(|piece| scope.spawn(move || read_lines(path, cut(piece), cut(piece + 1))))
            .collect();
        readers.into_iter().for_each(|reader| insert(reader.join().unwrap()));
    });
}

/// The rows of the lines that begin in `start..end`.
fn read_lines<Row: Parse>(path: &str, mut start: u64, end: u64) -> Vec<Row> {
    let mut file = BufReader::with_capacity(128 << 10, File::open(path).expect(path));
    if start > 0 {
        start = file.seek(SeekFrom::Start(start - 1)).unwrap();
        start += file.skip_until(b'\n').unwrap() as u64;
    }
    let (mut rows, mut line) = (Vec::new(), Vec::new());
    while start < end {
        // Whole lines are parsed where they lie; only one that straddles two reads is copied.
        let buffer = file.fill_buf().unwrap();
        let buffer = &buffer[..buffer.len().min((end - start) as usize)];
        let whole = buffer.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1);
        let mut rest = &buffer[..whole];
        while !rest.is_empty() {
            rows.push(Row::parse(&mut rest));
        }
        file.consume(whole);
        start += whole as u64;
        if start < end {
            line.clear();
            start += file.read_until(b'\n', &mut line).unwrap() as u64;
            rows.push(Row::parse(&mut &line[..]));
        }
    }
    rows
}

/// Prints the time since `started`, then applies and times each edit of the file that the second
/// argument names. `apply` is told whether to insert, and all edits must be of `relation`.
pub fn time_edits<Row: Parse>(started: Instant, relation: &str, mut apply: impl FnMut(bool, Row)) {
    println!("load\t{}", started.elapsed().as_secs_f64());
    for line in fs::read_to_string(argument(2, "a file of edits")).unwrap().lines() {
        let fields = line[1..].strip_prefix(relation).expect("an edit of the changing relation");
        let row = Row::parse(&mut fields.replace(['(', ')', '"', ' '], "").as_bytes());
        let started = Instant::now();
        apply(line.starts_with('+'), row);
        println!("edit\t{}", started.elapsed().as_secs_f64());
    }
}
