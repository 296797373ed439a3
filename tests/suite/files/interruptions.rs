//! Files that change while they are read, and writes that are cut off.

use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::UNIX_EPOCH;

use itertools::Itertools;

use crate::harness::{BINARY, Folder, Ran, wordy_program};

#[test]
fn a_write_past_the_limit_on_file_size_is_an_error_that_keeps_the_file_and_the_state() {
    let folder = Folder::with(&[("p.scl", "rel n(x) = x in 0..100000"), ("n.csv", "old")]);
    let limited = |script: &str| -> Ran {
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("ulimit -f 8; {script}"), BINARY]).current_dir(folder.path(""));
        shell.output().unwrap().into()
    };
    limited("\"$0\" run p.scl -D .").check(1, "", &["n.csv: cannot be written"]);
    let ran = limited("printf ':export n n.csv\\n:size n' | \"$0\" p.scl");
    ran.check(1, "n\t100000\n", &["n.csv: cannot be written"]);
    assert_eq!(
        (folder.read("n.csv"), folder.names()),
        ("old".into(), vec!["n.csv".into(), "p.scl".into()])
    );
}

#[test]
fn a_signal_during_a_write_keeps_the_old_file_and_leaves_no_other() {
    let folder = Folder::with(&[("p.scl", &wordy_program()), ("n.csv", "old")]);
    let mut child = folder.command("run p.scl -D .").stderr(Stdio::piped()).spawn().unwrap();
    while folder.names().len() == 2 {
        assert!(child.try_wait().unwrap().is_none(), "the write was never seen");
    }
    let terminate = format!("kill -TERM {}", child.id());
    assert!(Command::new("sh").args(["-c", &terminate]).status().unwrap().success());
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(15));
    assert!(Ran::from(output).err.contains("n.csv: interrupted"));
    assert_eq!((folder.read("n.csv").as_str(), folder.names().len()), ("old", 2));
}

/// Has `run` load a file, several times, while two versions of one length and time replace each other.
fn check_one_version(run: impl Fn(&Folder) -> Ran) {
    let folder = Folder::with(&[("p.scl", "@file(\"n.csv\") type n(u32)")]);
    for digit in ["1", "2"] {
        let mut file = fs::File::create(folder.path(digit)).unwrap();
        file.write_all(format!("{digit}\n").repeat(1_000_000).as_bytes()).unwrap();
        file.set_modified(UNIX_EPOCH).unwrap();
    }
    let put_in_place = |digit| {
        fs::hard_link(folder.path(digit), folder.path("new")).unwrap();
        fs::rename(folder.path("new"), folder.path("n.csv")).unwrap();
    };
    put_in_place("1");
    let is_done = AtomicBool::new(false);
    let runs = thread::scope(|scope| {
        let next = ["2", "1"].into_iter().cycle().take_while(|_| !is_done.load(Relaxed));
        scope.spawn(|| next.for_each(put_in_place));
        let runs = [(); 12].map(|()| run(&folder));
        is_done.store(true, Relaxed);
        runs
    });
    for ran in runs {
        match ran.status {
            Some(0) => assert!(["n: {(1)}\n", "n: {(2)}\n"].contains(&&*ran.out), "{}", ran.out),
            _ => ran.check(1, "", &["n.csv: the file changed while it was being read"]),
        }
    }
}

#[test]
fn a_file_that_is_replaced_while_it_loads_gives_one_version() {
    check_one_version(|folder| folder.run("run p.scl -w 3"));
}

#[test]
fn so_does_one_that_a_cluster_reads_in_shares() {
    check_one_version(|folder| {
        // Below the ports of the cluster's own tests.
        let ports = 9000 + std::process::id() % 90 * 10..10_000;
        let addresses = ports.map(|port| format!("127.0.0.1:{port}"));
        folder.write(
            "hosts",
            addresses.filter(|it| TcpListener::bind(it).is_ok()).take(2).join("\n"),
        );
        let arguments = |process| format!("run p.scl -w 1 --hosts hosts --process {process}");
        let mut follower = folder.command(&arguments(1)).stderr(Stdio::null()).spawn().unwrap();
        let ran = folder.run(&arguments(0));
        follower.wait().unwrap();
        ran
    });
}

#[test]
fn a_file_that_is_written_while_it_loads_is_refused() {
    let folder = Folder::with(&[("p.scl", "@file(\"n.csv\") type n(u32)")]);
    folder.write("n.csv", "1\n".repeat(4_000_000));
    let file = fs::File::options().write(true).open(folder.path("n.csv")).unwrap();
    let mut command = folder.command("run p.scl -w 1");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        file.write_all_at(b"2", 0).unwrap();
    }
    Ran::from(child.wait_with_output().unwrap()).check(1, "", &["n.csv: the file changed"]);
}
