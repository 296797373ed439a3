//! The passes over a program's items. Declarations go first, then facts, then rules, so that a
//! conflict of types is blamed on the less trustworthy side.

use foldhash::HashSet;
use itertools::Itertools;
use tidelog_engine::{FactFile, Relation, RelationName, Visibility};

use super::attributes::Attributes;
use super::{Demands, Resolver};
use crate::compile::RuleList;
use crate::scallop::hir::{Fact, Query, Rule};
use crate::scallop::scope::Definitions;
use crate::scallop::syntax::ast::{self, ExprKind, Head, Item, ItemKind};
use crate::{RuleId, SourceRule};

/// Everything that the items say.
#[derive(Default)]
pub struct Statements {
    pub relations: Vec<(RelationName, Relation)>,
    /// Those that are not declared.
    pub inferred: HashSet<RelationName>,
    pub facts: Vec<Fact>,
    pub rules: Vec<Rule>,
    pub queries: Vec<Query>,
    pub files: Vec<FactFile>,
    pub demands: Demands,
    pub source_rules: Vec<SourceRule>,
    pub dropped: Vec<RuleId>,
}

impl Resolver<'_> {
    pub fn items(&mut self, mut items: Vec<Item>, dropped: &[RuleId]) -> Statements {
        let mut all = Statements::default();
        self.identify_rules(&mut items, dropped, &mut all);
        self.declarations(&items);
        for item in &items {
            self.facts(item, &mut all.facts);
        }
        for item in &items {
            self.rules(item, &mut all.rules);
        }
        // An atom query makes an unknown relation known, but not to a query by name.
        let by_name = |item: &&Item| matches!(item.kind, ItemKind::Query(ast::Query::Relation(_)));
        for item in items.iter().filter(by_name).chain(items.iter().filter(|it| !by_name(it))) {
            if let ItemKind::Query(query) = &item.kind
                && let Some(query) = self.query(query, item.span)
            {
                all.queries.push(Query { file: self.output_file(item), ..query });
            }
        }
        self.warn_of_undefined_relations();
        self.types.finish(self.report);
        let Attributes { hidden, demands, files, .. } = self.attributes(&items);
        all.relations = self.relations().collect();
        let undeclared = self.relations.iter().filter(|(_, it)| !it.is_declared);
        all.inferred = undeclared.map(|(&name, _)| name).collect();
        for (_, relation) in all.relations.iter_mut().filter(|(name, _)| hidden.contains(name)) {
            relation.visibility = Visibility::Hidden;
        }
        let demands = demands.into_iter().filter(|(_, (bound, _))| bound.contains(&true));
        Statements {
            files,
            demands: demands.map(|(name, (bound, _))| (name, bound)).collect(),
            ..all
        }
    }

    /// Lists the items that are rules, and removes the `dropped` ones.
    fn identify_rules(&self, items: &mut Vec<Item>, dropped: &[RuleId], all: &mut Statements) {
        let mut rules = RuleList::new(dropped);
        let is_rule = |item: &&Item| match &item.kind {
            ItemKind::Rule(heads, None) => !heads.iter().all(|head| self.is_plain_fact(head)),
            kind => matches!(kind, ItemKind::Rule(..) | ItemKind::Shorthand(..)),
        };
        // The copies that iterators make of an item share its span, and count as one rule.
        let spans = items.iter().filter(is_rule).map(|item| item.span).dedup();
        let gone: HashSet<_> =
            spans.filter(|&span| rules.keep(self.sources.text(span), span).is_none()).collect();
        items.retain(|item| !gone.contains(&item.span));
        (all.source_rules, all.dropped) = (rules.kept, rules.dropped);
    }

    fn is_plain_fact(&self, Head { atom, .. }: &Head) -> bool {
        atom.type_argument.is_none()
            && self.first_variable(&atom.args).is_none()
            && !atom.args.iter().any(|arg| matches!(arg.kind, ExprKind::Term(..)))
    }

    fn declarations(&mut self, items: &[Item]) {
        let mut declared = Definitions::new("relation");
        for item in items {
            let ItemKind::Relations(declarations) = &item.kind else { continue };
            for declaration in declarations {
                if declared.claim(declaration.name, self.report) {
                    self.declare(declaration);
                }
            }
        }
    }

    fn facts(&mut self, item: &Item, facts: &mut Vec<Fact>) {
        match &item.kind {
            ItemKind::Set(name, tuples) => facts.extend(tuples.iter().filter_map(|tuple| {
                self.fact(*name, tuple.tag.as_deref(), &tuple.values, tuple.span)
            })),
            ItemKind::Rule(heads, None) => {
                for head @ Head { tag, atom } in heads {
                    if self.is_plain_fact(head) {
                        let span = if heads.len() == 1 { item.span } else { atom.span };
                        facts.extend(self.fact(atom.name, tag.as_deref(), &atom.args, span));
                    }
                }
            }
            _ => {}
        }
    }

    fn rules(&mut self, item: &Item, rules: &mut Vec<Rule>) {
        let first = rules.len();
        match &item.kind {
            ItemKind::Rule(heads, body) => {
                for (index, head) in heads.iter().enumerate() {
                    if body.is_some() || !self.is_plain_fact(head) {
                        rules.extend(self.rule(index, head, body.as_ref(), item.span));
                    }
                }
            }
            ItemKind::Shorthand(head, aggregate) => {
                rules.extend(self.shorthand(head, aggregate, item.span));
            }
            _ => {}
        }
        if item.copy > 0 {
            rules[first..].iter_mut().for_each(|it| it.content = it.content.number(item.copy));
        }
    }
}
