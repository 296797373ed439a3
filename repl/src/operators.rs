//! The choice between tidelog's operators and differential dataflow's.

use std::sync::Arc;

use tidelog_engine::{
    self as engine, Datasets, Detail, Error, Evaluation, Feature, Outcome, Program, RelationName,
    Step, Table, Value, Warning,
};
use tidelog_stock as stock;

/// Which operators evaluate the rules. The rows never depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Operators {
    /// Tidelog's own, which are faster and cover everything.
    #[default]
    Tidelog,
    /// Those that come with differential dataflow. They cover runs and edits of facts in one process.
    /// Anything else fails as [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported).
    Stock,
}

impl Operators {
    pub(crate) fn evaluate(
        self,
        program: &Program,
        facts: Datasets,
        wanted: &[(RelationName, Detail)],
        options: &engine::Options,
    ) -> Result<Evaluation, Error> {
        match self {
            Self::Tidelog => engine::evaluate(program, facts, wanted, options),
            Self::Stock => stock::evaluate(program, facts, wanted, options),
        }
    }

    pub(crate) fn start(self, options: &engine::Options) -> Result<Evaluator, Error> {
        Ok(match self {
            Self::Tidelog => Evaluator::Tidelog(engine::Session::new(options)?.into()),
            Self::Stock => Evaluator::Stock(stock::Session::new(options)?.into()),
        })
    }
}

/// What keeps a session's relations up to date.
pub(crate) enum Evaluator {
    Tidelog(Box<engine::Session>),
    Stock(Box<stock::Session>),
}

/// Makes one call of whichever session there is.
macro_rules! either {
    ($evaluator:expr, $($call:tt)*) => {
        match $evaluator {
            Evaluator::Tidelog(session) => session.$($call)*,
            Evaluator::Stock(session) => session.$($call)*,
        }
    };
}

impl Evaluator {
    pub fn program(&self) -> &Arc<Program> {
        either!(self, program())
    }

    pub fn subscribe(&mut self, relation: RelationName, subscribed: bool) {
        either!(self, subscribe(relation, subscribed));
    }

    pub fn apply(&mut self, step: Step) -> Result<Outcome, Error> {
        either!(self, apply(step))
    }

    /// See [`engine::Session::request`]. The stock operators keep every relation from the start.
    pub fn request(&mut self, relation: RelationName) -> Result<(), Error> {
        self.engine_for(Feature::RuleEdits).map_or(Ok(()), |it| it.request(relation))
    }

    pub fn waits_for_request(&self, relation: RelationName) -> bool {
        matches!(self, Self::Tidelog(session) if session.waits_for_request(relation))
    }

    /// The warnings that requests have drawn.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.engine_for(Feature::RuleEdits).map(engine::Session::take_warnings).unwrap_or_default()
    }

    pub fn size(&mut self, relation: RelationName) -> Result<usize, Error> {
        self.request(relation)?;
        either!(self, size(relation))
    }

    pub fn rows(
        &mut self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        self.request(relation)?;
        either!(self, rows(relation, pattern))
    }

    pub fn stated(
        &self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        either!(self, stated(relation, pattern))
    }

    /// The engine's session, for a `feature` that the stock operators lack.
    pub fn engine_for(&mut self, feature: Feature) -> Result<&mut engine::Session, Error> {
        match self {
            Self::Tidelog(session) => Ok(session),
            Self::Stock(_) => Err(Error::Unsupported(feature)),
        }
    }
}
