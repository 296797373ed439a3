//! What statements expand to, and how they are spelled.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;
use tidelog::{Language, Options, Program};
use tidelog_tests::seeds;

use super::{program, statements};

#[test]
fn statements_are_listed_in_order_and_spelled_canonically() {
    let cases = [
        ("a * b, c + d < e;", "a * b + d < e; a * c + d < e;"),
        ("-a, b = c ^ 2, d;", "-a = c ^ 2; b = d;"),
        ("$7(a, $2(b, c)) < u, v;", "a < u; b < u; c < u; a < v; b < v; c < v;"),
        ("$1(a, $2(b, c)) < $2(u, v);", "a < u; b < u; a < v; c < v;"),
        ("a, b < c !!= d, e, f;", "a < c; b < c; c = d; c = e; c = f;"),
        (
            "$1(a - b, -c) ^ -(1/2) != a-$1(b+c, b*c);",
            "(a - b) ^ -(1 / 2) != a - (b + c); (-c) ^ -(1 / 2) != a - b * c;",
        ),
        ("(7., -k^2).Sin() >= -(-(a));", "(7.).Sin() >= -(-a); (-k ^ 2).Sin() >= -(-a);"),
        ("let K, L = Point() !on m, n;", "let K = Point(); let L = Point(); K !on m; L !on n;"),
        ("let a, b = $5(1, 2) * $5(3, 4);", "let a = 1 * 3; let b = 2 * 4;"),
        ("@a.b: {@c: 1} [w = !\"#;]\"] let é' [x = Y] = 1 [z = 2];; ?é', 2;", "let é' = 1;"),
        ("$99999999999999999999999(a, b) < $099999999999999999999999(c, d);", "a < c; b < d;"),
    ];
    let (script, expected): (Vec<_>, Vec<_>) = cases.into_iter().unzip();
    assert_eq!(statements(&script.join("\n")).join(" "), expected.join(" "));
}

#[test]
fn a_longer_script_has_no_more_rules() {
    let rules = |lines: usize| {
        let script =
            (0..lines).map(|i| format!("let k{i} = {i}; $1(k{i}, 2) < $2(3, 4);")).join("");
        program(&script).to_string().lines().filter(|it| it.contains("geo#draft(")).count()
    };
    assert!(rules(1) > 0);
    assert_eq!(rules(1), rules(50));
}

/// Calls of one function, on numbers and iterators.
#[derive(Clone)]
enum Term {
    Number(u32),
    Call(Vec<Term>),
    Iterator(usize, Vec<Term>),
}

/// By id.
const LENGTHS: [usize; 4] = [2, 3, 2, 2];

impl Term {
    fn random(random: &mut Rng, around: &[usize], depth: usize) -> Self {
        let id = random.usize(..LENGTHS.len());
        let mut several = |count, around: &[usize]| {
            (0..count).map(|_| Self::random(random, around, depth - 1)).collect()
        };
        match depth {
            0 => Self::Number(random.u32(..1000)),
            _ if around.contains(&id) || depth == 4 => Self::Call(several(2, around)),
            _ => {
                let mut variants: Vec<_> = several(LENGTHS[id], &[around, &[id]].concat());
                variants[random.usize(..LENGTHS[id])] = Self::Number(random.u32(..1000));
                Self::Iterator(id, variants)
            }
        }
    }

    fn spelled(&self, function: &str) -> String {
        let list = |terms: &[Self]| terms.iter().map(|it| it.spelled(function)).join(", ");
        match self {
            Self::Number(number) => number.to_string(),
            Self::Call(terms) => format!("{function}({})", list(terms)),
            Self::Iterator(id, variants) => format!("${id}({})", list(variants)),
        }
    }

    fn outermost_ids(&self) -> Vec<usize> {
        match self {
            Self::Number(_) => Vec::new(),
            Self::Call(terms) => terms.iter().flat_map(Self::outermost_ids).unique().collect(),
            Self::Iterator(id, _) => vec![*id],
        }
    }

    fn replaced(&self, id: usize, index: usize) -> Self {
        let inner = |terms: &[Self]| terms.iter().map(|it| it.replaced(id, index)).collect();
        match self {
            Self::Number(_) => self.clone(),
            Self::Call(terms) => Self::Call(inner(terms)),
            Self::Iterator(own, variants) if *own == id => variants[index].clone(),
            Self::Iterator(own, variants) => Self::Iterator(*own, inner(variants)),
        }
    }

    /// The plain recursive expansion.
    fn expanded(&self) -> Vec<Self> {
        let ids = self.outermost_ids();
        if ids.is_empty() {
            return vec![self.clone()];
        }
        let combination = |mut number: usize| {
            ids.iter().fold(self.clone(), |term, &id| {
                let index = number % LENGTHS[id];
                number /= LENGTHS[id];
                term.replaced(id, index)
            })
        };
        let count = ids.iter().map(|&id| LENGTHS[id]).product();
        (0..count).flat_map(|number| combination(number).expanded()).collect()
    }

    fn greatest(&self) -> u32 {
        match self {
            Self::Number(number) => *number,
            Self::Call(terms) | Self::Iterator(_, terms) => {
                terms.iter().map(Self::greatest).max().unwrap()
            }
        }
    }
}

fn random_terms(seed: u64) -> Vec<Term> {
    let mut random = Rng::with_seed(seed);
    (0..10).map(|_| Term::random(&mut random, &[], 4)).collect()
}

#[test]
fn the_dataflow_expands_as_plain_recursion_does() {
    let rule = |term: &Term| format!("{} < 1;", term.spelled("mid"));
    for seed in seeds(20) {
        let terms = random_terms(seed);
        let expected = terms.iter().flat_map(Term::expanded).map(|it| rule(&it)).collect_vec();
        assert_eq!(statements(&terms.iter().map(rule).join("\n")), expected, "seed {seed}");
    }
}

#[test]
fn scallop_expands_as_plain_recursion_does() {
    for seed in seeds(20) {
        let terms = random_terms(seed);
        let text =
            terms.iter().enumerate().map(|(i, it)| format!("rel r({i}, {})", it.spelled("$max")));
        let program =
            Program::from_text(Language::Scallop, &text.format("\n").to_string()).unwrap();
        let rows = program.run(&[], &Options::default()).unwrap().results.remove(0);
        let expected = terms.iter().enumerate().flat_map(|(i, term)| {
            term.expanded().into_iter().map(move |it| format!("{i} {}", it.greatest()))
        });
        let found: BTreeSet<_> = rows.iter().map(|row| row.iter().join(" ")).collect();
        assert_eq!(found, expected.collect(), "seed {seed}");
    }
}
