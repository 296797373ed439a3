//! Connected components in a recursion, which is what an `eqrel` that reads itself becomes.

use std::sync::Arc;

use tidelog_engine::JoinOrder::{Planned, Restless};
use tidelog_engine::{Aggregator, GroupBy, LiteralKind, Program, Term, Type, Var, Variable};
use tidelog_frontends::Language;
use tidelog_tests::reference::{Database, Rows};

use super::shortcuts::{Holds, check};
use super::{Live, batch, compile, compile_in, naive, options, relation};

/// `same` has the rows of `link` and what `rules` add, and `q` is the class of 0.
fn equivalence(rules: &str) -> Arc<Program> {
    let text = format!(
        ".decl link, next(a: number, b: number) .decl same(a: number, b: number) eqrel
        .decl q(x: number) .output q
        same(a, b) :- link(a, b). q(x) :- same(0, x). {rules}"
    );
    compile_in(Language::Souffle, &text)
}

#[test]
fn a_class_that_grows_by_one_in_each_round() {
    let program = equivalence("same(x, y) :- same(x, _), next(x, y).");
    check(Holds::Live, program, |n| {
        [relation("link", 1, |_| [0, 0]), relation("next", n, |x| [x, x + 1])].into()
    });
}

#[test]
fn a_class_whose_least_element_changes_in_each_round() {
    let program = equivalence("same(x, y) :- same(0, x), next(x, y).");
    check(Holds::Live, program, |n| {
        [relation("link", 1, |_| [0, 0]), relation("next", n, |x| [-x, -x - 1])].into()
    });
}

#[test]
fn classes_that_merge_by_congruence() {
    let program = equivalence("same(x, y) :- same(a, b), next(a, x), next(b, y).");
    check(Holds::Live, program, |n| {
        let third = n / 3;
        let link = relation("link", n, |x| if x % third == 0 { [x, x] } else { [x - 1, x] });
        [link, relation("next", 3, |x| [x, x * third])].into()
    });
}

#[test]
fn an_edit_reads_only_the_classes_that_it_touches() {
    let program = equivalence("same(x, y) :- same(a, b), next(a, x), next(b, y).");
    let count = 6000;
    let data =
        [relation("link", count, |x| [x / 3 * 3, x]), relation("next", count, |x| [x, x + count])];
    let (options, (link, row)) = (options(2, Planned), relation("link", 1, |_| [0, 3]));
    let mut live = Live::start(&program, &data.into(), &options).unwrap();
    for (gone, new, size) in [(&Rows::new(), &row, 6), (&row, &Rows::new(), 3)] {
        options.monitor.reset();
        live.edit(link, gone, new).unwrap();
        let touched = options.monitor.rows_touched();
        assert!((1..1000).contains(&touched), "{touched} rows");
        assert_eq!(live.result().len(), size);
    }
}

/// No language makes this by itself: the links are minima, which later rounds replace.
#[test]
fn links_may_go_from_one_round_to_the_next() {
    let mut program = compile(
        "type edge(i32, i32, i32)
        rel time(t) = t in 0..1
        rel time(t + 1) = time(t) and t < 3 and q(0, 0)
        rel link(t, t) = time(t) and t == 0
        rel link(a, least) = least := min(b: edge(a, b, t) and time(t))
        rel q(a, b) = link(a, b)",
    );
    let rules = &mut Arc::make_mut(&mut program).rules;
    let mut closing = rules.of("q".into()).next().unwrap().clone();
    let label = Term::Var(Var(closing.variables.len() as u32));
    closing.variables.push(Variable { name: "label".into(), ty: Type::I32 });
    let (rows, aggregator) = ("link".into(), Aggregator::Components);
    let labels = GroupBy { rows, keys: 0, domain: None, aggregator, recursive: true };
    closing.body = vec![closing.body[0].clone(); 2];
    for (literal, end) in closing.body.iter_mut().zip(&closing.head.args) {
        let output = vec![Term::Var(end.vars()[0]), label.clone()];
        literal.kind = LiteralKind::GroupBy(labels.clone(), output);
    }
    rules.retain(|it| it.head.relation != closing.head.relation);
    rules.push(closing);

    let mut random = fastrand::Rng::with_seed(1);
    for options in [options(1, Planned), options(3, Restless)] {
        let mut live = Live::start(&program, &Database::new(), &options).unwrap();
        for _ in 0..25 {
            let (edge, new) = relation("edge", 3, |_| [12, 12, 4].map(|end| random.i32(0..end)));
            let stated = live.data.get(&edge).into_iter().flatten();
            let gone = stated.filter(|_| random.u8(..6) == 0).cloned().collect();
            live.edit(edge, &gone, &new).unwrap();
            let expected = naive(&program, &live.data);
            assert!(!expected.is_empty());
            assert_eq!(live.result(), expected, "{:?}", live.data);
            assert_eq!(batch(&program, &live.data, &options).unwrap(), expected, "{:?}", live.data);
        }
    }
}
