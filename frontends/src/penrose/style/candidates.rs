//! The *candidates* of a header: the ways of giving its variables values that meet its conditions.
//!
//! Candidates that use the same objects and facts, such as `(a, b)` and `(b, a)` for `forall Set x, y`, are
//! one match. The first of them in the order of the Substance stands for it.

use indexmap::IndexMap;
use itertools::Itertools;
use tidelog_engine::{
    Aggregator, BinaryOp, Expr, Generator, Literal, LiteralKind, RelationName, Span, Term, Type,
    Var,
};

use super::block::{Owner, Subject};
use super::header::{Pattern, Requirement, Variable};
use crate::common::builder::{
    Body, ProgramBuilder, atom, bind, compare, constant, expr_of, group, holds, joined, terms,
    unwritten,
};
use crate::common::names::Namer;
use crate::penrose::labels::{LABEL, LabelKind, last_labelling};
use crate::penrose::relations::{Rank, copies};
use crate::penrose::schema::{Role, Schema, Sort};
use crate::penrose::syntax::Name;

/// The candidates of a header.
#[derive(Default)]
pub struct Candidates<'a> {
    /// What the user's relations must hold.
    pub conditions: Body,
    /// The further literals that look up positions, which are needed only to order the candidates.
    pub ranks: Body,
    pub order: Vec<Var>,
    /// The arguments of each fact as they were written, by relation.
    facts: IndexMap<RelationName, Vec<Vec<Term>>>,
    pub aliases: Vec<(Name<'a>, Subject)>,
    /// Whether `ranks` binds something that the body can name.
    pub has_symmetric_alias: bool,
}

impl<'a> Candidates<'a> {
    pub fn new(pattern: &Pattern<'a, '_>, schema: &Schema, out: &mut ProgramBuilder) -> Self {
        let (mut candidates, header) = (Self::default(), pattern.header);
        pattern.variables.iter().for_each(|variable| candidates.declare(variable));
        for (requirement, span) in &pattern.requirements {
            candidates.require(requirement, *span, schema, out);
        }
        let clauses = match header.into {
            Some(_) => [&header.with, &header.subjects, &header.foreach],
            None => [&header.subjects, &header.with, &header.foreach],
        };
        let declared = clauses.into_iter().flat_map(|clause| pattern.declared(clause));
        for Variable { name, sort, var, .. } in declared.chain(pattern.variables.iter().copied()) {
            if !candidates.order.contains(&var) {
                let rank = out.rank_value(schema, sort, var, name.span);
                // No relation lists all numbers or strings, so such a variable ranges over those that have a
                // position.
                candidates
                    .conditions
                    .extend(rank.body.iter().filter(|_| !sort.is_object()).cloned());
                candidates.add_rank(rank);
            }
        }
        if !header.is_repeatable {
            candidates.keep_apart(pattern);
        }
        candidates
    }

    fn declare(&mut self, &Variable { name, sort, var, is_quoted }: &Variable) {
        if let Sort::Object(ty) = sort {
            self.conditions.extend(is_quoted.then(|| bind(var, constant(name.text), name.span)));
            self.conditions.push(atom(ty, terms(&[var]), name.span));
        } else if is_quoted {
            self.conditions.push(holds(constant(false), name.span));
        }
    }

    fn require(
        &mut self,
        requirement: &Requirement<'a, '_>,
        span: Span,
        schema: &Schema,
        out: &mut ProgramBuilder,
    ) {
        match requirement {
            Requirement::Never => self.conditions.push(holds(constant(false), span)),
            Requirement::Label { variable, is_math } => {
                self.conditions.push(match is_math {
                    Some(is_math) => last_labelling(
                        variable.var,
                        Term::Const(LabelKind::of(*is_math).into()),
                        Term::Wildcard,
                        span,
                    ),
                    None => atom(LABEL.into(), vec![Term::Var(variable.var), Term::Wildcard], span),
                });
                self.add_rank(out.rank_value(schema, variable.sort, variable.var, span));
            }
            Requirement::Fact { signature, args, alias } => {
                let copies = copies();
                let signature = signature.unwrap_or(&copies);
                self.conditions.push(atom(signature.relation, args.clone(), span));
                let rank = out.rank_fact(signature, args, span);
                let fact =
                    Subject { owner: Owner::Alias(signature.relation), key: rank.written.clone() };
                self.facts.entry(signature.relation).or_default().push(rank.written.clone());
                self.aliases.extend(alias.map(|alias| (alias, fact)));
                self.has_symmetric_alias |= alias.is_some() && signature.role == Role::Symmetric;
                self.add_rank(rank);
            }
        }
    }

    fn add_rank(&mut self, rank: Rank) {
        self.ranks
            .extend(rank.body.into_iter().map(|it| Literal { span: unwritten(it.span), ..it }));
        self.order = self.order.iter().copied().chain(rank.order).unique().collect();
    }

    fn keep_apart(&mut self, pattern: &Pattern) {
        for [a, b] in pattern.variables.iter().array_combinations() {
            if a.sort.overlaps(b.sort) {
                self.conditions.push(compare(BinaryOp::NotEqual, a.var, b.var, b.name.span));
            }
        }
        for [(_, a), (name, b)] in self.aliases.iter().array_combinations() {
            if a.owner != b.owner {
                continue;
            }
            let args = a
                .key
                .iter()
                .zip(&b.key)
                .map(|(a, b)| Expr::binary(BinaryOp::NotEqual, expr_of(a), expr_of(b)));
            let differ =
                args.reduce(|a, b| Expr::binary(BinaryOp::Or, a, b)).unwrap_or(constant(false));
            let body =
                if self.has_symmetric_alias { &mut self.ranks } else { &mut self.conditions };
            body.push(holds(differ, name.span));
        }
    }

    /// The least candidate among those with one set of values and one set of facts.
    pub fn representatives(
        &self,
        pattern: &Pattern,
        mut body: Body,
        namer: &mut Namer,
        out: &mut ProgramBuilder,
    ) -> Literal {
        let variables = pattern.variables.iter().map(|it| Subject::variable(it.sort, it.var));
        let mut values = IndexMap::<Owner, Vec<Vec<Term>>>::new();
        for Subject { owner, key } in
            variables.chain(self.aliases.iter().map(|alias| alias.1.clone()))
        {
            values.entry(owner).or_default().push(key);
        }
        let (span, mut key) = (pattern.header.span, Vec::new());
        for rows in values.values().chain(self.facts.values()) {
            if rows.len() == 1 || rows[0].is_empty() {
                key.extend(rows[0].iter().filter_map(Term::var));
                continue;
            }
            let types = rows.concat().iter().map(|term| out.type_of(term)).collect_vec();
            let (generator, sorted) = (as_set(rows[0].len(), &types), out.vars(types));
            let (inputs, outputs) = (rows.concat().iter().map(expr_of).collect(), terms(&sorted));
            body.push(Literal {
                kind: LiteralKind::Generate { generator, inputs, outputs },
                span: unwritten(span),
            });
            key.extend(sorted);
        }
        let key = key.into_iter().unique().collect_vec();
        let rows = out.derived(
            namer.name("candidates"),
            joined(key.clone(), self.order.clone()),
            body,
            span,
        );
        out.captions
            .insert(unwritten(span), "being the first of the matches with these values and facts");
        // A selector states its conditions itself, but the proof of a group finds them only here.
        let span = if pattern.header.into.is_some() { span } else { unwritten(span) };
        let least = rows.grouped(key.len(), Aggregator::Min { values: self.order.len() });
        group(least, joined(vec![Term::Wildcard; key.len()], terms(&self.order)), span)
    }
}

/// Sorts rows of `width` values and replaces repeats by the last, so equal sets give equal results.
fn as_set(width: usize, types: &[Type]) -> Generator {
    let generator = Generator::new("as_set", types, move |values, emit| {
        let mut rows = values.chunks(width).sorted().dedup().collect_vec();
        rows.resize(values.len() / width, rows[rows.len() - 1]);
        emit(&rows.concat())
    });
    generator.versioned(width as u64)
}
