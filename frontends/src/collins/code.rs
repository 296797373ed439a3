//! Compiled Collins. Every name has become a position, so that running it looks nothing up.

use std::path::PathBuf;

use foldhash::HashMap;
use tidelog_engine::{Span, Text};

use super::bounds::Bounds;
use super::run::{Builtin, Datum, LIBRARY};
use crate::Limits;
use crate::common::hash::StableHash;

/// All modules of a program.
#[derive(Clone, Debug, Default)]
pub struct Code {
    pub functions: Vec<Function>,
    by_tag: HashMap<Text, FunctionId>,
    /// The folder of each module, below which it may read files.
    pub modules: HashMap<Text, PathBuf>,
    pub files_read: crate::FilesRead,
    pub bounds: Bounds,
    /// A hash of all the texts and of the bounds. It tells the engine when the code has changed.
    pub version: StableHash,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FunctionId(pub usize);

#[derive(Clone, Debug)]
pub struct Function {
    /// `Module.Name/arity`, or for an anonymous one `&` and a hash of its text. A value that leaves the
    /// interpreter names its function by this.
    pub tag: Text,
    pub arity: usize,
    /// Tried in order. They take the place of a library function of the same name.
    pub clauses: Vec<Clause>,
    pub builtin: Option<&'static Builtin>,
    /// The first place that names it, other than its definition.
    pub first_use: Option<Span>,
    /// The functions that it calls, names or contains.
    pub uses: Vec<FunctionId>,
    /// One of its own send statements.
    pub send: Option<Span>,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub parameters: Vec<Pattern>,
    pub guard: Option<Expr>,
    pub statements: Vec<Statement>,
    pub result: Expr,
}

/// Each binding and assignment takes the next local slot, so a frame is a plain stack.
#[derive(Clone, Debug)]
pub enum Pattern {
    Anything,
    Literal(Datum),
    Int,
    Float,
    String,
    Function(usize),
    /// A list that begins so.
    List(Vec<Pattern>),
    /// A map that has at least these keys.
    Map(Vec<(Datum, Pattern)>),
    /// Matches the pattern, and then binds the value.
    Bind(Box<Pattern>),
    /// Matches the pattern, and equals a local that the same head has bound.
    Same(Box<Pattern>, usize),
}

#[derive(Clone, Debug)]
pub enum Statement {
    Assign(Expr),
    Send { message: Expr, module: Text, id: Expr },
}

#[derive(Clone, Copy, Debug)]
pub enum Place {
    Local(usize),
    Captured(usize),
}

#[derive(Clone, Debug)]
pub enum Expr {
    Literal(Datum),
    Variable(Place),
    List(Vec<Expr>),
    Map(Vec<[Expr; 2]>),
    Negate(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Call(FunctionId, Vec<Expr>),
    /// Calls the value of an expression.
    Apply(Box<Expr>, Vec<Expr>),
    /// A function as a value, with what it captures.
    Closure(FunctionId, Vec<Place>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Index,
    /// `|>` before a list or a map.
    Extend,
}

impl Function {
    pub fn is_defined(&self) -> bool {
        !self.clauses.is_empty() || self.builtin.is_some()
    }

    /// The tag without its arity.
    pub fn name(&self) -> &'static str {
        self.tag.as_str().split('/').next().unwrap_or_default()
    }
}

impl Code {
    /// No module yet.
    pub fn within(limits: Limits) -> Self {
        let bounds = Bounds::from(limits);
        Self { bounds, version: bounds.version(), ..Self::default() }
    }

    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.0]
    }

    pub fn tagged(&self, tag: Text) -> Option<FunctionId> {
        self.by_tag.get(&tag).copied().filter(|&id| self.function(id).is_defined())
    }

    /// The function with this `Module.Name`, if it is defined.
    pub fn named(&self, name: &str, arity: usize) -> Option<FunctionId> {
        self.tagged(Text::new(&format!("{name}/{arity}")))
    }

    /// The function with this name, which may be defined later.
    pub fn declare(&mut self, name: &str, arity: usize) -> FunctionId {
        let tag = Text::new(&format!("{name}/{arity}"));
        *self.by_tag.entry(tag).or_insert_with(|| {
            let builtin = LIBRARY.iter().find(|it| it.name == name && it.arities.contains(&arity));
            let (clauses, uses) = Default::default();
            self.functions.push(Function {
                tag,
                arity,
                clauses,
                builtin,
                first_use: None,
                uses,
                send: None,
            });
            FunctionId(self.functions.len() - 1)
        })
    }

    /// A send statement that a call of `id` may reach.
    pub fn reachable_send(&self, id: FunctionId) -> Option<Span> {
        let (mut seen, mut waiting) = (vec![false; self.functions.len()], vec![id]);
        while let Some(id) = waiting.pop() {
            if !std::mem::replace(&mut seen[id.0], true) {
                if let Some(send) = self.function(id).send {
                    return Some(send);
                }
                waiting.extend(&self.function(id).uses);
            }
        }
        None
    }
}
