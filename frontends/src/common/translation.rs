//! What a frontend hands back to the driver.

use std::any::Any;
use std::path::PathBuf;
use std::sync::Arc;

use foldhash::HashMap;
use tidelog_engine::{Offers, Program, RelationName, Span};

use crate::common::functions::Library;
use crate::common::persistent::PersistentSet;
use crate::common::rules::RuleList;
use crate::{Checks, Output};

/// One frontend's part of the program, from one pass. It is cheap to clone.
/// [`Context::translation`](super::context::Context::translation) gives an empty one.
#[derive(Clone, Debug)]
pub(crate) struct Translation {
    /// The relations that it declares, and its rules and facts, which may be about anyone's relations.
    pub program: Program,
    pub rules: RuleList,
    pub annotations: Arc<Annotations>,
    /// The relations whose types nothing declares, so that a new rule may change them.
    pub inferred: PersistentSet<RelationName>,
    /// The functions that it offers to the other languages.
    pub library: Option<Arc<dyn Library>>,
    /// Whatever it wants to have back when it revises this translation or reads a line at the prompt.
    pub memory: Option<Arc<dyn Any + Send + Sync>>,
}

impl Translation {
    pub fn memory<T: Any>(&self) -> Option<&T> {
        self.memory.as_ref()?.downcast_ref()
    }

    pub fn annotations_mut(&mut self) -> &mut Annotations {
        Arc::make_mut(&mut self.annotations)
    }
}

/// What the API must know of a program, beyond what the engine runs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Annotations {
    /// The errors that only evaluation can find.
    pub checks: Checks,
    /// The files that would have been imported, had they been there.
    pub sought: Vec<PathBuf>,
    /// The statements of the languages that can repeat one, in order.
    pub statements: Vec<Listed>,
    /// The relations of two columns in which a row and its mirror image are one fact.
    pub symmetric: Vec<RelationName>,
    /// How to tell the rules in which order facts were inserted.
    pub order: InsertionOrder,
    /// Words for explanations to use in place of a literal or rule that a frontend has made up, by its span.
    pub captions: HashMap<Span, &'static str>,
    /// The results that are written in a format of their language's own.
    pub outputs: Vec<Output>,
    /// Where those go, unless the user names a folder.
    pub output_folder: Option<PathBuf>,
    /// For each relation that may refuse a stated fact, the one that holds its stated facts.
    pub stated_in: HashMap<RelationName, RelationName>,
    /// For each of those, how explanations get from its rows to its written rules.
    pub offers: Vec<Offers>,
    /// The relations whose `Any` columns hold every number as an `f64`.
    pub(crate) without_integers: Vec<RelationName>,
}

impl Annotations {
    pub(crate) fn extend(&mut self, other: &Self) {
        self.checks.extend(&other.checks);
        self.sought.extend_from_slice(&other.sought);
        self.statements.extend(&other.statements);
        self.symmetric.extend(&other.symmetric);
        self.order.logs.extend(&other.order.logs);
        self.order.texts += other.order.texts;
        self.outputs.extend_from_slice(&other.outputs);
        self.output_folder = self.output_folder.take().or_else(|| other.output_folder.clone());
        self.stated_in.extend(&other.stated_in);
        self.offers.extend_from_slice(&other.offers);
        self.captions.extend(&other.captions);
        self.without_integers.extend(&other.without_integers);
    }
}

/// Some rules rank facts by when they were stated, so a live session keeps logs for them.
#[derive(Clone, Debug, Default)]
pub struct InsertionOrder {
    /// For each such relation, its log. A row of the log is an inserted fact that is still stated, then
    /// the value of [`texts`](Self::texts) at the time, then a `u32` that grows with each insertion.
    pub logs: HashMap<RelationName, RelationName>,
    /// How many texts there are whose facts are ranked.
    pub texts: u32,
}

/// What one statement expands to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listed {
    /// Itself.
    Written(Span),
    /// The texts in the last column of this relation, in the order of its rows.
    Expanded(RelationName),
}
