//! All the workers of one run or session, wherever they are.

use super::job::{Job, Reset};
use super::{Halted, Reply, Threads};
use crate::cluster::Lease;
use crate::dataflow::Fault;
use crate::lower::Graph;
use crate::{Cluster, Error, Options};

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

    fn run_with_fault<J: Job>(&self, job: J) -> Result<(Vec<Reply<J>>, Option<Fault>), Error> {
        match self {
            Self::Alone(threads) => Ok((threads.wait(threads.send(job))?, threads.halt.clear())),
            Self::Cluster(lease) => lease.run(job),
        }
    }

    /// As [`run`](Self::run), for a job that evaluates part of `graph` and so may fail.
    pub fn try_run<T>(
        &self,
        graph: &Graph,
        job: impl Job<Reply = Result<T, Halted>>,
    ) -> Result<Vec<T>, Error> {
        let (replies, fault) = self.run_with_fault(job)?;
        let span = |origin: Option<_>| graph.spans.get(&origin?).copied();
        let refusal = replies.iter().find_map(|reply| reply.as_ref().err().copied());
        let fault = fault.or(refusal.map(|limit| Fault::Limit(limit, None)));
        replies
            .into_iter()
            .map(|reply| reply.unwrap_or(Err(Halted)))
            .collect::<Result<_, _>>()
            .map_err(|Halted| match fault {
                Some(Fault::Limit(limit, origin)) => Error::Limit { limit, span: span(origin) },
                Some(Fault::WrongType(origin)) => Error::Invalid {
                    reason: "a registered function gave a value of another type than it declares"
                        .into(),
                    span: span(origin),
                },
                Some(Fault::Cancelled | Fault::Elsewhere) | None => Error::Cancelled,
            })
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
