//! Values and verdicts. Each expanded statement is joined with the values of the names that it
//! mentions, and a group-by evaluates it from those. So moving a point touches the definitions that
//! depend on it and the rules that mention one of them, and nothing else.

use std::ops::ControlFlow;

use tidelog_engine::{Aggregator, Fold, Group, GroupBy, LiteralKind, Span, Term, Type, Value, Var};

use super::wording::Meaning;
use super::{HOLDING, LETS, POINTS, RULES, RuleWriter, VALUES, VIOLATED, call, term};
use crate::common::builder::{Table, grouped, joined, terms};
use crate::common::iterators::Choices;
use crate::geoscript::check::FreePoints;
use crate::geoscript::geometry::{Complex, Object, Scene};
use crate::geoscript::syntax::{Node, Tree, words};

/// What a group yields.
type Results = fn(Group<'_>) -> Option<Vec<Vec<Value>>>;

impl RuleWriter<'_> {
    /// Gives the relation of the names and their values.
    pub(super) fn evaluation(&mut self, statements: &Table, free: &FreePoints) -> Table {
        let ([name], [value]) =
            (self.vars(Type::String, ["name"]), self.vars(Type::Any, ["value"]));
        let values = self.internal("value", &[name, value]);
        self.free_points(&values, free);
        self.definitions(statements, &values);
        self.verdicts(statements, &values);

        self.meaning = Meaning::Value;
        let shown = call("shown", Type::Any, &[value], |args| Object::from_value(&args[0]).shown());
        let table = self.shown(VALUES, &[name, value]);
        self.compute(&table, vec![name.into(), shown], &[&values], []);
        values
    }

    fn free_points(&mut self, values: &Table, free: &FreePoints) {
        let ([x, y], name) = (self.vars(Type::F64, ["x", "y"]), values.columns[0]);
        let (points, names) = (self.shown(POINTS, &[name, x, y]), self.internal("free", &[name]));
        for &(name, span) in free {
            self.out.fact(names.name, vec![name.into()], span);
        }
        self.meaning = Meaning::FreePoint;
        let places = self.fold(("only_place", only_place), &points, 1, &values.columns[1..]);
        let output = terms(&values.columns);
        self.derive(values, &[&names], [LiteralKind::GroupBy(places, output)]);
    }

    fn definitions(&mut self, statements: &Table, values: &Table) {
        let (term, name) = (statements.columns[2], values.columns[0]);
        let [definition] = self.vars(Type::String, ["definition"]);
        self.meaning = Meaning::Expansion;
        let parts = self.generate(("let_parts", let_parts), &[term], &[name, definition]);
        let (shown, terms_of_lets) =
            (self.shown(LETS, &[name, definition]), self.internal("let", &[term]));
        self.derive(&shown, &[statements], [parts.clone()]);
        self.derive(&terms_of_lets, &[statements], [parts]);

        self.meaning = Meaning::Definition;
        let by_term =
            self.evaluated("let", &terms_of_lets, values, ("bindings", bindings), &values.columns);
        let output = joined([Term::Wildcard], terms(&values.columns));
        self.derive(
            values,
            &[],
            [LiteralKind::GroupBy(GroupBy { recursive: true, ..by_term }, output)],
        );
    }

    fn verdicts(&mut self, statements: &Table, values: &Table) {
        let (term, sides) = (statements.columns[2], self.vars(Type::String, ["lhs", "op", "rhs"]));
        let rules = self.internal("rule", &joined([term], sides));
        self.meaning = Meaning::Expansion;
        let parts = self.generate(("rule_parts", rule_parts), &[term], &sides);
        self.derive(&rules, &[statements], [parts]);
        let shown = self.shown(RULES, &sides);
        self.derive(&shown, &[&rules], []);

        self.meaning = Meaning::Verdict;
        let [holds] = self.vars(Type::Bool, ["holds"]);
        let by_rule = self.evaluated("rule", &rules, values, ("verdict", verdict), &[holds]);
        for (name, truth, meaning) in
            [(HOLDING, true, Meaning::Holds), (VIOLATED, false, Meaning::Violated)]
        {
            self.meaning = meaning;
            let output =
                [&[Term::Wildcard], &terms(&sides)[..], &[Term::Const(truth.into())]].concat();
            let shown = self.shown(name, &sides);
            self.derive(&shown, &[], [LiteralKind::GroupBy(by_rule.clone(), output)]);
        }
    }

    /// The group-by that has a group for each of the `statements`, whose first column is a term, and
    /// in it the known `values` of the names that the term mentions.
    fn evaluated(
        &mut self,
        kind: &str,
        statements: &Table,
        values: &Table,
        fold: (&str, Results),
        results: &[Var],
    ) -> GroupBy {
        let (keys, name) = (&statements.columns, values.columns[0]);
        let uses = self.internal(&format!("{kind}_uses"), &joined(keys.clone(), [name]));
        let names = self.generate(("names_used", names_used), &keys[..1], &[name]);
        self.derive(&uses, &[statements], [names]);
        let columns = joined(keys.clone(), values.columns.clone());
        let inputs = self.internal(&format!("{kind}_inputs"), &columns);
        self.derive(&inputs, &[&uses, values], []);
        GroupBy { domain: Some(statements.name), ..self.fold(fold, &inputs, keys.len(), results) }
    }

    fn fold(
        &self,
        (name, body): (&str, Results),
        rows: &Table,
        keys: usize,
        results: &[Var],
    ) -> GroupBy {
        let types: Vec<_> = results.iter().map(|&it| self.out.variables.ty(it)).collect();
        let fold = Fold::new(name, &types, move |group, _, emit| -> ControlFlow<()> {
            body(group).iter().flatten().try_for_each(|row| emit(row))
        });
        grouped(rows.name, keys, Aggregator::Fold(fold))
    }
}

fn text(tree: &Tree) -> Value {
    tree.to_string().as_str().into()
}

fn let_parts(args: &[Value]) -> Option<Vec<Value>> {
    let tree = term::decode(&args[0]).filter(|it| it.node == Node::Let)?;
    Some(tree.operands.iter().map(text).collect())
}

fn rule_parts(args: &[Value]) -> Option<Vec<Value>> {
    let Tree { node: Node::Rule(op), operands, .. } = term::decode(&args[0])? else { return None };
    Some(vec![text(&operands[0]), Value::String(op), text(&operands[1])])
}

fn names_used(args: &[Value]) -> Vec<Vec<Value>> {
    let mut names = Vec::new();
    if let Some(tree) = term::decode(&args[0]) {
        let used = if tree.node == Node::Let { &tree.operands[1] } else { &tree };
        used.words(&Choices::default(), &mut |word, _| names.extend(words::variables(word)));
    }
    names.into_iter().map(|name| vec![name.into()]).collect()
}

/// A point that is given two places has none, so that no rule both holds and is violated.
fn only_place(group: Group<'_>) -> Option<Vec<Vec<Value>>> {
    let [[x, y]] = group.rows else { return None };
    Some(vec![vec![Object::from(Complex::new(x.as_f64()?, y.as_f64()?)).to_value()?]])
}

/// Applies `work` to the term of a group, in the scene that its rows of names and values make.
fn in_scene<T>(group: Group<'_>, work: impl FnOnce(Scene, &Tree) -> Option<T>) -> Option<T> {
    let lookup = |name: &str| {
        let found = group.rows.binary_search_by(|row| row[0].as_str().cmp(&Some(name))).ok()?;
        Some(Object::from_value(&group.rows[found][1]))
    };
    work(Scene { lookup: &lookup, choices: &Choices::default() }, &term::decode(&group.key[0])?)
}

fn bindings(group: Group<'_>) -> Option<Vec<Vec<Value>>> {
    in_scene(group, |scene, tree| {
        let Node::Word(word) = tree.operands[0].node else { return None };
        let bound = scene.bindings((word.as_str(), Span::default()), &tree.operands[1]).ok()?;
        let row = |(name, value): (&str, Object)| Some(vec![name.into(), value.to_value()?]);
        Some(bound.into_iter().filter_map(row).collect())
    })
}

fn verdict(group: Group<'_>) -> Option<Vec<Vec<Value>>> {
    in_scene(group, |scene, rule| Some(vec![vec![scene.verdict(rule).ok()??.into()]]))
}
