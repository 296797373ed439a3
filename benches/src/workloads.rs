//! Workloads for the benchmarks, generated from fixed seeds.

use std::path::{Path, PathBuf};
use std::{fs, io};

use fastrand::Rng;

/// A program over one relation, `input`, whose rows are in a file.
pub struct Workload {
    /// What the benchmarks call it.
    pub name: &'static str,
    columns: &'static str,
    rules: &'static str,
    rows: u32,
    row: fn(&mut Rng, u32) -> String,
}

/// Each workload stresses one part of the engine.
pub const WORKLOADS: &[Workload] = &[
    Workload {
        name: "closure",
        columns: "u32, u32",
        rules: "rel path(a, b) = input(a, b)  rel path(a, c) = path(a, b) and input(b, c)",
        rows: 3_000,
        row: |random, _| format!("{},{}", random.u32(..800), random.u32(..800)),
    },
    Workload {
        name: "reach",
        columns: "u32, u32",
        rules: "rel reached = {0, 1, 2}  rel reached(b) = reached(a) and input(a, b)",
        rows: 500_000,
        row: |random, _| format!("{},{}", random.u32(..100_000), random.u32(..100_000)),
    },
    Workload {
        name: "join",
        columns: "u32, u32",
        rules: "rel three_steps(a, d) = input(a, b) and input(b, c) and input(c, d) and a < d",
        rows: 200_000,
        row: |random, _| format!("{},{}", random.u32(..150_000), random.u32(..150_000)),
    },
    Workload {
        name: "triangles",
        columns: "u32, u32",
        rules: "rel triangle(a, b, c) = input(a, b) and input(b, c) and input(c, a)",
        rows: 100_000,
        row: |random, _| format!("{},{}", skewed(random, 20_000), skewed(random, 20_000)),
    },
    Workload {
        name: "group_by",
        columns: "u32, u32, i32",
        rules: "rel sales(s, n) = n := count(i: input(i, s, _))
                rel revenue(s, t) = t := sum[i](c: input(i, s, c))
                rel largest(s, m) = m := max(c: input(_, s, c))",
        rows: 300_000,
        row: |random, id| format!("{id},{},{}", skewed(random, 10_000), random.u32(..10_000)),
    },
    Workload {
        name: "strings",
        columns: "String, String",
        rules: "rel needs(a, b) = input(a, b)  rel needs(a, c) = input(a, b) and needs(b, c)
                rel leaf(a) = input(a, _) and not input(_, a)",
        rows: 30_000,
        row: |random, id| format!("\"p{}\",\"p{}\"", 1 + id / 3, skewed(random, 1 + id / 3)),
    },
    Workload {
        name: "wide",
        columns: "String, String, String, u64, String",
        // Calls between methods, with the caller as context: five relations of five or six columns
        // that all depend on each other.
        rules: r#"rel entered(c, m, c, m, 0) = input(c, m, _, 0, _)
            rel call(cc, cm, c, m, d, line) = entered(cc, cm, c, m, _) and input(c, m, d, line, _)
            rel entered(c, m, d, n, line) = call(_, _, c, m, d, line) and input(c, m, d, line, n)
            rel raises(cc, cm, c, m, line, d) = call(cc, cm, c, m, d, line) and line % 97 == 0
            rel unwinds(cc, cm, c, m, d) = raises(cc, cm, c, m, _, d)
            rel unwinds(bc, bm, cc, cm, d) = unwinds(cc, cm, c, m, d) and entered(bc, bm, cc, cm, line) and line % 4 == 0
            rel handled(cc, cm, c, m, d) = unwinds(cc, cm, c, m, d) and input(c, m, _, line, _) and line % 50 == 1
            rel entered(c, m, d, "m0", 1) = handled(_, _, c, m, d)"#,
        rows: 200_000,
        row: |random, id| {
            let [class, callee] = [(); 2].map(|()| skewed(random, 400).max(random.u32(..5_000)));
            let [method, called] = [(); 2].map(|()| random.u32(..12));
            format!(r#""C{class}","m{method}","C{callee}",{},"m{called}""#, id % 1000)
        },
    },
    Workload {
        name: "chain",
        columns: "u32, u32",
        rules: "rel reached = {0}  rel reached(b) = reached(a) and input(a, b)",
        rows: 100_000,
        row: |_, id| format!("{id},{}", id + 1),
    },
];

/// A number below `bound`, small ones much more often.
fn skewed(random: &mut Rng, bound: u32) -> u32 {
    (random.f64().powi(3) * f64::from(bound)) as u32
}

impl Workload {
    /// The one of [`WORKLOADS`] that has this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        WORKLOADS.iter().find(|it| it.name == name)
    }

    /// The lines of its file, which are also the arguments of its facts.
    pub fn rows(&self) -> impl Iterator<Item = String> {
        let mut random = Rng::with_seed(1);
        (0..self.rows).map(move |id| (self.row)(&mut random, id))
    }

    /// Writes the program and its data into `folder`, and tells where the program is.
    pub fn write(&self, folder: &Path) -> io::Result<PathBuf> {
        let Self { name, columns, rules, .. } = self;
        fs::write(folder.join(format!("{name}.csv")), self.rows().collect::<Vec<_>>().join("\n"))?;
        let program = folder.join(format!("{name}.scl"));
        fs::write(&program, format!("@file(\"{name}.csv\") type input({columns})\n{rules}"))?;
        Ok(program)
    }
}
