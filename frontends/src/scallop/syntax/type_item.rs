//! The items that begin with `type`.

use tidelog_engine::Span;

use super::ast::{Column, Declaration, ItemKind, Name, TypeDefinition};
use super::lexer::Token;
use super::parser::Parser;
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;

impl Parser<'_> {
    pub(super) fn type_item(&mut self) -> Checked<ItemKind> {
        if self.peek() == Token::Dollar {
            let error = Diagnostic::error("declaring a function is not supported");
            return Err(error.at(self.span()).into());
        }
        if !matches!(self.ahead(1), Token::Assign | Token::Subtype | Token::Open)
            && self.follows_file()
        {
            let name = self.name("the name of a relation")?;
            return Ok(ItemKind::Relations(vec![Declaration { name, columns: Vec::new() }]));
        }
        if !matches!(self.ahead(1), Token::Assign | Token::Subtype) {
            return self.separated(Token::Comma, Self::declaration).map(ItemKind::Relations);
        }
        let name = self.name("the name of a type")?;
        let is_subtype = self.peek() == Token::Subtype;
        self.advance();
        let has_bar = !is_subtype && self.eat(Token::Bar);
        let definition = match self.ahead(1) {
            _ if is_subtype => TypeDefinition::Alias(self.type_name()?),
            Token::Open => TypeDefinition::Variants(self.separated(Token::Bar, |parser| {
                Ok((parser.name("the name of a variant")?, parser.arguments(Self::type_name)?))
            })?),
            next if has_bar || matches!(next, Token::Bar | Token::Assign) => {
                TypeDefinition::Enum(self.separated(Token::Bar, |parser| {
                    let member = parser.name("the name of a member")?;
                    Ok((member, parser.eat(Token::Assign).then(|| parser.leaf()).transpose()?))
                })?)
            }
            _ => TypeDefinition::Alias(self.type_name()?),
        };
        if self.peek() == Token::Open {
            let error = Diagnostic::error("an enum's members have no fields").at(self.span());
            return Err(error
                .help("give every variant parentheses: `Nil() | Cons(i32, List)`")
                .into());
        }
        Ok(ItemKind::Type(name, definition))
    }

    /// Whether the `type` just before the cursor has the attribute `@file`, from which its columns can be inferred.
    fn follows_file(&self) -> bool {
        let before = &self.cursor.tokens()[..self.cursor.position() - 1];
        let is_in_attributes = |pair: &&[(Token, Span)]| match (pair[0].0, pair[1].0) {
            (Token::At, _) | (Token::Query, Token::Assign) => true,
            (token, _) => !token.starts_item(),
        };
        let mut attributes = before.windows(2).rev().take_while(is_in_attributes);
        attributes.any(|pair| pair[0].0 == Token::At && self.text(pair[1].1) == "file")
    }

    fn declaration(&mut self) -> Checked<Declaration> {
        let name = self.name("the name of a relation or type")?;
        Ok(Declaration { name, columns: self.arguments(Self::column)? })
    }

    fn column(&mut self) -> Checked<Column> {
        let bound = !self.eat(Token::Free) && self.eat(Token::Bound);
        let mut name = None;
        if self.ahead(1) == Token::Colon {
            name = Some(self.name("the name of a column")?);
            self.advance();
        }
        Ok(Column { bound, name, ty: self.type_name()? })
    }

    /// Whether the text is a name and nothing else, and so no reserved word.
    pub fn is_one_name(&self) -> bool {
        (self.peek(), self.ahead(1)) == (Token::Name, Token::End)
    }

    pub(super) fn type_name(&mut self) -> Checked<Name> {
        match self.peek() {
            Token::TypeName | Token::Name => Ok(self.take_name()),
            _ => Err(self.unexpected("a type")),
        }
    }
}
