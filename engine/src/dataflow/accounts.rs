//! What the pipelines of a stratum have done, for listings and errors.

use serde::{Deserialize, Serialize};

use super::Wiring;
use crate::lower::Origin;
use crate::plan::{Account, AccountLine, Entry, Line, Op, Rows, Start, Tap};

/// A join, with the pairs that it has made on one worker in the running epoch.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct JoinSize {
    pub origin: Origin,
    /// Its line of the plan, and the first line of its pipeline.
    pub step: String,
    pub start: String,
    pub pairs: u64,
}

impl Wiring {
    /// The row counts of each pipeline of this plan, and of the pipelines that only earlier plans
    /// had.
    pub fn accounts(&self) -> Vec<Account> {
        let mut accounts = self.earlier.clone();
        for entry in &self.plan.entries {
            let mut account = self.account(entry);
            if let Some(same) = accounts.iter().position(|it| it.is_same_pipeline(&account)) {
                account.add(&accounts.remove(same));
            }
            accounts.push(account);
        }
        accounts
    }

    /// The counts that the next plan inherits. If it `starts_again` from the inputs, the scans
    /// count as replaced too.
    pub fn replaced_accounts(&self, starts_again: bool) -> Vec<Account> {
        let mut accounts = self.accounts();
        accounts.iter_mut().for_each(|it| it.is_replaced |= it.follows_changes || starts_again);
        accounts
    }

    fn account(&self, entry: &Entry) -> Account {
        let count = |tap: Tap| match tap {
            Tap::Into(step) => self.watch.steps[step].received.get(),
            Tap::OutOf(step) => self.watch.steps[step].passed.get(),
        };
        let records = match (entry.start, entry.lines[0].rows) {
            (Start::Change(_), Some((tap, _))) => count(tap) as f64,
            _ => entry.records / self.context.router.peers as f64,
        };
        let line = |Line { text, rows }: &Line| AccountLine {
            text: text.clone(),
            rows: rows.map(|(tap, for_each)| Rows {
                for_each,
                estimated: for_each * records,
                actual: count(tap),
            }),
        };
        let (member, origin) = self.plan.clauses[self.plan.steps[entry.step].clause];
        let (node, lines) = (self.nodes[member], entry.lines.iter().map(line).collect());
        let follows_changes = matches!(entry.start, Start::Change(_));
        Account {
            node,
            origin,
            follows_changes,
            is_measured: entry.is_measured,
            is_replaced: false,
            lines,
        }
    }

    pub fn join_sizes(&self) -> Vec<JoinSize> {
        let lines = self
            .plan
            .entries
            .iter()
            .flat_map(|entry| entry.lines.iter().map(move |it| (entry, it)));
        let size = |(entry, line): (&Entry, &Line)| {
            let Some((Tap::OutOf(id), _)) = line.rows else { return None };
            let step = Some(&self.plan.steps[id]).filter(|it| matches!(it.op, Op::Join(_)))?;
            Some(JoinSize {
                origin: self.plan.clauses[step.clause].1,
                step: line.text.trim_start().into(),
                start: entry.lines[0].text.clone(),
                pairs: self.watch.pairs(id),
            })
        };
        lines.filter_map(size).collect()
    }
}
