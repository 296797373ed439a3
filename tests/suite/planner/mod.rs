//! The planner's promises, in rows touched and never in seconds.

mod bands;
mod components;
mod demand;
mod listing;
mod orders;
mod paths;
mod revision;
mod shortcuts;

use std::sync::Arc;

use tidelog_engine::{
    Detail, Error, Facts, JoinOrder, Options, Program, RelationName, Session, Step, Table, Value,
    into_datasets,
};
use tidelog_frontends::{FileLoader, Language, Source, Sources};
use tidelog_tests::reference::{self, Database, Rows};

/// The relation that every program here is asked for.
const RESULT: &str = "q";

pub fn compile(text: &str) -> Arc<Program> {
    compile_in(Language::Scallop, text)
}

fn compile_in(language: Language, text: &str) -> Arc<Program> {
    let mut sources = Sources::default();
    let unit = sources.add(Source::named("<test>", language, text));
    match tidelog_frontends::compile(&mut sources, &[unit], &[], &mut FileLoader) {
        Ok(compiled) => compiled.program,
        Err(errors) => panic!("{}", errors[0].render(&sources, false)),
    }
}

/// A relation of `i32` columns, with a row for each number below `count`.
fn relation<const N: usize>(
    name: &str,
    count: i32,
    row: impl FnMut(i32) -> [i32; N],
) -> (RelationName, Rows) {
    (name.into(), (0..count).map(row).map(|row| row.map(Value::I32).to_vec()).collect())
}

fn packed(program: &Program, data: &Database) -> Facts {
    let table = |(&name, rows): (&RelationName, &Rows)| {
        let mut table = Table::new(program.relations[&name].types());
        rows.iter().for_each(|row| table.push(row).unwrap());
        (name, table)
    };
    data.iter().map(table).collect()
}

fn options(workers: usize, join_order: JoinOrder) -> Options {
    Options { workers: workers.try_into().unwrap(), join_order, ..Options::default() }
}

/// Options that cancel whatever touches more than so many `rows`.
fn within(rows: u64, join_order: JoinOrder) -> Options {
    let options = options(2, join_order);
    options.monitor.cancel_after(rows);
    options
}

fn batch(program: &Program, data: &Database, options: &Options) -> Result<Rows, Error> {
    let (facts, wanted) = (into_datasets(packed(program, data)), [(RESULT.into(), Detail::Rows)]);
    let found = tidelog_engine::evaluate(program, facts, &wanted, options)?;
    Ok(found.rows[&RESULT.into()].rows().collect())
}

fn stock(program: &Program, data: &Database) -> Rows {
    let (facts, wanted) = (into_datasets(packed(program, data)), [(RESULT.into(), Detail::Rows)]);
    let found = tidelog_stock::evaluate(program, facts, &wanted, &options(1, JoinOrder::Planned));
    found.unwrap().rows[&RESULT.into()].rows().collect()
}

fn naive(program: &Program, data: &Database) -> Rows {
    reference::evaluate(program, data).expect("the data is small").remove(&RESULT.into()).unwrap()
}

/// A session, and what is stated in it.
struct Live {
    session: Session,
    data: Database,
}

impl Live {
    /// With the rules and `data` given in one step.
    fn start(program: &Arc<Program>, data: &Database, options: &Options) -> Result<Self, Error> {
        let (mut session, insert) = (Session::new(options)?, packed(program, data));
        session.apply(Step { program: Some(Arc::clone(program)), insert, ..Step::default() })?;
        Ok(Self { session, data: data.clone() })
    }

    /// With the rules first, and then one relation after another.
    fn start_with_rules<'a>(
        program: &Arc<Program>,
        data: impl IntoIterator<Item = (&'a RelationName, &'a Rows)>,
        options: &Options,
    ) -> Result<Self, Error> {
        let mut live = Self::start(program, &Database::new(), options)?;
        data.into_iter().try_for_each(|(&name, rows)| live.edit(name, &Rows::new(), rows))?;
        Ok(live)
    }

    fn edit(&mut self, name: RelationName, retract: &Rows, insert: &Rows) -> Result<(), Error> {
        let [gone, new] = [retract, insert]
            .map(|it| packed(self.session.program(), &[(name, it.clone())].into()));
        self.session.apply(Step { retract: gone, insert: new, ..Step::default() })?;
        let stated = self.data.entry(name).or_default();
        retract.iter().for_each(|row| _ = stated.remove(row));
        stated.extend(insert.iter().cloned());
        Ok(())
    }

    fn result(&self) -> Rows {
        self.session.rows(RESULT.into(), &[]).unwrap().rows().collect()
    }
}
