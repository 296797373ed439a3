//! Writing the engine's program, the families and the feeds.

use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use foldhash::quality::FixedState;
use foldhash::{HashMap, HashSet};
use itertools::Itertools;
use tidelog_engine::{
    Atom, Column, Expr, GroupBy, Head, Literal, LiteralKind, Mark, MeaningKind, Program, Relation,
    RelationName, Rule, Schema, Span, SummaryKind, Term, Text, Type, Var, Variable, Visibility,
};

use super::factor::factor;
use super::feed::{Cell, Projection};
use super::uncertain::Uncertainty;
use super::{
    Aggregate, Clause, Family, Feed, Identity, Item, Kind, Level, Plan, is_internal, might, sure,
};
use crate::error::Result;
use crate::{Error, Provenance};

pub(super) struct Rewriter<'a> {
    written: &'a Program,
    provenance: Provenance,
    uncertainty: &'a Uncertainty<'a>,
    plan: Plan,
    program: Program,
    rules: Vec<Rule>,
    /// How many clauses so far have each hash. A rule that is written twice counts twice.
    copies: HashMap<u64, usize>,
    /// The relations whose sure rows the engine keeps.
    with_sure_rows: HashSet<RelationName>,
}

/// The tag of a clause, and the text of its rule.
type Tag = (Expr, Text);

impl<'a> Rewriter<'a> {
    pub fn new(
        written: &'a Program,
        provenance: Provenance,
        uncertainty: &'a Uncertainty<'a>,
    ) -> Self {
        let (plan, rules, copies, with_sure_rows) = Default::default();
        let program = written.clone();
        Self { written, provenance, uncertainty, plan, program, rules, copies, with_sure_rows }
    }

    /// Relations that are not needed are left without rules.
    pub fn plan(
        mut self,
        is_needed: impl Fn(RelationName) -> bool,
        is_reported: impl Fn(RelationName) -> bool,
    ) -> Result<Plan> {
        let (written, uncertainty) = (self.written, self.uncertainty);
        let is_rewritten = |rule: &Rule| {
            let mut read = rule.body.iter().flat_map(|it| it.kind.reads());
            uncertainty.contains(rule.head.relation) || read.any(|it| uncertainty.contains(it))
        };
        self.program.rules.retain(|rule| !is_rewritten(rule));
        for &relation in uncertainty.relations.iter().filter(|&&it| is_needed(it)) {
            self.add_relation(relation, is_reported(relation));
        }
        // Statements that are written alike share their internal relations, which need the rules only once.
        let is_first = |rule: &Rule| {
            let head = rule.head.relation;
            !uncertainty.meanings.contains_key(&head)
                || written.rules.of(head).next().is_some_and(|it| it.span == rule.span)
        };
        for rule in &written.rules {
            if is_needed(rule.head.relation) && is_rewritten(rule) && is_first(rule) {
                self.add_rule(rule)?;
            }
        }
        self.program.rules.extend(self.rules);
        let mut plan =
            Plan { program: self.program.into(), top_level: uncertainty.top_level, ..self.plan };
        plan.stratify();
        Ok(plan)
    }

    /// Adds the family of an uncertain relation, and its facts.
    fn add_relation(&mut self, name: RelationName, is_reported: bool) {
        let (declared, level) = (&self.written.relations[&name], self.uncertainty.level(name));
        let kind = match self.uncertainty.meanings.get(&name) {
            Some(MeaningKind::Part) => Kind::Part,
            _ => Kind::Rows { is_reported },
        };
        let span = self.written.rules.of(name).next().map_or(declared.span, |it| it.span);
        self.add_family(name, declared.types().collect(), kind, level, span);
        if is_internal(self.written, name) {
            self.program.relations.insert(might(name), declared.clone());
            return;
        }
        let kept = Relation { visibility: Visibility::Hidden, ..declared.clone() };
        self.program.relations.extend([(name, kept.clone()), (might(name), kept)]);
        self.add_stated(name, name, Vec::new());
        let statements = name.statements();
        if let Some(stating) = self.written.relations.get(&statements) {
            let types = stating.types().collect_vec();
            let leaf = Projection::prefix(statements, &Schema::new(stating.types()), types.len());
            self.add_family(statements, types, Kind::Statements(name), level, declared.span);
            self.add_stated(name, statements, vec![leaf]);
        }
    }

    /// Has each fact of `holder`, which starts with a row of `relation`, derive that row.
    fn add_stated(
        &mut self,
        relation: RelationName,
        holder: RelationName,
        premises: Vec<Projection>,
    ) {
        let (types, columns) = (self.types(holder), self.types(relation).len());
        self.rules.push(copying(might(relation), holder, &types, columns));
        let head = Projection::prefix(relation, &Schema::new(types.clone()), columns);
        let level = self.uncertainty.level(relation);
        self.plan.feeds.insert(holder, Feed { types, head, premises, level, clause: None }.into());
    }

    fn add_rule(&mut self, rule: &Rule) -> Result<()> {
        let (head, span) = (rule.head.relation, rule.span);
        let (clause, tag) = self.clause(rule)?;
        if !self.uncertainty.contains(head) {
            self.rules.push(Rule {
                body: clause.body(),
                variables: clause.variables,
                ..rule.clone()
            });
            return Ok(());
        }
        let level = self.uncertainty.level(head);
        let name = self.name_after(&clause, tag.as_ref());
        let part_name = |number| RelationName::new(&format!("{name}.part{number}"));
        let Some((parts, rest)) = tag.is_none().then(|| factor(&clause, part_name)).flatten()
        else {
            self.add_might(&clause);
            self.add_feed(clause, tag, level);
            return Ok(());
        };
        for part in parts {
            let types = part.head.args.iter().map(|it| part.type_of(it)).collect_vec();
            self.declare(might(part.head.relation), &types, Visibility::Internal, span);
            self.add_family(part.head.relation, types, Kind::Part, level, span);
            self.add_might(&part);
            self.add_feed(part, None, level);
        }
        // The filters of the parts would pull them into the recursion.
        self.add_might(if self.uncertainty.is_recursive(head) { &clause } else { &rest });
        self.add_feed(rest, None, level);
        Ok(())
    }

    fn clause(&mut self, rule: &Rule) -> Result<(Clause, Option<Tag>)> {
        let (head, span) = (rule.head.relation, rule.span);
        let mut tag = None;
        for mark in rule.body.iter().filter_map(|it| Mark::of(&it.kind)) {
            match mark {
                _ if !self.uncertainty.contains(head) => {}
                Mark::Tag { tag: expr, text } => tag = Some((expr, text)),
                Mark::CertainOnly(feature) => return Err(Error::CertainOnly { feature, span }),
            }
        }
        let (items, filters, variables) = (Vec::new(), Vec::new(), rule.variables.clone());
        let mut clause = Clause { head: rule.head.clone(), items, filters, variables, span };
        let counts = tag.is_some() || self.provenance.counts_repeats();
        for literal in rule.body.iter().filter(|it| Mark::of(&it.kind).is_none()) {
            let item = self.item(literal, &mut clause, counts)?;
            clause.items.push(item);
        }
        Ok((clause, tag))
    }

    /// If repeats `count`, then what a wildcard of a certain literal matches tells derivations apart too.
    fn item(
        &mut self,
        Literal { kind, span }: &Literal,
        clause: &mut Clause,
        counts: bool,
    ) -> Result<Item> {
        let (head, mut item) = (clause.head.relation, Item::certain(kind.clone(), *span));
        let is_uncertain = kind.reads().any(|it| self.uncertainty.contains(it));
        let mut name_wildcards = |terms: &mut [Term], types: Vec<Type>| {
            for (term, ty) in terms.iter_mut().zip(types).filter(|it| *it.0 == Term::Wildcard) {
                *term = Term::Var(clause.add_variable(ty));
            }
        };
        match kind.clone() {
            LiteralKind::Atom(mut atom) if is_uncertain => {
                name_wildcards(&mut atom.args, self.types(atom.relation));
                let (relation, args) = (might(atom.relation), atom.args.clone());
                item.literal = Some(LiteralKind::Atom(Atom { relation, args }));
                item.is_recursive = self.uncertainty.together(head, atom.relation);
                item.premise = Some(atom);
            }
            LiteralKind::Not(atom) if is_uncertain => {
                // Without any of the negation, a recursion that it ends would go on for ever.
                item.literal = self.uncertainty.is_recursive(head).then(|| {
                    LiteralKind::Not(Atom {
                        relation: self.sure_rows(atom.relation),
                        ..atom.clone()
                    })
                });
                item.premise = Some(self.complement(&atom));
                item.negated = Some(atom);
            }
            LiteralKind::GroupBy(group_by, mut args) if is_uncertain => {
                let relation = self.aggregate(&group_by, head, *span)?;
                args.truncate(self.types(relation).len());
                name_wildcards(&mut args, self.types(relation));
                item.premise = Some(Atom { relation, args });
                item.literal = item.premise.clone().map(LiteralKind::Atom);
            }
            _ if !counts => {}
            mut certain => {
                match &mut certain {
                    LiteralKind::Atom(atom) => {
                        name_wildcards(&mut atom.args, self.types(atom.relation))
                    }
                    LiteralKind::Generate { generator, outputs, .. } => {
                        name_wildcards(outputs, generator.results().to_vec());
                    }
                    LiteralKind::GroupBy(group_by, args) => {
                        name_wildcards(args, self.output_types(group_by));
                    }
                    _ => {}
                }
                item.literal = Some(certain);
            }
        }
        Ok(item)
    }

    /// The node that stands for the absence of every row that matches `atom`.
    fn complement(&mut self, atom: &Atom) -> Atom {
        let given = atom.args.iter().positions(|it| *it != Term::Wildcard).collect_vec();
        let (mut of, all_types) = (atom.relation, self.types(atom.relation));
        let Family { level, span, .. } = self.plan.families[&of];
        let types = given.iter().map(|&column| all_types[column]).collect_vec();
        if given.len() < all_types.len() {
            of = RelationName::new(&format!("{of}#some_at_{}", given.iter().format("_")));
            self.add_projection(of, Kind::Rows { is_reported: false }, atom.relation, &given);
        }
        let relation = RelationName::new(&format!("{of}#not"));
        self.add_family(relation, types, Kind::Complement(of), level, span);
        Atom { relation, args: given.iter().map(|&column| atom.args[column].clone()).collect() }
    }

    /// Has each row of `source` be a premise of the node of `family` whose key is its `columns`.
    fn add_projection(
        &mut self,
        family: RelationName,
        kind: Kind,
        source: RelationName,
        columns: &[usize],
    ) {
        let (types, name) =
            (self.types(source), RelationName::new(&format!("{family}.from.{source}")));
        let Family { level, span, .. } = self.plan.families[&source];
        let level = level.max(self.plan.families.get(&family).map_or(0, |it| it.level));
        self.add_family(family, columns.iter().map(|&it| types[it]).collect(), kind, level, span);
        if self.plan.feeds.contains_key(&name) {
            return;
        }
        self.declare(name, &types, Visibility::Hidden, span);
        self.rules.push(copying(name, might(source), &types, types.len()));
        let schema = Schema::new(types.clone());
        let head = Projection::new(family, &schema, columns.iter().copied().map(Cell::Column));
        let premises = vec![Projection::prefix(source, &schema, types.len())];
        self.plan.feeds.insert(name, Feed { types, head, premises, level, clause: None }.into());
    }

    /// Adds the groups and the results of a group-by in a rule of `head`, and gives the name of the results.
    fn aggregate(
        &mut self,
        group_by: &GroupBy,
        head: RelationName,
        span: Span,
    ) -> Result<RelationName> {
        let &GroupBy { rows, keys, domain, .. } = group_by;
        let refuse = |feature| Err(Error::CertainOnly { feature, span });
        let summary = match self.uncertainty.meanings.get(&rows) {
            _ if self.uncertainty.together(head, rows) => {
                return refuse("a recursive `min` or `max`".into());
            }
            Some(MeaningKind::Rows(summary)) => summary.clone(),
            _ => return refuse("this aggregate".into()),
        };
        let mut types = self.output_types(group_by);
        match summary.kind {
            SummaryKind::CertainOnly(feature) => return refuse(feature),
            SummaryKind::Extreme { values, without_values: true, .. } => {
                types.truncate(types.len() - values)
            }
            _ => {}
        }
        // The engine keeps the results as facts, so all that they depend on must be in the name.
        let hash = hash_of((group_by, &summary, self.types(rows), self.provenance));
        let [groups, results] =
            ["groups", "results"].map(|it| RelationName::new(&format!("{rows}.{hash:x}.{it}")));
        let (row_types, has_domain) = (self.types(rows)[keys..].to_vec(), domain.is_some());
        let aggregate = Arc::new(Aggregate { summary, rows, keys, row_types, has_domain, results });
        for source in [rows].into_iter().chain(domain) {
            self.add_projection(
                groups,
                Kind::Groups(Arc::clone(&aggregate)),
                source,
                &(0..keys).collect_vec(),
            );
        }
        self.plan.families[&groups].span = span;
        self.declare(results, &types, Visibility::Hidden, span);
        self.add_family(results, types, Kind::Results, self.plan.families[&groups].level, span);
        Ok(results)
    }

    /// Has the engine keep the rows of `relation` that follow from sure rows alone, and gives their name.
    fn sure_rows(&mut self, relation: RelationName) -> RelationName {
        let (written, uncertainty, mut todo) = (self.written, self.uncertainty, vec![relation]);
        while let Some(name) = todo.pop() {
            if !self.with_sure_rows.insert(name) {
                continue;
            }
            let types = self.types(name);
            self.declare(sure(name), &types, Visibility::Internal, written.relations[&name].span);
            self.rules.push(copying(sure(name), name, &types, types.len()));
            for rule in written.rules.of(name) {
                let mut surely = |literal: &Literal| {
                    let mut literal = literal.clone();
                    let is_uncertain = literal.kind.reads().any(|it| uncertainty.contains(it));
                    match &mut literal.kind {
                        LiteralKind::Atom(atom) if is_uncertain => {
                            todo.push(atom.relation);
                            atom.relation = sure(atom.relation);
                        }
                        LiteralKind::Not(atom) if is_uncertain => {
                            atom.relation = might(atom.relation)
                        }
                        other => (!is_uncertain && Mark::of(other).is_none()).then_some(())?,
                    }
                    Some(literal)
                };
                if let Some(body) = rule.body.iter().map(&mut surely).collect() {
                    let head = Head { relation: sure(name), ..rule.head.clone() };
                    self.rules.push(Rule { head, body, ..rule.clone() });
                }
            }
        }
        sure(relation)
    }

    fn add_might(&mut self, clause: &Clause) {
        let head = Head { relation: might(clause.head.relation), ..clause.head.clone() };
        let (variables, span) = (clause.variables.clone(), clause.span);
        self.rules.push(Rule { head, body: clause.body(), variables, span });
    }

    /// Has the engine keep the derivations of `clause`: the variables that tell them apart, what the head
    /// computes, and last the tag.
    fn add_feed(&mut self, clause: Clause, tag: Option<Tag>, level: Level) {
        let name =
            RelationName::new(&format!("{}.derivations", self.name_after(&clause, tag.as_ref())));
        let vars = clause.telling_vars(tag.is_some() || self.provenance.counts_repeats());
        let var_column = |var: Var| (Expr::Var(var), clause.variables[var.index()].ty);
        let mut columns = vars.into_iter().map(var_column).collect_vec();
        let mut column_of = |column: (Expr, Type)| {
            Cell::Column(columns.iter().position(|it| *it == column).unwrap_or_else(|| {
                columns.push(column);
                columns.len() - 1
            }))
        };
        let family_types = |name| self.plan.families[&name].identity.types.iter().copied();
        let in_head = clause.head.args.iter().zip(family_types(clause.head.relation));
        let head = in_head.map(|(arg, ty)| column_of((arg.clone(), ty))).collect_vec();
        let premises = clause.items.iter().filter_map(|it| it.premise.as_ref()).map(|atom| {
            let cells =
                atom.args.iter().zip(family_types(atom.relation)).map(|(term, ty)| match term {
                    Term::Const(value) => Cell::Fixed(value, ty),
                    _ => column_of(var_column(term.var().expect("a premise has no wildcard"))),
                });
            (atom.relation, cells.collect_vec())
        });
        let premises = premises.collect_vec();
        columns.extend(tag.iter().map(|(tag, _)| (tag.clone(), clause.type_of(tag))));

        let (args, types): (Vec<_>, Vec<_>) = columns.into_iter().unzip();
        let (schema, span) = (Schema::new(types.clone()), clause.span);
        let project =
            |(family, cells): (_, Vec<_>)| Projection::new(family, &schema, cells.into_iter());
        let (head, mut premises) = (
            project((clause.head.relation, head)),
            premises.into_iter().map(project).collect_vec(),
        );
        if let Some((_, text)) = tag {
            premises.push(Projection::prefix(name, &schema, types.len()));
            self.add_family(name, types.clone(), Kind::Chances(text), level, span);
        }
        self.declare(name, &types, Visibility::Hidden, span);
        let variables = clause.variables.clone();
        self.rules.push(Rule {
            head: Head { relation: name, args },
            body: clause.body(),
            variables,
            span,
        });
        self.plan
            .feeds
            .insert(name, Feed { types, head, premises, level, clause: Some(clause) }.into());
    }

    /// A new name that follows from what `clause` says, so that it lasts while other rules come and go.
    fn name_after(&mut self, clause: &Clause, tag: Option<&Tag>) -> String {
        let items = clause.items.iter().map(|it| (&it.literal, &it.premise)).collect_vec();
        let hash =
            hash_of((clause.head.relation, &clause.head.args, items, &clause.variables, tag));
        let copy = self.copies.entry(hash).and_modify(|it| *it += 1).or_default();
        format!("{}#{:x}", clause.head.relation, hash_of((hash, copy)))
    }

    fn add_family(
        &mut self,
        name: RelationName,
        types: Vec<Type>,
        kind: Kind,
        level: Level,
        span: Span,
    ) {
        self.plan.families.insert(name, Family { identity: Identity { types, kind }, level, span });
    }

    fn declare(&mut self, name: RelationName, types: &[Type], visibility: Visibility, span: Span) {
        let columns = types.iter().copied().map(Column::from).collect();
        self.program.relations.insert(name, Relation { columns, visibility, span });
    }

    fn types(&self, relation: RelationName) -> Vec<Type> {
        self.program.relations[&relation].types().collect()
    }

    /// Those of the keys, and then of the results.
    fn output_types(&self, group_by: &GroupBy) -> Vec<Type> {
        let types = self.types(group_by.rows);
        let (keys, row) = types.split_at(group_by.keys);
        [keys, &group_by.aggregator.result_types(row)].concat()
    }
}

fn hash_of(content: impl Hash) -> u64 {
    FixedState::default().hash_one(content)
}

/// The rule, written nowhere, that gives `head` the first `columns` of each row of `source`.
fn copying(head: RelationName, source: RelationName, types: &[Type], columns: usize) -> Rule {
    let (vars, span) = ((0..types.len() as u32).map(Var), Span::default());
    let kind =
        LiteralKind::Atom(Atom { relation: source, args: vars.clone().map(Term::Var).collect() });
    let variable = |(var, &ty): (Var, _)| Variable { name: format!("_{}", var.0), ty };
    Rule {
        head: Head { relation: head, args: vars.clone().take(columns).map(Expr::Var).collect() },
        body: vec![Literal { kind, span }],
        variables: vars.zip(types).map(variable).collect(),
        span,
    }
}
