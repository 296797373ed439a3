//! Leaving out the rows that no reader can match, before their derivations are stored.
//!
//! If all that is wanted is `path(1, x)`, and the rules of `path` pass its first column on unchanged, then no row
//! with another first value is a premise of anything wanted.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use tidelog_engine::{
    BinaryOp, Expr, Literal, LiteralKind, Program, RelationName, Rule, Span, Term, Value,
};

/// A column that is read for more values than this counts as read for all.
const MOST_VALUES: usize = 16;

/// The values for which a column is read. `None` is for all.
type Read = Option<BTreeSet<Value>>;

/// `program`, in which the rules of the `narrowed` relations derive only what the rules of the `needed` ones read.
/// The `wanted` relations are read whole.
pub(super) fn narrow(
    program: &Program,
    (wanted, needed): (&[RelationName], &HashSet<RelationName>),
    narrowed: &BTreeSet<RelationName>,
) -> Program {
    let unread =
        |name: &RelationName| vec![Some(BTreeSet::new()); program.relations[name].columns.len()];
    let open = narrowed.iter().filter(|it| needed.contains(it) && !wanted.contains(it));
    let mut reads: HashMap<RelationName, Vec<Read>> = open.map(|it| (*it, unread(it))).collect();
    let mut todo = Vec::from_iter(needed.iter().copied());
    while let Some(head) = todo.pop() {
        for rule in program.rules.of(head) {
            for literal in &rule.body {
                todo.extend(note_reading(rule, &literal.kind, &mut reads));
            }
        }
    }
    let guarded = |rule: &Rule| {
        let columns = rule.head.args.iter().zip(reads.get(&rule.head.relation)?);
        let guards: Vec<_> =
            columns.filter_map(|(arg, read)| guard(rule, arg, read.as_ref()?)).collect();
        (!guards.is_empty())
            .then(|| Rule { body: [&rule.body[..], &guards].concat(), ..rule.clone() })
    };
    let mut narrow = program.clone();
    narrow.rules.retain(|rule| guarded(rule).is_none());
    narrow.rules.extend(program.rules.iter().filter_map(guarded));
    narrow
}

/// Widens the `reads` by what one `literal` of `rule` may match. Gives the relations for which that is news.
fn note_reading(
    rule: &Rule,
    literal: &LiteralKind,
    reads: &mut HashMap<RelationName, Vec<Read>>,
) -> Vec<RelationName> {
    let read_by = |term: &Term| match term {
        Term::Const(value) => Some([value.clone()].into()),
        _ => {
            let carried =
                rule.head.args.iter().position(|arg| Some(arg) == term.to_expr().as_ref())?;
            reads.get(&rule.head.relation)?[carried].clone()
        }
    };
    let matched: Vec<Read> = match literal {
        LiteralKind::Atom(atom) | LiteralKind::Not(atom) => atom.args.iter().map(read_by).collect(),
        _ => Vec::new(),
    };
    let widens = |relation: &RelationName| {
        let Some(columns) = reads.get_mut(relation) else { return false };
        let before = columns.clone();
        for (column, read) in columns.iter_mut().enumerate() {
            let both =
                read.take().zip(matched.get(column).cloned().flatten()).map(|(a, b)| &a | &b);
            *read = both.filter(|it| it.len() <= MOST_VALUES);
        }
        *columns != before
    };
    literal.reads().filter(widens).collect()
}

/// The condition that `arg`, in the head of `rule`, is one of the `values`, if it is a variable of their type.
fn guard(rule: &Rule, arg: &Expr, values: &BTreeSet<Value>) -> Option<Literal> {
    let Expr::Var(var) = arg else { return None };
    values.iter().all(|it| it.ty() == rule.variables[var.index()].ty).then_some(())?;
    let equalities =
        values.iter().map(|it| Expr::binary(BinaryOp::Equal, arg.clone(), it.clone().into()));
    let kind = LiteralKind::Condition(equalities.reduce(|a, b| Expr::binary(BinaryOp::Or, a, b))?);
    Some(Literal { kind, span: Span { start: rule.span.end, ..rule.span } })
}
