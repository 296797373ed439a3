//! What a rule says about the rows that it wants of a relation.

use std::cell::LazyCell;

use foldhash::HashSet;
use itertools::Itertools;

use super::rules::Rules;
use crate::lower::Vars;
use crate::{Atom, BinaryOp, Expr, Head, Literal, LiteralKind, RelationName, Rule, Term, Var};

/// A literal's use of a relation.
#[derive(Clone, Copy)]
pub(super) struct Use<'a> {
    pub rule: &'a Rule,
    pub relation: RelationName,
    /// For the first columns. A group-by needs whole groups, so it tells only its keys.
    pub args: &'a [Term],
    /// A group-by gives a result for each key of its domain, which is wrong if the key's rows were left out.
    pub domain: Option<RelationName>,
}

/// The uses that `rule` makes of `members`.
pub(super) fn uses<'a>(rule: &'a Rule, members: &[RelationName]) -> impl Iterator<Item = Use<'a>> {
    rule.body.iter().flat_map(move |literal| {
        let (args, domain) = match &literal.kind {
            LiteralKind::Atom(atom) | LiteralKind::Not(atom) => (&atom.args[..], None),
            LiteralKind::GroupBy(it, output) => (&output[..it.keys], it.domain),
            _ => (&[][..], None),
        };
        let read = literal.kind.reads().filter(|it| members.contains(it));
        read.map(move |relation| Use { rule, relation, args, domain })
    })
}

/// A rule for the values that one use wants. Its head still has the relation of the rule that it comes from.
pub(super) struct Demand(pub Rule);

impl Demand {
    pub fn is_constant(&self) -> bool {
        self.0.body.is_empty()
    }

    /// Whether it is written as filters are, and not as a join that merely mentions the column.
    pub fn looks_selective(&self) -> bool {
        let selects = |literal: &Literal| match &literal.kind {
            LiteralKind::Atom(atom) => atom.args.len() == 1 || has_constant(atom),
            other => !matches!(other, LiteralKind::Not(_)),
        };
        self.is_constant() || self.0.body.iter().any(selects)
    }

    pub fn into_rule(self, relation: RelationName) -> Rule {
        Rule { head: Head { relation, ..self.0.head }, ..self.0 }
    }
}

/// Works out the demand for one recursive component, or one other relation.
pub(super) struct Demands<'r> {
    rules: &'r Rules<'r>,
    members: &'r [RelationName],
    /// Demand must not depend on these, or it would close a cycle.
    above: LazyCell<HashSet<RelationName>, Box<dyn FnOnce() -> HashSet<RelationName> + 'r>>,
}

impl<'r> Demands<'r> {
    pub fn new(rules: &'r Rules<'r>, members: &'r [RelationName]) -> Self {
        Self { rules, members, above: LazyCell::new(Box::new(move || rules.above(members))) }
    }

    /// The uses that the rules of other relations make of the members.
    pub fn uses(&self) -> Vec<Use<'r>> {
        self.rules.readers_of(self.members).flat_map(|rule| uses(rule, self.members)).collect()
    }

    /// The values that `it` wants in `columns`, if constants and lower relations give them.
    pub fn of(&self, it: Use<'_>, columns: &[usize]) -> Option<Demand> {
        let terms = columns.iter().map(|&column| Some(resolved(it.rule, it.args.get(column)?)));
        let terms: Vec<Term> = terms.collect::<Option<_>>()?;
        let args = terms.iter().map(Term::to_expr).collect::<Option<_>>()?;
        let wanted: Vars = terms.iter().filter_map(Term::var).collect();
        let body = match wanted.is_empty() {
            true => Vec::new(),
            false if let Some(domain) = it.domain => return self.keys_of(domain, columns, it.rule),
            false => self.binding(it.rule, &wanted)?,
        };
        let (head, variables) = (Head { args, ..it.rule.head }, it.rule.variables.clone());
        Some(Demand(Rule { head, body, variables, span: it.rule.span }))
    }

    /// A group-by ignores the rows whose keys are not in its `domain`.
    fn keys_of(&self, domain: RelationName, columns: &[usize], rule: &Rule) -> Option<Demand> {
        let mut keys = self.rules.copying(domain, domain, rule.span);
        keys.head.args = columns.iter().map(|&it| keys.head.args[it].clone()).collect();
        (!self.above.contains(&domain)).then_some(Demand(keys))
    }

    /// The literals of `rule` that test nothing but `vars`.
    pub fn tests<'a>(&self, rule: &'a Rule, vars: &Vars) -> impl Iterator<Item = &'a Literal> {
        rule.body.iter().filter(move |literal| {
            let is_test = match &literal.kind {
                LiteralKind::Condition(_) | LiteralKind::Range { .. } => true,
                LiteralKind::Not(atom) => self.is_below(atom) && self.is_derived_whole(atom),
                _ => false,
            };
            let mentions = literal.kind.mentions();
            is_test && !mentions.is_empty() && mentions.iter().all(|it| vars.contains(it))
        })
    }

    /// Literals of `rule` that bind `wanted`. They form a tree, so they take linear time whatever the data.
    fn binding(&self, rule: &Rule, wanted: &Vars) -> Option<Vec<Literal>> {
        let vars = |literal: &Literal| Vars::from_iter(literal.kind.binds());
        let mut open = self.usable_atoms(rule);
        let mut tree = vec![open.remove(open.iter().position(|it| wanted.is_subset(&vars(it)))?)];
        let mut reached = vars(tree[0]);
        while let Some(next) = open.iter().position(|it| {
            let shared = &vars(it) & &reached;
            !shared.is_empty() && tree.iter().any(|it| shared.is_subset(&vars(it)))
        }) {
            reached.extend(vars(open[next]));
            tree.push(open.remove(next));
        }
        let tests = tree.iter().flat_map(|it| self.tests(rule, &vars(it)).collect_vec());
        Some(tree.iter().copied().chain(tests).unique_by(|it| &it.kind).cloned().collect())
    }

    /// The positive atoms whose values may serve as demand. Reading a relation for that would force
    /// all of it to be derived. So a relation that could itself be cut down is used only if
    /// something else in the rule restricts it.
    fn usable_atoms<'a>(&self, rule: &'a Rule) -> Vec<&'a Literal> {
        let atoms = rule.body.iter().filter_map(|it| match &it.kind {
            LiteralKind::Atom(atom) if self.is_below(atom) => Some((it, atom)),
            _ => None,
        });
        let (mut open, mut usable, mut anchored) = (atoms.collect_vec(), Vec::new(), Vars::new());
        while let Some(next) = open.iter().position(|(literal, atom)| {
            self.is_derived_whole(atom)
                || has_constant(atom)
                || literal.kind.binds().iter().any(|it| anchored.contains(it))
        }) {
            let (literal, _) = open.remove(next);
            anchored.extend(literal.kind.binds());
            usable.push(literal);
        }
        usable
    }

    fn is_below(&self, atom: &Atom) -> bool {
        // Finding all that lies above takes long in a large program, and is seldom needed.
        let Atom { relation, .. } = atom;
        let is_plainly_below =
            self.rules.unvisited.contains(relation) || self.rules.of(*relation).is_empty();
        !self.members.contains(relation) && (is_plainly_below || !self.above.contains(relation))
    }

    /// Whether the whole relation is there anyway, or is too narrow to be large.
    fn is_derived_whole(&self, atom: &Atom) -> bool {
        self.rules.of(atom.relation).is_empty()
            || self.rules.is_root(atom.relation)
            || atom.args.len() <= 1
    }
}

fn has_constant(atom: &Atom) -> bool {
    atom.args.iter().any(|it| matches!(it, Term::Const(_)))
}

/// `term`, or the constant that `rule` says it equals.
fn resolved(rule: &Rule, term: &Term) -> Term {
    let constant = |var: Var| {
        rule.body
            .iter()
            .find_map(|literal| match &literal.kind {
                LiteralKind::Bind(it, Expr::Const(value)) if *it == var => Some(value),
                LiteralKind::Condition(Expr::Binary(BinaryOp::Equal, sides)) => match &**sides {
                    [Expr::Var(it), Expr::Const(value)] | [Expr::Const(value), Expr::Var(it)]
                        if *it == var =>
                    {
                        Some(value)
                    }
                    _ => None,
                },
                _ => None,
            })
            .filter(|value| value.fits(rule.variables[var.index()].ty))
    };
    term.var().and_then(constant).map_or_else(|| term.clone(), |it| Term::Const(it.clone()))
}
