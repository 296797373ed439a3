//! The literals that read no relation. Each is a function from one solution to some rows.

use std::ops::ControlFlow;

use tidelog_engine::{Emit, Expr, Generator, Hazards, Limit, Type, UnaryOp, Value, Var};

use crate::supervisor::Reporter;

/// What is yielded for a solution. If an expression fails, nothing is.
pub(super) enum Computation {
    /// An empty row, if the expression is true.
    Test(Expr),
    /// One row of these expressions, for columns of these types.
    Values(Vec<Expr>, Vec<Type>),
    /// The value of this type that equals the expression, if there is one.
    Equal(Expr, Type),
    /// Each integer between the bounds.
    Range { bounds: [Expr; 2], inclusive: bool },
    /// The rows of a generator for these inputs.
    Generate(Generator, Vec<Expr>),
}

impl Computation {
    /// Whether this can neither draw a warning nor pass a limit.
    pub fn is_harmless(&self) -> bool {
        match self {
            Self::Test(expr) | Self::Equal(expr, _) => is_harmless(expr),
            Self::Values(exprs, _) => exprs.iter().all(is_harmless),
            Self::Range { .. } | Self::Generate(..) => false,
        }
    }

    /// Emits the rows for the solution whose variables have these values.
    pub fn run(&self, value_of: &impl Fn(Var) -> Value, reporter: &Reporter, emit: Emit<'_>) {
        let exprs = match self {
            Self::Test(expr) | Self::Equal(expr, _) => std::slice::from_ref(expr),
            Self::Values(exprs, _) | Self::Generate(_, exprs) => exprs,
            Self::Range { bounds, .. } => bounds,
        };
        let evaluate = |hazards: &mut Hazards| {
            exprs.iter().map(|expr| expr.evaluate(value_of, hazards)).collect::<Option<Vec<_>>>()
        };
        let Some(values) = reporter.noting(evaluate) else { return };
        let _ = match self {
            Self::Test(_) if values[0] == Value::Bool(true) => emit(&[]),
            Self::Equal(_, ty) if values[0].fits(*ty) => emit(&values),
            Self::Values(_, types) if self.is_harmless() || reporter.admits(&values, types) => {
                emit(&values)
            }
            Self::Test(_) | Self::Equal(..) | Self::Values(..) => return,
            Self::Range { inclusive, .. } => {
                range(&values[0], &values[1], *inclusive, reporter).try_for_each(|it| emit(&[it]))
            }
            Self::Generate(generator, _) => generator.call(&values, &mut |row| {
                let is_admitted = reporter.admits(row, generator.results());
                if is_admitted { emit(row) } else { ControlFlow::Break(()) }
            }),
        };
    }
}

/// Whether `expr` only compares and chooses, and so has no hazard and makes no new value.
pub(super) fn is_harmless(expr: &Expr) -> bool {
    let calculates = match expr {
        Expr::Binary(op, _) => !op.is_comparison() && !op.is_logical(),
        other => matches!(other, Expr::Call(..) | Expr::Unary(UnaryOp::Negate, _)),
    };
    !calculates && expr.operands().iter().all(is_harmless)
}

/// The integers from `low` to `high`, or none if they are more than the limit.
fn range(
    low: &Value,
    high: &Value,
    inclusive: bool,
    reporter: &Reporter,
) -> impl Iterator<Item = Value> {
    // Wrapping arithmetic on the bits is right for every integer type, `u128` included.
    let [first, bound] = [low, high].map(|it| it.integer_bits().unwrap_or_default());
    let distance = bound.wrapping_sub(first) as u128;
    let mut count = if low <= high { distance.saturating_add(inclusive.into()) } else { 0 };
    let (ty, max_range) = (low.ty(), reporter.options().max_range);
    if count > max_range.into() {
        reporter.passed(Limit::Range(max_range));
        count = 0;
    }
    (0..count).filter_map(move |at| Value::wrapped_integer(ty, first.wrapping_add_unsigned(at)))
}
