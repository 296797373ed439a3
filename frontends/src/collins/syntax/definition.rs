//! Functions, handlers and their blocks.

use tidelog_engine::{Span, Text};

use super::Parser;
use super::lexer::Token;
use super::scope::Scope;
use crate::Diagnostic;
use crate::collins::code::{Clause, Expr, FunctionId, Pattern, Statement};
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::{Checked, counted};
use crate::common::hash::StableHash;
use crate::common::rules::RuleList;

impl Parser<'_> {
    /// Adds the text's clauses to the code, but for the dropped ones. Gives the span of its first
    /// handler, or else of its first clause.
    pub fn module(&mut self, listed: &mut RuleList) -> Checked<Option<Span>> {
        let (mut first, mut first_handler) = (None, None);
        while self.peek() != Token::End {
            let (start, uses_before) = (self.span(), self.code.functions.len());
            self.scopes.push(Scope::default());
            let (name, parameters) = self.head()?;
            let clause = self.clause(parameters, start)?;
            let (scope, span) = (self.scopes.pop().unwrap_or_default(), self.since(start));
            let Some(content) = listed.keep(&format!("{}\n{}", self.module, self.text(span)), span)
            else {
                self.code.functions[uses_before..].iter_mut().for_each(|it| it.first_use = None);
                continue;
            };
            self.code.version = self.code.version.number(content.finish() as usize);
            let id = self.code.declare(&format!("{}.{name}", self.module), clause.parameters.len());
            self.define(id, vec![clause], &scope);
            first = first.or(Some(span));
            first_handler = first_handler.or(Some(span).filter(|_| name == "Receive"));
        }
        Ok(first_handler.or(first))
    }

    fn define(&mut self, id: FunctionId, clauses: Vec<Clause>, scope: &Scope<'_>) {
        let function = &mut self.code.functions[id.0];
        function.clauses.extend(clauses);
        function.uses.extend(&scope.uses);
        function.send = function.send.or(scope.send);
    }

    fn head(&mut self) -> Checked<(String, Vec<Pattern>)> {
        if self.eat(Token::Msg) {
            let mut parameters = vec![self.binding(Pattern::Anything, "state"), self.pattern()?];
            for name in ["ident", "from_module", "from_ident"] {
                parameters.push(self.binding(Pattern::Anything, name));
            }
            return Ok(("Receive".into(), parameters));
        }
        if (self.peek(), self.ahead(1)) != (Token::Name, Token::Open) {
            let error = self.unexpected("`msg` or the head of a function");
            return Err(error
                .note("a definition ends at its first expression that is neither assigned nor sent")
                .into());
        }
        let (span, name) = (self.span(), self.take());
        let parameters = self.parameters()?;
        let wanted = [("Receive", 5), ("Initial", 1)]
            .into_iter()
            .find(|it| it.0 == name && it.1 != parameters.len());
        match wanted {
            Some((_, arity)) => Err(Diagnostic::error(format!(
                "`{name}` must take {}",
                counted(arity, "parameter")
            ))
            .at(span)
            .into()),
            None => Ok((name.into(), parameters)),
        }
    }

    fn parameters(&mut self) -> Checked<Vec<Pattern>> {
        self.expect_token(Token::Open, "`(`")?;
        self.list(")", Self::pattern)
    }

    /// The guard and the block of the clause that begins at `start`.
    fn clause(&mut self, parameters: Vec<Pattern>, start: Span) -> Checked<Clause> {
        let guard = self.eat(Token::Where).then(|| self.guard()).transpose()?;
        let mut statements = Vec::new();
        loop {
            if self.at_end_of_block() {
                self.has_run_out.set(self.peek() == Token::End);
                let error =
                    Diagnostic::error("this definition has no return value").at(self.since(start));
                return Err(error
                    .help("end it with an expression, such as `state` in a handler")
                    .into());
            }
            let (statement, value) = (self.span(), self.expr()?);
            if self.eat(Token::Assign) {
                let name = self.expect_token(Token::Name, "a name")?;
                self.scope().locals.push(name);
                statements.push(Statement::Assign(value));
            } else if self.eat(Token::Send) {
                let (module, _, id) = self.address()?;
                self.scope().send = Some(self.since(statement));
                statements.push(Statement::Send { message: value, module, id });
            } else {
                return Ok(Clause { parameters, guard, statements, result: value });
            }
        }
    }

    /// A function is called through a dot or a variable, so any other `Name(` begins the next one.
    fn at_end_of_block(&self) -> bool {
        let is_head = (self.peek(), self.ahead(1)) == (Token::Name, Token::Open)
            && self.gap().ends_with(['\n', '\r'])
            && self.word().starts_with(char::is_uppercase)
            && !self.is_variable(self.word());
        is_head || matches!(self.peek(), Token::End | Token::Msg | Token::CloseBrace)
    }

    fn address(&mut self) -> Checked<(Text, Span, Expr)> {
        let (span, module) =
            (self.span(), Text::new(self.expect_token(Token::Name, "the name of a module")?));
        self.modules_named.push((module, span));
        self.expect_token(Token::Colon, "`:` and the id of an instance")?;
        self.in_address = true;
        let id = self.expr();
        self.in_address = false;
        Ok((module, span, id?))
    }

    /// `Module:id EXPRESSION`: the module, where it is named, and the id and the message.
    pub fn addressed_message(&mut self) -> Checked<(Text, Span, [Expr; 2])> {
        self.scopes.push(Scope::default());
        let (span, module) =
            (self.span(), Text::new(self.expect_token(Token::Name, "`Module:id` and a message")?));
        self.expect_token(Token::Colon, "`:` and the id of an instance")?;
        // Not a whole expression, or `Account:1 -5` would be a difference.
        let parts = [self.operand()?, self.expr()?];
        if self.peek() == Token::End {
            Ok((module, span, parts))
        } else {
            Err(self.unexpected("the end of the message"))
        }
    }

    /// An anonymous function, at its first `&`.
    pub(super) fn anonymous_function(&mut self) -> Checked<Expr> {
        let (start, mut clauses) = (self.span(), Vec::<Clause>::new());
        let in_address = std::mem::take(&mut self.in_address);
        self.scopes.push(Scope::default());
        while self.peek() == Token::Ampersand {
            let clause = self.anonymous_clause()?;
            if let Some(first) = clauses
                .first()
                .map(|it| it.parameters.len())
                .filter(|&it| it != clause.0.parameters.len())
            {
                let error = Diagnostic::error(
                    "the clauses of a function must take the same number of parameters",
                );
                let takes = |count| format!("this takes {count}");
                return Err(error
                    .label(clause.1, takes(clause.0.parameters.len()))
                    .label(start, takes(first))
                    .into());
            }
            clauses.push(clause.0);
        }
        self.in_address = in_address;
        let scope = self.scopes.pop().unwrap_or_default();
        // Equal texts that capture the same names are one function, wherever in the module they stand.
        let content =
            StableHash::default().text(self.module.as_str()).text(self.text(self.since(start)));
        let content = scope.captures.iter().fold(content, |hash, (name, _)| hash.text(name));
        let id = self
            .code
            .declare(&format!("&{:012x}", content.finish() >> 16), clauses[0].parameters.len());
        if !self.code.function(id).is_defined() {
            self.define(id, clauses, &scope);
        }
        self.scope().uses.push(id);
        Ok(Expr::Closure(id, scope.captures.into_iter().map(|(_, place)| place).collect()))
    }

    /// A clause and the span of its head.
    fn anonymous_clause(&mut self) -> Checked<(Clause, Span)> {
        let start = self.span();
        self.take();
        self.scope().locals.clear();
        let (parameters, head) = (self.parameters()?, self.since(start));
        let guard = self.eat(Token::Where).then(|| self.guard()).transpose()?;
        self.expect_token(Token::OpenBrace, "`{`")?;
        let clause = Clause { guard, ..self.clause(parameters, start)? };
        self.expect_token(Token::CloseBrace, "`}` after the return value")?;
        Ok((clause, head))
    }
}
