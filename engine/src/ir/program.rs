//! A program, and the difference between two versions of it.

use foldhash::HashSet;
use imbl::OrdMap;
use imbl::ordmap::DiffItem;

use super::{
    AboutRelation, Blocks, Fact, FactFile, ListDifference, Meaning, Query, Relation, RelationName,
    Rule,
};
use crate::check::LastCheck;

/// Relations by name. A clone shares them, and an edit copies only a few.
pub type Relations = OrdMap<RelationName, Relation>;

/// Everything that the files of one call say, in one namespace of relations.
///
/// # Versions
///
/// A program is a persistent structure. A clone takes constant time and shares everything, and an edit
/// of the clone copies only the few nodes on the way to what it changes. So a live session can keep a
/// version for each step, and work on a rule edit can follow the size of the edit:
///
/// - [`difference`](Self::difference) lists the relations, rules and facts that differ between two
///   versions, and skips what they share. It is right for any two programs, and merely slower for two
///   that were built apart.
/// - [`Blocks::of`] and [`Blocks::reading`] find the rules that define or read a relation, and its facts.
/// - [`check`](crate::check) remembers the last version that passed, and looks only at the difference.
///
/// ```
/// use tidelog_engine::*;
///
/// let (n, span) = (RelationName::new("n"), Span::default());
/// let mut older = Program::default();
/// let columns = vec![Type::I32.into()];
/// older.relations.insert(n, Relation { columns, visibility: Visibility::Shown, span });
/// older.facts.extend((0..1000).map(|it| Fact { relation: n, row: vec![it.into()], span }));
///
/// let mut newer = older.clone();
/// let fact = Fact { relation: n, row: vec![1000.into()], span };
/// newer.facts.push(fact.clone());
/// let difference = newer.difference(&older);
/// assert_eq!(difference.facts().added, [&fact]);
/// assert!(difference.rules().is_empty() && difference.relations().next().is_none());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Every relation that a rule, fact, file or query names.
    pub relations: Relations,
    /// The rules, whose order does not matter.
    pub rules: Blocks<Rule>,
    /// The facts stated in the source text.
    pub facts: Blocks<Fact>,
    /// The files that hold more facts.
    pub files: Blocks<FactFile>,
    /// The internal relations that a live session may state facts in, though nothing above does.
    pub open: Blocks<RelationName>,
    /// What the program asks to see.
    pub queries: Blocks<Query>,
    /// What internal relations stand for, if the program is reasoned about with probabilities.
    pub meanings: Blocks<Meaning>,
    pub(crate) last_check: LastCheck,
}

impl Program {
    /// An empty program whose pushed items go to this [section](super::Place::section). Programs in
    /// different sections can be [combined](Self::replace_parts).
    pub fn in_section(section: u32) -> Self {
        Self {
            rules: Blocks::in_section(section),
            facts: Blocks::in_section(section),
            files: Blocks::in_section(section),
            open: Blocks::in_section(section),
            queries: Blocks::in_section(section),
            meanings: Blocks::in_section(section),
            ..Self::default()
        }
    }

    /// The `wanted` relations, and all that their rules read, directly or not.
    pub fn needed_by(
        &self,
        wanted: impl IntoIterator<Item = RelationName>,
    ) -> HashSet<RelationName> {
        let (mut needed, mut todo) = (HashSet::default(), Vec::from_iter(wanted));
        while let Some(relation) = todo.pop() {
            if needed.insert(relation) {
                todo.extend(self.rules.of(relation).flat_map(Rule::reads));
            }
        }
        needed
    }

    /// The relations that a live session keeps up to date: the user's, unless they wait for a request, and the queried ones.
    pub fn live_relations(&self) -> impl Iterator<Item = RelationName> {
        let users = self.relations.iter().filter(|(_, it)| it.visibility.is_kept());
        users.map(|(&name, _)| name).chain(self.queries.iter().map(|it| it.relation))
    }

    /// What has changed since `older`.
    pub fn difference<'a>(&'a self, older: &'a Self) -> Difference<'a> {
        Difference { older, newer: self }
    }

    /// Updates a program that is the union of several parts, each in a section of its own. For each
    /// pair `(old, new)`, the part `old` is replaced by `new`. A relation may pass from one part to another.
    pub fn replace_parts(&mut self, parts: &[(&Self, &Self)]) {
        for (old, new) in parts {
            self.rules.replace_part(&old.rules, &new.rules);
            self.facts.replace_part(&old.facts, &new.facts);
            self.files.replace_part(&old.files, &new.files);
            self.open.replace_part(&old.open, &new.open);
            self.queries.replace_part(&old.queries, &new.queries);
            self.meanings.replace_part(&old.meanings, &new.meanings);
        }
        let mut changed = parts.iter().filter(|(old, new)| !old.relations.ptr_eq(&new.relations));
        if let (Some((old, new)), None) = (changed.next(), changed.next())
            && self.relations.ptr_eq(&old.relations)
        {
            return self.relations = new.relations.clone();
        }
        let changes = parts.iter().flat_map(|(old, new)| new.difference(old).relations());
        let (gone, present): (Vec<_>, Vec<_>) = changes.partition(|change| change.new.is_none());
        gone.iter().for_each(|change| _ = self.relations.remove(&change.name));
        self.relations.extend(present.iter().filter_map(|it| Some((it.name, it.new?.clone()))));
    }

    /// Builds the indexes behind [`Blocks::of`] and [`Blocks::reading`] now, rather than during the
    /// first edit that needs them. Later versions inherit them.
    pub fn prepare_for_edits(&self) {
        self.rules.build_index();
        self.facts.build_index();
        self.files.build_index();
        self.open.build_index();
        self.queries.build_index();
    }
}

/// What differs between two versions of a [`Program`].
///
/// Each part is worked out when it is asked for, so a caller that wants the rules pays nothing for
/// the facts. Spans count: a rule whose text has moved is removed and added.
#[derive(Clone, Copy)]
pub struct Difference<'a> {
    older: &'a Program,
    newer: &'a Program,
}

/// A relation that has come, gone or is declared differently.
#[derive(Clone, Copy, Debug)]
pub struct RelationChange<'a> {
    /// Its name.
    pub name: RelationName,
    /// What it was, unless it is new.
    pub old: Option<&'a Relation>,
    /// What it is, unless it is gone.
    pub new: Option<&'a Relation>,
}

impl RelationChange<'_> {
    /// Whether it is in both versions with the same column types, so that its rows still fit.
    pub fn keeps_types(&self) -> bool {
        self.old.zip(self.new).is_some_and(|(old, new)| old.types().eq(new.types()))
    }
}

impl<'a> Difference<'a> {
    /// The relations that differ, in the order of their names.
    pub fn relations(self) -> impl Iterator<Item = RelationChange<'a>> {
        self.older.relations.diff(&self.newer.relations).map(|change| {
            let (name, old, new) = match change {
                DiffItem::Add(name, new) => (name, None, Some(new)),
                DiffItem::Update { old: (name, old), new: (_, new) } => {
                    (name, Some(old), Some(new))
                }
                DiffItem::Remove(name, old) => (name, Some(old), None),
            };
            RelationChange { name: *name, old, new }
        })
    }

    /// The rules that differ.
    pub fn rules(self) -> ListDifference<'a, Rule> {
        self.newer.rules.difference(&self.older.rules)
    }

    /// The written facts that differ.
    pub fn facts(self) -> ListDifference<'a, Fact> {
        self.newer.facts.difference(&self.older.facts)
    }

    /// The data files that differ.
    pub fn files(self) -> ListDifference<'a, FactFile> {
        self.newer.files.difference(&self.older.files)
    }

    /// The [open](Program::open) relations that differ.
    pub fn open(self) -> ListDifference<'a, RelationName> {
        self.newer.open.difference(&self.older.open)
    }

    /// The meanings that differ.
    pub fn meanings(self) -> ListDifference<'a, Meaning> {
        self.newer.meanings.difference(&self.older.meanings)
    }

    /// The queries that differ.
    pub fn queries(self) -> ListDifference<'a, Query> {
        self.newer.queries.difference(&self.older.queries)
    }
}
