//! DIMACS: comments that start with `c`, a line `p PROBLEM SIZES…`, and then edges or clauses.
//!
//! An edge is a record of the numbers after its letter. A formula gives a record for each literal,
//! with the number of its clause, counted from 1.

use super::{Emit, Grammar, Heading, misread, words};
use crate::Type;
use crate::files::error::FileProblem;
use crate::files::findings::Guess;

const FROM: (&str, Option<Type>) = ("from", None);
const TO: (&str, Option<Type>) = ("to", None);
const EDGES: Heading = Heading::of(&[FROM, TO]);
const WEIGHTS: Heading = Heading::of(&[FROM, TO, ("weight", None)]);
const CAPACITIES: Heading = Heading::of(&[FROM, TO, ("capacity", None)]);
const COSTS: Heading = Heading::of(&[FROM, TO, ("low", None), ("capacity", None), ("cost", None)]);
const PLACES: Heading = Heading::of(&[("node", None), ("x", None), ("y", None)]);
const LITERALS: Heading = Heading::of(&[("clause", None), ("literal", None)]);

/// Whether the first line that is no comment states a problem.
pub(in crate::files) fn has_problem_line(head: &str) -> bool {
    let mut lines = head.split(['\n', '\r']).filter(|it| !it.trim().is_empty() && !is_comment(it));
    lines.next().is_some_and(|line| line.starts_with("p ") && Problem::parse(line).is_some())
}

fn is_comment(line: &str) -> bool {
    line.starts_with('c')
}

#[derive(Clone, Copy)]
struct Problem {
    /// What starts the line of a record. A formula has no such letter.
    letter: Option<&'static str>,
    heading: Heading,
    /// The number of edges, places or clauses.
    announced: usize,
}

impl Problem {
    fn parse(line: &str) -> Option<Self> {
        let words = words(line);
        let (letter, heading) = match words[..] {
            ["p", "sp", _, _] => (Some("a"), WEIGHTS),
            ["p", "edge" | "edges" | "col", _, _] => (Some("e"), EDGES),
            ["p", "max", _, _] => (Some("a"), CAPACITIES),
            ["p", "min", _, _] => (Some("a"), COSTS),
            ["p", "aux", "sp", "co", _] => (Some("v"), PLACES),
            ["p", "cnf", _, _] => (None, LITERALS),
            _ => return None,
        };
        Some(Self { letter, heading, announced: words.last()?.parse().ok()? })
    }
}

#[derive(Default)]
pub(super) struct Dimacs {
    problem: Option<Problem>,
    /// The edges, places or finished clauses so far.
    found: usize,
    node_lines: usize,
    is_in_clause: bool,
    /// Whether a `%` has ended the formula, as it does in SATLIB's files.
    has_ended: bool,
}

impl Dimacs {
    /// A clause ends at a 0, and may span lines. An empty one, which no assignment satisfies, would
    /// leave no trace, so it gets the literal 0.
    fn literals(&mut self, line: &str, emit: &mut Emit<'_>) -> Result<(), FileProblem> {
        for word in line.split_ascii_whitespace() {
            let Ok(literal) = word.parse::<i64>() else {
                return misread(format!("expected a literal, found {word:?}"));
            };
            if literal != 0 || !self.is_in_clause {
                emit(LITERALS, &[&(self.found + 1).to_string(), word])?;
            }
            self.is_in_clause = literal != 0;
            self.found += usize::from(literal == 0);
        }
        Ok(())
    }
}

impl Grammar for Dimacs {
    fn line(&mut self, line: &str, emit: &mut Emit<'_>) -> Result<(), FileProblem> {
        self.has_ended |= line == "%" && self.problem.is_some_and(|it| it.letter.is_none());
        if is_comment(line) || self.has_ended {
            return Ok(());
        }
        let Some(problem) = &mut self.problem else {
            self.problem = Problem::parse(line);
            let expected = "expected a line such as `p sp 4 5`, \
                for one of the problems `sp`, `edge`, `col`, `max`, `min`, `aux sp co` and `cnf`";
            return if self.problem.is_some() { Ok(()) } else { misread(expected) };
        };
        let Some(letter) = problem.letter else { return self.literals(line, emit) };
        match &words(line)[..] {
            [first, record @ ..] if *first == letter => {
                if self.found == 0 && letter == "e" && record.len() == WEIGHTS.fields.len() {
                    problem.heading = WEIGHTS;
                }
                let (expected, found) = (problem.heading.fields.len(), record.len());
                if found != expected {
                    return Err(FileProblem::FieldCount { expected, found });
                }
                self.found += 1;
                emit(problem.heading, record)
            }
            ["n", ..] => {
                self.node_lines += 1;
                Ok(())
            }
            _ => misread(format!("expected a line that starts with `{letter}` or `c`")),
        }
    }

    fn finish(&self) -> Result<(Heading, Vec<Guess>), FileProblem> {
        let Some(Problem { heading, announced, .. }) = self.problem else {
            return misread("the file ends before its line `p`");
        };
        // Published graphs disagree on whether an edge counts once or twice, so this is no error.
        let found = self.found + usize::from(self.is_in_clause);
        let miscount = (found != announced).then_some(Guess::Miscount { announced, found });
        let nodes = (self.node_lines > 0).then_some(Guess::NodeLines(self.node_lines));
        Ok((heading, miscount.into_iter().chain(nodes).collect()))
    }
}
