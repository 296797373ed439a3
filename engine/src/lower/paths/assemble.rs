//! Laying out the columns of a search, and writing its hops as clauses.

use itertools::Itertools;

use super::hop::{Hop, Key};
use super::{
    MOST_CLAUSES, Pace, PathSearch, Reformulation, Role, SearchedGroup, Transfer, Unfolded,
};
use crate::lower::{Clause, Definition, Fingerprint, Goal, NodeId};
use crate::row::{Schema, value_at};
use crate::{DateTime, Duration, Expr, LiteralKind, Term, Text, Type, Value, Var};

/// The search that has these `hops`. Each of the `groups` is the layer of its position, and is replaced.
pub(super) fn assemble(
    hops: Vec<Hop>,
    groups: &[Unfolded],
    greatest_wins: bool,
    mut pace: Pace,
) -> Option<Reformulation> {
    let positions = 0..groups.iter().map(|it| it.keys).min()?;
    let carried = positions.filter(|&it| hops.iter().all(|hop| hop.carries(it))).collect_vec();
    let mut layers = groups.iter().map(|it| split(&it.types[..it.keys], &carried).1).collect_vec();
    let mut pieces = Vec::new();
    for mut hop in hops {
        let (carried_terms, earlier) = (hop.take_carried(&carried), pieces.len());
        while let Some(first) = hop.cut(layers.len()) {
            let stop = first.target.vars().into_iter();
            layers.push(stop.map(|var| first.body.type_of(var)).collect());
            pieces.push((first, carried_terms.clone()));
            if layers.len() > MOST_CLAUSES {
                return None;
            }
        }
        pieces.push((hop, carried_terms));
        pace.edges = pace.edges.max((pieces.len() - earlier) as u32);
    }

    let needs_reached = pieces.iter().any(|(hop, _)| !hop.has_guard());
    // Without its tests, which need the values, a recursion that computes its vertices might never end.
    let has_tests = pieces.iter().any(|(hop, _)| !hop.tests.is_empty());
    if needs_reached && has_tests && !pieces.iter().all(|(hop, _)| hop.has_listed_targets()) {
        return None;
    }
    let (vertex, ids) = (VertexColumns::new(layers), groups.iter().map(|it| it.id).collect_vec());
    let mut reached = Vec::new();
    let mut search = PathSearch {
        carried: carried.len(),
        greatest_wins,
        seeds: Vec::new(),
        edges: Vec::new(),
        transfers: Vec::new(),
        pace,
        tells_if_founded: false,
    };
    let helper = |name: &str| NodeId::Helper(Fingerprint::of((name, &ids)));
    for (hop, carried_terms) in pieces {
        reached.extend(needs_reached.then(|| hop.reaching(&vertex, helper("reached"))));
        hop.add_to(&mut search, carried_terms, &vertex, helper("reached"));
    }

    let searched = |(layer, group): (usize, &Unfolded)| {
        let columns = (0..=group.keys as u32).map(|it| Term::Var(Var(it))).collect_vec();
        let (mut args, terms) = split(&columns[..group.keys], &carried);
        args.extend(vertex.terms(&Key { layer, terms }));
        args.push(columns[group.keys].clone());
        let best = Goal { node: helper("search"), args };
        (group.id, SearchedGroup { best, role: Role::Replaced, rows: group.rows })
    };
    let Unfolded { types, keys, .. } = &groups[0];
    Some(Reformulation {
        id: helper("search"),
        types: [&split(types, &carried).0, &vertex.types, &types[*keys..=*keys]].concat(),
        groups: groups.iter().enumerate().map(searched).collect(),
        reached: needs_reached
            .then(|| (helper("reached"), vertex.types, Definition::Union(reached))),
        search,
    })
}

/// The items at the `carried` positions, and the others.
fn split<T: Clone>(items: &[T], carried: &[usize]) -> (Vec<T>, Vec<T>) {
    let others = (0..items.len()).filter(|it| !carried.contains(it));
    let at = |position: usize| items[position].clone();
    (carried.iter().copied().map(at).collect(), others.map(at).collect())
}

/// Columns that can hold the key of any layer: its number if there are several, and then as many of each
/// type as some layer needs.
struct VertexColumns {
    layers: Vec<Vec<Type>>,
    types: Vec<Type>,
}

impl VertexColumns {
    fn new(layers: Vec<Vec<Type>>) -> Self {
        let mut types = Vec::new();
        for layer in &layers {
            let mut spare = types.clone();
            for &ty in layer {
                match spare.iter().position(|&it| it == ty) {
                    Some(position) => _ = spare.remove(position),
                    None => types.push(ty),
                }
            }
        }
        types.extend((layers.len() > 1).then_some(Type::U32));
        Self { layers, types }
    }

    fn terms(&self, Key { layer, terms }: &Key) -> Vec<Term> {
        let mut own = self.layers[*layer].iter().zip(terms).collect_vec();
        let term = |(column, ty): (usize, &Type)| match own.iter().position(|it| it.0 == ty) {
            Some(position) => own.remove(position).1.clone(),
            None if column + 1 == self.types.len() => Term::Const(Value::U32(*layer as u32)),
            None => Term::Const(any_value(*ty)),
        };
        self.types.iter().enumerate().map(term).collect()
    }
}

/// A value that fills a column of type `ty` which means nothing.
pub(in crate::lower) fn any_value(ty: Type) -> Value {
    match ty {
        Type::String => Value::String(Text::new("")),
        Type::Symbol => Value::Symbol(Text::new("")),
        Type::Any => Value::Bool(false),
        Type::F32 => Value::F32(0.0.into()),
        Type::F64 => Value::F64(0.0.into()),
        Type::DateTime => Value::DateTime(DateTime::from_unix_nanos(0).expect("1970 is a date")),
        Type::Duration => Value::Duration(Duration::new(0, 0).expect("zero is a duration")),
        _ => Value::integer(ty, 0).unwrap_or_else(|| value_at(ty, 0)),
    }
}

impl Hop {
    /// Whether this key column goes from the source to the target, and is read by conditions at most.
    fn carries(&self, column: usize) -> bool {
        let Some((source, _)) = &self.source else { return true };
        let term = &source.terms[column];
        let Some(var) = term.var().filter(|_| self.target.terms[column] == *term) else {
            return false;
        };
        let computing =
            self.body.constraints.iter().filter(|it| !matches!(it, LiteralKind::Condition(_)));
        let mut mentions =
            self.body.goals().flat_map(Goal::vars).chain(computing.flat_map(LiteralKind::mentions));
        source.terms.iter().chain(&self.target.terms).filter(|&it| it == term).count() == 2
            && mentions.all(|it| it != var)
    }

    /// Takes the `carried` columns out of the keys, and gives their terms.
    fn take_carried(&mut self, carried: &[usize]) -> Vec<Term> {
        let terms;
        (terms, self.target.terms) = split(&self.target.terms, carried);
        if let Some((source, _)) = &mut self.source {
            source.terms = split(&source.terms, carried).1;
            let reads_them =
                |test: &Expr| terms.iter().filter_map(Term::var).any(|it| test.mentions(it));
            self.tests.extend(self.body.take_conditions(reads_them));
        }
        terms
    }

    /// The clause of the node `reached` that follows this hop.
    fn reaching(&self, vertex: &VertexColumns, reached: NodeId) -> Clause {
        let mut clause = Clause { head: vertex.terms(&self.target), ..self.body.clone() };
        let source =
            self.source.iter().map(|(key, _)| Goal { node: reached, args: vertex.terms(key) });
        clause.positive.extend(source);
        clause
    }

    fn add_to(
        self,
        search: &mut PathSearch,
        carried: Vec<Term>,
        vertex: &VertexColumns,
        reached: NodeId,
    ) {
        let has_guard = self.has_guard();
        let Self { source, target, body: mut clause, offer, tests, assumptions, .. } = self;
        let Some((source, value)) = source else {
            let value = match offer {
                Expr::Const(value) => Term::Const(value),
                other => Term::Var(other.vars()[0]),
            };
            clause.head = [carried, vertex.terms(&target), vec![value]].concat();
            return search.seeds.push(clause);
        };
        clause.head = [vertex.terms(&source), vertex.terms(&target)].concat();
        if !has_guard {
            clause.positive.push(Goal { node: reached, args: vertex.terms(&source) });
        }
        let known = [value].into_iter().chain(carried.iter().filter_map(Term::var)).collect_vec();
        let mut edge = EdgeColumns { clause, known, weights: Vec::new() };
        let offer = edge.rewrite(&offer, true);
        // The clause must not drop an edge because an assumption about a branch not taken fails.
        let assumptions = assumptions.iter().map(|it| edge.rewrite(it, false)).collect();
        let tests = tests.iter().map(|it| edge.rewrite(it, true)).collect();
        let EdgeColumns { mut clause, weights, .. } = edge;
        clause.head.extend(weights.iter().copied().map(Term::Var));
        let weights = Schema::new(weights.into_iter().map(|var| clause.type_of(var)));
        let edge = Schema::new([&vertex.types, &vertex.types, weights.types()].concat());
        search.transfers.push(Transfer { edge, weights, offer, tests, assumptions });
        search.edges.push(clause);
    }
}

/// The clause of an edge, and the variables of it that the transfer needs.
struct EdgeColumns {
    clause: Clause,
    /// The variables that only the search knows: the value and the carried ones.
    known: Vec<Var>,
    weights: Vec<Var>,
}

impl EdgeColumns {
    /// `expr` in the variables of a [`Transfer`]. If it `is_always_evaluated`, the clause computes those
    /// of its parts that it can, once for each edge.
    fn rewrite(&mut self, expr: &Expr, is_always_evaluated: bool) -> Expr {
        let is_fixed = !self.known.iter().any(|&var| expr.mentions(var));
        match expr {
            Expr::Var(var) => {
                let known = self.known.iter().position(|it| it == var);
                Var(known.unwrap_or_else(|| self.known.len() + self.column(*var)) as u32).into()
            }
            Expr::Const(_) => expr.clone(),
            _ if is_fixed && is_always_evaluated => {
                let var = self.clause.fresh(self.clause.type_of_expr(expr));
                self.clause.constraints.push(LiteralKind::Bind(var, expr.clone()));
                self.rewrite(&var.into(), true)
            }
            _ => {
                let (strict, mut position) = (expr.strict_operands().len(), 0);
                expr.map_operands(|operand| {
                    position += 1;
                    self.rewrite(operand, is_always_evaluated && position <= strict)
                })
            }
        }
    }

    /// The position of `var` among the weights.
    fn column(&mut self, var: Var) -> usize {
        self.weights.iter().position(|&it| it == var).unwrap_or_else(|| {
            self.weights.push(var);
            self.weights.len() - 1
        })
    }
}
