//! Estimating what each step of a pipeline would yield, by walking a sample through the real rows.
//!
//! A walk starts with a few hundred rows of one goal. To try a join, each worker pairs them with its own
//! rows of the next goal, from an index if one fits and by a scan if none does, and evaluates the conditions
//! that follow. The workers then pool their counts and a sample of the survivors, from which the walk goes
//! on. Since the values are real, skew and correlation show in the counts.
//!
//! Every number here comes from what has been pooled, so all workers reach the same estimates.

mod findings;
mod histogram;
mod key_scan;
mod probe;
mod reservoir;
mod sample;

use std::rc::Rc;

use foldhash::HashMap;
use itertools::Itertools;
use smallvec::SmallVec;

use self::findings::Findings;
pub(super) use self::histogram::Groups;
use self::probe::{Effort, Population, Probe};
pub(crate) use self::reservoir::Reservoir;
use self::sample::{Sample, SampleLayout};
use super::agenda::{Agenda, Open, Task};
use super::band::Band;
use crate::lower::{Clause, Graph, NodeId, Vars};
use crate::row::{Ids, Word};
use crate::trace::{Records, Run};
use crate::{Expr, LiteralKind, Var};

/// The share of records that a test is taken to keep, where nothing is known.
pub(super) const TEST_KEEPS: f64 = 0.5;
/// The same for a band.
pub(super) const BAND_KEEPS: f64 = 0.01;
/// A sample of fewer changes than this says less about future changes than the node's rows do.
const TELLING_CHANGES: usize = 32;

/// One worker's access to the data. All workers call [`pool`](Self::pool) together.
pub(crate) trait Survey {
    /// This worker's number, and the number of workers.
    fn place(&self) -> (usize, usize);

    /// This worker's part of each index of `node`: its order of columns, and its runs.
    fn indexes(&self, node: NodeId) -> Vec<(Vec<usize>, Vec<Rc<Run>>)>;

    /// Visits this worker's rows of a node that has no index.
    fn scan(&self, node: NodeId, visit: &mut dyn FnMut(&[Word]));

    /// A sample of the changes of `node` that this worker has seen since the last plan, with the number
    /// of changes that each stands for.
    fn changes(&self, node: NodeId) -> (Vec<Word>, f64);

    /// What every worker gave, in the order of the workers.
    fn pool(&mut self, numbers: Vec<f64>, rows: Records, ids: Ids) -> Vec<(Vec<f64>, Vec<Word>)>;

    /// Adds to the rows that the evaluation has touched.
    fn count_rows(&self, rows: usize);

    /// Whether the evaluation has failed, so that there is no point in measuring.
    fn halted(&self) -> bool;
}

/// A pipeline as far as some point, with a sample of the records that would come there.
pub(super) struct Walk<'a> {
    pub agenda: Agenda<'a>,
    /// The goal whose changes were sampled. Walks from whole relations are alike once they have done the
    /// same literals, wherever they began.
    root: Option<usize>,
    sample: Sample,
}

/// What a task, and the constraints that are forced after it, make of one record on average.
pub(super) struct Outcome<'a> {
    /// The rows of the goal that have the record's key.
    pub keyed: f64,
    /// Those of them that are in its band, or all.
    pub candidates: f64,
    pub band: Option<Band>,
    /// The rows and blocks that a search by the band looks at, beyond those that it finds.
    pub looks: f64,
    /// Each task with the records that are left after it.
    pub tasks: Vec<(Task, f64)>,
    /// `keyed` for each record of the sample, or nothing if there was none.
    pub matches: Vec<f64>,
    pub next: Rc<Walk<'a>>,
}

/// The estimates for one clause.
pub(super) struct Estimator<'a> {
    survey: &'a mut dyn Survey,
    graph: &'a Graph,
    clause: &'a Clause,
    /// For each goal, the rows of its node.
    sizes: Vec<usize>,
    layout: SampleLayout,
    sample_rows: usize,
    walks: HashMap<(Option<usize>, Open), Rc<Walk<'a>>>,
    outcomes: HashMap<(Option<usize>, Open, Vec<Task>), Rc<Outcome<'a>>>,
    groups: HashMap<(usize, Vec<Var>), Groups>,
    /// What measuring has cost, in the unit of a record that a pipeline handles.
    pub spent: f64,
    /// Once `spent` passes this, outcomes are guessed from each goal's own sample.
    allowance: f64,
}

impl<'a> Estimator<'a> {
    pub fn new(
        survey: &'a mut dyn Survey,
        graph: &'a Graph,
        clause: &'a Clause,
        sizes: Vec<usize>,
    ) -> Self {
        // By the birthday paradox, samples of about the square root of a relation's size are
        // enough to see whether a join multiplies it.
        let sample_rows = (2 * sizes.iter().max().map_or(0, |it| it.isqrt())).clamp(96, 1024);
        let allowance = 8.0 * sizes.iter().sum::<usize>() as f64 + 2e6;
        let (layout, (walks, outcomes, groups)) = (SampleLayout::new(clause), Default::default());
        let spent = 0.0;
        Self {
            survey,
            graph,
            clause,
            sizes,
            layout,
            sample_rows,
            walks,
            outcomes,
            groups,
            spent,
            allowance,
        }
    }

    /// What the rows of `goal` make of an empty record. If `changes` of its node have been seen in any
    /// number, they are taken for its rows.
    pub fn start(&mut self, goal: usize, changes: usize) -> Rc<Outcome<'a>> {
        let is_negative = goal >= self.clause.positive.len();
        let has_rows = !self.survey.indexes(self.clause.goal(goal).node).is_empty();
        let is_telling = changes >= TELLING_CHANGES || changes > 0 && !has_rows;
        let walk = self.empty_record((is_telling || is_negative).then_some(goal));
        let population = if is_telling { Population::Changes } else { Population::Rows };
        self.outcome(&walk, tasks_from(&walk.agenda, Task::Join(goal)), population)
    }

    pub fn step(&mut self, walk: &Walk<'a>, task: Task) -> Rc<Outcome<'a>> {
        self.outcome(walk, tasks_from(&walk.agenda, task), Population::Rows)
    }

    /// The number of rows that match the constants of `goal`.
    pub fn rows_of(&mut self, goal: usize) -> f64 {
        self.alone(goal).keyed
    }

    /// How the rows of `goal` are grouped by those of its variables that are among `vars`.
    pub fn groups(&mut self, goal: usize, vars: &Vars) -> Groups {
        let vars = self.clause.goal(goal).vars().filter(|it| vars.contains(it)).collect_vec();
        if let Some(&groups) = self.groups.get(&(goal, vars.clone())) {
            return groups;
        }
        let (alone, words) = (self.alone(goal), self.layout.words_of_all(&vars));
        let rows = alone.next.sample.words.chunks_exact(self.layout.width);
        let groups = match words[..] {
            [] => Groups { distinct: 1.0, typical: alone.keyed, largest: alone.keyed },
            _ => Groups::of(
                rows.map(|row| words.iter().map(|&it| row[it]).collect::<SmallVec<[Word; 4]>>()),
                alone.keyed,
            ),
        };
        self.groups.insert((goal, vars), groups);
        groups
    }

    fn alone(&mut self, goal: usize) -> Rc<Outcome<'a>> {
        let walk = self.empty_record((goal >= self.clause.positive.len()).then_some(goal));
        self.outcome(&walk, vec![Task::Join(goal)], Population::Rows)
    }

    fn empty_record(&self, root: Option<usize>) -> Walk<'a> {
        let sample = Sample { words: vec![0; self.layout.width], is_whole: true };
        Walk { agenda: Agenda::new(self.clause), root, sample }
    }

    fn outcome(
        &mut self,
        walk: &Walk<'a>,
        tasks: Vec<Task>,
        population: Population,
    ) -> Rc<Outcome<'a>> {
        let key = (walk.root, walk.agenda.open.clone(), tasks.clone());
        let is_start = walk.agenda.open == Agenda::new(self.clause).open;
        if let Some(known) = self.outcomes.get(&key).filter(|_| population == Population::Rows) {
            return Rc::clone(known);
        }
        let mut band = match tasks[0] {
            Task::Join(goal) if !is_start => Band::of(&walk.agenda, self.clause.goal(goal)),
            _ => None,
        };
        let can_measure =
            !walk.sample.words.is_empty() && (is_start || self.spent < self.allowance);
        let mut findings = match can_measure {
            true => self.measure(walk, &tasks, band.as_ref(), population),
            false => self.guess(&walk.agenda, &tasks, band.is_some()),
        };
        if let Some(swapped) = band.as_ref().and_then(Band::swapped).filter(|_| can_measure) {
            let other = self.measure(walk, &tasks, Some(&swapped), population);
            if 2.0 * (other.looks + other.candidates) < findings.looks + findings.candidates {
                (band, findings) = (Some(swapped), other);
            }
        }
        let Findings { keyed, candidates, looks, granule, left, mut matches, sample, .. } =
            findings;
        if let Task::Join(goal) = tasks[0]
            && granule > 1.0
            && !is_start
        {
            // A record that matched none of the rows that were read may still have a group of
            // the usual size among the others.
            let usual = self.rows_of(goal) / self.groups(goal, &walk.agenda.bound).distinct;
            let unseen = usual.min(keyed).min(granule / 2.0);
            matches.iter_mut().for_each(|it| *it = it.max(unseen));
        }

        let mut agenda = walk.agenda.clone();
        tasks.iter().for_each(|&task| agenda.complete(task));
        let (place, root) = ((walk.root, agenda.open.clone()), walk.root);
        let next = match self.walks.get(&place) {
            Some(known) if !is_start && !known.sample.words.is_empty() => Rc::clone(known),
            _ => Rc::new(Walk { agenda, root, sample }),
        };
        self.walks.insert(place, Rc::clone(&next));
        let tasks = tasks.into_iter().zip(left).collect();
        let outcome = Rc::new(Outcome { keyed, candidates, band, looks, tasks, matches, next });
        if population == Population::Rows {
            self.outcomes.insert(key, Rc::clone(&outcome));
        }
        outcome
    }

    /// Looks at few rows first, and at more only while too few records survive to tell anything.
    fn measure(
        &mut self,
        walk: &Walk<'a>,
        tasks: &[Task],
        band: Option<&Band>,
        population: Population,
    ) -> Findings {
        let size = match tasks[0] {
            Task::Join(goal) | Task::Exclude(goal) => self.sizes[goal],
            Task::Apply(_) => 0,
        };
        let calls = |&task: &Task| is_opaque(self.clause, task);
        let is_cheap = !tasks.iter().any(calls);
        // No choice depends on what the last goal keeps, if that is all it does.
        let is_last_test = matches!(walk.agenda.open.positive[..], [last] if walk.agenda.binds_all(self.clause.goal(last).vars()));
        let (graph, layout, sample_rows) = (self.graph, &self.layout, self.sample_rows);
        let seed = (self.spent as u64) << 8;
        let probe = Probe { graph, layout, walk, tasks, band, population, size, sample_rows, seed };
        let mut effort = Effort::first(&probe);
        loop {
            let findings = probe.run(self.survey, effort);
            self.spent += findings.cost;
            match effort.next(&findings, is_cheap).filter(|_| !is_last_test) {
                Some(more) => effort = more,
                None => return findings,
            }
        }
    }

    /// An estimate for when no record of the sample has survived. It assumes that records have keys
    /// like those of the goal's own rows.
    fn guess(&mut self, agenda: &Agenda<'a>, tasks: &[Task], has_band: bool) -> Findings {
        let keyed = match tasks[0] {
            Task::Join(goal) if !agenda.binds_all(self.clause.goal(goal).vars()) => {
                self.groups(goal, &agenda.bound).typical
            }
            _ => TEST_KEEPS,
        };
        let candidates = if has_band { keyed.min(1.0 + keyed * BAND_KEEPS) } else { keyed };
        let left = std::iter::successors(Some(candidates), |rows| Some(rows * TEST_KEEPS));
        self.spent += 50.0;
        Findings {
            keyed,
            candidates,
            left: left.take(tasks.len()).collect(),
            ..Findings::default()
        }
    }
}

impl Walk<'_> {
    /// The fraction of all records that could have escaped the sample.
    pub fn resolution(&self, estimator: &Estimator<'_>) -> f64 {
        let rows = self.sample.words.len() / estimator.layout.width;
        if self.sample.is_whole && rows > 0 { 0.0 } else { 1.0 / (rows + 1) as f64 }
    }
}

/// `first`, and the constraints that are forced after it. Those that only the head needs are left out.
fn tasks_from(agenda: &Agenda<'_>, first: Task) -> Vec<Task> {
    let (mut agenda, mut tasks) = (agenda.clone(), vec![first]);
    agenda.complete(first);
    while let Some(task @ Task::Apply(_)) = agenda.forced()
        && !matches!(first, Task::Exclude(_))
        && matters(&agenda, task)
    {
        agenda.complete(task);
        tasks.push(task);
    }
    tasks
}

/// Whether the outcome of a forced `task` is worth measuring. Registered code may be slow, and after the
/// last join no choice depends on it.
pub(super) fn matters(agenda: &Agenda<'_>, task: Task) -> bool {
    !agenda.open.positive.is_empty() || !is_opaque(agenda.clause, task)
}

fn is_opaque(clause: &Clause, task: Task) -> bool {
    let calls =
        |expr: &Expr| expr.contains(&|it| matches!(it, Expr::Call(it, _) if it.law().is_none()));
    let Task::Apply(number) = task else { return false };
    match &clause.constraints[number] {
        LiteralKind::Condition(expr) | LiteralKind::Bind(_, expr) => calls(expr),
        LiteralKind::Range { low, high, .. } => calls(low) || calls(high),
        _ => true,
    }
}
