//! How a statement is shown once it is expanded.

use itertools::Itertools;
use tidelog_engine::{Expr, Span, Type};

use super::steps::{Operand, Steps};
use crate::Listed;
use crate::common::builder::{ProgramBuilder, constant, text};
use crate::common::diagnostic::Checked;
use crate::penrose::syntax::substance::{Binding, Call, Kind, Statement};
use crate::penrose::syntax::{Arg, Name};

/// An indexed statement is its own text without the `for`, with each operand replaced.
pub fn list<'a>(
    statement: &Statement<'a>,
    steps: &mut Steps<'a, '_>,
    out: &mut ProgramBuilder,
) -> Checked<Listed> {
    let (span, sources) = (statement.span, out.sources);
    let Some(indexing) = &statement.indexing else { return Ok(Listed::Written(span)) };
    let (objects, args) = operands(&statement.kind);
    let mut replaced = Vec::new();
    for &name in objects {
        replaced.push((name.span, steps.object(name, out)?.value));
    }
    for &arg in args.iter().filter(|arg| matches!(arg, Arg::Name(_))) {
        replaced.push(match steps.operand(arg, out)? {
            Operand::Object(object) => (arg.span(), object.value),
            Operand::Literal(value, _) => (arg.span(), value),
        });
    }
    let between = |start, end| constant(sources.text(Span { start, end, ..span }));
    let (mut parts, mut start) = (Vec::<Expr>::new(), span.start);
    for (at, value) in replaced.into_iter().sorted_by_key(|it| it.0) {
        parts.extend([between(start, at.start), value]);
        start = at.end;
    }
    parts.push(between(start, indexing.after));
    let content = steps.content.number(steps.start as usize);
    let relation = out.prefixes.namer("for", content).name("statements");
    out.internal(relation, &[Type::U64, Type::String], span);
    steps.derive(relation, vec![steps.position(0), text(parts)], out);
    Ok(Listed::Expanded(relation))
}

/// The names that must be objects, and the arguments.
fn operands<'k, 'a>(kind: &'k Kind<'a>) -> (Vec<&'k Name<'a>>, &'k [Arg<'a>]) {
    match kind {
        Kind::Declare { names, .. } | Kind::NoLabel(names) | Kind::AutoLabel(names) => {
            (names.iter().collect(), &[])
        }
        Kind::Apply(Call { args, .. }) => (Vec::new(), args),
        Kind::Bind { name, value: Binding::Call(call), .. } => (vec![name], &call.args),
        Kind::Bind { name, value: Binding::Copy(Arg::Name(source)), .. } => {
            (vec![name, source], &[])
        }
        Kind::Bind { name, .. } | Kind::Label { name, .. } => (vec![name], &[]),
        Kind::AutoLabelAll => (Vec::new(), &[]),
    }
}
