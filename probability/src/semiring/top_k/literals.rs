//! What a proof says about one choice.

use std::cmp::Ordering;

use foldhash::HashMap;
use itertools::Itertools;

use crate::graph::ChoiceId;
use crate::outcomes::Outcomes;
use crate::semiring::Identity;
use crate::tape::Real;

/// Says that a choice has one of some outcomes, which are neither all nor none of them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Literal(u32);

/// A choice with its tags. With other tags it is another version, so that every proof which names it changes.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Version(pub u32);

/// What is read of a literal for each join.
#[derive(Clone, Copy, Default)]
pub(super) struct Measure {
    /// The probability of its outcomes.
    pub mass: f64,
    pub choice: Version,
    /// How many outcomes it rules out.
    pub excluded: u32,
}

#[derive(Default)]
pub(super) struct Choice {
    pub members: Vec<Identity>,
    /// The probability of each outcome.
    pub weights: Vec<Real>,
    literals: Vec<Literal>,
}

#[derive(Default)]
pub(super) struct Literals {
    measures: Vec<Measure>,
    allowed: Vec<Outcomes>,
    /// The literals that allow several outcomes, or *none*. Those of the members are found in their choice.
    known: HashMap<(Version, Outcomes), Literal>,
    choices: Vec<Choice>,
    current: HashMap<ChoiceId, Version>,
    /// The versions that proofs may name until the step ends.
    outdated: Vec<Version>,
    free_literals: Vec<Literal>,
    free_versions: Vec<Version>,
}

impl Literals {
    /// Makes a new version of `choice`, and gives the literal of each member.
    pub fn add_choice(
        &mut self,
        choice: ChoiceId,
        members: Vec<Identity>,
        weights: Vec<Real>,
    ) -> Vec<Literal> {
        let version = self.free_versions.pop().unwrap_or_else(|| {
            self.choices.push(Choice::default());
            Version(self.choices.len() as u32 - 1)
        });
        self.outdated.extend(self.current.insert(choice, version));
        let count = members.len() as u32;
        self.choices[version.0 as usize] = Choice { members, weights, literals: Vec::new() };
        (0..count).map(|member| self.add(version, Outcomes::only(member))).collect()
    }

    pub fn remove_choice(&mut self, choice: ChoiceId) {
        self.outdated.extend(self.current.remove(&choice));
    }

    /// Frees the versions that no proof names any more.
    pub fn end_step(&mut self) {
        for version in std::mem::take(&mut self.outdated) {
            for literal in std::mem::take(&mut self.choices[version.0 as usize]).literals {
                self.known
                    .remove(&(version, std::mem::take(&mut self.allowed[literal.0 as usize])));
                self.free_literals.push(literal);
            }
            self.free_versions.push(version);
        }
    }

    /// Above every version.
    pub fn version_bound(&self) -> usize {
        self.choices.len()
    }

    #[inline]
    pub fn measure(&self, literal: Literal) -> Measure {
        self.measures[literal.0 as usize]
    }

    pub fn allowed(&self, literal: Literal) -> &Outcomes {
        &self.allowed[literal.0 as usize]
    }

    pub fn choice(&self, literal: Literal) -> &Choice {
        &self.choices[self.measure(literal).choice.0 as usize]
    }

    /// The literal that both make, which are of one choice, unless they conflict.
    pub fn intersection(&mut self, a: Literal, b: Literal) -> Option<Literal> {
        let shared = self.allowed(a).intersection(self.allowed(b));
        (!shared.ranges().is_empty()).then(|| self.allowing(self.measure(a).choice, shared))
    }

    pub fn opposite(&mut self, literal: Literal) -> Literal {
        let others = self.allowed(literal).others(self.choice(literal).weights.len() as u32);
        self.allowing(self.measure(literal).choice, others)
    }

    /// Whether `a` allows nothing that `b`, which is of the same choice, does not.
    pub fn implies(&self, a: Literal, b: Literal) -> bool {
        a == b || self.allowed(a).intersection(self.allowed(b)) == *self.allowed(a)
    }

    /// The order of literals by what they say, which breaks ties between proofs.
    pub fn by_content(&self, a: Literal, b: Literal) -> Ordering {
        fn content(choice: &Choice) -> impl Iterator<Item = impl Ord> {
            choice.members.iter().map(|it| (it.origin, &it.row, it.tag))
        }
        let (own, other) = (self.choice(a), self.choice(b));
        let copies = |choice: &Choice| choice.members.iter().map(|it| it.copy).collect_vec();
        (content(own).cmp(content(other)))
            .then_with(|| copies(own).cmp(&copies(other)))
            .then_with(|| self.allowed(a).iter().cmp(self.allowed(b).iter()))
    }

    fn allowing(&mut self, version: Version, outcomes: Outcomes) -> Literal {
        let choice = &self.choices[version.0 as usize];
        if let Some(member) = outcomes.single()
            && (member as usize) < choice.members.len()
        {
            return choice.literals[member as usize];
        }
        let key = (version, outcomes);
        self.known.get(&key).copied().unwrap_or_else(|| {
            let literal = self.add(version, key.1.clone());
            self.known.insert(key, literal);
            literal
        })
    }

    fn add(&mut self, version: Version, outcomes: Outcomes) -> Literal {
        let literal = self.free_literals.pop().unwrap_or_else(|| {
            self.measures.push(Measure::default());
            self.allowed.push(Outcomes::default());
            Literal(self.measures.len() as u32 - 1)
        });
        let choice = &mut self.choices[version.0 as usize];
        choice.literals.push(literal);
        let mass =
            outcomes.iter().fold(0.0, |mass, it| mass + choice.weights[it as usize].value).min(1.0);
        let excluded = (choice.weights.len() - outcomes.iter().count()) as u32;
        self.measures[literal.0 as usize] = Measure { mass, choice: version, excluded };
        self.allowed[literal.0 as usize] = outcomes;
        literal
    }
}
