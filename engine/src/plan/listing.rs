//! A plan in words, with the rows that each step was expected to yield and has yielded.

use std::fmt::Write;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::{Start, StepId};
use crate::lower::{Definition, Graph, NodeId, Origin};

/// One step of a pipeline, as its plan describes it.
#[derive(Debug)]
pub(crate) struct Line {
    pub text: String,
    /// Where its records are counted, and how many are expected for each that starts the pipeline.
    pub rows: Option<(Tap, f64)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Tap {
    Into(StepId),
    OutOf(StepId),
}

/// What one worker has seen of a pipeline. The numbers of all workers add up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Account {
    pub node: NodeId,
    pub origin: Origin,
    pub follows_changes: bool,
    pub is_measured: bool,
    /// Whether another pipeline has taken its place.
    pub is_replaced: bool,
    pub lines: Vec<AccountLine>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct AccountLine {
    pub text: String,
    pub rows: Option<Rows>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Rows {
    /// The estimate for one starting record, which is the same on all workers.
    pub for_each: f64,
    pub estimated: f64,
    pub actual: u64,
}

impl Account {
    pub fn is_same_pipeline(&self, other: &Self) -> bool {
        let texts = |it: &Self| it.lines.iter().map(|line| line.text.clone()).collect_vec();
        (self.node, self.origin, self.is_measured) == (other.node, other.origin, other.is_measured)
            && texts(self) == texts(other)
    }

    /// Adds the numbers of another account of the same pipeline.
    pub fn add(&mut self, other: &Self) {
        for (line, other) in self.lines.iter_mut().zip(&other.lines) {
            if let (Some(rows), Some(other)) = (&mut line.rows, other.rows) {
                rows.estimated += other.estimated;
                rows.actual += other.actual;
            }
        }
    }

    fn has_run(&self) -> bool {
        self.lines.iter().filter_map(|line| line.rows).any(|it| it.actual > 0 || it.estimated > 0.0)
    }
}

impl Start {
    pub(super) fn verb(self) -> &'static str {
        match self {
            Self::Unit => "once",
            Self::Scan(_) => "scan",
            Self::Change(_) => "on a change of",
        }
    }
}

/// The plans of a node and of the nodes that the planner has added for it, on one worker.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Listing {
    heading: String,
    accounts: Vec<Account>,
}

impl Listing {
    pub fn new(graph: &Graph, id: NodeId, accounts: &[Account]) -> Self {
        let node = graph.node(id);
        let heading = match &node.definition {
            Definition::Group(group) => {
                format!("{}: a group-by on {} key columns", node.label, group.keys)
            }
            Definition::Search(search) if search.carried > 0 => {
                format!(
                    "{}: best paths, for each value of {} key columns",
                    node.label, search.carried
                )
            }
            Definition::Search(_) => format!("{}: best paths", node.label),
            _ => format!("{}:", node.label),
        };
        // Every relation takes in its own stated facts, which is not worth saying.
        let is_told = |it: &&Account| it.node == id && graph.spans.contains_key(&it.origin);
        Self { heading, accounts: accounts.iter().filter(is_told).cloned().collect() }
    }

    /// The text of the same listings from every worker.
    pub fn text(workers: impl IntoIterator<Item = Vec<Self>>) -> String {
        let add = |mut sum: Vec<Self>, more: Vec<Self>| {
            let accounts = sum.iter_mut().flat_map(|it| &mut it.accounts);
            accounts.zip(more.iter().flat_map(|it| &it.accounts)).for_each(|(a, b)| a.add(b));
            sum
        };
        let mut text = String::new();
        for Self { heading, accounts } in workers.into_iter().reduce(add).unwrap_or_default() {
            let _ = writeln!(text, "{heading}");
            for account in accounts.iter().filter(|it| !it.is_replaced || it.has_run()) {
                write_account(&mut text, account);
            }
        }
        text
    }
}

fn write_account(text: &mut String, account: &Account) {
    let width = account.lines.iter().map(|it| it.text.chars().count()).max().unwrap_or(0).min(70);
    for (position, AccountLine { text: step, rows }) in account.lines.iter().enumerate() {
        let (indent, width) = if position == 0 { ("  ", width + 2) } else { ("    ", width) };
        let figures = match rows {
            None => String::new(),
            Some(rows) if account.has_run() => {
                format!("estimated {}, actual {}", rounded(rows.estimated), rows.actual)
            }
            Some(rows) => format!("estimated {} for each, actual 0", rounded(rows.for_each)),
        };
        let remark = match position {
            0 if account.is_replaced => " (replaced)",
            0 if !account.is_measured && account.lines.len() > 2 => " (not measured)",
            _ => "",
        };
        let _ =
            writeln!(text, "{}", format!("{indent}{step:width$}  {figures}{remark}").trim_end());
    }
}

/// To two significant digits, which is all that an estimate has.
fn rounded(rows: f64) -> String {
    match rows {
        ..0.01 => "0".into(),
        ..10.0 => format!("{rows:.2}").trim_end_matches('0').trim_end_matches('.').into(),
        _ => {
            let unit = 10f64.powi(rows.log10() as i32 - 1);
            format!("{:.0}", (rows / unit).round() * unit)
        }
    }
}
