//! Aliases, enums and algebraic data types.

use std::collections::BTreeMap;

use foldhash::HashMap;
use tidelog_engine::{Text, Type};

use super::{Definitions, Scope};
use crate::Diagnostic;
use crate::common::diagnostic::Diagnostics;
use crate::scallop::library::entities::{Variant, Variants};
use crate::scallop::syntax::ast::{Item, ItemKind, Name, TypeDefinition};

fn definitions(items: &[Item]) -> impl Iterator<Item = (Name, &TypeDefinition)> {
    items.iter().filter_map(|item| match &item.kind {
        ItemKind::Type(name, definition) => Some((*name, definition)),
        _ => None,
    })
}

impl Scope {
    pub(super) fn define_types(&mut self, items: &[Item], report: &mut Diagnostics) {
        let mut defined = Definitions::new("type");
        let mut aliases = HashMap::default();
        for (name, definition) in definitions(items) {
            match definition {
                _ if !defined.claim(name, report) => {}
                TypeDefinition::Alias(base) => _ = aliases.insert(name.text, *base),
                TypeDefinition::Enum(_) => _ = self.types.insert(name.text, Type::Usize),
                TypeDefinition::Variants(_) => _ = self.types.insert(name.text, Type::Entity),
            }
        }
        for (name, _) in definitions(items) {
            self.follow_alias(name, &mut aliases, report);
        }
    }

    /// Defines every alias on the way from `name` to its base. A faulty one is `i32`.
    fn follow_alias(
        &mut self,
        mut name: Name,
        aliases: &mut HashMap<Text, Name>,
        report: &mut Diagnostics,
    ) {
        let mut way = Vec::new();
        while let Some(base) = aliases.remove(&name.text) {
            way.push(std::mem::replace(&mut name, base).text);
        }
        let ty = report.attempt(|| {
            if !way.contains(&name.text) {
                return self.ty(name);
            }
            let message = format!("the type `{}` is defined by itself", name.text);
            Err(Diagnostic::error(message).at(name.span).into())
        });
        let ty = ty.unwrap_or(Type::I32);
        self.types.extend(way.into_iter().map(|alias| (alias, ty)));
    }

    pub(super) fn define_variants(&mut self, items: &[Item], report: &mut Diagnostics) {
        let mut defined = Definitions::new("variant");
        let mut by_name = BTreeMap::new();
        for (_, definition) in definitions(items) {
            let TypeDefinition::Variants(variants) = definition else { continue };
            for (name, fields) in variants {
                let fields =
                    fields.iter().filter_map(|&field| report.attempt(|| self.ty(field))).collect();
                if defined.claim(*name, report) {
                    by_name.insert(name.as_str(), Variant { name: *name, fields });
                }
            }
        }
        self.variants = Variants::new(by_name, self.limits);
    }
}
