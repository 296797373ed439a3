//! The IR as text, for listings and explanations.

use std::fmt;

use itertools::Itertools;

use super::{
    Aggregator, Atom, BinaryOp, Expr, GroupBy, LiteralKind, Program, Rule, Term, UnaryOp, Var,
    Visibility,
};

/// Spells parts of a rule, given a spelling for its variables.
#[derive(Clone, Copy)]
pub(crate) struct Speller<'a>(pub &'a dyn Fn(Var) -> String);

impl Speller<'_> {
    pub fn literal(self, literal: &LiteralKind) -> String {
        match literal {
            LiteralKind::Atom(atom) => self.atom(atom),
            LiteralKind::Not(atom) => format!("not {}", self.atom(atom)),
            LiteralKind::Condition(condition) => self.expr(condition),
            LiteralKind::Bind(var, value) => format!("{} == {}", self.0(*var), self.expr(value)),
            LiteralKind::Range { var, low, high, inclusive } => {
                let dots = if *inclusive { "..=" } else { ".." };
                format!("{} in {}{dots}{}", self.0(*var), self.operand(low), self.operand(high))
            }
            LiteralKind::Generate { generator, inputs, outputs } => {
                format!("{}({}; {})", generator.name(), self.exprs(inputs), self.terms(outputs))
            }
            LiteralKind::GroupBy(group_by, output) => self.group_by(group_by, output),
        }
    }

    fn group_by(self, group_by: &GroupBy, output: &[Term]) -> String {
        let (keys, results) = output.split_at(group_by.keys.min(output.len()));
        let GroupBy { rows, aggregator, .. } = group_by;
        let mut text = format!("({}) := {aggregator} of {rows}", self.terms(results));
        if !keys.is_empty() {
            text += &format!(" by ({})", self.terms(keys));
        }
        if let Some(domain) = group_by.domain {
            text += &format!(" over {domain}");
        }
        text
    }

    fn atom(self, atom: &Atom) -> String {
        format!("{}({})", atom.relation, self.terms(&atom.args))
    }

    pub fn terms(self, terms: &[Term]) -> String {
        let spell = |term: &Term| match term {
            Term::Wildcard => "_".to_owned(),
            Term::Var(var) => self.0(*var),
            Term::Const(value) => value.brief(),
        };
        terms.iter().map(spell).join(", ")
    }

    pub fn exprs(self, exprs: &[Expr]) -> String {
        exprs.iter().map(|expr| self.expr(expr)).join(", ")
    }

    pub fn expr(self, expr: &Expr) -> String {
        match expr {
            Expr::Var(var) => self.0(*var),
            Expr::Const(value) => value.brief(),
            Expr::Unary(UnaryOp::Negate, operand) => format!("-{}", self.operand(operand)),
            Expr::Unary(UnaryOp::Not, operand) => format!("!{}", self.operand(operand)),
            Expr::Binary(op, operands) => {
                format!("{} {op} {}", self.operand(&operands[0]), self.operand(&operands[1]))
            }
            Expr::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.expr(part));
                format!("if {condition} then {then} else {otherwise}")
            }
            Expr::Call(function, args) => format!("{}({})", function.name(), self.exprs(args)),
        }
    }

    fn operand(self, expr: &Expr) -> String {
        match expr {
            Expr::Unary(..) | Expr::Binary(..) | Expr::If(_) => format!("({})", self.expr(expr)),
            _ => self.expr(expr),
        }
    }
}

impl fmt::Display for BinaryOp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Add | Self::ExactAdd | Self::WrappingAdd => "+",
            Self::Subtract | Self::ExactSubtract | Self::WrappingSubtract => "-",
            Self::Multiply | Self::WrappingMultiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::And => "&&",
            Self::Or => "||",
            Self::Xor => "^",
        })
    }
}

impl fmt::Display for Aggregator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Count => "count",
            Self::Exists => "exists",
            Self::Sum => "sum",
            Self::Min { .. } => "min",
            Self::Max { .. } => "max",
            Self::Components => "components",
            Self::Fold(fold) => fold.name(),
        })
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |var: Var| match self.variables.get(var.index()) {
            Some(variable) => variable.name.clone(),
            None => format!("{var:?}"),
        };
        let speller = Speller(&name);
        write!(f, "{}({})", self.head.relation, speller.exprs(&self.head.args))?;
        if !self.body.is_empty() {
            let body = self.body.iter().map(|literal| speller.literal(&literal.kind));
            write!(f, " = {}", body.format(" and "))?;
        }
        Ok(())
    }
}

/// The relations, facts, rules and queries, one on each line.
impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, relation) in &self.relations {
            let columns = relation.columns.iter().map(|column| match &column.name {
                Some(name) => format!("{name}: {}", column.ty),
                None => column.ty.to_string(),
            });
            let mark = match relation.visibility {
                Visibility::Shown => "",
                Visibility::Hidden | Visibility::OnRequest => "@hidden ",
                Visibility::Internal => "@internal ",
            };
            writeln!(f, "{mark}type {name}({})", columns.format(", "))?;
        }
        for file in &self.files {
            writeln!(f, "load {} from {:?}", file.relation, file.path)?;
        }
        for fact in &self.facts {
            writeln!(f, "rel {}({})", fact.relation, fact.row.iter().format(", "))?;
        }
        for rule in &self.rules {
            writeln!(f, "rel {rule}")?;
        }
        self.queries.iter().try_for_each(|query| writeln!(f, "query {}", query.relation))
    }
}
