//! Why a row does not hold.

use std::collections::HashSet;
use std::fmt;
use std::num::NonZeroUsize;

use itertools::Itertools;
use tidelog_engine::{self as engine, Cause, Feature, RelationName, Value};

use super::probable::obstacle_as_written;
use super::proof::with_deep_stack;
use super::read::{Pattern, spell, spell_row};
use super::{Rule, Session};
use crate::Result;

/// For each level that is asked for, so many missing rows are looked into, up to a most.
const ROWS_FOR_EACH_LEVEL: usize = 20;
const MOST_ROWS: usize = 1000;

/// Why no row matches an atom, displayed as each rule's obstacle with those of its missing premise beneath it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Absence {
    /// The atom.
    pub atom: String,
    /// What stops each rule that could derive it.
    pub obstacles: Vec<Obstacle>,
}

/// Why one rule does not derive a row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Obstacle {
    /// The rule.
    pub rule: Rule,
    /// The first condition that fails, with the values known by then. `None` means that the head
    /// cannot be that row.
    pub condition: Option<String>,
    /// One way of satisfying the earlier conditions: the names and values of their variables.
    pub given: Vec<(String, Value)>,
    /// Why the row that the condition needs is missing, if it needs one and that was [asked](Session::absence).
    pub missing: Option<Missing>,
    /// Whether the rule is a statement of the row itself, with the tag 0.
    pub is_statement: bool,
}

/// Why the row that an [`Obstacle`] needs is not there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// It would have to be stated, as this fact. A `_` stands for any value.
    Fact(String),
    /// Rules could derive it, but these stop them.
    Derived(Vec<Obstacle>),
    /// That is told earlier.
    Repeated,
    /// It was not looked into. Ask about it to go on.
    Elided,
}

impl Session {
    /// What stops each rule from deriving a row that matches `atom`, or `None` if there is such a row.
    pub fn why_not(&self, atom: &str) -> Result<Option<Vec<Obstacle>>> {
        let (relation, pattern) = self.one_pattern(atom)?;
        Ok(self.obstacles(relation, &pattern)?.map(|all| all.into_iter().map(|it| it.0).collect()))
    }

    /// As [`why_not`](Self::why_not), and each missing premise is followed in turn, through at most `depth` levels
    /// of rules in all.
    ///
    /// ```
    /// # use tidelog::{Absence, Language, Options, Program, Session};
    /// let rules = "cloud(monday).  rain(D) :- cloud(D).  wet(D) :- rain(D).";
    /// let (session, _) = Session::start(&Program::from_text(Language::Scallop, rules)?, &Options::default())?;
    /// let absence = session.absence("wet(friday)", Absence::USUAL_DEPTH)?.unwrap();
    /// assert_eq!(absence.lacking_facts(), [r#"cloud("friday")"#]);
    /// # Ok::<(), tidelog::Error>(())
    /// ```
    pub fn absence(&self, atom: &str, depth: NonZeroUsize) -> Result<Option<Absence>> {
        self.absence_of_pattern(atom, self.one_pattern(atom)?, depth)
    }

    pub(super) fn absence_of_pattern(
        &self,
        atom: &str,
        (relation, pattern): (RelationName, Vec<Option<Value>>),
        depth: NonZeroUsize,
    ) -> Result<Option<Absence>> {
        let rows_left = depth.get().saturating_mul(ROWS_FOR_EACH_LEVEL).min(MOST_ROWS);
        let mut follower = Follower { session: self, explained: HashSet::new(), rows_left };
        let obstacles = with_deep_stack(|| follower.obstacles(relation, &pattern, depth.get()))?;
        Ok(obstacles.map(|obstacles| Absence { atom: atom.to_owned(), obstacles }))
    }

    fn obstacles(
        &self,
        relation: RelationName,
        pattern: &Pattern,
    ) -> Result<Option<Vec<(Obstacle, Cause)>>> {
        let is_uncertain = self.engine.borrow().is_uncertain(relation);
        if is_uncertain && !self.ask(|it| it.rows(relation, pattern))?.is_empty() {
            return Ok(None);
        }
        let mut found = self.ask(|it| {
            let (engine, reasoner) = it.reasoner_for(Feature::Explanations)?;
            engine.why_not_offered(reasoner.derived_as(relation), pattern, self.offers())
        })?;
        match &mut found {
            Some(all) if is_uncertain => {
                *all = all.drain(..).filter_map(obstacle_as_written).collect()
            }
            None if is_uncertain => {
                let blocked = self.ask(|it| {
                    let (engine, reasoner) = it.reasoner_for(Feature::Explanations)?;
                    reasoner.blocked(engine, relation, pattern)
                })?;
                return Ok(Some(
                    blocked.into_iter().map(|it| self.blocking(relation, pattern, it)).collect(),
                ));
            }
            _ => {}
        }
        let describe = |it: engine::Obstacle| (self.obstacle(relation, &it), it.cause);
        Ok(found.map(|all| all.into_iter().map(describe).dedup_by(|a, b| a.0 == b.0).collect()))
    }

    fn obstacle(&self, relation: RelationName, it: &engine::Obstacle) -> Obstacle {
        let caption = self.definition.compiled.annotations.captions.get(&it.rule);
        let condition = match (&it.cause, caption) {
            (_, Some(&caption)) => Some(caption.to_owned()),
            (Cause::Refused { by, rival: Some(row) }, _) => {
                Some(format!("the {by}, which keeps {} instead", spell_row(relation, row)))
            }
            (Cause::Refused { by, rival: None }, _) => {
                Some(format!("the {by}, which does not keep that row"))
            }
            _ => (it.span != it.rule).then(|| self.failing_condition(it)),
        };
        let given = it.given.iter().filter(|(name, _)| caption.is_none() && !is_made_up(name));
        Obstacle {
            rule: self.explaining_rule(it.rule),
            condition,
            given: given.cloned().collect(),
            missing: None,
            is_statement: false,
        }
    }

    fn failing_condition(&self, it: &engine::Obstacle) -> String {
        let has_caption = self.definition.compiled.annotations.captions.contains_key(&it.span);
        let mut words = it.text.split(|it: char| !it.is_alphanumeric() && it != '_');
        let condition = match !has_caption && words.any(is_made_up) {
            true => self.on_one_line(it.span),
            false => self.readable(it.text.clone(), it.span),
        };
        if condition.is_empty() { "a step that the rule implies".to_owned() } else { condition }
    }
}

/// Whether `name` is one that a frontend gives to a variable which nobody wrote, such as `_1`.
fn is_made_up(name: &str) -> bool {
    name.strip_prefix('_').is_some_and(|number| number.parse::<usize>().is_ok())
}

struct Follower<'a> {
    session: &'a Session,
    explained: HashSet<(RelationName, Vec<Option<Value>>)>,
    rows_left: usize,
}

impl Follower<'_> {
    fn obstacles(
        &mut self,
        relation: RelationName,
        pattern: &Pattern,
        depth: usize,
    ) -> Result<Option<Vec<Obstacle>>> {
        let Some(found) = self.session.obstacles(relation, pattern)? else { return Ok(None) };
        self.explained.extend((!found.is_empty()).then(|| (relation, pattern.to_vec())));
        let follow = |(obstacle, cause)| match cause {
            Cause::Missing(relation, pattern) => {
                Ok(Obstacle { missing: self.missing(relation, pattern, depth - 1)?, ..obstacle })
            }
            _ => Ok(obstacle),
        };
        found.into_iter().map(follow).collect::<Result<_>>().map(Some)
    }

    /// `None` if a row does match, as when the atom repeats a variable that has no value yet.
    fn missing(
        &mut self,
        relation: RelationName,
        pattern: Vec<Option<Value>>,
        depth: usize,
    ) -> Result<Option<Missing>> {
        if self.explained.contains(&(relation, pattern.clone())) {
            return Ok(Some(Missing::Repeated));
        }
        if self.session.program().rules.of(relation).next().is_some() {
            if depth == 0 || self.rows_left == 0 {
                return Ok(Some(Missing::Elided));
            }
            self.rows_left -= 1;
        }
        Ok(self.obstacles(relation, &pattern, depth)?.map(|obstacles| match obstacles.is_empty() {
            true => Missing::Fact(spell(relation, &pattern)),
            false => Missing::Derived(obstacles),
        }))
    }
}

impl Absence {
    /// The depth to which the prompt goes unless it is told otherwise.
    pub const USUAL_DEPTH: NonZeroUsize = NonZeroUsize::new(12).unwrap();

    /// The facts at which the rules fail in the end, each once. Stating one takes its rule a step further.
    pub fn lacking_facts(&self) -> Vec<&str> {
        let (mut facts, mut waiting) = (Vec::new(), self.obstacles.iter().rev().collect_vec());
        while let Some(obstacle) = waiting.pop() {
            match &obstacle.missing {
                Some(Missing::Fact(fact)) => facts.push(fact.as_str()),
                Some(Missing::Derived(deeper)) => waiting.extend(deeper.iter().rev()),
                _ => {}
            }
        }
        facts.into_iter().unique().collect()
    }
}

impl fmt::Display for Absence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { atom, obstacles } = self;
        if obstacles.is_empty() {
            return write!(f, "{atom} is not stated, and no rule derives that relation");
        }
        match obstacles.iter().any(|it| it.is_statement) {
            true => write!(f, "{atom} is stated, but has the probability 0:")?,
            false => write!(f, "{atom} is not stated, and no rule derives it:")?,
        }
        obstacles.iter().try_for_each(|it| it.write(f, 2))?;
        // With only one level, the facts are in plain sight already.
        let is_deep = obstacles.iter().any(|it| matches!(it.missing, Some(Missing::Derived(_))));
        match &self.lacking_facts()[..] {
            facts @ [_, ..] if is_deep => {
                write!(f, "\nfacts that are lacking: {}", facts.join(", "))
            }
            _ => Ok(()),
        }
    }
}

impl Obstacle {
    fn write(&self, f: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        let Self { rule, condition, given, missing, .. } = self;
        write!(f, "\n{:indent$}{}: {rule}\n{:indent$}  ", "", rule.location, "")?;
        match condition {
            Some(condition) => write!(f, "fails at {condition}")?,
            None => f.write_str("its head cannot be that row")?,
        }
        if !given.is_empty() {
            let given = given.iter().map(|(name, value)| format!("{name} = {}", value.brief()));
            write!(f, ", given {}", given.format(", "))?;
        }
        match missing {
            Some(Missing::Derived(deeper)) => {
                deeper.iter().try_for_each(|it| it.write(f, indent + 4))
            }
            Some(Missing::Repeated) => f.write_str("  [explained above]"),
            Some(Missing::Elided) => f.write_str("  [ask whynot to go on]"),
            Some(Missing::Fact(_)) | None => Ok(()),
        }
    }
}
