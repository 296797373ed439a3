//! One measurement: every worker runs some tasks on a walk's sample, and all pool what they found.

use std::rc::Rc;

use itertools::Itertools;

use super::findings::{Findings, Observation};
use super::key_scan::KeyScan;
use super::sample::SampleLayout;
use super::{Reservoir, Survey, Walk};
use crate::lower::{Goal, Graph};
use crate::plan::Pick;
use crate::plan::agenda::Task;
use crate::plan::band::{Band, Seek};
use crate::row::{Schema, Word, encode, hash_words};
use crate::trace::{Layout, Mode, Records, Run};
use crate::{Term, Var};

/// A scan that only compares keys takes this share of the time that a pipeline takes for a record.
const SCAN_COST: f64 = 0.2;

/// Which rows of a goal's node are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Population {
    Rows,
    Changes,
}

pub(super) struct Probe<'p, 'a> {
    pub graph: &'p Graph,
    pub layout: &'p SampleLayout,
    pub walk: &'p Walk<'a>,
    /// Only the first may be on a goal.
    pub tasks: &'p [Task],
    pub band: Option<&'p Band>,
    pub population: Population,
    /// The rows of that goal's node.
    pub size: usize,
    pub sample_rows: usize,
    /// Differs from probe to probe.
    pub seed: u64,
}

/// How closely a probe looks.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// A scan reads about one row in this many.
    gap: usize,
    /// How many records a worker keeps at each stage.
    records: usize,
    most_records: usize,
}

impl Effort {
    pub fn first(probe: &Probe<'_, '_>) -> Self {
        // A sample cannot show that a row is absent.
        let is_thorough = matches!(probe.tasks[0], Task::Exclude(_));
        let gap = if is_thorough { 1 } else { (probe.size / (8 * probe.sample_rows)).max(1) };
        Self { gap, records: 2 * probe.sample_rows, most_records: probe.size.min(1 << 15) }
    }

    /// A greater effort, if the `findings` of this one rest on too few records.
    pub fn next(self, findings: &Findings, is_cheap: bool) -> Option<Self> {
        if findings.skipped_rows && findings.survivors < 64 {
            return Some(Self { gap: 1, ..self });
        }
        let can_grow = is_cheap && findings.left_out_records && self.records < self.most_records;
        (can_grow && findings.survivors < 8).then_some(Self { records: self.most_records, ..self })
    }
}

/// One worker's rows of a goal, or a sample of those that can match, sorted for a lookup.
struct Partners {
    columns: Vec<usize>,
    runs: Vec<Rc<Run>>,
    /// How many records each of these stands for.
    weight: f64,
}

impl Probe<'_, '_> {
    pub fn run(&self, survey: &mut dyn Survey, effort: Effort) -> Findings {
        let (mut observation, mut agenda) = (Observation::default(), self.walk.agenda.clone());
        let (clause, width) = (agenda.clause, self.layout.width);
        let mut records = match self.tasks[0] {
            Task::Join(goal) | Task::Exclude(goal) => {
                self.join(survey, clause.goal(goal), effort, &mut observation)
            }
            Task::Apply(_) => {
                let (worker, peers) = survey.place();
                observation.weight = 1.0;
                self.records().skip(worker).step_by(peers).flatten().copied().collect()
            }
        };
        for &task in self.tasks {
            if let Task::Apply(number) = task {
                let mut out = Reservoir::new(width, 2 * effort.records, self.seed + 1);
                for record in records.chunks_exact(width).take_while(|_| !survey.halted()) {
                    self.layout.apply(&clause.constraints[number], &agenda.bound, record, &mut out);
                }
                observation.cost += 2.0 * (records.len() / width) as f64;
                observation.weight *= out.weight();
                records = out.words;
            }
            observation.left.push(observation.weight * (records.len() / width) as f64);
            agenda.complete(task);
        }
        let mut sent = Reservoir::new(width, 2 * self.sample_rows, self.seed + 2);
        sent.offer_rows(&records, width);
        observation.weight *= sent.weight();
        let sent = Records { layout: Layout::new(width, Mode::Present), words: sent.words };
        survey.count_rows(observation.cost as usize);
        let pooled = survey.pool(observation.into_numbers(), sent, self.layout.ids(&agenda.bound));
        let observations =
            pooled.iter().map(|it| Observation::from_numbers(&it.0, self.tasks.len()));
        self.conclude(&observations.collect_vec(), &pooled.into_iter().map(|it| it.1).collect_vec())
    }

    pub fn records(&self) -> std::slice::ChunksExact<'_, Word> {
        self.walk.sample.words.chunks_exact(self.layout.width)
    }

    /// A sample of the records that joining `goal` makes on this worker.
    fn join(
        &self,
        survey: &dyn Survey,
        goal: &Goal,
        effort: Effort,
        observation: &mut Observation,
    ) -> Vec<Word> {
        let (schema, key) = (&self.graph.node(goal.node).schema, self.walk.agenda.key_of(goal));
        let Partners { columns, runs, weight } =
            self.partners(survey, goal, &key, effort, observation);
        let seek = self.band.map(|it| Seek::new(it.clone(), schema, &columns, self.layout.slots()));
        let picks = self.picks(goal, schema, &columns[..key.len()]);

        // Each is a record of the sample, a run, and a position in that.
        let (mut pairs, mut found, mut key) =
            (Reservoir::new(3, effort.records, self.seed + 3), Vec::new(), Vec::new());
        for (record, number) in self.records().zip(0..) {
            key.clear();
            key.extend(picks.iter().map(|pick| pick.of(record, &[])));
            let mut matches = 0;
            for (run, place) in runs.iter().zip(0..) {
                let group = run.find(&key);
                matches += group.len();
                match &seek {
                    Some(seek) if !group.is_empty() => {
                        observation.looks +=
                            weight * seek.find(record, run, group, usize::MAX, &mut found) as f64
                    }
                    _ => found.push(group),
                }
                for range in found.drain(..) {
                    pairs.offer(range.len(), |at, it| {
                        it.extend([number, place, (range.start + at) as Word])
                    });
                }
            }
            observation.matches.push(matches as f64 * weight);
        }
        observation.granule = weight;
        observation.candidates = pairs.offered() as f64 * weight;
        observation.weight = pairs.weight() * weight;
        observation.left_out_records |= pairs.len() < pairs.offered();
        observation.cost += (self.records().len() * runs.len() + pairs.len()) as f64;
        self.combine(goal, schema, &columns, &runs, &pairs)
    }

    /// The records of those `pairs` whose row is present, and repeats a value wherever the goal repeats a variable.
    fn combine(
        &self,
        goal: &Goal,
        schema: &Schema,
        columns: &[usize],
        runs: &[Rc<Run>],
        pairs: &Reservoir,
    ) -> Vec<Word> {
        let targets = |&column: &usize| match goal.args[column].var() {
            Some(var) => self.layout.words_of(var).map(Some).collect(),
            None => vec![None; schema.words_of(column).len()],
        };
        let targets = columns.iter().flat_map(targets).enumerate();
        let copies = targets.filter_map(|(from, to)| Some((from, to?))).collect_vec();
        let (mut records, width) = (Vec::new(), self.layout.width);
        for &[number, place, position] in pairs.words.as_chunks().0 {
            let (run, start) = (&runs[place as usize], records.len());
            let row = run.slice(position as usize..position as usize + 1);
            records.extend_from_slice(&self.walk.sample.words[number as usize * width..][..width]);
            copies.iter().for_each(|&(from, to)| records[start + to] = row[from]);
            let agrees = copies.iter().all(|&(from, to)| records[start + to] == row[from]);
            if !agrees || run.layout().diff(row) < 0 {
                records.truncate(start);
            }
        }
        records
    }

    /// Where a record has the values of these `columns` of `goal`.
    fn picks(&self, goal: &Goal, schema: &Schema, columns: &[usize]) -> Vec<Pick> {
        let of_var = |var: Var| self.layout.words_of(var).map(Pick::Left).collect_vec();
        let picks = |&column: &usize| {
            let mut words = Vec::new();
            if let Term::Const(value) = &goal.args[column] {
                encode(value, schema.types()[column], &mut words);
            }
            goal.args[column]
                .var()
                .map_or_else(|| words.into_iter().map(Pick::Fixed).collect(), of_var)
        };
        columns.iter().flat_map(picks).collect()
    }

    fn partners(
        &self,
        survey: &dyn Survey,
        goal: &Goal,
        key: &[usize],
        effort: Effort,
        observation: &mut Observation,
    ) -> Partners {
        let schema = &self.graph.node(goal.node).schema;
        let (sorted, arity) = (self.band.map(|it| it.sorted.column), schema.types().len());
        let mut indexes = survey.indexes(goal.node);
        indexes.retain(|_| self.population == Population::Rows);
        let serves =
            |(columns, _): &(Vec<usize>, _)| crate::trace::is_sorted_for(columns, key, sorted);
        if let Some(position) = indexes.iter().position(serves) {
            let (columns, runs) = indexes.swap_remove(position);
            observation.stored = runs.iter().map(|run| run.records().len()).sum::<usize>() as f64;
            return Partners { columns, runs, weight: 1.0 };
        }

        let columns = key.iter().copied().chain(sorted).chain(0..arity).unique().collect_vec();
        let stored = indexes.first().map_or_else(|| (0..arity).collect(), |it| it.0.clone());
        let stored_words = schema.words_in(&stored);
        let place = |word: usize| stored_words.iter().position(|&it| it == word);
        let order = schema.words_in(&columns).into_iter().filter_map(place).collect_vec();
        let picks = self.picks(goal, schema, key);
        let keys =
            self.records().map(|record| hash_words(picks.iter().map(|it| it.of(record, &[]))));
        let gap = if self.population == Population::Rows { effort.gap } else { 1 };
        // One record is paired with no more rows than are kept anyway, unless a band has to find some among them.
        let capacity =
            effort.records * if self.records().len() == 1 && self.band.is_none() { 1 } else { 4 };
        let mut scan = KeyScan::new(keys, &order, picks.len(), gap, capacity, self.seed);
        let mut weight = 1.0;
        match (self.population, indexes.first()) {
            (Population::Changes, _) => {
                let words;
                (words, weight) = survey.changes(goal.node);
                scan.read(&words, schema.width());
            }
            (_, Some((_, runs))) => {
                runs.iter().for_each(|it| scan.read(it.words(), it.layout().stride()))
            }
            (_, None) => survey.scan(goal.node, &mut |words| scan.read(words, schema.width())),
        }
        observation.stored = scan.stored as f64;
        observation.skipped_rows = gap > 1;
        observation.left_out_records = scan.kept.len() < scan.kept.offered();
        observation.cost += SCAN_COST * (scan.stored / gap) as f64 + 2.0 * scan.kept.len() as f64;
        weight *= gap as f64 * scan.kept.weight();
        let rows =
            Records::consolidated(Layout::new(order.len(), Mode::Present), vec![scan.kept.words]);
        Partners { columns, runs: vec![Rc::new(Run::new(rows))], weight }
    }
}
