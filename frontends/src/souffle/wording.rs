//! What explanations must know to speak of the written rules, and not of the pools and layers that stand for a
//! choice, a subsumption, a size limit or an equivalence.

use foldhash::HashMap;
use tidelog_engine::{
    Expr, Literal, LiteralKind, Offers, Program, RelationName, Rule, Selection, Term, Text,
};

use super::lower::{Features, Layout, Layouts};
use super::schema::Schema;

/// The offers of each relation of `program` that has a pool.
pub fn offers(
    program: &Program,
    schema: &Schema,
    features: &Features,
    layouts: &Layouts,
) -> Vec<Offers> {
    let owners: HashMap<RelationName, Text> =
        layouts.iter().filter_map(|(&name, it)| Some((it.stated?, name))).collect();
    // The rule that puts the stated facts into the pool shows how the pool's columns lie.
    let of_rule = |rule: &Rule| {
        let [Literal { kind: LiteralKind::Atom(facts), .. }] = &rule.body[..] else { return None };
        let name = *owners.get(&facts.relation)?;
        let column =
            |arg: &Expr| facts.args.iter().position(|it| it.to_expr().as_ref() == Some(arg));
        Some(Offers {
            relation: name.as_str().into(),
            stated: facts.relation,
            pool: rule.head.relation,
            columns: rule.head.args.iter().map(column).collect(),
            selection: selection(name, &layouts[&name], program, schema, features),
        })
    };
    program.rules.iter().filter_map(of_rule).collect()
}

/// The layer from which the relation `name` has its rows. An equivalence has none.
fn selection(
    name: Text,
    layout: &Layout,
    program: &Program,
    schema: &Schema,
    features: &Features,
) -> Option<Selection> {
    let publishing = program.rules.of(name.as_str().into()).next()?;
    let [Literal { kind: LiteralKind::GroupBy(layer, output), .. }] = &publishing.body[..] else {
        return None;
    };
    let column = |term: &Term| {
        publishing.head.args.iter().position(|it| term.to_expr().as_ref() == Some(it))
    };
    let choices = &schema.relations[&name].keys;
    let (keys, name) = match (features.best.get(&name), features.subsumed.contains(&name)) {
        (Some(best), _) => (vec![best.keys.clone()], "subsumption"),
        (None, true) if choices.is_empty() => (Vec::new(), "subsumption"),
        (None, true) => (choices.clone(), "choice-domain or subsumption"),
        (None, false) if choices.is_empty() => (Vec::new(), "size limit"),
        (None, false) => (choices.clone(), "choice-domain"),
    };
    Some(Selection {
        rows: layer.rows,
        columns: output.iter().map(column).collect::<Option<_>>()?,
        keys,
        removals: layout.marks(),
        name,
    })
}
