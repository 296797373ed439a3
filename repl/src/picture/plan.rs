//! A plan as a picture.
//!
//! The engine lists a plan in three levels of indentation: a node, the start of each of its pipelines, and that
//! pipeline's further steps.

use itertools::Itertools;

use super::{Flow, NodeId, Picture, Role};

/// What stands between a step and its figures.
const FIGURES: &str = "  estimated ";

/// Each pipeline of `listing` as a column of steps, which ends in the node that it gives rows to.
pub(crate) fn picture(name: &str, listing: &str) -> Picture {
    let mut picture = Picture::new(&format!("the plan of {name}"), Flow::Down);
    let mut lines = listing.lines().peekable();
    let (mut nodes, mut readers) = (Vec::<(&str, NodeId)>::new(), Vec::new());
    let mut shown = 0;
    while let Some(line) = lines.next() {
        if !line.starts_with(' ') {
            if !picture.has_room_for(1, 0) {
                break;
            }
            let (label, kind) = line.split_once(": ").unwrap_or((line.trim_end_matches(':'), ""));
            nodes.push((
                label,
                picture.add(label, Some(kind).filter(|it| !it.is_empty()), Role::Derived),
            ));
            shown += 1;
            continue;
        }
        let steps = [line]
            .into_iter()
            .chain(lines.peeking_take_while(|it| it.starts_with("   ")))
            .collect_vec();
        if !picture.has_room_for(steps.len(), steps.len()) {
            break;
        }
        shown += steps.len();
        let boxes = steps.iter().enumerate().map(|(position, line)| {
            let (step, figures) = line
                .rfind(FIGURES)
                .map_or((*line, None), |at| (&line[..at], Some(line[at..].trim())));
            let node = picture.add(
                step.trim(),
                figures,
                if position == 0 { Role::Stated } else { Role::Plain },
            );
            readers.push((step, node));
            node
        });
        let way = boxes.collect_vec().into_iter().chain(nodes.last().map(|it| it.1));
        way.tuple_windows().for_each(|(from, to)| _ = picture.connect(from, to));
    }
    // The planner's own nodes are read in brackets.
    for ((label, node), (step, reader)) in nodes.iter().cartesian_product(&readers) {
        if step.contains(&format!("[{label}]")) && picture.has_room_for(0, 1) {
            picture.connect(*node, *reader).is_dashed = true;
        }
    }
    picture.note_cut(shown, listing.lines().count(), "steps");
    picture
}
