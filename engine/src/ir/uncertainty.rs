//! What a program says about uncertainty, for whoever reasons about it beside the engine.
//!
//! The engine itself gives none of this a meaning. To it, tagged statements are facts of a relation that no
//! rule reads, a [`Mark`] is a condition that holds, and a [`Meaning`] is not there at all.

use std::sync::LazyLock;

use super::{
    AboutRelation, Column, Expr, Function, LiteralKind, Relation, RelationName, Visibility,
};
use crate::{Text, Type, Value};

const STATEMENTS_SUFFIX: &str = "#tags";

impl RelationName {
    /// The relation that holds the tagged statements of this one, each a [`Statement`].
    pub fn statements(self) -> Self {
        Self::new(&format!("{self}{STATEMENTS_SUFFIX}"))
    }

    /// The relation whose [statements](Self::statements) this one holds, if it holds any.
    pub fn stating(self) -> Option<Self> {
        self.as_str().strip_suffix(STATEMENTS_SUFFIX).map(Self::new)
    }
}

impl Relation {
    /// The declaration of its [statements](RelationName::statements).
    pub fn statements(&self) -> Self {
        let columns =
            self.types().chain([Type::F64, Type::U64, Type::U32]).map(Column::from).collect();
        Self { columns, visibility: Visibility::Hidden, span: self.span }
    }
}

/// Tells the statements of one row apart, and ties together the members of a set that exclude each other.
/// It follows from what is stated, and saved files hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChoiceKey(pub u64);

impl ChoiceKey {
    /// The key of a statement that is independent of all others, from a hash of it.
    pub fn lone(hash: u64) -> Self {
        Self(hash & !1)
    }

    /// The key that the members of a set share, from a hash of them all.
    pub fn of_set(hash: u64) -> Self {
        Self(hash | 1)
    }

    /// Whether it is [that of a set](Self::of_set).
    pub fn is_of_set(self) -> bool {
        self.0 & 1 == 1
    }
}

/// One row of the [statements](RelationName::statements) of a relation.
#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    /// What may hold.
    pub row: Vec<Value>,
    /// Its probability.
    pub tag: f64,
    /// The choice that it is a member of.
    pub choice: ChoiceKey,
    /// How many statements that are otherwise equal come before it.
    pub copy: u32,
}

impl Statement {
    /// Whether `tag` is a probability.
    pub fn is_tag(tag: f64) -> bool {
        (0.0..=1.0).contains(&tag)
    }

    /// The number that `value` stands for as a tag, in range or not.
    pub fn tag_of(value: &Value) -> Option<f64> {
        match value {
            &Value::Bool(holds) => Some(f64::from(u8::from(holds))),
            number => number.as_f64(),
        }
    }

    /// The statement that these values of a relation of statements are.
    pub fn from_values(mut row: Vec<Value>) -> Option<Self> {
        let (Value::U32(copy), Value::U64(choice)) = (row.pop()?, row.pop()?) else { return None };
        let tag = row.pop()?.as_f64()?;
        Some(Self { row, tag, choice: ChoiceKey(choice), copy })
    }

    /// As a row of a relation of statements.
    pub fn into_values(mut self) -> Vec<Value> {
        self.row.extend([
            Value::F64((self.tag + 0.0).into()),
            self.choice.0.into(),
            self.copy.into(),
        ]);
        self.row
    }

    /// The statements of these rows and tags, which all have the key `choice`.
    pub fn all_of(
        choice: ChoiceKey,
        tagged: impl IntoIterator<Item = (Vec<Value>, f64)>,
    ) -> impl Iterator<Item = Self> {
        let mut copies = foldhash::HashMap::default();
        tagged.into_iter().map(move |(row, tag)| {
            let copies = copies.entry((row.clone(), (tag + 0.0).to_bits())).or_insert(0);
            let copy = std::mem::replace(copies, *copies + 1);
            Self { row, tag, choice, copy }
        })
    }
}

/// Something that is said about a rule, as one of its literals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mark {
    /// Each derivation holds only with this probability, independently of all else.
    Tag {
        /// A number or a boolean.
        tag: Expr,
        /// The rule as it is written, which places its choices among those of other rules.
        text: Text,
    },
    /// The rule has no meaning if it is uncertain, because of the feature that is named.
    CertainOnly(Text),
}

static TAG: LazyLock<Function> = LazyLock::new(|| holding("tag"));
static CERTAIN_ONLY: LazyLock<Function> = LazyLock::new(|| holding("certain_only"));

fn holding(name: &str) -> Function {
    Function::new(name, Type::Bool, |_, _| Some(true.into())).versioned(u64::MAX)
}

impl Mark {
    /// The mark that `literal` is, if it is one.
    pub fn of(literal: &LiteralKind) -> Option<Self> {
        let LiteralKind::Condition(Expr::Call(function, args)) = literal else { return None };
        match args[..] {
            [ref tag, Expr::Const(Value::String(text))] if *function == *TAG => {
                Some(Self::Tag { tag: tag.clone(), text })
            }
            [Expr::Const(Value::String(feature))] if *function == *CERTAIN_ONLY => {
                Some(Self::CertainOnly(feature))
            }
            _ => None,
        }
    }
}

impl From<Mark> for LiteralKind {
    fn from(mark: Mark) -> Self {
        let text = |text| Expr::Const(Value::String(text));
        Self::Condition(match mark {
            Mark::Tag { tag, text: rule } => Expr::Call(TAG.clone(), vec![tag, text(rule)]),
            Mark::CertainOnly(feature) => Expr::Call(CERTAIN_ONLY.clone(), vec![text(feature)]),
        })
    }
}

/// What an internal relation is if its rules read uncertain rows. One that has no meaning stays certain, and
/// holds what it would if every row that might hold did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Meaning {
    /// The internal relation.
    pub relation: RelationName,
    /// What it is.
    pub kind: MeaningKind,
}

impl AboutRelation for Meaning {
    fn relation(&self) -> RelationName {
        self.relation
    }
}

/// The kinds of [`Meaning`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum MeaningKind {
    /// Like one of the user's.
    Relation,
    /// A part of a rule's body, which means the same as if it were written out there.
    Part,
    /// Like one of the user's, and the rows of a group-by that stands for this.
    Rows(Summary),
}

/// What a group-by stands for. Its aggregator says what that gives for rows that all hold.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Summary {
    /// What is worked out.
    pub kind: SummaryKind,
    /// Whether each row that is not absent counts as sure.
    pub is_discrete: bool,
}

/// The kinds of [`Summary`]. The value of a row is its last column, unless `values` says how many are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "the fields mean the same in all variants")]
pub enum SummaryKind {
    /// The number of rows.
    Count,
    /// The sum of the values.
    Sum,
    /// Their product.
    Product,
    /// Their mean.
    Mean,
    /// The values, which are strings, with this between them.
    Joined(Text),
    /// Each row whose value no other beats, or only its other columns.
    Extreme { greatest: bool, values: usize, without_values: bool },
    /// Whether there is a row.
    Exists,
    /// The same, where each row implies that its group is in the domain.
    ExistsInDomain,
    /// Each row after its place in a sort, or only its other columns. Rows that tie stay in order.
    Sorted { descending: bool, values: usize, without_values: bool },
    /// So many of the most probable rows.
    MostProbable(usize),
    /// Each row after its place by probability.
    Ranked { ascending: bool },
    /// The rows as the members of one choice, with tags in proportion to their probabilities.
    Normalized,
    /// The same, in proportion to the exponentials of their probabilities.
    Softmax,
    /// The sum of the values, each times its probability.
    WeightedSum,
    /// That over the sum of the probabilities.
    WeightedMean,
    /// Something of this name, which has no meaning for uncertain rows.
    CertainOnly(Text),
}
