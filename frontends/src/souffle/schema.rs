//! What a program declares: its types, relations and functors.

use std::sync::Arc;

use foldhash::HashMap;
use indexmap::IndexMap;
use itertools::Itertools;
use tidelog_engine::{Span, Text, Type};

use super::WordSize;
use super::components::declared_twice;
use super::syntax::ast::{Atom, Declaration, Item, Name, Qualifiers};
use super::types::{Fields, Kind, Types, unknown};
use crate::common::diagnostic::{Checked, Diagnostics, counted};
use crate::{Diagnostic, Functors};

#[derive(Clone)]
pub struct Relation {
    pub name: Name,
    pub columns: Fields,
    pub qualifiers: Qualifiers,
    /// The columns of each key of its `choice-domain`.
    pub keys: Vec<Vec<usize>>,
    /// The feature that keeps it from being evaluated, if it has one.
    pub unsupported: Option<(&'static str, Span)>,
}

#[derive(Clone)]
pub struct Signature {
    pub parameters: Vec<Kind>,
    pub result: Kind,
}

#[derive(Clone)]
pub struct Schema {
    pub types: Arc<Types>,
    pub relations: IndexMap<Text, Relation, foldhash::fast::RandomState>,
    functors: HashMap<Text, Signature>,
    /// The functors that can be called.
    pub supplied: Functors,
}

impl Schema {
    pub fn of(
        items: &[Item],
        word_size: WordSize,
        supplied: Functors,
        report: &mut Diagnostics,
    ) -> Option<Self> {
        let errors = report.errors();
        let types = Arc::new(Types::of(items, word_size, report));
        let mut schema = (report.errors() == errors).then(|| Self {
            types,
            relations: Default::default(),
            functors: Default::default(),
            supplied,
        })?;
        let mut functors = HashMap::default();
        // A relation that copies the columns of another comes last.
        for item in items
            .iter()
            .sorted_by_key(|it| matches!(it, Item::Relation(Declaration { delta_of: Some(_), .. })))
        {
            match item {
                Item::Relation(declaration) => _ = report.attempt(|| schema.declare(declaration)),
                Item::Functor(functor) => {
                    if let Some(first) = functors.insert(functor.name.text, functor.name.span) {
                        report.add(declared_twice("functor", functor.name, first));
                    }
                    let signature = report.attempt(|| {
                        let parameters = functor
                            .parameters
                            .iter()
                            .map(|it| schema.types.kind(*it))
                            .try_collect()?;
                        Ok(Signature { parameters, result: schema.types.kind(functor.result)? })
                    });
                    schema.functors.extend(signature.map(|it| (functor.name.text, it)));
                }
                _ => {}
            }
        }
        (report.errors() == errors).then_some(schema)
    }

    fn declare(&mut self, declaration: &Declaration) -> Checked {
        let &Declaration { name, qualifiers, delta_of, .. } = declaration;
        if let Some(first) = self.relations.get(&name.text) {
            return Err(declared_twice("relation", name, first.name.span).into());
        }
        let columns = match delta_of {
            Some(other) => self.relation(other)?.columns.clone(),
            None => self.types.fields("column", &declaration.columns)?,
        };
        if qualifiers.is_equivalence && !matches!(columns[..], [(_, a), (_, b)] if a == b) {
            return Err(Diagnostic::error("an `eqrel` must have two columns of one type")
                .at(name.span)
                .into());
        }
        let column = |used: &Name| {
            columns
                .iter()
                .position(|it| it.0 == used.text)
                .ok_or_else(|| unknown("column", *used, columns.iter().map(|it| &it.0)))
        };
        let keys = declaration
            .keys
            .iter()
            .map(|key| key.iter().map(column).try_collect())
            .try_collect()?;
        let lattice = declaration
            .columns
            .iter()
            .find(|it| it.is_lattice)
            .map(|it| ("a column of a lattice type", it.ty.span));
        let unsupported = delta_of.map(|it| ("`debug_delta`", it.span)).or(lattice);
        self.relations.insert(name.text, Relation { name, columns, qualifiers, keys, unsupported });
        Ok(())
    }

    pub fn relation(&self, name: Name) -> Checked<&Relation> {
        self.relations
            .get(&name.text)
            .ok_or_else(|| unknown("relation", name, self.relations.keys()))
    }

    /// The relation of `atom`, if the atom has an argument for each of its columns.
    pub fn relation_of(&self, atom: &Atom) -> Checked<&Relation> {
        let relation = self.relation(atom.relation)?;
        if relation.columns.len() == atom.args.len() {
            return Ok(relation);
        }
        let (has, given) = (counted(relation.columns.len(), "column"), atom.args.len());
        let error =
            Diagnostic::error(format!("`{}` has {has}, but is given {given}", atom.relation.text));
        Err(error.at(atom.span).label(relation.name.span, "it is declared here").into())
    }

    pub fn functor(&self, name: Name) -> Checked<&Signature> {
        self.functors.get(&name.text).ok_or_else(|| unknown("functor", name, self.functors.keys()))
    }

    /// The engine's types for the columns of a declared relation.
    pub fn column_types(&self, relation: Text) -> Vec<Type> {
        self.relations[&relation].columns.iter().map(|it| self.types.column(it.1)).collect()
    }
}
