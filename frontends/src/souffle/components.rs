//! Replacing each instance of a component by the component's items, under the instance's prefix.

use foldhash::{HashMap, HashSet};
use tidelog_engine::{Span, Text};

use super::syntax::ast::*;
use crate::common::diagnostic::{Checked, Diagnostics, counted};
use crate::common::limits::EXPANSION_FLAG;
use crate::{Diagnostic, Limits};

const DEEPEST: usize = 100;
/// How many items all instances may have together, unless the limit on expansion is raised. An item counts once
/// more for each instance that gives it a prefix.
const USUAL_ITEMS: usize = 1_000_000;

/// `items` without components, and with the items of each instance.
pub fn instantiate(items: Vec<Item>, limits: Limits, report: &mut Diagnostics) -> Vec<Item> {
    let (definitions, others): (Vec<_>, Vec<_>) =
        items.into_iter().partition(|it| matches!(it, Item::Component(_)));
    let mut library = Library {
        templates: Vec::new(),
        nested: HashMap::default(),
        room: limits.scaled(USUAL_ITEMS),
    };
    library.add(&definitions, None, report);
    let errors = report.errors();
    (0..library.templates.len()).for_each(|it| _ = report.ok(library.check(Id(it))));
    let mut flat = Vec::new();
    for item in others {
        match item {
            Item::Instance(..) if report.errors() > errors => {}
            Item::Instance(name, used) => {
                let outcome = library.instance(name, &used, &Place::default());
                flat.extend(report.ok(outcome).into_iter().flatten());
            }
            Item::Override(name) => {
                report.add(Diagnostic::error("`.override` belongs in a component").at(name.span))
            }
            other => flat.push(other),
        }
    }
    flat
}

/// A position in [`Library::templates`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Id(usize);

struct Library<'a> {
    /// Each with the component that it is nested in.
    templates: Vec<(&'a Component, Option<Id>)>,
    nested: HashMap<(Option<Id>, Text), Id>,
    /// How many more items the instances may have.
    room: usize,
}

/// Where a component is used.
#[derive(Default)]
struct Place {
    within: Option<Id>,
    /// What each parameter there stands for, as a name and perhaps as a component.
    arguments: HashMap<Text, (Name, Option<Id>)>,
    depth: usize,
}

impl<'a> Library<'a> {
    fn add(&mut self, items: &'a [Item], parent: Option<Id>, report: &mut Diagnostics) {
        for item in items {
            let Item::Component(component) = item else { continue };
            let id = Id(self.templates.len());
            self.templates.push((component, parent));
            if let Some(first) = self.nested.insert((parent, component.name.text), id) {
                report.add(declared_twice(
                    "component",
                    component.name,
                    self.component(first).name.span,
                ));
            }
            self.add(&component.items, Some(id), report);
        }
    }

    fn component(&self, id: Id) -> &'a Component {
        self.templates[id.0].0
    }

    /// Looks among the components nested in `within` and in its bases, and then outward.
    fn find(&self, name: Text, within: Option<Id>) -> Option<Id> {
        let inside = |id: Id| {
            self.ancestors(id).into_iter().find_map(|it| self.nested.get(&(Some(it), name)))
        };
        let mut scopes = std::iter::successors(within, |it| self.templates[it.0].1);
        scopes.find_map(inside).or(self.nested.get(&(None, name))).copied()
    }

    /// The bases of `id` that are no parameters, without a look into other components' bases.
    fn direct_bases(&self, id: Id) -> impl Iterator<Item = Id> {
        let (component, parent) = self.templates[id.0];
        let named = component
            .bases
            .iter()
            .map(|it| it.name.text)
            .filter(|it| !is_parameter(component, *it));
        named.filter_map(move |name| {
            let scopes = std::iter::successors(Some(parent), |it| Some(self.templates[(*it)?.0].1));
            scopes.chain([Some(id)]).find_map(|scope| self.nested.get(&(scope, name)).copied())
        })
    }

    /// `id` and its bases, however distant.
    fn ancestors(&self, id: Id) -> Vec<Id> {
        let (mut all, mut seen, mut next) = (vec![id], HashSet::from_iter([id]), 0);
        while let Some(&id) = all.get(next) {
            all.extend(self.direct_bases(id).filter(|&it| seen.insert(it)));
            next += 1;
        }
        all
    }

    fn resolve(&self, used: &ComponentUse, place: &Place) -> Checked<Id> {
        let ComponentUse { name, arguments } = used;
        let (name, id) = place
            .arguments
            .get(&name.text)
            .copied()
            .unwrap_or_else(|| (*name, self.find(name.text, place.within)));
        let known = self.templates.iter().map(|it| it.0.name.text.as_str());
        let unknown = || {
            Diagnostic::error(format!("unknown component `{}`", name.text))
                .at(name.span)
                .suggest(name.text.as_str(), known)
        };
        let (id, given) = (id.ok_or_else(unknown)?, arguments.len());
        let wanted = self.component(id).parameters.len();
        if wanted != given {
            let message = format!(
                "`{}` takes {}, but is given {given}",
                name.text,
                counted(wanted, "argument")
            );
            return Err(Diagnostic::error(message).at(used.name.span).into());
        }
        Ok(id)
    }

    /// Finds the errors that a component has even without an instance.
    fn check(&self, id: Id) -> Checked {
        let (component, ancestors) = (self.component(id), self.ancestors(id));
        let instances = component
            .items
            .iter()
            .filter_map(|it| if let Item::Instance(_, used) = it { Some(used) } else { None });
        for used in component
            .bases
            .iter()
            .chain(instances)
            .filter(|it| !is_parameter(component, it.name.text))
        {
            self.resolve(used, &Place { within: Some(id), ..Place::default() })?;
        }
        if ancestors.iter().any(|&it| self.direct_bases(it).any(|base| base == id)) {
            let message = format!("the component `{}` inherits from itself", component.name.text);
            return Err(Diagnostic::error(message).at(component.name.span).into());
        }
        for name in overridden(component) {
            for (position, &ancestor) in ancestors.iter().enumerate() {
                let mut declarations = self
                    .component(ancestor)
                    .items
                    .iter()
                    .filter_map(|it| if let Item::Relation(it) = it { Some(it) } else { None });
                let Some(declaration) = declarations.find(|it| it.name.text == name.text) else {
                    continue;
                };
                let remark = match position {
                    0 => "the same component declares it, so there is nothing to override",
                    _ if declaration.qualifiers.is_overridable => continue,
                    _ => "it is not declared `overridable`",
                };
                let error = Diagnostic::error(format!("`{}` cannot be overridden", name.text))
                    .at(name.span);
                return Err(error.label(declaration.name.span, remark).into());
            }
        }
        Ok(())
    }

    fn instance(&mut self, name: Name, used: &ComponentUse, place: &Place) -> Checked<Vec<Item>> {
        let mut items = Vec::new();
        self.collect(used, place, &HashSet::default(), &mut items)?;
        self.spend(items.len(), place.depth, name.span)?;
        let mut declared = HashSet::default();
        for item in &items {
            match item {
                Item::Relation(it) => _ = declared.insert((Namespace::Relation, it.name.text)),
                Item::Type(name, definition) => {
                    declared.insert((Namespace::Type, name.text));
                    if let TypeDefinition::Algebraic(branches) = definition {
                        declared.extend(branches.iter().map(|it| (Namespace::Branch, it.0.text)));
                    }
                }
                _ => {}
            }
        }
        let mut prefix = |namespace, used: &mut Name| {
            if declared.contains(&(namespace, used.text)) {
                used.text = Text::new(&format!("{}.{}", name.text, used.text));
            }
        };
        items.iter_mut().for_each(|item| item.visit_names(&mut prefix));
        Ok(items)
    }

    /// Adds the items of a component and of its bases to `out`, less the clauses of the `dropped` relations.
    fn collect(
        &mut self,
        used: &ComponentUse,
        outer: &Place,
        dropped: &HashSet<Text>,
        out: &mut Vec<Item>,
    ) -> Checked {
        let (id, span) = (self.resolve(used, outer)?, used.name.span);
        let component = self.component(id);
        self.spend(1 + component.items.len(), outer.depth, span)?;
        let argument = |it: &Name| {
            outer
                .arguments
                .get(&it.text)
                .copied()
                .unwrap_or_else(|| (*it, self.find(it.text, outer.within)))
        };
        let arguments =
            component.parameters.iter().map(|it| it.text).zip(used.arguments.iter().map(argument));
        let place =
            Place { within: Some(id), arguments: arguments.collect(), depth: outer.depth + 1 };
        let dropped_in_bases =
            dropped.iter().copied().chain(overridden(component).map(|it| it.text)).collect();
        component
            .bases
            .iter()
            .try_for_each(|base| self.collect(base, &place, &dropped_in_bases, out))?;
        for item in &component.items {
            let mut item = match item {
                Item::Component(_) | Item::Override(_) => continue,
                Item::Instance(name, used) => {
                    out.append(&mut self.instance(*name, used, &place)?);
                    continue;
                }
                other => other.clone(),
            };
            if let Item::Clause(clause) = &mut item {
                clause.heads.retain(|head| !dropped.contains(&head.relation.text));
            }
            item.visit_names(&mut |namespace, name| {
                if let Some((argument, _)) =
                    place.arguments.get(&name.text).filter(|_| namespace == Namespace::Type)
                {
                    *name = *argument;
                }
            });
            out.push(item);
        }
        Ok(())
    }

    fn spend(&mut self, items: usize, depth: usize, span: Span) -> Checked {
        if depth > DEEPEST {
            return Err(Diagnostic::error(format!(
                "instances and bases are nested more than {DEEPEST} levels deep"
            ))
            .at(span)
            .into());
        }
        let too_many = || {
            Diagnostic::error("the instances of components have more items than the limit")
                .at(span)
                .raised_by(EXPANSION_FLAG)
        };
        self.room = self.room.checked_sub(items).ok_or_else(too_many)?;
        Ok(())
    }
}

fn is_parameter(component: &Component, name: Text) -> bool {
    component.parameters.iter().any(|it| it.text == name)
}

fn overridden(component: &Component) -> impl Iterator<Item = Name> {
    component
        .items
        .iter()
        .filter_map(|it| if let Item::Override(name) = it { Some(*name) } else { None })
}

pub fn declared_twice(what: &str, name: Name, first: Span) -> Diagnostic {
    let error =
        Diagnostic::error(format!("the {what} `{}` is declared twice", name.text)).at(name.span);
    if first == name.span { error } else { error.label(first, "it is first declared here") }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Namespace {
    Relation,
    Type,
    Branch,
}

type Visit<'a> = &'a mut dyn FnMut(Namespace, &mut Name);

impl Item {
    fn visit_names(&mut self, visit: Visit<'_>) {
        let in_fields = |fields: &mut [Field], visit: Visit<'_>| {
            fields.iter_mut().for_each(|it| visit(Namespace::Type, &mut it.ty))
        };
        match self {
            Self::Type(name, definition) => {
                visit(Namespace::Type, name);
                match definition {
                    TypeDefinition::Like(other) => visit(Namespace::Type, other),
                    TypeDefinition::Union(others) => {
                        others.iter_mut().for_each(|it| visit(Namespace::Type, it))
                    }
                    TypeDefinition::Record(fields) => in_fields(fields, visit),
                    TypeDefinition::Algebraic(branches) => {
                        branches.iter_mut().for_each(|(name, fields)| {
                            visit(Namespace::Branch, name);
                            in_fields(fields, visit);
                        })
                    }
                }
            }
            Self::Relation(it) => {
                it.delta_of
                    .iter_mut()
                    .chain([&mut it.name])
                    .for_each(|it| visit(Namespace::Relation, it));
                in_fields(&mut it.columns, visit);
            }
            Self::Directive(it) => visit(Namespace::Relation, &mut it.relation),
            Self::Clause(it) => {
                it.heads.iter_mut().chain(&mut it.dominator).for_each(|it| it.visit_names(visit));
                it.body.iter_mut().for_each(|it| it.visit_names(visit));
            }
            _ => {}
        }
    }
}

impl Atom {
    fn visit_names(&mut self, visit: Visit<'_>) {
        visit(Namespace::Relation, &mut self.relation);
        self.args.iter_mut().for_each(|it| it.visit_names(visit));
    }
}

impl Body {
    fn visit_names(&mut self, visit: Visit<'_>) {
        match self {
            Self::And(parts) | Self::Or(parts) => {
                parts.iter_mut().for_each(|it| it.visit_names(visit))
            }
            Self::Not(inner) => inner.visit_names(visit),
            Self::Atom(atom) => atom.visit_names(visit),
            Self::Compare(_, sides, _) => sides.iter_mut().for_each(|it| it.visit_names(visit)),
            Self::Test(test) => test.visit_names(visit),
        }
    }
}

impl Expr {
    fn visit_names(&mut self, visit: Visit<'_>) {
        self.walk_mut(&mut |expr| match &mut expr.kind {
            ExprKind::Branch(name, _) => visit(Namespace::Branch, name),
            ExprKind::Cast(_, name) => visit(Namespace::Type, name),
            ExprKind::Aggregate(aggregate) => {
                aggregate.target.iter_mut().for_each(|it| it.visit_names(visit));
                aggregate.body.visit_names(visit);
            }
            _ => {}
        });
    }
}
