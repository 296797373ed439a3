//! Random rules. Each literal needs only variables that earlier ones bind, and is then shuffled.

use tidelog_engine::{
    Aggregator, Atom, BinaryOp, Expr, GroupBy, Head, LiteralKind, RelationName, Term, Type,
    UnaryOp, Value, Var, Visibility,
};

use super::program::Builder;
use super::{Feature, values};

struct RuleBuilder<'a, 'b> {
    it: &'a mut Builder<'b>,
    variables: Vec<Type>,
    body: Vec<LiteralKind>,
}

/// Adds a rule for `head`. If it `may_recurse`, its atoms often read the level being defined.
pub fn add(builder: &mut Builder<'_>, head: RelationName, may_recurse: bool) {
    let mut rule = RuleBuilder { it: builder, variables: Vec::new(), body: Vec::new() };
    if rule.it.one_in(6) {
        rule.add_chain(may_recurse);
    } else {
        for _ in 0..rule.it.pick(&[0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 4]) {
            rule.add_atom(may_recurse);
        }
    }
    for _ in 0..2 {
        if rule.it.uses(Feature::GroupBys, 4) {
            rule.add_group_by();
        }
        if rule.it.uses(Feature::Expressions, 2) {
            rule.add_computation(may_recurse);
        }
        if rule.it.uses(Feature::Negation, 4) {
            rule.add_negation();
        }
    }
    let args = rule.it.types_of(head).into_iter().map(|ty| rule.head_argument(ty)).collect();
    rule.it.add_rule(Head { relation: head, args }, rule.body, &rule.variables);
}

impl RuleBuilder<'_, '_> {
    fn fresh(&mut self, ty: Type) -> Var {
        self.variables.push(ty);
        Var(self.variables.len() as u32 - 1)
    }

    fn bound(&mut self, ty: Type) -> Option<Var> {
        let fitting = (0..).zip(&self.variables).filter(|&(_, &other)| other == ty);
        self.it.random.choice(fitting.map(|(at, _)| Var(at)).collect::<Vec<_>>())
    }

    fn some_type(&mut self) -> Type {
        self.it.random.choice(&self.variables).copied().unwrap_or_else(|| self.it.column_type())
    }

    fn target(&mut self, ty: Type) -> Var {
        self.bound(ty).filter(|_| self.it.one_in(3)).unwrap_or_else(|| self.fresh(ty))
    }

    fn terms(&mut self, types: &[Type]) -> Vec<Term> {
        let term = |&ty: &Type| match self.it.random.u8(..14) {
            0 => Term::Const(values::value(self.it.random, ty)),
            1 | 2 => Term::Wildcard,
            _ => Term::Var(self.target(ty)),
        };
        types.iter().map(term).collect()
    }

    fn lower_relation(&mut self) -> RelationName {
        *self.it.random.choice(&self.it.below).unwrap()
    }

    fn relation(&mut self, may_recurse: bool) -> RelationName {
        let own = self.it.random.choice(&self.it.level).copied();
        own.filter(|_| may_recurse && self.it.random.bool())
            .unwrap_or_else(|| self.lower_relation())
    }

    fn add_atom(&mut self, may_recurse: bool) {
        let relation = self.relation(may_recurse);
        let args = self.terms(&self.it.types_of(relation));
        self.body.push(LiteralKind::Atom(Atom { relation, args }));
    }

    /// Atoms of which each starts where the one before ends. Half of these chains close a cycle.
    fn add_chain(&mut self, may_recurse: bool) {
        let (length, is_cycle) = (self.it.random.usize(2..7), self.it.random.bool());
        for link in 1..=length {
            let relation = self.relation(may_recurse);
            let types = self.it.types_of(relation);
            let mut args = vec![Term::Wildcard; types.len()];
            let last = self.variables.len().checked_sub(1);
            let first = (is_cycle && link == length && last.is_some()).then_some(0);
            for (column, shared) in [last, first].into_iter().enumerate().take(types.len()) {
                let shared = shared.filter(|&at| self.variables[at] == types[column]);
                let var = shared.map_or_else(|| self.fresh(types[column]), |at| Var(at as u32));
                args[column] = Term::Var(var);
            }
            self.body.push(LiteralKind::Atom(Atom { relation, args }));
        }
    }

    fn add_negation(&mut self) {
        let relation = self.lower_relation();
        let types = self.it.types_of(relation);
        let term = |ty| match self.bound(ty).filter(|_| !self.it.one_in(4)) {
            Some(var) => Term::Var(var),
            None if self.it.random.bool() => Term::Wildcard,
            None => Term::Const(values::value(self.it.random, ty)),
        };
        let args = types.into_iter().map(term).collect();
        self.body.push(LiteralKind::Not(Atom { relation, args }));
    }

    fn add_group_by(&mut self) {
        let rows = self.grouped_relation();
        let types = self.it.types_of(rows);
        let (key, row) = types.split_at(self.it.random.usize(..=types.len().min(2)));
        let compared = self.it.random.usize(row.len().min(1)..=row.len());
        let aggregator = match self.it.random.u8(..8) {
            0 => Aggregator::Exists,
            1 => Aggregator::Min { values: compared },
            2 => Aggregator::Max { values: compared },
            3 => Aggregator::Fold(values::concatenate()),
            4 => Aggregator::Fold(values::first_two(row)),
            5 | 6 if row.last().is_some_and(|ty| ty.is_number()) => Aggregator::Sum,
            _ => Aggregator::Count,
        };
        let domain = self.it.random.bool().then(|| self.helper_relation(key));
        let terms = self.terms(&[key, &aggregator.result_types(row)].concat());
        let group_by = GroupBy { rows, keys: key.len(), domain, aggregator, recursive: false };
        self.body.push(LiteralKind::GroupBy(group_by, terms));
    }

    fn grouped_relation(&mut self) -> RelationName {
        if self.it.random.bool() {
            return self.lower_relation();
        }
        let types: Vec<_> =
            (0..self.it.random.usize(1..4)).map(|_| self.it.column_type()).collect();
        self.helper_relation(&types)
    }

    /// A new internal relation over the lower levels, as frontends make them.
    fn helper_relation(&mut self, types: &[Type]) -> RelationName {
        let name = self.it.declare(types, Visibility::Internal);
        let features = self.it.features;
        if !self.it.one_in(5) {
            self.it.features = &[Feature::Negation];
        }
        for _ in 0..self.it.pick(&[1, 1, 2]) {
            add(self.it, name, false);
        }
        self.it.features = features;
        name
    }

    fn add_computation(&mut self, may_recurse: bool) {
        let ty = self.some_type();
        let integer = if ty.is_integer() { ty } else { Type::I32 };
        let literal = match self.it.random.u8(..6) {
            0 | 1 => LiteralKind::Condition(self.comparison(2)),
            2 => {
                let [low, high] =
                    [(); 2].map(|()| self.expr(integer, 1)).map(|it| wrap(it, integer));
                let inclusive = self.it.random.bool();
                LiteralKind::Range { var: self.target(integer), low, high, inclusive }
            }
            3 => {
                let (generator, inputs) = (values::characters(integer), vec![self.expr(ty, 1)]);
                let outputs = self.terms(generator.results());
                LiteralKind::Generate { generator, inputs, outputs }
            }
            _ => {
                let value = self.expr(ty, 2);
                let var = if self.it.one_in(8) { self.target(Type::Any) } else { self.target(ty) };
                LiteralKind::Bind(var, value)
            }
        };
        self.body.push(literal);
        // What was computed may become the key of a join.
        if self.it.one_in(3) {
            self.add_atom(may_recurse);
        }
    }

    fn head_argument(&mut self, ty: Type) -> Expr {
        let ty = if ty == Type::Any && self.it.random.bool() { self.some_type() } else { ty };
        let depth = if self.it.uses(Feature::Expressions, 4) { 2 } else { 0 };
        self.expr(ty, depth)
    }

    fn comparison(&mut self, depth: u8) -> Expr {
        use BinaryOp::*;
        let ty = self.some_type();
        let op = self.it.pick(&[Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]);
        Expr::binary(op, self.expr(ty, depth - 1), self.expr(ty, depth - 1))
    }

    fn expr(&mut self, ty: Type, depth: u8) -> Expr {
        use BinaryOp::*;
        if depth == 0 || self.it.one_in(3) {
            let var = self.bound(ty).filter(|_| !self.it.one_in(8));
            return var.map_or_else(|| values::value(self.it.random, ty).into(), Expr::Var);
        }
        let [a, b] = [(); 2].map(|()| self.expr(ty, depth - 1));
        match ty {
            _ if self.it.one_in(6) => Expr::If(Box::new([self.comparison(depth), a, b])),
            Type::Bool if self.it.one_in(3) => Expr::unary(UnaryOp::Not, a),
            Type::Bool => Expr::binary(self.it.pick(&[And, Or, Xor]), a, b),
            Type::String => Expr::Call(values::reverse(), vec![a]),
            _ if ty.is_float() => wrap(Expr::binary(self.it.pick(&[Add, Subtract]), a, b), ty),
            _ if ty.is_signed() && self.it.one_in(8) => Expr::unary(UnaryOp::Negate, a),
            _ if ty.is_integer() => {
                let ops =
                    [Add, Add, Subtract, ExactAdd, ExactSubtract, Multiply, Divide, Remainder];
                wrap(Expr::binary(self.it.pick(&ops), a, b), ty)
            }
            _ => a,
        }
    }
}

/// Keeps a number small, so that every recursion and range ends soon.
fn wrap(number: Expr, ty: Type) -> Expr {
    Expr::binary(BinaryOp::Remainder, number, Value::parse(ty, "5").unwrap().into())
}
