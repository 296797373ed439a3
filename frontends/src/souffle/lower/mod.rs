//! From checked rules in normal form to the engine's relations and rules.
//!
//! Most rules translate unit by unit. What the engine has no form for is built from its group-by:
//!
//! | File | Feature |
//! |---|---|
//! | `body`, `scope`, `expr` | conjunctions, patterns and expressions |
//! | `aggregate` | aggregates, with the guards that bring them their outer variables |
//! | `counter` | `autoinc()` |
//! | `equivalence` | `eqrel`, kept as a leader for each class |
//! | `best` | a subsumption that only keeps the least or greatest value for each key |
//! | `rounds` | `choice-domain`, any other subsumption, and `.limitsize` |

mod aggregate;
pub mod best;
mod body;
mod counter;
mod equivalence;
mod expr;
mod relations;
mod rounds;
mod scope;

use foldhash::{HashMap, HashSet};
use tidelog_engine::{
    self as engine, Function, GroupBy, Hazards, Literal, RelationName, Span, Term, Text, Type, Var,
    Visibility,
};

pub use self::counter::Counters;
pub use self::relations::{Features, lay_out};
use self::scope::Scope;
use super::kinds::Kinds;
use super::normal::{Rule, Unit, written_name};
use super::schema::Schema;
use super::strata::Strata;
use super::syntax::ast::Expr;
use crate::Diagnostic;
use crate::common::builder::{ProgramBuilder, atom, constant, exprs, group};
use crate::common::diagnostic::{Checked, Diagnostics};
use crate::common::hash::StableHash;
use crate::common::names::{self, Namer};

/// Where rules find the rows of a relation.
#[derive(Clone)]
pub enum Reading {
    Relation(RelationName),
    /// In the classes of an equivalence.
    Classes {
        /// Has each element with the one leader of its class.
        leaders: RelationName,
        /// What a recursion can read instead: two elements are equivalent if they have some label in common.
        labels: Option<GroupBy>,
    },
    /// In a group-by, whose columns are these of the relation.
    Layer(GroupBy, Vec<usize>),
}

/// Where rules put the rows of a relation.
#[derive(Clone)]
pub struct Pool {
    pub relation: RelationName,
    /// Its columns are these of the user's relation, with a flag where there is `None`.
    pub columns: Vec<Option<usize>>,
}

impl Pool {
    fn row(&self, row: &[engine::Expr], flag: bool) -> Vec<engine::Expr> {
        self.columns
            .iter()
            .map(|it| it.map_or_else(|| constant(flag), |column| row[column].clone()))
            .collect()
    }
}

/// How a relation is kept, if it is more than its rules and facts.
#[derive(Clone, Default)]
pub struct Layout {
    /// The relation that takes its stated facts.
    pub stated: Option<RelationName>,
    pool: Option<Pool>,
    /// For the rules of its own stratum, and for all others.
    inside: Option<Reading>,
    outside: Option<Reading>,
    /// What a subsumption compares, and where it marks the dominated rows.
    contest: Option<(Reading, Pool)>,
    /// For each `.limitsize` of its stratum, the count of rows and the limit.
    limits: Vec<(GroupBy, usize)>,
    /// A relation whose only row is its number of rows, if that can be known without listing them.
    pub size: Option<RelationName>,
    /// The column of which only the best value is kept in a recursion.
    best: Option<usize>,
}

impl Layout {
    /// The relation in which its subsumptions mark the dominated rows.
    pub fn marks(&self) -> Option<RelationName> {
        self.contest.as_ref().map(|(_, marks)| marks.relation)
    }

    /// Whether it is an equivalence that rules read without listing its pairs.
    pub fn has_classes(&self) -> bool {
        matches!(self.outside, Some(Reading::Classes { .. }))
    }
}

pub type Layouts = HashMap<Text, Layout>;

/// What the rules of one program share.
pub struct Lowering<'a> {
    pub out: ProgramBuilder<'a>,
    pub schema: &'a Schema,
    /// Whether every `ord` is only compared with another, so that the values can be compared in their place.
    pub compares_ordinals: bool,
    repeats: HashMap<u64, usize>,
    /// One for each type of result, since each must see all the values that it numbers.
    ordinals: HashMap<Type, Function>,
}

impl<'a> Lowering<'a> {
    pub fn new(out: ProgramBuilder<'a>, schema: &'a Schema, compares_ordinals: bool) -> Self {
        Self {
            out,
            schema,
            compares_ordinals,
            repeats: HashMap::default(),
            ordinals: HashMap::default(),
        }
    }

    /// A relation that has one row and no columns.
    fn unit(&mut self, span: Span) -> RelationName {
        let name = names::shared("souffle", "unit");
        if self.out.internal(name, &[], span) {
            self.out.rule(name, Vec::new(), Vec::new(), span);
        }
        name
    }

    fn start<'r>(
        &'r mut self,
        rule: &'r Rule,
        kinds: &'r Kinds,
        layouts: &'r Layouts,
        strata: Option<&'r Strata>,
    ) -> RuleLowering<'r, 'a> {
        let owner = rule.head.relation.text.as_str();
        let content = StableHash::default().text(owner).text(rule.text.map_or("", Text::as_str));
        let repeats = self.repeats.entry(content.finish()).and_modify(|it| *it += 1).or_default();
        // Most rules need no internal relation, and a program may have very many facts.
        let content = content.number(*repeats);
        let (vars, moving, namer) = Default::default();
        RuleLowering { program: self, rule, kinds, layouts, strata, content, namer, vars, moving }
    }

    /// Adds `rule`, or the fact that it amounts to.
    pub fn rule(
        &mut self,
        (rule, kinds): (&Rule, &Kinds),
        layouts: &Layouts,
        strata: &Strata,
        counters: &mut Counters,
        report: &mut Diagnostics,
    ) -> Checked {
        let (name, span, usual) = (rule.head.relation.text, rule.span, Layout::default());
        let (layout, mut it) =
            (layouts.get(&name).unwrap_or(&usual), self.start(rule, kinds, layouts, Some(strata)));
        it.moving = layout
            .best
            .and_then(|column| best::moving_vars(rule, column, None))
            .unwrap_or_default();
        let mut scope = Scope::default();
        let units = it.number_solutions(&mut scope, counters)?;
        it.units(&units, &mut scope)?;
        let row = rule.head.args.iter().map(|arg| it.value(arg)).collect::<Checked<Vec<_>>>()?;
        if rule.text.is_none() && scope.is_empty() {
            self.fact(layout.stated.unwrap_or(name.as_str().into()), &row, span, report);
            return Ok(());
        }
        let pool = match &layout.contest {
            Some((_, marks)) if rule.is_subsumption => {
                it.require_different_rows(&mut scope).map(|()| Some(marks))?
            }
            _ => layout.pool.as_ref(),
        };
        if scope.is_recursive() && !rule.is_subsumption {
            layout
                .limits
                .iter()
                .for_each(|(count, limit)| it.require_room(count, *limit, &mut scope));
        }
        match pool {
            Some(pool) => it.emit(pool.relation, pool.row(&row, true), &scope),
            None => it.emit(name.as_str().into(), row, &scope),
        }
        Ok(())
    }

    fn fact(
        &mut self,
        relation: RelationName,
        row: &[engine::Expr],
        span: Span,
        report: &mut Diagnostics,
    ) {
        let mut hazards = Hazards::default();
        let unbound = |_| unreachable!("a fact has no variables");
        let row: Option<Vec<_>> =
            row.iter().map(|it| it.evaluate(&unbound, &mut hazards)).collect();
        hazards.iter().for_each(|hazard| report.add(Diagnostic::hazard(hazard, "fact", span)));
        hazards.passed().into_iter().for_each(|limit| report.add(Diagnostic::gave_up(limit, span)));
        row.into_iter().for_each(|row| self.out.fact(relation, row, span));
    }

    /// The value of each argument of the head of `rule`, or `None` for a `_`.
    pub fn pattern(&mut self, rule: &Rule, kinds: &Kinds) -> Checked<Vec<Option<engine::Value>>> {
        let layouts = Layouts::default();
        let mut it = self.start(rule, kinds, &layouts, None);
        let value = |arg: &Expr| match it.constant(arg)? {
            None if !arg.is_wildcard() => {
                Err(Diagnostic::error("expected a value or `_`").at(arg.span).into())
            }
            value => Ok(value),
        };
        rule.head.args.iter().map(value).collect()
    }

    /// Adds a relation that has the heads of `rules`, whose own relation is only a label.
    pub fn query(
        &mut self,
        rules: &[(Rule, Kinds)],
        layouts: &Layouts,
        name: RelationName,
    ) -> Checked {
        for (rule, kinds) in rules {
            let (mut it, mut scope) = (self.start(rule, kinds, layouts, None), Scope::default());
            it.units(&Vec::from_iter(&rule.body), &mut scope)?;
            let vars = Vec::from_iter(
                rule.head.args.iter().filter_map(Expr::var).map(|name| it.var(name)),
            );
            it.emit(name, exprs(&vars), &scope);
            let columns = self.out.columns(&vars);
            if self.out.program.relations.get(&name).is_some_and(|it| it.columns != columns) {
                return Err(Diagnostic::error(
                    "the alternatives of this query give values of different kinds",
                )
                .at(rule.span)
                .into());
            }
            self.out.declare(name, columns, Visibility::Internal, rule.span);
        }
        Ok(())
    }
}

/// The state of lowering one rule.
struct RuleLowering<'r, 'a> {
    program: &'r mut Lowering<'a>,
    rule: &'r Rule,
    kinds: &'r Kinds,
    layouts: &'r Layouts,
    /// A query has none, since nothing depends on it.
    strata: Option<&'r Strata>,
    content: StableHash,
    namer: Option<Namer>,
    vars: HashMap<Text, Var>,
    /// The variables that carry the value of a recursive `min` or `max`.
    moving: HashSet<Text>,
}

impl RuleLowering<'_, '_> {
    fn var(&mut self, name: Text) -> Var {
        let ty = self.program.schema.types.column(self.kinds.of_var(name));
        *self.vars.entry(name).or_insert_with(|| {
            self.program.out.variables.add(written_name(name).map(str::to_owned), ty)
        })
    }

    fn type_of(&self, expr: &Expr) -> Type {
        self.program.schema.types.column(self.kinds.of(expr))
    }

    /// Declares an internal relation of this rule, with columns for `vars`.
    fn internal(&mut self, role: &'static str, vars: &[Var]) -> RelationName {
        let (out, owner) = (&mut self.program.out, self.rule.head.relation.text.as_str());
        let name =
            self.namer.get_or_insert_with(|| out.prefixes.namer(owner, self.content)).name(role);
        out.table(name, vars.to_vec(), self.rule.span).name
    }

    fn emit(&mut self, relation: RelationName, row: Vec<engine::Expr>, scope: &Scope) {
        scope
            .bodies()
            .for_each(|body| self.program.out.rule(relation, row.clone(), body, self.rule.span));
    }

    fn is_in_own_stratum(&self, relation: Text) -> bool {
        self.strata.is_some_and(|it| it.together(relation, self.rule.head.relation.text))
    }

    fn reading(&self, relation: Text) -> Reading {
        let reading =
            self.layouts.get(&relation).and_then(|it| match self.is_in_own_stratum(relation) {
                true if self.rule.is_subsumption => it.contest.as_ref().map(|it| &it.0),
                true => it.inside.as_ref(),
                false => it.outside.as_ref(),
            });
        reading.cloned().unwrap_or(Reading::Relation(relation.as_str().into()))
    }
}

impl Reading {
    /// The literal that matches `args`. For classes, those are an element and a label.
    fn literal(&self, args: Vec<Term>, span: Span) -> Literal {
        match self {
            Self::Relation(name) | Self::Classes { leaders: name, labels: None } => {
                atom(*name, args, span)
            }
            Self::Classes { labels: Some(labels), .. } => group(labels.clone(), args, span),
            Self::Layer(group_by, order) => {
                group(group_by.clone(), order.iter().map(|&it| args[it].clone()).collect(), span)
            }
        }
    }
}

/// Whether every `ord` of `rule` is a whole side of a comparison with another.
pub fn only_compares_ordinals(rule: &Rule, kinds: &Kinds) -> bool {
    let (mut all, mut compared) = (0, 0);
    let mut count = |it: &Expr| all += usize::from(expr::ordinal_operand(it, kinds).is_some());
    rule.head.args.iter().for_each(|it| it.walk(&mut count));
    for unit in &rule.body {
        unit.walk_exprs(&mut count);
        unit.walk(false, &mut |unit, _| {
            if let Unit::Compare { sides, .. } = unit {
                compared += 2 * usize::from(expr::ordinal_operands(sides, kinds).is_some());
            }
        });
    }
    all == compared
}
