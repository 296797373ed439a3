//! Ordering the derivations of rows whose recursion has become a search.
//!
//! A proof is well-founded if each row in it rests on earlier ones. In a loop, the rounds tell which are
//! earlier. A search has no rounds, but it knows the depth of each key in its tree of best paths. So a
//! derivation counts as being as late as the key that it leads back to.

use itertools::Itertools;

use super::Pattern;
use super::solve::{Solution, probe};
use crate::lower::{NodeId, SearchedGroup, lower_probe_of_search};
use crate::trace::Round;
use crate::{Error, LiteralKind, Rule, Session, Term, Value, Var};

impl Session {
    /// As [`solve`](Self::solve), for a rule of the loop that has become `search`. Each solution comes with
    /// the depth of the key that it rests on, unless it rests on none.
    pub(super) fn solve_with_depths(
        &self,
        search: NodeId,
        rule: &Rule,
        body: impl Iterator<Item = LiteralKind>,
        vars: &[Var],
    ) -> Result<Vec<(Option<Round>, Solution)>, Error> {
        let types = vars.iter().map(|var| rule.variables[var.index()].ty).collect();
        let probe = probe(rule, body, vars.iter().map(|&var| var.into()).collect());
        let graph = lower_probe_of_search(
            &self.program,
            &self.listed,
            self.graph(),
            (&probe, types),
            search,
        );
        let Some(graph) = graph else { return Ok(Vec::new()) };
        let rows = self.evaluate(graph, &[])?.rows.rows().collect_vec();
        let source = |row: &Vec<Value>| row[vars.len() + 1..].iter().cloned().map(Some).collect();
        let depths = self.earliest(search, &rows.iter().map(source).collect_vec())?;
        let solutions = rows.into_iter().zip(depths).map(|(row, since)| {
            let depth = since.filter(|_| row[vars.len()] == Value::Bool(true)).map(|it| it.0);
            (depth, Solution(vars.iter().copied().zip(row).collect()))
        });
        Ok(solutions.collect())
    }

    /// The depth of the shallowest key of `group` that matches `columns`, and that key with its value.
    pub(super) fn searched_row(
        &self,
        group: &SearchedGroup,
        columns: &Pattern,
    ) -> Result<Option<(Round, Vec<Value>)>, Error> {
        let terms = columns.iter().map(|it| it.clone().map_or(Term::Wildcard, Term::Const));
        let pattern = Solution::default().pattern(&group.goal(&terms.collect_vec()).args);
        let found = self.earliest(group.search(), &[pattern])?.remove(0);
        Ok(found.map(|(depth, row)| (depth, group.columns_of(row))))
    }
}
