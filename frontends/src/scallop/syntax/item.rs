//! Items and their attributes.

use tidelog_engine::{Span, Value};

use super::ast::{
    Argument, Atom, Attribute, Constant, Head, Item, ItemKind, Literal, Query, Setting, Tuple,
};
use super::ast::{Expr, ExprKind};
use super::lexer::Token;
use super::parser::Parser;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::{Diagnostic, Limits};

const ITEM_KEYWORDS: [&str; 6] = ["rel", "relation", "type", "const", "query", "import"];

pub(super) fn most_copies(limits: Limits, kind: &ItemKind) -> usize {
    if matches!(kind, ItemKind::Rule(_, None)) { limits.statements() } else { limits.rules() }
}

impl Parser<'_> {
    /// Every item that parses. After an error, parsing goes on at the next item.
    pub fn items(mut self, report: &mut Diagnostics) -> Vec<Item> {
        let mut items = Vec::new();
        while self.peek() != Token::End {
            let before = self.cursor.position();
            let is_classic = self.at_classic_item();
            match report.ok(self.item()) {
                Some(copies) => items.extend(copies),
                None if is_classic => {}
                None => self.skip_to_item(before + 1),
            }
        }
        self.misreadings.into_iter().for_each(|error| report.add_misreading(error));
        items
    }

    /// Whether an item that starts before byte `offset` takes a token from there on.
    pub(super) fn runs_past(mut self, offset: usize) -> bool {
        let is_before = |span: Span| (span.start as usize) < offset;
        while self.peek() != Token::End && is_before(self.span()) && self.item().is_ok() {}
        self.since(Span::default()).end as usize > offset
    }

    /// A keyword that is followed by a separator was meant as a name, and begins nothing.
    fn skip_to_item(&mut self, earliest: usize) {
        use Token::*;
        self.cursor.jump_to(self.cursor.position().max(earliest));
        let is_after_stop =
            |it: &Self| it.is_stop(it.cursor.position() - 1) && it.at_classic_item();
        while self.peek() != End
            && !is_after_stop(self)
            && (!self.peek().starts_item()
                || matches!(self.ahead(1), Comma | Close | Colon | Assign))
        {
            self.advance();
        }
    }

    /// One item, or as many as its iterators make of it.
    fn item(&mut self) -> Checked<Vec<Item>> {
        let (first, mut attributes) = (self.span(), Vec::new());
        while self.eat(Token::At) {
            let name = self.name("the name of an attribute")?;
            let has_args = self.peek() == Token::Open;
            let args = if has_args { self.arguments(Self::argument)? } else { Vec::new() };
            attributes.push(Attribute { name, args });
        }
        let (keyword, start) = (self.peek(), self.span());
        let (kinds, classic) = if self.at_classic_item() {
            self.classic_item().map(|(kinds, classic)| (kinds, Some(classic)))?
        } else if keyword.starts_item() {
            self.advance();
            match keyword {
                Token::Rel => (self.expanded(Self::relation_item, most_copies)?, None),
                _ => (vec![self.other_item(keyword, start)?], None),
            }
        } else {
            return Err(self.not_an_item());
        };
        let span = self.since(start);
        if classic.is_none() && self.peek() == Token::Dot && !self.is_within_number() {
            self.advance();
        }
        let item = |(copy, kind)| Item {
            attributes: attributes.clone(),
            kind,
            span,
            start: first.start,
            copy,
            classic: classic.clone(),
        };
        Ok(kinds.into_iter().enumerate().map(item).collect())
    }

    /// Whether the point at the cursor was meant as part of a number, as in `1.e3`.
    fn is_within_number(&self) -> bool {
        self.token(self.cursor.position() - 1) == Token::Number
            && self.ahead(1) == Token::Name
            && self.touches_next()
    }

    fn other_item(&mut self, keyword: Token, start: Span) -> Checked<ItemKind> {
        Ok(match keyword {
            Token::Type => self.type_item()?,
            Token::Const => ItemKind::Constants(self.separated(Token::Comma, Self::constant)?),
            Token::Query => ItemKind::Query(self.query()?),
            Token::Import => self.import()?,
            _ => {
                self.eat(Token::Type);
                return Err(Diagnostic::error("`extern` items are not supported").at(start).into());
            }
        })
    }

    fn not_an_item(&self) -> Box<Diagnostic> {
        let error = self.unexpected("`rel`, `type`, `const`, `query` or `import`");
        Box::new(match (self.peek(), self.ahead(1)) {
            (Token::Name, Token::Open) => {
                error.help("atoms are joined by `and` or `,`, and a new item begins with `rel` or on a new line")
            }
            (Token::Name, _) => error.suggest(self.word(), ITEM_KEYWORDS),
            (Token::Semicolon, _) => error.help("items end without a semicolon"),
            _ => *error,
        })
    }

    /// `key = literal` or `key`, any number of times, with or without commas.
    pub fn options(&mut self) -> Checked<Vec<Argument>> {
        let mut options = Vec::new();
        while self.peek() != Token::End {
            if !self.at_key() {
                return Err(self.unexpected("an option, such as `header = true`"));
            }
            options.push(self.argument()?);
            self.eat(Token::Comma);
        }
        Ok(options)
    }

    /// One option of `@file` is named by a keyword.
    fn at_key(&self) -> bool {
        self.peek() == Token::Name || (self.peek(), self.ahead(1)) == (Token::Query, Token::Assign)
    }

    /// `literal`, `key = literal`, or `key` alone for `key = true`.
    pub(super) fn argument(&mut self) -> Checked<Argument> {
        let start = self.span();
        let key = self.at_key().then(|| self.take_name());
        let value = if key.is_none() || self.eat("=") {
            self.setting(0)?
        } else {
            Setting::Literal(Literal::Value(Value::Bool(true)))
        };
        Ok(Argument { key, value, span: self.since(start) })
    }

    fn setting(&mut self, depth: usize) -> Checked<Setting> {
        self.check_depth(depth + 1)?;
        let closer = match self.peek() {
            Token::Open => Token::Close,
            Token::OpenBracket => Token::CloseBracket,
            _ => return self.literal().map(Setting::Literal),
        };
        self.list(closer, |parser| parser.setting(depth + 1)).map(Setting::List)
    }

    fn import(&mut self) -> Checked<ItemKind> {
        let error = self.unexpected("a path in quotes");
        match self.literal() {
            Ok(Literal::Value(Value::String(path))) => Ok(ItemKind::Import(path)),
            _ => Err(error),
        }
    }

    fn constant(&mut self) -> Checked<Constant> {
        let name = self.name("the name of a constant")?;
        let ty = if self.eat(Token::Colon) { Some(self.type_name()?) } else { None };
        self.expect_token(Token::Assign, "`=`")?;
        Ok(Constant { name, ty, value: self.expr()? })
    }

    fn query(&mut self) -> Checked<Query> {
        match self.ahead(1) {
            Token::Open | Token::Less => self.atom().map(Query::Atom),
            _ => self.name("the name of a relation").map(Query::Relation),
        }
    }

    pub(super) fn question(&mut self) -> Checked<Query> {
        if self.at_question_sign() {
            self.advance();
            self.advance();
            return self.formula().map(Query::Body);
        }
        self.eat(Token::Query);
        self.query()
    }

    fn eat_definition_sign(&mut self) -> bool {
        self.eat(Token::Assign) || self.eat(Token::Turnstile)
    }

    fn relation_item(&mut self) -> Checked<ItemKind> {
        let tag = self.head_tag()?;
        if self.peek() == Token::Name
            && matches!(self.ahead(1), Token::Assign | Token::Turnstile | Token::Define)
        {
            return self.set_or_shorthand(tag);
        }
        let mut heads = if self.peek() == Token::OpenBrace {
            self.heads_in_braces()?
        } else {
            let mut heads = vec![self.head()?];
            while self.eat(Token::And) || self.eat(Token::Comma) {
                heads.push(self.head()?);
            }
            heads
        };
        if heads.is_empty() {
            return Err(Diagnostic::error("a rule needs a head").at(self.span()).into());
        }
        heads.iter_mut().filter(|it| it.tag.is_none()).for_each(|it| it.tag = tag.clone());
        let body = if self.eat_definition_sign() { Some(self.formula()?) } else { None };
        Ok(ItemKind::Rule(heads, body))
    }

    fn head(&mut self) -> Checked<Head> {
        Ok(Head { tag: self.head_tag()?, atom: self.atom()?, is_alternative: false })
    }

    fn heads_in_braces(&mut self) -> Checked<Vec<Head>> {
        let mut has_semicolon = false;
        let mut heads = self.list(Token::CloseBrace, |it| {
            it.head().inspect(|_| has_semicolon |= it.peek() == Token::Semicolon)
        })?;
        let is_alternative = has_semicolon && heads.len() > 1;
        heads.iter_mut().for_each(|head| head.is_alternative = is_alternative);
        Ok(heads)
    }

    pub(super) fn head_tag(&mut self) -> Checked<Option<Box<Expr>>> {
        use Token::*;
        let is_tagged = match self.peek() {
            Name => matches!(self.ahead(1), Tag | Plus | Minus | Star | Slash | Percent | As),
            token => self.at_literal() || matches!(token, Open | Dollar | If | Minus | Bang),
        };
        if !is_tagged {
            return Ok(None);
        }
        let tag = self.expr()?;
        self.expect_token(Tag, "`::` after a tag")?;
        Ok(Some(tag.into()))
    }

    fn set_or_shorthand(&mut self, tag: Option<Box<Expr>>) -> Checked<ItemKind> {
        let name = self.take_name();
        self.advance();
        if self.at_aggregate() {
            let atom = Atom { name, type_argument: None, args: Vec::new(), span: name.span };
            let head = Head { tag, atom, is_alternative: false };
            return Ok(ItemKind::Shorthand(head, self.aggregate()?));
        }
        if self.peek() != Token::OpenBrace {
            let help = format!("the head of a rule has parentheses: `rel {}(…) = …`", name.text);
            return Err(self.unexpected("`{` or an aggregate").help(help).into());
        }
        if let Some(tag) = tag {
            let error = Diagnostic::error("a set takes a tag on each element").at(tag.span);
            return Err(error.into());
        }
        let (mut commas, mut follows_semicolon) = (0, false);
        let tuples = self.list(Token::CloseBrace, |it| {
            let mut tuples = it.expanded(Self::tuple, |limits, _| limits.statements())?;
            let precedes_semicolon = it.peek() == Token::Semicolon;
            let set = (follows_semicolon || precedes_semicolon).then_some(commas);
            tuples.iter_mut().for_each(|tuple| tuple.set = set);
            commas += usize::from(!precedes_semicolon);
            follows_semicolon = precedes_semicolon;
            Ok(tuples)
        })?;
        Ok(ItemKind::Set(name, tuples.into_iter().flatten().collect()))
    }

    fn tuple(&mut self) -> Checked<Tuple> {
        let mut tag = None;
        if self.ahead(if self.peek() == Token::Minus { 2 } else { 1 }) == Token::Tag {
            tag = Some(self.element()?.into());
            self.advance();
        }
        let start = self.span();
        let values = match self.peek() {
            Token::Open => self.list(Token::Close, Self::element)?,
            _ => vec![self.element()?],
        };
        Ok(Tuple { tag, values, set: None, span: self.since(start) })
    }

    fn element(&mut self) -> Checked<Expr> {
        let element = self.expr()?;
        if matches!(element.kind, ExprKind::Literal(_) | ExprKind::Name(_)) {
            return Ok(element);
        }
        let error = Diagnostic::error("a set holds only literals and constants").at(element.span);
        Err(error.help("state a computed fact on its own, as in `rel r(1 + 1)`").into())
    }
}
