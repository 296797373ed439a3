//! Loops of very many small rounds, which leave the dataflow for a relay and come back to it.

use std::collections::BTreeSet;
use std::time::Duration;

use itertools::Itertools;
use tidelog::{ErrorKind, Language, Options, Program, Session};

use crate::harness::workers;

fn program(text: &str) -> Program {
    Program::from_text(Language::Scallop, text).unwrap_or_else(|it| panic!("{it}"))
}

fn each_count_of_workers() -> [Options; 3] {
    [1, 2, 3].map(|count| workers(count).max_rounds(u32::MAX))
}

#[test]
fn a_chain_is_cut_and_bridged_live() {
    let chain = program(
        "type cut(i32), bridge(i32, i32)
         rel link(a, a + 1) = a in 0..3000 and not cut(a)
         rel link(a, b) = bridge(a, b)
         rel even(0)
         rel odd(b) = even(a) and link(a, b)
         rel even(b) = odd(a) and link(a, b)",
    );
    for options in each_count_of_workers() {
        let (mut session, _) = Session::start(&chain, &options).unwrap();
        let (mut cuts, mut bridges) = (BTreeSet::new(), BTreeSet::new());
        for row in [&[2000][..], &[500, 502], &[1999, 2501], &[0], &[0], &[500, 502]] {
            let (name, rows) =
                if row.len() == 1 { ("cut", &mut cuts) } else { ("bridge", &mut bridges) };
            let values = Vec::from_iter(row.iter().map(|&it| it.into()));
            match rows.remove(row) {
                true => session.edit(|it| it.retract(name, &values)).unwrap(),
                false => {
                    rows.insert(row);
                    session.edit(|it| it.insert(name, &values)).unwrap()
                }
            };
            let mut reached = [BTreeSet::from([0]), BTreeSet::new()];
            for (a, parity) in (0..3000).cartesian_product([0, 1]) {
                let next = (!cuts.contains(&[a][..])).then_some(a + 1);
                let ends = bridges.iter().filter(|it| it[0] == a).map(|it| it[1]).chain(next);
                if reached[parity].contains(&a) {
                    reached[1 - parity].extend(ends);
                }
            }
            let found = ["even", "odd"].map(|it| session.size(it).unwrap());
            assert_eq!(found, reached.map(|it| it.len()), "after {name}{row:?}");
        }
    }
}

#[test]
fn small_rounds_and_large_ones_take_turns() {
    let bursts = program(
        "rel n(0, 0)
         rel n(a + 1, 0) = n(a, 0) and a < 2000
         rel n(a, b % 50000) = n(a, 0) and a % 500 == 499 and b in 1..200000",
    );
    for options in each_count_of_workers() {
        assert_eq!(bursts.count(&[], &options).unwrap().results[0].1, 2001 + 4 * 49_999);
    }
}

#[test]
fn the_limits_stop_an_endless_loop_and_the_session_goes_on() {
    let endless = program("type n(i64)  rel n(x + 1) = n(x) and x > 0");
    for options in each_count_of_workers() {
        for options in [options.clone().max_rounds(5000), options.max_time(Duration::from_secs(1))]
        {
            let (mut session, _) = Session::start(&endless, &options).unwrap();
            let error = session.edit(|it| it.insert_atom("n(1)")).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Limit);
            session.edit(|it| it.insert_atom("n(0)")).unwrap();
            assert_eq!(session.rows("n").unwrap().to_string(), "n: {(0)}");
        }
    }
}
