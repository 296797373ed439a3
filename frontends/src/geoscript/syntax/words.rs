//! A word is a collection if it is made wholly of point names, and a name otherwise.

/// The points of a collection, or `None` for a name.
pub fn points(word: &str) -> Option<Vec<&str>> {
    let (mut points, mut rest) = (Vec::new(), word);
    while !rest.is_empty() {
        let mut after = rest.strip_prefix(|it: char| it.is_ascii_uppercase())?;
        after = after.trim_start_matches('\'');
        if let Some(index) = after.strip_prefix('_') {
            after = index.strip_prefix(|it: char| it.is_ascii_digit())?;
            after = after.trim_start_matches(|it: char| it.is_ascii_digit());
        }
        points.push(&rest[..rest.len() - after.len()]);
        rest = after;
    }
    Some(points)
}

pub fn is_name(word: &str) -> bool {
    points(word).is_none()
}

/// The points of a collection, or the name itself.
pub fn variables(word: &str) -> Vec<&str> {
    points(word).unwrap_or_else(|| vec![word])
}

/// The name of a function or operator, in which letter case and `_` mean nothing.
pub fn folded(name: &str) -> String {
    name.chars().filter(|&it| it != '_').map(|it| it.to_ascii_lowercase()).collect()
}
