//! Comparing datasets on a cluster, without gathering them in one process.

use serde::{Deserialize, Serialize};

use super::{DatasetRef, Worker};
use crate::Table;
use crate::plan::Route;
use crate::row::Schema;
use crate::trace::{Layout, Mode};

/// Gives the distinct `rows` that are not `unwanted`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Difference {
    pub schema: Schema,
    pub rows: Vec<DatasetRef>,
    pub unwanted: Vec<DatasetRef>,
}

impl Worker {
    pub(super) fn rows_without(&mut self, job: &Difference) -> Table {
        let Difference { schema, rows, unwanted } = job;
        let route = Route::by_whole_row(schema);
        let [rows, unwanted] = [rows, unwanted].map(|parts| {
            self.post_parts(0, parts, schema, &route);
            self.post.collect_consolidated(Layout::new(schema.width(), Mode::Present))
        });
        Table { schema: schema.clone(), words: rows.without(&unwanted).words }
    }
}
