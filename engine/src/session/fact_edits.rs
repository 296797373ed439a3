//! A step's changes of facts, on their way to the workers and back.

use foldhash::HashSet;
use itertools::{Itertools, chain};

use super::{ChangedRows, Step};
use crate::cluster::Partitioned;
use crate::lower::NodeKey;
use crate::worker::{FactEdit, StepSummary};
use crate::{Cluster, Dataset, Error, Program, RelationName, Table};

/// What process 0 keeps of a step's [`FactEdit`]s while the workers have them.
pub(super) struct FactEdits {
    /// The relation of each edit. On a cluster, also the dataset in which the workers leave the
    /// rows that it adds.
    edited: Vec<(RelationName, Option<Partitioned>)>,
    /// The partitioned datasets that the edits name, which must stay alive until the workers are
    /// done.
    shared: Vec<Dataset>,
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
            gone.extend(retract.remove(&relation).map(Dataset::from));
            gone.retain(|rows| program.check_columns(relation, rows.schema()).is_ok());
            let insert = Vec::from_iter(insert.remove(&relation).map(Dataset::from));
            chain(&load, &insert).try_for_each(|it| admit(program, listed, relation, it))?;
            let Some(schema) = chain!(&load, &gone, &insert).next().map(|it| it.schema().clone())
            else {
                continue;
            };

            let stays_partitioned = *reversible && load.iter().any(Dataset::is_partitioned);
            let added = cluster
                .filter(|_| stays_partitioned)
                .map(|it| Partitioned::new(it, schema.clone()));
            let rows = [load, gone, insert];
            edits.push(FactEdit {
                relation,
                key: NodeKey::stated(relation, &schema),
                schema,
                rows: rows.each_ref().map(|parts| parts.iter().map(Dataset::reference).collect()),
                keep_added_as: added.as_ref().map(|partitions| partitions.id),
            });
            kept.edited.push((relation, added));
            kept.shared.extend(rows.into_iter().flatten().filter(Dataset::is_partitioned));
        }
        Ok((kept, edits))
    }

    /// Has `inverse` take back what the `summaries` of a reversible step say that the edits did.
    pub fn invert(self, summaries: &mut [StepSummary], inverse: &mut Step) {
        for (position, (relation, partitions)) in self.edited.into_iter().enumerate() {
            let changes = gathered(summaries.iter_mut().map(|it| &mut it.facts[position].0));
            let Some(ChangedRows { added, removed }) = changes else { continue };
            inverse.retract.extend((!added.is_empty()).then_some((relation, added)));
            inverse.insert.extend((!removed.is_empty()).then_some((relation, removed)));
            if let (Some(mut partitions), len @ 1..) = (partitions, summaries[0].facts[position].1)
            {
                partitions.len = len;
                inverse.unload.insert(relation, vec![partitions.into()]);
            }
        }
    }
}

fn admit(
    program: &Program,
    listed: &HashSet<RelationName>,
    relation: RelationName,
    rows: &Dataset,
) -> Result<(), Error> {
    program.check_columns(relation, rows.schema())?;
    if rows.is_empty() || program.takes_facts(relation, listed) {
        return Ok(());
    }
    let reason = format!("`{relation}` is internal and the program lists no fact of it");
    Err(Error::Invalid { reason, span: None })
}

/// Takes the workers' `partitions` as one, if there are any.
pub(super) fn gathered<'a>(
    partitions: impl Iterator<Item = &'a mut ChangedRows>,
) -> Option<ChangedRows> {
    let take = |rows: &mut Table| Table {
        schema: rows.schema.clone(),
        words: std::mem::take(&mut rows.words),
    };
    let (added, removed): (Vec<_>, Vec<_>) =
        partitions.map(|it| (take(&mut it.added), take(&mut it.removed))).unzip();
    let schema = added.first()?.schema.clone();
    Some(ChangedRows {
        added: Table::sorted(&schema, added),
        removed: Table::sorted(&schema, removed),
    })
}
