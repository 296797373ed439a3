//! Nested values that are stored once, and so can be built, compared for equality and taken apart in
//! constant time, however deep they are.
//!
//! A compound is stored as the number of its [`Constructor`] and the words of its fields. A field that is
//! a compound is one word. So the list `[1, [2, nil]]` is three compounds of at most three words each,
//! and putting a `0` in front of it adds a fourth.

mod parts;
mod store;

use std::cmp::Ordering;
use std::fmt;
use std::sync::{LazyLock, Mutex, PoisonError};

use foldhash::HashMap;
use itertools::Itertools;
use smallvec::SmallVec;

pub(crate) use self::store::interned_compounds;
use super::{Text, Type, Value, one_level};
use crate::row::{Schema, Word, decode, encode};

/// The words of the fields of one compound.
pub(crate) type FieldWords = SmallVec<[Word; 8]>;

/// A tuple, or a tag with fields, that is stored once for the life of the process.
///
/// Compounds order by their tags, with tuples last, and then field by field. They are displayed as
/// `[1, "a"]`, `tag(1, "a")` and `tag`.
///
/// ```
/// use tidelog_engine::{Compound, Value};
///
/// let end = Compound::new(Some("nil".into()), &[]).unwrap();
/// let list = Compound::new(None, &[1.into(), end.into()]).unwrap();
/// assert_eq!(list.to_string(), "[1, nil]");
/// assert_eq!(list.fields().last(), Some(Value::Compound(end)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Compound(Word);

/// A tag, if any, and the types of some fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constructor(u32);

struct Shape {
    tag: Option<Text>,
    fields: Schema,
    /// The positions of the words of the fields that are of the type `Any`.
    untyped: Vec<usize>,
}

/// By the numbers of the constructors.
static SHAPES: boxcar::Vec<Shape> = boxcar::Vec::new();

impl Constructor {
    /// The constructor of the compounds with this `tag` and with fields of these `types`.
    pub fn new(tag: Option<Text>, types: &[Type]) -> Self {
        type Known = HashMap<(Option<Text>, SmallVec<[Type; 16]>), Constructor>;
        static KNOWN: LazyLock<Mutex<Known>> = LazyLock::new(Mutex::default);
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        *known.entry((tag, types.into())).or_insert_with(|| {
            let fields = Schema::new(types.iter().copied());
            let untyped = types.iter().positions(|&it| it == Type::Any);
            let untyped = untyped.map(|it| fields.prefix_width(it)).collect();
            Self(SHAPES.push(Shape { tag, fields, untyped }) as u32)
        })
    }

    /// The types of the fields.
    pub fn types(self) -> &'static [Type] {
        self.shape().fields.types()
    }

    /// The compound with these `fields`, unless they do not fit the types.
    pub fn build(self, fields: &[Value]) -> Option<Compound> {
        let mut words = FieldWords::new();
        (fields.len() == self.types().len()).then_some(())?;
        (fields.iter().zip(self.types())).try_for_each(|(it, &ty)| encode(it, ty, &mut words))?;
        Some(self.build_from_words(&words))
    }

    #[inline]
    pub(crate) fn build_from_words(self, words: &[Word]) -> Compound {
        let shape = self.shape();
        if shape.untyped.iter().all(|&it| Compound::at(words[it]).is_some()) {
            return Compound(store::intern(self.0, words));
        }
        // Equal compounds must have one constructor, so each field is stored in its narrowest type.
        let fields = shape.fields.decode(words).collect_vec();
        let narrowest = Self::new(shape.tag, &fields.iter().map(Value::ty).collect_vec());
        match (narrowest != self).then(|| narrowest.build(&fields)).flatten() {
            Some(compound) => compound,
            None => Compound(store::intern(self.0, words)),
        }
    }

    /// Appends the words of the fields of `compound`, if it has this tag and its fields fit these types.
    #[inline]
    pub(crate) fn take_apart(self, compound: Compound, words: &mut Vec<Word>) -> Option<()> {
        let (own, fields) = store::resolve(compound.0);
        if own == self.0 {
            words.extend(fields.take(self.shape().width()));
            return Some(());
        }
        if self.shape().untyped.is_empty() {
            return None;
        }
        let start = words.len();
        let mut fields = self.fields_of(compound)?.into_iter().zip(self.types());
        let encoded = fields.try_for_each(|(it, &ty)| encode(&it, ty, words));
        encoded.or_else(|| {
            words.truncate(start);
            None
        })
    }

    /// The fields of `compound`, if it has this tag and they fit these types.
    pub(crate) fn fields_of(self, compound: Compound) -> Option<SmallVec<[Value; 4]>> {
        let (own, wanted) = (compound.shape(), self.shape());
        let fits = |(&own, &wanted): (&Type, &Type)| own == wanted || wanted == Type::Any;
        let (types, wanted_types) = (own.fields.types(), wanted.fields.types());
        let is_same = own.tag == wanted.tag && types.len() == wanted_types.len();
        (is_same && types.iter().zip(wanted_types).all(fits)).then(|| compound.fields().collect())
    }

    /// What listings call it.
    pub(crate) fn name(self) -> &'static str {
        self.shape().tag.map_or("tuple", Text::as_str)
    }

    #[inline]
    fn shape(self) -> &'static Shape {
        &SHAPES[self.0 as usize]
    }
}

impl Shape {
    fn width(&self) -> usize {
        self.fields.prefix_width(self.fields.types().len())
    }
}

impl Compound {
    /// The compound with this `tag` and these `fields`, unless one of them is NaN.
    pub fn new(tag: Option<Text>, fields: &[Value]) -> Option<Self> {
        Constructor::new(tag, &SmallVec::<[_; 16]>::from_iter(fields.iter().map(Value::ty)))
            .build(fields)
    }

    /// Its tag. A tuple has none.
    pub fn tag(self) -> Option<Text> {
        self.shape().tag
    }

    /// Its fields, in order.
    pub fn fields(self) -> impl ExactSizeIterator<Item = Value> + DoubleEndedIterator {
        let shape = self.shape();
        let words: FieldWords = store::resolve(self.0).1.take(shape.width()).collect();
        let field = move |(at, &ty)| decode(ty, &words[shape.fields.prefix_width(at)..]);
        shape.fields.types().iter().enumerate().map(field)
    }

    /// The compound that this `word` of an `Any` column stands for. Those of other values are even.
    #[inline]
    pub(crate) fn at(word: Word) -> Option<Self> {
        (word % 2 == 1).then_some(Self(word))
    }

    #[inline]
    pub(crate) fn word(self) -> Word {
        self.0
    }

    fn shape(self) -> &'static Shape {
        Constructor(store::resolve(self.0).0).shape()
    }
}

impl Ord for Compound {
    /// The first fields that differ decide, so this needs no recursion.
    fn cmp(&self, other: &Self) -> Ordering {
        let (mut first, mut second) = (*self, *other);
        while first != second {
            let [own, others] = [first, second].map(|it| (it.tag().is_none(), it.tag()));
            if own != others {
                return own.cmp(&others);
            }
            match first.fields().zip(second.fields()).find(|(a, b)| a != b) {
                Some((Value::Compound(a), Value::Compound(b))) => (first, second) = (a, b),
                Some((a, b)) => return a.cmp(&b),
                None => return first.fields().len().cmp(&second.fields().len()),
            }
        }
        Ordering::Equal
    }
}

impl PartialOrd for Compound {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl From<Compound> for Value {
    fn from(compound: Compound) -> Self {
        Self::Compound(compound)
    }
}

impl fmt::Display for Compound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        one_level(|| match (self.tag(), self.fields()) {
            (None, fields) => write!(f, "[{}]", fields.format(", ")),
            (Some(tag), fields) if fields.len() == 0 => write!(f, "{tag}"),
            (Some(tag), fields) => write!(f, "{tag}({})", fields.format(", ")),
        })
    }
}

impl fmt::Debug for Compound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire;

    fn tuple(fields: &[Value]) -> Compound {
        Compound::new(None, fields).unwrap()
    }

    fn list(items: impl Iterator<Item = i32>) -> Compound {
        let end = Compound::new(Some("nil".into()), &[]).unwrap();
        items.fold(end, |tail, item| tuple(&[item.into(), tail.into()]))
    }

    #[test]
    fn they_order_by_tag_and_then_by_field() {
        let tagged = |tag: &str, field: &str| Compound::new(Some(tag.into()), &[field.into()]);
        let ascending = [
            tagged("a", "y").unwrap(),
            tagged("a", "z").unwrap(),
            tagged("b", "x").unwrap(),
            tuple(&[]),
            tuple(&[(-1).into()]),
            list([-1].into_iter()),
            list([5, -1].into_iter()),
            list([6, -1].into_iter()),
            tuple(&[2.into()]),
        ];
        assert!(ascending.iter().array_combinations().all(|[a, b]| a < b && b.cmp(a).is_gt()));
    }

    #[test]
    fn a_field_of_any_type_makes_the_same_compound_as_one_of_its_own() {
        let (loose, fields) =
            (Constructor::new(None, &[Type::Any; 2]), [7.into(), Value::list([])]);
        assert_eq!(loose.build(&fields), Some(tuple(&fields)));
        let mut words = Vec::new();
        loose.take_apart(tuple(&fields), &mut words).unwrap();
        assert_eq!(loose.build_from_words(&words), tuple(&fields));
        assert_eq!(Constructor::new(None, &[Type::U32, Type::Any]).fields_of(tuple(&fields)), None);
    }

    #[test]
    fn depth_and_sharing_cost_neither_stack_nor_exponential_time() {
        let (long, other) = (list(0..100_000), list([1].into_iter().chain(1..100_000)));
        assert!(long < other && long.fingerprint() != other.fingerprint());
        assert_eq!(long.to_string().matches('[').count(), 100_000);
        let doubled = (0..200).fold(long, |it, _| tuple(&[it.into(), it.into()]));
        let sent: Compound = wire::decode(&wire::encode(&doubled).unwrap()).unwrap();
        assert!(sent == doubled && doubled.fingerprint() != long.fingerprint());
    }

    #[test]
    fn threads_that_build_the_same_compounds_get_the_same_words() {
        let fields = |number: i32| vec![Value::I32(number); (number % 9 * (number % 700)) as usize];
        let built =
            |_| std::thread::spawn(move || Vec::from_iter((0..2000).map(|it| tuple(&fields(it)))));
        let [first, second, third] = [(); 3].map(built).map(|thread| thread.join().unwrap());
        assert!(first == second && second == third);
        assert!(first.into_iter().zip(0..).all(|(it, number)| it.fields().eq(fields(number))));
    }
}
