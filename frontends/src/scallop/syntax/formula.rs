//! Rule bodies.

use super::ast::{Aggregate, Atom, Expr, ExprKind, Formula, FormulaKind, Name, Outcome, Prefix};
use super::expr::binary_operator;
use super::lexer::Token;
use super::parser::Parser;
use crate::Diagnostic;
use crate::common::cursor::TokenParser;
use crate::common::diagnostic::Checked;
use crate::common::nesting::too_deep;
use crate::scallop::library::functions::Builtin;
use crate::scallop::limits::FORMULA_DEPTH;

impl Parser<'_> {
    pub(super) fn formula(&mut self) -> Checked<Formula> {
        let limit = self.limits.depth.unwrap_or(FORMULA_DEPTH);
        if self.formula_depth > limit {
            let help = "give a part of the body a rule of its own";
            return Err(too_deep(limit, "levels", self.span()).help(help).into());
        }
        self.formula_depth += 1;
        let formula = match self.classic {
            Some(_) => self.joined(Token::Semicolon, FormulaKind::Or, Self::conjunction),
            None => self.conjunction(),
        };
        self.formula_depth -= 1;
        formula
    }

    fn conjunction(&mut self) -> Checked<Formula> {
        self.joined(Token::Comma, FormulaKind::And, Self::implication)
    }

    fn joined(
        &mut self,
        connective: Token,
        make: fn(Vec<Formula>) -> FormulaKind,
        part: fn(&mut Self) -> Checked<Formula>,
    ) -> Checked<Formula> {
        let start = self.span();
        let mut parts = vec![part(self)?];
        while self.eat(connective) {
            if connective == Token::Comma && self.peek() == Token::Close {
                break;
            }
            parts.push(part(self)?);
        }
        Ok(match <[Formula; 1]>::try_from(parts) {
            Ok([only]) => only,
            Err(parts) => Formula { kind: make(parts), span: self.since(start) },
        })
    }

    fn implication(&mut self) -> Checked<Formula> {
        let start = self.span();
        let premise = self.disjunction()?;
        if !self.eat(Token::Implies) {
            return Ok(premise);
        }
        let kind = FormulaKind::Implies(Box::new([premise, self.disjunction()?]));
        if self.peek() == Token::Implies {
            let error = Diagnostic::error("`implies` does not chain").at(self.span());
            return Err(error.help("put parentheses around one of the two").into());
        }
        Ok(Formula { kind, span: self.since(start) })
    }

    fn disjunction(&mut self) -> Checked<Formula> {
        self.joined(Token::Or, FormulaKind::Or, |parser| {
            parser.joined(Token::And, FormulaKind::And, Self::unit)
        })
    }

    fn unit(&mut self) -> Checked<Formula> {
        let start = self.span();
        let negated = self.eat(Token::Not);
        let mut formula = self.positive_unit()?;
        if negated {
            match &mut formula.kind {
                FormulaKind::Atom { negated, .. } if !*negated => *negated = true,
                FormulaKind::Aggregate(_, Outcome::Is(wanted)) if *wanted => *wanted = false,
                FormulaKind::Condition(condition) if self.classic.is_some() => {
                    let (span, depth) = (self.since(start), condition.depth + 1);
                    let inner =
                        std::mem::replace(&mut **condition, Expr::leaf(ExprKind::Wildcard, span));
                    **condition =
                        Expr { kind: ExprKind::Prefix(Prefix::Not, inner.into()), span, depth };
                }
                _ => {
                    let error =
                        Diagnostic::error("`not` applies only to an atom, `exists` or `forall`");
                    let help =
                        "negate a comparison with `!(…)`, and give anything else a rule of its own";
                    return Err(error.at(self.since(start)).help(help).into());
                }
            }
            formula.span = self.since(start);
        }
        Ok(formula)
    }

    fn positive_unit(&mut self) -> Checked<Formula> {
        use Token::*;
        let start = self.span();
        let continues_expression = |token| {
            binary_operator(token).is_some()
                || token == As
                || token == Question && !self.ends_before_query()
        };
        let kind = match (self.peek(), self.ahead(1)) {
            (Open, _) if matches!(self.after_group(), Some(Define | Assign)) => {
                let results = self.list(Close, Self::result)?;
                self.assignment(results)?
            }
            (Open, _) if !self.after_group().is_some_and(continues_expression) => {
                self.advance();
                let inner = self.formula()?;
                self.close(start, Close, "")?;
                return Ok(inner);
            }
            (Name | Wildcard, Define | Assign) => {
                let result = self.result()?;
                self.assignment(vec![result])?
            }
            (Quantifier, _) => FormulaKind::Aggregate(self.aggregate()?, Outcome::Is(true)),
            (Case, _) => self.case()?,
            (Name, In) => self.range()?,
            _ if self.at_atom() || self.at_bare_atom() => {
                FormulaKind::Atom { atom: self.atom()?.into(), negated: false }
            }
            (token, _) if token == End || token.starts_item() => {
                return Err(self.unexpected("an atom or a condition"));
            }
            _ => self.condition()?,
        };
        Ok(Formula { kind, span: self.since(start) })
    }

    /// Whether the group at the cursor is the end of an item, and a query follows.
    fn ends_before_query(&self) -> bool {
        self.closer_of(self.cursor.position()).is_some_and(|it| self.begins_query(it + 1))
    }

    fn at_atom(&self) -> bool {
        use Token::*;
        // In the classic form, `abs(X) > 1` begins as an atom does.
        let is_compared = || {
            let after = self.after_head().map(|it| self.token(it));
            Builtin::named(self.word()).is_some() && after.and_then(binary_operator).is_some()
        };
        !(self.classic.is_some() && is_compared())
            && matches!(
                [0, 1, 2, 3, 4].map(|distance| self.ahead(distance)),
                [Name, Open, ..] | [Name, Less, TypeName | Name, Greater, Open]
            )
    }

    pub fn atom(&mut self) -> Checked<Atom> {
        let name = self.name("the name of a relation")?;
        let mut type_argument = None;
        let has_columns = self.peek() == Token::Open
            || self.peek() == Token::Less && self.ahead(1) != Token::Minus;
        if self.classic.is_some() && !has_columns {
            return Ok(Atom { name, type_argument, args: Vec::new(), span: name.span });
        }
        if self.eat(Token::Less) {
            type_argument = Some(self.type_name()?);
            self.expect_token(Token::Greater, "`>`")?;
        }
        let args = self.arguments(Self::expr)?;
        Ok(Atom { name, type_argument, args, span: self.since(name.span) })
    }

    fn condition(&mut self) -> Checked<FormulaKind> {
        let condition = self.expr()?;
        let help = match &condition.kind {
            ExprKind::Prefix(Prefix::Not, _) => {
                return Ok(FormulaKind::Condition(condition.into()));
            }
            ExprKind::Binary(op, _) if op.is_comparison() => {
                return Ok(FormulaKind::Condition(condition.into()));
            }
            ExprKind::Binary(op, _) if op.is_logical() => {
                "join conditions with `and` and `or`, or write `(…) == true`".to_owned()
            }
            ExprKind::Name(name) => {
                format!("write `{0} == true` for a boolean, or `{0}()` for a relation", name.text)
            }
            _ => "a condition is a comparison or `!…`; test a boolean with `== true`".to_owned(),
        };
        let error = Diagnostic::error("expected an atom or a condition, found an expression");
        Err(error.at(condition.span).help(help).into())
    }

    fn range(&mut self) -> Checked<FormulaKind> {
        let member = self.take_name();
        let member = self.note_variable(member).into();
        self.advance();
        let low = self.primary()?;
        let inclusive = self.eat(Token::Through);
        if !inclusive {
            self.expect_token(Token::Until, "`..` or `..=`")?;
        }
        let high = self.primary()?;
        if binary_operator(self.peek()).is_some() {
            let error = Diagnostic::error("the bound of a range needs parentheses").at(self.span());
            return Err(error.help("write `x in 0..(n + 1)`").into());
        }
        Ok(FormulaKind::Range { parts: Box::new([member, low, high]), inclusive })
    }

    fn case(&mut self) -> Checked<FormulaKind> {
        self.advance();
        let subject = self.name("a variable or a constant")?;
        let subject = self.note_variable(subject).into();
        self.expect_token(Token::Is, "`is`")?;
        Ok(FormulaKind::Case(Box::new([subject, self.expr()?])))
    }

    fn result(&mut self) -> Checked<Expr> {
        match self.peek() {
            Token::Name => self.variable().map(Expr::from),
            Token::Wildcard => self.leaf(),
            _ => Err(self.unexpected("a variable or `_`")),
        }
    }

    fn assignment(&mut self, results: Vec<Expr>) -> Checked<FormulaKind> {
        let sign = self.advance();
        if !self.at_aggregate() {
            let error = self.unexpected("an aggregate");
            return Err(error.label(sign, "write `==` to compare, or to give a value").into());
        }
        Ok(FormulaKind::Aggregate(self.aggregate()?, Outcome::Results(results)))
    }

    pub(super) fn at_aggregate(&self) -> bool {
        use Token::*;
        matches!(self.peek(), Name | Quantifier)
            && matches!(self.ahead(1), Open | OpenBracket | Less | Diamond | Bang)
    }

    pub(super) fn aggregate(&mut self) -> Checked<Box<Aggregate>> {
        let operator = self.take_name();
        let mut is_discrete = self.eat(Token::Bang);
        let (mut parameters, mut args) = (Vec::new(), Vec::new());
        if self.peek() == Token::Less {
            parameters = self.list(Token::Greater, Self::argument)?;
            is_discrete |= self.eat(Token::Bang);
        } else if self.eat(Token::Diamond) {
            is_discrete |= self.eat(Token::Bang);
        }
        if self.peek() == Token::OpenBracket {
            args = self.list(Token::CloseBracket, Self::binding)?;
        }
        let opener = self.span();
        self.expect("(")?;
        let (before, classic) = (self.cursor.position(), self.classic.clone());
        let bindings = self.bindings().unwrap_or_else(|_| {
            self.cursor.jump_to(before);
            self.classic = classic;
            Vec::new()
        });
        let body = self.formula()?;
        let domain =
            if self.eat(Token::Where) { Some((self.bindings()?, self.formula()?)) } else { None };
        self.close(opener, Token::Close, "")?;
        let span = self.since(operator.span);
        Ok(Box::new(Aggregate {
            operator,
            parameters,
            is_discrete,
            args,
            bindings,
            body,
            domain,
            span,
        }))
    }

    fn bindings(&mut self) -> Checked<Vec<Name>> {
        let mut names = Vec::new();
        while !self.eat_colon() {
            names.push(self.binding()?);
            if !self.eat(Token::Comma) && !matches!(self.peek(), Token::Colon | Token::Turnstile) {
                return Err(self.unexpected("`,` or `:`"));
            }
        }
        Ok(names)
    }

    fn variable(&mut self) -> Checked<Name> {
        self.name("a variable").map(|name| self.note_variable(name))
    }

    fn binding(&mut self) -> Checked<Name> {
        if !self.eat(Token::Open) {
            return self.variable();
        }
        let name = self.variable()?;
        self.expect_token(Token::Colon, "`:`")?;
        self.type_name()?;
        self.expect_token(Token::Close, "`)`")?;
        Ok(name)
    }
}
