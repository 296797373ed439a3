//! The declared types, reduced to their kinds. Subtypes and unions have no effect on results.

use std::fmt;

use foldhash::HashMap;
use itertools::Itertools;
use std::sync::LazyLock;

use tidelog_engine::{Compound, Constructor, Text, Type, Value};

use super::WordSize;
use super::components::declared_twice;
use super::syntax::ast::{Field, Item, Name, TypeDefinition};
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, Diagnostics};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Unsigned,
    Float,
    Symbol,
    /// With the name of the type that defines it.
    Record(Text),
    Algebraic(Text),
}

const PRIMITIVES: [(&str, Kind); 4] = [
    ("number", Kind::Number),
    ("unsigned", Kind::Unsigned),
    ("float", Kind::Float),
    ("symbol", Kind::Symbol),
];

impl Kind {
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Unsigned | Self::Float)
    }

    pub fn is_primitive(self) -> bool {
        self.is_numeric() || self == Self::Symbol
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Record(name) | Self::Algebraic(name) => name.fmt(f),
            primitive => PRIMITIVES
                .iter()
                .filter(|it| it.1 == *primitive)
                .try_for_each(|it| f.write_str(it.0)),
        }
    }
}

/// The names and kinds of some fields or columns.
pub type Fields = Vec<(Text, Kind)>;

/// The value of `nil`. A record is a compound without a tag, and an algebraic value is one with the
/// [tag of its branch](tag_of). Values then order and print as Soufflé's do.
pub fn nil() -> Value {
    static NIL: LazyLock<Option<Compound>> =
        LazyLock::new(|| Compound::new(Some("nil".into()), &[]));
    NIL.expect("only a field that is NaN is refused").into()
}

pub fn tag_of(branch: Text) -> Text {
    Text::new(&format!("${branch}"))
}

/// A record type, or a branch of an algebraic type.
#[derive(Debug)]
pub struct Shape {
    pub fields: Fields,
    pub constructor: Constructor,
}

#[derive(Debug, Default)]
pub struct Types {
    pub word_size: WordSize,
    kinds: HashMap<Text, Kind>,
    records: HashMap<Text, Shape>,
    /// Each with its type.
    branches: HashMap<Text, (Text, Shape)>,
}

impl Types {
    pub fn of(items: &[Item], word_size: WordSize, report: &mut Diagnostics) -> Self {
        let kinds = PRIMITIVES.iter().map(|&(name, kind)| (Text::new(name), kind)).collect();
        let (mut types, mut declared) =
            (Self { word_size, kinds, ..Self::default() }, HashMap::default());
        let all = items.iter().filter_map(|it| {
            if let Item::Type(name, definition) = it { Some((*name, definition)) } else { None }
        });
        for (name, definition) in all.clone() {
            if types.kinds.contains_key(&name.text) {
                report.add(
                    Diagnostic::error(format!("`{}` is a primitive type", name.text)).at(name.span),
                );
            } else if let Some((first, _)) = declared.insert(name.text, (name, definition)) {
                report.add(declared_twice("type", name, first.span));
            }
        }
        let errors = report.errors();
        all.clone().for_each(|(name, _)| _ = report.attempt(|| types.resolve(name, &declared)));
        let mut branches = HashMap::default();
        for (name, definition) in all.filter(|_| report.errors() == errors).collect_vec() {
            match definition {
                TypeDefinition::Record(fields) => {
                    let fields = report.attempt(|| types.fields("field", fields));
                    types.records.insert(name.text, types.shape(None, fields.unwrap_or_default()));
                }
                TypeDefinition::Algebraic(own) => {
                    for (branch, fields) in own {
                        if let Some(first) = branches.insert(branch.text, branch.span) {
                            report.add(declared_twice("branch", *branch, first));
                        }
                        let fields = report.attempt(|| types.fields("field", fields));
                        let shape =
                            types.shape(Some(tag_of(branch.text)), fields.unwrap_or_default());
                        types.branches.insert(branch.text, (name.text, shape));
                    }
                }
                _ => {}
            }
        }
        types
    }

    /// Finds the kind of `wanted`, and on the way those of the types that it is defined by.
    fn resolve(
        &mut self,
        wanted: Name,
        declared: &HashMap<Text, (Name, &TypeDefinition)>,
    ) -> Checked {
        // The types that wait for the next one. A long chain of subtypes takes no stack this way.
        let mut waiting = indexmap::IndexMap::<Text, Name>::from_iter([(wanted.text, wanted)]);
        while let Some((_, &used)) =
            waiting.last().filter(|_| !self.kinds.contains_key(&wanted.text))
        {
            let unknown = || unknown("type", used, declared.keys().chain(self.kinds.keys()));
            let &(name, definition) = declared.get(&used.text).ok_or_else(unknown)?;
            let (parts, mut kinds) = match definition {
                TypeDefinition::Record(_) => (&[][..], vec![Kind::Record(name.text)]),
                TypeDefinition::Algebraic(_) => (&[][..], vec![Kind::Algebraic(name.text)]),
                TypeDefinition::Like(other) => (std::slice::from_ref(other), Vec::new()),
                TypeDefinition::Union(parts) => (&parts[..], Vec::new()),
            };
            if let Some(&part) = parts.iter().find(|it| !self.kinds.contains_key(&it.text)) {
                if waiting.insert(part.text, part).is_some() {
                    return Err(Diagnostic::error(format!(
                        "the type `{}` is defined by itself",
                        part.text
                    ))
                    .at(part.span)
                    .into());
                }
                continue;
            }
            kinds.extend(parts.iter().map(|it| self.kinds[&it.text]));
            if parts.len() > 1 && !(kinds.iter().all_equal() && kinds[0].is_primitive()) {
                let error = Diagnostic::error(format!(
                    "the union `{}` must be of one primitive kind",
                    name.text
                ));
                return Err(error
                    .at(name.span)
                    .note(format!("its parts are of the kinds {}", kinds.iter().join(", ")))
                    .into());
            }
            self.kinds.insert(name.text, kinds[0]);
            waiting.pop();
        }
        Ok(())
    }

    pub fn kind(&self, name: Name) -> Checked<Kind> {
        self.kinds.get(&name.text).copied().ok_or_else(|| unknown("type", name, self.kinds.keys()))
    }

    /// The kinds of `fields`. Errors call one of them `what`.
    pub fn fields(&self, what: &str, fields: &[Field]) -> Checked<Fields> {
        let mut seen = HashMap::default();
        let field = |Field { name, ty, .. }: &Field| match seen.insert(name.text, name.span) {
            Some(first) => Err(declared_twice(what, *name, first).into()),
            None => Ok((name.text, self.kind(*ty)?)),
        };
        fields.iter().map(field).collect()
    }

    fn shape(&self, tag: Option<Text>, fields: Fields) -> Shape {
        let types = fields.iter().map(|it| self.column(it.1)).collect_vec();
        Shape { fields, constructor: Constructor::new(tag, &types) }
    }

    pub fn record_shape(&self, name: Text) -> Option<&Shape> {
        self.records.get(&name)
    }

    /// The fields of a record type.
    pub fn record(&self, name: Text) -> &[(Text, Kind)] {
        self.record_shape(name).map_or(&[], |it| &it.fields)
    }

    /// The type and the shape of a branch.
    pub fn branch(&self, name: Text) -> Option<(Text, &Shape)> {
        self.branches.get(&name).map(|(ty, shape)| (*ty, shape))
    }

    pub fn unknown_branch(&self, name: Name) -> Box<Diagnostic> {
        unknown("branch", name, self.branches.keys())
    }

    /// The engine's type for values of this `kind`.
    pub fn column(&self, kind: Kind) -> Type {
        match (kind, self.word_size) {
            (Kind::Number, WordSize::Bits32) => Type::I32,
            (Kind::Number, WordSize::Bits64) => Type::I64,
            (Kind::Unsigned, WordSize::Bits32) => Type::U32,
            (Kind::Unsigned, WordSize::Bits64) => Type::U64,
            (Kind::Float, WordSize::Bits32) => Type::F32,
            (Kind::Float, WordSize::Bits64) => Type::F64,
            (Kind::Symbol, _) => Type::String,
            (Kind::Record(_) | Kind::Algebraic(_), _) => Type::Any,
        }
    }
}

pub fn unknown<'a>(
    what: &str,
    name: Name,
    known: impl Iterator<Item = &'a Text>,
) -> Box<Diagnostic> {
    let error = Diagnostic::error(format!("unknown {what} `{}`", name.text)).at(name.span);
    error.suggest(name.text.as_str(), known.map(|it| it.as_str())).into()
}
