//! The syntax tree.

use tidelog_engine::{BinaryOp, Span, Text};

/// A name, perhaps qualified, where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub text: Text,
    pub span: Span,
}

#[derive(Clone)]
pub enum Item {
    Type(Name, TypeDefinition),
    Relation(Declaration),
    Clause(Clause),
    Directive(Directive),
    Functor(Functor),
    Pragma { key: String, value: String },
    Component(Component),
    Instance(Name, ComponentUse),
    Override(Name),
    Include(Name),
    Once(Span),
}

#[derive(Clone)]
pub enum TypeDefinition {
    /// A subtype or another name. No result depends on the difference.
    Like(Name),
    Union(Vec<Name>),
    Record(Vec<Field>),
    Algebraic(Vec<(Name, Vec<Field>)>),
}

/// A field of a record or a column of a relation.
#[derive(Clone, Copy)]
pub struct Field {
    pub name: Name,
    pub ty: Name,
    pub is_lattice: bool,
}

#[derive(Clone)]
pub struct Declaration {
    pub name: Name,
    pub columns: Vec<Field>,
    pub qualifiers: Qualifiers,
    /// The keys of its `choice-domain`.
    pub keys: Vec<Vec<Name>>,
    /// The relation in `debug_delta(…)`, whose columns it has.
    pub delta_of: Option<Name>,
}

#[derive(Clone, Copy, Default)]
pub struct Qualifiers {
    pub is_equivalence: bool,
    pub is_inline: bool,
    pub is_overridable: bool,
}

#[derive(Clone)]
pub struct Functor {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub result: Name,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DirectiveKind {
    Input,
    Output,
    PrintSize,
    LimitSize,
}

#[derive(Clone)]
pub struct Directive {
    pub kind: DirectiveKind,
    pub relation: Name,
    pub options: Vec<(Name, String)>,
    pub span: Span,
}

impl Directive {
    pub fn option(&self, key: &str) -> Option<&str> {
        self.options.iter().rfind(|it| it.0.text.as_str() == key).map(|it| it.1.as_str())
    }
}

#[derive(Clone)]
pub struct Component {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub bases: Vec<ComponentUse>,
    pub items: Vec<Item>,
}

#[derive(Clone)]
pub struct ComponentUse {
    pub name: Name,
    pub arguments: Vec<Name>,
}

/// A fact, a rule or a subsumption.
#[derive(Clone)]
pub struct Clause {
    pub heads: Vec<Atom>,
    /// In a subsumption, the row that dominates the only head.
    pub dominator: Option<Atom>,
    pub body: Option<Body>,
    pub span: Span,
    /// Its text after preprocessing, by which a dropped rule is known. A fact has none.
    pub text: Option<Text>,
}

#[derive(Clone)]
pub struct Atom {
    pub relation: Name,
    pub args: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone)]
pub enum Body {
    And(Vec<Body>),
    Or(Vec<Body>),
    Not(Box<Body>),
    Atom(Atom),
    Compare(BinaryOp, Box<[Expr; 2]>, Span),
    /// `match(…)` or `contains(…)`.
    Test(Expr),
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// Its number in the inference of kinds, once that has seen it.
    pub slot: u32,
}

#[derive(Clone)]
pub enum ExprKind {
    Var(Text),
    Wildcard,
    Integer {
        value: i128,
        is_unsigned: bool,
    },
    /// As it is written, since its width is not known yet.
    Float(Text),
    Symbol(Text),
    Nil,
    Record(Vec<Expr>),
    Branch(Name, Vec<Expr>),
    Cast(Box<Expr>, Name),
    Apply(Operator, Vec<Expr>),
    /// A call of a function that `.functor` declares.
    External(Name, Vec<Expr>),
    Aggregate(Box<Aggregate>),
}

#[derive(Clone)]
pub struct Aggregate {
    pub aggregator: Aggregator,
    pub target: Option<Expr>,
    pub body: Body,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregator {
    Count,
    Sum,
    Min,
    Max,
    Mean,
    /// `@@f`, whose code is not part of the program.
    External,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Negate,
    Band,
    Bor,
    Bxor,
    Bnot,
    Bshl,
    Bshr,
    Bshru,
    Land,
    Lor,
    Lxor,
    Lnot,
    Min,
    Max,
    Cat,
    Strlen,
    Substr,
    ToString,
    ToNumber,
    ToUnsigned,
    ToFloat,
    Ord,
    Range,
    Autoinc,
    RoundNumber,
    Match,
    Contains,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, span, slot: 0 }
    }

    pub fn var(&self) -> Option<Text> {
        if let ExprKind::Var(name) = self.kind { Some(name) } else { None }
    }

    pub fn is_wildcard(&self) -> bool {
        matches!(self.kind, ExprKind::Wildcard)
    }

    pub fn applies(&self, wanted: Operator) -> bool {
        matches!(self.kind, ExprKind::Apply(operator, _) if operator == wanted)
    }

    /// The expressions directly inside this one. An aggregate has none.
    pub fn operands(&self) -> &[Self] {
        use ExprKind::*;
        match &self.kind {
            Record(args) | Branch(_, args) | Apply(_, args) | External(_, args) => args,
            Cast(inner, _) => std::slice::from_ref(inner),
            _ => &[],
        }
    }

    pub fn operands_mut(&mut self) -> &mut [Self] {
        use ExprKind::*;
        match &mut self.kind {
            Record(args) | Branch(_, args) | Apply(_, args) | External(_, args) => args,
            Cast(inner, _) => std::slice::from_mut(inner),
            _ => &mut [],
        }
    }

    /// Visits this expression and then its [operands](Self::operands), to any depth.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.operands().iter().for_each(|it| it.walk(visit));
    }

    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
        self.operands_mut().iter_mut().for_each(|it| it.walk_mut(visit));
    }

    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|it| it.contains(test))
    }
}
