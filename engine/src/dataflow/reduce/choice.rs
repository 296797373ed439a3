//! Choosing a member's reducer, from its definition and from whether its rows can be retracted.

use std::rc::Rc;

use super::distinct::Distinct;
use super::first_seen::{FirstSeen, SetOrSort};
use super::group::GroupBy;
use super::reducer::{Reducer, Repeats};
use super::{components, search};
use crate::dataflow::{Context, Store};
use crate::lower::{Clause, Definition, Stratum, cannot_repeat};
use crate::plan::{Member, Plan, Sink};
use crate::trace::{Records, Round};

/// For a member of a batch run whose rows cannot repeat.
struct Pass;

impl Reducer for Pass {
    fn accept(&mut self, _: Sink, _: Round, records: Records) -> Option<Records> {
        Some(records)
    }
}

pub(in crate::dataflow) fn reducer_for(
    definition: &Definition,
    stratum: &Stratum,
    plan: &Plan,
    member: Member,
    store: &Rc<Store>,
    context: &Rc<Context>,
) -> Box<dyn Reducer> {
    let repeats = |clauses: &[Clause]| {
        let is_once = !stratum.recursive && cannot_repeat(clauses) && !plan.scans_repeats(member);
        if is_once { Repeats::Never } else { Repeats::Possible }
    };
    match (definition, store.primary()) {
        _ if definition.labels_components() => components::reducer(store, plan.mode),
        (Definition::Group(grouping), _) => {
            Box::new(GroupBy::new(grouping, repeats(&grouping.rows), store, plan.mode))
        }
        (Definition::Search(search), _) => search::reducer(search, store, plan.mode, context),
        (_, Some(counts)) => Box::new(Distinct::new(Rc::clone(counts))),
        (Definition::Union(clauses), None) if repeats(clauses) == Repeats::Never => Box::new(Pass),
        (_, None) if stratum.recursive => {
            Box::new(FirstSeen::new(store.schema.width(), store.lead()))
        }
        (_, None) => Box::new(SetOrSort::new(store.layout(plan.mode), store.lead())),
    }
}
