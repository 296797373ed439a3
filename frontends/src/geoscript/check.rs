//! Names and types. A `let` holds throughout the program, so definitions are checked in the order
//! of their dependencies, and then the rules.

use foldhash::{HashMap, HashSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use tidelog_engine::Span;

use super::geometry::{Complex, Number, Object, Scene, makes_free_points};
use super::syntax::{Node, Tree, words};
use super::templates::Template;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::iterators::Choices;
use crate::{Diagnostic, Severity};

pub const IMAGINARY_UNIT: &str = "i";

pub fn imaginary_unit() -> Object {
    Number::literal(Complex::I).into()
}

/// One word of a `let`.
struct Binding<'a> {
    word: &'static str,
    span: Span,
    definition: &'a Tree,
    choices: Choices,
}

/// The points that take their place from `point`, each with its first mention.
pub type FreePoints = Vec<(&'static str, Span)>;

pub fn check(
    templates: &[Template],
    has_complex_numbers: bool,
    report: &mut Diagnostics,
) -> FreePoints {
    let mut checker = Checker { types: HashMap::default(), free: Vec::new(), report };
    checker.types.extend(has_complex_numbers.then(|| (IMAGINARY_UNIT, imaginary_unit())));
    let trees = || templates.iter().map(|it| &it.tree);
    let bindings: Vec<_> = trees().filter(|it| it.node == Node::Let).flat_map(bindings).collect();
    let binders = checker.binders(&bindings);
    checker.undeclared(trees(), &binders);
    for binding in checker.in_order(&bindings, &binders) {
        checker.define(binding);
    }
    trees().filter(|it| it.node != Node::Let).for_each(|it| checker.rule_or_reference(it));
    checker.free
}

fn bindings(tree: &Tree) -> Vec<Binding<'_>> {
    let (left, definition, mut all) = (&tree.operands[0], &tree.operands[1], Vec::new());
    left.words(&Choices::default(), &mut |word, span| {
        let choices = match left.node {
            Node::Iterator { id, .. } => Choices::of(id, all.len()),
            _ => Choices::default(),
        };
        all.push(Binding { word, span, definition, choices });
    });
    all
}

/// The position of the binding of each name and point.
type Binders = HashMap<&'static str, usize>;

struct Checker<'a> {
    /// The values that names have while no point is placed.
    types: HashMap<&'static str, Object>,
    free: FreePoints,
    report: &'a mut Diagnostics,
}

impl Checker<'_> {
    fn binders(&mut self, bindings: &[Binding]) -> Binders {
        let mut binders = Binders::default();
        for (position, Binding { word, span, .. }) in bindings.iter().enumerate() {
            for name in words::variables(word) {
                let twice = || Diagnostic::error(format!("`{name}` is bound twice")).at(*span);
                if let Some(first) = binders.insert(name, position) {
                    self.report.add(twice().label(bindings[first].span, "it is first bound here"));
                } else if self.types.contains_key(name) {
                    self.report.add(twice().note("the flag `language.complex_numbers` defines it"));
                }
            }
        }
        binders
    }

    fn undeclared<'t>(&mut self, trees: impl Iterator<Item = &'t Tree>, binders: &Binders) {
        let mut seen: HashSet<_> = binders.keys().chain(self.types.keys()).copied().collect();
        let mut found = |word, span| {
            for name in words::variables(word).into_iter().filter(|&it| seen.insert(it)) {
                let is_point = !words::is_name(name);
                self.free.extend(is_point.then_some((name, span)));
                self.report.add_with(Severity::Warning, || {
                    let warning = Diagnostic::warning(format!("`{name}` is not declared")).at(span);
                    if is_point {
                        return warning.note("it is taken for a free point");
                    }
                    let warning = warning.note("a rule that needs it gets no verdict");
                    warning.suggest(name, binders.keys())
                });
            }
        };
        trees.for_each(|tree| tree.words(&Choices::default(), &mut found));
    }

    /// Each binding after those that it uses, without those that use themselves.
    fn in_order<'b, 't>(
        &mut self,
        all: &'b [Binding<'t>],
        binders: &Binders,
    ) -> Vec<&'b Binding<'t>> {
        let mut uses = DiGraph::<&Binding, ()>::new();
        all.iter().for_each(|binding| _ = uses.add_node(binding));
        for (user, binding) in all.iter().enumerate() {
            binding.definition.words(&binding.choices, &mut |word, _| {
                for &used in words::variables(word).into_iter().filter_map(|it| binders.get(it)) {
                    uses.add_edge(NodeIndex::new(user), NodeIndex::new(used), ());
                }
            });
        }
        let mut ordered = Vec::new();
        for mut cycle in kosaraju_scc(&uses) {
            cycle.sort();
            let first = uses[cycle[0]];
            if cycle.len() == 1 && !uses.contains_edge(cycle[0], cycle[0]) {
                ordered.push(first);
                continue;
            }
            let error =
                Diagnostic::error(format!("`{}` is defined in terms of itself", first.word));
            let others = cycle[1..].iter().take(3).map(|&it| uses[it].span);
            self.report
                .add(others.fold(error.at(first.span), |it, span| it.label(span, "through this")));
        }
        ordered
    }

    fn in_scene<T>(&self, choices: &Choices, work: impl FnOnce(Scene) -> Checked<T>) -> Checked<T> {
        work(Scene { lookup: &|name| self.types.get(name).cloned(), choices })
    }

    fn define(&mut self, Binding { word, span, definition, choices }: &Binding) {
        let bound = self.in_scene(choices, |scene| scene.bindings((word, *span), definition));
        for (index, (name, value)) in self.report.ok(bound).into_iter().flatten().enumerate() {
            self.free.extend(is_free(definition, index, choices).then_some((name, *span)));
            self.types.insert(name, value);
        }
    }

    /// Variants may differ in type, so every combination must fit.
    fn rule_or_reference(&mut self, tree: &Tree) {
        let checked = tree.outline().each(&mut |choices| {
            self.in_scene(choices, |scene| match tree.node {
                Node::Rule(_) => scene.verdict(tree).map(drop),
                _ => scene.value(tree).map(drop),
            })
        });
        self.report.ok(checked);
    }
}

/// Whether the point at `index` of a `definition` is free.
fn is_free(definition: &Tree, index: usize, choices: &Choices) -> bool {
    let definition = definition.chosen(choices);
    match definition.node {
        Node::Call(name) | Node::Method(name) => makes_free_points(name.as_str()),
        Node::Collection => is_free(&definition.operands[index], 0, choices),
        _ => false,
    }
}
