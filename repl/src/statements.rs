//! Tagged statements, which are the facts of a relation beside the one whose rows they state.

use tidelog_engine::{
    ChoiceKey, Column, Dataset, FactFile, LeadingTag, Relation, RelationName, Span, Statement,
    Table, Type, Value, Visibility,
};
use tidelog_frontends::{Compiled, Diagnostic, Language, Source, Sources};
use tidelog_probability::{Provenance, uncertain_relations};
use xxhash_rust::xxh3::xxh3_64;

use crate::session::spell_row;
use crate::{Error, Result};

/// The key of the statements that come from `origin`, each of which is a choice of its own. Saved files hold it.
fn key_of(origin: &str) -> ChoiceKey {
    ChoiceKey::lone(xxh3_64(origin.as_bytes()))
}

/// The key of a statement that an edit has put in the place of none or several.
pub(crate) fn key_of_edits() -> ChoiceKey {
    key_of("edit")
}

/// The key of the statements of `file`.
pub(crate) fn key_of_file(file: &FactFile) -> ChoiceKey {
    key_of(&format!("file {}", file.path.display()))
}

/// A `fact` of the relation `name` as it is typed, which for a statement is as its row after its tag.
pub(crate) fn spell_fact(name: RelationName, fact: &[Value]) -> String {
    match name.stating().and_then(|it| Some((it, Statement::from_values(fact.to_vec())?))) {
        Some((relation, it)) => format!("{}::{}", it.tag, spell_row(relation, &it.row)),
        None => spell_row(name, fact),
    }
}

/// What is read from `file` for a relation with these `columns`. A tag that is kept comes first.
pub(crate) fn columns_in(file: &FactFile, columns: &[Column]) -> Vec<Column> {
    let tag = (file.leading_tag == LeadingTag::Kept).then(|| Type::F64.into());
    tag.into_iter().chain(columns.iter().cloned()).collect()
}

/// The statements that the `rows` of `file` make for a relation with these `columns`, if they start with tags.
/// Otherwise, the rows.
pub(crate) fn of_file(file: &FactFile, columns: &[Column], rows: Dataset) -> Result<Dataset> {
    if file.leading_tag != LeadingTag::Kept {
        return Ok(rows);
    }
    let rows = rows.gather().map_err(Error::unplaced)?;
    let tagged = rows.rows().filter_map(|mut row| row.remove(0).as_f64().map(|tag| (row, tag)));
    let stated =
        Relation { columns: columns.to_vec(), visibility: Visibility::Shown, span: file.span };
    let mut statements = Table::new(stated.statements().types());
    for statement in Statement::all_of(key_of_file(file), tagged) {
        statements.push(&statement.into_values()).expect("a statement has the columns of its row");
    }
    Ok(statements.into())
}

/// The types of a row, given those of its statements.
pub(crate) fn row_types(types: &[Type]) -> &[Type] {
    let bare =
        Relation { columns: Vec::new(), visibility: Visibility::Shown, span: Span::default() };
    &types[..types.len().saturating_sub(bare.statements().columns.len())]
}

/// Gives `relation` a place for its statements, unless it has one.
pub(crate) fn declare(compiled: &mut Compiled, relation: RelationName) {
    if let Some(declared) = compiled.program.relations.get(&relation).map(Relation::statements) {
        compiled.declare_unwritten(relation.statements(), declared);
    }
}

/// Only Scallop's rules say what they mean for rows that may not hold.
pub(crate) fn refuse_foreign_readers(
    compiled: &Compiled,
    provenance: Provenance,
    sources: &Sources,
) -> Result<()> {
    if provenance == Provenance::Unit || sources.are_all_in(Language::Scallop) {
        return Ok(());
    }
    let (program, annotations) = (&compiled.program, &compiled.annotations);
    let is_foreign =
        |span: &Span| sources.get(span.source).map(Source::language) != Some(Language::Scallop);
    for relation in uncertain_relations(program, provenance) {
        let rules = program.rules.reading(relation).chain(
            program.rules.of(relation).filter(|_| annotations.stated_in.contains_key(&relation)),
        );
        let written =
            annotations.outputs.iter().filter(|it| it.relation == relation).map(|it| it.span);
        if let Some(span) = rules.map(|it| it.span).chain(written).find(is_foreign)
            && !relation.as_str().contains('#')
        {
            let error = Diagnostic::error(format!(
                "`{relation}` is uncertain, so only Scallop's rules and queries can read it"
            ));
            return Err(Error::input(vec![error.at(span)], sources));
        }
    }
    Ok(())
}
