//! Only processes that know the secret join, and nothing else ends the wait for them.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::Duration;

use super::{finish, hosts, start};
use crate::harness::Folder;

const RUN: &str = "run p.scl -w 1";
const ANSWER: &str = "n: {(7)}\n";

fn folder() -> Folder {
    Folder::with(&[("p.scl", "rel n(7)"), ("ours", "open sesame\n"), ("theirs", "open barley\n")])
}

fn start_with_variable(folder: &Folder, secret: &str, process: usize) -> Child {
    let mut command = folder.command(&format!("{RUN} --hosts hosts --process {process}"));
    command.env("TIDELOG_CLUSTER_SECRET", secret).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.spawn().unwrap()
}

/// Connects as soon as the process listens, and sends `bytes`.
fn send(host: &str, bytes: &[u8]) -> TcpStream {
    let attempt = |_| {
        TcpStream::connect(host).inspect_err(|_| std::thread::sleep(Duration::from_millis(20))).ok()
    };
    let mut socket = (0..1500).find_map(attempt).unwrap();
    socket.write_all(bytes).unwrap();
    socket
}

#[test]
fn stray_bytes_are_dropped_unanswered_and_the_wait_goes_on() {
    let folder = folder();
    let hosts = hosts(&folder, 2);
    let first = start(&folder, RUN, 0);
    for bytes in [
        &b"GET / HTTP/1.1\r\n\r\n"[..],
        &[0xff; 12],
        b"tidelog\0\x050.0.1\x01\x02\x01\x00",
        b"tidelog\x01\xff\xff\xff\xff",
        &[&b"tidelog\x01\x30\0\0\0"[..], &[9; 0x30]].concat(),
    ] {
        let mut answer = Vec::new();
        // The connection is reset if some of the bytes were never read.
        let _ = send(&hosts[0], bytes).read_to_end(&mut answer);
        assert!(answer.is_empty(), "{answer:?} for {bytes:?}");
    }
    let _silent = Vec::from_iter((0..150).map(|_| send(&hosts[0], b"tide")));
    finish(start(&folder, RUN, 1)).check(0, "", &[]);
    finish(first).check(0, ANSWER, &[]);
}

#[test]
fn only_a_process_with_the_secret_joins() {
    let folder = folder();
    let hosts = hosts(&folder, 2);
    let first = start(&folder, &format!("{RUN} --cluster-secret-file ours"), 0);
    send(&hosts[0], b"");
    for flag in ["", "--cluster-secret-file theirs"] {
        let stranger = start(&folder, &format!("{RUN} --cluster-timeout 2 {flag}"), 1);
        finish(stranger).check(1, "", &[&hosts[0], "does not share this process's secret"]);
    }
    finish(start_with_variable(&folder, "open sesame", 1)).check(0, "", &[]);
    finish(first).check(0, ANSWER, &[]);
}

#[test]
fn a_process_with_a_secret_follows_no_leader_without_it_and_both_say_why() {
    let folder = folder();
    hosts(&folder, 2);
    let started = [(0, ""), (1, "--cluster-secret-file ours")].map(|(process, flag)| {
        start(&folder, &format!("{RUN} --cluster-timeout 4 {flag}"), process)
    });
    started.map(finish).iter().for_each(|ran| ran.check(1, "", &["did not come up", "secret"]));
}

#[test]
fn a_process_that_was_started_wrongly_can_be_started_again() {
    let folder = folder();
    hosts(&folder, 2);
    let first = start(&folder, RUN, 0);
    finish(start(&folder, "run p.scl -w 2", 1)).check(1, "", &["number of workers"]);
    finish(start(&folder, RUN, 1)).check(0, "", &[]);
    finish(first).check(0, ANSWER, &[]);
}

#[test]
fn a_secret_that_is_missing_empty_or_endless_is_a_wrong_command_line() {
    let folder = folder();
    hosts(&folder, 2);
    folder.write("blank", " \n");
    folder.write("long", "x".repeat(1 << 17));
    for (file, reason) in [("absent", "absent: "), ("blank", "is empty"), ("long", "at most")] {
        finish(start(&folder, &format!("{RUN} --cluster-secret-file {file}"), 0)).check(
            2,
            "",
            &[reason],
        );
    }
    finish(start_with_variable(&folder, "", 0)).check(
        2,
        "",
        &["TIDELOG_CLUSTER_SECRET", "is empty"],
    );
}

#[test]
fn a_cluster_beyond_loopback_warns_unless_it_has_a_secret() {
    let folder = folder();
    // Process 0 only listens, on loopback. Nothing connects to the other address, which is one for examples.
    let own = hosts(&folder, 1).remove(0);
    folder.write("hosts", format!("{own}\n192.0.2.1:7100"));
    let run = |flag: &str| finish(start(&folder, &format!("{RUN} --cluster-timeout 1 {flag}"), 0));
    run("").check(1, "", &["warning", "no secret", "192.0.2.1:7100", "--cluster-secret-file"]);
    assert!(!run("--cluster-secret-file ours").err.contains("warning"));
}
