//! `tidelog watch`.

use std::io::{BufRead, BufReader};
use std::process::Child;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;
use std::{fs, io, thread};

use crate::harness::{Folder, GRAPH_FROM_FILE};

const PATIENCE: Duration = Duration::from_secs(60);

struct Watching {
    child: Child,
    lines: Receiver<String>,
}

impl Watching {
    fn start(folder: &Folder, arguments: &str) -> Self {
        let ((reader, writer), (sender, lines)) = (io::pipe().unwrap(), mpsc::channel());
        let mut command = folder.command(arguments);
        let child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        let mut read = BufReader::new(reader).lines().map_while(Result::ok);
        thread::spawn(move || read.try_for_each(|line| sender.send(line)));
        Self { child, lines }
    }

    /// Checks how each of the next lines starts.
    #[track_caller]
    fn prints(&self, starts: &[&str]) {
        for start in starts {
            let line = self.lines.recv_timeout(PATIENCE).expect(start);
            assert!(line.starts_with(start), "expected {start:?}, found {line:?}");
        }
    }

    fn skip_past(&self, part: &str) {
        while !self.lines.recv_timeout(PATIENCE).expect(part).contains(part) {}
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

#[test]
fn the_columns_of_a_data_file_are_inferred_again() {
    let folder = Folder::with(&[("r.csv", "n\n1\n")]);
    let watching = Watching::start(&folder, "watch r.csv");
    watching.prints(&["type r(n: i64)", "r: {(1)}"]);
    folder.write("new", "n\n0.5\n");
    fs::rename(folder.path("new"), folder.path("r.csv")).unwrap();
    watching.prints(&["type r(n: f64)", "+r(0.5)", "r: {(0.5)}"]);
}

#[test]
fn it_prints_what_each_save_changes_and_survives_errors() {
    let folder = Folder::with(&[("g.scl", GRAPH_FROM_FILE), ("edge.csv", "1,2\n")]);
    let save_by_renaming = |name: &str, contents: &str| {
        folder.write("new", contents);
        fs::rename(folder.path("new"), folder.path(name)).unwrap();
    };
    let watching = Watching::start(&folder, "watch g.scl");
    watching.prints(&["path: {(1, 2)}"]);

    save_by_renaming("edge.csv", "1,3\n");
    watching.prints(&["-path(1, 2)", "+path(1, 3)", "edge +1 -1, path +1 -1"]);

    save_by_renaming("g.scl", "rel path(");
    watching.prints(&["error"]);
    watching.skip_past("the last good state is kept");

    save_by_renaming("g.scl", &format!("{GRAPH_FROM_FILE} rel edge(3, 4)  query edge(3, x)"));
    watching.prints(&["+path(1, 4)", "+path(3, 4)", "edge(3, x): {(3, 4)}", "edge +1"]);

    save_by_renaming("edge.csv", "1,3\n3,3\n");
    watching.prints(&["+edge(3, 3)", "+path(3, 3)"]);
}

#[cfg(unix)]
#[test]
fn it_sees_a_change_that_keeps_the_length_and_the_time_of_writing() {
    use std::os::unix::fs::FileExt;
    let folder = Folder::with(&[("g.scl", GRAPH_FROM_FILE), ("edge.csv", "1,2\n")]);
    let file = fs::File::options().write(true).open(folder.path("edge.csv")).unwrap();
    let set_time = || file.set_modified(std::time::UNIX_EPOCH).unwrap();
    set_time();
    let watching = Watching::start(&folder, "watch g.scl");
    watching.prints(&["path: {(1, 2)}"]);
    for digit in ["3", "4"] {
        file.write_all_at(digit.as_bytes(), 2).map(|()| set_time()).unwrap();
        watching.skip_past(&format!("+path(1, {digit})"));
    }
}
