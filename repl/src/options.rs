//! Settings of a run or a session.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tidelog_engine::{self as engine, FactReader, Monitor};

use tidelog_probability::Settings;

use crate::data::DataReader;
use crate::guard::{Guard, Overwrite};
use crate::writer::Writer;
use crate::{Operators, Provenance};

/// How to evaluate. The default uses every core.
///
/// ```
/// let options = tidelog::Options::default().data_folder("data").max_rounds(1000);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) engine: engine::Options,
    pub(crate) operators: Operators,
    pub(crate) reasoning: Settings,
    pub(crate) writer: Writer,
    data_folder: Option<PathBuf>,
    overwrite: Overwrite,
}

impl Options {
    /// Sets the number of worker threads. Results never depend on it.
    pub fn workers(mut self, workers: NonZeroUsize) -> Self {
        self.engine.workers = workers;
        self
    }

    /// Sets which operators evaluate the rules. Results never depend on it.
    pub fn operators(mut self, operators: Operators) -> Self {
        self.operators = operators;
        self
    }

    /// Sets what tags mean, for a whole run or session. By default they are ignored.
    pub fn provenance(mut self, provenance: Provenance) -> Self {
        self.reasoning.provenance = provenance;
        self
    }

    /// Sets the most nodes that the decision diagrams of exact probabilities may have at a time.
    pub fn max_nodes(mut self, nodes: usize) -> Self {
        self.reasoning.max_nodes = nodes;
        self
    }

    /// Sets the most running results of one aggregate over uncertain rows, and the most joins of proofs for one
    /// derivation.
    pub fn max_states(mut self, states: usize) -> Self {
        self.reasoning.max_states = states;
        self
    }

    /// Sets the first place to look for a data file whose path is relative.
    pub fn data_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.data_folder = Some(folder.into());
        self
    }

    /// Lets the program's queries write files in `folder` and below. They may always write below the
    /// working directory.
    pub fn allow_write(mut self, folder: impl Into<PathBuf>) -> Self {
        self.writer.folders.push(folder.into());
        self
    }

    /// Lets queries, exports and saves replace a program or data file that is in use, although
    /// something in it is lost. By default that is refused.
    pub fn overwrite(mut self) -> Self {
        self.overwrite = Overwrite::Always;
        self
    }

    /// Has `listener` told the path and the number of rows of each file that a query has written.
    pub fn on_write(mut self, listener: impl Fn(&Path, usize) + Send + Sync + 'static) -> Self {
        self.writer.listener = Some(Arc::new(listener));
        self
    }

    /// Sets the most rounds that one recursion may take.
    pub fn max_rounds(mut self, rounds: u32) -> Self {
        self.engine.max_rounds = rounds;
        self
    }

    /// Sets the most values that one range may enumerate.
    pub fn max_range(mut self, values: u64) -> Self {
        self.engine.max_range = values;
        self
    }

    /// Sets the most bytes that the process may use while it evaluates. The default is half of what
    /// the system allows, where it tells.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.engine.max_memory = Some(bytes);
        self
    }

    /// Sets the longest that one run, step or query may evaluate. By default there is no limit.
    pub fn max_time(mut self, time: Duration) -> Self {
        self.engine.max_time = Some(time);
        self
    }

    /// Has a batch run tell how it was evaluated, in [`Report::plans`](crate::Report::plans).
    pub fn record_plans(mut self) -> Self {
        self.engine.records_plans = true;
        self
    }

    /// A handle with which another thread can watch and cancel whatever runs under these options.
    pub fn monitor(&self) -> Monitor {
        self.engine.monitor.clone()
    }

    pub(crate) fn guard(&self) -> Guard {
        Guard::new(self.reader().files, self.overwrite)
    }

    pub(crate) fn reader(&self) -> DataReader {
        let engine::Options { workers, max_memory, max_time, .. } = self.engine;
        let files = FactReader {
            folder: self.data_folder.clone(),
            workers,
            max_memory,
            monitor: self.monitor(),
            max_time,
            formats: tidelog_formats::FORMATS,
        };
        DataReader { files, cluster: self.engine.cluster.clone() }
    }
}
