//! The ways to reason with tags.

use std::fmt;
use std::num::NonZeroUsize;

/// How the tags of facts and rules become the probabilities of rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Provenance {
    /// Tags are ignored, and every row holds.
    #[default]
    Unit,
    /// A derivation is as probable as its weakest premise, and a row as its best derivation.
    MinMaxProb,
    /// Premises multiply, and derivations add up to at most 1.
    AddMultProb,
    /// The probability that one of a row's most probable proofs holds.
    TopKProofs {
        /// How many proofs each row keeps.
        k: NonZeroUsize,
    },
    /// The exact probability.
    ProbProofs,
}

impl Provenance {
    /// The `k` that is taken unless another is given.
    pub const USUAL_K: NonZeroUsize = NonZeroUsize::new(3).unwrap();

    /// The provenance of this name. A prefix `diff` changes nothing, and `topbottomkclauses` is `topkproofs`.
    pub fn named(name: &str, k: NonZeroUsize) -> Option<Self> {
        Some(match name.strip_prefix("diff").unwrap_or(name) {
            "unit" => Self::Unit,
            "minmaxprob" => Self::MinMaxProb,
            "addmultprob" => Self::AddMultProb,
            "topkproofs" | "topbottomkclauses" => Self::TopKProofs { k },
            "probproofs" => Self::ProbProofs,
            _ => return None,
        })
    }

    /// Its name, without `k`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unit => "unit",
            Self::MinMaxProb => "minmaxprob",
            Self::AddMultProb => "addmultprob",
            Self::TopKProofs { .. } => "topkproofs",
            Self::ProbProofs => "probproofs",
        }
    }

    /// Whether the members of a set exclude each other.
    pub(crate) fn heeds_sets(self) -> bool {
        matches!(self, Self::TopKProofs { .. } | Self::ProbProofs)
    }

    /// Whether two derivations with the same premises count for more than one.
    pub(crate) fn counts_repeats(self) -> bool {
        self == Self::AddMultProb
    }
}

/// As `minmaxprob`, or `topkproofs with k = 3`.
impl fmt::Display for Provenance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TopKProofs { k } => write!(f, "{} with k = {k}", self.name()),
            _ => f.write_str(self.name()),
        }
    }
}

/// How to reason.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// What a probability means.
    pub provenance: Provenance,
    /// The most nodes that decision diagrams may have at a time.
    pub max_nodes: usize,
    /// The most running results of one aggregate, and the most joins of proofs for one derivation.
    pub max_states: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self { provenance: Provenance::Unit, max_nodes: 10_000_000, max_states: 1_000_000 }
    }
}

/// `probability` to the 12 significant digits that are shown, which leaves out what rounding has done to it.
pub(crate) fn shown(probability: f64) -> f64 {
    match probability.clamp(0.0, 1.0) {
        extreme @ (0.0 | 1.0) => extreme + 0.0,
        _ => format!("{probability:.11e}").parse().unwrap_or(probability),
    }
}
