//! A compiled program with the options under which it is to run.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use pyo3::prelude::*;
use tidelog::{Dialect, Language, Limits, Options, Provenance, WordSize};

use crate::errors::{Failure, Fallible, messages};
use crate::heading::{Heading, Packed};
use crate::rows::Rows;
use crate::{foreign, work};

/// The items of `tidelog.Settings`, whose ranges have been checked.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    provenance: String,
    k: NonZeroUsize,
    workers: Option<NonZeroUsize>,
    data_folder: Option<PathBuf>,
    word_size: u32,
    seed: Option<i32>,
    max_rounds: Option<u32>,
    max_range: Option<u64>,
    max_memory: Option<usize>,
    max_seconds: Option<f64>,
    max_nodes: Option<usize>,
    max_states: Option<usize>,
    max_expansion: Option<usize>,
    max_depth: Option<usize>,
    max_conjuncts: Option<usize>,
    max_steps: Option<usize>,
    max_calls: Option<usize>,
    max_messages: Option<usize>,
    max_chain: Option<usize>,
}

impl Settings {
    fn options(&self) -> Fallible<Options> {
        let provenance = Provenance::named(&self.provenance, self.k).ok_or_else(|| {
            let known = "unit, minmaxprob, addmultprob, topkproofs and probproofs";
            Failure::input(format!("unknown provenance `{}`; there are {known}", self.provenance))
        })?;
        let time = self.max_seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let mut options = Options::default().provenance(provenance);
        options = self.workers.into_iter().fold(options, Options::workers);
        options = self.data_folder.iter().fold(options, Options::data_folder);
        options = self.max_rounds.into_iter().fold(options, Options::max_rounds);
        options = self.max_range.into_iter().fold(options, Options::max_range);
        options = self.max_memory.into_iter().fold(options, Options::max_memory);
        options = time.into_iter().fold(options, Options::max_time);
        options = self.max_nodes.into_iter().fold(options, Options::max_nodes);
        Ok(self.max_states.into_iter().fold(options, Options::max_states))
    }

    fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits = self.max_expansion.into_iter().fold(limits, Limits::max_expansion);
        limits = self.max_depth.into_iter().fold(limits, Limits::max_depth);
        limits = self.max_conjuncts.into_iter().fold(limits, Limits::max_conjuncts);
        limits = self.max_steps.into_iter().fold(limits, Limits::max_steps);
        limits = self.max_calls.into_iter().fold(limits, Limits::max_calls);
        limits = self.max_messages.into_iter().fold(limits, Limits::max_messages);
        self.max_chain.into_iter().fold(limits, Limits::max_chain)
    }
}

pub fn language(name: &str) -> Fallible<Language> {
    Language::named(name).ok_or_else(|| {
        let known = Vec::from_iter(Language::ALL.iter().map(|it| it.name())).join(", ");
        Failure::input(format!("unknown language `{name}`; there are {known}"))
    })
}

/// Whatever is started from it shares its monitor, and the results that its foreign functions have given.
#[pyclass(frozen)]
pub struct Program {
    pub program: tidelog::Program,
    pub options: Options,
}

#[pymethods]
impl Program {
    #[new]
    fn new(
        py: Python<'_>,
        files: Vec<PathBuf>,
        texts: Vec<(String, String)>,
        settings: Settings,
        functions: Vec<foreign::Function>,
        predicates: Vec<foreign::Predicate>,
    ) -> Fallible<Self> {
        let (options, mut dialect) = (settings.options()?, Dialect::default());
        if settings.word_size == WordSize::Bits64.bits() {
            dialect.word_size = WordSize::Bits64;
        }
        for function in functions {
            dialect.functors.add_function(function.resolve()?);
        }
        for predicate in predicates {
            dialect.functors.add_predicate(predicate.resolve(options.monitor())?);
        }
        let texts = texts.iter().map(|(name, text)| Ok((language(name)?, text.as_str())));
        let texts = texts.collect::<Fallible<Vec<_>>>()?;
        let program = work::detached(py, &options.monitor(), || {
            let program = tidelog::Program::from_parts(
                &files,
                &texts,
                settings.limits(),
                &dialect,
                &options,
            )?;
            Ok(settings.seed.into_iter().try_fold(program, tidelog::Program::with_seed)?)
        })?;
        Ok(Self { program, options })
    }

    fn heading(&self, name: &str) -> Fallible<Heading> {
        Ok(Heading(self.program.relation(name)?))
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        messages(&self.program.warnings())
    }

    fn with_facts(&self, rows: &Packed) -> Fallible<Self> {
        let program = self.program.clone().with_facts(rows.facts.clone())?;
        Ok(Self { program, options: self.options.clone() })
    }

    fn run(&self, py: Python<'_>, names: Vec<String>) -> Fallible<(Vec<Rows>, Vec<String>)> {
        let names = Vec::from_iter(names.iter().map(String::as_str));
        work::detached(py, &self.options.monitor(), || {
            let report = self.program.run(&names, &self.options)?;
            let warnings = [self.program.warnings(), report.warnings].concat();
            Ok((report.results.into_iter().map(Rows).collect(), messages(&warnings)))
        })
    }
}
