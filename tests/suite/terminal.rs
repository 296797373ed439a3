//! The real binary on a pseudo-terminal.

use std::io::{Read, Write};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

use portable_pty::{Child, CommandBuilder, MasterPty, PtySize, native_pty_system};

use crate::harness::{BINARY, Folder, GRAPH, wordy_program};

const PATIENCE: Duration = Duration::from_secs(60);
const SIZE: PtySize = PtySize { rows: 24, cols: 80, pixel_width: 0, pixel_height: 0 };
const CTRL_C: &str = "\x03";
const CTRL_D: &str = "\x04";
const UP: &str = "\x1b[A";

pub struct Terminal {
    child: Box<dyn Child + Send + Sync>,
    _master: Box<dyn MasterPty + Send>,
    keys: Box<dyn Write + Send>,
    output: Receiver<Vec<u8>>,
    screen: vt100::Parser,
    received: Vec<u8>,
}

impl Terminal {
    pub fn open(folder: &Folder, arguments: &str, no_colour: &str) -> Self {
        let pty = native_pty_system().openpty(SIZE).unwrap();
        let mut command = CommandBuilder::new(BINARY);
        command.args(arguments.split_whitespace());
        command.cwd(folder.path(""));
        command.env("TERM", "xterm");
        command.env("NO_COLOR", no_colour);
        command.env("PAGER", "wc -l");
        command.env("HOME", folder.path("home"));
        command.env_remove("XDG_DATA_HOME");
        let child = pty.slave.spawn_command(command).unwrap();
        let (mut reader, (sender, output)) =
            (pty.master.try_clone_reader().unwrap(), mpsc::channel());
        thread::spawn(move || {
            let mut buffer = [0; 4096];
            while let Ok(count @ 1..) = reader.read(&mut buffer) {
                sender.send(buffer[..count].to_vec()).ok();
            }
        });
        let screen =
            vt100::Parser::new(SIZE.rows.try_into().unwrap(), SIZE.cols.try_into().unwrap(), 0);
        let keys = pty.master.take_writer().unwrap();
        Self { child, _master: pty.master, keys, output, screen, received: Vec::new() }
    }

    fn on_graph(folder: &Folder) -> Self {
        folder.write("graph.scl", GRAPH);
        let mut terminal = Self::open(folder, "graph.scl --max-rounds 4000000000", "");
        terminal.shows_then_prompts("edge +2, path +3");
        terminal
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.keys.write_all(keys.as_bytes()).and_then(|()| self.keys.flush()).unwrap();
        self
    }

    #[track_caller]
    pub fn wait(&mut self, wanted: &str, holds: impl Fn(&str) -> bool) -> &mut Self {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let screen = self.screen.screen().contents();
            if holds(screen.trim_end()) {
                return self;
            }
            let Ok(bytes) = self.output.recv_timeout(deadline - Instant::now()) else {
                panic!("{wanted:?} never came to this screen:\n{screen}");
            };
            self.screen.process(&bytes);
            self.received.extend(bytes);
        }
    }

    #[track_caller]
    fn ends_with(&mut self, text: &str) -> &mut Self {
        self.wait(text, |screen| screen.ends_with(text))
    }

    #[track_caller]
    fn shows_then_prompts(&mut self, text: &str) -> &mut Self {
        self.wait(text, |screen| screen.contains(text) && screen.ends_with("tidelog>"))
    }

    fn has_received(&self, text: &str) -> bool {
        String::from_utf8_lossy(&self.received).contains(text)
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.child.kill().ok();
    }
}

#[test]
fn tab_completes_commands_relations_paths_and_options() {
    let folder = Folder::with(&[("more-edges.csv", "3,4")]);
    Terminal::on_graph(&folder)
        .press(":imp\t")
        .ends_with(":import")
        .press(" ed\t")
        .ends_with(":import edge")
        .press(" mo\t")
        .ends_with(":import edge more-edges.csv")
        .press(" hea\tf\t")
        .ends_with(":import edge more-edges.csv header = false")
        .press("\r")
        .shows_then_prompts("edge +1, path +3 (");
}

#[test]
fn a_hint_names_the_columns_that_are_left() {
    Terminal::on_graph(&Folder::with(&[]))
        .press("+edge(")
        .ends_with("+edge(from: u32, to: u32)")
        .press("1")
        .ends_with("+edge(1, to: u32)");
}

#[test]
fn an_open_rule_continues_on_the_next_line() {
    Terminal::on_graph(&Folder::with(&[]))
        .press("rel far(a, c) = path(a, c) and\r")
        .ends_with("and\n    ...>")
        .press("not edge(a, c)\r")
        .shows_then_prompts("far +1 (")
        .press(UP)
        .ends_with("tidelog> rel far(a, c) = path(a, c) and\nnot edge(a, c)");
}

#[test]
fn a_classic_rule_waits_for_its_stop_unless_it_is_discarded() {
    Terminal::on_graph(&Folder::with(&[]))
        .press("lost(X) :- edge(X, _)\r")
        .ends_with("_)\n    ...>")
        .press(CTRL_C)
        .ends_with("tidelog>")
        .press("start(X) :- edge(X, _)\r")
        .ends_with("start(X) :- edge(X, _)\n    ...>")
        .press(".\r")
        .shows_then_prompts("\nstart +2 (")
        .press("rel end(b)\r")
        .shows_then_prompts("error")
        .press(":- edge(_, b)\r")
        .shows_then_prompts("end +2 (");
}

#[test]
fn leaving_with_unsaved_work_asks_once() {
    let folder = Folder::with(&[]);
    let mut terminal = Terminal::on_graph(&folder);
    terminal.press("+edge(3, 4)\r").shows_then_prompts("path +3 (").press("+edge(4, 5)\r");
    terminal.shows_then_prompts("path +4 (").press(CTRL_D).ends_with("Leave without saving? [y/N]");
    terminal.press("n\r").shows_then_prompts("[y/N] n").press("exit\r");
    assert!(terminal.child.wait().unwrap().success());

    for way_back in [":save work.tidelog", ":undo"] {
        let mut terminal = Terminal::on_graph(&folder);
        terminal.press("-edge(1, 2)\r").shows_then_prompts("edge -1");
        terminal
            .press(&format!("{way_back}\r:size edge\r"))
            .shows_then_prompts(":size edge\nedge")
            .press(CTRL_D);
        assert!(terminal.child.wait().unwrap().success());
    }
}

#[test]
fn an_answer_that_is_cut_can_be_paged() {
    let folder = Folder::with(&[]);
    Terminal::on_graph(&folder)
        .press("?- x in 0..40\r")
        .shows_then_prompts("… and 23 more\n`:more` shows")
        .press(":more\r")
        .shows_then_prompts("rows 18 to 34 of 40")
        .press(":page\r")
        .shows_then_prompts("\n43\n")
        .press(":page :why path(1, 3)\r")
        .shows_then_prompts("\n6\n");
}

#[test]
fn ctrl_d_leaves_and_the_history_outlives_the_process() {
    let folder = Folder::with(&[]);
    let mut first = Terminal::on_graph(&folder);
    first.press("path(1, x)\r").shows_then_prompts("path(1, x): 2 rows").press(CTRL_D);
    assert!(first.child.wait().unwrap().success());
    Terminal::on_graph(&folder).press(UP).ends_with("tidelog> path(1, x)");
}

#[test]
fn ctrl_c_discards_a_line_or_cancels_a_step_that_shows_progress() {
    Terminal::on_graph(&Folder::with(&[]))
        .press("+edge(7, 8)")
        .ends_with("+edge(7, 8)")
        .press(CTRL_C)
        .shows_then_prompts("+edge(7, 8)")
        .press("rel path(a, b + 1) = path(a, b)\r")
        .ends_with("(Ctrl-C cancels)")
        .press(CTRL_C)
        .shows_then_prompts("cancelled; nothing changed")
        .press("path\r")
        .shows_then_prompts("path: 3 rows");
}

#[test]
fn ctrl_c_stops_a_long_answer_and_a_long_export() {
    let folder = Folder::with(&[("p.scl", &wordy_program()), ("n.csv", "old")]);
    let mut terminal = Terminal::open(&folder, "p.scl --format text", "");
    terminal.shows_then_prompts("n +100000").press("n\r");
    terminal.wait("the answer", |screen| screen.contains("word word")).press(CTRL_C);
    terminal.shows_then_prompts("cancelled; the rest was not printed");
    let before = folder.names();
    terminal.press(":export n n.csv\r");
    while folder.names() == before {
        assert_eq!(folder.path("n.csv").metadata().unwrap().len(), 3, "the write was never seen");
    }
    terminal.press(CTRL_C).shows_then_prompts("cancelled; nothing changed");
    assert_eq!((folder.read("n.csv").as_str(), folder.names()), ("old", before));
    terminal.press(":size n\r").shows_then_prompts("100000\ntidelog>");
}

#[test]
fn a_line_that_starts_with_and_joins_its_rule_whether_it_is_typed_or_pasted() {
    Terminal::on_graph(&Folder::with(&[]))
        .press("rel far(a, c) = path(a, c)\r")
        .shows_then_prompts("far +3 (")
        .press("and not edge(a, c)\r")
        .shows_then_prompts("joined to the line before: rel far(a, c) = path(a, c) and not")
        .shows_then_prompts("far -2 (")
        .press("\x1b[200~+edge(3, 4)\nrel end(b) = edge(_, b)\n  and not edge(b, _)\x1b[201~\r")
        .shows_then_prompts("end +1 (");
}

#[test]
fn a_table_is_cut_to_the_screen() {
    let program = format!("rel long(x, \"{}\") = x in 0..1000", "字".repeat(100));
    let folder = Folder::with(&[("p.scl", &program)]);
    let mut terminal = Terminal::open(&folder, "run p.scl", "");
    terminal.ends_with("字…\n  … and 983 more");
    assert!(terminal.screen.screen().contents().starts_with("long: 1000 rows"));
}

#[test]
fn colour_is_used_unless_no_color_is_set() {
    for (no_colour, is_coloured) in [("", true), ("1", false)] {
        let folder = Folder::with(&[]);
        let mut terminal = Terminal::open(&folder, "", no_colour);
        terminal.shows_then_prompts(":help").press("rel a(x)\r").shows_then_prompts("error");
        assert_eq!(terminal.has_received("\x1b[0m"), is_coloured);
    }
}

#[test]
fn control_characters_in_data_never_reach_the_terminal() {
    let program = "@file(\"d.csv\") type d(Symbol)\n@file(\"d.csv\") type e(String)";
    let wrong = "rel a(x) // \x1b]0;title\x07end";
    let folder = Folder::with(&[
        ("p.scl", program),
        ("d.csv", "\x1b]0;title\x07\u{9b}end"),
        ("w.scl", wrong),
    ]);
    let formats =
        ["text", "table", "json", "csv -q d"].map(|it| format!("run p.scl --format {it}"));
    for arguments in formats.iter().map(String::as_str).chain(["run w.scl"]) {
        let mut terminal = Terminal::open(&folder, arguments, "");
        terminal.wait("end", |screen| screen.contains("title") && screen.contains("end"));
        assert!(
            !["\x1b]", "\x07", "\u{9b}"].iter().any(|it| terminal.has_received(it)),
            "{arguments}"
        );
    }
}
