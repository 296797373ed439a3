//! The value of an expression, and the verdict on a rule.

use itertools::Itertools;
use tidelog_engine::Span;

use super::complex::Complex;
use super::forms::Operand;
use super::functions;
use super::number::Number;
use super::object::Object;
use super::shapes::Point;
use super::verdict::{Claim, Mismatch, NAMED_OPERATORS};
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, counted};
use crate::common::iterators::Choices;
use crate::geoscript::syntax::{Node, Operator, Tree, words};

/// What words and iterators stand for. Every error is one of types or names.
pub struct Scene<'a> {
    /// The value of a name or of a single point, if it has one.
    pub lookup: &'a dyn Fn(&str) -> Option<Object>,
    pub choices: &'a Choices,
}

impl Scene<'_> {
    pub fn value(&self, tree: &Tree) -> Checked<Object> {
        let tree = tree.chosen(self.choices);
        let mut operands = Vec::with_capacity(tree.operands.len());
        for operand in &tree.operands {
            operands.push(self.value(operand)?);
        }
        let result = match tree.node {
            Node::Word(word) => return Ok(self.word(word.as_str())),
            Node::Collection => return self.collection(tree, &operands),
            Node::Number(digits) => {
                Number::literal(digits.as_str().parse().unwrap_or(f64::NAN)).into()
            }
            Node::Negate => {
                let number: Number = self.operand(tree, &operands, 0, "`-`")?;
                number.with(-number.value).into()
            }
            Node::Binary(operator) => self.arithmetic(tree, operator, &operands)?,
            Node::Call(name) | Node::Method(name) => call(name.as_str(), &operands, tree.span)?,
            Node::Iterator { .. } | Node::Rule(_) | Node::Let => Object::Anything,
        };
        Ok(if operands.iter().any(|it| matches!(it, Object::Anything)) {
            Object::Anything
        } else if result.is_known() && operands.iter().all(Object::is_known) {
            result
        } else {
            result.forgotten()
        })
    }

    fn word(&self, word: &str) -> Object {
        let Some(points) = words::points(word) else {
            return (self.lookup)(word).unwrap_or(Object::Anything);
        };
        let place = |name| (self.lookup)(name).and_then(|it| Point::of(&it));
        points.into_iter().map(|it| place(it).unwrap_or(Complex::UNKNOWN)).collect_vec().into()
    }

    fn collection(&self, tree: &Tree, operands: &[Object]) -> Checked<Object> {
        let points = (0..operands.len()).map(|index| self.operand(tree, operands, index, "`&`"));
        Ok(points.collect::<Checked<Vec<Point>>>()?.into())
    }

    fn arithmetic(&self, tree: &Tree, operator: Operator, operands: &[Object]) -> Checked<Object> {
        let number = |index| self.operand::<Number>(tree, operands, index, "arithmetic");
        let (left, right) = (number(0)?, number(1)?);
        left.apply(operator, right).map(Object::from).ok_or_else(|| {
            let message = format!("`{}` needs two numbers of one unit", operator.symbol());
            self.both_sides(Diagnostic::error(message), tree, &[left.into(), right.into()]).into()
        })
    }

    fn operand<T: Operand>(
        &self,
        tree: &Tree,
        operands: &[Object],
        index: usize,
        user: &str,
    ) -> Checked<T> {
        T::of(&operands[index]).ok_or_else(|| {
            let span = tree.operands[index].chosen(self.choices).span;
            let error = Diagnostic::error(format!("{user} needs a {}", T::NAME));
            error.label(span, described(&operands[index])).into()
        })
    }

    fn both_sides(&self, error: Diagnostic, tree: &Tree, sides: &[Object; 2]) -> Diagnostic {
        let spans = tree.operands.iter().map(|it| it.chosen(self.choices).span);
        spans.zip(sides).fold(error, |error, (span, side)| error.label(span, described(side)))
    }

    /// Whether the `rule` holds, or `None` if it needs an unknown value.
    pub fn verdict(&self, rule: &Tree) -> Checked<Option<bool>> {
        let (Node::Rule(op), [left, right]) = (rule.node, &rule.operands[..]) else {
            return Ok(None);
        };
        let name = op.as_str().trim_start_matches('!');
        let claim = Claim::written(op.as_str()).ok_or_else(|| {
            let error = Diagnostic::error(format!("unknown operator `{name}`")).at(rule.span);
            error
                .note("a rule has `=`, `<`, `<=`, `>`, `>=` or `lies_on`")
                .suggest(name, NAMED_OPERATORS)
        })?;
        let sides = [self.value(left)?, self.value(right)?];
        claim.decide(&sides[0], &sides[1]).map_err(|Mismatch| {
            let error = Diagnostic::error(format!("`{name}` needs {}", claim.operands()));
            self.both_sides(error, rule, &sides).into()
        })
    }

    /// The names that `let word = definition` binds, with their values.
    pub fn bindings<'w>(
        &self,
        (word, span): (&'w str, Span),
        definition: &Tree,
    ) -> Checked<Vec<(&'w str, Object)>> {
        let value = self.value(definition)?;
        let refused = |message| {
            let found = definition.chosen(self.choices).span;
            Diagnostic::error(message).at(span).label(found, described(&value))
        };
        match (words::points(word), &value) {
            (None, Object::Collection(_)) => {
                let error =
                    refused(format!("the name `{word}` cannot hold a collection of points"));
                Err(error
                    .help("write `dst(…)` or `line(…)`, or name each point with a capital")
                    .into())
            }
            (None, _) => Ok(vec![(word, value)]),
            (Some(names), Object::Anything) => {
                Ok(names.into_iter().map(|it| (it, Complex::UNKNOWN.into())).collect())
            }
            (Some(names), Object::Point(_)) if names.len() == 1 => Ok(vec![(word, value)]),
            (Some(names), Object::Collection(points)) if names.len() == points.len() => {
                Ok(names.into_iter().zip(points.iter().map(|&it| it.into())).collect())
            }
            (Some(names), _) => {
                let error = refused(format!("`{word}` needs {}", counted(names.len(), "point")));
                Err(error
                    .note("each capital is a point; other values take a name such as `k`")
                    .into())
            }
        }
    }
}

fn call(name: &str, operands: &[Object], span: Span) -> Checked<Object> {
    let Some(forms) = functions::forms(name) else {
        let error = Diagnostic::error(format!("unknown function `{name}`")).at(span);
        return Err(error.suggest(name, functions::names()).into());
    };
    forms.iter().find_map(|form| form.apply(operands)).ok_or_else(|| {
        let found = operands.iter().map(Object::kind).join(", ");
        let error = Diagnostic::error(format!("`{name}` cannot take ({found})")).at(span);
        error.note(format!("it takes {}", forms.iter().format(" or "))).into()
    })
}

fn described(object: &Object) -> String {
    let kind = object.kind();
    format!("this is {} {kind}", if kind.starts_with(['a', 'u']) { "an" } else { "a" })
}
