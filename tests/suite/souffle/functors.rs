//! Functions that the Rust API registers under the names of functors.

use tidelog::{Compound, Dialect, Language, Limits, Program, Session, Value};

use crate::harness::{Folder, workers};

fn compile(text: &str) -> tidelog::Result<Program> {
    let mut dialect = Dialect::default();
    let half = |args: &[Value]| {
        args[0].as_i128().filter(|it| it % 2 == 0).map(|it| (it as i32 / 2).into())
    };
    dialect.functors.register("half", half);
    dialect.functors.register("pair", |args| Some(Compound::new(None, args)?.into()));
    Program::from_text_in(Language::Souffle, text, Limits::default(), &dialect)
}

const HALVES: &str = ".functor half(number): number
    .type P = [n: number, s: symbol] .functor pair(number, symbol): P
    .decl n(x: number) .output n n(12). n(@half(x)) :- n(x).";

#[test]
fn a_functor_serves_rules_edits_queries_and_saved_sessions() {
    let (mut session, outcome) = Session::start(&compile(HALVES).unwrap(), &workers(3)).unwrap();
    assert!(outcome.warnings[0].to_string().contains("has no result"));
    session.set_query_language(Language::Souffle);
    session.edit(|it| it.insert_atom("n(@half(20))")).unwrap();
    session.edit(|it| it.retract_matching("n(12)")).unwrap();
    let pairs = session.query(r#"?- n(x), [y, _] = @pair(x, "a")."#).unwrap();
    assert!(pairs.to_string().ends_with("{(5, 5), (10, 10)}"), "{pairs}");

    let folder = Folder::with(&[]);
    session.save(folder.path("kept.tidelog")).unwrap();
    let (mut later, _) = Session::start(&compile("").unwrap(), &workers(1)).unwrap();
    later.edit(|it| it.open(folder.path("kept.tidelog"))).unwrap();
    assert_eq!(later.rows("n").unwrap().to_string(), "n: {(5), (10)}");
    folder.script("", ":open kept.tidelog").check(1, "", &["a functor that is written in C++"]);
}

#[test]
fn a_result_of_another_type_is_an_error() {
    let declared =
        ".functor half(number): unsigned .decl n(x: number) n(4). .decl m(x: unsigned) .output m";
    let in_rule = compile(&format!("{declared} m(@half(x) + 1) :- n(x).")).unwrap();
    for error in
        [in_rule.run(&[], &workers(1)).err(), compile(&format!("{declared} m(@half(4)).")).err()]
    {
        assert!(error.unwrap().to_string().contains("a value that is no `u32`"));
    }
}
