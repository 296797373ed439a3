//! The blocks of Style. What only draws is read and then forgotten.

use tidelog_engine::Span;

use super::lexer::Kind;
use super::substance::{Binding, Call};
use super::{Expr, ExprKind, Name, Parser, Path};
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

pub enum Item<'a> {
    Layout(Span),
    Namespace(Name<'a>, Vec<Statement<'a>>),
    Block(Header<'a>, Vec<Statement<'a>>),
}

#[derive(Default)]
pub struct Header<'a> {
    pub is_repeatable: bool,
    /// What follows `forall` or `collect`.
    pub subjects: Vec<Declaration<'a>>,
    /// The name of the collection, which only a collector has.
    pub into: Option<Name<'a>>,
    pub with: Vec<Declaration<'a>>,
    pub foreach: Vec<Declaration<'a>>,
    pub conditions: Vec<(Condition<'a>, Span)>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub struct Declaration<'a> {
    pub ty: Name<'a>,
    pub name: Name<'a>,
    pub is_quoted: bool,
}

pub enum Condition<'a> {
    Predicate { call: Call<'a>, alias: Option<Name<'a>> },
    Binding(Name<'a>, Binding<'a>),
    HasLabel { name: Name<'a>, is_math: Option<bool> },
}

pub struct Statement<'a> {
    pub action: Action<'a>,
    /// The names that stand in backticks anywhere in it.
    pub quoted: Vec<Name<'a>>,
    pub span: Span,
}

pub enum Action<'a> {
    Assign(Path<'a>, Expr<'a>),
    Delete(Path<'a>),
    Draw,
}

impl<'a> Header<'a> {
    pub fn declarations(&self) -> impl Iterator<Item = &Declaration<'a>> {
        self.subjects.iter().chain(&self.with).chain(&self.foreach)
    }
}

impl<'a> Parser<'a> {
    pub fn style(mut self) -> Checked<Vec<Item<'a>>> {
        let mut items = Vec::new();
        loop {
            self.skip_lines();
            if self.peek() == Kind::End {
                return Ok(items);
            }
            items.push(self.item()?);
        }
    }

    fn item(&mut self) -> Checked<Item<'a>> {
        if self.word() == "layout" && self.word_ahead(1) == "=" {
            let (keyword, _) = (self.take_name(), self.take_name());
            return self.stage_names().map(|()| Item::Layout(keyword.span));
        }
        self.ignores_lines = true;
        if matches!(self.word(), "forall" | "collect") {
            Ok(Item::Block(self.header()?, self.body()?))
        } else {
            Ok(Item::Namespace(self.name("`forall`, `collect` or a namespace")?, self.body()?))
        }
    }

    fn body(&mut self) -> Checked<Vec<Statement<'a>>> {
        self.ignores_lines = false;
        self.expect("{")?;
        self.lines("}", |parser| {
            parser.quoted.clear();
            let (start, action) = (parser.span(), parser.action()?);
            let quoted = std::mem::take(&mut parser.quoted);
            Ok(Statement { action, quoted, span: parser.since(start) })
        })
    }

    fn header(&mut self) -> Checked<Header<'a>> {
        let keyword = self.take_name();
        let mut header = Header { is_repeatable: self.eat("repeatable"), ..Header::default() };
        if keyword.text == "collect" {
            let (ty, (name, is_quoted)) = (self.name("a type")?, self.variable()?);
            header.subjects.push(Declaration { ty, name, is_quoted });
            self.expect("into")?;
            header.into = Some(self.variable()?.0);
        } else {
            header.subjects = self.declarations()?;
        }
        let mut seen = Vec::new();
        while matches!((self.word(), header.into), ("where" | "with", _) | ("foreach", Some(_))) {
            let clause = self.take_name();
            match clause.text {
                word if seen.contains(&word) => {
                    let error = Diagnostic::error(format!("this header has a `{word}` already"));
                    return Err(error.at(clause.span).help("join the two with `;`").into());
                }
                "where" => header.conditions = self.several(";", Self::condition)?,
                "with" => header.with = self.declarations()?,
                _ => header.foreach = self.declarations()?,
            }
            seen.push(clause.text);
        }
        Ok(Header { span: self.since(keyword.span), ..header })
    }

    fn declarations(&mut self) -> Checked<Vec<Declaration<'a>>> {
        let groups = self.several(";", |parser| {
            let ty = parser.name("a type")?;
            parser.several(",", |parser| {
                parser.variable().map(|(name, is_quoted)| Declaration { ty, name, is_quoted })
            })
        });
        Ok(groups?.concat())
    }

    fn condition(&mut self) -> Checked<(Condition<'a>, Span)> {
        if !self.at_variable() {
            return Err(self.unexpected("a condition"));
        }
        let (start, (name, is_quoted)) = (self.span(), self.variable()?);
        let condition = if self.word() == "(" && !is_quoted {
            let call = Call { name, args: self.args()? };
            let alias = self.eat("as").then(|| self.name("a name for the fact")).transpose()?;
            Condition::Predicate { call, alias }
        } else if self.eat(":=") {
            Condition::Binding(name, self.binding()?)
        } else if self.eat("has") {
            let is_math = matches!(self.word(), "math" | "text").then(|| self.take() == "math");
            self.expect("label")?;
            Condition::HasLabel { name, is_math }
        } else {
            return Err(self.unexpected("`(`, `:=` or `has`"));
        };
        Ok((condition, self.since(start)))
    }

    fn action(&mut self) -> Checked<Action<'a>> {
        if self.eat("delete") {
            return self.path().map(Action::Delete);
        } else if self.drawing()?.is_some() {
            return Ok(Action::Draw);
        } else if !self.eat("override") {
            self.skip_annotation();
        }
        let path = self.path()?;
        if self.layering()? {
            return Ok(Action::Draw);
        }
        self.expect("=")?;
        let start = self.span();
        let kind = match self.drawing()? {
            Some(drawing) => drawing,
            None => {
                let kind = self.expr()?.kind;
                let is_layering = matches!(kind, ExprKind::Path(_)) && self.layering()?;
                if is_layering { ExprKind::Directive } else { kind }
            }
        };
        Ok(Action::Assign(path, Expr { kind, span: self.since(start) }))
    }

    fn skip_annotation(&mut self) {
        let length = match [1, 2].map(|it| (self.ahead(it), self.word_ahead(it))) {
            _ if !self.at_name() => 0,
            [(_, "["), (_, "]")] => 3,
            [(_, "above" | "below"), (_, next)] => usize::from(matches!(next, "=" | ".")),
            [(Kind::Name, _) | (_, "`"), _] => 1,
            _ => 0,
        };
        (0..length).for_each(|_| _ = self.take_name());
    }

    /// A drawing that can be told by how it begins.
    fn drawing(&mut self) -> Checked<Option<ExprKind<'a>>> {
        if self.eat("ensure") || self.eat("encourage") {
            let is_call = matches!(self.expr()?.kind, ExprKind::Call(..));
            if self.eat("<") || self.eat(">") || self.eat("==") {
                self.expr()?;
            } else if !is_call {
                return Err(self.unexpected("`<`, `>` or `==`"));
            }
            return self.stages().map(|()| Some(ExprKind::Directive));
        } else if self.eat("layer") {
            return match self.path().and_then(|_| self.layering())? {
                true => Ok(Some(ExprKind::Directive)),
                false => Err(self.unexpected("`above` or `below`")),
            };
        }
        let after_name = (1..)
            .map(|it| (self.ahead(it), self.word_ahead(it)))
            .find(|(kind, _)| *kind != Kind::LineEnd);
        if !self.at_name() || after_name.is_none_or(|(_, word)| word != "{") {
            return Ok(None);
        }
        self.advance();
        self.skip_lines();
        self.advance();
        self.lines("}", |it| it.member().and_then(|_| it.expect(":")).and_then(|()| it.expr()))?;
        Ok(Some(ExprKind::Shape))
    }

    /// What follows the first path of a layering, if it does.
    fn layering(&mut self) -> Checked<bool> {
        let is_layering = self.eat("above") || self.eat("below");
        is_layering.then(|| self.several(",", Self::expr)).transpose().map(|it| it.is_some())
    }
}
