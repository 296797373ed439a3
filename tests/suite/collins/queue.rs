//! The dataflow gives what one first-in first-out queue gives.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use fastrand::Rng;
use itertools::Itertools;
use tidelog::{Language, Program, Session, Value};
use tidelog_tests::seeds;

use super::column;
use crate::harness::workers;

/// Where a message goes next depends on the state, so a delivery out of order changes all that follows.
const MODULE: &str = "
    Initial(id) id * 100 :> Print:0 id
    msg 0 state + 1
    msg hops
        (state * 7 + hops + from_ident) % 101 => next
        hops - 1 :> Main:next % 4
        next :> Print:0
        hops / 2 :> Main:state % 4
        10 / (next % 9) => _may_fail
        next";

/// `(seq, id, message)`.
type Log = BTreeSet<[i64; 3]>;

/// The states, what is printed and the different failures.
fn queue(log: &Log) -> (Vec<i64>, Vec<i64>, BTreeSet<(i64, i64)>) {
    let (mut states, mut printed, mut failures) = (BTreeMap::new(), Vec::new(), BTreeSet::new());
    for &[_, id, hops] in log {
        let mut queue = VecDeque::from([(Some(id), hops, 0)]);
        while let Some((to, hops, from)) = queue.pop_front() {
            let Some(id) = to else {
                printed.push(hops);
                continue;
            };
            let state = states.entry(id).or_insert_with(|| {
                queue.push_back((None, id * 100, id));
                id
            });
            match (*state * 7 + hops + from) % 101 {
                _ if hops == 0 => *state += 1,
                next if next % 9 == 0 => drop(failures.insert((id, hops))),
                next => {
                    queue.extend([
                        (Some(next % 4), hops - 1, id),
                        (None, next, id),
                        (Some(*state % 4), hops / 2, id),
                    ]);
                    *state = next;
                }
            }
        }
    }
    (states.into_values().collect(), printed, failures)
}

#[test]
fn random_logs_with_retractions_agree_with_a_queue() {
    for seed in seeds(12) {
        let (rng, mut log) = (&mut Rng::with_seed(seed), Log::new());
        let options = workers([1, 3][seed as usize % 2]);
        let (mut session, _) =
            Session::start(&Program::from_text(Language::Scallop, "").unwrap(), &options).unwrap();
        session.edit(|edit| edit.add(Language::Collins, MODULE)).unwrap();
        for step in 0..12 {
            let old = rng.choice(&log).copied().filter(|_| rng.u8(..3) == 0);
            let message = old.unwrap_or_else(|| [rng.i64(0..6), rng.i64(0..4), rng.i64(0..6)]);
            let row: [Value; 4] =
                [message[0].into(), "Main".into(), message[1].into(), message[2].into()];
            if log.remove(&message) {
                session.edit(|edit| edit.retract("collins_send", &row)).unwrap();
            } else {
                log.insert(message);
                session.edit(|edit| edit.insert("collins_send", &row)).unwrap();
            }
            let numbers = |name, at| {
                column(&session.rows(name).unwrap(), at)
                    .iter()
                    .map(|it| it.parse().unwrap())
                    .collect_vec()
            };
            let failures = numbers("collins_error", 1).into_iter().zip(numbers("collins_error", 2));
            let found =
                (numbers("collins_state", 2), numbers("collins_print", 1), failures.collect());
            assert_eq!(found, queue(&log), "seed {seed}, step {step}: {log:?}");
        }
    }
}
