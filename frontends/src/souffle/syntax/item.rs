//! Parsing declarations, directives, components and clauses.

use tidelog_engine::{Span, Text};

use super::Parser;
use super::ast::*;
use super::lexer::Token;
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::{Checked, Diagnostics};

const HINTS: &[&str] = &["btree", "btree_delete", "brie", "magic", "no_magic", "no_inline"];

impl Parser<'_> {
    /// All items. After an error it goes on with the next, so that one run shows several.
    pub fn program(&mut self, report: &mut Diagnostics) -> Vec<Item> {
        self.items(Token::End, report)
    }

    fn items(
        &mut self,
        end: impl crate::common::cursor::TokenPattern<Token>,
        report: &mut Diagnostics,
    ) -> Vec<Item> {
        let mut items = Vec::new();
        while !self.at(end) && !self.at(Token::End) && !report.is_full() {
            let start = self.cursor.position();
            let outcome = self.nested(|it| it.item(&mut items, report));
            if report.ok(outcome).is_none() {
                self.recover(start);
            }
        }
        items
    }

    /// Skips to the next directive, or past the full stop that ends a line.
    fn recover(&mut self, start: usize) {
        self.cursor.jump_to(self.cursor.position().max(start + 1));
        while !self.at(Token::End) && !self.at(Token::Directive) {
            let is_stop = self.take() == ".";
            if is_stop && self.span().start > self.taken().end {
                return;
            }
        }
    }

    fn item(&mut self, items: &mut Vec<Item>, report: &mut Diagnostics) -> Checked {
        if !self.at(Token::Directive) || self.at(".plan") {
            return self.clause().map(|it| items.push(Item::Clause(it)));
        }
        let (start, span) = (self.span(), self.here());
        let primitive = |name| TypeDefinition::Like(Name { text: Text::new(name), span });
        let item = match self.take() {
            ".decl" => return self.declaration(items),
            ".input" => return self.directive(DirectiveKind::Input, start, items),
            ".output" => return self.directive(DirectiveKind::Output, start, items),
            ".printsize" => return self.directive(DirectiveKind::PrintSize, start, items),
            ".limitsize" => return self.directive(DirectiveKind::LimitSize, start, items),
            ".lattice" => return self.lattice(),
            ".type" => Item::Type(
                self.qualified_name()?,
                self.type_definition()?.unwrap_or(primitive("symbol")),
            ),
            ".number_type" => Item::Type(self.qualified_name()?, primitive("number")),
            ".symbol_type" => Item::Type(self.qualified_name()?, primitive("symbol")),
            ".comp" => Item::Component(self.component(report)?),
            ".init" => {
                Item::Instance(self.name()?, self.expect("=").and_then(|()| self.component_use())?)
            }
            ".override" => Item::Override(self.name()?),
            ".functor" => Item::Functor(self.functor()?),
            ".include" => Item::Include(Name {
                text: Text::new(&self.string()?),
                span: self.written_since(start),
            }),
            ".once" => Item::Once(span),
            _ => {
                let key = self.string()?;
                Item::Pragma {
                    key,
                    value: if self.at(Token::String) { self.string()? } else { String::new() },
                }
            }
        };
        items.push(item);
        Ok(())
    }

    fn type_definition(&mut self) -> Checked<Option<TypeDefinition>> {
        if self.eat("<:") {
            return Ok(Some(TypeDefinition::Like(self.qualified_name()?)));
        } else if !self.eat("=") {
            return Ok(None);
        }
        Ok(Some(if self.at("[") {
            TypeDefinition::Record(self.list(["[", "]"], Self::field)?)
        } else if self.word_ahead(self.name_length(0)) == "{" {
            let branch =
                |it: &mut Self| Ok((it.qualified_name()?, it.list(["{", "}"], Self::field)?));
            TypeDefinition::Algebraic(self.separated("|", branch)?)
        } else {
            match self.separated("|", Self::qualified_name)? {
                names if names.len() == 1 => TypeDefinition::Like(names[0]),
                names => TypeDefinition::Union(names),
            }
        }))
    }

    fn field(&mut self) -> Checked<Field> {
        let (name, ty) = (self.name()?, self.expect(":").and_then(|()| self.qualified_name())?);
        Ok(Field { name, ty, is_lattice: self.eat("<") && self.expect(">").map(|()| true)? })
    }

    fn declaration(&mut self, items: &mut Vec<Item>) -> Checked {
        let names = self.separated(",", Self::qualified_name)?;
        let (mut delta_of, mut columns) = (None, Vec::new());
        if self.eat("=") {
            self.expect("debug_delta")?;
            delta_of = self.list(["(", ")"], Self::qualified_name)?.pop();
        } else {
            columns = self.list(["(", ")"], Self::field)?;
        }
        let (mut qualifiers, mut keys, mut directives) =
            (Qualifiers::default(), Vec::new(), Vec::new());
        loop {
            match self.word() {
                "eqrel" => qualifiers.is_equivalence = true,
                "inline" => qualifiers.is_inline = true,
                "overridable" => qualifiers.is_overridable = true,
                "input" => directives.push(DirectiveKind::Input),
                "output" => directives.push(DirectiveKind::Output),
                "printsize" => directives.push(DirectiveKind::PrintSize),
                "choice-domain" => {
                    self.advance();
                    let key = |it: &mut Self| {
                        if it.at("(") {
                            it.list(["(", ")"], Self::name)
                        } else {
                            Ok(vec![it.name()?])
                        }
                    };
                    keys.extend(self.separated(",", key)?);
                    continue;
                }
                word if HINTS.contains(&word) => {}
                _ => break,
            }
            self.advance();
        }
        for name in names {
            items.push(Item::Relation(Declaration {
                name,
                columns: columns.clone(),
                qualifiers,
                keys: keys.clone(),
                delta_of,
            }));
            let directive = |&kind| {
                Item::Directive(Directive {
                    kind,
                    relation: name,
                    options: Vec::new(),
                    span: name.span,
                })
            };
            items.extend(directives.iter().map(directive));
        }
        Ok(())
    }

    fn directive(&mut self, kind: DirectiveKind, start: Span, items: &mut Vec<Item>) -> Checked {
        let relations = self.separated(",", Self::qualified_name)?;
        let options = if self.at("(") { self.list(["(", ")"], Self::option)? } else { Vec::new() };
        let span = self.written_since(start);
        let directive = |relation| {
            Item::Directive(Directive { kind, relation, options: options.clone(), span })
        };
        items.extend(relations.into_iter().map(directive));
        Ok(())
    }

    /// The options of a directive, without their brackets.
    pub fn options(&mut self) -> Checked<Vec<(Name, String)>> {
        if self.at(Token::End) { Ok(Vec::new()) } else { self.separated(",", Self::option) }
    }

    fn option(&mut self) -> Checked<(Name, String)> {
        let key = self.name()?;
        self.expect("=")?;
        Ok(match self.peek() {
            Token::String => (key, self.string()?),
            Token::Name | Token::Number | Token::Reserved => (key, self.take().to_owned()),
            _ => return Err(self.unexpected("a string, a name or a number")),
        })
    }

    fn functor(&mut self) -> Checked<Functor> {
        let parameter = |it: &mut Self| {
            if it.word_ahead(1) == ":" { Ok(it.field()?.ty) } else { it.qualified_name() }
        };
        let (name, parameters) = (self.name()?, self.list(["(", ")"], parameter)?);
        let result = self.expect(":").and_then(|()| self.qualified_name())?;
        self.eat("stateful");
        Ok(Functor { name, parameters, result })
    }

    /// A lattice has no effect unless a column has its type, and that is refused.
    fn lattice(&mut self) -> Checked {
        self.qualified_name()?;
        ["<", ">"].into_iter().try_for_each(|it| self.expect(it))?;
        let operation = |it: &mut Self| {
            it.name()?;
            ["-", ">"].into_iter().try_for_each(|symbol| it.expect(symbol))?;
            it.expr()
        };
        self.list(["{", "}"], operation).map(drop)
    }

    fn component_use(&mut self) -> Checked<ComponentUse> {
        let name = self.name()?;
        let arguments =
            if self.at("<") { self.list(["<", ">"], Self::qualified_name)? } else { Vec::new() };
        Ok(ComponentUse { name, arguments })
    }

    fn component(&mut self, report: &mut Diagnostics) -> Checked<Component> {
        let ComponentUse { name, arguments: parameters } = self.component_use()?;
        let bases =
            if self.eat(":") { self.separated(",", Self::component_use)? } else { Vec::new() };
        self.expect("{")?;
        let items = self.items("}", report);
        self.expect("}")?;
        if items.iter().any(|it| matches!(it, Item::Functor(_) | Item::Pragma { .. })) {
            return Err(Diagnostic::error("a component cannot hold a `.functor` or a `.pragma`")
                .at(name.span)
                .into());
        }
        Ok(Component { name, parameters, bases, items })
    }

    fn clause(&mut self) -> Checked<Clause> {
        if !self.at(Token::Name) {
            return Err(self.unexpected("a directive or the name of a relation"));
        }
        let (start, heads) = (self.span(), self.separated(",", Self::atom)?);
        let dominator = (heads.len() == 1 && self.eat("<=")).then(|| self.atom()).transpose()?;
        if heads.len() > 1 || dominator.is_some() || !self.at(".") {
            self.expect(":-").map_err(|it| {
                if heads.len() == 1 && dominator.is_none() {
                    self.unexpected("`.` or `:-`")
                } else {
                    it
                }
            })?;
        }
        let body = (self.text(self.taken()) == ":-").then(|| self.body()).transpose()?;
        if !self.eat(".") {
            return Err(self.unexpected("`,`, `;` or `.`"));
        }
        let (span, text) = (
            self.written_since(start),
            body.is_some().then(|| Text::new(self.text(self.since(start)))),
        );
        if self.eat(".plan") {
            let number = |it: &mut Self| it.expect_token(Token::Number, "a number");
            self.separated(",", |it| {
                number(it).and_then(|_| it.expect(":")).and_then(|()| it.list(["(", ")"], number))
            })?;
        }
        Ok(Clause { heads, dominator, body, span, text })
    }
}
