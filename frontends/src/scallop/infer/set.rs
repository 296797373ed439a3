//! Sets of types.

use std::fmt;

use itertools::Itertools;
use tidelog_engine::Type;

/// The types that something may still have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TypeSet(u32);

impl TypeSet {
    pub const EMPTY: Self = Self(0);
    pub const ALL: Self = Self::among(Type::ALL);
    pub const FLOATS: Self = Self::among(&[Type::F32, Type::F64]);
    const SIGNED: Self = {
        use Type::*;
        Self::among(&[I8, I16, I32, I64, I128, Isize])
    };
    pub const INTEGERS: Self = {
        use Type::*;
        Self::SIGNED.or(Self::among(&[U8, U16, U32, U64, U128, Usize]))
    };
    pub const NUMBERS: Self = Self::INTEGERS.or(Self::FLOATS);
    pub const NEGATABLE: Self = Self::SIGNED.or(Self::FLOATS);
    pub const ORDERED: Self = Self::NUMBERS.or(Self::among(&[Type::DateTime, Type::Duration]));

    pub const fn of(ty: Type) -> Self {
        Self(1 << ty as u32)
    }

    pub const fn among(types: &[Type]) -> Self {
        match types {
            [] => Self::EMPTY,
            [first, rest @ ..] => Self::of(*first).or(Self::among(rest)),
        }
    }

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn contains(self, ty: Type) -> bool {
        self.and(Self::of(ty)) != Self::EMPTY
    }

    fn iter(self) -> impl Iterator<Item = Type> {
        Type::ALL.iter().copied().filter(move |&ty| self.contains(ty))
    }

    /// The type to take when nothing narrows the set further.
    pub fn default_type(self) -> Type {
        let usual = [Type::I32, Type::F32].into_iter().filter(|&ty| self.contains(ty));
        usual.chain(self.iter()).next().unwrap_or(Type::I32)
    }
}

impl fmt::Display for TypeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let families = [
            (Self::ALL, "any type"),
            (Self::NUMBERS, "a number"),
            (Self::NEGATABLE, "a signed number"),
            (Self::INTEGERS, "an integer"),
            (Self::SIGNED, "a signed integer"),
            (Self::FLOATS, "a float"),
        ];
        let family = families.into_iter().find(|&(family, _)| self.and(family) == family);
        let covered = family.map_or(Self::EMPTY, |(family, _)| family);
        let others = self.iter().filter(|&ty| !covered.contains(ty)).map(|ty| format!("`{ty}`"));
        let mut parts = family.map(|(_, name)| name.to_owned()).into_iter().chain(others);
        f.write_str(&parts.join(" or "))
    }
}
