//! Finding the name that a misspelt one stands for.

/// Longer names are not typed by hand, and comparing them takes quadratic time.
const LONGEST_NAME: usize = 100;

/// The known name nearest to `name`, if at most a third of it differs, letter case aside.
pub(crate) fn closest(
    name: &str,
    known: impl IntoIterator<Item = impl AsRef<str>>,
) -> Option<String> {
    if name.len() > LONGEST_NAME {
        return None;
    }
    let (lower, tolerance) = (name.to_lowercase(), (name.len() + 1) / 3);
    let near = known.into_iter().filter_map(|other| {
        let other = other.as_ref();
        if other == name || other.len().abs_diff(name.len()) > tolerance {
            return None;
        }
        let distance = strsim::osa_distance(&lower, &other.to_lowercase());
        (distance <= tolerance).then(|| (distance, other.to_owned()))
    });
    near.min().map(|(_, other)| other)
}
