//! Many rows for one relation, packed as they are added.

use tidelog_engine::{self as engine, Dataset, RelationName, Table, Type, Value};
use tidelog_frontends::Diagnostic;

use crate::definition::misfit;
use crate::session::convert;
use crate::{Error, Program, Relation, Result, outputs};

/// Rows for one relation, to be stated or retracted in one go. That is many times faster than an edit for each.
///
/// ```
/// use tidelog::{Facts, Language, Options, Program};
///
/// let program = Program::from_text(Language::Scallop, "type n(u8)  rel total = sum(x: n(x))")?;
/// let mut numbers = Facts::new(program.relation("n")?);
/// (1..=10).try_for_each(|number| numbers.push(&[number.into()]))?;
/// let report = program.with_facts(numbers)?.run(&["total"], &Options::default())?;
/// assert_eq!(report.results[0].to_string(), "total: {(55)}");
/// # Ok::<(), tidelog::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Facts {
    relation: Relation,
    table: Table,
}

impl Facts {
    /// No rows yet.
    pub fn new(relation: Relation) -> Self {
        Self { table: Table::new(relation.columns.iter().map(|column| column.ty)), relation }
    }

    /// Their heading.
    pub fn relation(&self) -> &Relation {
        &self.relation
    }

    /// Adds a row. A number is converted to its column's type if it keeps its value.
    pub fn push(&mut self, row: &[Value]) -> Result<()> {
        if row.iter().all(is_normal) && self.table.push(row).is_ok() {
            return Ok(());
        }
        let fitted = convert::row(row, self.table.types());
        fitted.and_then(|it| self.table.push(&it).ok()).ok_or_else(|| misfit(row, &self.relation))
    }

    /// The rows in the order in which they were added, with any repeats.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Vec<Value>> + '_ {
        self.table.rows()
    }

    /// The relation of `program` that they are for, and the rows.
    pub(crate) fn into_table(self, program: &engine::Program) -> Result<(RelationName, Table)> {
        let name = outputs::relation(program, &self.relation.name)?;
        check_types(self.table.types(), name, program)?;
        Ok((name, self.table))
    }
}

/// Whether `value` is neither NaN nor a negative zero, which no row holds.
fn is_normal(value: &Value) -> bool {
    let is_normal = |number: f64| !number.is_nan() && number.to_bits() != (-0.0f64).to_bits();
    match value {
        Value::F32(number) => is_normal(number.0.into()),
        Value::F64(number) => is_normal(number.0),
        _ => true,
    }
}

fn check_types(types: &[Type], name: RelationName, program: &engine::Program) -> Result<()> {
    let declared = &program.relations[&name];
    if declared.types().eq(types.iter().copied()) {
        return Ok(());
    }
    let schema = Relation::new(name.as_str(), declared);
    let message = format!("these facts were made for other columns than those of `{schema}`");
    Err(Error::plain(Diagnostic::error(message)))
}

impl Program {
    /// The name and columns of the relation `name`.
    pub fn relation(&self, name: &str) -> Result<Relation> {
        let program = &self.compiled.program;
        Ok(Relation::new(name, &program.relations[&outputs::relation(program, name)?]))
    }

    /// The same program, in which `facts` are stated too. To a session they are as if they had been inserted
    /// in its first step, in no particular order.
    pub fn with_facts(mut self, facts: Facts) -> Result<Self> {
        let (name, table) = facts.into_table(&self.compiled.program)?;
        let holder = self.compiled.annotations.stated_in.get(&name).copied().unwrap_or(name);
        self.given.push((holder, Dataset::from(table)));
        Ok(self)
    }

    /// Fails if a text that was added after some facts has changed their columns.
    pub(crate) fn check_given(&self) -> Result<()> {
        let program = &self.compiled.program;
        self.given.iter().try_for_each(|(name, rows)| check_types(rows.types(), *name, program))
    }
}
