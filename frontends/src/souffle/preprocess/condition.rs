//! The integer expressions of `#if`.

use tidelog_engine::Span;

use super::macros::Macros;
use super::tokens::{Kind, Token};
use crate::common::diagnostic::Checked;
use crate::{Diagnostic, Sources};

/// The binary operators, from the loosest to the tightest.
const LEVELS: &[&[&str]] = &[
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];
const DEEPEST: usize = 200;

/// Whether the condition of the directive at `line` holds.
pub fn holds(
    tokens: &[Token],
    macros: &mut Macros,
    line: Span,
    sources: &Sources,
) -> Checked<bool> {
    let expanded = macros.expand(without_defined(tokens, macros), sources)?;
    let error = |message| Box::new(Diagnostic::error(message).at(line));
    let mut reader = Reader { rest: &without_defined(&expanded, macros), depth: 0 };
    let value = reader.conditional().filter(|_| reader.rest.is_empty());
    let value = value.ok_or_else(|| error("this condition is not an integer expression"))?;
    Ok(value.ok_or_else(|| error("this condition divides by zero"))? != 0)
}

/// `tokens` without white space, and with a number for each `defined X` or `defined(X)`.
fn without_defined(tokens: &[Token], macros: &Macros) -> Vec<Token> {
    let tokens = Vec::from_iter(tokens.iter().filter(|it| !it.is_blank()));
    let (mut result, mut rest) = (Vec::new(), &tokens[..]);
    while let Some((&first, after)) = rest.split_first() {
        let name;
        (name, rest) = match after {
            [open, name, close, after @ ..]
                if first.is("defined") && open.is("(") && close.is(")") =>
            {
                (Some(name), after)
            }
            [name, after @ ..] if first.is("defined") && name.kind == Kind::Name => {
                (Some(name), after)
            }
            _ => (None, after),
        };
        let number = name.map(|it| if macros.is_defined(&it.text) { "1" } else { "0" });
        result.push(
            number.map_or_else(|| first.clone(), |it| Token::new(Kind::Number, it, first.span)),
        );
    }
    result
}

/// `None` after a division by zero, which is harmless in a branch that is not taken.
type Number = Option<i64>;

/// Its methods give `None` for a syntax error.
struct Reader<'a> {
    rest: &'a [Token],
    depth: usize,
}

impl Reader<'_> {
    fn eat(&mut self, text: &str) -> bool {
        self.rest.first().is_some_and(|it| it.is(text)) && self.rest.split_off_first().is_some()
    }

    fn nested(&mut self, read: fn(&mut Self) -> Option<Number>) -> Option<Number> {
        self.depth += 1;
        let number = (self.depth <= DEEPEST).then(|| read(self))?;
        self.depth -= 1;
        number
    }

    fn conditional(&mut self) -> Option<Number> {
        let condition = self.binary(0)?;
        if !self.eat("?") {
            return Some(condition);
        }
        let first = self.nested(Self::conditional).filter(|_| self.eat(":"))?;
        let second = self.nested(Self::conditional)?;
        Some(condition.and_then(|it| if it != 0 { first } else { second }))
    }

    fn binary(&mut self, level: usize) -> Option<Number> {
        let Some(operators) = LEVELS.get(level) else { return self.unary() };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = operators.iter().find(|it| self.eat(it)) {
            let right = self.binary(level + 1)?;
            left = left.and_then(|left| apply(operator, left, right));
        }
        Some(left)
    }

    fn unary(&mut self) -> Option<Number> {
        let token = self.rest.split_off_first()?;
        Some(match (token.kind, &*token.text) {
            (Kind::Name, _) => Some(0),
            (Kind::Number, text) => Some(integer(text)?),
            (_, "(") => self.nested(Self::conditional).filter(|_| self.eat(")"))?,
            (_, "+") => self.nested(Self::unary)?,
            (_, "-") => self.nested(Self::unary)?.map(i64::wrapping_neg),
            (_, "~") => self.nested(Self::unary)?.map(|it| !it),
            (_, "!") => self.nested(Self::unary)?.map(|it| (it == 0).into()),
            _ => return None,
        })
    }
}

fn apply(operator: &str, left: i64, right: Number) -> Number {
    Some(match operator {
        "||" => (left != 0 || right? != 0).into(),
        "&&" => (left != 0 && right? != 0).into(),
        "|" => left | right?,
        "^" => left ^ right?,
        "&" => left & right?,
        "==" => (left == right?).into(),
        "!=" => (left != right?).into(),
        "<" => (left < right?).into(),
        "<=" => (left <= right?).into(),
        ">" => (left > right?).into(),
        ">=" => (left >= right?).into(),
        "<<" => left.wrapping_shl(right? as u32),
        ">>" => left.wrapping_shr(right? as u32),
        "+" => left.wrapping_add(right?),
        "-" => left.wrapping_sub(right?),
        "*" => left.wrapping_mul(right?),
        "/" => left.wrapping_div(right.filter(|&it| it != 0)?),
        _ => left.wrapping_rem(right.filter(|&it| it != 0)?),
    })
}

fn integer(text: &str) -> Option<i64> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']).to_ascii_lowercase();
    let (digits, radix) = match digits.as_bytes() {
        [b'0', b'x', ..] => (&digits[2..], 16),
        [b'0', b'b', ..] => (&digits[2..], 2),
        [b'0', ..] => (&digits[..], 8),
        _ => (&digits[..], 10),
    };
    u64::from_str_radix(digits, radix).ok().map(u64::cast_signed)
}
