//! The one-off queries that explanations are made of.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Pattern;
use crate::ir::Speller;
use crate::lower::{NodeId, lower_probe};
use crate::worker::Since;
use crate::worker::job::Earliest;
use crate::{
    BinaryOp, Error, Expr, Head, Literal, LiteralKind, RelationName, Rule, Session, Table, Term,
    Type, Value, Var,
};

/// Values of some of a rule's variables.
#[derive(Clone, Debug, Default)]
pub(super) struct Solution(pub BTreeMap<Var, Value>);

impl Solution {
    pub fn pattern(&self, terms: &[Term]) -> Vec<Option<Value>> {
        let value = |term: &Term| match term {
            Term::Wildcard => None,
            Term::Var(var) => self.0.get(var).cloned(),
            Term::Const(value) => Some(value.clone()),
        };
        terms.iter().map(value).collect()
    }

    /// Spells part of `rule` with these values in place of their variables.
    pub fn spell(&self, rule: &Rule, part: impl FnOnce(Speller<'_>) -> String) -> String {
        let name = |var: Var| rule.variables[var.index()].name.clone();
        part(Speller(&|var| self.0.get(&var).map_or_else(|| name(var), Value::brief)))
    }
}

/// Conditions that make the head of `rule` match `pattern`.
pub(super) fn head_conditions(rule: &Rule, pattern: &Pattern) -> impl Iterator<Item = LiteralKind> {
    let equal = |arg: &Expr, value| {
        LiteralKind::Condition(Expr::binary(BinaryOp::Equal, arg.clone(), Expr::Const(value)))
    };
    rule.head
        .args
        .iter()
        .zip(pattern)
        .filter_map(move |(arg, value)| Some(equal(arg, value.clone()?)))
}

/// The variables of `rule` that it mentions more than once. The others are as good as wildcards, and
/// asking for them would only multiply the solutions.
pub(super) fn shared_vars(rule: &Rule) -> Vec<Var> {
    let body = rule.body.iter().flat_map(|it| it.kind.mentions());
    body.chain(rule.head.args.iter().flat_map(Expr::vars)).duplicates().sorted().collect()
}

/// A rule with the variables of `rule`, and another body and head.
pub(super) fn probe(rule: &Rule, body: impl Iterator<Item = LiteralKind>, args: Vec<Expr>) -> Rule {
    let body = body.map(|kind| Literal { kind, span: rule.span }).collect();
    let head = Head { relation: rule.head.relation, args };
    Rule { head, body, variables: rule.variables.clone(), span: rule.span }
}

impl Session {
    pub(super) fn rules_of(&self, relation: RelationName) -> impl Iterator<Item = &Rule> {
        self.program.rules.iter().filter(move |rule| rule.head.relation == relation)
    }

    /// The values of `vars` in the solutions of `body`, which uses the variables of `rule`.
    pub(super) fn solve<Body: Iterator<Item = LiteralKind>>(
        &self,
        rule: &Rule,
        body: Body,
        vars: &[Var],
    ) -> Result<impl Iterator<Item = Solution> + use<Body>, Error> {
        let types = vars.iter().map(|var| rule.variables[var.index()].ty).collect();
        let table = self.heads(rule, body, vars.iter().map(|&var| var.into()).collect(), types)?;
        let (vars, width) = (vars.to_vec(), table.schema.width());
        Ok((0..table.len()).map(move |row| {
            let values = table.schema.decode(&table.words[row * width..]);
            Solution(vars.iter().copied().zip(values).collect())
        }))
    }

    fn heads(
        &self,
        rule: &Rule,
        body: impl Iterator<Item = LiteralKind>,
        args: Vec<Expr>,
        types: Vec<Type>,
    ) -> Result<Table, Error> {
        let probe = probe(rule, body, args);
        Ok(self
            .evaluate(lower_probe(&self.program, &self.listed, self.graph(), &probe, types), &[])?
            .rows)
    }

    /// The matching rows of `relation`. If the session does not keep it, as with the rows of a
    /// group-by, only those that match are computed.
    pub(super) fn matching(
        &self,
        relation: RelationName,
        pattern: &Pattern,
    ) -> Result<Table, Error> {
        if self.running_node(relation).is_some() {
            return self.rows(relation, pattern);
        }
        let mut rows = self.stated(relation, pattern)?;
        for rule in self.rules_of(relation) {
            let body =
                rule.body.iter().map(|it| it.kind.clone()).chain(head_conditions(rule, pattern));
            rows.append(self.heads(rule, body, rule.head.args.clone(), rows.types().to_vec())?);
        }
        rows.sort();
        Ok(rows)
    }

    /// For each of `patterns`, the earliest round since which a matching row of a running node has
    /// held, and that row.
    pub(super) fn earliest(
        &self,
        id: NodeId,
        patterns: &[Vec<Option<Value>>],
    ) -> Result<Vec<Option<Since>>, Error> {
        let partitions = self.pool.run(Earliest(self.graph().node(id).key, patterns.to_vec()))?;
        let earliest =
            |position: usize| partitions.iter().filter_map(|it| it[position].clone()).min();
        Ok((0..patterns.len()).map(earliest).collect())
    }
}
