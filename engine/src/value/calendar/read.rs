//! Reading moments and lengths of time as people write them, and as they are printed.

use chrono::{Datelike, FixedOffset, NaiveDate, NaiveTime, Utc};

use super::{DateTime, Duration, NANOS_PER_SECOND};

const DATES: &[&str] =
    &["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%m/%d/%Y", "%B %d, %Y", "%B %d %Y", "%d %B %Y"];
const TIMES: &[&str] = &["%I:%M:%S %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];

impl DateTime {
    /// Reads a date, then perhaps a time, then perhaps a zone: `2020-01-31`, `01/31/2020 10:11`,
    /// `May 8, 2009`, RFC 3339 or RFC 2822. What is not given is midnight and UTC.
    /// A year has at least four digits.
    pub fn parse(text: &str) -> Option<Self> {
        Self::read(text, Year::Full)
    }

    /// As [`parse`](Self::parse), but `01/02/20` is in the year 20 or so, which nobody means. It
    /// serves to name that mistake, and to open saved sessions that hold it.
    #[doc(hidden)]
    pub fn parse_with_any_year(text: &str) -> Option<Self> {
        Self::read(text, Year::Any)
    }

    fn read(text: &str, year: Year) -> Option<Self> {
        let moment = (DATES.iter().find_map(|format| read_moment(text.trim(), format, year)))
            .or_else(|| read_rfc_2822(text, year))?;
        // Rows hold nanoseconds since 1970, which have no place for a leap second.
        Self::from_unix_nanos(Self(moment).unix_nanos())
    }
}

/// How a year may be written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Year {
    Full,
    Any,
}

const YEAR_DIGITS: usize = 4;

fn digit_runs(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_ascii_digit()).filter(|run| !run.is_empty())
}

fn read_rfc_2822(text: &str, year: Year) -> Option<chrono::DateTime<Utc>> {
    let moment = chrono::DateTime::parse_from_rfc2822(text).ok()?;
    (year == Year::Any || digit_runs(text).nth(1)?.len() >= YEAR_DIGITS).then(|| moment.to_utc())
}

fn read_moment(text: &str, format: &str, year: Year) -> Option<chrono::DateTime<Utc>> {
    let (date, rest) = NaiveDate::parse_and_remainder(text, format).ok()?;
    // Only the date counts, since a zone or a fraction of a second may have four digits too.
    let is_year =
        |run: &str| run.len() >= YEAR_DIGITS && run.parse() == Ok(date.year().unsigned_abs());
    if year == Year::Full
        && date.year() < 1000
        && !digit_runs(&text[..text.len() - rest.len()]).any(is_year)
    {
        return None;
    }
    if rest.is_empty() {
        return Some(date.and_time(NaiveTime::MIN).and_utc());
    }
    let rest = rest.strip_prefix([' ', 'T', 't', ','])?.trim_start();
    let time = TIMES.iter().find_map(|format| NaiveTime::parse_and_remainder(rest, format).ok());
    let (time, zone) = time.unwrap_or((NaiveTime::MIN, rest));
    Some(date.and_time(time).and_local_timezone(read_zone(zone.trim_start())?).single()?.to_utc())
}

/// `Z`, `UTC`, or a sign and hours, then perhaps minutes and seconds: `+02`, `-0330`, `+00:19:32`.
fn read_zone(zone: &str) -> Option<FixedOffset> {
    if matches!(zone, "" | "Z" | "z" | "UTC" | "GMT") {
        return FixedOffset::east_opt(0);
    }
    let (mut rest, mut seconds) = (zone.strip_prefix(['+', '-'])?, 0);
    for unit in [3600, 60, 1] {
        let (digits, after) = rest.split_at_checked(2)?;
        let is_number = digits.bytes().all(|it| it.is_ascii_digit());
        seconds += unit * digits.parse::<i32>().ok().filter(|&it| is_number && it < 60)?;
        if after.is_empty() {
            return FixedOffset::east_opt(if zone.starts_with('-') { -seconds } else { seconds });
        }
        rest = after.strip_prefix([':', ' ']).unwrap_or(after);
    }
    None
}

#[derive(Clone, Copy)]
enum Unit {
    Nanos(i128),
    Months(i128),
}

const fn seconds(count: i128) -> Unit {
    Unit::Nanos(count * NANOS_PER_SECOND)
}

/// A unit is the first of these that it begins, so `m` is minutes.
const UNITS: &[(&[&str], Unit)] = &[
    (&["seconds", "secs"], seconds(1)),
    (&["minutes", "mins"], seconds(60)),
    (&["hours", "hrs"], seconds(3600)),
    (&["days"], seconds(86_400)),
    (&["weeks", "wks"], seconds(604_800)),
    (&["months"], Unit::Months(1)),
    (&["years", "yrs"], Unit::Months(12)),
    (&["milliseconds", "msecs"], Unit::Nanos(1_000_000)),
    (&["microseconds", "usecs", "μsecs", "µsecs"], Unit::Nanos(1000)),
    (&["nanoseconds", "nsecs"], Unit::Nanos(1)),
];

impl Duration {
    /// Reads a sum of signed terms, such as `1y 2h` or `-1.5 seconds`, or the printed form.
    pub fn parse(text: &str) -> Option<Self> {
        read_printed(text).or_else(|| read_terms(text))
    }
}

fn read_printed(text: &str) -> Option<Duration> {
    let (months, rest) = match text.strip_prefix('R') {
        Some(text) => text.split_once("MO ")?,
        None => ("0", text),
    };
    let (sign, rest) = split_sign(rest);
    let seconds = if rest == "P0D" { "0" } else { rest.strip_prefix("PT")?.strip_suffix('S')? };
    Duration::new(months.parse().ok()?, sign * scale(seconds, NANOS_PER_SECOND)?.0)
}

fn read_terms(text: &str) -> Option<Duration> {
    let mut total: Option<Duration> = None;
    let mut rest = text.trim();
    while !rest.is_empty() {
        let (sign, unsigned) = split_sign(rest);
        let (number, after) = split_while(unsigned, |c| c.is_ascii_digit() || c == '.');
        let (unit, after) = split_while(after.trim_start(), char::is_alphabetic);
        let term = match read_unit(unit)? {
            Unit::Nanos(nanos) => Duration::new(0, sign * scale(number, nanos)?.0)?,
            Unit::Months(months) => {
                let (months, _) = scale(number, months).filter(|&(_, exact)| exact)?;
                Duration::new((sign * months).try_into().ok()?, 0)?
            }
        };
        total = Some(total.map_or(Some(term), |total| total.checked_add(term))?);
        rest = after.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
        rest = rest.strip_prefix("and ").unwrap_or(rest);
    }
    total
}

fn read_unit(unit: &str) -> Option<Unit> {
    let unit = if unit == "M" { "mo".to_owned() } else { unit.to_lowercase() };
    let begun = |names: &[&str]| names.iter().any(|name| name.starts_with(&unit));
    UNITS.iter().find(|(names, _)| begun(names)).map(|&(_, unit)| unit)
}

/// The decimal `number` times `unit`, truncated, and whether nothing was cut off.
fn scale(number: &str, unit: i128) -> Option<(i128, bool)> {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
    let product = i128::try_from(digits).ok()?.checked_mul(unit)?;
    let divisor = 10i128.checked_pow(fraction.len().try_into().ok()?)?;
    Some((product / divisor, product % divisor == 0))
}

fn split_sign(text: &str) -> (i128, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (-1, rest.trim_start()),
        None => (1, text.strip_prefix('+').unwrap_or(text).trim_start()),
    }
}

fn split_while(text: &str, wanted: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !wanted(c)).unwrap_or(text.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: ToString + PartialEq>(parse: fn(&str) -> Option<T>, cases: &[(&str, &str)]) {
        for &(written, printed) in cases {
            let value = parse(written);
            let shown = value.as_ref().map_or("unreadable".to_owned(), T::to_string);
            assert_eq!(shown, printed, "{written}");
            assert!(parse(printed) == value, "{printed} does not read back");
        }
    }

    #[test]
    fn moments_are_read_in_utc_and_read_back_as_printed() {
        let cases = [
            ("2020-01-31", "2020-01-31 00:00:00 UTC"),
            ("2020/01/02", "2020-01-02 00:00:00 UTC"),
            ("01/02/2020", "2020-01-02 00:00:00 UTC"),
            ("May 8, 2009", "2009-05-08 00:00:00 UTC"),
            ("Sep 8, 2009 5:57:51 PM", "2009-09-08 17:57:51 UTC"),
            ("2020-01-31 10:11 UTC", "2020-01-31 10:11:00 UTC"),
            ("2021-03-04T05:06:07.25+02:00", "2021-03-04 03:06:07.250 UTC"),
            ("2016-12-31T23:59:60Z", "2017-01-01 00:00:00 UTC"),
            ("+12020-01-31", "+12020-01-31 00:00:00 UTC"),
            ("2021-02-29", "unreadable"),
            ("01/02/20", "unreadable"),
            ("01/02/20 10:11 +0200", "unreadable"),
            ("20-01-31 10:11:12.1234", "unreadable"),
            ("Jan 31, 202 10:11 +0200", "unreadable"),
            ("Fri, 31 Jan 20 10:11:12 +0200", "unreadable"),
            ("Fri, 31 Jan 2020 10:11:12 +0200", "2020-01-31 08:11:12 UTC"),
            ("0020-01-31", "0020-01-31 00:00:00 UTC"),
            ("2020-01-31 10:11:12+00", "2020-01-31 10:11:12 UTC"),
            ("2020-01-31 10:11:12.5-08", "2020-01-31 18:11:12.500 UTC"),
            ("2020-01-31 10:11 -0330", "2020-01-31 13:41:00 UTC"),
            ("1900-01-01 00:19:32+00:19:32", "1900-01-01 00:00:00 UTC"),
            ("2020-01-31 10:11+0200x", "unreadable"),
            ("2020-01-31 10:11+2", "unreadable"),
            ("2020-01-31 25:00", "unreadable"),
        ];
        check(DateTime::parse, &cases);
    }

    #[test]
    fn lengths_are_summed_and_read_back_as_printed() {
        let cases = [
            ("90", "PT90S"),
            ("-1.5s", "-PT1.5S"),
            ("0 days", "P0D"),
            ("1y 2h", "R12MO PT7200S"),
            ("-5mo", "R-5MO P0D"),
            ("1M -1m", "R1MO -PT60S"),
            ("1 ms, 2 usecs and 3ns", "PT0.001002003S"),
            ("1.5 years", "R18MO P0D"),
            ("1.5 months", "unreadable"),
            ("3 fortnights", "unreadable"),
            ("days", "unreadable"),
            ("", "unreadable"),
        ];
        check(Duration::parse, &cases);
    }
}
