//! What the names in one statement of a body mean.

use foldhash::HashMap;
use tidelog_engine::{Span, Text};

use super::block::{Block, BlockKind, Collection, Owner, Subject};
use super::datum::{Array, Datum, EvalError, Opaque, UNKNOWN};
use super::formula::{Formula, Input, Node, Operation};
use super::functions::Callee;
use super::writes::{Field, Slot};
use crate::Diagnostic;
use crate::common::builder::{expr_of, terms};
use crate::common::checks::{CheckId, Checks, DETAIL};
use crate::common::hash::StableHash;
use crate::penrose::syntax::{Expr, ExprKind, Name, Path};

pub const MATCH_ID: &str = "match_id";
pub const MATCH_TOTAL: &str = "match_total";

pub struct Scope<'s, 'a> {
    pub block: &'s Block<'a>,
    /// The place of the block.
    pub place: usize,
    pub namespaces: &'s HashMap<&'a str, Span>,
    /// The locals that the block assigns or deletes.
    pub locals: &'s [&'a str],
}

impl<'s, 'a> Scope<'s, 'a> {
    fn collection(&self, name: Name) -> Option<&'s Collection<'a>> {
        self.block.collection.as_ref().filter(|it| it.name == name.text)
    }

    /// The variable or alias that begins `path`. Without its backticks, a variable's name gives way to
    /// a namespace or a local.
    fn subject(&self, path: &Path) -> Option<&'s Subject> {
        let name = path.head.text;
        let gives_way = !path.is_quoted
            && self.block.quoted.contains(&name)
            && (self.namespaces.contains_key(name) || self.locals.contains(&name));
        self.block.names.get(name).filter(|_| !gives_way)
    }

    /// The slot with which `path` begins, and the properties that follow it.
    pub fn slot<'p>(&self, path: &'p Path<'a>) -> Result<(Slot, &'p [Name<'a>]), String> {
        let head = path.head.text;
        let (subject, what) = if let Some(subject) = self.subject(path) {
            (subject.clone(), "a variable of the header")
        } else if self.collection(path.head).is_some() {
            let field = path.members.first().map_or("FIELD", |it| it.text);
            return Err(format!(
                "`{head}` is a collection: read it with `listof {field} from {head}` or `numberof {head}`"
            ));
        } else if self.namespaces.contains_key(head) {
            (Subject { owner: Owner::Namespace(head.into()), key: Vec::new() }, "a namespace")
        } else {
            let owner = match self.block.kind {
                BlockKind::Namespace(name) => Owner::Namespace(name),
                BlockKind::Numbered(_) => Owner::Run(self.place),
            };
            let field = Field { owner, name: head.into() };
            return Ok((Slot { field, key: terms(&self.block.key) }, &path.members));
        };
        let (name, properties) = path
            .members
            .split_first()
            .ok_or_else(|| format!("`{head}` is {what}, and only its fields have values"))?;
        Ok((
            Slot {
                field: Field { owner: subject.owner, name: name.text.into() },
                key: subject.key,
            },
            properties,
        ))
    }

    pub fn formula(&self, expr: &Expr<'a>, content: StableHash, checks: &mut Checks) -> Formula {
        let mut resolver = Resolver { scope: self, content, checks, inputs: Vec::new() };
        Formula { root: resolver.node(expr), inputs: resolver.inputs }
    }
}

struct Resolver<'r, 'a> {
    scope: &'r Scope<'r, 'a>,
    /// Moves on with each check, to tell them apart.
    content: StableHash,
    checks: &'r mut Checks,
    inputs: Vec<(Input, Span)>,
}

impl<'a> Resolver<'_, 'a> {
    fn node(&mut self, Expr { kind, span }: &Expr<'a>) -> Node {
        let (operation, operands) = match kind {
            ExprKind::Number(number) => return Node::Constant(Datum::Number(*number)),
            ExprKind::String(text) => return Node::Constant(Datum::String((*text).to_owned())),
            ExprKind::Boolean | ExprKind::Unknown | ExprKind::Directive => {
                return Node::Constant(UNKNOWN);
            }
            ExprKind::Colour => return Node::Constant(Datum::Opaque(Opaque::Colour)),
            ExprKind::Shape => return Node::Constant(Datum::Opaque(Opaque::Shape)),
            ExprKind::Path(path) => return self.path(path),
            ExprKind::ListOf(field, path) => return self.list_of(*field, path, *span),
            ExprKind::NumberOf(path) => return self.number_of(path),
            ExprKind::NameOf(path) => return self.name_of(path),
            ExprKind::Chain(first, rest) => {
                let start = self.node(first).into();
                let rest = rest
                    .iter()
                    .map(|(op, it)| (*op, self.node(it), self.check(first.span.to(it.span))));
                return Node::Chain(start, rest.collect());
            }
            ExprKind::Call(name, args) => (Operation::Call(Callee::named(name.text)), &args[..]),
            ExprKind::Vector(items) => (Operation::Build(Array::Vector), &items[..]),
            ExprKind::List(items) => (Operation::Build(Array::List), &items[..]),
            ExprKind::Tuple(items) => (Operation::Build(Array::Tuple), &items[..]),
            ExprKind::Negate(operand) => (Operation::Negate, std::slice::from_ref(&**operand)),
            ExprKind::Transpose(operand) => {
                (Operation::Transpose, std::slice::from_ref(&**operand))
            }
        };
        Node::Apply(operation, operands.iter().map(|it| self.node(it)).collect(), self.check(*span))
    }

    fn check(&mut self, span: Span) -> CheckId {
        self.content = self.content.text("next");
        self.checks.add(self.content, Diagnostic::error(DETAIL).at(span))
    }

    fn fail(&mut self, message: &str, span: Span) -> Node {
        Node::Fail(EvalError { check: self.check(span), message: Text::new(message) })
    }

    fn input(&mut self, input: Input, span: Span) -> usize {
        self.inputs.iter().position(|it| it.0 == input).unwrap_or_else(|| {
            self.inputs.push((input, span));
            self.inputs.len() - 1
        })
    }

    fn path(&mut self, path: &Path<'a>) -> Node {
        let mut node = match (self.bare_value(path), self.scope.slot(path)) {
            (Some(input), _) => Node::Input(self.input(input, path.span)),
            (None, Err(message)) => return self.fail(&message, path.span),
            (None, Ok((slot, properties))) => {
                let value = Node::Input(self.input(Input::Read(slot), path.span));
                match properties.first() {
                    Some(name) => Node::Apply(
                        Operation::Property(name.text.into()),
                        vec![value],
                        self.check(path.span),
                    ),
                    None => value,
                }
            }
        };
        if !path.indices.is_empty() {
            let operands = [node].into_iter().chain(path.indices.iter().map(|it| self.node(it)));
            node = Node::Apply(Operation::Index, operands.collect(), self.check(path.span));
        }
        node
    }

    /// What a lone name stands for, if it is not a slot.
    fn bare_value(&self, path: &Path) -> Option<Input> {
        let (Scope { locals, .. }, name) = (self.scope, path.head.text);
        if !path.members.is_empty() {
            None
        } else if let Some(Subject { owner, key }) = self.scope.subject(path) {
            matches!(owner, Owner::Number | Owner::String).then(|| Input::Given(expr_of(&key[0])))
        } else if let Some(collection) = self.scope.collection(path.head) {
            (collection.member.owner == Owner::Number).then_some(Input::Members)
        } else {
            [(MATCH_ID, Input::Rank), (MATCH_TOTAL, Input::Total)].into_iter().find_map(
                |(known, input)| (name == known && !locals.contains(&name)).then_some(input),
            )
        }
    }

    fn collection(&self, path: &Path) -> Option<Owner> {
        Some(self.scope.collection(path.head).filter(|_| is_bare(path))?.member.owner)
    }

    fn list_of(&mut self, field: Name, path: &Path, span: Span) -> Node {
        let Some(owner) = self.collection(path) else {
            return self.fail("`listof` needs a collection", path.span);
        };
        let input = Input::Gathered(Field { owner, name: field.text.into() });
        Node::Gather(self.input(input, span), self.check(span))
    }

    fn number_of(&mut self, path: &Path) -> Node {
        match self.collection(path) {
            Some(_) => Node::Input(self.input(Input::Size, path.span)),
            None => self.fail("`numberof` needs a collection", path.span),
        }
    }

    fn name_of(&mut self, path: &Path) -> Node {
        match self.scope.subject(path).filter(|_| is_bare(path)) {
            Some(Subject { owner, key }) => {
                Node::Input(self.input(Input::Given(owner.name(key)), path.span))
            }
            None => self.fail("`nameof` needs a variable or an alias of the header", path.span),
        }
    }
}

fn is_bare(path: &Path) -> bool {
    path.members.is_empty() && path.indices.is_empty()
}
