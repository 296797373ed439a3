//! Finding a proof.

use foldhash::{HashMap, HashSet};
use itertools::Itertools;

use super::links::EarliestLinks;
use super::offers::WrittenRules;
use super::solve::{Solution, head_conditions, shared_vars};
use super::{GroupProof, Pattern, Premise, Proof, Reason};
use crate::check::Components;
use crate::lower::{NodeId, Role, group_goal};
use crate::trace::Round;
use crate::{
    Aggregator, Error, GroupBy, Literal, LiteralKind, RelationName, Rule, Session, Span, Term,
    Value, Var, Visibility,
};

/// How far a proof goes. Beyond that, derived rows are left for another question.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    /// The levels of rows of the user's relations that are looked into.
    pub depth: usize,
    /// How many derived rows are looked into, in all.
    pub rows: usize,
}

impl Default for Extent {
    fn default() -> Self {
        Self { depth: 100, rows: 1000 }
    }
}

/// The most rows that are tried for one premise.
const MAX_TIED_ROWS: usize = 1000;
/// One level of a proof needs far less stack than the first, and more is added in steps of the second.
const STACK_RESERVE: usize = 1 << 20;
const STACK_STEP: usize = 8 << 20;
/// The most rows of one group that are shown.
const MAX_GROUP_ROWS: usize = 10;
/// The most links of one path through a component that are shown.
const MAX_LINKS: usize = 20;

type Claim = (RelationName, Vec<Value>);
/// The round of the latest premise that is in the same loop, a rule, and its variables' values.
type Derivation<'a> = (Option<Round>, &'a Rule, Solution);
/// `None` means that every way found leads back to a row that is still being proved.
type Attempt<T> = Result<Option<T>, Error>;

pub(super) fn prove(
    session: &Session,
    rules: &WrittenRules<'_>,
    relation: RelationName,
    row: &[Value],
    extent: Extent,
) -> Attempt<Proof> {
    if session.matching(relation, &exactly(row))?.is_empty() {
        return Ok(None);
    }
    let mut prover = Prover::new(session, rules, extent);
    let is_selected = rules.offers_of(relation).is_some_and(|it| it.selection.is_some());
    let unproved = if is_selected { Reason::Outlived } else { Reason::Elided };
    let reason = prover.reason(relation, row)?.unwrap_or(unproved);
    Ok(Some(Proof { relation, row: row.to_vec(), reason }))
}

/// What each literal of `rule` rests on, in one solution of its body that has the `given` values.
pub(super) fn support_body(
    session: &Session,
    rules: &WrittenRules<'_>,
    rule: &Rule,
    given: &[(Var, Value)],
    extent: Extent,
) -> Attempt<Vec<Vec<Premise>>> {
    let mut solution = Solution(given.iter().cloned().collect());
    let open = shared_vars(rule).into_iter().filter(|it| !solution.0.contains_key(it));
    let open = open.collect_vec();
    if !open.is_empty() {
        let bound = given.iter().map(|(var, value)| LiteralKind::Bind(*var, value.clone().into()));
        let body = bound.chain(rule.body.iter().map(|it| it.kind.clone()));
        let Some(found) = session.solve(rule, body, &open)?.next() else { return Ok(None) };
        solution.0.extend(found.0);
    }
    let mut prover = Prover::new(session, rules, extent);
    let support = |literal: &Literal| {
        prover.premises(&Rule { body: vec![literal.clone()], ..rule.clone() }, &solution)
    };
    rule.body.iter().map(support).collect()
}

fn exactly(row: &[Value]) -> Vec<Option<Value>> {
    row.iter().cloned().map(Some).collect()
}

struct Prover<'a> {
    session: &'a Session,
    rules: &'a WrittenRules<'a>,
    /// The stratum of each recursive node.
    loops: HashMap<NodeId, usize>,
    /// Those of the program, if it has a search.
    components: Option<Components>,
    /// For each search of which a row is being proved, the depth that its premises must stay below, if any.
    ceilings: HashMap<NodeId, Option<Round>>,
    /// By the relation that holds them.
    links: HashMap<RelationName, EarliestLinks>,
    /// The rows that are being proved, from the root down.
    path: Vec<Claim>,
    /// The derived rows whose proofs stand in the tree so far.
    proved: Vec<Claim>,
    /// What is left of the extent at the end of the path.
    left: Extent,
}

impl<'a> Prover<'a> {
    fn new(session: &'a Session, rules: &'a WrittenRules<'a>, left: Extent) -> Self {
        let strata = session.graph().strata.iter().enumerate().filter(|(_, it)| it.recursive);
        let loops = strata
            .flat_map(|(position, it)| it.members.iter().map(move |&id| (id, position)))
            .collect();
        let components =
            (!session.graph().searched.is_empty()).then(|| Components::of(&session.program));
        let (ceilings, links, path, proved) = Default::default();
        Self { session, rules, loops, components, ceilings, links, path, proved, left }
    }

    fn reason(&mut self, relation: RelationName, row: &[Value]) -> Attempt<Reason> {
        let (session, claim, pattern) = (self.session, (relation, row.to_vec()), exactly(row));
        let offers = self.rules.offers_of(relation);
        if session.rules_of(relation).next().is_none()
            || !session.stated(offers.map_or(relation, |it| it.stated), &pattern)?.is_empty()
        {
            return Ok(Some(Reason::Stated));
        }
        if self.path.contains(&claim) {
            return Ok(None);
        }
        if self.proved.contains(&claim) {
            return Ok(Some(Reason::Repeated));
        }
        let levels = usize::from(!self.is_internal(relation));
        if self.left.depth < levels || self.left.rows == 0 {
            return Ok(Some(Reason::Elided));
        }

        self.left = Extent { depth: self.left.depth - levels, rows: self.left.rows - 1 };
        self.path.push(claim.clone());
        let reason =
            stacker::maybe_grow(STACK_RESERVE, STACK_STEP, || self.derived(relation, &pattern))?;
        self.path.pop();
        self.left.depth += levels;
        if reason.is_some() && !self.is_internal(relation) {
            self.proved.push(claim);
        }
        Ok(reason)
    }

    fn derived(&mut self, relation: RelationName, row: &Pattern) -> Attempt<Reason> {
        if let Some(offers) = self.rules.offers_of(relation) {
            let derivations = self.derivations(offers.pool, &offers.offering(row))?;
            if derivations.is_empty() && offers.selection.is_some() {
                return Ok(Some(Reason::Outlived));
            }
            let reason = self.first_sound(derivations)?;
            if reason.is_some() || offers.selection.is_some() {
                return Ok(reason);
            }
        }
        self.first_sound(self.derivations(relation, row)?)
    }

    /// The first of the `derivations` that does not lead back to a row which is being proved.
    fn first_sound(&mut self, derivations: Vec<Derivation<'_>>) -> Attempt<Reason> {
        for (_, rule, solution) in derivations {
            let proved_before = self.proved.len();
            if let Some(premises) = self.premises(rule, &solution)? {
                return Ok(Some(Reason::Derived { rule: rule.span, premises }));
            }
            self.proved.truncate(proved_before);
        }
        Ok(None)
    }

    fn is_internal(&self, relation: RelationName) -> bool {
        self.session.program.relations[&relation].visibility == Visibility::Internal
    }

    fn premises(&mut self, rule: &Rule, solution: &Solution) -> Attempt<Vec<Premise>> {
        let mut premises = Vec::new();
        for (position, Literal { kind, span }) in rule.body.iter().enumerate() {
            let found = match kind {
                LiteralKind::Atom(atom) => {
                    self.support(atom.relation, &solution.pattern(&atom.args))?
                }
                LiteralKind::Not(atom) => {
                    let pattern = solution.pattern(&atom.args);
                    Some(vec![Premise::Absent { relation: atom.relation, pattern, span: *span }])
                }
                LiteralKind::GroupBy(group_by, output)
                    if group_by.aggregator == Aggregator::Components =>
                {
                    self.label_premises(group_by, output, (rule, position), solution)?
                }
                LiteralKind::GroupBy(group_by, output) => {
                    self.group_premises(group_by, &solution.pattern(output), *span)?
                }
                _ => {
                    let text = solution.spell(rule, |speller| speller.literal(kind));
                    Some(vec![Premise::Condition { text, span: *span }])
                }
            };
            let Some(found) = found else { return Ok(None) };
            premises.extend(found);
        }
        Ok(Some(premises))
    }

    /// What shows that `relation` has a matching row.
    fn support(&mut self, relation: RelationName, pattern: &Pattern) -> Attempt<Vec<Premise>> {
        let rows: Vec<Vec<Value>> =
            match (pattern.iter().cloned().collect(), self.session.running_node(relation)) {
                (Some(row), _) => vec![row],
                (None, Some(id)) if self.loops.contains_key(&id) => {
                    let earliest = self.session.earliest(id, &[pattern.to_vec()])?.remove(0);
                    earliest.into_iter().map(|(_, row)| row).collect()
                }
                // Of the rows that tie for a best value, some may rest on the row that is being proved.
                (None, _) if self.search_of(relation).is_some() => {
                    let mut rows = self.session.stated(relation, pattern)?;
                    rows.append(self.session.matching(relation, pattern)?);
                    rows.rows().take(MAX_TIED_ROWS).collect()
                }
                (None, _) => self.session.matching(relation, pattern)?.rows().take(1).collect(),
            };
        for row in rows {
            let Some(reason) = self.reason(relation, &row)? else { continue };
            return Ok(Some(match reason {
                Reason::Stated if self.is_internal(relation) => Vec::new(),
                Reason::Derived { premises, .. } if self.is_internal(relation) => premises,
                reason => vec![Premise::Holds(Proof { relation, row, reason })],
            }));
        }
        Ok(None)
    }

    /// The search that stands in for the loop of `relation`, if one does.
    fn search_of(&self, relation: RelationName) -> Option<NodeId> {
        let components = self.components.as_ref()?;
        let mut groups = self.session.graph().searched.values();
        let group = groups.find(|it| components.together(it.rows, relation))?;
        (!matches!(group.role, Role::Filtered)).then(|| group.search())
    }

    /// A group-by that selects a relation's rows is shown as that relation.
    fn group_premises(
        &mut self,
        group_by: &GroupBy,
        output: &Pattern,
        span: Span,
    ) -> Attempt<Vec<Premise>> {
        if self.rules.selected(group_by, output).is_none() {
            return Ok(self.group(group_by, output, span)?.map(|it| vec![Premise::Group(it)]));
        }
        let earliest = self.group_result(group_by, output)?;
        match earliest.and_then(|row| self.rules.selected(group_by, &row)) {
            Some((relation, row)) => self.support(relation, &exactly(&row)),
            None => Ok(None),
        }
    }

    fn group(&mut self, group_by: &GroupBy, output: &Pattern, span: Span) -> Attempt<GroupProof> {
        let (id, columns) = group_goal(group_by, output.to_vec());
        let keeps_ties = matches!(
            group_by.aggregator,
            Aggregator::Min { values: 1 } | Aggregator::Max { values: 1 }
        );
        let group = self
            .session
            .graph()
            .searched
            .get(&id)
            .filter(|it| matches!(it.role, Role::Regrouped(_)));
        let Some(group) = group.filter(|_| keeps_ties && output.iter().all(Option::is_some)) else {
            return self.group_rows(group_by, output, span);
        };
        // The user may ask about any of a key's tied rows. As a premise, any of them will do, so the one
        // is taken that leads to a key of less depth.
        let (search, depth) =
            (group.search(), self.session.searched_row(group, &columns)?.map(|it| it.0));
        let outer =
            self.ceilings.insert(search, depth.filter(|_| self.ceilings.contains_key(&search)));
        let proof = self.group_rows(group_by, output, span);
        match outer {
            Some(ceiling) => self.ceilings.insert(search, ceiling),
            None => self.ceilings.remove(&search),
        };
        proof
    }

    fn group_rows(
        &mut self,
        group_by: &GroupBy,
        output: &Pattern,
        span: Span,
    ) -> Attempt<GroupProof> {
        let Some(mut key) = self.group_result(group_by, output)? else { return Ok(None) };
        let result = key.split_off(group_by.keys);
        let domain = match group_by.domain {
            Some(domain) => self.support(domain, &exactly(&key))?,
            None => Some(Vec::new()),
        };
        let Some(domain) = domain else { return Ok(None) };

        let members = self.session.matching(group_by.rows, &exactly(&key))?;
        let wins = matches!(group_by.aggregator, Aggregator::Min { .. } | Aggregator::Max { .. });
        let shown = members.rows().filter(|row| !wins || row[key.len()..] == result);
        let mut rows = Vec::new();
        for mut row in shown.take(MAX_GROUP_ROWS) {
            match self.support(group_by.rows, &exactly(&row))? {
                Some(premises) => rows.push((row.split_off(key.len()), premises)),
                None if wins => return Ok(None),
                // In a loop, a row may have joined its group because of the result.
                None => {}
            }
        }
        let aggregator = group_by.aggregator.to_string();
        Ok(Some(GroupProof { aggregator, key, result, domain, size: members.len(), rows, span }))
    }

    /// A matching row of keys and results.
    fn group_result(&self, group_by: &GroupBy, output: &Pattern) -> Attempt<Vec<Value>> {
        let (id, columns) = group_goal(group_by, (0..output.len()).collect());
        if !self.session.graph().nodes.contains_key(&id) {
            return Ok(match self.session.graph().searched.get(&id) {
                Some(group) => self.session.searched_row(group, output)?.map(|it| it.1),
                None => output.iter().cloned().collect(),
            });
        }
        let pattern = columns.iter().map(|&column| output[column].clone()).collect();
        let found = self.session.earliest(id, &[pattern])?.remove(0);
        Ok(found.map(|(_, row)| columns.iter().zip(row).sorted().map(|(_, value)| value).collect()))
    }
}

impl Prover<'_> {
    /// What the literal at `position` of `rule` rests on, which reads a label of a component. Literals that share a
    /// label only say that their elements are connected, so the proof makes no detour through that label.
    fn label_premises(
        &mut self,
        group_by: &GroupBy,
        output: &[Term],
        (rule, position): (&Rule, usize),
        solution: &Solution,
    ) -> Attempt<Vec<Premise>> {
        let sharing = rule.body.iter().enumerate().filter_map(|(at, it)| match &it.kind {
            LiteralKind::GroupBy(other, terms) if other == group_by && terms[1] == output[1] => {
                (at == position || terms[1] != Term::Wildcard).then_some((at, terms))
            }
            _ => None,
        });
        let element = |terms: &[Term]| -> Attempt<Value> {
            let row = self.group_result(group_by, &solution.pattern(terms))?;
            Ok(row.and_then(|it| it.into_iter().next()))
        };
        let (from, to) = match sharing.collect_vec()[..] {
            [(first, _), _, ..] if first == position => return Ok(Some(Vec::new())),
            [(_, first), _, ..] => (element(first)?, element(output)?),
            _ => {
                let own = element(output)?;
                (own.clone(), solution.pattern(output).remove(1).or(own))
            }
        };
        from.zip(to).map_or(Ok(None), |(from, to)| self.connection(group_by.rows, from, to))
    }

    /// The `links` that connect two elements. If they are offered to a relation, they are shown as its rows, and so
    /// is the rest of a long path.
    fn connection(
        &mut self,
        links: RelationName,
        mut from: Value,
        to: Value,
    ) -> Attempt<Vec<Premise>> {
        if !self.links.contains_key(&links) {
            self.links.insert(links, EarliestLinks::of(self.session, links)?);
        }
        let Some(path) = self.links[&links].path(&from, &to) else { return Ok(None) };
        let (owner, mut premises) = (self.rules.owner_of(links), Vec::new());
        for (shown, link) in path.iter().enumerate() {
            if let Some(relation) = owner.filter(|_| shown == MAX_LINKS) {
                let rest = Proof { relation, row: vec![from, to], reason: Reason::Elided };
                premises.push(Premise::Holds(rest));
                break;
            }
            let Some(found) = self.support(owner.unwrap_or(links), &exactly(link))? else {
                return Ok(None);
            };
            premises.extend(found);
            from = link[usize::from(link[0] == from)].clone();
        }
        Ok(Some(premises))
    }
}

impl<'a> Prover<'a> {
    /// The ways to derive a row, those with the earliest premises first.
    fn derivations(
        &self,
        relation: RelationName,
        row: &Pattern,
    ) -> Result<Vec<Derivation<'a>>, Error> {
        let mut derivations = Vec::new();
        for rule in self.rules.of(relation) {
            let body = rule.body.iter().map(|it| it.kind.clone()).chain(head_conditions(rule, row));
            if let Some(search) = self.search_of(relation) {
                let ceiling = self.ceilings.get(&search).copied().flatten();
                let solutions =
                    self.session.solve_with_depths(search, rule, body, &shared_vars(rule))?;
                let below = solutions.into_iter().filter(|it| ceiling.is_none() || it.0 < ceiling);
                derivations.extend(below.map(|(depth, solution)| (depth, rule, solution)));
                continue;
            }
            let mut solutions = self.session.solve(rule, body, &shared_vars(rule))?;
            let looping = rule
                .body
                .iter()
                .filter_map(|it| self.looping_goal(relation, &it.kind))
                .collect_vec();
            if looping.is_empty() {
                match solutions.next() {
                    Some(solution) => return Ok(vec![(None, rule, solution)]),
                    None => continue,
                }
            }
            let solutions = solutions.collect_vec();
            let mut latest = vec![None; solutions.len()];
            for (id, terms) in looping {
                let patterns = solutions.iter().map(|it| it.pattern(&terms)).collect_vec();
                let distinct: HashSet<_> = patterns.iter().cloned().collect();
                let distinct = Vec::from_iter(distinct);
                let rounds: HashMap<_, _> =
                    distinct.iter().zip(self.session.earliest(id, &distinct)?).collect();
                for (latest, pattern) in latest.iter_mut().zip(&patterns) {
                    *latest = rounds[pattern].as_ref().map(|it| it.0).max(*latest);
                }
            }
            derivations
                .extend(latest.into_iter().zip(solutions).map(|(round, it)| (round, rule, it)));
        }
        derivations.sort_by_key(|derivation| derivation.0);
        Ok(derivations)
    }

    /// The node that `literal` reads and its terms, if that node may depend on `head`.
    fn looping_goal(
        &self,
        head: RelationName,
        literal: &LiteralKind,
    ) -> Option<(NodeId, Vec<Term>)> {
        let (id, terms) = match literal {
            LiteralKind::Atom(atom) => (NodeId::Derived(atom.relation), atom.args.clone()),
            LiteralKind::GroupBy(group_by, output) => group_goal(group_by, output.clone()),
            _ => return None,
        };
        let stratum = self.loops.get(&id)?;
        // The rows of a group-by have no node of their own to say which stratum they are in.
        let head = NodeId::Derived(head);
        let may_loop = !self.session.graph().nodes.contains_key(&head)
            || self.loops.get(&head) == Some(stratum);
        may_loop.then_some((id, terms))
    }
}
