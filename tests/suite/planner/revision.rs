//! A plan follows the data as that changes, and a plan that goes wrong is abandoned.

use tidelog_engine::JoinOrder::Planned;
use tidelog_engine::{Error, Value};
use tidelog_tests::reference::{Database, Rows};

use super::{Live, batch, compile, options, relation, within};

fn row(values: &[i32]) -> Rows {
    [values.iter().copied().map(Value::I32).collect()].into()
}

type Pairs = fn(i32) -> [i32; 2];

const CYCLE: &str =
    "type e(i32, i32), l(i32, i32), r(i32, i32)  rel q(a, b, c) = e(a, b) and l(a, c) and r(b, c)";

#[test]
fn edits_stay_cheap_when_the_data_has_turned_against_the_plan() {
    const N: i32 = 6000;
    // At first `l` has one row for each key and `r` thousands, and then it is the other way round.
    let [narrow, wide] = [|i| [i, i], |i| [i % 2, i]];
    let data =
        [relation("e", 10, |i| [i % 2, i % 2]), relation("l", N, narrow), relation("r", N, wide)];
    let options = options(2, Planned);
    let mut live = Live::start(&compile(CYCLE), &data.into(), &options).unwrap();
    for (name, before, after) in [("r", wide, narrow), ("l", narrow, wide)] {
        live.edit(name.into(), &relation(name, N, before).1, &relation(name, N, after).1).unwrap();
    }
    let mut cost_of_edits = |numbers: std::ops::Range<i32>| {
        options.monitor.reset();
        numbers.for_each(|i| live.edit("e".into(), &row(&[0, i]), &row(&[0, i + 1])).unwrap());
        options.monitor.rows_touched()
    };
    cost_of_edits(2..62);
    let cost = cost_of_edits(62..162);
    assert!(cost < 100 * 50, "{cost} rows for\n{}", live.session.plan("q".into()).unwrap());
    assert_eq!(live.result(), batch(live.session.program(), &live.data, &options).unwrap());
}

#[test]
fn a_guess_on_few_rows_that_explodes_is_abandoned() {
    // Too few rows to be measured, and the cubic way round looks the cheapest by their sizes.
    let rules = "type a(i32, i32), b(i32, i32), c(i32, i32), d(i32, i32, i32)
                 rel q(x, y, z) = a(x, k) and b(k, y) and c(k, z) and d(x, y, z) and x + y + z > 0";
    let star = |name| relation(name, 300, |i| if name == "a" { [i, 0] } else { [0, i] });
    let data = Database::from([
        star("a"),
        star("b"),
        star("c"),
        relation("d", 900, |i| [i / 3, i / 3, i / 3 + i % 3]),
    ]);
    let options = || within(1_000_000, Planned);
    assert_eq!(batch(&compile(rules), &data, &options()).unwrap().len(), 896);
    assert_eq!(
        Live::start_with_rules(&compile(rules), data.iter().rev(), &options())
            .unwrap()
            .result()
            .len(),
        896
    );
}

#[test]
fn a_hub_that_arrives_in_one_step_does_not_get_to_multiply() {
    const N: i32 = 40_000;
    let data =
        [relation("e", N, |i| [i, i]), relation("l", N, |i| [i, i]), relation("r", N, |i| [i, i])];
    let options = options(2, Planned);
    let mut live = Live::start(&compile(CYCLE), &data.into(), &options).unwrap();
    // Whichever of `l` and `r` the plan looks up first, 8,000 changes then meet 8,000 rows there.
    let hubs: [(_, Pairs, Pairs); 2] =
        [("l", |i| [-1, i], |i| [-1, i]), ("r", |i| [-2, i], |i| [i, -2])];
    for (name, rows, changes) in hubs {
        options.monitor.reset();
        options.monitor.cancel_after(8_000_000);
        live.edit(name.into(), &Rows::new(), &relation(name, 8000, rows).1).unwrap();
        live.edit("e".into(), &Rows::new(), &relation("e", 8000, changes).1).unwrap();
    }
    assert_eq!(live.result().len(), 56_000);
    assert!(live.session.plan("q".into()).unwrap().contains("(replaced)"));
}

#[test]
fn a_step_that_fails_while_its_plan_is_replaced_changes_nothing() {
    let rules = "type a(i32, i32), b(i32, i32), p(i32), r(i32)
                 rel q(x, y) = a(x, k) and p(x) and b(k, y) and r(y)  rel q(x, z) = q(x, y) and a(y, k) and p(z) and z < k";
    let data = Database::from([
        relation("a", 3000, |i| [i, i % 2]),
        relation("p", 1500, |i| [2 * i + i32::from(i == 0)]),
        relation("r", 1500, |i| [2 * i + i32::from(i > 0)]),
    ]);
    let (program, options, (name, rows)) =
        (compile(rules), options(3, Planned), relation("b", 3000, |i| [i % 2, i]));
    let (mut live, mut failures) = (Live::start(&program, &data, &options).unwrap(), 0);
    loop {
        options.monitor.reset();
        options.monitor.cancel_after(2000 + 9000 * failures);
        let outcome = live.edit(name, &Rows::new(), &rows);
        options.monitor.reset();
        if outcome != Err(Error::Cancelled) {
            break;
        }
        failures += 1;
        live.edit(name, &Rows::new(), &row(&[1, 3])).unwrap();
        assert_eq!(live.result(), batch(&program, &live.data, &options).unwrap());
        live.edit(name, &row(&[1, 3]), &Rows::new()).unwrap();
    }
    assert!(failures >= 3);
    assert_eq!(live.result(), batch(&program, &live.data, &options).unwrap());
}

#[test]
fn a_worker_that_lags_does_not_join_before_its_indexes_have_the_edit() {
    // With more workers than cores, some are often a whole step behind. Each new row has to meet itself.
    let program = compile("type e(i32, i32)  rel q(a, b) = e(a, k) and e(b, k)");
    let mut live = Live::start(&program, &Database::new(), &options(6, Planned)).unwrap();
    (0..300).for_each(|i| live.edit("e".into(), &Rows::new(), &row(&[i, 7 * i + 1])).unwrap());
    assert_eq!(live.result().len(), 300);
}
