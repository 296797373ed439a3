//! What the resolver notes on the side, from which a later edit can tell what it touches.

use tidelog_engine::{RelationName, Span, Text, Type};

use crate::Diagnostic;
use crate::common::persistent::PersistentMap;
use crate::scallop::chunk::ChunkId;
use crate::scallop::infer::TypeSet;
use crate::scallop::syntax::ast::Name;

/// The passes over the items, in their order. Trustworthy statements come first, so that a conflict of
/// types is blamed on the less trustworthy side.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    #[default]
    Declarations,
    Facts,
    Rules,
    /// An atom query makes an unknown relation known, but not to these.
    QueriesByName,
    AtomQueries,
    Attributes,
}

/// A moment in resolving the whole program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub phase: Phase,
    pub chunk: ChunkId,
}

/// What a chunk does with a relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Usage {
    StatesFacts,
    IsHead,
    /// It reads, declares or queries the relation.
    Other,
}

/// What was met while one chunk was resolved.
#[derive(Default)]
pub struct Notes {
    pub mentions: Vec<Mention>,
    /// The names that would be constants if a `const` defined them.
    pub variables: Vec<Text>,
    /// The lower-case variables of a classic rule or query, each where it is first written.
    pub doubtful_words: Vec<Name>,
    pub first_tag: Option<(Phase, Span)>,
    /// Whether it calls `$parse_entity` or another language's function, whose code may change.
    pub calls_changing_function: bool,
    pub is_goal: bool,
    pub warnings: Vec<Diagnostic>,
}

pub struct Mention {
    pub relation: RelationName,
    pub usage: Usage,
    /// The types that each column could still have just before. Empty unless they are being inferred.
    pub types_before: Vec<TypeSet>,
}

/// The relations of Scallop's own that earlier compilations have worked out.
pub type KnownRelations = PersistentMap<RelationName, std::sync::Arc<KnownRelation>>;

#[derive(Clone, Debug, PartialEq)]
pub struct KnownRelation {
    pub types: Vec<Type>,
    /// Whether some type was not forced but chosen, by a rule that depends on the order of the statements.
    /// Such a relation cannot be taken as given: all that names it is compiled together.
    pub is_order_sensitive: bool,
    pub description: Description,
}

/// All that is known of a relation, apart from its types.
#[derive(Clone, Debug, PartialEq)]
pub struct Description {
    pub columns: Vec<Option<ColumnName>>,
    /// The declaration or else the first mention, and when that is met.
    pub span: Span,
    pub first: Position,
    /// One of the chunks that declare it or give it facts or rules, if any does.
    pub defined_by: Option<ChunkId>,
    pub is_declared: bool,
    pub is_hidden: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ColumnName {
    pub text: Text,
    /// The rule whose head has a variable of this name in the column, unless the name is declared.
    pub given_by: Option<ChunkId>,
}
