//! A plan in words.

use std::fmt::Write;

use super::{Member, Op, Plan, Sink};
use crate::lower::{Definition, Graph, NodeId};

/// The pipelines that feed `member`, which is the node `id`.
pub(crate) fn listing(graph: &Graph, id: NodeId, plan: &Plan, member: Member) -> String {
    let node = graph.node(id);
    let mut text = match &node.definition {
        Definition::Group(group) => {
            format!("{}: a group-by on {} key columns\n", node.label, group.keys)
        }
        _ => format!("{}:\n", node.label),
    };
    for entry in plan.entries_of(member) {
        // Every relation takes in its own stated facts, which is not worth saying.
        if !graph.spans.contains_key(&plan.clauses[plan.steps[entry.step].clause].1) {
            continue;
        }
        let mut steps = plan.steps[entry.step..].iter();
        let to_domain = steps.find_map(|step| match step.op {
            Op::Emit { sink, .. } => Some(matches!(sink, Sink::Domain(_))),
            _ => None,
        });
        let suffix = if to_domain == Some(true) { " as a group" } else { "" };
        let _ = writeln!(text, "  {}{suffix}", entry.description.join("\n    "));
    }
    text
}
