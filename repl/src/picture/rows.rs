//! Rows as the edges of a graph.

use std::collections::HashMap;

use itertools::Itertools;
use tidelog_frontends::Diagnostic;

use super::{Flow, Picture, Role};
use crate::{Error, Result, Rows, Value};

/// Rows with the same two ends share an arrow, so the room for arrows alone does not bound them.
const MOST_ROWS: usize = 2 * super::MOST_ARROWS;

impl Rows {
    /// An arrow for each row, from its first value to its second, with its probability and its third value beside it
    /// if it has them. Of many rows it shows the first.
    pub fn picture(&self) -> Result<Picture> {
        let relation = self.relation();
        if !(2..=3).contains(&relation.columns.len()) {
            let message = format!(
                "a graph is drawn from two columns, or three with labels, but `{}` has {}",
                relation.name,
                relation.columns.len()
            );
            let help = "choose them with a query, as in `?- flight(from, to, _, _)`";
            return Err(Error::plain(Diagnostic::error(message).help(help)));
        }
        let (mut picture, mut boxes, mut shown) =
            (Picture::new(&relation.name, Flow::Right), HashMap::new(), 0);
        for row in self.iter() {
            let new = row[..2].iter().dedup().filter(|&it| !boxes.contains_key(it)).count();
            if !picture.has_room_for(new, 1) || shown == MOST_ROWS {
                break;
            }
            let [from, to] = [&row[0], &row[1]].map(|value: &Value| {
                *boxes
                    .entry(value.clone())
                    .or_insert_with(|| picture.add(&label(value), None, Role::Derived))
            });
            let arrow = picture.connect(from, to);
            let probability = self.probabilities().map(|all| Value::F64(all[shown].into()));
            let parts = probability.iter().chain(row.get(2)).map(label).collect_vec();
            if !parts.is_empty() {
                arrow.write(&parts.join("::"));
            }
            shown += 1;
        }
        if self.is_empty() {
            picture.caption("no rows");
        }
        picture.note_cut(shown, self.len(), "rows");
        Ok(picture)
    }
}

fn label(value: &Value) -> String {
    if matches!(value, Value::Compound(_)) { value.brief() } else { value.plain_text().into() }
}
