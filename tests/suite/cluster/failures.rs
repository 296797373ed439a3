//! The processes start together or not at all, and fail together.

use std::io::{BufRead, BufReader, Write};

use itertools::Itertools;

use super::{finish, hosts, start};
use crate::harness::Folder;

#[test]
fn when_a_process_dies_the_others_say_which_and_end() {
    for (victim, is_busy) in [(2, false), (1, true), (0, true)] {
        let folder = Folder::with(&[("p.scl", "rel n(0)")]);
        let hosts = hosts(&folder, 3);
        let arguments = "repl p.scl -w 1 --max-rounds 4000000000";
        let mut processes = (0..3).map(|process| start(&folder, arguments, process)).collect_vec();
        let (mut input, mut line) = (processes[0].stdin.take().unwrap(), String::new());
        let endless = if is_busy { "rel n(x + 1) = n(x)\nn\n" } else { "" };
        write!(input, ":size n\n{endless}").unwrap();
        BufReader::new(processes[0].stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert_eq!(line, "n\t1\n");

        let mut killed = processes.remove(victim);
        killed.kill().and_then(|()| killed.wait()).unwrap();
        let message = format!("process {victim} at {} has gone", hosts[victim]);
        for ran in processes.into_iter().map(finish) {
            ran.check(1, "", &[&message]);
            assert!(!ran.err.contains("panicked"), "{}", ran.err);
        }
    }
}

#[test]
fn a_process_that_never_comes_up_is_named() {
    let folder = Folder::with(&[("p.scl", "rel n(0)")]);
    let hosts = hosts(&folder, 3);
    let started = [0, 2].map(|process| start(&folder, "run p.scl --cluster-timeout 2", process));
    started.map(finish).iter().for_each(|ran| ran.check(1, "", &[&hosts[1], "did not come up"]));
}

#[test]
fn processes_with_different_numbers_of_workers_both_refuse() {
    let folder = Folder::with(&[("p.scl", "rel n(0)")]);
    hosts(&folder, 2);
    let [first, second] = [0, 1]
        .map(|it| start(&folder, &format!("run p.scl --cluster-timeout 5 -w {}", it + 1), it))
        .map(finish);
    first.check(1, "", &["number of workers is 2 in process 1, but 1 in process 0"]);
    second.check(1, "", &["number of workers is 1 in process 0, but 2 in process 1"]);
}

#[test]
fn a_wrong_hosts_file_is_a_wrong_command_line() {
    let folder = Folder::with(&[
        ("p.scl", "rel n(0)"),
        ("one", "127.0.0.1:9\n"),
        ("bad", "# ours\nlocalhost\n"),
    ]);
    folder.run("run p.scl --hosts one --process 1").check(2, "", &["no process 1", "1 hosts"]);
    folder.run("run p.scl --hosts bad --process 0").check(2, "", &["line 2", "host:port"]);
    folder.run("run p.scl --hosts one").check(2, "", &["--process"]);
}
