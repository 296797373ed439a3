//! Random programs over the values 0, 1 and 2.

use fastrand::Rng;
use itertools::Itertools;
use tidelog::Value;

pub const DECLARATIONS: &str = "type a(i32), b(i32), e(i32, i32)\n";
const STATED: [(&str, usize); 3] = [("a", 1), ("b", 1), ("e", 2)];

/// The rules of one new relation `H`. Each `U` is a relation of one column from before, and each `B` one of two.
pub type Shape = (usize, &'static str);

pub const POSITIVE: &[Shape] = &[
    (1, "rel H(x) = U(x) and U(x)"),
    (1, "rel H(x) = U(x) or B(x, _)"),
    (1, "rel H(x) = U(x) and exists(y: B(x, y) and U(y))"),
    (1, "rel H((x + y + z) % 3) = U(x) and U(y) and U(z)"),
    (1, "rel H(s) = U(x) and U(y) and B(z, _) and s == x + y - z and s >= 0 and s < 3"),
    (2, "rel H(x, w) = B(x, y) and B(y, z) and B(z, w)"),
    (2, "rel H(x, y) = B(y, x) or U(x) and U(y) and x < y"),
    (
        1,
        "rel H(x) = (U(x) or B(x, 0)) and (U(x) or B(1, x)) and (U(x) or x in 1..3) and (U(1) or U(2))",
    ),
];

pub const RECURSIVE: &[Shape] = &[
    (2, "rel H(x, y) = B(x, y)\nrel H(x, z) = H(x, y) and B(y, z)"),
    (2, "rel H(x, y) = B(x, y)\nrel H(x, z) = H(x, y) and H(y, z)"),
    (2, "rel H(x, y) = B(x, y)\nrel H(x, y) = H(y, x)"),
    (1, "rel H(x) = U(x)\nrel H(y) = H(x) and (B(x, y) or B(y, x))"),
    (1, "rel H(x) = U(x) or exists(y: H(y) and B(y, x))"),
    (1, "rel H(0)\nrel H(w) = H(x) and B(x, y) and B(y, z) and B(z, w)"),
    (
        1,
        "rel H(x) = U(x) or (H(0) or H(1)) and (H(1) or B(x, x)) and (U(x) or H(x)) and (U(x) or B(x, 1))",
    ),
];

pub const NEGATIVE: &[Shape] = &[
    (1, "rel H(x) = U(x) and not U(x)"),
    (1, "rel H(x) = x in 0..3 and not B(x, _)"),
    (1, "rel H(x) = U(x) and not B(y, y)"),
    (1, "rel H(0)\nrel H(y) = H(x) and B(x, y) and not U(y)"),
];

pub const AGGREGATES: &[Shape] = &[
    (1, "rel H((n as i32) % 3) = n := count(x, y: B(x, y))"),
    (2, "rel H(x, (n as i32) % 3) = n := count(y: B(x, y))"),
    (2, "rel H(x, (n as i32) % 3) = n := count(y: B(x, y) where x: U(x))"),
    (2, "rel H(x, k) = n := count(y: B(x, y) and B(k, y) where k: U(k)) and n == 1"),
    (1, "rel H(s % 3) = s := sum[x](y: B(x, y))"),
    (1, "rel H(s % 3) = s := prod(x: U(x))"),
    (1, "rel H(m) = m := avg[x](y: B(x, y))"),
    (2, "rel H(x, m) = m := min(y: B(x, y))"),
    (1, "rel H(x) = x := argmax[v](y: B(v, y))"),
    (2, "rel H(i as i32, x) = (i, x) := sort(v: U(v))"),
    (1, "rel H(x) = (i, x) := argsort[v](y: B(v, y)) and i == 1"),
    (1, "rel H(x) = not exists(y: B(x, y) where x: U(x))"),
    (1, "rel H(x) = forall(y: B(x, y) implies U(y) or B(y, y))"),
    (1, "rel H(if all then 1 else 0) = all := forall(x: U(x) implies x > 0)"),
    (
        1,
        "rel H(($string_length(t) as i32) % 3) = t := string_join<\"-\">(w: U(x) and w == x as String)",
    ),
];

/// Those that read probabilities, and so do not act world by world.
pub const SELECTIONS: &[Shape] = &[
    (2, "rel H(x, y) = (x, y) := top<2>(v, w: B(v, w))"),
    (2, "rel H(i as i32, x) = (i, x) := rank(v: U(v))"),
    (2, "rel H(x, y) = y := normalize(w: B(x, w))"),
    (1, "rel H(x) = x := softmax(v: U(v))"),
    (1, "rel H((n as i32) % 3) = n := count!(x: U(x))"),
];

pub const TAGGED: &[Shape] = &[
    (1, "rel 0.75::H(x) = U(x) and B(x, _)"),
    (1, "rel H(0)\nrel 0.5::H(y) = H(x) and B(x, y)"),
    (1, "rel ((x as f64) / 2.0)::H(x) = U(x)"),
    (1, "rel H(if s > 0.5 then 1 else 0) = s := weighted_sum(f: U(x) and f == x as f64)"),
];

/// Makes rules, each of which may read the relations of those before it.
#[derive(Clone)]
pub struct Rules {
    relations: Vec<(String, usize)>,
}

impl Rules {
    pub fn new() -> Self {
        Self { relations: STATED.map(|(name, arity)| (name.to_owned(), arity)).into() }
    }

    /// The lines of a new relation.
    pub fn next(&mut self, shapes: &[&[Shape]], random: &mut Rng) -> Vec<String> {
        let kind = random.choice(shapes).unwrap();
        let (&(arity, shape), name) =
            (random.choice(*kind).unwrap(), format!("r{}", self.relations.len()));
        let mut pick = |arity| {
            let fitting = self.relations.iter().filter(|it| it.1 == arity).collect_vec();
            random.choice(fitting).unwrap().0.clone()
        };
        let filled = shape.chars().map(|letter| match letter {
            'H' => name.clone(),
            'U' => pick(1),
            'B' => pick(2),
            other => other.into(),
        });
        let text = format!(
            "type {name}({})\n{}",
            vec!["i32"; arity].join(", "),
            filled.collect::<String>()
        );
        self.relations.push((name, arity));
        text.lines().map(str::to_owned).collect()
    }

    /// Any relation so far, and its number of columns.
    pub fn any(&self, random: &mut Rng) -> (String, usize) {
        random.choice(&self.relations).unwrap().clone()
    }
}

/// A statement, or a set of them.
#[derive(Clone, Debug)]
pub struct Choice {
    pub relation: String,
    pub members: Vec<(f64, Vec<Value>)>,
}

pub fn stated_relation(random: &mut Rng) -> (String, usize) {
    let (name, arity) = STATED[random.usize(..4).min(2)];
    (name.to_owned(), arity)
}

pub fn row(arity: usize, random: &mut Rng) -> Vec<Value> {
    (0..arity).map(|_| random.i32(0..3).into()).collect()
}

/// One of a few, so that there are ties.
pub fn tag(random: &mut Rng) -> f64 {
    random.choice([0.0, 0.1, 0.25, 0.25, 0.5, 0.5, 0.9, 1.0]).unwrap()
}

pub fn spell(relation: &str, row: &[Value]) -> String {
    format!("{relation}({})", row.iter().format(", "))
}

impl Choice {
    pub fn random(random: &mut Rng) -> Self {
        let (relation, arity) = stated_relation(random);
        let tags = match random.usize(..6) {
            0 => vec![0.5, 0.25],
            1 => vec![0.25, 0.25, 0.5],
            _ => vec![tag(random)],
        };
        Self { relation, members: tags.into_iter().map(|tag| (tag, row(arity, random))).collect() }
    }

    pub fn text(&self) -> String {
        let members = self.members.iter().map(|(tag, row)| format!("{tag:?}::{}", spell("", row)));
        format!("rel {} = {{{}}}\n", self.relation, members.format("; "))
    }
}
