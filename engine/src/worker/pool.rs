//! All the workers of one run or session, wherever they are.

use super::job::{FailedJoins, Job, Reset};
use super::{Halted, Reply, Threads};
use crate::cluster::Lease;
use crate::dataflow::{HaltReason, JoinSize};
use crate::lower::Origin;
use crate::{Cluster, Error, GrownJoin, Limit, Options, Span};

pub(crate) enum Pool {
    Alone(Threads),
    Cluster(Lease),
}

impl Pool {
    pub fn start(options: &Options) -> Result<Self, Error> {
        let Some(cluster) = &options.cluster else {
            return Threads::alone(options).map(Self::Alone);
        };
        let pool = Self::Cluster(cluster.lease(options.monitor.clone())?);
        pool.run(Reset(options.without_cluster()))?;
        Ok(pool)
    }

    pub fn cluster(&self) -> Option<&Cluster> {
        match self {
            Self::Alone(_) => None,
            Self::Cluster(lease) => Some(lease.cluster()),
        }
    }

    /// Runs `job` on every worker and gathers the replies.
    pub fn run<J: Job>(&self, job: J) -> Result<Vec<J::Reply>, Error> {
        let (replies, _) = self.run_with_fault(job)?;
        replies.into_iter().collect::<Result<_, _>>().map_err(Error::beyond)
    }

    fn run_with_fault<J: Job>(&self, job: J) -> Result<(Vec<Reply<J>>, Option<HaltReason>), Error> {
        match self {
            Self::Alone(threads) => Ok((threads.wait(threads.send(job))?, threads.halt.clear())),
            Self::Cluster(lease) => lease.run(job),
        }
    }

    /// As [`run`](Self::run), for a job that evaluates rules and so may fail. `span_of` tells where they are written.
    pub fn try_run<T>(
        &self,
        span_of: impl Fn(Origin) -> Option<Span>,
        job: impl Job<Reply = Result<T, Halted>>,
    ) -> Result<Vec<T>, Error> {
        let (replies, fault) = self.run_with_fault(job)?;
        let span = |origin: Option<_>| span_of(origin?);
        let refusal = replies.iter().find_map(|reply| reply.as_ref().err().copied());
        let fault = fault.or(refusal.map(|limit| HaltReason::Limit(limit, None)));
        let replies = replies.into_iter().map(|reply| reply.unwrap_or(Err(Halted)));
        replies.collect::<Result<_, _>>().map_err(|Halted| {
            match (fault, self.largest_failed_join()) {
                (
                    Some(HaltReason::Limit(
                        limit @ (Limit::Memory(_) | Limit::Time(_) | Limit::Derivations),
                        origin,
                    )),
                    Some(join),
                ) => {
                    let span = span(Some(join.origin)).or(span(origin));
                    let JoinSize { step, start, pairs, .. } = join;
                    Error::Limit {
                        limit,
                        span,
                        join: Some(GrownJoin { step, start, pairs }.into()),
                    }
                }
                (Some(HaltReason::Limit(limit, origin)), _) => {
                    Error::Limit { limit, span: span(origin), join: None }
                }
                (Some(HaltReason::WrongType(origin)), _) => Error::Invalid {
                    reason: "a registered function gave a value of another type than it declares"
                        .into(),
                    span: span(origin),
                },
                (Some(HaltReason::Cancelled | HaltReason::Elsewhere) | None, _) => Error::Cancelled,
            }
        })
    }

    /// Of the joins that a failure has just stopped, the one with the most pairs, if it has many.
    fn largest_failed_join(&self) -> Option<JoinSize> {
        const MANY_PAIRS: u64 = 100_000;
        let sums = self.run(FailedJoins).ok()?.into_iter().reduce(|mut sums, more| {
            sums.iter_mut().zip(more).for_each(|(sum, it)| sum.pairs += it.pairs);
            sums
        });
        sums?.into_iter().max_by_key(|it| it.pairs).filter(|it| it.pairs >= MANY_PAIRS)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        // A cluster's workers live on, and should not hold this one's rows. A loss is reported elsewhere.
        if matches!(self, Self::Cluster(_)) {
            let _ = self.run(Reset(Options::default()));
        }
    }
}
