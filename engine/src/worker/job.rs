//! What workers can be asked. A job is data, so that it can be sent to another process.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::batch::{Adopt, Evaluated};
use super::inspect::{Charge, Pattern, Since};
use super::{Difference, Edit, Halted, Met, StepSummary, Threads, Worker};
use crate::dataflow::JoinSize;
use crate::lower::{Graph, NodeId, NodeKey};
use crate::plan::Listing;
use crate::{Error, Options, Table, wire};

/// Something that every worker does, each on its own partition.
pub(crate) trait Job: Serialize + Send + Sync + 'static {
    type Reply: Serialize + DeserializeOwned + Send + 'static;
    const KIND: JobKind;

    fn run(&self, worker: &mut Worker) -> Self::Reply;
}

macro_rules! jobs {
    ($($name:ident -> $reply:ty = |$job:pat_param, $worker:ident| $run:expr;)*) => {
        /// Tells another process how to read a job.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub(crate) enum JobKind {
            $($name,)*
        }

        $(impl Job for $name {
            type Reply = $reply;
            const KIND: JobKind = JobKind::$name;

            fn run(&self, $worker: &mut Worker) -> $reply {
                let $job = self;
                $run
            }
        })*

        impl JobKind {
            /// Runs an encoded job of this kind, and encodes the workers' replies.
            pub fn run(self, job: &[u8], threads: &Threads) -> Result<Vec<u8>, Error> {
                match self {
                    $(Self::$name => threads.run_encoded::<$name>(wire::decode(job)?),)*
                }
            }
        }
    };
}

jobs! {
    Reset -> () = |Reset(options), worker| worker.reset(options);
    Adopt -> () = |job, worker| worker.adopt(job);
    Evaluate -> Result<Evaluated, Halted> = |Evaluate(listed), worker| worker.evaluate(listed);
    Edit -> Result<StepSummary, Halted> = |job, worker| worker.edit(job);
    Query -> Result<(Option<Table>, Met), Halted> = |Query(graph, pattern), worker| worker.query(graph, pattern);
    Difference -> Table = |job, worker| worker.rows_without(job);
    Tidy -> () = |Tidy, worker| worker.drop_unread_arrangements();
    Size -> usize = |Size(key), worker| worker.size(*key);
    Rows -> Option<Table> = |Rows(key, pattern), worker| worker.rows(*key, pattern);
    Earliest -> Vec<Option<Since>> = |Earliest(key, patterns), worker| {
        patterns.iter().map(|pattern| worker.earliest(*key, pattern)).collect()
    };
    Listings -> Vec<Listing> = |Listings(nodes), worker| worker.listings(nodes);
    FailedJoins -> Vec<JoinSize> = |FailedJoins, worker| std::mem::take(&mut worker.failed_joins);
    Charges -> Vec<Charge> = |Charges, worker| worker.charges();
}

/// Forgets everything, and takes these options.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reset(pub Options);

/// Evaluates the adopted graph once, keeping the rows of these nodes.
#[derive(Serialize, Deserialize)]
pub(crate) struct Evaluate(pub Vec<NodeId>);

/// Gives the matching rows of a graph's first root.
#[derive(Serialize, Deserialize)]
pub(crate) struct Query(pub Arc<Graph>, pub Pattern);

/// Drops the arrangements that queries have left.
#[derive(Serialize, Deserialize)]
pub(crate) struct Tidy;

#[derive(Serialize, Deserialize)]
pub(crate) struct Size(pub NodeKey);

#[derive(Serialize, Deserialize)]
pub(crate) struct Rows(pub NodeKey, pub Pattern);

/// Gives, for each pattern, the matching row that has held since the earliest round.
#[derive(Serialize, Deserialize)]
pub(crate) struct Earliest(pub NodeKey, pub Vec<Pattern>);

/// Gives the plans of these nodes, in words.
#[derive(Serialize, Deserialize)]
pub(crate) struct Listings(pub Vec<NodeId>);

/// Takes the sizes of the joins that the last failure has stopped.
#[derive(Serialize, Deserialize)]
pub(crate) struct FailedJoins;

#[derive(Serialize, Deserialize)]
pub(crate) struct Charges;
