//! Rewriting a program so that a batch run derives only what it needs.
//!
//! A relation that nobody asked for matters only as far as other rules use it. If they all say something
//! about a column, as `needs("git", x)` and `visible(b) and gap(a, b)` do, that [demand] moves into its rules.
//! The relations are visited from the results downwards, so demand passes through any number of them.
//!
//! | The column | Rewrite |
//! |---|---|
//! | is [carried] unchanged through the recursion, or there is no recursion | guard the rules that start it |
//! | changes in a linear recursion that carries all others | [turn] the recursion round |
//! | changes in any other way | [magic] sets |

mod carried;
mod demand;
mod linear;
mod magic;
mod rules;
mod turn;

use foldhash::HashSet;
use itertools::Itertools;

use self::rules::Rules;
use crate::check::Components;
use crate::{Datasets, LiteralKind, Program, RelationName, Rule, Visibility};

/// What the rules of a relation lead to that demand could make much smaller.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Prospect {
    Nothing,
    Join,
    Recursion,
}

/// A program that agrees with `program` on `roots`, and may derive less of the other relations. Some of the
/// `facts` may move to relations of its own.
pub(crate) fn focus(program: &Program, roots: &[RelationName], facts: &mut Datasets) -> Program {
    let components = Components::of(program);
    let needed = program.needed_by(roots.iter().copied());
    let mut rules = Rules::new(program, &needed, roots, facts);
    let mut prospects = foldhash::HashMap::default();
    let mut bottom_up = Vec::new();
    for (members, is_recursive) in components.bottom_up().filter(|it| needed.contains(&it.0[0])) {
        let own = members.iter().flat_map(|&it| rules.of(it));
        let below = own.clone().flat_map(|it| &it.body).flat_map(|it| it.kind.reads());
        let below =
            below.filter_map(|it| prospects.get(&it).copied()).max().unwrap_or(Prospect::Nothing);
        let is_users = program.relations[&members[0]].visibility != Visibility::Internal;
        let prospect = match is_recursive {
            _ if members.iter().any(|&it| rules.is_root(it)) => Prospect::Nothing,
            true => Prospect::Recursion,
            false if is_users && own.into_iter().any(multiplies) => below.max(Prospect::Join),
            false => below,
        };
        prospects.extend(members.iter().map(|&it| (it, prospect)));
        bottom_up.push((members, is_recursive, prospect));
    }
    for (members, is_recursive, prospect) in bottom_up.into_iter().rev() {
        members.iter().for_each(|member| _ = rules.unvisited.remove(member));
        if is_recursive {
            rules.linearise(&members);
        }
        if prospect != Prospect::Nothing {
            rules.restrict(&members, is_recursive, prospect);
        }
    }
    rules.into_program()
}

/// Whether `rule` can derive many more rows than it reads.
fn multiplies(rule: &Rule) -> bool {
    let adds_rows =
        |it: &LiteralKind| !matches!(it, LiteralKind::Bind(..)) && !it.binds().is_empty();
    rule.body.iter().filter(|it| adds_rows(&it.kind)).at_most_one().is_err()
}

impl Rules<'_> {
    /// Moves the demand for one recursive component, or for one other relation, into its rules.
    fn restrict(&mut self, members: &[RelationName], is_recursive: bool, prospect: Prospect) {
        if is_recursive {
            members.iter().for_each(|&member| self.separate_facts(member));
        }
        let carried = self.carried_columns(members);
        let mut is_fixed = false;
        for columns in &carried {
            is_fixed |= self.guard_starts(members, columns, prospect, is_recursive);
        }
        if is_recursive && !self.turn(members, &carried) {
            let carried: HashSet<_> = carried.into_iter().flatten().collect();
            self.apply_magic_sets(members, &carried, is_fixed);
        }
    }
}
