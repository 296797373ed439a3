//! Searching an index by inequalities.
//!
//! In `window(start, end) and event(t) and start <= t and t < end`, the events of one window lie
//! side by side in an index that is sorted by `t`. The comparisons that confine a column in this
//! way are its *band*, as in the term "band join".
//!
//! A comparison qualifies if its left side is monotone in the column, as that of `t - start <= 60`
//! is. It is never rearranged into `t <= 60 + start`, because saturation and rounding could make
//! that mean something else. Instead the binary search evaluates it as written, on each row that it
//! looks at. A band only spares the join rows that would fail. The pipeline still tests the rows
//! that it finds.

mod seek;

use itertools::Itertools;

pub(crate) use self::seek::{LOOKS_PER_ROW, Seek};
use super::agenda::Agenda;
use crate::lower::{Clause, Goal};
use crate::{BinaryOp, Expr, Law, LiteralKind, Term, Type, UnaryOp, Var};

/// How far a chain of comparisons is followed.
const MOST_LINKS: usize = 2;

/// The comparisons that confine one or two columns of a goal.
#[derive(Clone, Debug)]
pub(super) struct Band {
    /// The column that follows the key in the index.
    pub sorted: Confined,
    /// A column by whose least and greatest values whole blocks of rows are skipped.
    pub other: Option<Confined>,
}

#[derive(Clone, Debug)]
pub(super) struct Confined {
    pub column: usize,
    pub var: Var,
    ty: Type,
    /// Those on the bare column come first, since they need no unpacking.
    comparisons: Vec<Comparison>,
}

/// `side op limit`, where only `side` mentions the column.
#[derive(Clone, Debug)]
struct Comparison {
    side: Expr,
    op: BinaryOp,
    limit: Expr,
    /// The absolute value of `side`, if that is what the rule compares.
    written: Option<Expr>,
    /// An estimate of the column's value at which the comparison changes from true to false. The
    /// search starts there.
    turning_point: Option<Expr>,
}

impl Band {
    /// The band that the open constraints and the bound variables give `goal`.
    pub fn of(agenda: &Agenda<'_>, goal: &Goal) -> Option<Self> {
        Self::of_columns(agenda, &goal.args)
    }

    /// The same for the constraint with this `number`, if it enumerates a range.
    pub fn of_range(agenda: &Agenda<'_>, number: usize) -> Option<Self> {
        let LiteralKind::Range { var, .. } = agenda.clause.constraints[number] else { return None };
        let mut others = agenda.clone();
        others.open.constraints.retain(|&it| it != number);
        Self::of_columns(&others, &[Term::Var(var)])
    }

    fn of_columns(agenda: &Agenda<'_>, terms: &[Term]) -> Option<Self> {
        let columns = terms.iter().enumerate().filter_map(|(at, it)| Some((at, it.var()?)));
        let confined = |(column, var): (usize, Var)| {
            let ty = agenda.clause.type_of(var);
            if agenda.bound.contains(&var) || ty.is_interned() {
                return None;
            }
            let comparisons = (agenda.constraints())
                .flat_map(|(_, constraint)| comparisons_in(constraint, var))
                .flat_map(|it| it.with_consequences(agenda, MOST_LINKS))
                .filter(|it| agenda.binds_all(it.mentions().filter(|&it| it != var)))
                .flat_map(|it| it.searchable(agenda.clause, var))
                .sorted_by_key(|it| !it.is_bare())
                .collect_vec();
            (!comparisons.is_empty()).then_some(Confined { column, var, ty, comparisons })
        };
        let confined = columns.unique_by(|it| it.1).filter_map(confined);
        let mut best = confined.sorted_by_key(|it| (!it.depends_on_record(), !it.is_two_sided()));
        Some(Self { sorted: best.next()?, other: best.next() })
    }

    /// The same band, searched by the other column first.
    pub fn swapped(&self) -> Option<Self> {
        Some(Self { sorted: self.other.clone()?, other: Some(self.sorted.clone()) })
    }

    /// Whether it differs from record to record, and so stands in for a key.
    pub fn depends_on_record(&self) -> bool {
        self.sorted.depends_on_record()
    }
}

impl Confined {
    fn depends_on_record(&self) -> bool {
        self.comparisons.iter().flat_map(Comparison::mentions).any(|it| it != self.var)
    }

    fn is_two_sided(&self) -> bool {
        self.comparisons.len() > 1 || self.comparisons[0].op == BinaryOp::Equal
    }
}

/// What `constraint` says of `var`, with the side that mentions it on the left.
fn comparisons_in(constraint: &LiteralKind, var: Var) -> Vec<Comparison> {
    let oriented = |left: &Expr, op: BinaryOp, right: &Expr| {
        let (side, op, limit) = match (left.mentions(var), right.mentions(var)) {
            (true, false) => (left.clone(), op, right.clone()),
            (false, true) => (right.clone(), op.mirrored(), left.clone()),
            _ => return None,
        };
        Some(Comparison { side, op, limit, written: None, turning_point: None })
    };
    match constraint {
        LiteralKind::Condition(Expr::Binary(op, sides))
            if op.is_comparison() && *op != BinaryOp::NotEqual =>
        {
            Vec::from_iter(oriented(&sides[0], *op, &sides[1]))
        }
        LiteralKind::Bind(target, value) => {
            Vec::from_iter(oriented(&Expr::Var(*target), BinaryOp::Equal, value))
        }
        LiteralKind::Range { var: target, low, high, inclusive } => {
            let below = if *inclusive { BinaryOp::LessOrEqual } else { BinaryOp::Less };
            let limits = [(BinaryOp::GreaterOrEqual, low), (below, high)].into_iter();
            limits.filter_map(|(op, limit)| oriented(&Expr::Var(*target), op, limit)).collect()
        }
        _ => Vec::new(),
    }
}

impl Comparison {
    fn mentions(&self) -> impl Iterator<Item = Var> + use<> {
        self.side.vars().into_iter().chain(self.limit.vars())
    }

    fn is_bare(&self) -> bool {
        matches!(self.side, Expr::Var(_)) && self.written.is_none()
    }

    /// This comparison, or what follows through so many `links` if its limit is a variable without a value
    /// yet. From `u > t` and `t > s` follows `u > s`.
    fn with_consequences(self, agenda: &Agenda<'_>, links: usize) -> Vec<Self> {
        let is_upper = |op| matches!(op, BinaryOp::Less | BinaryOp::LessOrEqual);
        let link = match self.limit {
            Expr::Var(link)
                if links > 0 && self.op != BinaryOp::Equal && !agenda.bound.contains(&link) =>
            {
                link
            }
            _ => return vec![self],
        };
        (agenda.constraints().flat_map(|(_, constraint)| comparisons_in(constraint, link)))
            .filter(|next| {
                next.is_bare()
                    && next.op != BinaryOp::Equal
                    && is_upper(next.op) == is_upper(self.op)
            })
            .filter(|next| {
                self.side
                    .vars()
                    .iter()
                    .all(|&it| agenda.bound.contains(&it) || !next.limit.mentions(it))
            })
            .flat_map(|next| {
                Self { limit: next.limit, ..self.clone() }.with_consequences(agenda, links - 1)
            })
            .collect()
    }

    /// Comparisons that follow from this one, and whose sides are monotone in `var`.
    fn searchable(self, clause: &Clause, var: Var) -> Vec<Self> {
        use BinaryOp::*;
        let ty = clause.type_of_expr(&self.side);
        if ty != clause.type_of_expr(&self.limit) || ty.is_interned() {
            return Vec::new();
        }
        let mut implied = match &self.side {
            Expr::Call(function, args)
                if function.law() == Some(Law::Magnitude)
                    && matches!(self.op, Less | LessOrEqual | Equal) =>
            {
                let (side, written) = (args[0].clone(), Some(self.side.clone()));
                let above = Self { side, op: LessOrEqual, written, ..self };
                let limit = Expr::unary(UnaryOp::Negate, above.limit.clone());
                let below = Self { op: GreaterOrEqual, limit, ..above.clone() };
                if ty.is_unsigned() { vec![above] } else { vec![above, below] }
            }
            _ => vec![self],
        };
        implied.retain(|it| it.side.is_monotone_in(var));
        for it in &mut implied {
            it.turning_point = solved(&it.side, var, it.limit.clone());
        }
        implied
    }
}

/// The value of `var` for which `side` would equal `target`, if nothing overflowed or was rounded.
fn solved(side: &Expr, var: Var, target: Expr) -> Option<Expr> {
    use BinaryOp::*;
    let Expr::Binary(op, operands) = side else {
        return (*side == Expr::Var(var)).then_some(target);
    };
    let on_left = operands[0].mentions(var);
    let known = operands[usize::from(on_left)].clone();
    let target = match (op, on_left) {
        (Add | ExactAdd, _) => Expr::binary(Subtract, target, known),
        (Subtract | ExactSubtract, true) => Expr::binary(Add, target, known),
        (Subtract | ExactSubtract, false) => Expr::binary(Subtract, known, target),
        (Multiply, _) => Expr::binary(Divide, target, known),
        _ => return None,
    };
    solved(&operands[usize::from(!on_left)], var, target)
}
