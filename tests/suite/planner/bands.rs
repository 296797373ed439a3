//! Searching by a band finds what trying every pair finds, and warns of the same, also at the edges of a type.

use fastrand::Rng;
use itertools::Itertools;
use tidelog_engine::JoinOrder::{Planned, Restless};
use tidelog_engine::{Detail, Program, Type, Value, into_datasets};
use tidelog_tests::reference::{Database, Rows};

use super::{Live, RESULT, batch, compile, naive, options, packed};

fn number(random: &mut Rng, ty: Type) -> Value {
    let (low, high) = match ty {
        Type::U8 => (0, 255),
        Type::I8 => (-128, 127),
        Type::I64 => (i64::MIN.into(), i64::MAX.into()),
        _ => {
            let number = [f64::INFINITY, f64::NEG_INFINITY, 1e30].get(random.usize(..60)).copied();
            return Value::f32(number.unwrap_or(f64::from(random.i8(..)) / 10.0) as f32).unwrap();
        }
    };
    let near = [low + 20, high - 20, 20, 40, 60][random.usize(..5)];
    Value::integer(ty, near + random.i128(-20..=20)).unwrap()
}

fn comparison(random: &mut Rng, ty: Type) -> String {
    let [l, r] = [["a", "b"], ["c", "d"]].map(|names| names[random.usize(..2)]);
    let (l, r) = if random.bool() { (l, r) } else { (r, l) };
    let (op, k) = (["<", "<=", ">", ">=", "=="][random.usize(..5)], random.u8(..7));
    let k = if ty.is_float() { format!("{k}.0") } else { k.to_string() };
    match random.u8(..11) {
        0 => format!("{l} - {r} {op} {k}"),
        1 => format!("{l} + {r} {op} {k} + {k}"),
        2 => format!("{l} {op} {r} + {k}"),
        3 => format!("{k} - {l} {op} {r} - {k}"),
        4 => format!("{l} * {k} - {r} {op} {k}"),
        5 => format!("{l} * {r} {op} {k}"),
        6 => format!("$abs({l} - {r}) {op} {k}"),
        7 => format!("({l} - {r}) / {k} {op} {k}"),
        8 => format!("a + b {op} {}", if random.bool() { "c" } else { "d - c" }),
        9 => format!("({l} as i8) - ({r} as i8) {op} 3"),
        _ => format!("{l} {op} {r}"),
    }
}

#[test]
fn a_search_finds_what_trying_every_pair_finds() {
    let mut deriving = 0;
    for seed in tidelog_tests::seeds(120) {
        let random = &mut Rng::with_seed(seed);
        let ty = [Type::U8, Type::I8, Type::I64, Type::F32][random.usize(..4)];
        let conditions = (0..random.usize(1..4)).map(|_| comparison(random, ty)).join(" and ");
        let text = {
            let body = format!("l(a, b) and r(c, d) and {conditions}");
            let rule = match random.u8(..6) {
                0 => format!("q(a, b) = {body}"),
                1 => format!("q(a, b, m) = m := max(c: {body})"),
                2 => format!("q(a, b, m) = m := argmin[c](d: {body})"),
                _ => format!("q(a, b, c, d) = {body}"),
            };
            format!("type l({ty}, {ty}), r({ty}, {ty})  rel {rule}")
        };
        let mut rows = |count| {
            (0..count).map(|_| vec![number(random, ty), number(random, ty)]).collect::<Rows>()
        };
        let (program, data) =
            (compile(&text), Database::from(["l", "r"].map(|name| (name.into(), rows(70)))));
        let options = options(2, if seed % 2 == 0 { Planned } else { Restless });
        let expected = naive(&program, &data);
        deriving += u64::from(!expected.is_empty());
        assert!(
            batch(&program, &data, &options).unwrap() == expected,
            "TIDELOG_SEED={seed}: {text}"
        );
        let mut live = Live::start(&program, &data, &options).unwrap();
        for (&name, stated) in &data {
            live.edit(name, &stated.iter().step_by(3).cloned().collect(), &rows(20)).unwrap();
        }
        assert!(live.result() == naive(&program, &live.data), "TIDELOG_SEED={seed}, live: {text}");
    }
    assert!(deriving > 0);
}

fn warnings(program: &Program, data: &Database) -> usize {
    let (facts, wanted) = (into_datasets(packed(program, data)), [(RESULT.into(), Detail::Size)]);
    tidelog_engine::evaluate(program, facts, &wanted, &options(2, Planned)).unwrap().warnings.len()
}

#[test]
fn a_solved_equality_saturates_and_warns_as_the_cross_product_does() {
    let rule =
        |condition| compile(&format!("type n(u8)  rel q(a, b) = n(a) and n(b) and {condition}"));
    let data = Database::from([("n".into(), (0..=255).map(|it| vec![Value::U8(it)]).collect())]);
    let size = |condition| batch(&rule(condition), &data, &options(2, Planned)).unwrap().len();
    assert_eq!(
        [size("b - a == 1"), size("b - a == 0"), size("a + b == 255")],
        [255, 256 * 257 / 2, 256 * 257 / 2]
    );
    assert_eq!(warnings(&rule("b - a == 1"), &data), 1);
    assert_eq!(warnings(&rule("b - a == 1 and a < b"), &data), 0);
}

#[test]
fn a_window_of_time_is_searched() {
    let program = compile(
        r#"type a(DateTime), b(DateTime)
           rel q(s, t) = a(s) and b(t) and t - s > d"0s" and s > t - d"90s""#,
    );
    let minutes = |name: &str| {
        let moment =
            |it: i128| tidelog_engine::DateTime::from_unix_nanos(it * 60_000_000_000).unwrap();
        (name.into(), (0..5000).map(|it| vec![Value::DateTime(moment(it))]).collect())
    };
    let (data, options) =
        (Database::from(["a", "b"].map(minutes)), || super::within(1_000_000, Planned));
    assert_eq!(Live::start_with_rules(&program, &data, &options()).unwrap().result().len(), 4999);
    assert_eq!(
        Live::start_with_rules(&program, data.iter().rev(), &options()).unwrap().result().len(),
        4999
    );
}
