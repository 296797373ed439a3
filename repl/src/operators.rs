//! The choice between tidelog's operators and differential dataflow's.

use std::sync::Arc;

use tidelog_engine::{
    self as engine, Datasets, Detail, Evaluation, Feature, Program, RelationName, Statement, Step,
    Table, Value, Warning,
};
use tidelog_probability::{Error, Provenance, Reasoner, Settings, StepOutcome, Weighted};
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
    ) -> Result<Evaluation, engine::Error> {
        match self {
            Self::Tidelog => engine::evaluate(program, facts, wanted, options),
            Self::Stock => stock::evaluate(program, facts, wanted, options),
        }
    }

    pub(crate) fn start(
        self,
        options: &engine::Options,
        settings: Settings,
    ) -> Result<Evaluator, engine::Error> {
        Ok(match self {
            Self::Tidelog => Evaluator::Tidelog(
                engine::Session::new(options)?.into(),
                Reasoner::new(settings, options).into(),
            ),
            Self::Stock => Evaluator::Stock(stock::Session::new(options)?.into()),
        })
    }
}

/// What keeps a session's relations up to date.
pub(crate) enum Evaluator {
    Tidelog(Box<engine::Session>, Box<Reasoner>),
    Stock(Box<stock::Session>),
}

impl Evaluator {
    pub fn program(&self) -> &Arc<Program> {
        match self {
            Self::Tidelog(_, reasoner) => reasoner.program(),
            Self::Stock(session) => session.program(),
        }
    }

    pub fn subscribe(&mut self, relation: RelationName, subscribed: bool) {
        match self {
            Self::Tidelog(session, reasoner) => reasoner.subscribe(session, relation, subscribed),
            Self::Stock(session) => session.subscribe(relation, subscribed),
        }
    }

    pub fn apply(&mut self, step: Step, provenance: Provenance) -> Result<StepOutcome, Error> {
        match self {
            Self::Tidelog(session, reasoner) => reasoner.apply(session, step, provenance),
            Self::Stock(session) if provenance == Provenance::Unit => {
                Ok(StepOutcome { outcome: session.apply(step)?, ..StepOutcome::default() })
            }
            Self::Stock(_) => Err(engine::Error::Unsupported(Feature::Probabilities).into()),
        }
    }

    /// See [`engine::Session::request`]. The stock operators keep every relation from the start.
    pub fn request(&mut self, relation: RelationName) -> Result<(), engine::Error> {
        self.engine_for(Feature::RuleEdits).map_or(Ok(()), |it| it.request(relation))
    }

    pub fn waits_for_request(&self, relation: RelationName) -> bool {
        matches!(self, Self::Tidelog(session, _) if session.waits_for_request(relation))
    }

    pub fn is_uncertain(&self, relation: RelationName) -> bool {
        matches!(self, Self::Tidelog(_, reasoner) if reasoner.is_uncertain(relation))
    }

    /// The warnings that requests have drawn.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.engine_for(Feature::RuleEdits).map(engine::Session::take_warnings).unwrap_or_default()
    }

    pub fn size(&mut self, relation: RelationName) -> Result<usize, Error> {
        self.request(relation)?;
        match self {
            Self::Tidelog(session, reasoner) => reasoner.size(session, relation),
            Self::Stock(session) => Ok(session.size(relation)?),
        }
    }

    pub fn rows(
        &mut self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        Ok(self.weighted_rows(relation, pattern)?.table)
    }

    pub fn weighted_rows(
        &mut self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Weighted, Error> {
        self.request(relation)?;
        match self {
            Self::Tidelog(session, reasoner) => reasoner.rows(session, relation, pattern),
            Self::Stock(session) => Ok(session.rows(relation, pattern)?.into()),
        }
    }

    pub fn stated(
        &mut self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Table, Error> {
        match self {
            Self::Tidelog(session, reasoner) => reasoner.stated(session, relation, pattern),
            Self::Stock(session) => Ok(session.stated(relation, pattern)?),
        }
    }

    pub fn statements(
        &mut self,
        relation: RelationName,
        pattern: &[Option<Value>],
    ) -> Result<Vec<Statement>, Error> {
        let (session, reasoner) = self.reasoner_for(Feature::Probabilities)?;
        reasoner.statements(session, relation, pattern)
    }

    /// The engine's session, for a `feature` that the stock operators lack.
    pub fn engine_for(&mut self, feature: Feature) -> Result<&mut engine::Session, engine::Error> {
        Ok(self.reasoner_for(feature)?.0)
    }

    /// The same, with what knows its probabilities.
    pub fn reasoner_for(
        &mut self,
        feature: Feature,
    ) -> Result<(&mut engine::Session, &mut Reasoner), engine::Error> {
        match self {
            Self::Tidelog(session, reasoner) => Ok((session, reasoner)),
            Self::Stock(_) => Err(engine::Error::Unsupported(feature)),
        }
    }
}
