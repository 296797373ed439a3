//! Judging whether the first record holds names, when the columns are unknown.
//!
//! A word above a column of numbers shows a header. Among columns of text nothing does for sure, so
//! the verdict then comes with a warning, unless the words are those that headers usually have.

use itertools::Itertools;

use super::profile::{Family, Profile, Sort};
use crate::files::findings::Guess;
use crate::files::layout::Layout;

const LONGEST_NAME: usize = 100;
const YEARS: std::ops::RangeInclusive<i64> = 1800..=2200;
const USUAL_NAMES: &str = "id name from to source target src dst dest destination origin parent child key value \
    label type kind title subject predicate object code category description city country state region user \
    item product employee manager department person node head tail start end email author group";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Header,
    LikelyHeader,
    LikelyFact,
    Fact,
}

impl Verdict {
    pub fn is_header(self) -> bool {
        matches!(self, Self::Header | Self::LikelyHeader)
    }

    pub fn guess(self) -> Option<Guess> {
        match self {
            Self::LikelyHeader => Some(Guess::TextAsHeader),
            Self::LikelyFact => Some(Guess::TextAsFact),
            _ => None,
        }
    }
}

/// The first record, and what is known of the others.
pub(super) struct Evidence<'a> {
    pub first: &'a [String],
    /// The next few.
    pub sample: &'a [&'a [String]],
    /// Those of all the others.
    pub profiles: &'a [Profile],
    /// Whether a later field repeats one of the first record.
    pub is_repeated: bool,
    /// Whether files like this one have a header more often than not.
    pub is_header_usual: bool,
    pub layout: Layout<'a>,
}

/// Whether `text` could name a column.
pub(super) fn is_name(text: &str, layout: &Layout<'_>) -> bool {
    Sort::of_text(text, layout) == Sort::Text
        && text.len() <= LONGEST_NAME
        && !text.contains("://")
        && !text.split_once('@').is_some_and(|(user, host)| !user.is_empty() && host.contains('.'))
}

fn is_usual_name(text: &str) -> bool {
    let last_word = text.trim().rsplit([' ', '_', '-', '.', '#']).next().unwrap_or_default();
    USUAL_NAMES.split(' ').any(|it| it.eq_ignore_ascii_case(last_word))
        || ["Id", "Name"].iter().any(|it| last_word.ends_with(it))
}

impl Evidence<'_> {
    pub fn verdict(&self) -> Verdict {
        let family = |at: usize| match self.profiles[at].stray_word() {
            Some(_) => Some(Family::Number),
            None => self.profiles[at].family().filter(|&it| it != Family::Text),
        };
        let typed = (0..self.first.len()).filter(|&at| family(at).is_some()).collect_vec();
        if typed.is_empty() {
            return self.among_text();
        }
        let own = |at: usize| Sort::of_text(&self.first[at], &self.layout).family();
        let filled = typed.into_iter().filter(|&at| own(at).is_some());
        let (values, names): (Vec<_>, Vec<_>) = filled.partition(|&at| own(at) == family(at));
        match (names.len(), values.len()) {
            (0, 0) if self.first.iter().any(|it| is_usual_name(it)) => Verdict::LikelyHeader,
            (0, 0) => Verdict::Fact,
            (_, 0) => Verdict::Header,
            (names, _) if self.are_labels(&values, names > 0) => Verdict::LikelyHeader,
            (0, _) => Verdict::Fact,
            (names, values) if names > values => Verdict::LikelyHeader,
            _ => Verdict::LikelyFact,
        }
    }

    /// Whether the numbers in these `columns` are years that head them, or count them as pandas does.
    fn are_labels(&self, columns: &[usize], has_other_names: bool) -> bool {
        let number = |record: &[String], at: usize| record.get(at)?.trim().parse::<i64>().ok();
        let is_year =
            |record: &[String], at| number(record, at).is_some_and(|it| YEARS.contains(&it));
        let heads =
            |&at: &usize| is_year(self.first, at) && !self.sample.iter().any(|it| is_year(it, at));
        let has_names = has_other_names || self.first.iter().any(|it| is_usual_name(it));
        let are_counted =
            columns.iter().zip(0..).all(|(&at, count)| number(self.first, at) == Some(count));
        columns.iter().all(heads) && (has_names || columns.len() > 1 && columns[0] > 0)
            || are_counted && columns.len() > 1 && self.first[0].is_empty()
    }

    fn among_text(&self) -> Verdict {
        let names = self.first.iter().filter(|it| !it.trim().is_empty()).collect_vec();
        let usual = names.iter().filter(|it| is_usual_name(it)).count();
        match () {
            () if !names.iter().all(|it| is_name(it, &self.layout)) && usual == 0 => Verdict::Fact,
            () if usual == self.first.len() || 2 * usual >= names.len() && !self.is_repeated => {
                Verdict::Header
            }
            () if self.is_repeated || !names.iter().all_unique() => Verdict::LikelyFact,
            () if usual > 0 => Verdict::LikelyHeader,
            () if !self.is_header_usual => Verdict::Fact,
            () if self.is_like_the_others() => Verdict::LikelyFact,
            () => Verdict::LikelyHeader,
        }
    }

    /// Whether it is one of a kind of codes, such as `JFK` or `n1`, or the first of sorted rows, such as
    /// those that an export writes.
    fn is_like_the_others(&self) -> bool {
        let form = |text: &str| {
            let has = |class: fn(&u8) -> bool| text.as_bytes().iter().any(class);
            (has(u8::is_ascii_lowercase), has(u8::is_ascii_uppercase), has(u8::is_ascii_digit))
        };
        let is_common = |at: usize| {
            self.sample
                .iter()
                .filter_map(|it| it.get(at))
                .any(|it| form(it) == form(&self.first[at]))
        };
        let is_code = |text: &String| matches!(form(text), (false, true, _) | (_, _, true));
        let is_sorted = [self.first].iter().chain(self.sample).is_sorted();
        self.sample.is_empty()
            || (0..self.first.len()).all(is_common) && (is_sorted || self.first.iter().any(is_code))
    }
}
