//! A step's changes of facts, on their way to the workers and back.

use foldhash::HashSet;
use itertools::{Itertools, chain};

use super::{ChangedRows, Step};
use crate::cluster::Shares;
use crate::lower::NodeKey;
use crate::worker::{FactEdit, Report};
use crate::{Cluster, Error, Program, RelationName, Spread, Table};

/// What process 0 keeps of a step's [`FactEdit`]s while the workers have them.
pub(super) struct FactEdits {
    /// The relation of each, and the shares in which it leaves the rows that came, if it does.
    edited: Vec<(RelationName, Option<Shares>)>,
    /// The rows in shares that they name.
    shared: Vec<Spread>,
}

impl FactEdits {
    /// Takes the facts out of a `step`, after which `program` runs.
    pub fn take(
        step: &mut Step,
        program: &Program,
        listed: &HashSet<RelationName>,
        cluster: Option<&Cluster>,
    ) -> Result<(Self, Vec<FactEdit>), Error> {
        let Step { load, unload, retract, insert, reversible, .. } = step;
        let relations = chain!(load.keys(), unload.keys(), retract.keys(), insert.keys());
        let (mut kept, mut edits) = (Self { edited: Vec::new(), shared: Vec::new() }, Vec::new());
        for relation in relations.copied().unique().collect_vec() {
            let load = load.remove(&relation).unwrap_or_default();
            let mut gone = unload.remove(&relation).unwrap_or_default();
            gone.extend(retract.remove(&relation).map(Spread::from));
            gone.retain(|rows| program.check_columns(relation, rows.schema()).is_ok());
            let insert = Vec::from_iter(insert.remove(&relation).map(Spread::from));
            chain(&load, &insert).try_for_each(|it| admit(program, listed, relation, it))?;
            let Some(schema) = chain!(&load, &gone, &insert).next().map(|it| it.schema().clone())
            else {
                continue;
            };

            let stays_spread = *reversible && load.iter().any(Spread::is_shared);
            let added = cluster.filter(|_| stays_spread).map(|it| Shares::new(it, schema.clone()));
            let rows = [load, gone, insert];
            edits.push(FactEdit {
                key: NodeKey::stated(relation, &schema),
                schema,
                rows: rows.each_ref().map(|parts| parts.iter().map(Spread::part).collect()),
                shelve_added: added.as_ref().map(|shares| shares.id),
            });
            kept.edited.push((relation, added));
            kept.shared.extend(rows.into_iter().flatten().filter(Spread::is_shared));
        }
        Ok((kept, edits))
    }

    /// Has `inverse` take back what the `reports` of a reversible step say that the edits did.
    pub fn invert(self, reports: &mut [Report], inverse: &mut Step) {
        for (position, (relation, shares)) in self.edited.into_iter().enumerate() {
            let changes = gathered(reports.iter_mut().map(|it| &mut it.facts[position].0));
            let Some(ChangedRows { added, removed }) = changes else { continue };
            inverse.retract.extend((!added.is_empty()).then_some((relation, added)));
            inverse.insert.extend((!removed.is_empty()).then_some((relation, removed)));
            if let (Some(mut shares), len @ 1..) = (shares, reports[0].facts[position].1) {
                shares.len = len;
                inverse.unload.insert(relation, vec![shares.into()]);
            }
        }
    }
}

fn admit(
    program: &Program,
    listed: &HashSet<RelationName>,
    relation: RelationName,
    rows: &Spread,
) -> Result<(), Error> {
    program.check_columns(relation, rows.schema())?;
    if rows.is_empty() || program.takes_facts(relation, listed) {
        return Ok(());
    }
    let reason = format!("`{relation}` is internal and the program lists no fact of it");
    Err(Error::Invalid { reason, span: None })
}

/// Takes the workers' `shares` as one, if there are any.
pub(super) fn gathered<'a>(
    shares: impl Iterator<Item = &'a mut ChangedRows>,
) -> Option<ChangedRows> {
    let take = |rows: &mut Table| Table {
        schema: rows.schema.clone(),
        words: std::mem::take(&mut rows.words),
    };
    let (added, removed): (Vec<_>, Vec<_>) =
        shares.map(|it| (take(&mut it.added), take(&mut it.removed))).unzip();
    let schema = added.first()?.schema.clone();
    Some(ChangedRows {
        added: Table::sorted(&schema, added),
        removed: Table::sorted(&schema, removed),
    })
}
