//! The lines that ask about the session.

use std::time::Instant;

use itertools::Itertools;
use tidelog::{Absence, Proof, Relation, Rows, Rule, RuleCost, Session};

use super::command::{Asked, Headings, Request, Written};
use super::{Prompt, help};
use crate::failure::Fallible;
use crate::output::Alignment::{Left, Right};
use crate::output::{Grid, bytes, duration};

impl Prompt<'_> {
    pub(super) fn answer(&mut self, request: &Request<'_>, session: &Session) -> Fallible {
        let started = Instant::now();
        match request {
            Request::Query(query) => {
                let rows = self.query(query, session)?;
                self.show(rows)?;
            }
            Request::Size(name) => self.console.size(name, session.size(name)?)?,
            Request::Rules => self.rules(session)?,
            Request::Relations(headings) => self.relations(*headings, session)?,
            Request::Why(asked @ Asked { atom, .. }) => match self
                .progress
                .during(|| proof(asked, session))?
            {
                Some(proof) => self.console.line(proof)?,
                None => self.console.line(format!("{atom} does not hold; `:whynot` says why"))?,
            },
            Request::WhyNot(Asked { atom, depth }) => {
                match self
                    .progress
                    .during(|| session.absence(atom, depth.unwrap_or(Absence::USUAL_DEPTH)))?
                {
                    Some(absence) => self.console.line(absence)?,
                    None => self.console.line(format!("{atom} holds; `:why` proves it"))?,
                }
            }
            Request::Plan(name) => self.console.line(session.plan(name)?.trim_end())?,
            Request::Profile(headings) => self.profile(*headings, session)?,
            Request::Draw(file, subject) => self.draw(file, subject, session)?,
            Request::More => self.more()?,
            Request::Page(request) => return self.page(request.as_deref(), session),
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
                self.unsaved = Default::default();
                self.chat(&format!("saved to {}", path.display()));
            }
            Request::Help(topic) => self.help(topic.as_deref())?,
        }
        if self.is_timing {
            self.console.remark(&format!("({})", duration(started.elapsed())));
        }
        Ok(())
    }

    pub(super) fn query(&mut self, query: &str, session: &Session) -> Fallible<Rows> {
        let rows = self.progress.during(|| session.query(query))?;
        self.console.warn(rows.warnings());
        Ok(rows)
    }

    fn help(&mut self, topic: Option<&str>) -> Fallible {
        if let Some(page) = topic.and_then(help::about) {
            return Ok(self.console.line(page)?);
        }
        help::lines().try_for_each(|line| self.console.line(line))?;
        topic.inspect(|topic| {
            self.chat(&format!("there is no help on `{topic}`, so that is the list of commands"))
        });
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

    fn relations(&mut self, headings: Headings, session: &Session) -> Fallible {
        let row = |it: Relation| {
            let size = session.is_evaluated(&it.name).then(|| session.size(&it.name)).transpose();
            size.map(|size| {
                vec![it.to_string(), size.map_or("not evaluated".into(), |n| n.to_string())]
            })
        };
        let rows: Vec<_> = session.relations().into_iter().map(row).try_collect()?;
        self.list(&Grid::new([("relation", Left), ("rows", Right)], rows), headings)
    }

    fn profile(&mut self, headings: Headings, session: &Session) -> Fallible {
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
        self.list(&Grid::new(columns, session.profile()?.into_iter().map(row)), headings)
    }

    fn list(&mut self, grid: &Grid, headings: Headings) -> Fallible {
        if self.is_interactive {
            return Ok(self.console.grid(grid)?);
        }
        let skipped = usize::from(![headings, self.headings].contains(&Headings::Always));
        Ok(grid.tab_separated().skip(skipped).try_for_each(|line| self.console.line(line))?)
    }
}

fn number(rule: &Rule) -> String {
    rule.number.map_or_else(String::new, |number| number.to_string())
}

/// A proof is folded, unless its depth is given.
pub(super) fn proof(
    Asked { atom, depth }: &Asked<'_>,
    session: &Session,
) -> tidelog::Result<Option<Proof>> {
    let proof = session.why_to_depth(atom, depth.unwrap_or(Proof::MAX_DEPTH))?;
    Ok(if depth.is_some() { proof } else { proof.map(Proof::folded) })
}
