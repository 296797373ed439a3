//! Collins from outside: `$Module.Name`, `$list` and `$atom` in rules, and messages typed at the prompt.

use std::sync::Arc;

use tidelog_engine::{Function, Hazards, Span, Text, Type, Value};

use super::actors::Service;
use super::code::Code;
use super::modules::{TYPED_MODULE, check_uses, undefined};
use super::run::{Datum, Failure, Machine, Outcome};
use super::syntax::Parser;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::functions::Library;
use crate::{Diagnostic, Sources};

/// The code of a program, which is cheap to clone.
#[derive(Clone, Debug)]
pub(super) struct Exports(Arc<Code>);

impl Library for Exports {
    fn claims(&self, name: &str) -> bool {
        name.contains('.') || Self::CONSTRUCTORS.contains(&name)
    }

    fn function(&self, name: &str, arity: usize, span: Span) -> Checked<Function> {
        let (code, label) = (Arc::clone(&self.0), format!("${name}"));
        let function = match name {
            "list" => Function::new(&label, Type::Any, move |args, hazards| {
                apply(&code, args, hazards, |items| Datum::list(items).within(&code.bounds))
            }),
            "atom" if arity == 1 => Function::new(&label, Type::Any, |args, _| {
                Some(Value::Atom(args[0].as_str()?.into()))
            }),
            "atom" => {
                return Err(Diagnostic::error(format!(
                    "`$atom` takes 1 argument, but is given {arity}"
                ))
                .at(span)
                .into());
            }
            _ => return self.defined(name, arity, span),
        };
        Ok(function.versioned(self.0.version.finish()))
    }
}

impl Exports {
    /// The names, without their `$`, that make Collins values in any program.
    pub const CONSTRUCTORS: [&str; 2] = ["list", "atom"];

    pub fn new(code: Arc<Code>) -> Self {
        Self(code)
    }

    fn defined(&self, name: &str, arity: usize, span: Span) -> Checked<Function> {
        let mut code = Arc::clone(&self.0);
        let id = code
            .named(name, arity)
            .unwrap_or_else(|| Arc::make_mut(&mut code).declare(name, arity));
        if !code.function(id).is_defined() {
            return Err(undefined(&code, name, arity, span).into());
        }
        if let Some(send) = code.reachable_send(id) {
            let error =
                Diagnostic::error(format!("a rule cannot call `{name}`, which can send a message"))
                    .at(span);
            let help = "to send from a rule, derive a row of `collins_send`";
            return Err(error.label(send, "it is sent here").help(help).into());
        }
        let version = code.version.number(arity).finish();
        let function = Function::new(&format!("${name}"), Type::Any, move |args, hazards| {
            apply(&code, args, hazards, |data| Machine::new(&code, args, None).call(id, &[], data))
        });
        Ok(function.versioned(version))
    }

    /// Reads `Module:id EXPRESSION` and gives the values of those three.
    pub fn message(
        &self,
        sources: &Sources,
        span: Span,
        report: &mut Diagnostics,
    ) -> Option<[Value; 3]> {
        let mut code = Code::clone(&self.0);
        let known = code.functions.len();
        let mut parser =
            Parser::new(sources.text(span), span.source, Text::new(TYPED_MODULE), &mut code);
        let (module, at, parts) = report.ok(parser.addressed_message())?;
        if !code.modules.contains_key(&module) && Service::named(module).is_none() {
            let known = code.modules.keys().map(|it| it.as_str()).chain(Service::NAMES);
            report.add(
                Diagnostic::error(format!("unknown module `{module}`"))
                    .at(at)
                    .suggest(module.as_str(), known),
            );
        }
        if code.functions[known..].iter().any(|it| !it.clauses.is_empty()) {
            let error =
                Diagnostic::error("a message from outside cannot define a function").at(span);
            report.add(error.help("define it in a module, and send `Module.Name/arity`"));
        }
        check_uses(&code, report);
        if report.errors() > 0 {
            return None;
        }
        let mut machine = Machine::new(&code, &[], None);
        let values = parts.map(|part| machine.evaluate_closed(&part).map(|it| it.to_value(&code)));
        match values {
            [Ok(id @ (Value::I64(_) | Value::String(_))), Ok(message)] => {
                return Some([Value::String(module), id, message]);
            }
            [Err(failure), _] | [_, Err(failure)] => {
                report.add(Diagnostic::error(failure.to_string()).at(span))
            }
            _ => report
                .add(Diagnostic::error("the id of an instance is an integer or a string").at(span)),
        }
        None
    }
}

/// What `function` makes of `args` in a rule. A failure drops the row, and a limit ends the evaluation.
fn apply(
    code: &Code,
    args: &[Value],
    hazards: &mut Hazards,
    function: impl FnOnce(Vec<Datum>) -> Outcome,
) -> Option<Value> {
    // The engine checks for a passed limit only after many rows, and each of them might run to the limit too.
    if hazards.passed().is_some() {
        return None;
    }
    let data: Outcome<_> = args.iter().map(|value| Datum::of(value, code)).collect();
    let result = data.and_then(function);
    if let Err(Failure::Limit(limit)) = result {
        hazards.pass(limit);
    }
    Some(result.ok()?.to_value(code))
}
