//! Matrix Market: a banner, comments, a line of sizes, and then the entries.
//!
//! Each entry is a record `row, column, value`, counted from 1. A symmetric matrix stores one
//! triangle, and gives the entries of both.

use super::{Emit, Grammar, Heading, misread, words};
use crate::Type;
use crate::files::error::FileProblem;
use crate::files::findings::Guess;

const ROW: (&str, Option<Type>) = ("row", Some(Type::I64));
const COLUMN: (&str, Option<Type>) = ("column", Some(Type::I64));
const PATTERN: Heading = Heading::of(&[ROW, COLUMN]);
const INTEGER: Heading = Heading::of(&[ROW, COLUMN, ("value", None)]);
const REAL: Heading = Heading::of(&[ROW, COLUMN, ("value", Some(Type::F64))]);
const COMPLEX: Heading =
    Heading::of(&[ROW, COLUMN, ("real", Some(Type::F64)), ("imaginary", Some(Type::F64))]);

/// Some collections of graphs write the banner with a single `%`.
pub(in crate::files) fn has_banner(head: &str) -> bool {
    let first = head.split_ascii_whitespace().next().unwrap_or_default();
    first.starts_with('%') && first.trim_start_matches('%').eq_ignore_ascii_case("MatrixMarket")
}

/// Whether `head` starts with comments or with a line of sizes.
pub(in crate::files) fn could_be(head: &str) -> bool {
    head.starts_with('%') || head.lines().next().is_some_and(|it| it.split(' ').count() == 3)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Symmetry {
    General,
    Symmetric,
    SkewSymmetric,
    Hermitian,
}

#[derive(Clone, Copy)]
struct Banner {
    /// Whether every entry is listed, column by column and without its place.
    is_array: bool,
    heading: Heading,
    symmetry: Symmetry,
}

#[derive(Clone, Copy)]
struct Sizes {
    rows: u64,
    columns: u64,
    entries: u128,
}

#[derive(Default)]
pub(super) struct MatrixMarket {
    banner: Option<Banner>,
    sizes: Option<Sizes>,
    entries: u128,
    /// The row and column of an array's next entry.
    next: (u64, u64),
}

impl Banner {
    fn parse(line: &str) -> Result<Self, FileProblem> {
        let line = line.to_ascii_lowercase();
        let (true, &[_, "matrix", layout, field, symmetry]) =
            (has_banner(&line), &words(&line)[..])
        else {
            return misread(
                "expected a banner such as `%%MatrixMarket matrix coordinate real general`; \
                 without one, give the options `format = \"spaces\"` and `skip`",
            );
        };
        let unknown = |word| misread(format!("the banner has the unknown word {word:?}"));
        let is_array = match layout {
            "array" => true,
            "coordinate" => false,
            other => return unknown(other),
        };
        let heading = match field {
            "pattern" if !is_array => PATTERN,
            "integer" | "unsigned-integer" => INTEGER,
            "real" | "double" => REAL,
            "complex" => COMPLEX,
            other => return unknown(other),
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            "symmetric" => Symmetry::Symmetric,
            "skew-symmetric" => Symmetry::SkewSymmetric,
            "hermitian" => Symmetry::Hermitian,
            other => return unknown(other),
        };
        Ok(Self { is_array, heading, symmetry })
    }

    fn sizes(self, line: &str) -> Result<Sizes, FileProblem> {
        let numbers: Option<Vec<u64>> = words(line).iter().map(|it| it.parse().ok()).collect();
        let (rows, columns, entries) = match (numbers.as_deref(), self.is_array) {
            (Some(&[rows, columns, entries]), false) => (rows, columns, entries.into()),
            (Some(&[rows, columns]), true) => {
                let all = u128::from(rows) * u128::from(columns);
                let below_diagonal = all.saturating_sub(rows.into()) / 2;
                match self.symmetry {
                    Symmetry::General => (rows, columns, all),
                    Symmetry::SkewSymmetric => (rows, columns, below_diagonal),
                    _ => (rows, columns, all - below_diagonal),
                }
            }
            (_, true) => return misread("expected the numbers of rows and columns"),
            (_, false) => return misread("expected the numbers of rows, columns and entries"),
        };
        if self.symmetry != Symmetry::General && rows != columns {
            return misread("a matrix with a symmetry must be square");
        }
        Ok(Sizes { rows, columns, entries })
    }

    /// The first row that an array lists in `column`.
    fn first_row(self, column: u64) -> u64 {
        match self.symmetry {
            Symmetry::General => 1,
            Symmetry::SkewSymmetric => column + 1,
            _ => column,
        }
    }

    /// Emits `entry`, and its mirror image if it has one.
    fn emit(self, entry: &[&str], sizes: Sizes, emit: &mut Emit<'_>) -> Result<(), FileProblem> {
        let (expected, found) = (self.heading.fields.len(), entry.len());
        if found != expected {
            let place = if self.is_array { 2 } else { 0 };
            return Err(FileProblem::FieldCount {
                expected: expected - place,
                found: found - place,
            });
        }
        let index = |text: &str, most| text.parse().ok().filter(|it| (1..=most).contains(it));
        let Sizes { rows, columns, .. } = sizes;
        let (Some(row), Some(column)) = (index(entry[0], rows), index(entry[1], columns)) else {
            let place = format!("({}, {})", entry[0], entry[1]);
            return misread(format!("{place} is no place in a matrix of {rows} by {columns}"));
        };
        emit(self.heading, entry)?;
        let first_negated = match self.symmetry {
            _ if row == column => return Ok(()),
            Symmetry::General => return Ok(()),
            Symmetry::Symmetric => entry.len(),
            Symmetry::SkewSymmetric => 2,
            Symmetry::Hermitian => entry.len().min(3),
        };
        let negated = Vec::from_iter(entry[first_negated..].iter().map(|it| negated(it)));
        let mut mirror = smallvec::SmallVec::<[&str; 4]>::from_slice(&entry[..first_negated]);
        mirror.swap(0, 1);
        mirror.extend(negated.iter().map(String::as_str));
        emit(self.heading, &mirror)
    }
}

fn negated(number: &str) -> String {
    match number.strip_prefix('-') {
        Some(magnitude) => magnitude.to_owned(),
        None if number == "0" => number.to_owned(),
        None => format!("-{}", number.trim_start_matches('+')),
    }
}

impl Grammar for MatrixMarket {
    fn line(&mut self, line: &str, emit: &mut Emit<'_>) -> Result<(), FileProblem> {
        let Some(banner) = self.banner else {
            self.banner = Some(Banner::parse(line)?);
            return Ok(());
        };
        if line.starts_with('%') {
            return Ok(());
        }
        let Some(sizes) = self.sizes else {
            (self.sizes, self.next) = (Some(banner.sizes(line)?), (banner.first_row(1), 1));
            return Ok(());
        };
        if self.entries == sizes.entries {
            return misread(format!("the line of sizes announces only {} entries", sizes.entries));
        }
        self.entries += 1;
        if !banner.is_array {
            return banner.emit(&words(line), sizes, emit);
        }
        let (row, column) = self.next;
        self.next = match row < sizes.rows {
            true => (row + 1, column),
            false => (banner.first_row(column + 1), column + 1),
        };
        let place = [row.to_string(), column.to_string()];
        let mut entry = words(line);
        entry.insert_many(0, place.iter().map(String::as_str));
        banner.emit(&entry, sizes, emit)
    }

    fn finish(&self) -> Result<(Heading, Vec<Guess>), FileProblem> {
        match self.banner.zip(self.sizes) {
            Some((banner, sizes)) if sizes.entries == self.entries => Ok((banner.heading, vec![])),
            Some((_, Sizes { entries, .. })) => misread(format!(
                "the file ends after {} of the {entries} entries that it announces",
                self.entries
            )),
            None => misread("the file ends before its line of sizes"),
        }
    }
}
