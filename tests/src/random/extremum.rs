//! Recursion through `min` and `max`. Its result is specified only where a better input never gives
//! a worse output, so these programs are variations on shortest paths and on spreading labels.

use tidelog_engine::{
    Aggregator, Atom, BinaryOp, Expr, GroupBy, Head, LiteralKind, Term, Type, Var, Visibility,
};

use super::program::Builder;

pub fn add(it: &mut Builder<'_>) {
    let node = it.column_type();
    let adds_weights = it.random.bool();
    let value = if adds_weights { it.pick(&[Type::U32, Type::Usize]) } else { it.column_type() };
    let is_min = adds_weights || it.random.bool();
    let [seed, best] = [(); 2].map(|()| it.declare(&[node, value], Visibility::Shown));
    let edge = it.declare(&[node, node, value], Visibility::Shown);
    let visibility = it.pick(&[Visibility::Internal, Visibility::Internal, Visibility::Shown]);
    let offer = it.declare(&[node, value], visibility);

    let [from, known, to, weight] = [0, 1, 2, 3].map(Var);
    let variables = [node, value, node, value];
    let terms = |vars: &[Var]| vars.iter().copied().map(Term::Var).collect();
    let atom = |relation, vars: &[Var]| LiteralKind::Atom(Atom { relation, args: terms(vars) });
    let head = |relation, node: Var, value: Expr| Head { relation, args: vec![node.into(), value] };
    let carried = match adds_weights {
        true => Expr::binary(BinaryOp::Add, known.into(), weight.into()),
        false => known.into(),
    };
    let aggregator =
        if is_min { Aggregator::Min { values: 1 } } else { Aggregator::Max { values: 1 } };
    let group_by = GroupBy { rows: offer, keys: 1, domain: None, aggregator, recursive: true };
    let choice = LiteralKind::GroupBy(group_by, terms(&[from, known]));

    let pair = &variables[..2];
    it.add_rule(head(offer, from, known.into()), vec![atom(seed, &[from, known])], pair);
    it.add_rule(head(best, from, known.into()), vec![choice], pair);
    for ends in [[from, to, weight], [to, from, weight]].iter().take(it.random.usize(1..3)) {
        let body = vec![atom(best, &[from, known]), atom(edge, ends)];
        it.add_rule(head(offer, to, carried.clone()), body, &variables);
    }
    it.below.extend([seed, edge, best]);
}
