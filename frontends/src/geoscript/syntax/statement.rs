//! Statements, flags and properties.

use tidelog_engine::{Span, Text};

use super::lexer::Token;
use super::parser::Parser;
use super::tree::{Node, Tree};
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::iterators::Id;

#[derive(Default)]
pub struct Script {
    pub statements: Vec<Statement>,
    /// Whether a flag defines `i`.
    pub has_complex_numbers: bool,
}

pub struct Statement {
    pub kind: StatementKind,
    /// The links of a chain, or the rule after a `let`.
    pub rules: Vec<Tree>,
    pub span: Span,
}

pub enum StatementKind {
    Let { words: Vec<Tree>, definition: Tree },
    Rule,
    Reference(Tree),
}

impl Parser<'_> {
    /// Adds every statement that parses. After an error, parsing goes on at the next statement.
    pub fn script(mut self, script: &mut Script, report: &mut Diagnostics) {
        while self.peek() != Token::End && !report.is_full() {
            let start = self.span();
            let parsed = match self.word() {
                ";" => self.expect(";"),
                "@" => self.flag(&[], script),
                _ => self.statement().map(|it| script.statements.push(it)),
            };
            if report.ok(parsed).is_none() {
                self.skip_statement(start);
            }
        }
    }

    /// Goes past the next `;`, or to the next `let`.
    fn skip_statement(&mut self, start: Span) {
        while self.peek() != Token::End && (self.peek() != Token::Let || self.span() == start) {
            if self.take() == ";" {
                break;
            }
        }
    }

    fn statement(&mut self) -> Checked<Statement> {
        let start = self.span();
        self.properties()?;
        let (kind, rules) = if self.eat("let") {
            self.binding()?
        } else if self.eat("?") {
            (StatementKind::Reference(self.expr()?), Vec::new())
        } else {
            (StatementKind::Rule, self.links()?)
        };
        let end = Span { start: self.taken().end, ..self.taken() };
        self.expect(";").map_err(|error| match self.peek() {
            Token::End => error,
            _ => error.label(end, "the statement could end here").into(),
        })?;
        Ok(Statement { kind, rules, span: self.since(start) })
    }

    fn binding(&mut self) -> Checked<(StatementKind, Vec<Tree>)> {
        let words = self.separated(",", Self::bound_word)?;
        self.expect("=").map_err(|error| error.note(ONLY_WORDS))?;
        let (definition, mut rules) = (self.expr()?, Vec::new());
        if self.at_operator() {
            rules.push(self.link(Tree::one_or_each(words.clone(), Id::implicit()))?);
        }
        Ok((StatementKind::Let { words, definition }, rules))
    }

    fn bound_word(&mut self) -> Checked<Tree> {
        if self.at("$") {
            let error = Diagnostic::error("the left of a `let` takes no explicit iterator");
            return Err(error.at(self.span()).note(ONLY_WORDS).into());
        }
        if self.peek() != Token::Word {
            return Err(self.unexpected("a word").note(ONLY_WORDS).into());
        }
        let word = self.leaf(Node::Word);
        self.properties()?;
        Ok(word)
    }

    fn links(&mut self) -> Checked<Vec<Tree>> {
        let first = self.expr()?;
        let mut links = vec![self.link(first)?];
        while self.at_operator() {
            let left = links[links.len() - 1].operands[1].clone();
            links.push(self.link(left)?);
        }
        Ok(links)
    }

    fn at_comparison(&self) -> bool {
        matches!(self.word(), "=" | "<" | "<=" | ">" | ">=") || self.at_name()
    }

    fn at_operator(&self) -> bool {
        self.at("!") || self.at_comparison()
    }

    fn link(&mut self, left: Tree) -> Checked<Tree> {
        let mut is_negated = false;
        while self.eat("!") {
            is_negated = !is_negated;
        }
        if !self.at_comparison() {
            return Err(self.not_a_name("an operator such as `=`, `<` or `lies_on`"));
        }
        let op = format!("{}{}", if is_negated { "!" } else { "" }, self.take());
        let (start, operands) = (left.span, vec![left, self.expr()?]);
        Ok(Tree::new(Node::Rule(Text::new(&op)), operands, self.since(start)))
    }

    /// A flag in the braces of those whose names are `outer`.
    fn flag(&mut self, outer: &[Text], script: &mut Script) -> Checked {
        self.expect("@")?;
        let path = [outer, &self.separated(".", |it| it.name("the name of a flag"))?].concat();
        self.expect(":")?;
        if self.at("{") {
            return self.bracketed(["{", "}"], |parser| {
                while parser.at("@") {
                    parser.flag(&path, script)?;
                }
                Ok(())
            });
        }
        if self.peek() != Token::Number && !self.at_name() {
            return Err(self.not_a_name("a name, a number or `{`"));
        }
        let is_on = matches!(self.take(), "true" | "on" | "enabled" | "1");
        let path = path.iter().map(|it| it.as_str());
        script.has_complex_numbers |= is_on && path.eq(["language", "complex_numbers"]);
        Ok(())
    }

    /// Skips the properties at the cursor, which concern drawing.
    pub(super) fn properties(&mut self) -> Checked {
        if self.at("[") {
            self.bracketed(["[", "]"], |parser| parser.separated(";", Self::property))?;
        }
        Ok(())
    }

    fn property(&mut self) -> Checked {
        self.name("the name of a property")?;
        self.expect("=")?;
        let is_raw = self.eat("!");
        match self.peek() {
            Token::String => {}
            Token::Number | Token::Word if !is_raw => {}
            _ if is_raw => return Err(self.unexpected("a string")),
            _ => return Err(self.unexpected("a number, a word or a string")),
        }
        self.take();
        Ok(())
    }
}

const ONLY_WORDS: &str = "the left of a `let` is words with commas between them";
