//! From [`hir`] to the engine's rules.
//!
//! A body first becomes a tree of goals, in which each aggregate is a group-by over relations of
//! its own (`body`, `aggregate`, `quantifier`). The tree is expanded to conjunctions (in `disjunctions`), and
//! each is checked (`ground`, `ungrounded`) and written out (`emit`), along with the rules for what
//! it demands (`demand`) and creates (`creation`). `tags` adds what a provenance needs to know.

mod aggregate;
mod body;
mod creation;
mod demand;
mod disjunctions;
mod emit;
mod expr;
mod goal;
mod ground;
mod head;
mod quantifier;
mod recursion;
mod solve;
mod tags;
mod ungrounded;
mod view;

pub use demand::{demand_of, demand_relation};
pub use expr::{evaluate, translate};
use indexmap::IndexMap;
pub use recursion::{Recursion, dependencies, has_computed_arguments};
pub use tags::{Choices, tag_value};
use tidelog_engine::{
    Atom, Column, Expr, Fact, Head, Meaning, MeaningKind, Query, Relation, RelationName, Rule,
    Span, Term, Var, Visibility,
};

use super::hir::{self, Subject};
use super::infer::Inference;
use super::resolve::Demands;
use super::scope::Scope;
use crate::common::context::Declared;
use crate::common::diagnostic::Diagnostics;
use crate::common::names::{Namer, Prefixes};
use crate::common::variables::Variables;

/// Lowers statements, one after the other.
pub struct Lowering<'a> {
    pub scope: &'a Scope,
    pub types: &'a Inference,
    pub demands: &'a Demands,
    pub report: &'a mut Diagnostics,
    /// Every relation that the statements name, and the relations of demand.
    pub declared: &'a Declared,
    pub prefixes: &'a mut Prefixes,
    pub recursion: Recursion,
    /// `None` if tags are ignored.
    pub choices: Option<Choices>,
    pub out: Lowered,
}

/// What some statements have become.
#[derive(Default)]
pub struct Lowered {
    pub rules: Vec<Rule>,
    pub facts: Vec<Fact>,
    pub internal: IndexMap<RelationName, InternalRelation, foldhash::fast::RandomState>,
}

/// A relation that lowering has made up. Other statements may make up the same one.
pub struct InternalRelation {
    pub name: RelationName,
    pub relation: Relation,
    /// Its rules, if they follow from its name and so are needed only once in a program.
    pub rules: Vec<Rule>,
    pub meaning: Option<MeaningKind>,
}

impl InternalRelation {
    /// Its entry among the program's meanings, if it has one.
    pub fn meanings(&self) -> Vec<Meaning> {
        self.meaning.iter().map(|it| Meaning { relation: self.name, kind: it.clone() }).collect()
    }
}

/// The lowering of one rule.
struct Statement<'a, 'b> {
    all: &'b mut Lowering<'a>,
    rule: &'b hir::Rule,
    /// Those of `rule`, and then the ones made here.
    variables: Variables,
    /// What its internal relations are named after. Most rules have none, and so never get a namer.
    owner: &'b str,
    namer: Option<Namer>,
}

impl Lowering<'_> {
    /// Adds the rules for `rule`, and gives the relation of its head. Internal relations are named
    /// after the head, or after `owner` if that is a query's.
    pub fn rule(&mut self, rule: &hir::Rule, owner: &str) -> Option<RelationName> {
        if self.report.is_full() {
            return None;
        }
        let mut variables = Variables::default();
        for &(name, ty) in &rule.variables.list {
            variables.add(name.map(|name| name.to_string()), self.types.resolve(ty));
        }
        let owner = match rule.head {
            hir::Head::Atom { relation, .. } => relation.as_str(),
            _ => owner,
        };
        let lowered = Statement { all: self, rule, variables, owner, namer: None }.lower();
        self.report.ok(lowered)
    }

    pub fn query(&mut self, query: hir::Query, owner: &str) -> Option<Query> {
        let relation = match &query.subject {
            Subject::Relation(relation) => *relation,
            Subject::Rule(rule) => self.rule(rule, owner)?,
        };
        Some(Query { label: query.label, relation, file: query.file, span: query.span })
    }

    /// What has been lowered since this was last called.
    pub fn take_output(&mut self) -> Lowered {
        self.create_parsed_entities();
        std::mem::take(&mut self.out)
    }

    fn declare(&mut self, name: RelationName, columns: Vec<Column>, span: Span) {
        self.declare_shared(name, columns, Vec::new(), span);
    }

    fn declare_shared(
        &mut self,
        name: RelationName,
        columns: Vec<Column>,
        rules: Vec<Rule>,
        span: Span,
    ) {
        let relation = Relation { columns, visibility: Visibility::Internal, span };
        self.out.internal.insert(name, InternalRelation { name, relation, rules, meaning: None });
    }

    /// The column types of a relation that the resolver has met.
    fn column_types(&self, relation: RelationName) -> Vec<tidelog_engine::Type> {
        self.declared.get(relation).into_iter().flat_map(Relation::types).collect()
    }
}

/// An internal relation whose columns are variables of the statement.
#[derive(Clone)]
struct Table {
    relation: RelationName,
    columns: Vec<Var>,
}

impl Table {
    fn head(&self) -> Head {
        Head {
            relation: self.relation,
            args: self.columns.iter().copied().map(Expr::Var).collect(),
        }
    }

    fn atom(&self) -> Atom {
        Atom {
            relation: self.relation,
            args: self.columns.iter().copied().map(Term::Var).collect(),
        }
    }
}

impl Statement<'_, '_> {
    /// A new name for an internal relation that plays this `role`.
    fn name(&mut self, role: &'static str) -> RelationName {
        let new = || self.all.prefixes.namer(self.owner, self.rule.content);
        self.namer.get_or_insert_with(new).name(role)
    }

    fn table(&mut self, role: &'static str, columns: Vec<Var>, meaning: MeaningKind) -> Table {
        let table = self.certain_table(role, columns);
        self.all.give_meaning(table.relation, meaning);
        table
    }

    fn certain_table(&mut self, role: &'static str, columns: Vec<Var>) -> Table {
        let relation = self.name(role);
        let declared = columns.iter().map(|&var| self.column(var)).collect();
        self.all.declare(relation, declared, self.rule.span);
        Table { relation, columns }
    }

    fn column(&self, var: Var) -> Column {
        Column { name: self.variables.name(var).map(str::to_owned), ty: self.variables.ty(var) }
    }

    /// Whether the user wrote `var`, unlike one that is made up or renamed apart.
    fn is_written(&self, var: Var) -> bool {
        self.rule.variables.list.get(var.index()).is_some_and(|(name, _)| name.is_some())
    }
}
