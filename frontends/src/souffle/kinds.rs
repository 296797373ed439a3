//! Finding the kind of each expression of a rule, by unification.

use foldhash::HashMap;
use itertools::Itertools;
use tidelog_engine::{BinaryOp, Span, Text, Value};

use super::normal::{Grouping, Unit};
use super::schema::Schema;
use super::syntax::ast::{Aggregator, Atom, Expr, ExprKind, Operator};
use super::types::Kind;
use crate::Diagnostic;
use crate::common::diagnostic::{Checked, counted};

/// A set of the six sorts of kind, as bits.
#[derive(Clone, Copy, PartialEq)]
struct Sorts(u8);

const NUMBER: Sorts = Sorts(1);
const UNSIGNED: Sorts = Sorts(2);
const FLOAT: Sorts = Sorts(4);
const SYMBOL: Sorts = Sorts(8);
const RECORD: Sorts = Sorts(16);
const ALGEBRAIC: Sorts = Sorts(32);
const INTEGER: Sorts = Sorts(NUMBER.0 | UNSIGNED.0);
const SIGNED: Sorts = Sorts(NUMBER.0 | FLOAT.0);
const NUMERIC: Sorts = Sorts(INTEGER.0 | FLOAT.0);
const PRIMITIVE: Sorts = Sorts(NUMERIC.0 | SYMBOL.0);
const ANY: Sorts = Sorts(PRIMITIVE.0 | RECORD.0 | ALGEBRAIC.0);

/// Names a class of expressions that must have one kind.
type Slot = u32;

/// What is known of a class.
#[derive(Clone)]
struct Class {
    sorts: Sorts,
    /// The type of a record or an algebraic value.
    name: Option<Text>,
    /// The fields of a record term that has met no declared type yet.
    fields: Option<Vec<Slot>>,
}

/// The kinds of one rule's expressions and variables.
#[derive(Default)]
pub struct Kinds {
    by_slot: Vec<Kind>,
    vars: HashMap<Text, Slot>,
}

impl Kinds {
    pub fn of(&self, expr: &Expr) -> Kind {
        self.by_slot[expr.slot as usize]
    }

    pub fn of_var(&self, name: Text) -> Kind {
        self.vars.get(&name).map_or(Kind::Number, |&slot| self.by_slot[slot as usize])
    }
}

/// Numbers the expressions of a rule, and finds their kinds. A query has no `head`.
pub fn infer(head: Option<&mut Atom>, body: &mut [Unit], schema: &Schema) -> Checked<Kinds> {
    let mut inference = Inference {
        schema,
        parents: Vec::new(),
        classes: Vec::new(),
        vars: HashMap::default(),
        casts: Vec::new(),
    };
    // Atoms go first, so that a clash is shown where a value is misused, and not where it comes from.
    let (atoms, others): (Vec<_>, Vec<_>) =
        body.iter_mut().partition(|it| matches!(it, Unit::Atom(_)));
    atoms.into_iter().chain(others).try_for_each(|it| inference.unit(it))?;
    head.into_iter().try_for_each(|it| inference.atom(it))?;
    for (slot, kind, span) in std::mem::take(&mut inference.casts) {
        if inference.class(slot).sorts == ANY {
            inference.require(slot, kind, span)?;
        }
    }
    let by_slot =
        (0..inference.parents.len() as Slot).map(|slot| inference.class(slot).kind()).collect();
    let kinds = Kinds { by_slot, vars: inference.vars };
    Ok(kinds)
}

impl Class {
    fn open(sorts: Sorts) -> Self {
        Self { sorts, name: None, fields: None }
    }

    fn of(kind: Kind) -> Self {
        match kind {
            Kind::Number => Self::open(NUMBER),
            Kind::Unsigned => Self::open(UNSIGNED),
            Kind::Float => Self::open(FLOAT),
            Kind::Symbol => Self::open(SYMBOL),
            Kind::Record(name) => Self { name: Some(name), ..Self::open(RECORD) },
            Kind::Algebraic(name) => Self { name: Some(name), ..Self::open(ALGEBRAIC) },
        }
    }

    /// Each kind that it may have. The first is the one that it gets if nothing decides.
    fn kinds(&self) -> impl Iterator<Item = Kind> {
        let name = self.name.unwrap_or_else(|| Text::new("record"));
        let all = [
            Kind::Number,
            Kind::Unsigned,
            Kind::Float,
            Kind::Symbol,
            Kind::Record(name),
            Kind::Algebraic(name),
        ];
        all.into_iter().filter(|&it| Self::of(it).sorts.0 & self.sorts.0 != 0)
    }

    fn kind(&self) -> Kind {
        if self.sorts.0 & NUMBER.0 != 0 {
            Kind::Number
        } else {
            self.kinds().next().unwrap_or(Kind::Number)
        }
    }

    fn describe(&self) -> String {
        self.kinds().map(|it| format!("`{it}`")).join(" or ")
    }
}

struct Inference<'a> {
    schema: &'a Schema,
    parents: Vec<Slot>,
    /// Right only for the slots that are their own parents.
    classes: Vec<Class>,
    vars: HashMap<Text, Slot>,
    /// The operands of `as`, each with the kind that it takes if nothing else decides.
    casts: Vec<(Slot, Kind, Span)>,
}

impl Inference<'_> {
    fn add(&mut self, class: Class) -> Slot {
        self.parents.push(self.classes.len() as Slot);
        self.classes.push(class);
        self.classes.len() as Slot - 1
    }

    fn root(&mut self, mut slot: Slot) -> Slot {
        while self.parents[slot as usize] != slot {
            self.parents[slot as usize] = self.parents[self.parents[slot as usize] as usize];
            slot = self.parents[slot as usize];
        }
        slot
    }

    fn class(&mut self, slot: Slot) -> &Class {
        let root = self.root(slot);
        &self.classes[root as usize]
    }

    /// Makes what is `found` at `span` of one kind with what is `expected` there.
    fn unify(&mut self, found: Slot, expected: Slot, span: Span) -> Checked {
        let mut pairs = vec![(found, expected)];
        while let Some((found, expected)) = pairs.pop() {
            let [found, expected] = [found, expected].map(|it| self.root(it) as usize);
            let (own, other) = (self.classes[found].clone(), self.classes[expected].clone());
            let (sorts, name) = (Sorts(own.sorts.0 & other.sorts.0), own.name.or(other.name));
            if found == expected {
                continue;
            } else if sorts.0 == 0 || other.name.is_some_and(|it| Some(it) != name) {
                let error = Diagnostic::error(format!(
                    "expected {}, found {}",
                    other.describe(),
                    own.describe()
                ))
                .at(span);
                let converts = own.kind().is_primitive() && other.kind().is_primitive();
                return Err(if converts {
                    error.help(format!(
                        "nothing converts by itself; `{}(…)` does",
                        conversion(other.kind())
                    ))
                } else {
                    error
                }
                .into());
            }
            let declared = name
                .filter(|_| own.fields.is_some() || other.fields.is_some())
                .map(|it| self.schema.types.record(it));
            let declared = declared
                .map(|it| it.iter().map(|field| self.add(Class::of(field.1))).collect_vec());
            let lists = [own.fields, other.fields, declared].into_iter().flatten().collect_vec();
            for (given, wanted) in lists.iter().tuple_windows() {
                check_count(given.len(), wanted.len(), "field", span)?;
                pairs.extend(given.iter().copied().zip(wanted.iter().copied()));
            }
            self.parents[found] = expected as Slot;
            self.classes[expected] =
                Class { sorts, name, fields: lists.into_iter().next().filter(|_| name.is_none()) };
        }
        Ok(())
    }

    fn require(&mut self, slot: Slot, kind: Kind, span: Span) -> Checked {
        let expected = self.add(Class::of(kind));
        self.unify(slot, expected, span)
    }

    /// Gives all `exprs` one kind among `sorts`.
    fn alike<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e mut Expr>,
        sorts: Sorts,
    ) -> Checked<Slot> {
        let shared = self.add(Class::open(sorts));
        exprs.into_iter().try_for_each(|expr| {
            self.expr(expr).and_then(|slot| self.unify(slot, shared, expr.span))
        })?;
        Ok(shared)
    }

    fn each(&mut self, exprs: &mut [Expr], kinds: impl IntoIterator<Item = Kind>) -> Checked {
        exprs.iter_mut().zip(kinds).try_for_each(|(expr, kind)| {
            self.expr(expr).and_then(|slot| self.require(slot, kind, expr.span))
        })
    }

    fn atom(&mut self, atom: &mut Atom) -> Checked {
        let columns = &self.schema.relation_of(atom)?.columns;
        self.each(&mut atom.args, columns.iter().map(|it| it.1))
    }

    fn unit(&mut self, unit: &mut Unit) -> Checked {
        match unit {
            Unit::Atom(atom) | Unit::Absent(atom) => self.atom(atom),
            Unit::Compare { sides, kind: Some(kind), .. } => self.each(sides, [*kind; 2]),
            Unit::Compare { op: BinaryOp::Equal | BinaryOp::NotEqual, sides, .. } => {
                self.alike(sides, ANY).map(drop)
            }
            Unit::Compare { sides, .. } => self.alike(sides, PRIMITIVE).map(drop),
            Unit::Test { test, .. } => self.alike(test.operands_mut(), SYMBOL).map(drop),
            Unit::Range(var, args) => self.alike([var].into_iter().chain(args), NUMERIC).map(drop),
            Unit::Counter(var) => self.alike([var], NUMBER).map(drop),
            Unit::Aggregate(it) => {
                let Grouping { aggregator, result, target, bodies, .. } = &mut **it;
                bodies.iter_mut().flatten().try_for_each(|it| self.unit(it))?;
                let sorts = match aggregator {
                    Aggregator::Count => NUMBER,
                    Aggregator::Mean => FLOAT,
                    Aggregator::External => {
                        return [result]
                            .into_iter()
                            .chain(target)
                            .try_for_each(|it| self.expr(it).map(drop));
                    }
                    _ => NUMERIC,
                };
                self.alike([result].into_iter().chain(target), sorts).map(drop)
            }
        }
    }

    fn expr(&mut self, expr: &mut Expr) -> Checked<Slot> {
        let (schema, span) = (self.schema, expr.span);
        expr.slot = match &mut expr.kind {
            ExprKind::Var(name) => match self.vars.get(name) {
                Some(&slot) => slot,
                None => {
                    let slot = self.add(Class::open(ANY));
                    *self.vars.entry(*name).or_insert(slot)
                }
            },
            ExprKind::Wildcard | ExprKind::Aggregate(_) => self.add(Class::open(ANY)),
            ExprKind::Integer { is_unsigned, .. } => {
                self.add(Class::open(if *is_unsigned { UNSIGNED } else { NUMERIC }))
            }
            ExprKind::Float(_) => self.add(Class::open(FLOAT)),
            ExprKind::Symbol(_) => self.add(Class::open(SYMBOL)),
            ExprKind::Nil => self.add(Class::open(RECORD)),
            ExprKind::Record(fields) => {
                let fields = Some(fields.iter_mut().map(|it| self.expr(it)).try_collect()?);
                self.add(Class { fields, ..Class::open(RECORD) })
            }
            ExprKind::Branch(name, args) => {
                let (ty, fields) = schema
                    .types
                    .branch(name.text)
                    .map(|(ty, shape)| (ty, &shape.fields[..]))
                    .ok_or_else(|| schema.types.unknown_branch(*name))?;
                check_count(args.len(), fields.len(), "field", span)?;
                self.each(args, fields.iter().map(|it| it.1))?;
                self.add(Class::of(Kind::Algebraic(ty)))
            }
            ExprKind::External(name, args) => {
                let signature = schema.functor(*name)?;
                check_count(args.len(), signature.parameters.len(), "argument", span)?;
                self.each(args, signature.parameters.iter().copied())?;
                self.add(Class::of(signature.result))
            }
            ExprKind::Cast(inner, ty) => {
                let (kind, slot) = (schema.types.kind(*ty)?, self.expr(inner)?);
                match (kind, &inner.kind) {
                    (_, ExprKind::Integer { is_unsigned: false, .. }) => {
                        self.require(slot, kind, inner.span)?
                    }
                    (Kind::Number | Kind::Unsigned | Kind::Float, _) => {
                        self.casts.push((slot, kind, span))
                    }
                    _ => self.require(slot, kind, inner.span)?,
                }
                self.add(Class::of(kind))
            }
            ExprKind::Apply(operator, args) => self.apply(*operator, args)?,
        };
        Ok(expr.slot)
    }

    fn apply(&mut self, operator: Operator, args: &mut [Expr]) -> Checked<Slot> {
        use Operator::*;
        let (operands, result) = match operator {
            Add | Min | Max => (PRIMITIVE, None),
            Subtract | Multiply | Divide | Power | Range => (NUMERIC, None),
            Negate => (SIGNED, None),
            Remainder | Band | Bor | Bxor | Bnot | Bshl | Bshr | Bshru | Land | Lor | Lxor
            | Lnot => (INTEGER, None),
            Cat | Match | Contains => (SYMBOL, None),
            Strlen => (SYMBOL, Some(NUMBER)),
            ToString => (PRIMITIVE, Some(SYMBOL)),
            ToNumber => (PRIMITIVE, Some(NUMBER)),
            ToUnsigned => (PRIMITIVE, Some(UNSIGNED)),
            ToFloat => (PRIMITIVE, Some(FLOAT)),
            Ord | Autoinc => (ANY, Some(NUMBER)),
            RoundNumber => (ANY, Some(UNSIGNED)),
            Substr => {
                self.each(args, [Kind::Symbol, Kind::Number, Kind::Number])?;
                return Ok(args[0].slot);
            }
        };
        let operands = self.alike(args, operands)?;
        Ok(result.map_or(operands, |it| self.add(Class::open(it))))
    }
}

fn check_count(given: usize, wanted: usize, what: &str, span: Span) -> Checked {
    let error =
        || Diagnostic::error(format!("expected {}, found {given}", counted(wanted, what))).at(span);
    if given == wanted { Ok(()) } else { Err(error().into()) }
}

fn conversion(to: Kind) -> &'static str {
    match to {
        Kind::Number => "to_number",
        Kind::Unsigned => "to_unsigned",
        Kind::Float => "to_float",
        _ => "to_string",
    }
}

/// The value of a literal `expr` of this `kind`, or `None` if it is no literal.
pub fn literal(expr: &Expr, kind: Kind, schema: &Schema) -> Option<Checked<Value>> {
    let ty = schema.types.column(kind);
    let (value, written) = match &expr.kind {
        ExprKind::Symbol(text) => return Some(Ok(Value::String(*text))),
        ExprKind::Nil => return Some(Ok(super::types::nil())),
        ExprKind::Integer { value, .. } if ty.is_integer() => match Value::integer(ty, *value) {
            Some(value) => return Some(Ok(value)),
            None => (None, value.to_string()),
        },
        ExprKind::Integer { value, .. } => {
            (super::functions::read_float(&value.to_string(), ty).map(|it| it.0), value.to_string())
        }
        ExprKind::Float(text) => {
            (super::functions::read_float(text.as_str(), ty).map(|it| it.0), text.to_string())
        }
        _ => return None,
    };
    let message = || {
        format!(
            "{written} does not fit the kind `{kind}` in {} bits",
            schema.types.word_size.bits()
        )
    };
    Some(value.ok_or_else(|| Diagnostic::error(message()).at(expr.span).into()))
}
