//! Random lines for a prompt. They use few names, so that they often bear on one another.

use fastrand::Rng;
use tidelog::Language;

/// In a template, `A` to `C` stand for relations of one column, `P` and `Q` for ones of two, `V` for a
/// value and `T` for a type. Each follows a `%`.
const FACTS: &[&str] = &[
    "rel %A(%V)",
    "rel %A(%V) rel %B(%V)",
    "rel %P(%V, %V)",
    "rel %A = {%V}",
    "rel %A = {1, 2}",
    "rel %P = {(1, 2), (2, 3)}",
    "rel %A($1(1, 2))",
    "rel 0.5::%A(%V)",
    "rel %A(1 / 0)",
    "rel %A(0.1) rel %A(0.10000000001)",
    "rel %A(0.1)",
];

const RULES: &[&str] = &[
    "rel %A(x) = %B(x)",
    "rel %A(y) = %B(y)",
    "rel %A(x) = %B(x) and %C(x)",
    "rel %A(x) = %B(x) and not %C(x)",
    "rel %A(x) = %P(x, _)",
    "rel %A(x) = %B(x) and x == %V",
    "rel %A(x) = %B(x) and x > 1",
    "rel %A(x as f64) = %B(x)",
    "rel %P(u, v) = %A(u) and %B(v)",
    "rel %P(a, c) = %P(a, b) and %Q(b, c)",
    "rel %P(b, a) = %Q(a, b)",
    "rel %P(x, x) = %A(x)",
    "rel %A(x) = %B(x) and %C(x - 1)",
    "rel %A(x - 1) = %B(x) and %C(x - 1)",
    "rel %A(n) = n := count(x: %B(x))",
    "rel %A(m) = m := max(x: %B(x))",
    "rel %A = min(x: %B(x))",
    "rel %P(k, n) = n := count(x: %Q(k, x) where k: %A(k))",
    "rel %A(x), %B(x) = %C(x)",
    "rel %A(%V), %B(x) = %C(x)",
    "rel %A($1(x, %V)) = %B(x)",
    "rel 0.5::%A(x) = %B(x)",
    "rel %A(K) = %B(K)",
    "rel aa(x) = %A(x) and ab(x)",
    "rel ab(%V) = %A(_)",
];

/// Lines that may derive without end or that name files, and so are only compiled.
const NEVER_RUN: &[&str] = &[
    "rel %A(x + y) = %B(x) and %C(y)",
    "rel %A(x * y) = %P(x, y)",
    "rel %A(x - y) = %P(x, y)",
    "rel %A(x * 2) = %B(x)",
    "rel %A(x * 0.5) = %B(x)",
    "rel %A(x * d\"1h\") = %B(x)",
    "rel %A(x + d\"1h\") = %B(x)",
    "rel %A($list(x)) = %B(x)",
    "rel %A($list(1))",
    "rel %P(x, $Main.Twice(x)) = %A(x)",
    "rel %A(x) = geo_value(_, x)",
    "rel %A(x) = geo_value(_, x) and %B(x) and x > 0",
    "rel %A(x) = geo_value(_, x) and x > 0",
    "rel %A($parse_entity(\"Leaf(1)\"))",
    "rel %A(new Leaf(x)) = %B(x)",
    "rel %A(x) = %B(e) and case e is Leaf(x)",
    "@demand(\"bf\") rel %P(x + 1, y) = %Q(x, y)",
    "type %P(bound %T, %T)",
    "import \"library.scl\"",
    "rel %A($Extra.Next(1))",
    "rel %A($Inner.Same(x)) = %B(x)",
    "@file(\"data.csv\") type %A(%T)",
    "@file(\"out.csv\") query %A",
    "rel collins_send(1, \"Main\", 1, %V)",
];

const OTHERS: &[&str] = &[
    "type %A(%T)",
    "type %A(named: %T), %B(%T)",
    "type %P(%T, second: %T)",
    "@hidden rel %A(%V)",
    "@hidden rel %A(x) = %B(x)",
    "@goal rel won() = %A(_)",
    "@goal rel lost() = %A(_)",
    "const K = %V",
    "const L = 2 rel %A(L)",
    "type Alias = %T type %A(Alias)",
    "type Tree = Leaf(i32)",
    "type Bush = Twig(i32) const ONE = Twig(1)",
    "query %A",
    "query %P(x, _)",
    "query %P(_, %V)",
    "// nothing",
    "rel %A(x) = %B(y)",
    "rel %A(1, 2, 3)",
    "rel %A(x = ",
];

const FOREIGN: &[(Language, &str)] = &[
    (Language::Substance, "Item i"),
    (Language::Substance, "Item j\nNear(i, j)"),
    (Language::Substance, "Item k\nb(k)"),
    (Language::Style, "forall Item x { x.size = 2 }"),
    (Language::GeoScript, "let side = 3;"),
    (Language::Collins, "Twice(x) x * 2"),
    (Language::Collins, "Half(x) x / 2"),
    (Language::Scallop, "rel %A(x) = Item(x)"),
    (Language::Scallop, "rel Item(x) = %A(x)"),
    (Language::Scallop, "rel %P(x, y) = Near(x, y)"),
];

/// Lines that may continue the one before.
const CONTINUATIONS: &[&str] = &["and %A(x)", "or %A(x)", "and x != %V", "rel %A(%V)", "query %A"];

const VALUES: &[&[&str]] = &[
    &["1", "2", "3"],
    &["1", "2", "-3", "1.5", "16777217"],
    &["\"s\"", "\"t\""],
    &["1", "\"s\"", "2.5", "true", "d\"1h\"", "t\"2020-01-01\""],
];

const TYPES: &[&str] = &["i32", "i64", "u8", "usize", "f32", "f64", "String", "Duration"];

/// The files that those lines can reach. A string "s" names the last one once messages are sent.
pub const FILES: &[(&str, &str)] = &[
    ("library.scl", "rel j(x) = a(x)  query j"),
    ("Extra.col", "Next(x) Inner.Same(x) + 1"),
    ("Inner.col", "Same(x) x"),
    ("s.col", "msg _any state"),
];

/// The kind of lines that one session has.
pub struct Lines {
    random: Rng,
    values: &'static [&'static str],
    relations: usize,
    is_never_run: bool,
    has_other_languages: bool,
}

impl Lines {
    /// With `is_never_run`, the rules may have no finite model, and may name the [`FILES`].
    pub fn new(seed: u64, is_never_run: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let (values, relations) = (VALUES[random.usize(..VALUES.len())], random.usize(3..=10));
        let (is_never_run, has_other_languages) =
            (is_never_run && random.bool(), random.u8(..3) == 0);
        Self { random, values, relations, is_never_run, has_other_languages }
    }

    pub fn statement(&mut self) -> (Language, String) {
        let templates = match self.random.u8(..20) {
            0..=2 if self.has_other_languages => {
                let (language, template) = FOREIGN[self.random.usize(..FOREIGN.len())];
                return (language, self.fill(template));
            }
            3..=6 if self.is_never_run => NEVER_RUN,
            7..=9 => OTHERS,
            10..=13 => FACTS,
            _ => RULES,
        };
        let template = templates[self.random.usize(..templates.len())];
        (Language::Scallop, self.fill(template))
    }

    pub fn continuation(&mut self) -> String {
        let template = CONTINUATIONS[self.random.usize(..CONTINUATIONS.len())];
        self.fill(template)
    }

    fn fill(&mut self, template: &str) -> String {
        let Self { random, values, relations, .. } = self;
        let mut text = template.to_owned();
        for (holes, names, count) in
            [("ABC", "abcdefghij", *relations), ("PQ", "pqrst", *relations / 2)]
        {
            for hole in holes.chars() {
                text = text.replace(&format!("%{hole}"), &names[random.usize(..count)..][..1]);
            }
        }
        for (hole, choices) in [("%V", *values), ("%T", TYPES)] {
            while text.contains(hole) {
                text = text.replacen(hole, choices[random.usize(..choices.len())], 1);
            }
        }
        text
    }
}
