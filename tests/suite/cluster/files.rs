//! Fact files are read in shares, and stay so through all that the prompt does with them.

use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;
use itertools::Itertools;

use super::same_on_a_cluster;
use crate::harness::Folder;

#[test]
fn a_file_that_cannot_be_cut_or_is_bad_is_read_by_the_first_process() {
    let quoted = format!("1,\"{}\"\n2,b\n", "3,a line\n".repeat(50));
    let program = "@file(\"r.csv\") type r(i32, String)  rel n(i) = r(i, _)  query n";
    let folder = Folder::with(&[("p.scl", program), ("r.csv", &quoted)]);
    same_on_a_cluster(&folder, "run p.scl", "").check(0, "n: {(1), (2)}\n", &[]);
    folder.write("r.csv", "1,a\n2,b\n3,c\nx,d\n");
    same_on_a_cluster(&folder, "run p.scl", "").check(1, "", &["r.csv:4:1"]);
}

#[test]
fn inferred_columns_and_gaps_are_those_of_one_process() {
    let folder = Folder::with(&[
        ("r.txt", "% a graph\nfrom to\n1 2\n2  3\n3 4\n"),
        ("s.csv", "a,n\n1,2\n2,NA\n3,4\n"),
    ]);
    let script = ":import s s.csv missing = \"skip\"\nrel t(b, n) = r(a, b) and s(a, n)\nt";
    let said = ["type r(from: i64, to: i64)", "1 row with a gap"];
    same_on_a_cluster(&folder, "repl r.txt", script).check(0, "t: {(2, 2), (4, 4)}\n", &said);
}

#[test]
fn guesses_and_limits_are_told_as_by_one_process() {
    let rows = (0..100_000).map(|n| format!("{n};some text to fill the row\n")).join("");
    let folder = Folder::with(&[
        ("r.csv", &format!("n;text\n{rows}")),
        ("p.scl", "@file(\"r.csv\") type r(n: i32, text: String)  @file(\"r.csv.gz\") query r"),
        ("zipped.scl", "@file(\"r.csv.gz\") type r(i32, String)"),
    ]);
    let ran = same_on_a_cluster(&folder, "run p.scl", "");
    assert!(ran.status == Some(0) && ran.err.contains("warning: r.csv"), "{ran:?}");
    let ran = same_on_a_cluster(&folder, "run zipped.scl --max-memory 4MB", "");
    ran.check(1, "", &["limit of 2 MB"]);
}

type Rows = BTreeSet<(u8, u8)>;

/// A script of random steps on the relation `r`, and the rows that it should print.
struct Story {
    random: Rng,
    /// The rows of the files `0.csv`, `1.csv` and so on, each also as the relation `source0`, ….
    files: Vec<Rows>,
    /// What the session has read from `r.csv`, and what it states. The last is the current state.
    states: Vec<(Rows, Rows)>,
    on_disk: usize,
    script: String,
    printed: String,
}

impl Story {
    fn edit(&mut self, (read, stated): &mut (Rows, Rows)) {
        let (file, row) = (self.random.usize(..self.files.len()), random_row(&mut self.random));
        let line = match self.random.u8(..6) {
            0 => {
                stated.insert(row);
                format!("+r(\"k{}\", {})", row.0, row.1)
            }
            1 => {
                stated.remove(&row);
                format!("-r(\"k{}\", {})", row.0, row.1)
            }
            2 => {
                stated.retain(|it| it.0 != row.0);
                format!("-r(\"k{}\", _)", row.0)
            }
            3 | 4 => {
                stated.extend(&self.files[file]);
                format!(":import r {file}.csv")
            }
            _ => {
                let new = &self.files[self.on_disk];
                *stated = &(&*stated - &(&*read - new)) | &(new - read);
                read.clone_from(new);
                ":reload".into()
            }
        };
        writeln!(self.script, "{line}").unwrap();
    }

    fn step(&mut self) {
        let before = self.states.last().unwrap().clone();
        let mut state = before.clone();
        match self.random.u8(..6) {
            0 if self.states.len() > 1 => {
                self.states.pop();
                self.script += ":undo\n";
            }
            1 => {
                self.on_disk = self.random.usize(..self.files.len());
                writeln!(self.script, ":export source{} r.csv", self.on_disk).unwrap();
            }
            2 | 3 => self.edit(&mut state),
            _ => {
                self.script += ":begin\n";
                (0..3).for_each(|_| self.edit(&mut state));
                self.script += ":commit\n";
            }
        }
        self.states.extend((state != before).then_some(state));
        self.print();
    }

    fn print(&mut self) {
        let rows = self.states.last().unwrap().1.iter().map(|(a, b)| format!("(\"k{a}\", {b})"));
        self.script += "r\n";
        writeln!(self.printed, "r: {{{}}}", rows.format(", ")).unwrap();
    }
}

fn random_row(random: &mut Rng) -> (u8, u8) {
    (random.u8(..6), random.u8(..8))
}

#[test]
fn loads_imports_reloads_and_their_undoing_give_the_rows_of_a_plain_set() {
    for seed in 0..3 {
        let mut random = Rng::with_seed(seed);
        let files: Vec<Rows> =
            [12, 20, 2, 0].map(|rows| (0..rows).map(|_| random_row(&mut random)).collect()).into();
        let folder = Folder::with(&[("r.scl", "@file(\"r.csv\") type r(String, u8)")]);
        let mut script = String::new();
        for (number, rows) in files.iter().enumerate() {
            let lines = rows.iter().map(|(a, b)| format!("k{a},{b}\n")).join("");
            folder.write(&format!("{number}.csv"), lines);
            writeln!(script, "@file(\"{number}.csv\") type source{number}(String, u8)").unwrap();
        }
        script += ":export source0 r.csv\n:load r.scl\n:undo\n:load r.scl\n";
        let (states, printed) = (vec![(files[0].clone(), files[0].clone())], String::new());
        let mut story = Story { random, files, states, on_disk: 0, script, printed };
        (0..80).for_each(|_| story.step());
        story.script += ":save s.tidelog\n-r(_, _)\n:open s.tidelog\n";
        story.print();

        let ran = same_on_a_cluster(&folder, "repl", &story.script);
        assert_eq!((ran.status, ran.out), (Some(0), story.printed), "seed {seed}: {}", ran.err);
    }
}

#[test]
fn the_facts_of_a_file_follow_a_change_of_their_type() {
    let declare = |ty| format!("@file(\"r.csv\") type r({ty}, u8)");
    let folder = Folder::with(&[("r.csv", "a,1\nb,2\nc,3\nd,4\n"), ("r.scl", &declare("String"))]);
    let saved = "-r(\"d\", 4)\n+r(\"e\", 5)\n:save s.tidelog\n";
    same_on_a_cluster(&folder, "repl r.scl", saved).check(0, "", &[]);
    folder.write("r.scl", declare("Symbol"));
    let ran = same_on_a_cluster(&folder, "repl", ":open s.tidelog\n:reload\nr\n:undo\nr\n");
    let symbols = r#"r: {(s"a", 1), (s"b", 2), (s"c", 3), (s"e", 5)}"#;
    ran.check(0, &format!("{symbols}\n{}\n", symbols.replace("(s", "(")), &[]);
}

#[test]
fn a_reload_of_the_same_rows_in_other_shares_is_no_step() {
    let program = "@file(\"r.csv\") type r(u8)";
    let folder = Folder::with(&[("r.scl", program), ("r.csv", "1\n2\n3\n4\n")]);
    let reopened = ":save s.tidelog\n:open s.tidelog\n+r(9)\n:reload\n:undo\nr\n";
    same_on_a_cluster(&folder, "repl r.scl", reopened).check(0, "r: {(1), (2), (3), (4)}\n", &[]);
}

#[cfg(target_os = "linux")]
mod who_reads {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Child;

    use super::super::{finish, hosts, start};
    use super::*;

    /// What the process has read from files, which leaves out its sockets.
    fn bytes_read(process: &Child) -> usize {
        let counts = std::fs::read_to_string(format!("/proc/{}/io", process.id())).unwrap();
        counts.lines().find_map(|line| line.strip_prefix("rchar: ")).unwrap().parse().unwrap()
    }

    /// How many times each of three processes reads its third of a file, as they load and import it.
    /// The others work in another folder, where a file of the same name has other rows.
    fn thirds_read(path: &str) -> Vec<usize> {
        let rows = (0..3000).map(|n| format!("{n:04},{}\n", "text".repeat(1000))).join("");
        let program = format!("@file({path:?}) type r(i32, String)  type s(i32, String)");
        let folder = Folder::with(&[("r.csv", &rows), ("p.scl", &program)]);
        let hosts = hosts(&folder, 3).join("\n");
        let elsewhere = Folder::with(&[("r.csv", "1,other\n"), ("hosts", &hosts)]);
        let places = [&folder, &elsewhere, &elsewhere].into_iter().zip(0..);
        let mut processes = places.map(|(it, n)| start(it, "repl p.scl -w 1", n)).collect_vec();

        let mut input = processes[0].stdin.take().unwrap();
        writeln!(input, ":import s {path}\n:size r\n:size s").unwrap();
        let lines = BufReader::new(processes[0].stdout.as_mut().unwrap()).lines();
        assert_eq!(lines.take(2).map(Result::unwrap).collect_vec(), ["r\t3000", "s\t3000"]);
        let thirds = processes.iter().map(|it| bytes_read(it) / (rows.len() / 3)).collect();
        drop(input);
        processes.into_iter().for_each(|process| finish(process).check(0, "", &[]));
        thirds
    }

    #[test]
    fn at_the_prompt_each_process_reads_its_share_of_a_file_that_all_see() {
        assert_eq!(thirds_read("r.csv"), [2, 2, 2]);
    }

    #[test]
    fn a_path_that_leads_the_others_to_another_file_is_read_by_the_first_alone() {
        let thirds = thirds_read("/proc/self/cwd/r.csv");
        assert!(thirds[0] >= 6 && thirds[1..] == [0, 0], "{thirds:?}");
    }
}
