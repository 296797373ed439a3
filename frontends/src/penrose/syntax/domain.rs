//! Domain statements.

use tidelog_engine::Span;

use super::{Name, Parser};
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

pub struct Statement<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
}

pub enum Kind<'a> {
    Type { name: Name<'a>, parents: Vec<Name<'a>> },
    Subtype { name: Name<'a>, parent: Name<'a> },
    Predicate { name: Name<'a>, params: Vec<Param<'a>>, is_symmetric: bool },
    Function { name: Name<'a>, params: Vec<Param<'a>>, result: Param<'a>, is_constructor: bool },
}

#[derive(Clone, Copy)]
pub struct Param<'a> {
    pub ty: Name<'a>,
    pub name: Option<&'a str>,
}

impl<'a> Parser<'a> {
    pub fn domain(mut self) -> Checked<Vec<Statement<'a>>> {
        self.lines("", |parser| {
            let start = parser.span();
            Ok(Statement { kind: parser.domain_statement()?, span: parser.since(start) })
        })
    }

    fn domain_statement(&mut self) -> Checked<Kind<'a>> {
        match self.word() {
            "type" => {
                self.advance();
                let name = self.name("the name of a type")?;
                let parents = self.eat("<:").then(|| self.several(",", |it| it.name("a type")));
                Ok(Kind::Type { name, parents: parents.transpose()?.unwrap_or_default() })
            }
            "symmetric" | "predicate" => {
                let is_symmetric = self.eat("symmetric");
                self.expect("predicate")?;
                let name = self.name("the name of a predicate")?;
                Ok(Kind::Predicate { name, params: self.params(false)?, is_symmetric })
            }
            "function" | "constructor" => {
                let is_constructor = self.take() == "constructor";
                let (name, params) = (self.name("a name")?, self.params(is_constructor)?);
                let result = match is_constructor && self.word() != "->" {
                    true => Param { ty: name, name: None },
                    false => self.expect("->").and_then(|()| self.param(false))?,
                };
                Ok(Kind::Function { name, params, result, is_constructor })
            }
            _ if self.word_ahead(1) == "<:" => {
                let name = self.name("a type")?;
                self.advance();
                Ok(Kind::Subtype { name, parent: self.name("a type")? })
            }
            _ => Err(self.unexpected("`type`, `predicate`, `function` or `constructor`")),
        }
    }

    fn params(&mut self, are_named: bool) -> Checked<Vec<Param<'a>>> {
        self.expect("(")?;
        self.until(")", |parser| parser.param(are_named))
    }

    fn param(&mut self, is_named: bool) -> Checked<Param<'a>> {
        let ty = self.name("a type")?;
        let name = (is_named || self.at_name()).then(|| self.name("the parameter's name"));
        Ok(Param { ty, name: name.transpose()?.map(|name| name.text) })
    }
}
