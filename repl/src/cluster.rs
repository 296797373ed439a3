//! Running on several processes.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tidelog_engine::{self as engine, Membership, Secret, SourceId};
use tidelog_frontends::{Diagnostic, Imports, Language, Limits, Lookup, RuleId, Source, Sources};

use crate::definition::Recipe;
use crate::{Error, Operators, Options, Provenance, Result};

/// One process's place among several that evaluate a program together.
///
/// Process 0 [leads](Self::lead) and every other one [follows](Self::follow). A process takes part in
/// one cluster in its life, since the threads that serve it stay until the process ends. Unless there
/// is a [secret](Self::secret), anybody who can reach a waiting process can join it. The traffic is not encrypted.
#[derive(Clone, Debug)]
pub struct Cluster {
    hosts: Vec<String>,
    timeout: Duration,
    secret: Secret,
}

impl Cluster {
    /// A cluster with a process at each `host:port`, numbered from 0.
    pub fn new(hosts: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            hosts: hosts.into_iter().map(Into::into).collect(),
            timeout: Duration::from_secs(30),
            secret: Secret::default(),
        }
    }

    /// Sets how long to wait for a process that has not started, or that has fallen silent.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Sets a secret that both ends of every connection must prove that they know. It should be long and
    /// random, since guesses can be tried against a recorded proof. An empty one is the same as none.
    pub fn secret(mut self, secret: impl AsRef<[u8]>) -> Self {
        self.secret = Secret::new(secret.as_ref());
        self
    }

    /// Becomes process 0 and waits for the others, which must have as many workers as `options`.
    ///
    /// The options that it gives evaluate on all processes, for one run or session at a time, and
    /// the others end when these and their sessions are dropped. If a process is lost, every
    /// operation fails from then on, and `on_loss` is called from another thread.
    pub fn lead(
        &self,
        mut options: Options,
        on_loss: impl FnOnce(Error) + Send + 'static,
    ) -> Result<Options> {
        let membership = self.membership(0, options.engine.workers);
        let cluster = engine::Cluster::lead(&membership, |error| on_loss(Error::unplaced(error)));
        options.engine.cluster = Some(cluster.map_err(Error::unplaced)?);
        Ok(options)
    }

    /// Works as this `process` until process 0 ends. Of `options`, only the number of workers counts.
    pub fn follow(&self, process: NonZeroUsize, options: &Options) -> Result<()> {
        if options.operators == Operators::Stock {
            return Err(Error::unplaced(engine::Error::Unsupported(engine::Feature::Cluster)));
        }
        let compile = |lesson: &[u8]| {
            let lesson: Lesson =
                serde_json::from_slice(lesson).map_err(|error| error.to_string())?;
            lesson.compile().map_err(|error| error.to_string())
        };
        let membership = self.membership(process.get(), options.engine.workers);
        // The jobs that arrive are as deep as the limits of process 0 allow.
        let deepest = Limits::default().max_depth(Limits::DEEPEST);
        deepest.with_stack(|| engine::follow(&membership, compile)).map_err(Error::unplaced)
    }

    fn membership(&self, process: usize, workers: NonZeroUsize) -> Membership {
        let Self { hosts, timeout, secret } = self.clone();
        // A follower compiles the program with the frontends and with this crate.
        let build = format!("{}.{}", tidelog_frontends::SOURCE_CHECKSUM, env!("SOURCE_CHECKSUM"));
        Membership { hosts, process, workers, timeout, secret, build }
    }
}

/// All that a follower needs to compile what process 0 has compiled, without reading a file.
#[derive(Serialize, Deserialize)]
struct Lesson {
    /// In the order of their ids: name, path, language and text.
    sources: Vec<(String, Option<PathBuf>, String, String)>,
    units: Vec<u32>,
    dropped: Vec<u64>,
    imported: BTreeMap<PathBuf, String>,
    identities: BTreeMap<PathBuf, PathBuf>,
    question: Option<u32>,
    limits: Limits,
    keeps_tags: bool,
}

/// If there is a cluster, teaches it the program of `recipe`, or else a one-off `question` about it.
pub(crate) fn teach(
    cluster: Option<&engine::Cluster>,
    recipe: &Recipe,
    sources: &Sources,
    question: Option<SourceId>,
) -> Result<()> {
    let Some(cluster) = cluster else { return Ok(()) };
    if !sources.functors().is_empty() {
        return Err(Error::plain(Diagnostic::error("a cluster cannot call registered functors")));
    }
    if sources.has_bound_values() {
        return Err(Error::plain(Diagnostic::error("a cluster cannot bind values in a rule body")));
    }
    let spell = |it: &Source| {
        (it.name().into(), it.path().map(Into::into), it.language().name().into(), it.text().into())
    };
    let lesson = Lesson {
        sources: (0..).map_while(|id| sources.get(SourceId(id))).map(spell).collect(),
        units: recipe.units().iter().map(|unit| unit.0).collect(),
        dropped: recipe.dropped.iter().map(|rule| rule.0).collect(),
        imported: recipe.imports.texts.clone(),
        identities: recipe.imports.identities.clone(),
        question: question.map(|question| question.0),
        limits: sources.limits(),
        keeps_tags: recipe.provenance != Provenance::Unit,
    };
    let lesson =
        serde_json::to_vec(&lesson).map_err(|error| engine::Error::Workers(error.to_string()));
    lesson.and_then(|lesson| cluster.teach(lesson)).map_err(Error::unplaced)
}

impl Lesson {
    fn compile(self) -> Result<Arc<engine::Program>> {
        let mut sources = Sources::within(self.limits);
        for (name, path, language, text) in self.sources {
            let unknown = || {
                Error::unplaced(engine::Error::Workers(format!(
                    "the language {language} is unknown"
                )))
            };
            let language = Language::named(&language).ok_or_else(unknown)?;
            sources.add(match path {
                Some(path) => Source::file(path, language, text),
                None => Source::named(name, language, text),
            });
        }
        let mut recipe = Recipe::default();
        self.units.into_iter().for_each(|unit| recipe.push(SourceId(unit), &sources));
        recipe.dropped = self.dropped.into_iter().map(RuleId).collect();
        recipe.imports = Imports { texts: self.imported, identities: self.identities }.into();
        // A follower needs only the rules, which are the same under every provenance.
        recipe.provenance = if self.keeps_tags { Provenance::MinMaxProb } else { Provenance::Unit };
        let compiled = recipe.compile(&mut sources)?;
        let question =
            self.question.map(|id| compiled.question(&sources, sources.span(SourceId(id))));
        match question
            .transpose()
            .map_err(|errors| Error::input(errors, &sources))?
            .map(|it| it.lookup)
        {
            Some(Lookup::Program(program)) => Ok(program),
            _ => Ok(compiled.program),
        }
    }
}
