//! The `order by` and `limit` that may end a query. They only arrange its answer, so every language has them.

use std::cmp::Ordering;
use std::iter::repeat;
use std::ops::Range;

use itertools::Itertools;
use tidelog_engine::{Column, Table, Value, has_memory_for, within_memory};
use tidelog_frontends::{Diagnostic, Language, TokenKind};
use tidelog_probability::Weighted;

use crate::rows::probability_heading;
use crate::{Error, Provenance, Result};

const EXAMPLE: &str = "write, for example, `city(name, size) order by size desc, name limit 10`";

/// What a query says about its answer, as in `order by size desc, name limit 10`.
pub(super) struct Arrangement<'a> {
    query: &'a str,
    /// The bytes of the query that say it.
    clauses: Range<usize>,
    keys: Vec<Key<'a>>,
    limit: Option<usize>,
    /// If the query is one atom, each of its arguments as written.
    arguments: Vec<&'a str>,
}

struct Key<'a> {
    /// A variable, the name of a column or its number, or the heading of the probabilities.
    column: &'a str,
    is_descending: bool,
}

/// What a [`Key`] stands for.
#[derive(Clone, Copy)]
enum Criterion {
    Column(usize),
    Probability,
}

/// A token, without its kind.
type Word<'a> = (&'a str, Range<usize>);

impl<'a> Arrangement<'a> {
    /// That of `query`, if it has one.
    pub fn of(query: &'a str, language: Language) -> Result<Option<Self>> {
        let tokens = language.tokens(query).into_iter().filter(|it| it.kind != TokenKind::Comment);
        let mut words: Vec<Word<'a>> =
            tokens.map(|it| (&query[it.range.clone()], it.range)).collect();
        words.pop_if(|(word, _)| *word == ".");
        // No language has these words side by side, so `order` and `limit` stay free as names.
        let begins_clause = |pair: &[Word<'_>]| {
            is(pair[0].0, "order") && is(pair[1].0, "by")
                || is(pair[0].0, "limit") && pair[1].0.starts_with(|it: char| it.is_ascii_digit())
        };
        let Some(start) = words.windows(2).position(begins_clause).filter(|&it| it > 0) else {
            return Ok(None);
        };
        let clause = words[start..].iter().map(|it| it.0).collect_vec();
        let (keys, limit) = read(&clause).ok_or_else(|| {
            let written = &query[words[start].1.start..words[words.len() - 1].1.end];
            Error::plain(Diagnostic::error(format!("cannot read `{written}`")).help(EXAMPLE))
        })?;
        let start = start - usize::from(words[start - 1].0 == ",");
        let clauses = words[start].1.start..words[words.len() - 1].1.end;
        Ok(Some(Self { query, clauses, keys, limit, arguments: arguments(&words[..start], query) }))
    }

    /// The query without it.
    pub fn rest(&self) -> String {
        format!(
            "{}{}",
            self.query[..self.clauses.start].trim_end(),
            &self.query[self.clauses.end..]
        )
    }

    /// The `label` of the rest, with these clauses.
    pub fn label(&self, label: &str) -> String {
        format!(
            "{label} {}",
            self.query[self.clauses.clone()].trim_start_matches(',').split_whitespace().format(" ")
        )
    }

    /// Arranges `rows`, which are sorted by value. Rows that tie stay in that order.
    pub fn apply(
        &self,
        Weighted { table: rows, probabilities }: &Weighted,
        columns: &[Column],
        provenance: Provenance,
        max_memory: Option<usize>,
    ) -> Result<Table> {
        let heading = (provenance != Provenance::Unit)
            .then(|| probability_heading(columns.iter().filter_map(|it| it.name.as_deref())));
        let keys = self.keys.iter().map(|key| {
            Ok((self.criterion(key.column, columns, heading.as_deref())?, key.is_descending))
        });
        let keys: Vec<(Criterion, bool)> = keys.collect::<Result<_>>()?;
        let compare = |(a, p): &(Vec<Value>, f64), (b, q): &(Vec<Value>, f64)| {
            let by_keys = keys.iter().map(|&(criterion, is_descending)| {
                let order = match criterion {
                    Criterion::Column(column) => a[column].cmp(&b[column]),
                    Criterion::Probability => p.total_cmp(q),
                };
                if is_descending { order.reverse() } else { order }
            });
            by_keys.fold(Ordering::Equal, Ordering::then).then_with(|| a.cmp(b))
        };
        let count = self.limit.unwrap_or(usize::MAX).min(rows.len());
        let arrange = || {
            let mut arranged = Table::new(rows.types().to_vec());
            let mut keep = |row: Vec<Value>| arranged.push(&row).expect("the same columns");
            let row_bytes = size_of::<(Vec<Value>, f64)>() + columns.len() * size_of::<Value>();
            if keys.is_empty() {
                rows.rows().take(count).for_each(&mut keep);
            } else if has_memory_for((2 * count).min(rows.len()) * row_bytes) {
                let probabilities = probabilities.iter().flatten().copied().chain(repeat(1.0));
                let first = rows.rows().zip(probabilities).k_smallest_relaxed_by(count, compare);
                first.for_each(|(row, _)| keep(row));
            }
            arranged
        };
        within_memory(max_memory, arrange)
            .map_err(|limit| Error::unplaced(tidelog_engine::Error::beyond(limit)))
    }

    /// `heading` is that of the probabilities, if the rows have any.
    fn criterion(&self, key: &str, columns: &[Column], heading: Option<&str>) -> Result<Criterion> {
        let arguments =
            if self.arguments.len() == columns.len() { &self.arguments[..] } else { &[] };
        let by_argument = || arguments.iter().position(|&it| it == key && it != "_");
        let by_name = || columns.iter().position(|it| it.name.as_deref() == Some(key));
        let found = match key.parse::<usize>() {
            Ok(number) => number.checked_sub(1).filter(|&it| it < columns.len()),
            Err(_) => by_argument().or_else(by_name),
        };
        let by_probability = (heading == Some(key)).then_some(Criterion::Probability);
        found.map(Criterion::Column).or(by_probability).ok_or_else(|| {
            let variables =
                arguments.iter().copied().filter(|it| it.chars().all(char::is_alphabetic));
            let names = columns.iter().filter_map(|it| it.name.as_deref());
            let names = variables.chain(names).chain(heading).unique();
            let choices = names
                .map(|it| format!("`{it}`"))
                .chain([format!("a number from 1 to {}", columns.len())]);
            let error = Diagnostic::error(format!("the answer has no column `{key}` to order by"));
            Error::plain(error.help(format!("the choices are: {}", choices.format(", "))))
        })
    }
}

fn is(word: &str, keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword)
}

fn read<'a>(words: &[&'a str]) -> Option<(Vec<Key<'a>>, Option<usize>)> {
    let (order, limit) = match words {
        [order @ .., limit, count]
            if is(limit, "limit") && count.starts_with(|it: char| it.is_ascii_digit()) =>
        {
            (order, Some(count.parse().ok()?))
        }
        _ => (words, None),
    };
    let key = |words: &[&'a str]| match *words {
        [column] => Some(Key { column, is_descending: false }),
        [column, way] if is(way, "asc") || is(way, "desc") => {
            Some(Key { column, is_descending: is(way, "desc") })
        }
        _ => None,
    };
    let keys = match order {
        [] => Vec::new(),
        [order, by, keys @ ..] if is(order, "order") && is(by, "by") => {
            keys.split(|&it| it == ",").map(key).collect::<Option<_>>()?
        }
        _ => return None,
    };
    Some((keys, limit))
}

/// The arguments of the atom that is all of `words`, or none if they are something else.
fn arguments<'a>(words: &[Word<'a>], query: &'a str) -> Vec<&'a str> {
    let Some(opener) = words.iter().position(|it| it.0 == "(") else { return Vec::new() };
    let (mut arguments, mut depth, mut start) = (Vec::new(), 0, words[opener].1.end);
    for (position, (word, place)) in words.iter().enumerate().skip(opener + 1) {
        match *word {
            "(" | "[" => depth += 1,
            ")" | "]" if depth > 0 => depth -= 1,
            ")" if position + 1 < words.len() => return Vec::new(),
            "," | ")" if depth == 0 => {
                arguments.push(query[start..place.start].trim());
                start = place.end;
            }
            _ => {}
        }
    }
    // In `x > 0 and p(y, x)`, the columns are not in the order of the arguments.
    let is_alone =
        words[..opener].iter().filter(|it| !["?", "-", "?-", "query"].contains(&it.0)).count() == 1;
    if is_alone { arguments } else { Vec::new() }
}
