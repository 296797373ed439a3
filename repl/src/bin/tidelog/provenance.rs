//! The options that choose how to reason with tags.

use std::num::NonZeroUsize;

use clap::Args;
use tidelog::{Options, Provenance};

/// A name that is taken for another, whose results may differ from what it promises.
const BORROWED_NAME: &str = "topbottomkclauses";

#[derive(Args)]
#[command(next_help_heading = "Probabilities")]
pub struct ProvenanceArguments {
    /// What tags mean: unit (nothing), minmaxprob, addmultprob, topkproofs, or probproofs (exact)
    #[arg(short, long, value_name = "NAME", default_value = "unit", value_parser = known_name)]
    provenance: String,
    /// How many proofs of each row topkproofs keeps
    #[arg(short = 'k', long, value_name = "N", default_value_t = Provenance::USUAL_K)]
    top_k: NonZeroUsize,
    /// Has no effect, since the members of a set always exclude each other
    #[arg(long, hide = true)]
    wmc_with_disjunctions: bool,
    /// Nodes of the decision diagrams of probproofs [default: 10000000]
    #[arg(long, value_name = "N")]
    max_nodes: Option<usize>,
    /// Running results of one aggregate, and joins of proofs for one derivation [default: 1000000]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
}

impl ProvenanceArguments {
    pub fn apply(&self, options: Options) -> Options {
        let options =
            options.provenance(Provenance::named(&self.provenance, self.top_k).unwrap_or_default());
        let options = self.max_nodes.into_iter().fold(options, Options::max_nodes);
        self.max_states.into_iter().fold(options, Options::max_states)
    }

    pub fn warning(&self) -> Option<String> {
        self.provenance
            .ends_with(BORROWED_NAME)
            .then(|| format!("warning: `{}` is taken as `topkproofs`", self.provenance))
    }
}

fn known_name(name: &str) -> Result<String, &'static str> {
    let known = Provenance::named(name, Provenance::USUAL_K).map(|_| name.to_owned());
    known.ok_or("the provenances are unit, minmaxprob, addmultprob, topkproofs and probproofs")
}
