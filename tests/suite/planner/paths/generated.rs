//! Random recursions through `min` and `max`, over graphs with cycles, ties, and zero and negative weights.
//! In batch and after each edit, they agree with the naive evaluator and the stock operators.

use fastrand::Rng;
use tidelog_engine::JoinOrder::{Planned, Restless};
use tidelog_engine::{Error, Limit, Options, Program, RelationName, Type, Value};
use tidelog_tests::reference::{self, Database, ProofChecker, Rows};

use crate::planner::{Live, RESULT, batch, compile, options, stock};

const VERTICES: i32 = 7;
/// A saturating `i8` needs fewer rounds than this, and a cycle that improves for ever is refused after them.
const ROUNDS: u32 = 2500;

/// The ways from `a` to `b` at the weight `w`.
const LINKS: &[&str] = &[
    "edge(a, b, w)",
    "edge(a, b, w)",
    "(edge(a, b, w) or edge(b, a, w))",
    "edge(a, b, w) and not closed(b)",
    "edge(a, b, _) and toll(b, w)",
    "edge(a, via, w) and edge(via, b, _)",
    "edge(a, tag, _) and edge(b, tag, w) and a != b",
    "toll(b, w) and b == a + 1",
    "edge(step, _, w) and b == (a + step) % 7",
    "toll(b, w) and closed(a)",
];

/// The ways to compute an offer from the value `s` at `a`. The last two are only for floats.
const OFFERS: &[&str] = &[
    "s + w",
    "s + w",
    "s + w",
    "s",
    "s - w",
    "w",
    "$min(s, w)",
    "$max(s, w) + 1",
    "(if s < w then w else s)",
    "(if a < b then s + w else s)",
    "s * w",
    "s / w + 1",
];

/// The text of a program whose relation `q` has the best values.
fn program(random: &mut Rng) -> String {
    let mut pick = |choices: &[&'static str]| choices[random.usize(..choices.len())];
    let ty = pick(&["i32", "i32", "i8", "u8", "i64", "i128", "f32", "f64"]);
    let (best, better) =
        if pick(&["min", "min", "max"]) == "min" { ("min", "<") } else { ("max", ">") };
    let offer = pick(if ty.starts_with('f') { OFFERS } else { &OFFERS[..OFFERS.len() - 2] });
    let test = pick(&["", "", "", " and c ? 6", " and s ?= w"]).replace('?', better);
    let (from, seeded, guard) = match pick(&["one", "one", "many", "many", "guarded"]) {
        "one" => ("", "", ""),
        "many" => ("o, ", " and o == b", pick(&["", " and o != b"])),
        _ => ("o, ", " and o == b", " and not edge(o, b, _)"),
    };
    let step = format!("{} and c == {offer}{test}{guard}", pick(LINKS));
    let seed = format!("start(b, c){seeded}");
    let rules = match pick(&["inside", "stated", "offers", "two", "before", "pair", "nearest"]) {
        "inside" => format!("rel q({from}b, m) = m := {best}(c: {seed} or q({from}a, s) and {step})"),
        "stated" => format!(
            "rel q({from}b, c) = {seed}
             rel q({from}b, m) = m := {best}(c: q({from}a, s) and {step})"
        ),
        "offers" => format!(
            "rel offer({from}b, c) = {seed} or q({from}a, s) and {step}
             rel q({from}b, m) = m := {best}(c: offer({from}b, c))"
        ),
        "two" => format!(
            "rel q({from}b, m) = m := {best}(c: {seed} or odd({from}name, s) and names(b, name) and c == s)
             rel odd({from}name, m) = m := {best}(c: q({from}a, s) and {step} and names(b, name))
             rel names(b, b as String) = b in 0..{VERTICES}"
        ),
        "before" => format!(
            "rel q({from}b, p, m) = (p, m) := {best}[a](c: {seed} and a == -1 or q({from}a, _, s) and {step})"
        ),
        "pair" => format!(
            "rel q({from}b, m, p) = (m, p) := {best}(c, a: {seed} and a == -1 or q({from}a, s, _) and {step})"
        ),
        _ => format!(
            "rel q({from}b, n, m) = (n, m) := {best}[n](c: {seed} and n == b or q({from}a, n, s) and {} and c == s + w{guard})",
            pick(LINKS)
        ),
    };
    format!("type start(i32, {ty}), edge(i32, i32, {ty}), toll(i32, {ty}), closed(i32)\n{rules}")
}

/// Makes facts for one program.
struct Facts<'a> {
    random: &'a mut Rng,
    ty: Type,
    least_weight: i8,
    is_acyclic: bool,
}

impl Facts<'_> {
    fn weight(&mut self) -> Value {
        let number = self.random.i8(self.least_weight..4);
        let weight = match self.ty {
            Type::F32 => Value::f32(f32::from(number) / 2.0),
            Type::F64 => Value::f64(f64::from(number) / 2.0),
            Type::U8 => Some(Value::U8(number.unsigned_abs() * 40)),
            ty => Value::integer(ty, number.into()),
        };
        weight.unwrap()
    }

    fn rows(&mut self, name: &str, count: usize) -> Rows {
        let row = |_| {
            let [a, b] = [(); 2].map(|()| self.random.i32(0..VERTICES));
            match name {
                "edge" if self.is_acyclic => {
                    vec![a.min(b).into(), (a.max(b) + 1).into(), self.weight()]
                }
                "edge" => vec![a.into(), b.into(), self.weight()],
                "closed" => vec![a.into()],
                _ => vec![a.into(), self.weight()],
            }
        };
        (0..count).map(row).collect()
    }
}

fn is_endless<T>(outcome: &Result<T, Error>) -> bool {
    matches!(outcome, Err(Error::Limit { limit: Limit::Rounds(_), .. }))
}

/// Checks the rows of a session, and tells whether the naive evaluator came to an end.
fn check(program: &Program, live: &mut Live, options: &Options, context: &str) -> bool {
    let (rows, data) = (live.result(), &live.data);
    assert_eq!(batch(program, data, options).unwrap(), rows, "batch and live: {context}\n{data:?}");
    let model = reference::evaluate(program, data);
    let naive = model.as_ref().map(|it| &it[&RESULT.into()]);
    assert!(naive.is_none_or(|it| *it == rows), "{context}\n{data:?}\n{naive:?}\n{rows:?}");
    naive.is_some()
}

#[test]
fn agree_with_the_naive_evaluator_and_the_stock_operators_under_edits() {
    let (mut searches, mut compared, mut cases) = (0, 0, 0);
    for seed in tidelog_tests::seeds(36) {
        let random = &mut Rng::with_seed(seed);
        let text = program(random);
        let (program, context) = (compile(&text), format!("TIDELOG_SEED={seed}\n{text}"));
        let (workers, order) = [(1, Planned), (3, Planned), (2, Restless)][seed as usize % 3];
        let options = Options { max_rounds: ROUNDS, ..options(workers, order) };
        let ty = program.relations[&RelationName::new("start")].columns[1].ty;
        let (least_weight, is_acyclic) = (-random.i8(0..4) / 2, random.u8(..3) == 0);
        let mut facts = Facts { random, ty, least_weight, is_acyclic };
        let mut live = Live::start(&program, &Database::new(), &options).unwrap();
        searches += usize::from(live.session.plan(RESULT.into()).unwrap().contains("best paths"));

        let load = [("toll", 6), ("closed", 2), ("edge", 11), ("start", 2)];
        let edits =
            ["edge", "edge", "start", "edge", "toll", "edge", "closed", "edge"].map(|it| (it, 1));
        for (step, (name, count)) in load.into_iter().chain(edits).enumerate() {
            let (relation, new) = (RelationName::new(name), facts.rows(name, count));
            let stated = live.data.get(&relation).into_iter().flatten();
            let gone: Rows = stated.filter(|_| facts.random.u8(..5) == 0).cloned().collect();
            let outcome = live.edit(relation, &gone, &new);
            if is_endless(&outcome) {
                let mut data = live.data.clone();
                let rows = data.entry(relation).or_default();
                *rows = &(&*rows - &gone) | &new;
                assert!(is_endless(&batch(&program, &data, &options)), "{context}\n{data:?}");
                assert!(reference::evaluate(&program, &data).is_none(), "{context}\n{data:?}");
            } else {
                outcome.unwrap();
            }
            if step >= 3 && check(&program, &mut live, &options, &context) && step % 6 == 5 {
                assert_eq!(stock(&program, &live.data), live.result(), "stock: {context}");
                compared += usize::from(!live.result().is_empty());
            }
        }
        cases += 1;
    }
    assert!(cases < 10 || searches > cases / 2 && compared > cases, "{searches}, {compared}");
}

/// Whether a proof or a part of it is left out.
fn has_gap(proof: &tidelog_engine::Proof) -> bool {
    format!("{proof:?}").contains("Elided")
}

#[test]
fn proofs_are_well_founded_after_edits_where_cycles_cost_nothing() {
    let programs = [
        "rel q(b, m) = m := min(c: start(b, c) or q(a, s) and edge(a, b, w) and c == s + w)",
        "rel offer(b, c) = start(b, c) or q(a, c) and (edge(a, b, _) or edge(b, a, _))
         rel q(b, m) = m := min(c: offer(b, c))",
        "rel q(b, m) = m := max(c: start(b, c) or q(a, s) and edge(a, b, w) and c == $min(s, w))",
        "rel q(o, b, c) = start(b, c) and o == b
         rel q(o, b, m) = m := min(c: q(o, a, s) and edge(a, t, w) and edge(b, t, _) and c == s + w)",
        "rel q(b, p, m) = (p, m) := min[a](c: start(b, c) and a == -1 or q(a, _, s) and edge(a, b, w) and c == s + w)",
    ];
    let mut proved = 0;
    for seed in tidelog_tests::seeds(10) {
        let rules = programs[seed as usize % programs.len()];
        let program = compile(&format!("type start(i32, i32), edge(i32, i32, i32)\n{rules}"));
        let random = &mut Rng::with_seed(seed);
        let mut edges = |count| -> Rows {
            let edge = |_| [VERTICES, VERTICES, 2].map(|it| random.i32(0..it).into()).to_vec();
            (0..count).map(edge).collect()
        };
        let (first, second) = (edges(12), edges(12));
        let start = Rows::from([vec![0.into(), 1.into()], vec![5.into(), 2.into()]]);
        let data = Database::from([("start".into(), start), ("edge".into(), first.clone())]);
        let mut live = Live::start(&program, &data, &options(2, Planned)).unwrap();
        live.edit("edge".into(), &first.into_iter().step_by(2).collect(), &second).unwrap();
        let model = reference::evaluate(&program, &live.data).unwrap();
        for row in live.result() {
            let proof = live.session.why(RESULT.into(), &row).unwrap().unwrap();
            assert!(!has_gap(&proof), "TIDELOG_SEED={seed}: {proof:?}");
            ProofChecker::new(&program, &live.data, &model).check(&proof).unwrap();
            proved += 1;
        }
    }
    assert!(proved > 0);
}

#[test]
fn a_negative_divisor_lets_a_worse_value_give_the_better_offer() {
    let program = compile(
        "rel by(4, -1.0) = 1 == 1
         rel q(b, m) = m := min(c: b == 0 and c == -9.0 or b == 1 and c == 1.0 or q(_, s) and by(b, w) and c == s / w and c < 0.0)",
    );
    let rows = batch(&program, &Database::new(), &options(1, Planned)).unwrap();
    assert!(rows.contains(&vec![4.into(), Value::f32(-1.0).unwrap()]), "{rows:?}");
    assert_eq!(rows, stock(&program, &Database::new()));
}
