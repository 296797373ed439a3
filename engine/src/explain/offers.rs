//! Relations whose written rules only offer rows.
//!
//! A frontend may build a relation from a pool of offered rows, as when it keeps only one row for each key. An
//! explanation that followed the running rules would wander through that machinery. Given [`Offers`], it
//! goes from a row straight to the written rules that offered it.

use foldhash::HashMap;

use super::Pattern;
use crate::{
    Aggregator, Atom, Expr, GroupBy, LiteralKind, Program, RelationName, Rule, Span, Term, Value,
};

/// How the rows of one relation are offered.
#[derive(Clone, Debug)]
pub struct Offers {
    /// The user's relation.
    pub relation: RelationName,
    /// The relation that holds its stated facts.
    pub stated: RelationName,
    /// The internal relation into which those facts and its written rules put their rows.
    pub pool: RelationName,
    /// Which of its columns each column of the pool is, or `None` for bookkeeping.
    pub columns: Vec<Option<usize>>,
    /// How some of the offers are selected. Without this, all of them hold, and more rows may follow from them.
    pub selection: Option<Selection>,
}

/// The group-by that yields the rows which are kept. Rules of the same loop may read it in place of the relation.
#[derive(Clone, Debug)]
pub struct Selection {
    /// What it groups.
    pub rows: RelationName,
    /// Which column of the relation each of its keys and results is.
    pub columns: Vec<usize>,
    /// The sets of columns in which a kept row may agree with the rows that it keeps out.
    pub keys: Vec<Vec<usize>>,
    /// The internal relation into which written rules put the rows that they remove, if any may.
    pub removals: Option<RelationName>,
    /// What the user calls it.
    pub name: &'static str,
}

impl Offers {
    /// The internal relations that stand in the heads of the written rules.
    pub fn written_heads(&self) -> impl Iterator<Item = RelationName> {
        self.selection.iter().filter_map(|it| it.removals).chain([self.pool])
    }

    /// The pattern of the pool's rows that offer a match of `pattern`.
    pub(super) fn offering(&self, pattern: &Pattern) -> Vec<Option<Value>> {
        self.columns.iter().map(|&column| pattern.get(column?)?.clone()).collect()
    }
}

/// The rules that explanations go by.
pub(super) struct WrittenRules<'a> {
    program: &'a Program,
    offers: &'a [Offers],
    /// For each pool with a selection, its rules without the bookkeeping.
    of_pools: HashMap<RelationName, Vec<Rule>>,
}

impl<'a> WrittenRules<'a> {
    pub fn new(program: &'a Program, offers: &'a [Offers]) -> Self {
        let mut rules = Self { program, offers, of_pools: HashMap::default() };
        for offers in offers.iter().filter(|it| it.selection.is_some()) {
            let written = program.rules.of(offers.pool).filter(|it| !rules.only_copies(it, offers));
            let written = written.map(|rule| rules.without_size_limits(rule)).collect();
            rules.of_pools.insert(offers.pool, written);
        }
        rules
    }

    pub fn of(&self, relation: RelationName) -> Vec<&Rule> {
        match self.of_pools.get(&relation) {
            Some(rules) => rules.iter().collect(),
            None => self.program.rules.iter().filter(|it| it.head.relation == relation).collect(),
        }
    }

    pub fn offers_of(&self, relation: RelationName) -> Option<&'a Offers> {
        self.offers.iter().find(|it| it.relation == relation)
    }

    /// The relation whose rows are offered to `pool`.
    pub fn owner_of(&self, pool: RelationName) -> Option<RelationName> {
        self.offers.iter().find(|it| it.pool == pool).map(|it| it.relation)
    }

    /// Whether `span` declares a relation with offers. Its machinery has that span too.
    pub fn is_machinery(&self, span: Span) -> bool {
        self.offers.iter().any(|it| self.program.relations[&it.pool].span == span)
    }

    /// The relation whose rows `group_by` yields, and `output` in the order of that relation's columns.
    pub fn selected<T: Clone>(
        &self,
        group_by: &GroupBy,
        output: &[T],
    ) -> Option<(RelationName, Vec<T>)> {
        let (relation, selection) = self.selection_over(group_by)?;
        let in_column = |column| selection.columns.iter().position(|&it| it == column);
        let row = (0..output.len()).map(|column| Some(output[in_column(column)?].clone()));
        (group_by.aggregator != Aggregator::Count)
            .then_some((relation, row.collect::<Option<_>>()?))
    }

    /// The atom that `literal` is, or that it stands for.
    pub fn atom(&self, literal: &LiteralKind) -> Option<Atom> {
        match literal {
            LiteralKind::Atom(atom) => Some(atom.clone()),
            LiteralKind::GroupBy(group_by, output) => {
                self.selected(group_by, output).map(|(relation, args)| Atom { relation, args })
            }
            _ => None,
        }
    }

    fn selection_over(&self, group_by: &GroupBy) -> Option<(RelationName, &'a Selection)> {
        let mut all =
            self.offers.iter().filter_map(|it| Some((it.relation, it.selection.as_ref()?)));
        all.find(|(_, selection)| selection.rows == group_by.rows)
    }

    /// Whether `rule` offers again, as it is, a row that is stated or kept.
    fn only_copies(&self, rule: &Rule, offers: &Offers) -> bool {
        let [literal] = &rule.body[..] else { return false };
        self.atom(&literal.kind).is_some_and(|Atom { relation, args }| {
            let is_copied = |(column, arg): (&Option<usize>, &Expr)| {
                column.is_none_or(|column| args[column].to_expr().as_ref() == Some(arg))
            };
            [offers.relation, offers.stated].contains(&relation)
                && offers.columns.iter().zip(&rule.head.args).all(is_copied)
        })
    }

    /// A rule that waits for room in a relation had that room when it offered its rows, though it may have none now.
    fn without_size_limits(&self, rule: &Rule) -> Rule {
        let sizes = Vec::from_iter(rule.body.iter().filter_map(|literal| match &literal.kind {
            LiteralKind::GroupBy(
                group_by @ GroupBy { aggregator: Aggregator::Count, .. },
                size,
            ) => self.selection_over(group_by).and(size.last()).and_then(Term::var),
            _ => None,
        }));
        let mut rule = rule.clone();
        rule.body.retain(|it| !it.kind.mentions().iter().any(|var| sizes.contains(var)));
        rule
    }
}
