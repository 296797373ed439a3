//! Writing the relations of a loop into the clauses that read them, down to the loop's group-bys.

use itertools::Itertools;

use super::MOST_CLAUSES;
use crate::lower::translate::Translator;
use crate::lower::{Clause, Goal, NodeId};
use crate::{BinaryOp, Expr, LiteralKind, RelationName, Term, Var};

/// A clause that reads nothing of its loop, apart from at most one group-by.
#[derive(Clone)]
pub(in crate::lower) struct Unfolding {
    /// Without the goal on that group-by.
    pub clause: Clause,
    pub source: Option<Goal>,
    /// How many rounds the loop takes to get from the source to the head.
    pub rounds: u32,
}

/// Clauses that together derive what `clause` does, which is in the loop of `relation`.
///
/// There are none if one would read two rows of the loop, or if the loop has a way round that passes no
/// group-by. Unfolding that would never end, so it stops when it has made too many.
pub(in crate::lower) fn unfold(
    translator: &mut Translator<'_>,
    clause: Clause,
    relation: RelationName,
) -> Option<Vec<Unfolding>> {
    let (mut done, mut open) = (Vec::new(), vec![(clause, 1)]);
    for _ in 0..4 * MOST_CLAUSES {
        let Some((mut clause, rounds)) = open.pop() else { return Some(done) };
        clause.inline_constants();
        clause.positive = clause.positive.into_iter().unique().collect();
        let looping =
            clause.positive.iter().positions(|it| translator.is_in_loop(it.node, relation));
        let source = looping.at_most_one().ok()?.map(|position| clause.positive.remove(position));
        match source {
            Some(Goal { node: NodeId::Derived(read), args }) if clause.is_short() => {
                for definition in translator.clauses(read, usize::MAX) {
                    open.push((clause.joined_with(definition, &args, translator), rounds + 1));
                }
            }
            Some(Goal { node: NodeId::Derived(_), .. }) => return None,
            source => done.push(Unfolding { clause, source, rounds }),
        }
    }
    None
}

impl Clause {
    /// This clause with the body of `definition` added, whose head must match `args`.
    fn joined_with(
        &self,
        mut definition: Self,
        args: &[Term],
        translator: &Translator<'_>,
    ) -> Self {
        let mut joined = self.clone();
        // Work and warnings are charged to the rule that does the most.
        let weight = |it: &Self| it.goals().count() + it.constraints.len();
        if translator.spans.contains_key(&definition.origin)
            && weight(&definition) > weight(self) + 1
        {
            joined.origin = definition.origin;
        }
        let offset = joined.variables.len() as u32;
        // From the last to the first, so that no variable is moved twice.
        for var in (0..definition.variables.len() as u32).rev() {
            definition.replace(Var(var), &Term::Var(Var(var + offset)));
        }
        joined.variables.append(&mut definition.variables);
        joined.positive.append(&mut definition.positive);
        joined.negative.append(&mut definition.negative);
        joined.constraints.append(&mut definition.constraints);
        for (inner, outer) in definition.head.iter().zip(args) {
            if let (Some(inner), Some(outer)) = (inner.to_expr(), outer.to_expr()) {
                let equal = Expr::binary(BinaryOp::Equal, inner, outer);
                joined.constraints.push(LiteralKind::Condition(equal));
            }
        }
        joined.turn_equalities_into_joins();
        joined
    }
}
