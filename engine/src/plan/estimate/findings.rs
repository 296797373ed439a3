//! Adding up what the workers found in one probe.

use itertools::Itertools;

use super::probe::{Population, Probe};
use super::sample::Sample;
use crate::plan::agenda::Task;
use crate::row::Word;

/// What it costs the workers to wait for each other, in the unit of a record that a pipeline handles.
const POOLING_COST: f64 = 2000.0;

/// What a probe found for one record, on average.
#[derive(Default)]
pub(super) struct Findings {
    pub keyed: f64,
    pub candidates: f64,
    pub looks: f64,
    /// The resolution of the sample: how many real matches each match that was seen stands for.
    pub granule: f64,
    /// The records that are left after each task.
    pub left: Vec<f64>,
    pub matches: Vec<f64>,
    pub sample: Sample,
    pub cost: f64,
    /// How many records were really seen to survive.
    pub survivors: usize,
    /// Whether a scan passed over rows, and whether records that were found had to be left out.
    pub skipped_rows: bool,
    pub left_out_records: bool,
}

/// What one worker found, for the whole sample together.
#[derive(Default)]
pub(super) struct Observation {
    /// How many updates of the goal's node it stores. Updates that cancel make this more than the
    /// rows, so the counts are scaled down.
    pub stored: f64,
    pub candidates: f64,
    pub looks: f64,
    pub granule: f64,
    /// How many records each survivor stands for.
    pub weight: f64,
    pub skipped_rows: bool,
    pub left_out_records: bool,
    pub cost: f64,
    pub left: Vec<f64>,
    pub matches: Vec<f64>,
}

impl Observation {
    pub fn into_numbers(self) -> Vec<f64> {
        let flags = [self.skipped_rows, self.left_out_records].map(f64::from);
        let fixed =
            [self.stored, self.candidates, self.looks, self.granule, self.weight, self.cost];
        [&fixed[..], &flags, &self.left, &self.matches].concat()
    }

    pub fn from_numbers(numbers: &[f64], tasks: usize) -> Self {
        let (&[stored, candidates, looks, granule, weight, cost, skipped, left_out], rest) =
            numbers.split_first_chunk().expect("a observation starts with these numbers");
        let (left, matches) = (rest[..tasks].to_vec(), rest[tasks..].to_vec());
        let (skipped_rows, left_out_records) = (skipped > 0.0, left_out > 0.0);
        Self {
            stored,
            candidates,
            looks,
            granule,
            weight,
            skipped_rows,
            left_out_records,
            cost,
            left,
            matches,
        }
    }
}

impl Probe<'_, '_> {
    /// Adds up what all workers found.
    pub fn conclude(&self, observations: &[Observation], samples: &[Vec<Word>]) -> Findings {
        let (records, width) = (self.records().len(), self.layout.width);
        let total =
            |number: &dyn Fn(&Observation) -> f64| observations.iter().map(number).sum::<f64>();
        let is_of_node =
            self.population == Population::Rows && !matches!(self.tasks[0], Task::Apply(_));
        let scale = if is_of_node {
            self.size.max(1) as f64 / total(&|it| it.stored).max(1.0)
        } else {
            1.0
        };
        let matches =
            (0..observations[0].matches.len()).map(|at| scale * total(&|it| it.matches[at]));
        let matches = matches.collect_vec();
        let cost = POOLING_COST + total(&|it| it.cost);
        if let Task::Exclude(_) = self.tasks[0] {
            let kept = self.records().zip(&matches).filter(|(_, matches)| **matches == 0.0);
            let words = kept.flat_map(|it| it.0).copied().collect_vec();
            let left = vec![((words.len() / width) as f64).max(0.5) / records as f64];
            let sample = Sample { words, ..self.walk.sample };
            return Findings {
                keyed: 1.0,
                candidates: 1.0,
                left,
                sample,
                cost,
                ..Findings::default()
            };
        }

        // Finding nothing in a sample does not mean that there is nothing. There may be up to
        // about as many as one sampled record stands for.
        let coarsest = observations.iter().map(|it| it.weight).fold(1.0, f64::max);
        let for_each =
            |sum: f64| (scale * sum).max(0.5 * coarsest * scale.min(1.0)) / records as f64;
        let left = (0..self.tasks.len()).map(|at| for_each(total(&|it| it.left[at]))).collect();
        let weight =
            coarsest.max(total(&|it| it.left[self.tasks.len() - 1]) / self.sample_rows as f64);
        let (mut words, mut credit) = (Vec::new(), 0.5);
        for (observation, sample) in observations.iter().zip(samples) {
            for record in sample.chunks_exact(width) {
                credit += observation.weight / weight;
                if credit >= 1.0 {
                    credit -= 1.0;
                    words.extend_from_slice(record);
                }
            }
        }
        Findings {
            keyed: for_each(total(&|it| it.matches.iter().sum())),
            candidates: for_each(total(&|it| it.candidates)),
            looks: scale * total(&|it| it.looks) / records as f64,
            granule: observations.iter().map(|it| it.granule).fold(1.0, f64::max),
            left,
            matches,
            sample: Sample { words, is_whole: self.walk.sample.is_whole && weight <= 1.0 },
            cost,
            survivors: samples.iter().map(|it| it.len() / width).sum(),
            skipped_rows: observations.iter().any(|it| it.skipped_rows),
            left_out_records: observations.iter().any(|it| it.left_out_records),
        }
    }
}
