//! The syntax tree: what was written, with no name resolved.

use tidelog_engine::{BinaryOp, RelationName, Span, Text, Value};

#[derive(Clone, Copy, Debug)]
pub struct Name {
    pub text: Text,
    pub span: Span,
}

impl Name {
    pub fn as_str(self) -> &'static str {
        self.text.as_str()
    }

    pub fn relation(self) -> RelationName {
        self.text.into()
    }
}

pub struct Item {
    pub attributes: Vec<Attribute>,
    pub kind: ItemKind,
    /// From the keyword on, without the attributes.
    pub span: Span,
    /// The first byte of its attributes, or of its keyword if it has none.
    pub start: u32,
    /// Which of the items that the iterators at `span` expand to this is.
    pub copy: usize,
    /// `None` unless it is written in the classic form.
    pub classic: Option<Classic>,
}

/// What decides whether the lower-case words of a classic rule or query are strings.
#[derive(Clone, Default)]
pub struct Classic {
    /// Its capitalised names, and the names that an aggregate lists. None of them is ever a string.
    pub variables: Vec<Text>,
}

/// Whether the classic form takes `word` for a variable, by its first letter.
pub fn is_capitalised(word: &str) -> bool {
    word.starts_with(|it: char| it.is_uppercase() || it == '_')
}

impl Item {
    pub fn with_attributes(&self) -> Span {
        Span { start: self.start, ..self.span }
    }

    /// Whether it defines a type or constants.
    pub fn defines_names(&self) -> bool {
        matches!(self.kind, ItemKind::Type(..) | ItemKind::Constants(_))
    }

    /// The relations that it declares or defines, to which its attributes apply.
    pub fn subjects(&self) -> Vec<Name> {
        match &self.kind {
            ItemKind::Relations(declarations) => declarations.iter().map(|it| it.name).collect(),
            ItemKind::Set(name, _) => vec![*name],
            ItemKind::Rule(heads, _) => heads.iter().map(|head| head.atom.name).collect(),
            ItemKind::Shorthand(head, _) => vec![head.atom.name],
            _ => Vec::new(),
        }
    }

    /// The relations that it declares or gives an attribute.
    pub fn configured(&self) -> impl Iterator<Item = RelationName> {
        let configures = !self.attributes.is_empty() || matches!(self.kind, ItemKind::Relations(_));
        configures.then(|| self.subjects()).into_iter().flatten().map(Name::relation)
    }

    /// How many facts, rules or other statements it stands for.
    pub fn statements(&self) -> usize {
        if let ItemKind::Set(_, tuples) = &self.kind { tuples.len() } else { 1 }
    }
}

pub enum ItemKind {
    Import(Text),
    Relations(Vec<Declaration>),
    Type(Name, TypeDefinition),
    Constants(Vec<Constant>),
    Set(Name, Vec<Tuple>),
    /// Also a fact, which has no body.
    Rule(Vec<Head>, Option<Formula>),
    /// `rel name = count(…)`, whose head has no arguments yet.
    Shorthand(Head, Box<Aggregate>),
    Query(Query),
}

#[derive(Clone)]
pub struct Attribute {
    pub name: Name,
    pub args: Vec<Argument>,
}

/// An argument of an attribute, or a parameter of an aggregator.
#[derive(Clone)]
pub struct Argument {
    pub key: Option<Name>,
    pub value: Setting,
    pub span: Span,
}

#[derive(Clone)]
pub enum Setting {
    Literal(Literal),
    List(Vec<Setting>),
}

pub struct Declaration {
    pub name: Name,
    pub columns: Vec<Column>,
}

pub struct Column {
    pub bound: bool,
    pub name: Option<Name>,
    pub ty: Name,
}

pub enum TypeDefinition {
    Alias(Name),
    Enum(Vec<(Name, Option<Expr>)>),
    Variants(Vec<(Name, Vec<Name>)>),
}

pub struct Constant {
    pub name: Name,
    pub ty: Option<Name>,
    pub value: Expr,
}

pub struct Tuple {
    pub tag: Option<Box<Expr>>,
    pub values: Vec<Expr>,
    /// Tells apart the runs of tuples with `;` between them, if it is in one.
    pub set: Option<usize>,
    pub span: Span,
}

pub struct Head {
    pub tag: Option<Box<Expr>>,
    pub atom: Atom,
    /// Whether it is among heads with a `;` between them.
    pub is_alternative: bool,
}

pub enum Query {
    Relation(Name),
    Atom(Atom),
    /// `?- body`.
    Body(Formula),
}

pub struct Atom {
    pub name: Name,
    /// The `I` of `range<I>`.
    pub type_argument: Option<Name>,
    pub args: Vec<Expr>,
    pub span: Span,
}

pub struct Formula {
    pub kind: FormulaKind,
    pub span: Span,
}

pub enum FormulaKind {
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Implies(Box<[Formula; 2]>),
    Atom { atom: Box<Atom>, negated: bool },
    Condition(Box<Expr>),
    Range { parts: Box<[Expr; 3]>, inclusive: bool },
    Case(Box<[Expr; 2]>),
    Aggregate(Box<Aggregate>, Outcome),
}

/// What is done with the results of an aggregate.
pub enum Outcome {
    /// They are matched against these names and wildcards.
    Results(Vec<Expr>),
    /// A quantifier must give this.
    Is(bool),
}

pub struct Aggregate {
    pub operator: Name,
    pub parameters: Vec<Argument>,
    /// Whether it is written with `!`.
    pub is_discrete: bool,
    pub args: Vec<Name>,
    pub bindings: Vec<Name>,
    pub body: Formula,
    pub domain: Option<(Vec<Name>, Formula)>,
    pub span: Span,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// The levels of the tree, which the parser bounds.
    pub depth: u16,
}

#[derive(Clone)]
pub enum ExprKind {
    Wildcard,
    Literal(Literal),
    /// A variable or a constant.
    Name(Name),
    /// A lower-case word of a classic fact: a string, unless a constant has this name.
    Word(Name),
    Prefix(Prefix, Box<Expr>),
    Binary(BinaryOp, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    Cast(Box<Expr>, Name),
    Call(Name, Vec<Expr>),
    New(Name, Vec<Expr>),
    /// `Cons(h, t)`: a pattern, or in a constant the entity itself.
    Term(Name, Vec<Expr>),
}

impl ExprKind {
    pub fn operands(&self) -> &[Expr] {
        match self {
            Self::Wildcard | Self::Literal(_) | Self::Name(_) | Self::Word(_) => &[],
            Self::Prefix(_, operand) | Self::Cast(operand, _) => std::slice::from_ref(operand),
            Self::Binary(_, operands) => &operands[..],
            Self::If(operands) => &operands[..],
            Self::Call(_, args) | Self::New(_, args) | Self::Term(_, args) => args,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefix {
    Minus,
    Plus,
    Not,
}

#[derive(Clone, Debug)]
pub enum Literal {
    /// The digits as written, since its type is not known yet.
    Number(Box<str>),
    Value(Value),
}

impl Expr {
    pub fn leaf(kind: ExprKind, span: Span) -> Self {
        Self { kind, span, depth: 1 }
    }
}

impl From<Name> for Expr {
    fn from(name: Name) -> Self {
        Self::leaf(ExprKind::Name(name), name.span)
    }
}

impl Argument {
    /// The last of `args` with this key.
    pub fn named<'a>(args: &'a [Self], key: &str) -> Option<&'a Self> {
        args.iter().rfind(|arg| arg.key.is_some_and(|name| name.as_str() == key))
    }
}

impl Setting {
    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Self::Literal(Literal::Value(value)) => value.as_bool(),
            _ => None,
        }
    }

    pub fn as_str(&self) -> Option<&'static str> {
        match self {
            Self::Literal(Literal::Value(value)) => value.as_str(),
            _ => None,
        }
    }
}
