//! Putting the values that an embedding program has bound in the places of a query's variables.

use tidelog_engine::{Text, Value};

use super::syntax::ast::{Body, Expr, ExprKind};
use crate::common::diagnostic::Checked;
use crate::{Diagnostic, Sources};

impl Body {
    pub(super) fn take_bound_values(&mut self, sources: &Sources) -> Checked {
        let take = |exprs: &mut [Expr]| {
            exprs.iter_mut().try_for_each(|expr| expr.take_bound_values(sources))
        };
        match self {
            Self::And(parts) | Self::Or(parts) => {
                parts.iter_mut().try_for_each(|part| part.take_bound_values(sources))
            }
            Self::Not(inner) => inner.take_bound_values(sources),
            Self::Atom(atom) => take(&mut atom.args),
            Self::Compare(_, sides, _) => take(&mut **sides),
            Self::Test(test) => test.take_bound_values(sources),
        }
    }
}

impl Expr {
    fn take_bound_values(&mut self, sources: &Sources) -> Checked {
        if let Some(value) = self.var().and_then(|name| sources.bound(name.as_str())) {
            self.kind = constant(value).ok_or_else(|| {
                let message = format!("Soufflé has no constant for {}", value.brief());
                Diagnostic::error(message).at(self.span)
            })?;
        }
        if let ExprKind::Aggregate(aggregate) = &mut self.kind {
            aggregate.target.iter_mut().try_for_each(|it| it.take_bound_values(sources))?;
            aggregate.body.take_bound_values(sources)?;
        }
        self.operands_mut().iter_mut().try_for_each(|it| it.take_bound_values(sources))
    }
}

fn constant(value: &Value) -> Option<ExprKind> {
    match value {
        Value::String(text) | Value::Symbol(text) => Some(ExprKind::Symbol(*text)),
        Value::F32(_) | Value::F64(_) => Some(ExprKind::Float(Text::new(&value.plain_text()))),
        _ => Some(ExprKind::Integer { value: value.as_i128()?, is_unsigned: false }),
    }
}
