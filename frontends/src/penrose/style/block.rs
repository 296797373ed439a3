//! A block as its body sees it: what it runs once for, and in what order.

use foldhash::HashMap;
use tidelog_engine::{Expr, Function, RelationName, Span, Term, Text, Type, Var};

use crate::common::builder::{Body, Table, constant, expr_of, joined, text};
use crate::common::hash::StableHash;
use crate::penrose::schema::Sort;
use crate::penrose::syntax::Name;

#[derive(Default)]
pub struct Block<'a> {
    pub kind: BlockKind,
    /// A hash of the header.
    pub content: StableHash,
    pub names: HashMap<&'a str, Subject>,
    pub quoted: Vec<&'a str>,
    pub is_repeatable: bool,
    /// The variables that tell one run of the body from another. A selector runs once for each match, and a
    /// collector once for each group.
    pub key: Vec<Var>,
    /// Holds once for each run, and binds all that the body can name.
    pub runs: Body,
    /// As `runs`, and binds `order` too. It costs more.
    pub ordered_runs: Body,
    /// The variables by which runs are ordered, the most significant first. All that the body can name is
    /// among them.
    pub order: Vec<Var>,
    pub collection: Option<Collection<'a>>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum BlockKind {
    Namespace(Text),
    Numbered(usize),
}

impl Default for BlockKind {
    fn default() -> Self {
        Self::Numbered(0)
    }
}

/// Something that has fields.
#[derive(Clone, PartialEq)]
pub struct Subject {
    pub owner: Owner,
    pub key: Vec<Term>,
}

/// The kinds of thing that have fields. Things of different kinds are never the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    Object,
    Number,
    String,
    /// A fact of this predicate.
    Alias(RelationName),
    Namespace(Text),
    /// A run of the block at this place.
    Run(usize),
}

impl Owner {
    /// The name of the one with this `key`, as text. A run has none.
    pub fn name(self, key: &[Term]) -> Expr {
        match self {
            Self::Object | Self::String => expr_of(&key[0]),
            Self::Number => literal_text(&key[0]),
            Self::Alias(predicate) => {
                let args = key.iter().flat_map(|arg| [constant("_"), expr_of(arg)]);
                text(joined([constant(predicate.as_str())], args))
            }
            Self::Namespace(name) => constant(name.as_str()),
            Self::Run(_) => constant(""),
        }
    }
}

/// As JavaScript writes a number, with an exponent if it is very small or large.
fn literal_text(number: &Term) -> Expr {
    let spell = Function::new("literal_text", Type::String, |args, _| {
        let number = args[0].as_f64()?;
        let text = match number.abs() {
            f64::INFINITY => number.to_string().replace("inf", "Infinity"),
            1e21.. => format!("{number:e}").replace('e', "e+"),
            0.0 | 1e-6.. => number.to_string(),
            _ => format!("{number:e}"),
        };
        Some(text.as_str().into())
    });
    Expr::Call(spell, vec![expr_of(number)])
}

impl Subject {
    pub fn variable(sort: Sort, var: Var) -> Self {
        let owner = match sort {
            Sort::Number => Owner::Number,
            Sort::String => Owner::String,
            Sort::Object(_) | Sort::AnyObject => Owner::Object,
        };
        Self { owner, key: vec![Term::Var(var)] }
    }
}

pub struct Collection<'a> {
    pub name: &'a str,
    pub member: Subject,
    /// The matches of all groups. The first columns are the key of the group, and the others order the matches
    /// within it.
    pub matches: Table,
    /// The number of members, which `runs` binds.
    pub size: Var,
    /// The members, and what binds them.
    pub list: (Var, Body),
}

impl Block<'_> {
    pub fn namespace(name: Name) -> Self {
        let content = StableHash::default().text(name.text);
        Self {
            kind: BlockKind::Namespace(name.text.into()),
            content,
            span: name.span,
            ..Self::default()
        }
    }
}
