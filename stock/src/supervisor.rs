//! The limits and warnings of a running dataflow.
//!
//! A stock operator cannot fail. So a rule that passes a limit drops the rows concerned and tells the
//! [`Supervisor`], which whoever runs the dataflow must ask before trusting an output.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tidelog_engine::{Error, Hazards, Limit, Options, Span, Type, Value, Warning};

/// A computed text is never freed, and the next may be twice as long. So it may take only this part of the memory.
const TEXTS_PER_MEMORY: usize = 16;

/// What the workers of one dataflow share: its limits, its first error and its warnings.
#[derive(Debug)]
pub struct Supervisor {
    pub(crate) options: Options,
    error: OnceLock<Error>,
    warnings: Mutex<BTreeSet<Warning>>,
    interrupted: AtomicBool,
}

thread_local! {
    /// The rule for which this thread last did something. It is blamed when time or memory runs out.
    pub(crate) static RULE_AT_WORK: Cell<Option<Span>> = const { Cell::new(None) };
}

impl Supervisor {
    /// For a dataflow under these `options`.
    pub fn new(options: &Options) -> Arc<Self> {
        let (error, warnings, interrupted) = Default::default();
        Arc::new(Self { options: options.clone(), error, warnings, interrupted })
    }

    /// Records that rows have been lost because of `error`. The first error stands.
    pub fn fail(&self, error: Error) {
        self.error.get_or_init(|| error);
    }

    /// Fails if rows have been lost.
    pub fn check(&self) -> Result<(), Error> {
        self.error.get().cloned().map_or(Ok(()), Err)
    }

    /// The hazards met so far, in source order.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).iter().copied().collect()
    }

    /// Makes the workers give up their dataflow. It is only for threads that this crate has started.
    pub(crate) fn interrupt(&self) {
        self.interrupted.store(true, Relaxed);
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }
}

/// How the operators of one rule reach the supervisor.
#[derive(Clone)]
pub(crate) struct Reporter {
    supervisor: Arc<Supervisor>,
    rule: Span,
}

impl Reporter {
    pub fn new(supervisor: &Arc<Supervisor>, rule: Span) -> Self {
        Self { supervisor: Arc::clone(supervisor), rule }
    }

    pub fn options(&self) -> &Options {
        &self.supervisor.options
    }

    /// Called for each row. A stock join does not return before it has paired all the rows of a key, which
    /// may take hours, so an interrupted worker leaves it by unwinding. That prints nothing.
    pub fn at_work(&self) {
        RULE_AT_WORK.set(Some(self.rule));
        if cfg!(panic = "unwind") && self.supervisor.is_interrupted() {
            std::panic::resume_unwind(Box::new("interrupted"));
        }
    }

    pub fn passed(&self, limit: Limit) {
        self.supervisor.fail(Error::Limit { limit, span: Some(self.rule), join: None });
    }

    /// Runs `work`, and reports the hazards that it notes.
    pub fn noting<T>(&self, work: impl FnOnce(&mut Hazards) -> T) -> T {
        self.at_work();
        let mut hazards = Hazards::default();
        let result = work(&mut hazards);
        hazards.passed().into_iter().for_each(|limit| self.passed(limit));
        for hazard in hazards.iter() {
            let warnings = self.supervisor.warnings.lock();
            let warning = Warning { span: self.rule, hazard };
            warnings.unwrap_or_else(PoisonError::into_inner).insert(warning);
        }
        result
    }

    /// Whether values that registered code has made may go into columns of these `types`. If not, the
    /// evaluation fails.
    pub fn admits(&self, row: &[Value], types: &[Type]) -> bool {
        if row.len() != types.len() || !row.iter().zip(types).all(|(value, &ty)| value.fits(ty)) {
            let reason = "a registered function gave a value of another type than it declares";
            self.supervisor.fail(Error::Invalid { reason: reason.into(), span: Some(self.rule) });
            return false;
        }
        let longest = row.iter().filter_map(Value::as_str).map(str::len).max().unwrap_or(0);
        let passed = self.options().max_memory.filter(|limit| longest > limit / TEXTS_PER_MEMORY);
        passed.inspect(|&limit| self.passed(Limit::Memory(limit))).is_none()
    }
}
