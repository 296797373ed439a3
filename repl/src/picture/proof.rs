//! A proof as a picture.

use std::collections::{HashMap, VecDeque};

use super::{Flow, NodeId, Picture, Role};
use crate::{Basis, Proof};

const MOST_RULES_LISTED: usize = 20;

impl Proof {
    /// The conclusion at the top, and an arrow to each claim from its premises. A row that is used twice has one
    /// box. Of a large proof it shows the top, so [fold](Self::folded) a deep one first.
    pub fn picture(&self) -> Picture {
        let mut picture = Picture::new(&format!("why {}", self.claim), Flow::Up);
        let is_row = |step: &Self| {
            !matches!(step.basis, Basis::Aggregate(_) | Basis::GroupRow | Basis::Condition)
                && step.claim != "…"
        };
        // The step that tells most about each claim.
        let mut proofs: HashMap<&str, &Self> = HashMap::new();
        for step in self.steps().filter(|it| !matches!(it.basis, Basis::Repeated | Basis::Elided)) {
            proofs.entry(&step.claim).or_insert(step);
        }
        let mut boxes: HashMap<&str, NodeId> = HashMap::new();
        let mut waiting: VecDeque<(&Self, Option<NodeId>)> = [(self, None)].into();
        let mut shown = 0;
        while picture.has_room_for(1, 1)
            && let Some((step, conclusion)) = waiting.pop_front()
        {
            shown += 1;
            let node = match boxes.get(step.claim.as_str()).filter(|_| is_row(step)) {
                Some(&node) => node,
                None => {
                    let step = if is_row(step) {
                        proofs.get(step.claim.as_str()).unwrap_or(&step)
                    } else {
                        step
                    };
                    let node =
                        picture.add(&step.heading(), step.remark().as_deref(), role(&step.basis));
                    boxes.insert(&step.claim, node);
                    waiting.extend(step.premises.iter().map(|it| (it, Some(node))));
                    node
                }
            };
            if let Some(conclusion) = conclusion {
                let is_after_chain = picture.nodes[conclusion.0].role == Role::Folded;
                picture.connect(node, conclusion).is_dashed = is_after_chain;
            }
        }
        let mut legend = self.legend();
        legend.by_ref().take(MOST_RULES_LISTED).for_each(|line| picture.caption(&line));
        legend.next().inspect(|_| picture.caption("… and more rules"));
        if !waiting.is_empty() {
            picture.note_cut(shown, self.steps().count().max(shown + waiting.len()), "steps");
        }
        picture
    }
}

fn role(basis: &Basis) -> Role {
    match basis {
        Basis::Stated => Role::Stated,
        Basis::Rule(_) | Basis::Outlived => Role::Derived,
        Basis::Chain { .. } | Basis::Elided | Basis::Repeated => Role::Folded,
        Basis::Absent | Basis::Condition | Basis::Aggregate(_) | Basis::GroupRow => Role::Plain,
    }
}
