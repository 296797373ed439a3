//! Comparing rows that are spread over a cluster, where they are.

use serde::{Deserialize, Serialize};

use super::{Part, Worker};
use crate::Table;
use crate::plan::Route;
use crate::row::Schema;
use crate::trace::{Layout, Mode, Records};

/// Gives the distinct `rows` that are not `unwanted`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Difference {
    pub schema: Schema,
    pub rows: Vec<Part>,
    pub unwanted: Vec<Part>,
}

impl Worker {
    pub(super) fn rows_without(&mut self, job: &Difference) -> Table {
        let Difference { schema, rows, unwanted } = job;
        let route = Route::hashed(schema, &Vec::from_iter(0..schema.types().len()));
        let [rows, unwanted] = [rows, unwanted].map(|parts| {
            self.post_parts(0, parts, schema, &route);
            let pieces = self.post.collect().into_values().flatten().map(|it| it.words).collect();
            Records::consolidated(Layout::new(schema.width(), Mode::Present), pieces)
        });
        Table { schema: schema.clone(), words: rows.without(&unwanted).words }
    }
}
