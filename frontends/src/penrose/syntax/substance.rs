//! Substance statements.

use tidelog_engine::Span;

use super::index::Indexing;
use super::lexer::Kind as Token;
use super::{Arg, Name, Parser};
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

pub struct Statement<'a> {
    pub kind: Kind<'a>,
    pub indexing: Option<Box<Indexing<'a>>>,
    pub span: Span,
}

pub enum Kind<'a> {
    Declare { ty: Name<'a>, names: Vec<Name<'a>> },
    Bind { declares: Declares<'a>, name: Name<'a>, value: Binding<'a> },
    Apply(Call<'a>),
    Label { name: Name<'a>, text: &'a str, is_math: bool },
    NoLabel(Vec<Name<'a>>),
    AutoLabel(Vec<Name<'a>>),
    AutoLabelAll,
}

/// Whether a binding declares its object too.
#[derive(Clone, Copy)]
pub enum Declares<'a> {
    No,
    As(Name<'a>),
    Let,
}

/// What follows `:=`.
pub enum Binding<'a> {
    Call(Call<'a>),
    Copy(Arg<'a>),
}

pub struct Call<'a> {
    pub name: Name<'a>,
    pub args: Vec<Arg<'a>>,
}

impl<'a> Parser<'a> {
    pub fn substance(mut self) -> Checked<Vec<Statement<'a>>> {
        self.lines("", |parser| {
            let (start, kind) = (parser.span(), parser.substance_statement()?);
            let end = parser.since(start).end;
            let indexing = parser.eat("for").then(|| parser.indexing(end).map(Box::new));
            Ok(Statement { kind, indexing: indexing.transpose()?, span: parser.since(start) })
        })
    }

    fn substance_statement(&mut self) -> Checked<Kind<'a>> {
        if self.eat("Label") {
            let (name, token) = (self.name("the name of an object")?, self.peek());
            if !matches!(token, Token::String | Token::Tex) {
                return Err(self.unexpected("a label, as `\"text\"` or `$math$`"));
            }
            Ok(Kind::Label { name, text: self.contents(), is_math: token == Token::Tex })
        } else if self.eat("NoLabel") {
            self.objects().map(Kind::NoLabel)
        } else if self.eat("AutoLabel") {
            if self.eat("All") {
                Ok(Kind::AutoLabelAll)
            } else {
                self.objects().map(Kind::AutoLabel)
            }
        } else if self.eat("Let") {
            self.bind(Declares::Let)
        } else if self.word_ahead(1) == "(" {
            self.call().map(Kind::Apply)
        } else if self.word_ahead(1) == ":=" {
            self.bind(Declares::No)
        } else {
            let ty = self.name("a statement")?;
            match self.word_ahead(1) {
                ":=" => self.bind(Declares::As(ty)),
                _ => Ok(Kind::Declare { ty, names: self.objects()? }),
            }
        }
    }

    fn objects(&mut self) -> Checked<Vec<Name<'a>>> {
        self.several(",", |parser| parser.name("the name of an object"))
    }

    fn bind(&mut self, declares: Declares<'a>) -> Checked<Kind<'a>> {
        let name = self.name("the name of an object")?;
        self.expect(":=")?;
        if !self.at_name() {
            return Err(self.unexpected("a function, a constructor or an object"));
        }
        Ok(Kind::Bind { declares, name, value: self.binding()? })
    }

    pub(super) fn binding(&mut self) -> Checked<Binding<'a>> {
        match self.word_ahead(1) {
            "(" => self.call().map(Binding::Call),
            _ => self.arg().map(Binding::Copy),
        }
    }

    pub(super) fn call(&mut self) -> Checked<Call<'a>> {
        Ok(Call { name: self.name("a name")?, args: self.args()? })
    }
}
