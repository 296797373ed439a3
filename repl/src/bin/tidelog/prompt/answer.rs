//! The lines that ask about the session.

use std::time::Instant;

use itertools::Itertools;
use tidelog::{Obstacle, Relation, Rule, RuleCost, Session};

use super::command::{Request, Written};
use super::{Prompt, help};
use crate::failure::Fallible;
use crate::output::Alignment::{Left, Right};
use crate::output::{Grid, bytes, duration};

impl Prompt<'_> {
    pub(super) fn answer(&mut self, request: &Request<'_>, session: &Session) -> Fallible {
        let started = Instant::now();
        match request {
            Request::Query(query) => {
                let rows = self.progress.during(|| session.query(query))?;
                self.console.warn(rows.warnings());
                self.console.results(self.format, &[rows])?;
            }
            Request::Size(name) => self.console.size(name, session.size(name)?)?,
            Request::Rules => self.rules(session)?,
            Request::Relations => self.relations(session)?,
            Request::Why(atom) => match self.progress.during(|| session.why(atom))? {
                Some(proof) => self.console.line(proof)?,
                None => self.console.line(format!("{atom} does not hold; `:whynot` says why"))?,
            },
            Request::WhyNot(atom) => {
                let obstacles = self.progress.during(|| session.why_not(atom))?;
                self.console.line(why_not(atom, obstacles))?;
            }
            Request::Plan(name) => self.console.line(session.plan(name)?.trim_end())?,
            Request::Profile => self.profile(session)?,
            Request::Export(name, Written { path, insists })
            | Request::Spreadsheet(name, Written { path, insists }) => {
                let is_safe = matches!(request, Request::Spreadsheet(..));
                let export = || {
                    let rows = session.rows(name)?;
                    let rows = if is_safe { rows.spreadsheet_safe() } else { rows };
                    let written = if *insists { rows.export_over(path) } else { rows.export(path) };
                    written.map(|()| rows.len())
                };
                let count = self.progress.during(export)?;
                let rows = if count == 1 { "row" } else { "rows" };
                self.chat(&format!("wrote {count} {rows} to {}", path.display()));
            }
            Request::Save(Written { path, insists }) => {
                self.progress.during(|| {
                    if *insists { session.save_over(path) } else { session.save(path) }
                })?;
                self.chat(&format!("saved to {}", path.display()));
            }
            Request::Help => help::lines().try_for_each(|line| self.console.line(line))?,
        }
        if self.is_timing {
            self.console.remark(&format!("({})", duration(started.elapsed())));
        }
        Ok(())
    }

    /// A rule is shown whole, so it is not put in a column.
    fn rules(&mut self, session: &Session) -> Fallible {
        let rules = session.rules();
        if rules.is_empty() {
            self.chat("there are no rules yet");
        }
        let width = rules.len().to_string().len();
        for rule in rules {
            self.console.line(format!("{:>width$}  {rule}  [{}]", number(&rule), rule.location))?;
        }
        Ok(())
    }

    fn relations(&mut self, session: &Session) -> Fallible {
        let row = |it: Relation| {
            let size = session.is_evaluated(&it.name).then(|| session.size(&it.name)).transpose();
            size.map(|size| {
                vec![it.to_string(), size.map_or("not evaluated".into(), |n| n.to_string())]
            })
        };
        let rows: Vec<_> = session.relations().into_iter().map(row).try_collect()?;
        self.list(&Grid::new([("relation", Left), ("rows", Right)], rows))
    }

    fn profile(&mut self, session: &Session) -> Fallible {
        let row = |cost: RuleCost| {
            let (time, memory) = (duration(cost.time), bytes(cost.bytes));
            vec![
                time,
                memory,
                cost.derivations.to_string(),
                number(&cost.rule),
                cost.rule.to_string(),
            ]
        };
        let columns =
            [("time", Right), ("memory", Right), ("derived", Right), ("#", Right), ("rule", Left)];
        self.list(&Grid::new(columns, session.profile()?.into_iter().map(row)))
    }

    fn list(&mut self, grid: &Grid) -> Fallible {
        if self.is_interactive {
            return Ok(self.console.grid(grid)?);
        }
        Ok(grid.tab_separated().try_for_each(|line| self.console.line(line))?)
    }
}

fn number(rule: &Rule) -> String {
    rule.number.map_or_else(String::new, |number| number.to_string())
}

fn why_not(atom: &str, obstacles: Option<Vec<Obstacle>>) -> String {
    let describe = |Obstacle { rule, condition, given, .. }: &Obstacle| {
        let mut reason = match condition {
            Some(condition) => format!("fails at {condition}"),
            None => "its head cannot be that row".to_owned(),
        };
        if !given.is_empty() {
            let given = given.iter().map(|(name, value)| format!("{name} = {value}"));
            reason += &format!(", given {}", given.format(", "));
        }
        format!("  {}: {rule}\n    {reason}", rule.location)
    };
    match obstacles.as_deref() {
        None => format!("{atom} holds; `:why` proves it"),
        Some([]) => format!("{atom} is not stated, and no rule derives that relation"),
        Some(obstacles) => {
            let reasons = obstacles.iter().map(describe).join("\n");
            format!("{atom} is not stated, and no rule derives it:\n{reasons}")
        }
    }
}
