//! What a program hands to the library as values and code: packed facts, bound values, functions and predicates.

use tidelog::{
    Absence, Dialect, ErrorKind, Facts, ForeignFunction, ForeignPredicate, ForeignType, Language,
    Limits, Options, Program, Result, Session, Type, Value,
};

fn start(program: &Program) -> Session {
    Session::start(program, &Options::default()).unwrap().0
}

fn scallop(text: &str) -> Result<Program> {
    let mut dialect = Dialect::default();
    let numbers = ForeignType::Among(vec![Type::I32, Type::U8, Type::String]);
    let (parameters, result) = ([numbers, ForeignType::SameAs(0)], ForeignType::SameAs(0));
    let least =
        ForeignFunction::new("least", parameters, result, |args, _| args.iter().min().cloned());
    dialect.functors.add_function(least.requiring(0).variadic());
    let wrong = |_: &[Value], _| Some("text".into());
    dialect.functors.add_function(ForeignFunction::new("wrong", [Type::I32], Type::I32, wrong));
    let divisors = |inputs: &[Value]| match inputs[0] {
        Value::I32(0) => None,
        Value::I32(-1) => Some(vec![vec![]]),
        Value::I32(n) => Some((2..n).filter(|it| n % it == 0).map(|it| vec![it.into()]).collect()),
        _ => unreachable!("the input is an `i32`"),
    };
    let divisor = ForeignPredicate::new("divisor", &[Type::I32], &[Type::I32], divisors);
    dialect.functors.add_predicate(divisor);
    Program::from_text_in(Language::Scallop, text, Limits::default(), &dialect)
}

fn shown(session: &Session, name: &str) -> String {
    session.rows(name).unwrap().to_string()
}

#[test]
fn a_foreign_function_takes_its_types_from_each_call() {
    let text =
        r#"type n(u8)  rel n = {9, 2}  rel a($least(x, 5, 7)) = n(x)  rel b($least("y", "x"))"#;
    let session = start(&scallop(text).unwrap());
    assert_eq!(session.relation("a").unwrap().columns[0].ty, Type::U8);
    assert_eq!([shown(&session, "a"), shown(&session, "b")], ["a: {(2), (5)}", r#"b: {("x")}"#]);
    for (text, message) in [
        (r#"rel a($least(1, "x"))"#, "mismatched types"),
        ("rel a($least(true))", "mismatched types"),
        ("rel a($wrong(1, 2))", "takes 1 argument"),
        ("rel divisor(1, 2)", "divisor"),
    ] {
        let error = scallop(text).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    let program = scallop("rel n(1)  rel a($wrong(x)) = n(x)").unwrap();
    assert_eq!(program.run(&[], &Options::default()).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_foreign_predicate_is_read_negated_and_retracted() {
    let text = "rel n = {6, 7}  rel d(x, y) = n(x) and divisor(x, y)
                rel prime(x) = n(x) and not divisor(x, _)";
    let mut session = start(&scallop(text).unwrap());
    assert_eq!(shown(&session, "d"), "d: {(6, 2), (6, 3)}");
    assert_eq!(shown(&session, "prime"), "prime: {(7)}");
    assert_eq!(session.query("divisor(9, y)").unwrap().to_string(), "divisor(9, y): {(9, 3)}");

    let undefined = session.edit(|edit| edit.insert("n", &[0.into()])).unwrap();
    assert!(undefined.warnings[0].to_string().contains("has no result"));
    let misshapen = session.edit(|edit| edit.insert("n", &[(-1).into()])).unwrap_err();
    assert_eq!(misshapen.kind(), ErrorKind::Limit);
    session.edit(|edit| edit.retract("n", &[6.into()])).unwrap();
    assert_eq!(shown(&session, "d"), "d: {}");
}

#[test]
fn a_bound_value_takes_the_type_of_its_place_and_stays_a_value() {
    let text = r#"type t(u8, Symbol, char, f32, String)
                  rel t = {(1, s"a", 'b', 0.1, "x\") or t("), (2, s"c", 'd', 2.0, "y")}"#;
    let session = start(&scallop(text).unwrap());
    let count = |query, name, value| session.query_with(query, &[(name, value)]).map(|it| it.len());
    for query in ["t(a, b, c, d, e)", "t(a, b, c, d, e) and a > 0", "?- t(a, b, c, d, e) limit 5"] {
        for (name, value) in [
            ("a", Value::I64(2)),
            ("b", "a".into()),
            ("c", "d".into()),
            ("d", Value::f64(0.1).unwrap()),
            ("d", Value::f64(2.0).unwrap()),
            ("e", "x\") or t(".into()),
        ] {
            assert_eq!(count(query, name, value).unwrap(), 1, "{query} {name}");
        }
    }
    assert_eq!(count("t(a, _, _, d, _)", "d", Value::f64(f64::INFINITY).unwrap()).unwrap(), 0);
    assert_eq!(count("?- t(A, _, _, _, y).", "A", 1.into()).unwrap(), 0);
    for (name, value, message) in [
        ("a", Value::I32(300), "does not fit"),
        ("a", "1".into(), "mismatched types"),
        ("z", 1.into(), "no variable `z`"),
    ] {
        let error = count("t(a, _, _, _, _)", name, value).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn values_are_bound_in_souffles_notation() {
    let text = r#".decl e(a: number, b: symbol)  e(-1, "x"). e(2, "y"). e(3, "y")."#;
    let mut session = start(&Program::from_text(Language::Souffle, text).unwrap());
    session.set_query_language(Language::Souffle);
    let rows = |query, name, value| {
        session.query_with(query, &[(name, value)]).unwrap().iter().collect::<Vec<_>>()
    };
    assert_eq!(rows("e(a, b)", "a", Value::I64(-1)), [[Value::I32(-1), "x".into()]]);
    assert_eq!(rows("n = count : { e(_, b) }", "b", "y".into()), [[Value::I32(2)]]);
}

#[test]
fn rows_are_asked_about_by_value() {
    let mut session = start(&scallop("type a(u8)  rel a(1)").unwrap());
    session.edit(|edit| edit.add(Language::Scallop, "rel b(x) = a(x)")).unwrap();
    session.edit(|edit| edit.add(Language::Scallop, "rel c(x) = b(x)")).unwrap();
    assert_eq!(session.last_added_rules(), session.rules()[1..]);
    assert_eq!([1, 2].map(|it| session.contains("b", &[it.into()]).unwrap()), [true, false]);
    assert!(session.contains("b", &[256.into()]).is_err());
    let depth = Absence::USUAL_DEPTH;
    assert_eq!(session.why_row("c", &[1.into()], depth).unwrap(), session.why("c(1)").unwrap());
    let absence = session.absence_of_row("c", &[2.into()], depth).unwrap();
    assert_eq!(absence, session.absence("c(2)", depth).unwrap());
}

#[test]
fn packed_facts_are_stated_and_retracted_together() {
    let program = scallop("type n(f64)  rel n(9.0)").unwrap();
    let facts = |numbers: &[f64]| {
        let mut facts = Facts::new(program.relation("n").unwrap());
        numbers.iter().try_for_each(|&it| facts.push(&[Value::F64(it.into())])).map(|()| facts)
    };
    assert!(facts(&[f64::NAN]).is_err());
    let mut session = start(&program.clone().with_facts(facts(&[-0.0, 1.0]).unwrap()).unwrap());
    assert!(session.contains("n", &[0.into()]).unwrap());
    session
        .edit(|edit| {
            edit.insert_all(facts(&[2.0, 3.0, 2.0])?)?;
            edit.retract_all(facts(&[0.0, 3.0, 4.0])?)
        })
        .unwrap();
    assert_eq!(shown(&session, "n"), "n: {(1), (2), (9)}");
    session.undo().unwrap();
    assert_eq!(shown(&session, "n"), "n: {(0), (1), (9)}");
    let other = scallop("type n(i32)").unwrap().with_facts(facts(&[1.0]).unwrap());
    assert!(other.unwrap_err().to_string().contains("other columns"));
}
