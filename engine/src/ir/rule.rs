//! Rules: a head, and a body whose order does not matter.

use serde::{Deserialize, Serialize};

use super::{Expr, Fold, Generator, RelationName, Span};
use crate::{Type, Value};

/// Derives its head for each way of giving values to its variables under which every literal holds.
/// A solution in which an expression fails is dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    /// What is derived.
    pub head: Head,
    /// A conjunction. An empty one holds once.
    pub body: Vec<Literal>,
    /// What each [`Var`] stands for.
    pub variables: Vec<Variable>,
    /// The statement that this rule comes from. Rules with one span count as one source rule.
    pub span: Span,
}

/// A position in [`Rule::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Var(pub u32);

impl Var {
    /// The position.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A variable of a rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Variable {
    /// What listings and explanations call it.
    pub name: String,
    /// The type of every column in which it stands.
    pub ty: Type,
}

impl Variable {
    /// Adds one that nobody wrote to `variables`.
    pub(crate) fn add_fresh(variables: &mut Vec<Self>, ty: Type) -> Var {
        let var = Var(variables.len() as u32);
        variables.push(Self { name: format!("_{}", var.0), ty });
        var
    }
}

/// The row that a rule derives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Head {
    /// The relation that receives it.
    pub relation: RelationName,
    /// One expression for each column, of that column's type unless the column is `Any`.
    pub args: Vec<Expr>,
}

/// One conjunct of a body.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Literal {
    /// What must hold.
    pub kind: LiteralKind,
    /// Where it is written.
    pub span: Span,
}

/// What a conjunct can say.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum LiteralKind {
    /// The relation has a matching row. Binds the variables.
    Atom(Atom),
    /// The relation has no matching row. Other literals must bind every variable.
    Not(Atom),
    /// The expression is true.
    Condition(Expr),
    /// The variable equals the expression: it is bound to it, or tested if it is bound already.
    /// Several bindings may offer several ways to reach one variable. An `Any` variable takes an
    /// expression of any type.
    Bind(Var, Expr),
    /// `low <= var < high`, or `<= high`, over one integer type. Enumerates or tests the variable.
    Range {
        /// The variable.
        var: Var,
        /// The first value.
        low: Expr,
        /// The bound.
        high: Expr,
        /// Whether the bound is a value too.
        inclusive: bool,
    },
    /// The generator yields a matching row for these inputs.
    Generate {
        /// The generator.
        generator: Generator,
        /// Its arguments.
        inputs: Vec<Expr>,
        /// What each row is matched against. Binds the variables.
        outputs: Vec<Term>,
    },
    /// The group-by has a matching row of keys and results. Binds the variables.
    GroupBy(GroupBy, Vec<Term>),
}

impl LiteralKind {
    /// The variables that must be bound before this can be evaluated.
    pub fn needs(&self) -> Vec<Var> {
        match self {
            Self::Atom(_) | Self::GroupBy(..) => Vec::new(),
            Self::Not(atom) => vars_of(&atom.args),
            Self::Condition(expr) | Self::Bind(_, expr) => expr.vars(),
            Self::Range { low, high, .. } => [low.vars(), high.vars()].concat(),
            Self::Generate { inputs, .. } => inputs.iter().flat_map(Expr::vars).collect(),
        }
    }

    /// The relations that this reads.
    pub fn reads(&self) -> impl Iterator<Item = RelationName> + use<> {
        let relations = match self {
            Self::Atom(atom) | Self::Not(atom) => [Some(atom.relation), None],
            Self::GroupBy(group_by, _) => [Some(group_by.rows), group_by.domain],
            _ => [None, None],
        };
        relations.into_iter().flatten()
    }

    /// Every mention of a variable.
    pub fn mentions(&self) -> Vec<Var> {
        [self.needs(), self.binds()].concat()
    }

    /// The variables that are bound once this has been evaluated.
    pub fn binds(&self) -> Vec<Var> {
        match self {
            Self::Not(_) | Self::Condition(_) => Vec::new(),
            Self::Bind(var, _) | Self::Range { var, .. } => vec![*var],
            Self::Atom(Atom { args: terms, .. })
            | Self::Generate { outputs: terms, .. }
            | Self::GroupBy(_, terms) => vars_of(terms),
        }
    }
}

fn vars_of(terms: &[Term]) -> Vec<Var> {
    terms.iter().filter_map(Term::var).collect()
}

/// A pattern for the rows of a relation.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Atom {
    /// The relation.
    pub relation: RelationName,
    /// One term for each column.
    pub args: Vec<Term>,
}

/// What one column is matched against.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Term {
    /// Anything.
    Wildcard,
    /// The variable's value.
    Var(Var),
    /// This value.
    Const(Value),
}

impl Term {
    /// This as an expression, unless it is a wildcard.
    pub fn to_expr(&self) -> Option<Expr> {
        match self {
            Self::Var(var) => Some(Expr::Var(*var)),
            Self::Const(value) => Some(Expr::Const(value.clone())),
            Self::Wildcard => None,
        }
    }

    /// The variable, if this is one.
    pub fn var(&self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(*var),
            _ => None,
        }
    }
}

/// The one group-by. It is a relation of its own, of key columns and then result columns.
///
/// The first `keys` columns of `rows` name a group, and the others are one row of that group.
/// Rows are therefore distinct, and an aggregator sees them in ascending order.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct GroupBy {
    /// The relation to group. An internal one is fed straight into the operator.
    pub rows: RelationName,
    /// How many leading columns are keys.
    pub keys: usize,
    /// A relation of keys. With it, there is one group for each of its rows, empty or not, and
    /// other keys are ignored. Without it, there is one for each key that has a row: so a
    /// group-by without keys needs a nullary domain to give a result for no rows.
    pub domain: Option<RelationName>,
    /// What each group yields.
    pub aggregator: Aggregator,
    /// Whether `rows` and `domain` may depend on the result. The stratum is then evaluated in
    /// rounds, each from the contents of the round before, until nothing changes.
    pub recursive: bool,
}

/// What a group yields.
///
/// Outside a recursion, an edit does not read the rest of its group. The exceptions are `Components`, and a
/// `Fold` that has no [law](crate::FoldLaw).
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Aggregator {
    /// The number of rows, as a `usize`.
    Count,
    /// Whether there is a row.
    Exists,
    /// The sum of the last column, in its type. Integers wrap. Floats are added in row order, or as an
    /// [`ExactSum`](crate::ExactSum) if there are more than a thousand.
    Sum,
    /// Every row whose last `values` columns are least.
    Min {
        /// How many trailing columns are compared.
        values: usize,
    },
    /// Every row whose last `values` columns are greatest.
    Max {
        /// How many trailing columns are compared.
        values: usize,
    },
    /// The rows are links between two elements of one type, and there are neither keys nor a domain. The results
    /// are pairs of an element and a *label*, which is an element too. Two elements have a label in common exactly if
    /// links connect them, in either direction.
    ///
    /// An element may have several labels, up to the logarithm of its component's size, so that a recursion need
    /// not take any back when components merge. In each component, exactly one element has no label but itself,
    /// and all the others have that label too. Nothing else may be assumed about which labels there are.
    ///
    /// An edit reads the components that it touches.
    Components,
    /// Whatever a registered function makes of the ordered rows.
    Fold(Fold),
}

impl Aggregator {
    /// The types of the results, given those of a group's rows.
    pub fn result_types(&self, row: &[Type]) -> Vec<Type> {
        match self {
            Self::Count => vec![Type::Usize],
            Self::Exists => vec![Type::Bool],
            Self::Sum => row.last().copied().into_iter().collect(),
            Self::Min { .. } | Self::Max { .. } | Self::Components => row.to_vec(),
            Self::Fold(fold) => fold.results().to_vec(),
        }
    }
}

impl GroupBy {
    pub(crate) fn is_in_lockstep(&self) -> bool {
        self.recursive
            && matches!(&self.aggregator, Aggregator::Fold(fold) if fold.is_in_lockstep())
    }
}
