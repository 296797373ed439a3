//! Which of the named fields of a file holds the probability of a row.

use itertools::Itertools;

use super::error::FileProblem;

/// What such a field is called. The first is what tidelog writes, with a `_` after it for as long as it is taken.
pub(super) const NAMES: [&str; 3] = ["p", "prob", "probability"];

pub(super) fn is_usual_name(name: &str) -> bool {
    NAMES.iter().any(|it| it.eq_ignore_ascii_case(name.trim().trim_end_matches('_')))
}

/// Of the fields that no column has taken, the one with a usual name, or else the first of all.
pub(super) fn find(
    names: &[String],
    is_taken: impl Fn(usize) -> bool,
) -> Result<usize, FileProblem> {
    let usual = (0..names.len()).filter(|&at| !is_taken(at) && is_usual_name(&names[at]));
    match usual.collect_vec()[..] {
        [at] | [at @ 0, ..] => Ok(at),
        [] if !names.is_empty() && !is_taken(0) => Ok(0),
        _ => Err(FileProblem::NoTagField { names: names.to_vec() }),
    }
}
